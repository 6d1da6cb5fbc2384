"""The one finder of ORFs. It reads one strand; call it again with the reverse complement."""

from typing import NamedTuple

import numpy as np

from seqduck.core.jit import inlined, kernel

# Among bases, 0 to 3 are A, C, G and T. A frame reads through AMBIGUOUS and is cut by GAP.
AMBIGUOUS, GAP = 4, 5
NO_CODON = 64


class Orfs(NamedTuple):
    """Stop-free stretches of whole codons as half-open ranges, in the order in which they end."""

    first: np.ndarray
    end: np.ndarray  # past the stop codon, if there is one
    open_first: np.ndarray  # it begins at a gap or the sequence's edge, not after a stop
    open_end: np.ndarray  # it has no stop


def find_orfs(bases: np.ndarray, is_stop: np.ndarray, min_length: int) -> Orfs:
    """Every stretch of `min_length` bases or more, its stop included. `is_stop` is bool[64]."""
    found = np.empty((3 * (len(bases) // min_length + 1), 4), np.int64)
    first, end, open_first, open_end = found[: _find_orfs(bases, is_stop, min_length, found)].T
    return Orfs(first.copy(), end.copy(), open_first > 0, open_end > 0)


@inlined
def codon_at(bases: np.ndarray, position: int) -> int:
    """The number of the codon that begins here, or NO_CODON if a base is not known."""
    first = bases[np.uint64(position)]
    second, third = bases[np.uint64(position + 1)], bases[np.uint64(position + 2)]
    return NO_CODON if (first | second | third) > 3 else 16 * first + 4 * second + third


@kernel
def _find_orfs(bases: np.ndarray, is_stop: np.ndarray, min_length: int, found: np.ndarray) -> int:
    count, edge, codon, whole_from = 0, 0, np.uint64(0), 2
    # Where the open ORF began: in the frame whose codon ends at this base, and the next two.
    current, following, last = 1, 2, 0
    for position in range(len(bases) + 1):
        base = bases[np.uint64(position)] if position < len(bases) else GAP
        codon = (codon << np.uint64(2) | np.uint64(base & 3)) & np.uint64(63)
        if base > 3:
            whole_from = position + 3
            if base == GAP:
                for first in (current, following, last):
                    end = position - (position - first) % 3
                    if end - first >= min_length:
                        found[count, 0], found[count, 1] = first, end
                        found[count, 2], found[count, 3] = first < edge + 3, 1
                        count += 1
                edge = position + 1
                current, following, last = edge, edge + 1, edge + 2
        elif is_stop[codon] and position >= whole_from:
            if position + 1 - current >= min_length:
                found[count, 0], found[count, 1] = current, position + 1
                found[count, 2], found[count, 3] = current < edge + 3, 0
                count += 1
            current = position + 1
        current, following, last = following, last, current
    return count
