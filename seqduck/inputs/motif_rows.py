"""Motifs as rows of the table `motifs`, and back."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from seqduck.core.alphabets import Alphabet, is_nucleic
from seqduck.core.errors import InputError
from seqduck.core.weight_matrix import Motif, letters_of, uniform
from seqduck.formats.motifs.numbers import MOST_WIDTH
from seqduck.store.tables.motifs import MOTIFS

MOTIF_FORMATS = ("meme", "jaspar", "transfac", "homer")
_REQUIRED = ("motif", "alphabet", "probabilities")


def motif_rows(motifs: Sequence[Motif], extra: Mapping[str, Any] | None = None) -> pa.Table:
    """A row for each motif. `extra` adds or replaces whole columns, such as `score`."""
    columns: dict[str, Any] = {
        "motif": [each.name for each in motifs],
        "relative_entropy": [each.information.sum() for each in motifs],
        "position_entropies": [each.information for each in motifs],
        "log10_pvalue": [np.log10(each.pvalue) if each.pvalue else None for each in motifs],
        "strands": [
            ("both" if each.both_strands else "forward") if is_nucleic(each.alphabet) else None
            for each in motifs
        ],
    }
    for name in ("alias", "consensus", "width", "site_count", "evalue", "pvalue", "alphabet"):
        columns[name] = [getattr(each, name) for each in motifs]
    for name in ("probabilities", "background", "transitions", "scores", "position_counts"):
        arrays = (getattr(each, name) for each in motifs)
        columns[name] = [None if array is None else array.ravel() for array in arrays]
    return MOTIFS.rows(columns | dict(extra or {}))


def motifs_of(rows: pa.Table, *, normalise: bool = True) -> list[Motif]:
    """The motifs in rows that have any columns of `motifs`, the required ones among them.

    A run's own rows need no normalising, and its rounding could take a share of 0.5 below a half.
    """
    if missing := [name for name in _REQUIRED if name not in rows.column_names]:
        raise InputError(f"the rows have no {' or '.join(missing)}", "SELECT * FROM motifs")
    names = rows.column_names  # of a name that a join repeats, the first counts
    known = [column for column in MOTIFS.columns if column.name in names]
    try:
        rows = MOTIFS.rows({each.name: rows.column(names.index(each.name)) for each in known})
    except pa.ArrowException as error:
        raise InputError(f"the rows are not typed as `motifs` is ({error})") from None
    return [_motif(row, normalise) for row in rows.to_pylist()]


def _motif(row: dict[str, Any], normalise: bool) -> Motif:
    def refuse(what: str) -> InputError:
        return InputError(
            f"motif {row['motif']!r} has a malformed `{what}`", "select it as `motifs` has it"
        )

    def array(column: str, *shape: int, are_chances: bool = True) -> np.ndarray:
        found = np.array(row[column], np.float64)
        if found.size != np.prod(shape) or not np.isfinite(found).all():
            raise refuse(column)
        found = found.reshape(shape)
        if not are_chances:
            return found
        if found.min() < 0 or found.sum(axis=-1).min() <= 0:
            raise refuse(column)
        return found / found.sum(axis=-1, keepdims=True) if normalise else found

    alphabet: Alphabet = row["alphabet"]
    if not row["motif"]:
        raise refuse("motif")
    if alphabet not in ("dna", "rna", "protein"):
        raise refuse("alphabet")
    size = len(letters_of(alphabet))
    width = len(row["probabilities"] or ()) // size
    if not 0 < width <= MOST_WIDTH:
        raise refuse("probabilities")
    background = uniform(alphabet) if row["background"] is None else array("background", size)
    if not background.all():
        raise refuse("background")
    if not 0 <= (row["site_count"] or 0) < np.inf:
        raise refuse("site_count")
    counts = array("position_counts", width, are_chances=False) if row["position_counts"] else None
    if counts is not None and counts.min() <= 0:
        raise refuse("position_counts")
    return Motif(
        row["motif"],
        array("probabilities", width, size),
        alphabet,
        background,
        row["site_count"],
        row["alias"],
        row["evalue"],
        row["pvalue"],
        row["strands"] != "forward",
        array("transitions", width - 1, size, size) if row["transitions"] else None,
        array("scores", width, size, are_chances=False) if row["scores"] else None,
        counts,
    )
