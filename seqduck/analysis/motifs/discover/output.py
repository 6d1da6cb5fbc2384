"""What was found, as motifs and as rows."""

import math
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from seqduck.analysis.motifs.discover.rounds import Discovered
from seqduck.analysis.motifs.scorer import Scorer
from seqduck.analysis.motifs.tables import MOTIF_SITES
from seqduck.core.alphabets import is_nucleic
from seqduck.core.weight_matrix import Motif, from_counts
from seqduck.inputs.motif_rows import motif_rows
from seqduck.inputs.pieces import Pieces

_LARGEST_LOG = 700.0


def described(
    found: Sequence[Discovered], starts: Sequence[Motif], pieces: Pieces, background: np.ndarray,
    strands: int,
) -> tuple[list[Motif], pa.Table]:  # fmt: skip
    """Each motif is the plain frequencies of its sites."""
    motifs, logs = [], []
    for each in found:
        rank, start = each.number + 1, starts[each.number] if each.number < len(starts) else None
        # The shares 1 / (k (k + 1)) sum to 1, so a level holds for any number of motifs together.
        log_evalue = min(each.log_evalue + math.log(rank * (rank + 1)), _LARGEST_LOG)
        logs.append(min(log_evalue, 0.0) / math.log(10))
        motifs.append(
            Motif(
                f"motif{rank}",
                from_counts(each.counts, background),
                pieces.sequences.alphabet,
                background,
                site_count=float(len(each.sites.first)),
                alias=f"from-{start.alias or start.name}" if start else None,
                evalue=math.exp(log_evalue),
                pvalue=min(math.exp(log_evalue), 1.0),
                both_strands=strands == 2,
            )
        )
    return motifs, motif_rows(motifs, {"log10_pvalue": logs, "score": [e.score for e in found]})


def site_rows(
    found: Sequence[Discovered], motifs: Sequence[Motif], pieces: Pieces
) -> tuple[pa.Table, np.ndarray]:
    """Rows of `motif_sites`, scored as a scan would, and the length of each one's region."""
    parts, lengths = [MOTIF_SITES.rows()], [np.zeros(0, np.int64)]
    for each, motif in zip(found, motifs, strict=True):
        sites, count, scorer = each.sites, len(each.sites.first), Scorer(motif)
        losses = scorer.least_losses[np.arange(motif.width), sites.words].sum(axis=1)
        scores = scorer.scores(losses)
        tail = scorer.tail(min_score=float(scores.min()))
        minus = sites.is_reverse if is_nucleic(motif.alphabet) else None
        columns = pieces.located(sites.sequence, sites.first, sites.first + motif.width, minus)
        letters = np.frombuffer(motif.letters.encode(), np.uint8)[sites.words]
        columns |= {
            "region": columns["name"],
            "motif": pa.repeat(motif.name, count),
            "alias": pa.repeat(pa.scalar(motif.alias, pa.string()), count),
            "score": scores,
            "pvalue": tail.pvalues[np.searchsorted(tail.losses, losses)],
            "posterior": np.round(sites.posterior.astype(np.float64), 6),
            "site": pa.array(np.ascontiguousarray(letters).view(f"S{motif.width}").ravel()),
            "region_pos": sites.first + 1,
        }
        del columns["name"]
        parts.append(MOTIF_SITES.rows(columns))
        lengths.append(pieces.sequences.lengths[sites.sequence])
    return pa.concat_tables(parts), np.concatenate(lengths)
