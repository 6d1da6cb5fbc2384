"""Lifting seeds from a packed segment's dictionary to those copies where they can make an anchor.

Most seeds are there by chance, and fail the test for an anchor in every copy. That test reads only
a seed's neighbourhood, so it is made once for each distinct one. Leaving out a seed that fails
changes no row, unless it would have kept a later seed on its diagonal from being tried.
"""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.search.stages.anchors import (
    BAND_REACH,
    SEGMENT_REACH,
    Filters,
    context_slice,
    extend_seed,
    is_promising,
)
from seqduck.analysis.search.stages.keys import KeySpace, key_space, seeds_of
from seqduck.analysis.search.stages.queries import Contexts, QueryBlock
from seqduck.core.aligner.profile import Costs, Target, fill_profile, profile_space
from seqduck.core.alphabets import SEPARATOR
from seqduck.core.jit import inlined, kernel, routine
from seqduck.core.parallel import map_in_order, split_by_weight
from seqduck.core.vectors import equal_bits, filled, item, load, prefetch
from seqduck.index.checksums import scrambled
from seqduck.index.kmer_index import KmerIndex
from seqduck.index.phrases import (
    WINDOW,
    Parse,
    copy_letters,
    first_phrases,
    phrase_shift,
    phrase_start,
    phrases_over,
    pieces_in_bins,
)
from seqduck.index.text import last_at_most

# A neighbourhood holds the band around any segment whose middle is this near its seed.
_OFF_CENTRE = 32
_REACH = BAND_REACH + _OFF_CENTRE
_TRIED_SLOTS, _DIAGONAL_SLOTS = 1 << 10, 1 << 16
_DIAGONAL_BITS = 34
_PIECES_PER_UNIT = 2_000_000


class _Scope(NamedTuple):
    lead: int  # letters of a window before its word
    edges: np.ndarray  # the first and end of each run of chosen phrases, after a -1
    circle_ends: np.ndarray  # in the text, after a -1
    space: KeySpace  # of the lifted seeds


class _Room(NamedTuple):
    profile: np.ndarray
    phrases: np.ndarray
    letters: np.ndarray
    tried: np.ndarray  # signatures of the neighbourhoods in which a seed has failed
    diagonals: np.ndarray  # a hash table of those with a seed that is kept
    failed: np.ndarray  # rows of (position, query place), for one context


def lift_seeds(
    keys: np.ndarray, block: QueryBlock, index: KmerIndex, filters: Filters, threads: int
) -> list[np.ndarray]:
    """From sorted seeds in the dictionary, those in the selection, in parts of whole contexts."""
    selection, segment, parse = index.selection, index.segment, index.segment.parse
    entries, space = segment.entries, key_space(block, selection.indexed.text_length)
    contexts, positions, places = seeds_of(keys, key_space(block, len(parse.dictionary)))
    seeds = np.column_stack([contexts, positions - index.lead, places])
    segment.verify_pieces(seeds[:, 1])
    pieces = pieces_in_bins(parse, seeds[:, 1])
    ends = entries.starts[selection.circles] + entries.lengths[selection.circles]
    edges = [0] if selection.is_all else first_phrases(parse, selection.spans.ravel())
    scope = _Scope(index.lead, np.append(-1, edges), np.append(-1, ends), space)
    weights = np.bincount(contexts, pieces)

    def work(unit: tuple[int, int]) -> np.ndarray:
        own = slice(*np.searchsorted(contexts, unit))
        room = _Room(
            profile_space(block.costs, int(block.entries.lengths[slice(*unit)].max())),
            np.empty(pieces[own].max(initial=0), np.int64),
            np.empty(2 * _REACH + WINDOW, np.uint8),
            np.zeros(_TRIED_SLOTS, np.int64),
            np.full(_DIAGONAL_SLOTS, -1, np.int64),
            np.empty((int(weights[slice(*unit)].max()), 2), np.int64),
        )
        out = np.empty(pieces[own].sum(), np.int64)  # pages that are never written cost nothing
        count = _lift(seeds[own], block.contexts, block.costs, filters, parse, scope, room, out)
        lifted = out[:count]
        lifted.sort()
        if index.stride > 1 or len(ends):
            return lifted[selection.holds(seeds_of(lifted, space)[1], index.stride)]
        return lifted.copy()

    units = split_by_weight(weights, min(_PIECES_PER_UNIT, weights.sum() / threads))
    return list(map_in_order(work, units, threads)) or [keys]


@inlined
def _neighbourhood(parse: Parse, phrase: int, position: int, salt: int) -> tuple[int, int]:
    """(The first of its phrases, a signature of them all.) `phrase` holds the seed's window."""
    start, total = max(position - _REACH, 0), item(parse.phrases, len(parse.phrases) - 1)
    while phrase_start(parse, phrase) > start:
        phrase -= 1
    first, signature = (
        phrase,
        scrambled(salt << _DIAGONAL_BITS ^ position - phrase_shift(parse, phrase)),
    )
    while phrase_start(parse, phrase + 1) < min(position + _REACH - WINDOW + 1, total):
        phrase += 1
        offset = phrase_start(parse, phrase) - position
        signature = scrambled(
            signature + (offset << _DIAGONAL_BITS) + position - phrase_shift(parse, phrase)
        )
    return first, signature


@routine
def _may_anchor(
    parse: Parse, phrase: int, position: int, query: int, rows: np.ndarray, costs: Costs,
    filters: Filters, context: int, room: _Room,
) -> bool:  # fmt: skip
    """False only if the seed at this position of the text makes no anchor."""
    start, letters = max(position - _REACH, 0), room.letters
    size = min(position + _REACH, item(parse.phrases, len(parse.phrases) - 1)) - start
    copy_letters(parse, phrase, start, start + size, letters, 0)
    separators, first, end = 0, 0, size
    for offset in range(0, size, WINDOW):
        separators |= equal_bits(load(letters, offset, WINDOW), filled(letters, SEPARATOR, WINDOW))
    if separators:
        first = end = position - start
        while first > 0 and item(letters, first - 1) != SEPARATOR:
            first -= 1
        while end < size and item(letters, end) != SEPARATOR:
            end += 1
    target, diagonal = Target(letters, first, end - first, 0), position - start - first - query
    segment = extend_seed(costs, rows, target, query, diagonal, filters.drop)
    return abs(segment.middle - query) > _OFF_CENTRE or is_promising(
        costs, room.profile, len(rows), target, segment, diagonal, filters, context
    )


@inlined
def _diagonal_tag(context: int, diagonal: int) -> tuple[int, int, int]:
    """(Its slot, its tag, the tag for a slot that several diagonals of the context share)."""
    mask = (1 << _DIAGONAL_BITS) - 1
    tag = context << _DIAGONAL_BITS | diagonal & mask
    return scrambled(tag) & _DIAGONAL_SLOTS - 1, tag, context << _DIAGONAL_BITS | mask


@kernel
def _lift(
    seeds: np.ndarray, contexts: Contexts, costs: Costs, filters: Filters, parse: Parse,
    scope: _Scope, room: _Room, out: np.ndarray,
) -> int:  # fmt: skip
    """`seeds` are rows of (context, window of the dictionary, query place). Writes keys."""
    count, number = 0, 0
    while number < len(seeds):
        context, failures = seeds[number, 0], 0
        rows = contexts.rows[context_slice(contexts, context)]
        base = contexts.starts[context] * scope.space.target_letters
        fill_profile(costs, rows, room.profile)
        while number < len(seeds) and seeds[number, 0] == context:
            window, query = seeds[number, 1], seeds[number, 2]
            copies, passes, number = 0, False, number + 1
            for copy in range(phrases_over(parse, window, room.phrases)):
                phrase = item(room.phrases, copy)
                if last_at_most(scope.edges, phrase) % 2:
                    room.phrases[copies], copies = phrase, copies + 1
                    prefetch(parse.phrases, 2 * phrase - 4)
                    prefetch(parse.phrases, 2 * phrase + 4)
            for copy in range(copies):
                phrase = item(room.phrases, copy)
                position = window + scope.lead + phrase_shift(parse, phrase)
                if not passes:  # once one copy has passed, trying the others would gain little
                    phrase, signature = _neighbourhood(parse, phrase, position, number)
                    if item(room.tried, signature & _TRIED_SLOTS - 1) != signature:
                        room.tried[signature & _TRIED_SLOTS - 1] = signature
                        passes = _may_anchor(
                            parse, phrase, position, query, rows, costs, filters, context, room
                        )
                # A diagonal goes on over a circle's origin, where its number changes.
                circle = last_at_most(scope.circle_ends, position + SEGMENT_REACH)
                if passes or item(scope.circle_ends, circle) > position:
                    slot, tag, shared = _diagonal_tag(context, position - query)
                    held = item(room.diagonals, slot)
                    is_taken = held >> _DIAGONAL_BITS == context and held != tag
                    room.diagonals[slot] = shared if is_taken else tag
                    out[count], count = base + position * len(rows) + query, count + 1
                else:
                    room.failed[failures, 0], room.failed[failures, 1] = position, query
                    failures += 1
        for failure in range(failures):
            position, query = room.failed[failure, 0], room.failed[failure, 1]
            slot, tag, shared = _diagonal_tag(context, position - query)
            if item(room.diagonals, slot) == tag or item(room.diagonals, slot) == shared:
                out[count], count = base + position * len(rows) + query, count + 1
    return count
