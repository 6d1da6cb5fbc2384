"""Protein seeds: neighbourhood words, joined with the index a bucket at a time.

The windows around a bucket's copies are turned so that each lane holds one of them. Each query
position with that word then gets its best ungapped score in all those windows at once, for three
instructions a letter. That test is so cheap that one short word is enough to call it.
"""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.search.stages.keys import KeySpace, add_seed
from seqduck.core.alphabets import PROTEIN_LETTERS, STANDARD_RESIDUES
from seqduck.core.jit import inlined, kernel
from seqduck.core.scoring import RESIDUE_FREQUENCIES
from seqduck.core.vectors import (
    BYTE_LANES,
    BYTE_ZERO,
    add,
    filled,
    gather_columns,
    greater_bits,
    item,
    load,
    look_up_16,
    lowest_bit,
    maximum,
    prefetch,
)
from seqduck.index.kmers import RESIDUE_CLASS_OF, RESIDUE_CLASSES, KmerShard

CLASSES = len(RESIDUE_CLASSES)
WORD_LETTERS = 4
WINDOW = 48
UNITS_PER_BIT = 4
TILE = 2 * BYTE_LANES


class ClassScores(NamedTuple):
    """Each row of scores against the classes, flat, in 1 / UNITS_PER_BIT bits."""

    scores: np.ndarray
    order: np.ndarray  # each row's classes, best first


def class_scores(scores: np.ndarray, ungapped_lambda: float) -> ClassScores:
    shares = np.zeros((STANDARD_RESIDUES, CLASSES))
    for number, members in enumerate(RESIDUE_CLASSES):
        codes = [PROTEIN_LETTERS.index(member) for member in members]
        shares[codes, number] = RESIDUE_FREQUENCIES[codes] / RESIDUE_FREQUENCIES[codes].sum()
    odds = np.einsum("rl,lc->rc", np.exp(ungapped_lambda * scores[:, :STANDARD_RESIDUES]), shares)
    units = np.clip(np.round(UNITS_PER_BIT * np.log2(odds)), -128, 127).astype(np.int8)
    order = np.argsort(-units.astype(np.int16), axis=1, kind="stable").astype(np.uint8)
    return ClassScores(units.ravel(), order.ravel())


@inlined
def _ranked(table: ClassScores, row: int, rank: int) -> tuple[int, int]:
    found = item(table.order, row + rank)
    return found, item(table.scores, row + found)


@kernel
def list_neighbours(
    rows: np.ndarray, own_words: np.ndarray, places: np.ndarray, spacing: np.ndarray,
    table: ClassScores, least: int, out: np.ndarray,
) -> int:  # fmt: skip
    """Rows of (word, place): each place's own word, and every other that scores `least`."""
    count = 0
    for number in range(len(places)):
        place, own = item(places, number), item(own_words, number)
        if count < len(out):
            out[count, 0], out[count, 1] = own, place
        count += 1
        row_0 = item(rows, place) * CLASSES
        row_1 = item(rows, place + spacing[1]) * CLASSES
        row_2 = item(rows, place + spacing[2]) * CLASSES
        row_3 = item(rows, place + spacing[3]) * CLASSES
        need_2 = least - _ranked(table, row_3, 0)[1]
        need_1 = need_2 - _ranked(table, row_2, 0)[1]
        need_0 = need_1 - _ranked(table, row_1, 0)[1]
        for rank_0 in range(CLASSES):
            class_0, score_0 = _ranked(table, row_0, rank_0)
            if score_0 < need_0:
                break
            for rank_1 in range(CLASSES):
                class_1, score_1 = _ranked(table, row_1, rank_1)
                if score_0 + score_1 < need_1:
                    break
                for rank_2 in range(CLASSES):
                    class_2, score_2 = _ranked(table, row_2, rank_2)
                    if score_0 + score_1 + score_2 < need_2:
                        break
                    for rank_3 in range(CLASSES):
                        class_3, score_3 = _ranked(table, row_3, rank_3)
                        if score_0 + score_1 + score_2 + score_3 < least:
                            break
                        word = class_0 << 12 | class_1 << 8 | class_2 << 4 | class_3
                        if count < len(out):
                            out[count, 0], out[count, 1] = word, place
                        count += word != own
    return count


class Windows(NamedTuple):
    rows: np.ndarray  # the query's
    scores: np.ndarray  # ClassScores.scores
    class_of: np.ndarray
    lead: int  # letters of the window before the word
    least: int


def windows_of(rows: np.ndarray, table: ClassScores, span: int, bits: float) -> Windows:
    least = min(max(round(bits * UNITS_PER_BIT), 1), 255)
    return Windows(rows, table.scores, RESIDUE_CLASS_OF, (WINDOW - span) // 2, least)


@kernel
def find_seeds(
    shard: KmerShard, letters: np.ndarray, queries: KmerShard, first: int, end: int,
    windows: Windows, space: KeySpace, starts: np.ndarray, tile: np.ndarray, out: np.ndarray,
) -> int:  # fmt: skip
    """Seeds for buckets `first` to `end`. `starts` has TILE items and `tile` WINDOW times that."""
    count, shift = 0, shard.start - windows.lead
    zero, almost = (
        filled(tile, BYTE_ZERO, BYTE_LANES),
        filled(tile, BYTE_ZERO + windows.least - 1, BYTE_LANES),
    )
    for bucket in range(first, end):
        first_query, end_query = item(queries.offsets, bucket), item(queries.offsets, bucket + 1)
        end_copy = item(shard.offsets, bucket + 1) if end_query > first_query else 0
        for first_copy in range(item(shard.offsets, bucket), end_copy, TILE):
            held = min(TILE, end_copy - first_copy)
            for lane in range(TILE):
                starts[lane] = item(shard.positions, first_copy + min(lane, held - 1))
            for copy in range(
                first_copy + held, min(first_copy + held + TILE, len(shard.positions))
            ):
                prefetch(letters, item(shard.positions, copy) + shift)
                prefetch(letters, item(shard.positions, copy) + shift + WINDOW - 1)
            for lane in range(0, held, BYTE_LANES):
                for column in range(0, WINDOW, 16):
                    place = lane * WINDOW + column * BYTE_LANES
                    gather_columns(
                        letters, starts, lane, shift + column, windows.class_of, tile, place
                    )
            for query in range(first_query, end_query):
                upcoming = item(queries.positions, min(query + 4, len(queries.positions) - 1))
                prefetch(windows.rows, upcoming - windows.lead)
                prefetch(windows.rows, upcoming)
                prefetch(windows.rows, upcoming - windows.lead + WINDOW - 1)
                window = item(queries.positions, query) - windows.lead
                score_0 = score_1 = best_0 = best_1 = zero
                for column in range(WINDOW):
                    row = item(windows.rows, window + column) * CLASSES
                    classes = load(tile, column * BYTE_LANES, BYTE_LANES)
                    score_0 = add(score_0, look_up_16(windows.scores, row, classes))
                    classes = load(tile, (WINDOW + column) * BYTE_LANES, BYTE_LANES)
                    score_1 = add(score_1, look_up_16(windows.scores, row, classes))
                    best_0, best_1 = maximum(best_0, score_0), maximum(best_1, score_1)
                if not greater_bits(maximum(best_0, best_1), almost):
                    continue
                for half in range(2):
                    passed = greater_bits(best_1 if half else best_0, almost)
                    while passed:
                        lane = half * BYTE_LANES + lowest_bit(passed)
                        passed &= passed - 1
                        if lane < held:
                            target = shard.start + item(starts, lane)
                            count = add_seed(space, window + windows.lead, target, out, count)
    return count
