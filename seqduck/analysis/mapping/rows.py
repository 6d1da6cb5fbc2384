"""From a batch of reads to its rows of `mappings`."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from seqduck.analysis.mapping.cigars import describe
from seqduck.analysis.mapping.mapper import Mapped, map_reads
from seqduck.analysis.mapping.model import SUPPLEMENTARY, Library
from seqduck.analysis.mapping.tables import MAPPINGS
from seqduck.formats.hits.columns import numbers
from seqduck.inputs.reference import Reference


class Placements(NamedTuple):
    """Both have the columns of `mappings`, the numbers `read` and `sequence`, and `differences`."""

    rows: pa.Table
    pieces: pa.Table  # two for each row over a circle's origin, where SAM and PAF must cut it


def place_reads(reference: Reference, library: Library, reads: pa.Table) -> Placements:
    mapped = map_reads(reference, library, reads)
    rows = _rows(reference, mapped, library.mates)
    beyond = numbers(rows, "end_pos") - reference.lengths[numbers(rows, "sequence")]
    if not (over := beyond > 0).any():
        return Placements(rows, rows.schema.empty_table())
    pieces = mapped._replace(chosen=_cut(mapped.chosen[over], beyond[over]))
    return Placements(rows, _rows(reference, pieces, library.mates))


def _cut(chosen: np.ndarray, beyond: np.ndarray) -> np.ndarray:
    """Two records for each, which ends so far `beyond` an origin; the shorter is supplementary."""
    pieces, longer = np.repeat(chosen, 2), 2 * np.arange(len(chosen))
    origin = chosen["end"] - beyond
    left_is_longer = origin - chosen["start"] >= beyond
    pieces["end"][longer + ~left_is_longer] = origin
    pieces["start"][longer + left_is_longer] = origin
    pieces["role"][longer + 1] = SUPPLEMENTARY
    return pieces


def _rows(reference: Reference, mapped: Mapped, mates: int) -> pa.Table:
    batch, chosen = mapped.batch, mapped.chosen
    counts, cigars, differences = describe(
        batch, reference.homes, reference.ambiguities, chosen, mapped.runs
    )
    read, sequence = chosen["read"], reference.sequence_of[chosen["entry"]]
    entry, minus = chosen["entry"], chosen["reverse"]
    rows = MAPPINGS.rows(
        {
            "query": mapped.names.take(read),
            "mate": read % 2 + 1 if mates == 2 else None,
            **reference.coordinates.located(entry, counts["start"], counts["end"], minus),
            "mapq": chosen["quality"],
            "identity": counts["matches"] / counts["columns"],
            "cigar": cigars,
            "query_start": counts["query_start"] + 1,
            "query_end": counts["query_end"],
            "query_length": np.diff(batch.offsets)[read],
            "score": counts["score"],
            "alignment_length": counts["columns"],
            "matches": counts["matches"],
            "edits": counts["columns"] - counts["matches"],
            "supplementary": chosen["role"] == SUPPLEMENTARY,
            "fragment_length": pa.array(chosen["fragment"], mask=chosen["fragment"] == 0),
        }
    )
    for name, values in (("read", read), ("sequence", sequence), ("differences", differences)):
        rows = rows.append_column(name, [values])
    return rows
