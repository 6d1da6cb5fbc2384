"""The vector scan: a position in each byte lane, and a byte shuffle for each term of a motif.

A term is a pair of bases or one residue. Its losses are scaled to bytes and rounded down, and only
the most telling terms are summed, so the sum never exceeds the site's scaled loss.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seqduck.analysis.motifs.scan.batch import (
    Batch,
    Hits,
    Sought,
    gathered,
    record,
    share_within,
    site_key,
)
from seqduck.analysis.motifs.scorer import NEVER, site_loss
from seqduck.core.alphabets import CODE_COUNT
from seqduck.core.jit import inlined, kernel
from seqduck.core.sequences import offsets_of
from seqduck.core.vectors import (
    BYTE_LANES,
    add,
    filled,
    greater_bits,
    item,
    load,
    look_up_16,
    look_up_32,
    lowest_bit,
    minimum,
)
from seqduck.formats.motifs.numbers import MOST_WIDTH

_FULL = 127  # where sums of bytes saturate
_STEP = 4 * BYTE_LANES  # four vectors share the loading of each term
# One more term costs as much as scoring this share of all places exactly.
_TERM_COST = 2e-4


class Spans(NamedTuple):
    """Ranges of the text that sites may start in, each within one sequence."""

    firsts: np.ndarray
    ends: np.ndarray
    lengths: np.ndarray  # of their sequences: no site is longer, even on a circle


class Terms(NamedTuple):
    motifs: np.ndarray  # their numbers in the batch
    scales: np.ndarray  # the loss that one unit of a byte stands for
    bounds: np.ndarray  # the terms of motif m and strand s start at bounds[2 * m + s]
    places: np.ndarray  # each term's position in the site, on the + strand
    tables: np.ndarray  # int8, CODE_COUNT for each term
    letters: int


def terms_of(batch: Sequence[Sought], numbers: Sequence[int], every_term: bool) -> Terms:
    scales = [batch[number].limit // _FULL + 1 for number in numbers]
    places, tables = [], []
    for number, scale in zip(numbers, scales, strict=True):
        losses, limit = batch[number].scorer.least_losses, batch[number].limit // scale
        width, letters = losses.shape
        starts, strands = np.arange(width), [losses, losses[:0]]
        if letters == 4:
            starts, strands = _pairs(losses)
        strands = [np.minimum(each // scale, _FULL) for each in strands]
        order = np.argsort(-strands[0].mean(axis=1), kind="stable")
        if not every_term:
            costs = share_within(strands[0][order], limit) + _TERM_COST * np.arange(len(order))
            order = order[: costs.argmin() + 1]
        mirrored = np.maximum(width - 2 - starts, 0)
        for own, table in zip((starts, mirrored), strands, strict=True):
            chosen = order if len(table) else order[:0]
            places.append(own[chosen])
            tables.append(np.zeros((len(chosen), CODE_COUNT), np.int8))
            tables[-1][:, : table.shape[1]] = table[chosen]
    bounds = offsets_of([len(each) for each in places])
    return Terms(
        np.array(numbers, np.int64),
        np.array(scales, np.int64),
        bounds,
        np.concatenate(places),
        np.concatenate(tables).ravel(),
        batch[0].scorer.letters,
    )


def _pairs(losses: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """Where pairs of bases start, and their [pairs, 16] losses on each strand."""
    width = len(losses)
    if width == 1:
        return np.zeros(1, np.int64), [np.repeat(each, 4, 1) for each in (losses, losses[:, ::-1])]
    starts = np.minimum(np.arange(0, width, 2), width - 2)
    firsts = losses[starts]
    if width % 2:
        firsts[-1] = 0  # the pair before has counted this position
    plus = firsts[:, :, None] + losses[starts + 1][:, None, :]
    minus = plus[:, ::-1, ::-1].transpose(0, 2, 1)
    return starts, [plus.reshape(-1, 16), minus.reshape(-1, 16)]


def scan_spans(
    text: np.ndarray, spans: Spans, batch: Batch, terms: Terms, best_only: bool, room: int
) -> Hits:
    """The sites in these spans or, with `best_only`, each motif's best in each span."""
    origin, end = int(spans.firsts[0]), int(spans.ends[-1]) + MOST_WIDTH
    codes = np.full(end - origin + _STEP + 1, CODE_COUNT - 1, np.uint8)
    codes[: len(text[origin:end])] = text[origin:end]
    words = codes
    if terms.letters == 4:
        bases = codes & 3
        words = bases[:-1] * 4 + bases[1:]
    arguments = (codes, words, origin, spans, batch, terms, best_only)
    return gathered(lambda found: _scan(*arguments, found), room)


@inlined
def _term(terms: Terms, term: int, words: np.ndarray, place: int) -> object:
    if terms.letters == 4:
        return look_up_16(terms.tables, term * CODE_COUNT, load(words, place, BYTE_LANES))
    return look_up_32(terms.tables, term * CODE_COUNT, load(words, place, BYTE_LANES))


@kernel
def _scan(
    codes: np.ndarray,
    words: np.ndarray,
    origin: int,
    spans: Spans,
    batch: Batch,
    terms: Terms,
    best_only: bool,
    found: Hits,
) -> int:
    """`codes` and `words` (what terms look up) are the text from `origin` on."""
    count, nothing = 0, filled(words, 0, BYTE_LANES)
    known = filled(words, terms.letters, BYTE_LANES)
    for number in range(len(terms.motifs)):
        motif, scale = terms.motifs[number], terms.scales[number]
        shape = (batch.rows[motif], batch.widths[motif], batch.contexts[motif])
        for span in range(len(spans.firsts)):
            if spans.lengths[span] < shape[1]:
                continue
            limit, best, end = batch.limits[motif], -1, spans.ends[span] - origin
            bar = filled(words, limit // scale + 1, BYTE_LANES)
            for minus in range(batch.strands):
                first, last = terms.bounds[2 * number + minus], terms.bounds[2 * number + minus + 1]
                for start in range(spans.firsts[span] - origin, end, _STEP):
                    one = two = three = four = nothing
                    for term in range(first, last):
                        place = start + item(terms.places, term)
                        one = add(one, _term(terms, term, words, place))
                        two = add(two, _term(terms, term, words, place + BYTE_LANES))
                        three = add(three, _term(terms, term, words, place + 2 * BYTE_LANES))
                        four = add(four, _term(terms, term, words, place + 3 * BYTE_LANES))
                    if not greater_bits(bar, minimum(minimum(one, two), minimum(three, four))):
                        continue
                    for place in range(start, min(start + _STEP, end), BYTE_LANES):
                        lanes = greater_bits(bar, one)
                        lanes &= greater_bits(known, load(codes, place, BYTE_LANES))
                        one, two, three = two, three, four
                        while lanes and place + lowest_bit(lanes) < end:
                            position = place + lowest_bit(lanes)
                            lanes &= lanes - 1
                            loss = site_loss(codes, position, minus, batch.losses, shape, limit)
                            key = site_key(motif, origin + position, minus)
                            if loss == NEVER:
                                continue
                            if not best_only:
                                count = record(found, count, key, loss)
                            elif best < 0 or loss < limit or key < best:
                                best, limit = key, loss
                                bar = filled(words, limit // scale + 1, BYTE_LANES)
            if best >= 0:
                count = record(found, count, best, limit)
    return count


@kernel
def count_places(
    text: np.ndarray, spans: Spans, letters: int, widths: np.ndarray, counts: np.ndarray
) -> None:
    """Add the places that a site of each width can start at: those with no unknown letter."""
    last_known = filled(text, letters - 1, BYTE_LANES)
    for span in range(len(spans.firsts)):
        first, end = spans.firsts[span], spans.ends[span]
        while first < end:
            stop = first
            while stop < end + MOST_WIDTH:
                unknown = greater_bits(load(text, stop, BYTE_LANES), last_known)
                stop += min(lowest_bit(unknown), BYTE_LANES)
                if unknown:
                    break
            if stop > first:
                for number in range(len(widths)):
                    if widths[number] <= spans.lengths[span]:
                        counts[number] += max(min(stop - widths[number] + 1, end) - first, 0)
            first = stop + 1
