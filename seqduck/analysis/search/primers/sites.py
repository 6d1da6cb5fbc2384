"""Every full-length site of a short query with at least 85% identity.

With e edits, one of e + 1 pieces of the query is unharmed. One pass over the text finds the pieces
of all queries. Each place is tried without gaps, and failing that by Myers' (1999) bit-vector edit
distance and then a small alignment that maximises 3 x matches - 17 x edits, which is 0 at 85%.
"""

import math
from collections import defaultdict
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from seqduck.analysis.search.primers.pieces import (
    MOST_BASES,
    MOST_RESIDUES,
    TILE,
    Pieces,
    pieces_of,
    possible_starts,
    word_at,
)
from seqduck.analysis.search.stages.anchors import CONTEXT, ENTRY
from seqduck.analysis.search.stages.gapped import ALIGNMENT_FIELDS, END_RUN, FIRST_RUN, Alignments
from seqduck.analysis.search.stages.plan import Plan
from seqduck.analysis.search.stages.queries import SHORT_QUERY, QueryBlock
from seqduck.core.aligner.profile import Target
from seqduck.core.alphabets import CODE_COUNT
from seqduck.core.jit import inlined, kernel, routine
from seqduck.core.parallel import map_in_order, with_room
from seqduck.core.vectors import (
    bitwise_and,
    bitwise_or,
    count_bits,
    equal_bits,
    filled,
    item,
    load,
    lowest_bit,
    minimum,
    ramp,
    shift_right,
    union_of_lanes,
)
from seqduck.index.files import release
from seqduck.index.kmers import word_shape
from seqduck.index.text import SHARD_LETTERS, Text, entry_target

_MATCH, _EDIT = 3, 17
_WINDOW, _SHIFTS = 64, 16
_MOST_EDITS = (SHORT_QUERY - 1) * _MATCH // _EDIT
# A query expected to match more places than this by chance is too vague to list them.
_MOST_CHANCE_SITES = 5e6
# A site is CONTEXT, ENTRY and these, then its runs as (query, target, length), last first.
_MINUS_VALUE, _START, _END, _RUN_COUNT, _RUNS = range(2, 7)
_SITE_FIELDS = _RUNS + 3 * (_MOST_EDITS + 1)


class _Patterns(NamedTuple):
    lengths: np.ndarray  # for each context
    matching: np.ndarray  # for each context and code: the query positions that it matches, as bits


class ShortQueries:
    """`vague` holds the contexts that would match nearly everywhere, and are left out."""

    def __init__(self, block: QueryBlock, plan: Plan) -> None:
        self._plan, self.vague = plan, list[int]()
        nucleic = plan.scoring.nucleic
        class_of = word_shape("1", nucleic).class_of
        choices = [
            sorted(set(class_of[row & (class_of >= 0)].tolist())) for row in plan.scoring.identical
        ]
        matching = np.zeros((len(block.short), CODE_COUNT), np.int64)
        pieces: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for context in np.flatnonzero(block.short & (block.entries.lengths > 0)).tolist():
            start, length = block.entries.starts[context], int(block.entries.lengths[context])
            rows = block.contexts.rows[start : start + length]
            letters, edits = [choices[row] for row in rows], length * _MATCH // _EDIT
            radix = 4 if nucleic else 16
            chance = (
                math.prod(max(len(each), 1) / radix for each in letters)
                * math.comb(length, edits)
                * radix**edits
            )
            if min(chance, 1) * plan.db_size > _MOST_CHANCE_SITES:
                self.vague.append(context)
                continue
            matching[context] = (1 << np.arange(length)) @ plan.scoring.identical[rows]
            step = length // (edits + 1)
            width = min(step, MOST_BASES if nucleic else MOST_RESIDUES)
            for offset in range(0, step * (edits + 1), step):
                for word in product(*letters[offset : offset + width]):
                    number = sum(
                        letter * radix**place for place, letter in enumerate(reversed(word))
                    )
                    pieces[width].append((number, context * SHORT_QUERY + offset))
        self._patterns = _Patterns(block.entries.lengths, matching.ravel())
        self._tables = [
            pieces_of(np.array(listed), width, nucleic) for width, listed in pieces.items()
        ]

    def sites(self, text: Text) -> Alignments:
        threads, total = self._plan.threads, len(text.letters)
        step = min(total // threads + 1, SHARD_LETTERS)

        def scan(unit: tuple[Pieces, int]) -> np.ndarray:
            table, start = unit
            entry = max(int(np.searchsorted(text.entries.starts, start)) - 1, 0)
            cells = np.empty((SHORT_QUERY + 1, 2 * SHORT_QUERY), np.int64)
            find = partial(_scan, text, table, self._patterns, start, start + step, entry, cells)
            found = with_room(find, 1 << 16, _SITE_FIELDS).copy()
            release(text.letters)
            return found

        found = map_in_order(scan, product(self._tables, range(0, total, step)), threads)
        return _as_alignments(
            _distinct(np.concatenate([np.empty((0, _SITE_FIELDS), np.int64), *found]), text)
        )


def _distinct(sites: np.ndarray, text: Text) -> np.ndarray:
    """Every gapless site once, and each gapped one that is no variant of a better site."""
    sites = np.unique(sites, axis=0)
    sites = sites[np.lexsort((sites[:, _START], sites[:, ENTRY], sites[:, CONTEXT]))]
    keep = np.ones(len(sites), bool)
    _drop_variants(sites, text.entries.lengths, text.entries.laps, keep)
    return sites[keep]


def _as_alignments(sites: np.ndarray) -> Alignments:
    table = np.zeros((len(sites), ALIGNMENT_FIELDS), np.int64)
    table[:, CONTEXT], table[:, ENTRY] = sites[:, CONTEXT], sites[:, ENTRY]
    table[:, END_RUN] = np.arange(1, len(sites) + 1) * (_MOST_EDITS + 1)
    table[:, FIRST_RUN] = table[:, END_RUN] - sites[:, _RUN_COUNT]
    runs = sites[:, _RUNS:].reshape(len(sites), _MOST_EDITS + 1, 3)[:, ::-1]
    return Alignments(table, np.ascontiguousarray(runs).reshape(-1, 3))


@kernel
def _drop_variants(
    sites: np.ndarray, lengths: np.ndarray, laps: np.ndarray, keep: np.ndarray
) -> None:
    first = 0
    while first < len(sites):
        entry, end = sites[first, ENTRY], first + 1
        while (
            end < len(sites)
            and sites[end, CONTEXT] == sites[first, CONTEXT]
            and sites[end, ENTRY] == entry
        ):
            end += 1
        for site in range(first, end):
            if _is_gapless(sites[site]):
                continue
            for step in (-1, 1):
                for distance in range(1, end - first):
                    other = first + (site - first + step * distance) % (end - first)
                    apart = abs(sites[other, _START] - sites[site, _START])
                    if (min(apart, lengths[entry] - apart) if laps[entry] else apart) > _MOST_EDITS:
                        break
                    better = (sites[other, _MINUS_VALUE], step) < (sites[site, _MINUS_VALUE], 0)
                    keep[site] &= not (better or _is_gapless(sites[other]))
        first = end


@inlined
def _is_gapless(site: np.ndarray) -> bool:
    return bool(site[_MINUS_VALUE] == -(1 << 20))


@inlined
def _is_near(matching: np.ndarray, length: int, letters: np.ndarray, edits: int) -> bool:
    rising, falling, distance, least = -1, 0, length, length
    for position in range(len(letters)):
        same = item(matching, item(letters, position))
        level = (((same & rising) + rising) ^ rising) | same | falling
        up, down = falling | ~(level | rising), rising & level
        distance += (up >> (length - 1) & 1) - (down >> (length - 1) & 1)
        least = min(least, distance)
        rising, falling = down << 1 | ~(level | up << 1), up << 1 & level
    return least <= edits


@inlined
def _has_enough_runs(matching: np.ndarray, length: int, letters: np.ndarray, start: int) -> bool:
    """A quick test for DNA: an edit spoils at most three of the query's words of three letters.

    The others match within `edits` diagonals of `start`, which is a position of `letters`.
    """
    edits = length * _MATCH // _EDIT
    window = load(letters, start - edits, _WINDOW)
    one, same = filled(matching, 1, _SHIFTS), filled(matching, 0, _SHIFTS)
    shifts = minimum(ramp(one), filled(matching, 2 * edits, _SHIFTS))  # a diagonal in each lane
    for base in range(4):
        places = filled(matching, equal_bits(window, filled(letters, base, _WINDOW)), _SHIFTS)
        wanted = filled(matching, item(matching, base), _SHIFTS)
        same = bitwise_or(same, bitwise_and(shift_right(places, shifts), wanted))
    pairs = bitwise_and(same, shift_right(same, one))
    words = union_of_lanes(bitwise_and(pairs, shift_right(pairs, one)))
    return bool(count_bits(words) >= length - 2 - 3 * edits)


@routine
def _align_site(
    matching: np.ndarray, length: int, letters: np.ndarray, shift: int, cells: np.ndarray,
    site: np.ndarray,
) -> bool:  # fmt: skip
    """The whole query against any part of `letters`, which start at `shift` in their entry."""
    column = 0
    for position in range(len(letters) + 1):
        cells[0, position] = 0
        for row in range(1, length + 1):
            value = cells[row - 1, position] - _EDIT
            if position:
                pair = _MATCH if matching[letters[position - 1]] >> (row - 1) & 1 else -_EDIT
                value = max(
                    value, cells[row, position - 1] - _EDIT, cells[row - 1, position - 1] + pair
                )
            cells[row, position] = value
        column = position if cells[length, position] >= cells[length, column] else column
    if cells[length, column] < 0:
        return False
    site[_MINUS_VALUE], row, in_run = -cells[length, column], length, False
    while row and column:
        pair = _MATCH if matching[letters[column - 1]] >> (row - 1) & 1 else -_EDIT
        if cells[row, column] == cells[row - 1, column - 1] + pair:
            site[_RUN_COUNT] += not in_run
            row, column, in_run, run = row - 1, column - 1, True, _RUNS + 3 * site[_RUN_COUNT] - 3
            site[run], site[run + 1], site[_START] = row, shift + column, shift + column
            site[run + 2] += 1
        elif cells[row, column] == cells[row - 1, column] - _EDIT:
            row, in_run = row - 1, False
        else:
            column, in_run = column - 1, False
    site[_END] = site[_RUNS + 1] + site[_RUNS + 2]
    return True


@routine
def _try_site(
    matching: np.ndarray, length: int, target: Target, start: int, cells: np.ndarray,
    site: np.ndarray,
) -> bool:  # fmt: skip
    """Whether the query lies about `start` in the target. If so, it fills in `site`."""
    edits = length * _MATCH // _EDIT
    first, end = start - edits, start + length + edits
    if not target.lap:
        first, end = max(first, 0), min(end, target.length)
    letters = target.letters[target.start + first : target.start + end]
    if not _is_near(matching, length, letters, edits):
        return False
    site[:] = 0
    matches = 0
    if first <= start and start + length <= end:
        for row in range(length):
            matches += matching[letters[start - first + row]] >> row & 1
    if matches * _MATCH >= (length - matches) * _EDIT:
        site[_MINUS_VALUE], site[_START], site[_END] = -(1 << 20), start, start + length
        site[_RUN_COUNT], site[_RUNS + 1], site[_RUNS + 2] = 1, start, length
    elif not _align_site(matching, length, letters, first, cells, site):
        return False
    lap_shift = site[_START] % target.length - site[_START]
    site[_START], site[_END] = site[_START] + lap_shift, site[_END] + lap_shift
    for run in range(site[_RUN_COUNT]):
        site[_RUNS + 3 * run + 1] += lap_shift
    return bool(not 0 < target.lap < site[_END] - site[_START])


@kernel
def _scan(
    text: Text, pieces: Pieces, patterns: _Patterns, start: int, end: int, first_entry: int,
    cells: np.ndarray, out: np.ndarray,
) -> int:  # fmt: skip
    count, owners, nucleic = 0, pieces.owners, pieces.shape.letter_bits == 2
    for entry in range(first_entry, len(text.entries.starts)):
        target = entry_target(text, entry)
        if target.start >= end:
            break
        last = min(target.start + target.length, end)
        for tile in range(max(target.start, start), last, TILE):
            starts = possible_starts(pieces, text.letters, tile) & (1 << min(last - tile, TILE)) - 1
            while starts:
                position, starts = tile + lowest_bit(starts), starts & (starts - 1)
                word = word_at(pieces.shape, text.letters, position)
                if word < 0:
                    continue
                for piece in range(item(owners.offsets, word), item(owners.offsets, word + 1)):
                    context, offset = divmod(item(owners.positions, piece), SHORT_QUERY)
                    matching = patterns.matching[context * CODE_COUNT : (context + 1) * CODE_COUNT]
                    length, first = item(patterns.lengths, context), position - offset
                    if (
                        nucleic
                        and first >= _MOST_EDITS
                        and not _has_enough_runs(matching, length, text.letters, first)
                    ):
                        continue
                    site = out[min(count, len(out) - 1)]
                    if count == len(out):  # the last row is scratch now, so ask for one more
                        count += 1
                    if _try_site(matching, length, target, first - target.start, cells, site):
                        site[CONTEXT], site[ENTRY] = context, entry
                        count += 1
    return count
