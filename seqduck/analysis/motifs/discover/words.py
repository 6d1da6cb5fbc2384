"""A motif as a word: its sites are the closest window in each piece."""

import numpy as np

from seqduck.analysis.motifs.discover.problem import Candidate, Problem
from seqduck.analysis.motifs.discover.scanning import ONE, best_windows
from seqduck.analysis.motifs.discover.significance import log_word_evalue
from seqduck.analysis.motifs.discover.text import Layout
from seqduck.core.weight_matrix import site_counts


def closest_windows(text: Layout, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mismatches and places for [words, width] codes: [words, pieces that have a window]."""
    costless = text._replace(costs=np.zeros_like(text.costs))
    scores, places = best_windows(costless, np.eye(text.size, dtype=np.int8)[words] - 1)
    return -scores[:, places[0] >= 0], places[:, places[0] >= 0]


def of_word(problem: Problem, word: np.ndarray) -> Candidate:
    text = problem.text
    distances, places = (each[0] for each in closest_windows(text, word[None]))
    log_evalue, radius = log_word_evalue(text, word, distances, places, problem.background)
    if problem.model != ONE:
        places = places[distances <= max(radius, distances.min())]
    matrix = problem.smoothed(site_counts(text.words_at(places, len(word)), text.size))
    rate = problem.rate_for(len(places), len(word))
    return Candidate(matrix, rate, places, log_evalue)
