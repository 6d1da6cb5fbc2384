"""Collinear blocks: chains of unique matches that keep their order and strand in both genomes."""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.repeats.identity import Tally, tally_alignment
from seqduck.core.jit import kernel
from seqduck.core.parallel import map_in_order
from seqduck.core.report import progress
from seqduck.inputs.texts import Texts
from seqduck.matching.chains import NO_ANCHOR, NO_LIMIT, Anchors, Rules, claim_chain, link_anchors
from seqduck.matching.pairs import Pairs

# Anchors before an anchor that are tried as its predecessor.
_LOOK_BACK = 1000
# A step of this many diagonals costs as much as one anchored letter gains.
_SHIFT_PER_POINT = 100


class Blocks(NamedTuple):
    spans: Pairs
    other_lengths: np.ndarray
    anchors: np.ndarray
    aligned: np.ndarray
    identity: np.ndarray


@kernel
def _link(anchors: Anchors, rules: Rules, scores: np.ndarray, before: np.ndarray) -> None:
    link_anchors(anchors, len(scores), rules, scores, before)


@kernel
def _claim(order: np.ndarray, before: np.ndarray, owners: np.ndarray) -> None:
    for last in order:
        claim_chain(last, before, owners)


def _chains(anchors: Anchors, max_gap: int) -> list[np.ndarray]:
    scores, before, labels = np.full((3, len(anchors.lengths)), NO_ANCHOR)
    _link(
        anchors, Rules(_LOOK_BACK, max_gap, max_gap, NO_LIMIT, 0, _SHIFT_PER_POINT), scores, before
    )
    _claim(np.argsort(-scores, kind="stable"), before, labels)
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def _steps(places: np.ndarray, laps: np.ndarray) -> np.ndarray:
    return np.where(laps, places % np.maximum(laps, 1), places)


def _joined_over_origins(
    chains: list[np.ndarray], anchors: Anchors, laps: np.ndarray, max_gap: int
) -> list[np.ndarray]:
    """Join each chain that stops at an origin to the heaviest that goes on from there.

    `laps` has a row for each side, with each anchor's.
    """
    starts, lengths = np.array([anchors.queries, anchors.targets]), anchors.lengths
    heads, tails = (np.array([chain[end] for chain in chains]) for end in (0, -1))
    weights = np.array([lengths[chain].sum() for chain in chains])
    stops = (laps > 0) & (starts + lengths + max_gap >= laps)
    free = np.ones(len(chains), bool)
    for number in sorted(np.flatnonzero(stops[:, tails].any(axis=0)), key=lambda n: -weights[n]):
        while free[number] and stops[:, tail := chains[number][-1]].any():
            lap, apart = laps[:, [tail]], starts[:, heads] - starts[:, [tail]]
            steps = _steps(apart, lap)
            fits = free & (anchors.groups[heads] == anchors.groups[tail]) & (apart < 0).any(axis=0)
            overlap = np.minimum(lengths[tail], lengths[heads])
            gaps = steps - lengths[tail]
            fits &= ((gaps <= max_gap) & (gaps > -overlap)).all(axis=0)
            # A chain that would run into its own start has come full circle.
            spans = _steps(starts[:, [tail]] - starts[:, [heads[number]]], lap) + steps
            spans = spans + _steps(starts[:, tails] - starts[:, heads], lap)
            fits &= ((lap == 0) | (spans < lap)).all(axis=0)
            fits[number] = False
            if not fits.any():
                break
            following = int(np.argmax(weights * fits))
            chains[number] = np.append(chains[number], chains[following])
            tails[number], free[following] = tails[following], False
            weights[number] += weights[following]
    return [_opened(chains[n], starts, lengths, laps, max_gap) for n in np.flatnonzero(free)]


def _opened(
    chain: np.ndarray, starts: np.ndarray, lengths: np.ndarray, laps: np.ndarray, max_gap: int
) -> np.ndarray:
    """A chain that goes round both circles starts after its widest gap, not at an origin."""
    if len(chain) == 1 or not laps[:, chain[0]].all():
        return chain
    gaps = (starts[:, np.roll(chain, -1)] - starts[:, chain]) % laps[:, chain] - lengths[chain]
    widest = gaps.max(axis=0)
    return chain if widest[-1] > max_gap else np.roll(chain, -1 - int(widest.argmax()))


class _Claims:
    """The letters of one side that a block has aligned."""

    def __init__(self, texts: Texts) -> None:
        self._offsets, self._taken = texts.offsets, np.zeros(texts.letter_count, bool)

    def _parts(self, entry: int, place: int, marks: np.ndarray) -> list[tuple[np.ndarray, ...]]:
        """Claims beside marks, before a circle's origin and after it."""
        own = self._taken[self._offsets[entry] : self._offsets[entry + 1]]
        before, after = np.split(marks, [len(own) - place])
        return [(own[place : place + len(before)], before), (own[: len(after)], after)]

    def taken(self, entry: int, place: int, marks: np.ndarray) -> int:
        return sum(int((own & new).sum()) for own, new in self._parts(entry, place, marks))

    def take(self, entry: int, place: int, marks: np.ndarray) -> None:
        for own, new in self._parts(entry, place, marks):
            own |= new


def collinear_blocks(
    pairs: Pairs, one: Texts, other: Texts, max_gap: int, least_anchored: int, threads: int
) -> Blocks:
    """`pairs` are the anchors; none lies within another on either side."""
    sizes = other.lengths[pairs.other_entries]
    along = np.where(pairs.minus, sizes - pairs.other_places - pairs.lengths, pairs.other_places)
    groups = (2 * pairs.other_entries + pairs.minus) * len(one.lengths) + pairs.entries
    order = np.lexsort((along % sizes, groups))
    pairs = pairs.take(order)
    anchors = Anchors(groups[order], pairs.places, (along % sizes)[order], pairs.lengths)
    laps = np.array([one.laps[pairs.entries], other.laps[pairs.other_entries]])
    chains = _chains(anchors, max_gap) if len(order) else []
    if laps.any():
        chains = _joined_over_origins(chains, anchors, laps, max_gap)
    weights = np.array([anchors.lengths[chain].sum() for chain in chains])
    chains = [
        chains[n] for n in np.argsort(-weights, kind="stable") if weights[n] >= least_anchored
    ]

    def measure(chain: np.ndarray) -> tuple[Pairs, np.ndarray, Tally]:
        head, lap = pairs.take(chain[:1]), laps[:, chain[:1]]
        starts = np.array([anchors.queries[chain], anchors.targets[chain]])
        within = _steps(starts - starts[:, :1], lap)
        spans = within[:, -1:] + anchors.lengths[chain[-1]]
        span, other_span = np.where(lap, np.minimum(spans, lap), spans)
        size = other.lengths[head.other_entries]
        other_place = (size - starts[1, 0] - other_span if head.minus[0] else starts[1, :1]) % size
        tally = tally_alignment(
            one.letters(head.entries, head.places, span, np.zeros(1, bool)),
            other.letters(head.other_entries, other_place, other_span, head.minus),
            np.column_stack([*within, anchors.lengths[chain]]),
            one.alphabet,
        )
        return head._replace(other_places=other_place, lengths=span), other_span, tally

    claims, kept, counts = (_Claims(one), _Claims(other)), [], []
    with progress("aligning blocks", sum(map(len, chains))) as advance:
        measured = map_in_order(measure, chains, threads)
        for chain, (span, other_span, tally) in zip(chains, measured, strict=True):
            aligned, turn = int(tally.paired.sum()), -1 if span.minus[0] else 1
            sides = (
                (span.entries[0], span.places[0], tally.paired),
                (span.other_entries[0], span.other_places[0], tally.other_paired[::turn]),
            )
            # Paralogues have unique matches too, but heavier blocks have aligned both already.
            if any(2 * claims[n].taken(*sides[n]) < aligned for n in (0, 1)):
                claims[0].take(*sides[0])
                claims[1].take(*sides[1])
                kept.append(span)
                counts.append((other_span[0], len(chain), aligned, tally.identical, tally.gaps))
            advance(len(chain))
    spans = Pairs.joined(kept)
    order = spans.order()
    other_lengths, sizes, paired, identical, gaps = (
        np.array(counts, np.int64).reshape(-1, 5)[order].T
    )
    return Blocks(spans.take(order), other_lengths, sizes, paired, identical / (paired + gaps))
