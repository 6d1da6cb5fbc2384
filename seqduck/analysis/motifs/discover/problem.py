"""What a method is given to find one motif, and what it hands back."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from seqduck.analysis.motifs.discover import scanning, significance
from seqduck.analysis.motifs.discover.scanning import ANY, NO_SCORE, ONE, ZERO_OR_ONE
from seqduck.analysis.motifs.discover.text import BYTE_TOP, STEPS, Layout, as_bytes
from seqduck.core.markov import Chain
from seqduck.core.parallel import map_in_order
from seqduck.core.scoring import RESIDUE_FREQUENCIES, named_scoring
from seqduck.core.statistics import ungapped_constants

Unit = TypeVar("Unit")
Outcome = TypeVar("Outcome")

# How many sites the prior counts as. For residues it is what BLOSUM62 expects beside those seen.
PSEUDOCOUNTS = {4: 1.0, 20: 5.0}
_WIDTH_STEP = 1.4  # between the widths that a search starts from; fitting does the rest


class Candidate(NamedTuple):
    matrix: np.ndarray  # [width, size] chances, none of them 0
    rate: float  # the chance of a site in a piece, or with ANY at a position
    places: np.ndarray | None = None  # its sites, where the method chose them itself
    log_evalue: float | None = None  # where it is not judged as an alignment
    score: float | None = None  # what the method maximised, if not the likelihood

    @property
    def width(self) -> int:
        return len(self.matrix)


class Expectation(NamedTuple):
    counts: np.ndarray  # [width + 2 x flank, size]
    costs: np.ndarray  # the nats that the background pays for each column's letters
    log_ratio: float
    sites: float
    trials: int
    places: np.ndarray  # the sites that were called, if any were asked for
    posteriors: np.ndarray  # for each position


def expectation(
    text: Layout, candidate: Candidate, model: int, flank: int = 0, *, call: bool = False
) -> Expectation:
    width, logs = candidate.width, np.log(candidate.matrix)
    scores, counts = as_bytes(logs), np.zeros((width + 2 * flank, text.size + 1))
    posteriors = np.zeros(len(text.codes) * call, np.float32)
    called = np.zeros(len(posteriors), np.uint8)
    log_ratio, sites, trials = scanning.expect(
        text, scanning.tables_of(scores), width, model, 1.0 if model == ONE else candidate.rate,
        scanning.space_for(text), counts, posteriors, called,
    )  # fmt: skip
    letters, positions = counts[:, :-1], np.flatnonzero(called)
    # Rounding to bytes would otherwise swamp the difference between two fits to many sites.
    rounding = np.clip(logs - (scores - float(BYTE_TOP)) / STEPS, -1 / STEPS, 1 / STEPS)
    log_ratio += float((letters[flank : flank + width] * rounding).sum())
    costs = (counts[:, -1] + BYTE_TOP * letters.sum(axis=1)) / STEPS
    places = 2 * positions + called[positions] - 1
    return Expectation(letters, costs, log_ratio, sites, trials, places, posteriors)


@dataclass(frozen=True)
class Problem:
    text: Layout
    controls: Layout | None  # if there are any, candidates are judged against them
    background: Chain
    model: int
    narrowest: int
    widest: int
    seeds: tuple[int, ...]
    threads: int
    has_real_controls: bool = False  # the user's, and not shuffles
    tick: Callable[[], None] = field(default=lambda: None)  # called after each unit of work

    def map(self, work: Callable[[Unit], Outcome], units: Iterable[Unit]) -> list[Outcome]:
        outcomes = []
        for outcome in map_in_order(work, units, self.threads):
            outcomes.append(outcome)
            self.tick()
        return outcomes

    def shuffled(self, count: int, *seeds: int) -> np.ndarray:
        """A permutation that is the same in every NumPy release."""
        return np.argsort(np.random.PCG64([*self.seeds, *seeds]).random_raw(count), kind="stable")

    @cached_property
    def widths(self) -> list[int]:
        steps = math.ceil(math.log(self.widest / self.narrowest) / math.log(_WIDTH_STEP))
        return sorted(
            {round(each) for each in np.geomspace(self.narrowest, self.widest, steps + 1)}
        )

    @cached_property
    def substitutions(self) -> np.ndarray:
        """[size, size]: the letters that the prior expects in a column, given one seen there."""
        if self.text.size == 4:
            return np.tile(self.background.frequencies, (4, 1))
        blosum = named_scoring()
        chances = RESIDUE_FREQUENCIES * np.exp(
            ungapped_constants(blosum)[0] * blosum.standard_scores
        )
        return np.asarray(chances / chances.sum(axis=1, keepdims=True))

    def smoothed(self, counts: np.ndarray) -> np.ndarray:
        """The matrix for [..., width, size] counts."""
        counts = counts + 1e-9
        seen, weight = counts.sum(axis=-1, keepdims=True), PSEUDOCOUNTS[self.text.size]
        prior = np.einsum("...a,ab->...b", counts / seen, self.substitutions)
        return np.asarray((counts + weight * prior) / (seen + weight))

    def rate_for(self, sites: float, width: int, trials: int | None = None) -> float:
        """The rate that gives this many sites, kept off the limits that EM could not leave."""
        if trials is None:
            trials = self.letter_count if self.model == ANY else self.text.pieces
        most = 1 / (width + 1) if self.model == ANY else 1 - 0.5 / max(trials, 1)
        return float(min(max(sites, 0.5) / max(trials, 1), most))

    @cached_property
    def letter_count(self) -> int:
        return self.text.letter_count

    @cached_property
    def _plain(self) -> list[Layout]:
        assert self.controls is not None
        return [each.costed(self.background.frequencies) for each in (self.text, self.controls)]

    def separation(self, matrix: np.ndarray) -> tuple[float, int]:
        """How well the best window's log odds tell pieces from controls, and at which score."""
        found = (best_scores(text, matrix) for text in self._plain)
        return significance.best_threshold(*(each[each > NO_SCORE] for each in found))

    def log_evalue(self, candidate: Candidate) -> float:
        """Of the candidate's sites, over all widths that it could have had.

        Other numbers of sites are not counted: those alignments hold or lie within these ones.
        """
        log_evalue = candidate.log_evalue
        if log_evalue is None:
            places = candidate.places
            if places is None:
                places = expectation(self.text, candidate, self.model, call=True).places
            log_evalue = significance.log_alignment_evalue(
                self.text, places, candidate.width, self.background.frequencies,
                one_each=self.model != ANY,
            )  # fmt: skip
        return log_evalue + math.log(self.widest - self.narrowest + 1)

    def least_log_evalue(self, candidate: Candidate) -> float:
        """The same for whichever number of its likeliest sites is the most significant."""
        if candidate.log_evalue is not None or self.model == ONE:
            return self.log_evalue(candidate)
        found = expectation(self.text, candidate, self.model, call=True)
        places = found.places[np.argsort(-found.posteriors[found.places >> 1], kind="stable")]
        least = self._least_of_first(candidate, places)
        if self.model == ANY:
            # There are far fewer alignments with a site from each piece, so those may say more.
            firsts = np.sort(np.unique(self.text.piece_of(places), return_index=True)[1])
            apart = replace(self, model=ZERO_OR_ONE)._least_of_first(candidate, places[firsts])
            least = min(least, apart) + math.log(2)
        return least

    def _least_of_first(self, candidate: Candidate, places: np.ndarray) -> float:
        counts = np.unique(np.linspace(2, len(places), 20).astype(np.int64))
        return min(self.log_evalue(candidate._replace(places=places[:count])) for count in counts)

    def merit(self, candidate: Candidate) -> float:
        """Rounded, so that no choice hangs on the last bits of a processor's logarithm."""
        if self.controls is None:
            return round(-self.log_evalue(candidate), 6)
        return round(self.separation(candidate.matrix)[0], 6)

    def best(self, candidates: list[Candidate], count: int = 1) -> list[Candidate]:
        merits = np.array(self.map(self.merit, candidates))
        return [candidates[each] for each in np.argsort(-merits, kind="stable")[:count]]


def best_scores(text: Layout, matrix: np.ndarray) -> np.ndarray:
    return np.asarray(scanning.best_windows(text, as_bytes(np.log(matrix))[None])[0][0])
