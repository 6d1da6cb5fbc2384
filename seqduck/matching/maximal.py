"""Maximal exact matches: each position of the other texts is looked up in a suffix array.

A table of prefixes narrows the search to a few suffixes. The neighbours that share enough letters
are read off the LCP array, and those that differ in the letter before are where matches start.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from seqduck.core.aligner.profile import Target
from seqduck.core.alphabets import CODE_COUNT, DNA_UNKNOWN, PROTEIN_UNKNOWN, SEPARATOR
from seqduck.core.jit import inlined, kernel, routine
from seqduck.core.parallel import map_in_order, with_room
from seqduck.core.report import progress
from seqduck.core.vectors import equal_bits, filled, item, load, lowest_bit, prefetch
from seqduck.index.files import release
from seqduck.index.layout import PADDING, frozen, read_only
from seqduck.index.suffixes import DEPTH, SuffixShard, letter_ranks, read_shards
from seqduck.index.text import Text, entry_target
from seqduck.inputs.texts import Texts, entry_at
from seqduck.matching.pairs import Pairs, TooMany

_LANES = PADDING
_MOST_PREFIX_BITS = 24
_UNIT_LETTERS = 1 << 19
# Positions whose suffixes are fetched ahead together.
_GATHERED = 128
# So few suffixes of one prefix are tried in turn, before any search.
_FEW = 12
_ENDLESS = 1 << 60
_TURNED = np.array([3, 2, 1, 0, *range(DNA_UNKNOWN, CODE_COUNT)], np.uint8)


class _Lookup(NamedTuple):
    """A shard whose suffixes with prefix p are those from `firsts[p]` to `firsts[p + 1]`."""

    text: Text
    shard: SuffixShard
    firsts: np.ndarray
    bits: int  # for each letter of a prefix
    prefix: int
    ranks: np.ndarray
    unknown: int


def unknown_code(nucleic: bool) -> int:
    return DNA_UNKNOWN if nucleic else PROTEIN_UNKNOWN


@inlined
def _shared(one: np.ndarray, place: int, two: np.ndarray, other_place: int, unknown: int) -> int:
    """How many of the next _LANES letters match."""
    letters = load(one, place, _LANES)
    stops = equal_bits(letters, filled(one, unknown, _LANES))
    stops |= equal_bits(letters, filled(one, SEPARATOR, _LANES))
    return lowest_bit(~equal_bits(letters, load(two, other_place, _LANES)) | stops)


@inlined
def match_length(one: Target, place: int, two: Target, other: int, limit: int, unknown: int) -> int:
    """The letters that match from these places on, round circles, up to `limit`."""
    total, step = 0, _LANES
    while step == _LANES and total < limit:
        if one.lap and place >= one.length:
            place %= one.length
        if two.lap and other >= two.length:
            other %= two.length
        step = _shared(one.letters, one.start + place, two.letters, two.start + other, unknown)
        total, place, other = total + step, place + step, other + step
    return min(total, limit)


@kernel
def _count_prefixes(lookup: _Lookup) -> None:
    """A suffix that ends early counts as if it went on with the first letter, as it sorts."""
    letters, shard, firsts = lookup.text.letters, lookup.shard, lookup.firsts
    prefix = 0
    for number in range(len(shard.suffixes)):
        ahead = item(shard.suffixes, min(number + 16, len(shard.suffixes) - 1))
        prefetch(letters, shard.start + ahead)
        if item(shard.lcp, number) < lookup.prefix:
            position, prefix, going = shard.start + item(shard.suffixes, number), 0, 1
            for offset in range(lookup.prefix):
                code = item(letters, position + offset)
                going &= code != lookup.unknown and code != SEPARATOR
                prefix = prefix << lookup.bits | code * going
        firsts[prefix + 1] += 1
    for prefix in range(1, len(firsts)):
        firsts[prefix] += firsts[prefix - 1]


@inlined
def _starts_here(lookup: _Lookup, suffix: int, query: Text, position: int) -> bool:
    before = item(query.letters, position - 1)
    return bool(item(lookup.text.letters, suffix - 1) != before or not item(lookup.ranks, before))


@routine
def _neighbours(
    lookup: _Lookup, query: Text, position: int, low: int, high: int, least: int, best_only: bool
) -> tuple[int, int]:
    """The suffixes from `low` to `high` that share `least` letters with the query, to DEPTH.

    `best_only` keeps those that share the most, and just two if that is less than DEPTH.
    """
    letters, shard, best, nearest = lookup.text.letters, lookup.shard, 0, low
    while low < high:
        middle = (low + high) // 2
        suffix, shared, step = shard.start + item(shard.suffixes, middle), 0, _LANES
        while step == _LANES and shared < DEPTH:
            step = _shared(
                letters, suffix + shared, query.letters, position + shared, lookup.unknown
            )
            shared += step
        if shared > best:
            best, nearest = min(shared, DEPTH), middle
        if shared >= DEPTH:
            break
        rank = item(lookup.ranks, item(query.letters, position + shared))
        if item(lookup.ranks, item(letters, suffix + shared)) < rank:
            low = middle + 1
        else:
            high = middle
    if best < min(least, DEPTH):
        return 0, 0
    needed = best if best_only else min(least, DEPTH)
    most = 2 if best_only and best < DEPTH else len(shard.lcp)
    low, high = nearest, nearest + 1
    while high - low < most and item(shard.lcp, low) >= needed:
        low -= 1
    while high - low < most and high < len(shard.lcp) and item(shard.lcp, high) >= needed:
        high += 1
    return low, high


@routine
def _add_matches(
    lookup: _Lookup, query: Text, entry: int, position: int, low: int, high: int, least: int,
    out: np.ndarray, count: int,
) -> int:  # fmt: skip
    """Append (entry, place, query entry, place, length). They are counted even if `out` is full.

    Two circles may match all the way round, and then the match is taken at the query's origin.
    """
    source = entry_target(query, entry)
    for number in range(low, high):
        suffix = lookup.shard.start + item(lookup.shard.suffixes, number)
        starts = _starts_here(lookup, suffix, query, position)
        if starts or position == source.start:
            own = entry_at(lookup.text, suffix)
            target = entry_target(lookup.text, own)
            # By the theorem of Fine and Wilf, circles that match this far match for ever.
            limit = target.lap + source.lap if target.lap and source.lap else _ENDLESS
            place, other = suffix - target.start, position - source.start
            length = match_length(target, place, source, other, limit, lookup.unknown)
            if length == limit or (starts and length >= least):
                if count < len(out):
                    row = out[count]
                    row[0], row[1], row[2], row[3], row[4] = own, place, entry, other, length
                count += 1
    return count


@kernel
def _search(
    lookup: _Lookup, query: Text, start: int, end: int, least: int, best_only: bool, most: int,
    gathered: np.ndarray, out: np.ndarray,
) -> int:  # fmt: skip
    letters, shard, firsts, count = lookup.text.letters, lookup.shard, lookup.firsts, 0
    for entry in range(entry_at(query, start), entry_at(query, end - 1) + 1):
        source = entry_target(query, entry)
        stop = min(source.start + source.length, end) + lookup.prefix - 1
        prefix = known = 0
        for block in range(max(source.start, start), stop, _GATHERED):
            found = 0
            for position in range(block, min(block + _GATHERED, stop)):
                code = item(query.letters, position)
                known = known + 1 if item(lookup.ranks, code) else 0
                prefix = (prefix << lookup.bits | code & (1 << lookup.bits) - 1) & len(firsts) - 2
                gathered[found, 0], gathered[found, 1] = position - lookup.prefix + 1, prefix
                prefetch(firsts, prefix)
                found += known >= lookup.prefix
            for number in range(found):
                prefetch(shard.suffixes, item(firsts, gathered[number, 1]))
            for number in range(found):
                low, high = item(firsts, gathered[number, 1]), item(firsts, gathered[number, 1] + 1)
                for slot in range(low, min(high, low + _FEW)):
                    prefetch(letters, shard.start + item(shard.suffixes, slot))
            for number in range(found):
                position = gathered[number, 0]
                low, high = item(firsts, gathered[number, 1]), item(firsts, gathered[number, 1] + 1)
                worthy = high - low > _FEW or position == source.start
                for slot in range(low, min(high, low + _FEW)):
                    suffix = shard.start + item(shard.suffixes, slot)
                    if _shared(letters, suffix, query.letters, position, lookup.unknown) >= min(
                        least, _LANES
                    ):
                        worthy |= _starts_here(lookup, suffix, query, position)
                if worthy:
                    low, high = _neighbours(lookup, query, position, low, high, least, best_only)
                    count = _add_matches(
                        lookup, query, entry, position, low, high, least, out, count
                    )
            if count > most:
                return count
    return count


def _lookup(text: Text, shard: SuffixShard, nucleic: bool, least: int) -> _Lookup:
    bits = 2 if nucleic else 5
    prefix = max(
        min(least, min(len(shard.suffixes).bit_length() + 1, _MOST_PREFIX_BITS) // bits), 1
    )
    firsts = np.zeros((1 << bits * prefix) + 1, np.int32)
    ranks, unknown = letter_ranks(nucleic), unknown_code(nucleic)
    lookup = _Lookup(text, shard, firsts, bits, prefix, ranks, unknown)
    _count_prefixes(lookup)
    return lookup


def _other_strand(text: Text) -> Text:
    """The text read backwards and complemented, so that its entries are in reverse order."""
    entries, total = text.entries, len(text.letters)
    letters = np.full(total + PADDING, SEPARATOR, np.uint8)
    table = np.resize(_TURNED, 256).tobytes()
    letters[:total] = np.frombuffer(text.letters.tobytes().translate(table), np.uint8)[::-1]
    entries = entries._replace(starts=total - entries.starts - entries.lengths)
    turned = type(entries)(*(field[::-1].copy() for field in entries))
    return Text(read_only(letters), frozen(turned))


def maximal_matches(
    one: Texts,
    other: Texts,
    least: int,
    strands: tuple[bool, ...],
    most: int,
    threads: int,
    *,
    best_only: bool = False,
    keep: Callable[[Pairs], Pairs] = lambda pairs: pairs,
) -> Pairs:
    """Those of `least` letters or more. `strands` has the values of `minus` that are wanted.

    On a circle a match may be longer than a lap. `best_only` may leave out a match whose stretch
    of `other` lies within that of one that is given. `keep` filters the matches as they are found.
    """
    room = 2 * most + _UNIT_LETTERS

    def units() -> Iterator[Callable[[], Pairs]]:
        for part, first in one:
            for shard in read_shards(part.suffixes()):
                lookup = _lookup(part.text, shard, one.nucleic, least)
                for second, other_first in other:
                    for minus in strands:
                        query = _other_strand(second.text) if minus else second.text
                        for start in range(0, len(query.letters), _UNIT_LETTERS):
                            yield partial(work, lookup, first, query, other_first, minus, start)
                    release(second.text.letters)

    def work(
        lookup: _Lookup, first: int, query: Text, other_first: int, minus: bool, start: int
    ) -> Pairs:
        end = min(start + _UNIT_LETTERS, len(query.letters))
        gathered = np.empty((_GATHERED, 2), np.int64)

        def fill(out: np.ndarray) -> int:
            count = _search(lookup, query, start, end, least, best_only, room, gathered, out)
            if count > room:
                raise TooMany
            return count

        entries, places, others, other_places, lengths = with_room(fill, 1 << 16, 5).T.copy()
        if minus:
            sizes = query.entries.lengths[others]
            others = len(query.entries.starts) - 1 - others
            other_places = (sizes - other_places - lengths) % sizes
        advance(end - start)
        strand = np.full(len(lengths), minus)
        return keep(
            Pairs(entries + first, places, others + other_first, other_places, lengths, strand)
        )

    shards = sum(part.suffixes().facts["shards"] for part in one.parts)
    letters = sum(part.text_length for part in other.parts)
    found, count = [], 0
    with progress("matching", shards * letters * len(strands)) as advance:
        for pairs in map_in_order(lambda unit: unit(), units(), threads):
            found.append(pairs)
            if (count := count + len(pairs.lengths)) > most:
                raise TooMany
    return Pairs.joined(found)
