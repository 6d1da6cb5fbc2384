"""What a built motif's run says of its sites and its cross-validation."""

from typing import Any

import numpy as np
import pyarrow as pa

from seqduck.analysis.motifs.matrix.sites import Sites
from seqduck.analysis.motifs.matrix.validation import Validation, site_scores
from seqduck.analysis.motifs.scorer import Scorer
from seqduck.analysis.motifs.tables import MOTIF_SITES
from seqduck.core.alphabets import DNA_LETTERS, PROTEIN_LETTERS, SEPARATOR, is_nucleic
from seqduck.core.errors import InputError
from seqduck.core.report import note
from seqduck.core.tables import LOCATION_NAMES
from seqduck.core.weight_matrix import Motif

_SENSITIVITIES = (0.5, 0.9)


def describe(tested: Validation, folds: int) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Note the outcome, and return its columns of `motifs` and of `motif_roc`."""
    if not len(tested.other_scores):
        raise InputError(
            "no place in the flanks or the control is long enough to be a false site",
            "give longer sequences with --control",
        )
    curve, columns = tested.curve(), {"auroc": [tested.auroc]}
    parts = [f"AUROC {tested.auroc:.4f}"]
    if tested.exact is not None:
        columns["exact_share"] = [float(tested.exact.mean())]
        parts.append(f"{tested.exact.mean():.1%} of sites placed exactly")
    for wanted in _SENSITIVITIES:
        for row in np.flatnonzero(curve["sensitivity"] >= wanted)[:1]:
            found, false = curve["sensitivity"][row], curve["false_per_kb"][row]
            parts.append(f"{found:.0%} found with {false:.3g} false per kb")
    note(f"over {folds} folds: {'; '.join(dict.fromkeys(parts))}")
    return columns, curve


def site_rows(sites: Sites, motif: Motif, tested: Validation | None) -> pa.Table:
    """The sites that lie within their sequences; after cross-validation, with held-out scores."""
    assert sites.places is not None
    scores = site_scores(Scorer(motif), sites.windows) if tested is None else tested.scores
    whole = (sites.windows != SEPARATOR).all(axis=1)
    places, nucleic = sites.places.filter(whole), is_nucleic(sites.alphabet)
    spelling = motif.letters + DNA_LETTERS[4:] if nucleic else PROTEIN_LETTERS
    letters = np.frombuffer(spelling.encode(), np.uint8)[sites.windows[whole]]
    columns = {name: places[name] for name in LOCATION_NAMES if nucleic or name != "strand"}
    return MOTIF_SITES.rows(
        {
            "motif": pa.repeat(motif.name, len(places)),
            "score": pa.array(scores[whole], mask=np.isinf(scores[whole])),
            "site": pa.array(letters.view(f"S{motif.width}").ravel()),
            **columns,
        }
    )
