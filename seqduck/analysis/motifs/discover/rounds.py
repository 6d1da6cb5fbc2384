"""One motif after another: search, judge, call its sites everywhere and mask them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from seqduck.analysis.motifs.discover import methods
from seqduck.analysis.motifs.discover.pool import MOST_LETTERS, Pool, Sites, sample_of
from seqduck.analysis.motifs.discover.problem import Candidate, Problem, best_scores, expectation
from seqduck.analysis.motifs.discover.scanning import ANY
from seqduck.analysis.motifs.discover.significance import log_held_out_pvalue
from seqduck.analysis.motifs.discover.text import Cuts, Layout, Letters, background_of, lay_out
from seqduck.core.errors import InputError
from seqduck.core.parallel import map_in_order, split_by_weight
from seqduck.core.weight_matrix import site_counts

# With fewer pieces, a test on some of them has less power than the bound on all of them.
HOLD_OUT_FROM = 200
_HELD_OUT_SHARE, _HELD_OUT_SHARE_OF_FEW = 0.2, 0.4
_FEWEST_TO_SPLIT = 5
# Where sites may be any number, long sequences are cut. Starts are judged by their best window in
# each piece, so a small set gets shorter pieces.
_PIECE_LETTERS, _ENOUGH_PIECES = (40, 500), 12
_BATCH_LETTERS = 2_000_000
_TRAINING_SHUFFLES = 2
_STEP_SHARE = 0.015
_KNOWN_SITES = 10  # a known motif counts as this many sites, so the data can overrule it
_RUNNERS_UP = 5  # tried in turn if the best has fewer than two sites
_TEST_SHUFFLES = (2, 20)  # the fewest and most of each held-out piece
# Each use of the seed has its own stream. None is 0, which would give NumPy's stream for the bare
# seed, and so tie the split to data that were simulated with it.
_SOURCE_SPLIT, _CONTROL_SPLIT, _SEARCH, _TRAINING, _TEST = range(101, 106)


@dataclass(frozen=True)
class Settings:
    method: str
    model: int
    by_consensus: bool
    narrowest: int
    widest: int
    strands: int
    seed: int
    threads: int


class Discovered(NamedTuple):
    number: int  # of its round, from 0
    counts: np.ndarray  # [width, size], of its sites
    sites: Sites
    log_evalue: float  # of this search alone; the p-value itself if it was tested
    score: float


class Discovery:
    """The search in `source`. Its codes, and those of `control`, are masked in place."""

    def __init__(self, source: Letters, control: Letters | None, settings: Settings) -> None:
        self.settings = settings
        self.background = background_of(control or source, settings.strands)
        longest = int(np.clip(len(source.codes) // _ENOUGH_PIECES, *_PIECE_LETTERS))
        self.source = Pool(source, longest if settings.model == ANY else None, settings.strands)
        pieces, self.control = len(self.source.distinct.first), None
        self.holds_out = settings.method != "median" and (
            control is not None or pieces >= HOLD_OUT_FROM
        )
        share = _HELD_OUT_SHARE if pieces >= HOLD_OUT_FROM else _HELD_OUT_SHARE_OF_FEW
        if self.holds_out:
            self.source.split(share, settings.seed, _SOURCE_SPLIT)
        elif self.source.copies and pieces > 1 and settings.method not in ("greedy", "median"):
            # Copies would pass for evidence. Those two methods are defined over all sequences.
            self.source.training = self.source.distinct
        self.searches_all = self.source.training is self.source.cuts
        if control is not None:
            # A control piece much longer than the source's would have every word by chance.
            longest = math.ceil(1.1 * np.quantile(self.source.cuts.length, 0.9))
            self.control = Pool(control, longest, settings.strands)
            self.control.split(share, settings.seed, _CONTROL_SPLIT)
            if min(pieces, len(self.control.distinct.first)) < _FEWEST_TO_SPLIT:
                raise InputError(
                    f"a test against a control needs {_FEWEST_TO_SPLIT} distinct sequences a side",
                    "give more, or leave out --control",
                )

    def motifs(
        self, count: int, starts: Sequence[np.ndarray], advance: Callable[[float], None]
    ) -> Iterator[Discovered]:
        """At most `count`, the first from the matrices of `starts`. Each advances by 1 in all."""
        left = 0.0

        def tick() -> None:
            # How many steps a search takes is not known, so each is a share of what is left.
            nonlocal left
            advance(left * _STEP_SHARE)
            left *= 1 - _STEP_SHARE

        for number in range(count):
            start, left = starts[number] if number < len(starts) else None, 1.0
            found = self._next(number, start, tick)
            advance(left)
            if found is not None:
                yield found
            elif start is None:
                return

    def _text(self, of: Pool, cuts: Cuts, *shuffle: int) -> Layout:
        seeds = (self.settings.seed, *shuffle) if shuffle else None
        return lay_out(of.letters, cuts, self.background, self.settings.strands, seeds)

    def _training_controls(self, number: int) -> Layout:
        if self.control is not None:
            return self._text(self.control, self.control.training)
        cuts = sample_of(self.source.training)
        return self._text(self.source, cuts.repeated(_TRAINING_SHUFFLES), number, _TRAINING)

    def _next(
        self, number: int, start: np.ndarray | None, tick: Callable[[], None]
    ) -> Discovered | None:
        settings, text = self.settings, self._text(self.source, self.source.training)
        # A motif needs two sites, so it cannot be wider than the second widest gap-free stretch.
        rooms = np.sort(np.maximum.reduceat(text.room, text.offsets[:-1]))
        room = int(rooms[-1 if settings.model == ANY or len(rooms) == 1 else -2])
        narrowest, widest = settings.narrowest, min(settings.widest, room)
        if start is not None:
            narrowest, widest = len(start), min(len(start), room)
        if widest < narrowest:
            return None
        controls = self._training_controls(number) if self.holds_out else None
        problem = Problem(
            text, controls, self.background, settings.model, narrowest, widest,
            (settings.seed, number, _SEARCH), settings.threads, self.control is not None, tick,
        )  # fmt: skip
        if start is None:
            shuffles = partial(self._training_controls, number)
            proposed = methods.propose(problem, settings.method, settings.by_consensus, shuffles)
        else:
            matrix = problem.smoothed(start * _KNOWN_SITES)
            known = Candidate(matrix, problem.rate_for(text.pieces / 2, len(start)))
            proposed = methods.improve(problem, settings.method, known)
        for best in problem.best(proposed, _RUNNERS_UP):
            if (found := self._taken(number, problem, best)) is not None:
                return found
        return None

    def _taken(self, number: int, problem: Problem, best: Candidate) -> Discovered | None:
        """Judge the candidate, and call and mask its sites; None if it has fewer than two."""
        text, model = problem.text, problem.model
        if best.places is not None and self.searches_all:
            fit = expectation(text, best, model, call=True)
            sites = self._sites(text, self.source.training, best, best.places, fit.posteriors)
            log_ratio = fit.log_ratio
        else:
            sites, log_ratio = self._sites_everywhere(self.source, best, model)
        if len(sites.first) < 2:
            return None
        if self.holds_out:
            log_evalue = self._tested(number, problem, best)
        else:
            log_evalue = problem.least_log_evalue(best)
            if self.settings.method == "auto" and problem.text.size == 4 and model != ANY:
                log_evalue += math.log(2)  # it could have been a word or an alignment
        # A second site in a sequence would otherwise come back as a motif of its own.
        each = best.rate * text.pieces / problem.letter_count if model != ANY else best.rate
        anywhere = best._replace(rate=min(each, 1 / (best.width + 1)))
        for masked in filter(None, (self.source, self.control)):
            masked.mask(self._sites_everywhere(masked, anywhere, ANY)[0])
        if self.control is not None and model != ANY:
            self.control.mask(self._sites_everywhere(self.control, best, model)[0])
        self.source.mask(sites)
        score = log_ratio / math.log(2) if best.score is None else best.score
        return Discovered(number, site_counts(sites.words, text.size), sites, log_evalue, score)

    def _tested(self, number: int, problem: Problem, best: Candidate) -> float:
        """The log p-value on held-out pieces, at the score that was best for the others."""
        held = self.source.held_out
        if self.control is not None:
            controls = self._text(self.control, self.control.held_out)
        else:
            copies = int(np.clip(MOST_LETTERS // held.length.sum(), *_TEST_SHUFFLES))
            controls = self._text(self.source, held.repeated(copies), number, _TEST)
        threshold, frequencies = problem.separation(best.matrix)[1], self.background.frequencies
        sets = self._text(self.source, held), controls
        scores = (best_scores(each.costed(frequencies), best.matrix) for each in sets)
        hits, others = (int((each >= threshold).sum()) for each in scores)
        windows, other_windows = (each.windows(best.width) for each in sets)
        return log_held_out_pvalue(hits, windows, others, other_windows)

    def _sites_everywhere(self, of: Pool, candidate: Candidate, model: int) -> tuple[Sites, float]:
        def call(bounds: tuple[int, int]) -> tuple[Sites, float]:
            cuts = of.cuts.take(slice(*bounds))
            text = self._text(of, cuts)
            fit = expectation(text, candidate, model, call=True)
            return self._sites(text, cuts, candidate, fit.places, fit.posteriors), fit.log_ratio

        batches = split_by_weight(of.cuts.length + 64, _BATCH_LETTERS)
        parts, log_ratios = zip(*map_in_order(call, batches, self.settings.threads), strict=True)
        sites = Sites(*map(np.concatenate, zip(*parts, strict=True)))
        return of.apart(sites), sum(log_ratios)

    @staticmethod
    def _sites(
        text: Layout, cuts: Cuts, candidate: Candidate, places: np.ndarray, posteriors: np.ndarray
    ) -> Sites:
        pieces, positions = text.piece_of(places), places >> 1
        first = cuts.first[pieces] + positions - text.offsets[pieces]
        words = text.words_at(places, candidate.width)
        return Sites(cuts.sequence[pieces], first, places & 1 == 1, posteriors[positions], words)
