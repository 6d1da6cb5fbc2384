"""Gibbs sampling of sites (Lawrence et al. 1993; Liu, Neuwald and Lawrence 1995)."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from seqduck.analysis.motifs.discover.fitting import fitted, reframed
from seqduck.analysis.motifs.discover.problem import PSEUDOCOUNTS, Candidate, Problem, expectation
from seqduck.analysis.motifs.discover.scanning import ONE, Space, space_for, weigh_windows
from seqduck.analysis.motifs.discover.text import BYTE_TOP, STEPS, Layout
from seqduck.core.alphabets import CODE_COUNT
from seqduck.core.jit import inlined, kernel
from seqduck.core.shuffling import next_uniform, random_streams

_MOST_LETTERS = 100_000  # that chains run on; a chain takes longer to find its motif in more
_SWEEPS, _BLOCKS = 25, 6  # a chain's ends are chosen anew after each block of sweeps
_WORK = 3e8  # windows scored by all chains together
_RESTARTS = (4, 30)  # the fewest and most chains at each width
# Chains expect at least this many sites in a piece; left to themselves they shed all their sites.
_SITES_EACH = 0.8


class _Chain(NamedTuple):
    places: np.ndarray  # a piece's sites, from its offset on
    site_counts: np.ndarray  # of each piece
    counts: np.ndarray  # [width, size]
    prior: np.ndarray  # [size, size]: the pseudocounts that a letter brings, over all sites
    table: np.ndarray
    stream: np.ndarray


def sampled(problem: Problem, start: Candidate | None = None) -> list[Candidate]:
    """The best state of each chain. Chains start from random sites, or from those of `start`."""
    part = replace(problem, text=problem.text.head(_MOST_LETTERS), controls=None, threads=1)
    # Making a piece's table of scores takes as long as scoring this many windows.
    windows = part.letter_count + 30 * part.text.size**2 * part.text.pieces
    chain_work = windows * _SWEEPS * _BLOCKS * len(problem.widths)
    restarts = int(np.clip(_WORK / chain_work, *_RESTARTS)) if start is None else _RESTARTS[0]
    units = [(width, number) for width in problem.widths for number in range(restarts)]
    return problem.map(partial(_run_chain, part, start), units)


def _run_chain(problem: Problem, start: Candidate | None, unit: tuple[int, int]) -> Candidate:
    text, stream = problem.text, random_streams(1, *problem.seeds, *unit)
    if start is None:
        start = Candidate(np.tile(problem.background.frequencies, (unit[0], 1)), 1.0)
        places = 2 * np.flatnonzero(text.room >= start.width)
        places = places[problem.shuffled(len(places), *unit)]
        places = np.sort(places[np.unique(text.piece_of(places), return_index=True)[1]])
    else:
        places = expectation(text, start, problem.model, call=True).places
    states = []
    for block in range(_BLOCKS):
        rate = problem.rate_for(max(_SITES_EACH * text.pieces, len(places)), start.width)
        counts = _sample(problem, places, start.width, rate, stream)
        # One step averages over the sites that the chain would visit from here.
        start = fitted(problem, Candidate(problem.smoothed(counts), rate), 1)
        states.append(start)
        # A phase shift: moving all sites at once, which sampling one at a time never does.
        # The width is held at first, as a chain that has found nothing would only shrink.
        held = replace(problem, narrowest=start.width, widest=start.width)
        start = reframed(held if 2 * block < _BLOCKS else problem, start) or start
        places = expectation(text, start, problem.model, call=True).places
    return problem.best(states)[0]


def _sample(
    problem: Problem, places: np.ndarray, width: int, rate: float, stream: np.ndarray
) -> np.ndarray:
    text = problem.text
    pieces = text.piece_of(places)
    chain = _Chain(
        np.empty(len(text.codes), np.int64),
        np.bincount(pieces, minlength=text.pieces),
        np.zeros((width, text.size)),
        PSEUDOCOUNTS[text.size] * problem.substitutions,
        np.zeros(2 * width * CODE_COUNT, np.int8),
        stream,
    )
    ranks = np.arange(len(places)) - np.searchsorted(pieces, pieces)
    chain.places[text.offsets[pieces] + ranks] = places
    rate = 1.0 if problem.model == ONE else rate
    _sweep(text, chain, problem.model, rate, _SWEEPS, space_for(text))
    return chain.counts


@inlined
def _count(text: Layout, chain: _Chain, piece: int, sign: float) -> None:
    width = chain.counts.shape[0]
    for site in range(chain.site_counts[piece]):
        place = chain.places[text.offsets[piece] + site]
        for column in range(width):
            letter = np.int64(text.codes[(place >> 1) + column])
            if place & 1:
                chain.counts[width - 1 - column, 3 - letter] += sign
            else:
                chain.counts[column, letter] += sign


@inlined
def _fill_table(chain: _Chain) -> None:
    """The chances of the next site's letters, as `Problem.smoothed` has them."""
    width, size = chain.counts.shape
    sites = weight = 0.0
    for letter in range(size):
        sites += chain.counts[0, letter] + 1e-9
        weight += chain.prior[0, letter]
    for column in range(width):
        for letter in range(size):
            expected = 0.0
            for seen in range(size):
                expected += (chain.counts[column, seen] + 1e-9) * chain.prior[seen, letter]
            chance = (chain.counts[column, letter] + expected / sites) / (sites + weight)
            score = max(BYTE_TOP - int(0.5 - STEPS * math.log(chance)), -128)
            chain.table[column * CODE_COUNT + letter] = score
            chain.table[(2 * width - 1 - column) * CODE_COUNT + size - 1 - letter] = score


@kernel
def _sweep(text: Layout, chain: _Chain, model: int, rate: float, sweeps: int, space: Space) -> None:
    """For each piece in turn, draw its sites by their likelihood ratio given all other sites."""
    pieces, width = len(text.offsets) - 1, chain.counts.shape[0]
    for piece in range(pieces):
        _count(text, chain, piece, 1.0)
    for _ in range(sweeps):
        for piece in range(pieces):
            _count(text, chain, piece, -1.0)
            _fill_table(chain)
            hit = weigh_windows(text, piece, chain.table, width, model, rate, space)[0]
            sites = 0
            while hit:
                hit -= 1
                if next_uniform(chain.stream) < space.last_chance[hit]:
                    is_reverse = next_uniform(chain.stream) < space.reverse_share[hit]
                    chain.places[text.offsets[piece] + sites] = 2 * space.position[hit] + is_reverse
                    sites, hit = sites + 1, space.before[hit]
            chain.site_counts[piece] = sites
            _count(text, chain, piece, 1.0)
