"""The two passes over a text that find probes. Neither can miss one.

`sweep` tests each probe at every position, 32 positions at a time. `look_up` rolls a window along
the text and looks it up among many probes at once: cut a window into p pieces, and k mismatches
leave p - k of them whole, so one pass for each choice of p - k pieces meets every occurrence.
"""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.find.patterns import STRICT, Patterns
from seqduck.analysis.find.verify import Job, Probes, add_sites
from seqduck.core.alphabets import CODE_COUNT
from seqduck.core.jit import kernel
from seqduck.core.vectors import (
    add,
    count_bits,
    filled,
    greater_bits,
    item,
    load,
    look_up_32,
    lowest_bit,
    prefetch,
)
from seqduck.index.kmers import KmerShard, bucket_of
from seqduck.index.layout import MARGIN, PADDING

_LANES = PADDING
# A probe that starts within a circle must end within its margin.
LONGEST_PROBE = MARGIN - _LANES
# Positions that every probe reads in turn, while they are in the cache.
_STRETCH = 1 << 16
# Positions that pass the filter are gathered, so that their buckets can be fetched ahead.
GATHERED, _WORD = 512, 64
# A window and its sign fit one integer.
WINDOW_BITS = 62


class SweepSpace(NamedTuple):
    misses: np.ndarray  # int8: for each tested position of a probe, the cost of each code
    offsets: np.ndarray

    @classmethod
    def make(cls) -> "SweepSpace":
        return cls(np.empty(LONGEST_PROBE * CODE_COUNT, np.int8), np.empty(LONGEST_PROBE, np.int64))


@kernel
def sweep(
    patterns: Patterns, probes: Probes, job: Job, free: int, space: SweepSpace, out: np.ndarray
) -> int:
    """A position whose set holds all of `free` says little, and is left to `add_sites`."""
    letters, count = job.text.letters, 0
    limit = filled(space.misses, probes.allowed + 1, _LANES)
    for start in range(job.start, job.end, _STRETCH):
        for probe in range(len(probes.contexts)):
            context, offset = probes.contexts[probe], probes.offsets[probe]
            tested = 0
            for place in range(probes.lengths[probe]):
                members = patterns.sets[patterns.starts[context] + offset + place]
                if members & free != free:
                    miss = probes.allowed + 1 if members & STRICT else 1
                    for code in range(CODE_COUNT):
                        space.misses[tested * CODE_COUNT + code] = miss * (~members >> code & 1)
                    space.offsets[tested] = place
                    tested += 1
            end = min(start + _STRETCH, job.end, len(letters) - probes.lengths[probe] - _LANES)
            for block in range(start, end, _LANES):
                total, alive = filled(space.misses, 0, _LANES), (1 << _LANES) - 1
                for step in range(tested):
                    codes = load(letters, block + item(space.offsets, step), _LANES)
                    total = add(total, look_up_32(space.misses, step * CODE_COUNT, codes))
                    alive = greater_bits(limit, total)
                    # Asked rarely, so that the answer is nearly always the same.
                    if step & 3 == 3 and not alive:
                        break
                alive &= (1 << min(end - block, _LANES)) - 1
                while alive:
                    position = block + lowest_bit(alive)
                    count = add_sites(patterns, job, context, offset, position, out, count)
                    alive &= alive - 1
            if count > job.most:
                return count
    return count


@kernel
def plain_windows(
    patterns: Patterns, probes: Probes, bits: int, offsets: np.ndarray, lengths: np.ndarray,
    packed: np.ndarray,
) -> None:  # fmt: skip
    """Each probe's longest unambiguous run, cut to a window and packed with its start lowest."""
    for probe in range(len(probes.contexts)):
        start, first = patterns.starts[probes.contexts[probe]], probes.offsets[probe]
        run = best = best_end = 0
        for place in range(first, first + probes.lengths[probe]):
            run = run + 1 if count_bits(item(patterns.sets, start + place) & ~STRICT) == 1 else 0
            if best < run <= WINDOW_BITS // bits:
                best, best_end = run, place + 1
        offsets[probe], lengths[probe], packed[probe] = best_end - best, best, 0
        for place in range(best):
            code = lowest_bit(item(patterns.sets, start + best_end - best + place))
            packed[probe] |= (code & (1 << bits) - 1) << bits * place


class Windows(NamedTuple):
    """Probes' windows, by the pieces of them that one pass wants whole."""

    buckets: KmerShard  # its positions are numbers of probes
    packed: np.ndarray  # in the buckets' order
    filter: np.ndarray  # a bit for each finer bucket, set if it has a window
    filter_shift: int
    masks: np.ndarray  # of the earlier passes, and last of this one
    bits: int  # per base or residue; codes that share their low bits pass as equal here
    letters: int


@kernel
def look_up(
    patterns: Patterns, probes: Probes, job: Job, windows: Windows, gathered: np.ndarray,
    out: np.ndarray,
) -> int:  # fmt: skip
    letters = job.text.letters
    buckets = windows.buckets
    bits = windows.bits
    mask = windows.masks[-1]
    lowest = ((1 << bits * windows.letters) - 1) // ((1 << bits) - 1)  # bit of each position
    top, packed, count = bits * (windows.letters - 1), 0, 0
    end = min(job.end + windows.letters - 1, len(letters))
    for block in range(job.start, end, GATHERED):
        found, stop = 0, min(block + GATHERED, end)
        for group in range(block, stop, _WORD):
            # No store waits on the filter, so the processor can have many of its reads in flight.
            passed = 0
            for step in range(min(_WORD, stop - group)):
                packed = packed >> bits | (item(letters, group + step) & (1 << bits) - 1) << top
                gathered[step, 2], bit = packed, bucket_of(packed & mask, windows.filter_shift)
                passed |= (item(windows.filter, bit >> 3) >> (bit & 7) & 1) << step
            while passed:
                step = lowest_bit(passed)
                gathered[found, 0] = gathered[step, 2]
                gathered[found, 1] = group + step - windows.letters + 1
                found, passed = found + 1, passed & passed - 1
        for number in range(found):
            gathered[number, 2] = bucket_of(gathered[number, 0] & mask, buckets.hash_shift)
            prefetch(buckets.offsets, gathered[number, 2])
        for number in range(found):
            prefetch(windows.packed, item(buckets.offsets, gathered[number, 2]))
        for number in range(found):
            position, bucket = gathered[number, 1], gathered[number, 2]
            for slot in range(item(buckets.offsets, bucket), item(buckets.offsets, bucket + 1)):
                difference = gathered[number, 0] ^ item(windows.packed, slot)
                folded = difference | difference >> 1
                folded |= folded >> bits - 2
                if count_bits(folded & lowest) > probes.allowed or position < job.start:
                    continue
                first = 0  # the first pass that meets this occurrence reports it
                while first < len(windows.masks) and difference & item(windows.masks, first):
                    first += 1
                if first == len(windows.masks) - 1:
                    probe = item(buckets.positions, slot)
                    context, offset = probes.contexts[probe], probes.offsets[probe]
                    count = add_sites(patterns, job, context, offset, position, out, count)
        if count > job.most:
            break
    return count
