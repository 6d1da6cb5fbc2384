"""PSL, as BLAT writes it: for DNA, for protein, and for protein in translated DNA."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.sequences import offsets_of
from seqduck.formats.hits.columns import (
    ALIGNED,
    as_lines,
    compares_bases,
    either,
    numbers,
    on_minus,
    one_word,
    text,
)
from seqduck.formats.hits.exons import SplicedPath
from seqduck.formats.hits.letters import Columns
from seqduck.formats.writers.text import joined, literal

HEADER = (
    "psLayout version 3\n\n"
    "match\tmis- \trep. \tN's\tQ gap\tQ gap\tT gap\tT gap\tstrand\tQ        \tQ   \tQ    \tQ  \t"
    "T        \tT   \tT    \tT  \tblock\tblockSizes \tqStarts\t tStarts\n"
    "     \tmatch\tmatch\t   \tcount\tbases\tcount\tbases\t      \tname     \tsize\tstart\tend\t"
    "name     \tsize\tstart\tend\tcount\n" + "-" * 159 + "\n"
).encode()


def psl_lines(rows: pa.Table, columns: Columns) -> pa.Array:
    """The lines for these rows, without the HEADER. A split or broken codon is in no block."""
    count, minus, bases = rows.num_rows, on_minus(rows), compares_bases(rows)
    step = 3 if rows["target_frame"].null_count < count else 1
    path = SplicedPath.of(rows, step)
    query_start, query_end, query_length, start, end, length = (
        numbers(rows, name)
        for name in (
            "query_start", "query_end", "query_length", "start_pos", "end_pos", "target_length",
        )
    )  # fmt: skip
    is_block = path.operations.kinds == ALIGNED
    owners, sizes = path.operations.rows[is_block], path.operations.lengths[is_block]
    offsets = offsets_of(np.bincount(owners, minlength=count))

    def listed(values: np.ndarray) -> pa.Array:
        lists = pa.LargeListArray.from_arrays(offsets, text(values))
        return joined(pc.binary_join(lists, literal(",")), ",")

    def side(
        first: np.ndarray, last: np.ndarray, total: np.ndarray, turned: np.ndarray,
        along: np.ndarray, step: int,
    ) -> tuple[list[np.ndarray], list[np.ndarray], pa.Array]:  # fmt: skip
        """The count and size of the gaps; the length, start and end; and the blocks' starts."""
        starts = np.where(turned, total - last, first - 1)[owners] + along[is_block]
        ends = starts + step * sizes
        gaps = (starts - np.roll(ends, 1)) * (owners == np.append(-1, owners[:-1]))
        low, high = starts[offsets[:-1]], ends[offsets[1:] - 1]
        return (
            [np.add.reduceat(each, offsets[:-1], dtype=np.int64) for each in (gaps > 0, gaps)],
            [total, *np.where(turned, [total - high, total - low], [low, high])],
            listed(starts),
        )

    widths = np.maximum(path.query_letters, path.target_letters)
    in_block = np.repeat(is_block, widths)
    unknown = (columns.query == ord("N")) | (columns.target == ord("N"))
    matches, unknowns, pairs = (
        np.add.reduceat(each & in_block, columns.offsets[:-1], dtype=np.int64)
        for each in (columns.identical, unknown & bases & ~columns.identical, True)
    )
    # Blocks count along the strand that was reverse-complemented: in DNA, the query's.
    query = side(query_start, query_end, query_length, minus & bases, path.query_offsets, 1)
    target = side(start, end, length, minus & (not bases), path.base_offsets, step)
    strand = either(minus, "-", "+")
    fields = [
        matches, pairs - matches - unknowns, "0", unknowns, *query[0], *target[0],
        joined("+", strand) if step == 3 else strand,
        one_word(rows["query"]), *query[1], one_word(rows["seq"]), *target[1],
        np.diff(offsets), listed(sizes), query[2], target[2],
    ]  # fmt: skip
    return as_lines(fields)
