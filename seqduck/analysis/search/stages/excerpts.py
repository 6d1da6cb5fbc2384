"""Aligning each distinct target once, in a packed segment.

A locus is the part of an entry that a context's seeds could align to, with some slack. Loci with
the same letters and seeds share one excerpt, which goes through the later stages for all of them.
Where an alignment has read as far as a cut end, its pair is done again with more slack. So the
rows are those that the whole entries would give.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from seqduck.analysis.search.stages import gapped
from seqduck.analysis.search.stages.composition import FLANK
from seqduck.analysis.search.stages.gapped import COST_OF_ANCHOR
from seqduck.analysis.search.stages.keys import KeySpace, key_space
from seqduck.analysis.search.stages.plan import Plan
from seqduck.analysis.search.stages.queries import QueryBlock
from seqduck.analysis.search.stages.rows import with_columns
from seqduck.core.jit import inlined, kernel
from seqduck.core.parallel import split_by_weight
from seqduck.core.sequences import offsets_of
from seqduck.core.statistics import log_evalues
from seqduck.core.vectors import item
from seqduck.index.checksums import checksum, scrambled
from seqduck.index.layout import PADDING, Entries, frozen, positions_within, read_only
from seqduck.index.phrases import WINDOW, Parse, copy_letters, phrase_at
from seqduck.index.segment import Segment
from seqduck.index.text import Text, last_at_most

# A locus is a row of these. It spans START to END of its entry, and has `keys[FIRST_KEY:END_KEY]`.
_CONTEXT, _ENTRY, _START, _END, _LAP, _FIRST_KEY, _END_KEY, _EXCERPT, _LOCUS_FIELDS = range(9)
# The flank for composition, and room for the gaps of most alignments.
SLACK = FLANK + 56
_WIDENING = 4
_LETTERS_AT_ONCE = 1 << 26

# From sorted seeds in a text: their described alignments, and which ends of each entry were read.
Align = Callable[[Text, np.ndarray], tuple[pa.Table, np.ndarray]]


class _Excerpts(NamedTuple):
    letters: np.ndarray
    words: np.ndarray  # the same, as int64
    starts: np.ndarray  # of each in `letters`
    loci: np.ndarray  # the first that each stands for
    table: np.ndarray  # a hash table of their numbers
    keys: np.ndarray  # their seeds


def align_distinct(
    keys: np.ndarray, block: QueryBlock, segment: Segment, plan: Plan, align: Align, slack: int
) -> pa.Table:
    """What `align` would give for these sorted seeds in the segment's text."""
    entries, space = segment.entries, key_space(block, int(segment.bounds[-1]))
    loci = np.empty((len(keys), _LOCUS_FIELDS), np.int64)
    loci = loci[: _list_loci(keys, space, entries, slack, gapped.PAIR_BUDGET, loci)]
    parts, too_narrow = [], np.zeros(len(loci), bool)
    for first, end in split_by_weight(loci[:, _END] - loci[:, _START], _LETTERS_AT_ONCE) or [
        (0, 0)
    ]:
        own = loci[first:end]
        text, seeds = _excerpts_of(own, keys, space, segment)
        found, reached = align(text, seeds)
        excerpt, start, stop = (
            found[each].to_numpy() for each in ("entry", "target_first", "target_stop")
        )
        reached[excerpt[start < FLANK], 0] = True
        reached[excerpt[stop + FLANK > text.entries.lengths[excerpt]], 1] = True
        lengths, on_circle = (
            entries.lengths[own[:, _ENTRY]],
            entries.laps[own[:, _ENTRY]] > own[:, _LAP],
        )
        cut = np.column_stack([own[:, _START] > 0, own[:, _END] < lengths]) | on_circle[:, None]
        too_narrow[first:end] = (cut & reached[own[:, _EXCERPT]]).any(axis=1)
        parts.append(_for_each_locus(found, own, block, entries, plan))
    found = pa.concat_tables(parts)
    if not too_narrow.any():
        return found
    pairs = loci[:, _CONTEXT] * len(entries.starts) + loci[:, _ENTRY]
    again = loci[np.isin(pairs, pairs[too_narrow])]
    seeds = keys[positions_within(again[:, _FIRST_KEY], again[:, _END_KEY] - again[:, _FIRST_KEY])]
    of_rows = found["context"].to_numpy() * len(entries.starts) + found["entry"].to_numpy()
    done = found.filter(np.isin(of_rows, pairs[too_narrow], invert=True))
    wider = align_distinct(seeds, block, segment, plan, align, _WIDENING * slack)
    return pa.concat_tables([done, wider])


def _excerpts_of(
    loci: np.ndarray, keys: np.ndarray, space: KeySpace, segment: Segment
) -> tuple[Text, np.ndarray]:
    """A text of the distinct loci, and their seeds in it. Fills in each locus's _EXCERPT."""
    sizes = loci[:, _END] - loci[:, _START]
    words = np.empty((sizes // 8 + 1).sum() + 2 * WINDOW // 8, np.int64)
    out = _Excerpts(
        words.view(np.uint8),
        words,
        np.empty(len(loci), np.int64),
        np.empty(len(loci), np.int64),
        np.full(2 << len(loci).bit_length(), -1, np.int64),
        np.empty((loci[:, _END_KEY] - loci[:, _FIRST_KEY]).sum(), np.int64),
    )
    count, seeds = _cut_excerpts(loci, keys, space, segment.entries, segment.parse, out)
    firsts, zeros = out.loci[:count], np.zeros(count, np.int64)
    entries = Entries(out.starts[:count], sizes[firsts], loci[firsts, _LAP], zeros, zeros)
    return Text(read_only(out.letters), frozen(entries)), out.keys[:seeds]


def _for_each_locus(
    found: pa.Table, loci: np.ndarray, block: QueryBlock, entries: Entries, plan: Plan
) -> pa.Table:
    """The excerpts' rows on each entry that has a copy. Its length bears on the E-value."""
    excerpt = found["entry"].to_numpy()
    counts = np.bincount(excerpt, minlength=len(loci))
    own = positions_within(offsets_of(counts)[loci[:, _EXCERPT]], counts[loci[:, _EXCERPT]])
    rows = found.take(np.argsort(excerpt, kind="stable")[own])
    context, entry, start = (
        np.repeat(loci[:, field], counts[loci[:, _EXCERPT]]) for field in (_CONTEXT, _ENTRY, _START)
    )
    lengths = block.entries.lengths[context], entries.lengths[entry]
    return with_columns(
        rows,
        entry=entry,
        target_first=rows["target_first"].to_numpy() + start,
        target_stop=rows["target_stop"].to_numpy() + start,
        log_evalue=log_evalues(plan.gumbel, rows["adjusted"].to_numpy(), *lengths, plan.space),
    )


@kernel
def _list_loci(
    keys: np.ndarray, space: KeySpace, entries: Entries, slack: int, budget: int, loci: np.ndarray
) -> int:
    count, number = 0, 0
    while number < len(keys):
        context = item(space.context_of, keys[number] // space.target_letters // PADDING)
        base, size = space.starts[context] * space.target_letters, space.lengths[context]
        entry = last_at_most(entries.starts, (keys[number] - base) // size)
        length, first = entries.lengths[entry], count
        base += entries.starts[entry] * size
        while number < len(keys) and keys[number] < base + length * size:
            position, query = divmod(keys[number] - base, size)
            start, end, first_key = (
                position - query - slack,
                position - query + size + slack,
                number,
            )
            while count > first and loci[count - 1, _END] > start:
                count -= 1
                start, end = min(start, loci[count, _START]), max(end, loci[count, _END])
                first_key = loci[count, _FIRST_KEY]
            loci[count, _START], loci[count, _END] = start, end
            loci[count, _FIRST_KEY], loci[count, _END_KEY] = first_key, number + 1
            count, number = count + 1, number + 1
        # The whole entry is needed if the pair might spend its budget, or over a circle's origin.
        is_whole = (number - loci[first, _FIRST_KEY]) * (2 * size + COST_OF_ANCHOR) > budget
        if entries.laps[entry] and (loci[first, _START] < 0 or loci[count - 1, _END] > length):
            is_whole = True
        if is_whole:
            loci[first, _START], loci[first, _END], loci[first, _END_KEY] = 0, length, number
            count = first + 1
        for locus in loci[first:count]:
            locus[_CONTEXT], locus[_ENTRY], locus[_LAP] = (
                context,
                entry,
                entries.laps[entry] * is_whole,
            )
            locus[_START], locus[_END] = max(locus[_START], 0), min(locus[_END], length)
    return count


@inlined
def _is_twin(
    one: np.ndarray, other: np.ndarray, keys: np.ndarray, shift: int, words: np.ndarray,
    other_words: np.ndarray,
) -> bool:  # fmt: skip
    """Whether two loci have the same context, shape and letters, and keys `shift` apart."""
    differences = one[_CONTEXT] ^ other[_CONTEXT] | one[_LAP] ^ other[_LAP]
    differences |= one[_END] - one[_START] ^ other[_END] - other[_START]
    differences |= one[_END_KEY] - one[_FIRST_KEY] ^ other[_END_KEY] - other[_FIRST_KEY]
    if differences:
        return False
    for number in range(len(words)):
        differences |= words[number] ^ other_words[number]
    for number in range(one[_END_KEY] - one[_FIRST_KEY]):
        differences |= keys[one[_FIRST_KEY] + number] - keys[other[_FIRST_KEY] + number] ^ shift
    return differences == 0


@kernel
def _cut_excerpts(
    loci: np.ndarray, keys: np.ndarray, space: KeySpace, entries: Entries, parse: Parse,
    out: _Excerpts,
) -> tuple[int, int]:  # fmt: skip
    """Returns the numbers of excerpts and of their seeds."""
    count, seeds, used = 0, 0, 0
    for number in range(len(loci)):
        locus = loci[number]
        start, length = entries.starts[locus[_ENTRY]] + locus[_START], locus[_END] - locus[_START]
        copy_letters(parse, phrase_at(parse, start), start, start + length, out.letters, used)
        out.letters[used + length : used + length + 8] = 0
        words = out.words[used // 8 : (used + length) // 8 + 1]
        signature = checksum(words, locus[_CONTEXT])
        size, origin = space.lengths[locus[_CONTEXT]], _origin(locus, space, entries)
        for key in keys[locus[_FIRST_KEY] : locus[_END_KEY]]:
            signature += scrambled(key - origin)
        slot = signature & len(out.table) - 1
        twin = item(out.table, slot)
        while twin >= 0:
            other = loci[out.loci[twin]]
            shift = origin - _origin(other, space, entries)
            if _is_twin(locus, other, keys, shift, words, out.words[out.starts[twin] // 8 :]):
                break
            slot = slot + 1 & len(out.table) - 1
            twin = item(out.table, slot)
        if twin < 0:
            twin = out.table[slot] = count
            out.starts[count], out.loci[count] = used, number
            base = space.starts[locus[_CONTEXT]] * len(out.letters) + used * size
            for key in keys[locus[_FIRST_KEY] : locus[_END_KEY]]:
                out.keys[seeds], seeds = base + key - origin, seeds + 1
            count, used = count + 1, used + 8 * len(words)
        locus[_EXCERPT] = twin
    return count, seeds


@inlined
def _origin(locus: np.ndarray, space: KeySpace, entries: Entries) -> int:
    """The key of a seed at the first letter of both the context and the locus."""
    start = entries.starts[locus[_ENTRY]] + locus[_START]
    return int(
        space.starts[locus[_CONTEXT]] * space.target_letters
        + start * space.lengths[locus[_CONTEXT]]
    )
