"""Pairs of letters: the odds of neighbours, and mutual information at a distance."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from seqduck.analysis.composition.frequencies import ratio, relative_entropy, rows_of, shares
from seqduck.analysis.composition.tables import DINUCLEOTIDES, MUTUAL_INFORMATION
from seqduck.core.kmers import Words, count_words, reverse_complemented
from seqduck.core.parallel import map_in_order
from seqduck.core.report import counted, note, progress
from seqduck.inputs.pieces import Pieces, explain_nothing

# The chi-squared law holds with about this many pairs for each kind of pair.
_PAIRS_PER_CELL = 5


def dinucleotide_rows(pieces: Pieces) -> Iterator[pa.Table]:
    sequences, words = pieces.sequences, Words.of("dna", 2)
    for collection, members in pieces.by_collection.items():
        pairs = count_words(sequences, members, words)[0]
        if not pairs.any():
            explain_nothing(collection, sequences, members, 2)
            continue
        bases = count_words(sequences, members, Words.of("dna", 1))[0]
        columns = {
            "collection": [collection] * len(pairs),
            "word": words.spelled(),
            "count": pairs,
            "frequency": shares(pairs),
            "odds": _odds(pairs, bases),
            "both_strands_odds": _odds(pairs + reverse_complemented(pairs, 2), bases + bases[::-1]),
        }
        yield rows_of(DINUCLEOTIDES, columns)


def _odds(pairs: np.ndarray, bases: np.ndarray) -> np.ndarray:
    return ratio(shares(pairs), np.outer(shares(bases), shares(bases)).ravel())


def information_rows(pieces: Pieces, distances: Sequence[int], threads: int) -> Iterator[pa.Table]:
    sequences = pieces.sequences

    def measure(unit: tuple[str, int]) -> dict[str, object]:
        words = Words.of(sequences.alphabet, 2, unit[1])
        pairs = count_words(sequences, pieces.by_collection[unit[0]], words)[0]
        advance(1)
        place = {"collection": unit[0], "distance": unit[1]}
        return place | _information(pairs.reshape(words.base, -1)) if pairs.any() else {}

    with progress("Counting pairs", len(distances) * len(pieces.by_collection)) as advance:
        for collection, members in pieces.by_collection.items():
            units = ((collection, distance) for distance in distances)
            rows = list(filter(None, map_in_order(measure, units, threads)))
            if not rows:
                explain_nothing(collection, sequences, members, distances[0] + 1)
            elif missing := len(distances) - len(rows):
                note(f"{collection!r} has no pair of letters at {counted(missing, 'distance')}")
            yield pa.Table.from_pylist(rows, MUTUAL_INFORMATION.rows().schema)


def _information(pairs: np.ndarray) -> dict[str, object]:
    from scipy.special import chdtrc

    total, firsts, seconds = int(pairs.sum()), pairs.sum(axis=1), pairs.sum(axis=0)
    independent = np.outer(shares(firsts), shares(seconds))
    bits = max(float(relative_entropy(shares(pairs.ravel()), independent.ravel())), 0.0)
    freedom = int((np.count_nonzero(firsts) - 1) * (np.count_nonzero(seconds) - 1))
    to_g = 2 * total * math.log(2)
    can_test = freedom and total >= _PAIRS_PER_CELL * np.count_nonzero(independent)
    # Williams's correction, without which rare letters make the p-values too small.
    rarity = [total * (1 / each[each > 0]).sum() - 1 for each in (firsts, seconds)]
    excess = 1 + rarity[0] * rarity[1] / (6 * total * max(freedom, 1))
    return {
        "pairs": total,
        "bits": bits,
        "expected_bits": freedom * excess / to_g if can_test else None,
        "pvalue": float(chdtrc(freedom, bits * to_g / excess)) if can_test else None,
    }
