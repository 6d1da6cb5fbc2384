"""From spliced alignments to rows: counts, E-values, positions and exons."""

import math

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.analysis.search.spliced.loci import (
    END_OPERATION,
    SENSE,
    TARGET_END,
    Alignments,
    Genome,
)
from seqduck.analysis.search.spliced.model import frameshift_cost
from seqduck.analysis.search.spliced.segments import CONTEXT, QUERY, REVERSE, SEQUENCE, TARGET
from seqduck.analysis.search.spliced.signals import BIT
from seqduck.analysis.search.stages import gapped
from seqduck.analysis.search.stages.composition import FLANK
from seqduck.analysis.search.stages.describe import describe
from seqduck.analysis.search.stages.plan import Plan
from seqduck.analysis.search.stages.queries import QueryBlock
from seqduck.analysis.search.stages.rows import locate, with_columns
from seqduck.core.aligner.spliced import CANONICAL, GAIN, KIND, LENGTH
from seqduck.core.alphabets import DNA_UNKNOWN
from seqduck.core.sequences import offsets_of
from seqduck.formats.hits.columns import ALIGNED, DELETED, INSERTED, Operations, on_minus
from seqduck.formats.hits.exons import FRAMESHIFTS, SplicedPath, blocks_of, cigars_of
from seqduck.index.indexed import Indexed
from seqduck.index.layout import Entries, frozen, positions_within, read_only
from seqduck.index.text import Text

_STRANDS = pa.array(["+", "-"])


def _merged(alignments: Alignments) -> Operations:
    """With each run of pairs, and each gap, as one operation."""
    table, steps = alignments
    rows = np.repeat(np.arange(len(table)), np.diff(table[:, END_OPERATION], prepend=0))
    kinds = steps[:, KIND].astype(np.uint8)
    fresh = (np.diff(kinds, prepend=0) != 0) | (np.diff(rows, prepend=-1) != 0)
    firsts = np.flatnonzero(fresh | ~np.isin(kinds, [ALIGNED, INSERTED, DELETED]))
    return Operations(kinds[firsts], np.add.reduceat(steps[:, LENGTH], firsts), rows[firsts])


def _flanked(path: Operations, before: np.ndarray, after: np.ndarray) -> Operations:
    """With a deletion at either end of each row."""
    number = np.arange(len(before))
    rows = np.concatenate([number, path.rows, number])
    kinds = np.pad(path.kinds, len(number), constant_values=DELETED)
    order = np.argsort(rows, kind="stable")
    return Operations(
        kinds[order], np.concatenate([before, path.lengths, after])[order], rows[order]
    )


def _exon_letters(table: np.ndarray, starts: np.ndarray, path: SplicedPath, genome: Genome) -> Text:
    """A text with an entry for each alignment: its exons, joined and perhaps translated."""
    owners, offsets, known = path.letter_bases()
    entries, sequence = genome.text.entries, table[owners, SEQUENCE]
    positions = starts[owners] + offsets
    reverse = table[owners, REVERSE] > 0
    positions = np.where(reverse, entries.lengths[sequence] - 1 - positions, positions)
    bases = genome.text.letters[entries.starts[sequence] + positions]
    bases = np.where(
        known, np.where(reverse & (bases < DNA_UNKNOWN), 3 - bases, bases), DNA_UNKNOWN
    )
    letters = bases[0]
    if path.step == 3:
        letters = genome.residues[genome.code_of[sequence], np.array([256, 16, 1]) @ bases]
    lengths, number = np.bincount(owners, minlength=len(table)), np.arange(len(table))
    layout = Entries(offsets_of(lengths)[:-1], lengths, 0 * number, number, 0 * number + 1)
    return Text(read_only(letters.astype(np.uint8)), frozen(layout))


def described(alignments: Alignments, block: QueryBlock, genome: Genome, plan: Plan) -> pa.Table:
    """The columns of `describe`, where the target's range is in bases on the + strand.

    Introns cost nothing in `score`, but their costs count against the E-value.
    """
    (table, steps), step = alignments, plan.target_step
    own, lengths = _merged(alignments), genome.text.entries.lengths[table[:, SEQUENCE]]
    # The composition is that of the exons and their outer flanks.
    before, after = np.minimum(
        np.array([table[:, TARGET], lengths - table[:, TARGET_END]]) // step, FLANK
    )
    path = SplicedPath(_flanked(own, before, after), step)
    plain, number = path.without_introns(), np.arange(len(table))
    runs = plain.runs(table[:, QUERY], 0 * number)
    bounds = np.searchsorted(plain.rows[plain.kinds == ALIGNED], np.arange(len(table) + 1))
    joined = np.column_stack([table[:, CONTEXT], number, 0 * number, bounds[:-1], bounds[1:]])
    exons = _exon_letters(table, table[:, TARGET] - step * before, path, genome)
    unspliced = gapped.Alignments(joined, runs)
    found = describe(unspliced, block, exons, plan, target_lengths=lengths // step)

    firsts = np.append(0, table[:, END_OPERATION])[:-1]
    shifts = np.add.reduceat(np.isin(steps[:, KIND], FRAMESHIFTS), firsts, dtype=np.int64)
    intron_cost = np.add.reduceat(np.maximum(-steps[:, GAIN], 0), firsts) / BIT * math.log(2)
    shift_cost = shifts * frameshift_cost(plan)
    log_evalue = found["log_evalue"].to_numpy() + intron_cost + plan.gumbel.lambda_ * shift_cost
    reverse, first, end = table[:, REVERSE] > 0, table[:, TARGET], table[:, TARGET_END]
    sense = table[:, SENSE] * (np.add.reduceat(steps[:, CANONICAL], firsts) > 0)
    transcribed = pa.array((reverse != (sense < 0)).astype(np.int8), mask=sense == 0)
    return with_columns(
        found,
        entry=table[:, SEQUENCE].copy(),
        reverse=reverse | (block.entries.frames[table[:, CONTEXT]] < 0),
        target_first=np.where(reverse, lengths - end, first),
        target_stop=np.where(reverse, lengths - first, end),
        score=found["score"].to_numpy() - shift_cost,
        cigar=cigars_of(own),
        log_evalue=log_evalue,
        splice_strand=_STRANDS.take(transcribed),
        frameshifts=pa.array(shifts, mask=np.full(len(table), step == 1)),
        site=np.zeros(len(table), bool),
    )


def placed(found: pa.Table, block: QueryBlock, target: Indexed, part: int, plan: Plan) -> pa.Table:
    """As `place`, with `blocks`; `target` is untranslated."""
    start, end = found["target_first"].to_numpy() + 1, found["target_stop"].to_numpy()
    rows = locate(found, block, target, part, plan, (start, end, found["reverse"].to_numpy()))
    rows = rows.filter(~_repeats_a_better_row(rows, plan.target_step))
    rows = rows.filter(pc.less_equal(rows["log_evalue"], math.log(plan.weakest_evalue) + 1e-9))
    return with_columns(rows, blocks=blocks_of(rows, plan.target_step))


def _repeats_a_better_row(rows: pa.Table, step: int) -> np.ndarray:
    """Whether half of a row's exon bases are in one better row of its query, on its strand."""
    exons = SplicedPath.of(rows, step).exons(rows)
    keys = np.column_stack([rows["query_number"], rows["target"], on_minus(rows)])
    group = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    base = group[exons.rows] * (exons.end_pos.max(initial=0) + 1)
    order = np.argsort(base + exons.start_pos, kind="stable")
    first, end = (base + exons.start_pos)[order], (base + exons.end_pos + 1)[order]
    owner, later = exons.rows[order], np.arange(1, len(order) + 1)
    counts = np.searchsorted(first, end) - later
    one, two = np.repeat(later - 1, counts), positions_within(later, counts)
    ties = (rows[name].to_numpy() for name in ("query_start", "end_pos", "start_pos"))
    rank = np.argsort(np.lexsort((*ties, -rows["score"].to_numpy())))
    is_worse = rank[owner[one]] > rank[owner[two]]
    pairs = np.where(is_worse, [owner[one], owner[two]], [owner[two], owner[one]])
    (worse, _), which = np.unique(pairs, axis=1, return_inverse=True)
    shared = np.bincount(which.ravel(), np.minimum(end[one], end[two]) - first[two])
    sizes = np.bincount(owner, end - first)
    return np.isin(np.arange(rows.num_rows), worse[2 * shared >= sizes[worse]])
