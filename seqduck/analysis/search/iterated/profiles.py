"""Position-specific scores from the sequences aligned to a query (Altschul et al. 1997).

A stack is uint8[sequences, query positions]: residue codes, GAP inside an alignment and ABSENT
beyond its ends. Its first row is the query. Letters inserted between positions are left out.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from seqduck.core.aligner.profile import letter_at
from seqduck.core.alphabets import CODE_COUNT, PROTEIN_LETTERS, STANDARD_RESIDUES
from seqduck.core.jit import kernel
from seqduck.core.scoring import LARGEST_SCORE, Scoring
from seqduck.index.selection import Selection
from seqduck.index.text import Text, entry_target

GAP, ABSENT = CODE_COUNT - 2, CODE_COUNT - 1
_GAP_CHARACTER, _ZERO, _NINE, _ALIGNED, _INSERTED = b"-09MI"
# The matrix's opinion of a column counts as this many sequences.
_PSEUDOCOUNTS = 10.0
# A sequence's weight, and a column's diversity, are means over this many columns either way.
_REACH = 30
# A row that differs in at most this share of its columns is a copy, as in PSI-BLAST. Copies score
# alike, so it is enough to compare a row with the last few that were kept.
_COPY_DIFFERENCES, _RIVALS = 0.06, 500
_SCALE_STEPS = 10


class Profiles(NamedTuple):
    """What a search starts from, beside the queries' letters."""

    scores: list[np.ndarray]  # int8[length, CODE_COUNT] for each query
    alignment: np.ndarray | None = None  # the stack that the one query came with


def stack_of_alignment(rows: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """From ASCII rows with gaps, and their codes: the columns where the first has a letter."""
    letter = rows != _GAP_CHARACTER
    inside = np.maximum.accumulate(letter, 1) & np.maximum.accumulate(letter[:, ::-1], 1)[:, ::-1]
    stack = np.where(letter, codes, np.where(inside, np.uint8(GAP), np.uint8(ABSENT)))
    return np.ascontiguousarray(stack[:, letter[0]])


class AlignedRows:
    """Rows of a search, as the arrays that stacks are read from."""

    def __init__(self, rows: pa.Table, targets: Sequence[Selection]) -> None:
        self._targets, self._parts = targets, rows["part"].to_numpy()
        names = ("entry", "query_first", "target_first")
        cigars = rows["cigar"].cast(pa.large_string()).combine_chunks()
        _, ends, data = cigars.buffers()
        bounds = np.frombuffer(ends, np.int64)[cigars.offset :][: len(cigars) + 1]
        self._cigars = np.frombuffer(data, np.uint8).copy()
        self._places = np.column_stack(
            [*(rows[name].to_numpy() for name in names), bounds[:-1], bounds[1:]]
        )

    def stack(self, first: int, end: int, length: int) -> np.ndarray:
        """These rows, which are of one query, without the query itself."""
        stack, parts = np.full((end - first, length), ABSENT, np.uint8), self._parts[first:end]
        for part in np.unique(parts):
            chosen = np.flatnonzero(parts == part)
            places = self._places[first:end].copy()
            entries, places[chosen, 0] = np.unique(places[chosen, 0], return_inverse=True)
            _fill_stack(places, chosen, self._cigars, self._targets[part].text_of(entries), stack)
        return stack


@kernel
def _fill_stack(
    places: np.ndarray, chosen: np.ndarray, cigars: np.ndarray, text: Text, stack: np.ndarray
) -> None:
    for row in chosen:
        target = entry_target(text, places[row, 0])
        query, position, count = places[row, 1], places[row, 2], 0
        for character in cigars[places[row, 3] : places[row, 4]]:
            if character <= _NINE:
                count = 10 * count + int(character - _ZERO)
                continue
            aligned, inserted = character == _ALIGNED, character == _INSERTED
            for step in range(count * (aligned or inserted)):
                stack[row, query + step] = letter_at(target, position + step) if aligned else GAP
            query += count * (aligned or inserted)
            position, count = position + count * (not inserted), 0


@kernel
def _distinct_rows(stack: np.ndarray, kept: np.ndarray) -> int:
    """List the rows that are no near copy of one before; weights alone favour copies."""
    kept[0], count = 0, 1
    for row in range(1, len(stack)):
        letters, copy = stack[row], False
        first, end = 0, len(letters)
        while first < end and letters[first] == ABSENT:
            first += 1
        while first < end and letters[end - 1] == ABSENT:
            end -= 1
        for earlier in kept[max(count - _RIVALS, 0) : count]:
            spare, column = int(_COPY_DIFFERENCES * (end - first)), first
            while column < end and spare >= 0:
                spare, column = spare - (letters[column] != stack[earlier, column]), column + 1
            if spare >= 0:
                copy = True
                break
        if not copy:
            kept[count], count = row, count + 1
    return count


def _weighted_counts(stack: np.ndarray, reach: int) -> np.ndarray:
    """float[positions, CODE_COUNT], with position-based weights (Henikoff and Henikoff 1994).

    A column shares one unit equally among its letters, and a letter's share among its sequences.
    Weights are local, as hits cover different parts of the query.
    """
    shares, weighted = np.zeros((2, stack.shape[1], CODE_COUNT))
    totals, covered = np.zeros((2, stack.shape[1] + 1))
    _weigh(stack, reach, shares, totals, covered, weighted)
    return np.asarray(weighted)


@kernel
def _weigh(
    stack: np.ndarray, reach: int, shares: np.ndarray, totals: np.ndarray, covered: np.ndarray,
    weighted: np.ndarray,
) -> None:  # fmt: skip
    count, length = stack.shape
    for row in range(count):
        for column in range(length):
            shares[column, stack[row, column]] += stack[row, column] != ABSENT
    for column in range(length):
        kinds, present = 0, 0.0
        for code in range(CODE_COUNT):
            kinds, present = kinds + (shares[column, code] > 0), present + shares[column, code]
        for code in range(CODE_COUNT):
            if shares[column, code]:
                shares[column, code] = present / (kinds * shares[column, code])
    for row in range(count):
        for column in range(length):
            totals[column + 1] = totals[column] + shares[column, stack[row, column]]
            covered[column + 1] = covered[column] + (stack[row, column] != ABSENT)
        for column in range(length):
            if stack[row, column] != ABSENT:
                first, end = max(column - reach, 0), min(column + reach + 1, length)
                weight = (totals[end] - totals[first]) / (covered[end] - covered[first])
                weighted[column, stack[row, column]] += weight


def _local_mean(values: np.ndarray) -> np.ndarray:
    totals, places = np.append(0, np.cumsum(values)), np.arange(len(values))
    first, end = np.maximum(places - _REACH, 0), np.minimum(places + _REACH + 1, len(values))
    return np.asarray((totals[end] - totals[first]) / (end - first))


def with_other_letters(standard: np.ndarray, query: np.ndarray, scoring: Scoring) -> np.ndarray:
    """A full table from the standard residues' scores. X and the like score as in the matrix."""
    scores = scoring.scores[query]
    scores[:, :STANDARD_RESIDUES] = standard
    return scores


def profile_of(stack: np.ndarray, scoring: Scoring, ungapped_lambda: float) -> np.ndarray:
    """int8[positions, CODE_COUNT], with the same ungapped lambda as the matrix."""
    kept = np.empty(len(stack), np.int64)
    stack = stack[kept[: _distinct_rows(stack, kept)]]
    query, background = stack[0], scoring.background
    counts = _weighted_counts(stack, _REACH)[:, :STANDARD_RESIDUES]
    seen = counts.sum(axis=1) > 0
    if not seen.any():
        return scoring.scores[query]
    frequencies = counts[seen] / counts[seen].sum(axis=1, keepdims=True)
    # No matrix product: its rounding differs between processors.
    odds = np.exp(ungapped_lambda * scoring.standard_scores)
    expected = np.einsum("pa,ab->pb", frequencies, odds)
    # The effective number of different residues stands for the number of independent sequences.
    kinds = np.exp(-(frequencies * np.log(np.maximum(frequencies, 1e-30))).sum(axis=1))
    present = (stack[:, seen] < STANDARD_RESIDUES).sum(axis=0)
    evidence = (np.minimum(_local_mean(kinds), present) - 1)[:, None]
    mixed = (evidence * frequencies / background + _PSEUDOCOUNTS * expected) / (
        evidence + _PSEUDOCOUNTS
    )
    standard = scoring.scores[query, :STANDARD_RESIDUES]
    standard[seen] = _scaled(np.log(mixed) / ungapped_lambda, background, ungapped_lambda)
    return with_other_letters(standard, query, scoring)


def is_on_scale(scores: np.ndarray, scoring: Scoring, ungapped_lambda: float) -> bool:
    """Whether random residues do no better than they could against some plain sequence."""
    own = _mean_odds(scores[:, :STANDARD_RESIDUES], scoring.background, ungapped_lambda)
    rows = scoring.scores[: len(PROTEIN_LETTERS), None, :STANDARD_RESIDUES]
    return own <= 1e-9 + max(_mean_odds(row, scoring.background, ungapped_lambda) for row in rows)


def _mean_odds(standard: np.ndarray, background: np.ndarray, ungapped_lambda: float) -> float:
    """This is 1 if the scores have that lambda against random residues."""
    return float((np.exp(ungapped_lambda * standard) * background).sum() / len(standard))


def _scaled(scores: np.ndarray, background: np.ndarray, ungapped_lambda: float) -> np.ndarray:
    """Whole numbers with the matrix's lambda, so that its gapped constants hold."""

    def rounded(scale: float) -> np.ndarray:
        return np.clip(np.round(scale * scores), -LARGEST_SCORE, LARGEST_SCORE)

    low, high = 0.5, 1.5
    for _ in range(_SCALE_STEPS):
        scale = (low + high) / 2
        too_high = _mean_odds(rounded(scale), background, ungapped_lambda) > 1
        low, high = (low, scale) if too_high else (scale, high)
    return rounded(low)
