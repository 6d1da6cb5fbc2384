"""The largest input for each method. The checks need only lengths, so they come first."""

import math
from collections.abc import Sequence

from seqduck.core.errors import InputError

MOST_LEAVES = 20_000  # of a tree, whose distances then take 1.6 GB
_MOST_LETTERS = 500_000  # a column of a profile takes about 500 bytes
# Over all pairs; each is about a quarter of an hour on one core.
_MOST_CELLS = {"--method star": 10**12, "--guide pairwise": 10**11}
# In the lattice, scores take 4 bytes and a step about a nanosecond.
_MOST_SCORES, _MOST_STEPS = 250_000_000, 60_000_000_000
_MOST_RANKED = 6  # seven sequences have 47,293 rankings


def too_many_leaves() -> InputError:
    return InputError(f"a tree has at most {MOST_LEAVES:,} leaves", "give fewer sequences")


def check(method: str, guide: str, parts: Sequence[Sequence[bytes]], gap_open: int) -> None:
    texts = [letters for part in parts for letters in part if letters]
    lengths = list(map(len, texts))
    if method == "exact":
        _check_lattice(lengths, gap_open)
    if max(lengths) > _MOST_LETTERS:
        raise InputError(
            f"a sequence has {max(lengths):,} letters, and msa takes up to {_MOST_LETTERS:,}",
            "align regions, or compare whole genomes with search or dotplot",
        )
    if method == "progressive" and len(parts) == 1:
        lengths = list(map(len, {letters.upper() for letters in texts}))
        if len(lengths) > MOST_LEAVES:
            raise InputError(
                f"there are {len(lengths):,} different sequences, and the limit is {MOST_LEAVES:,}",
                "align a sample, then add the rest with --add-to last",
            )
    cells = (sum(lengths) ** 2 - sum(length**2 for length in lengths)) // 2
    for choice in (f"--method {method}", f"--guide {guide}"):
        if cells > _MOST_CELLS.get(choice, math.inf):
            raise InputError(
                f"{choice} would compare all pairs, in {cells:.1e} cells, and its limit is "
                f"{_MOST_CELLS[choice]:.0e}",
                "leave it out",
            )


def _rankings(count: int) -> int:
    """How many ways there are to rank so many things, with ties."""
    ways = [1]
    for size in range(1, count + 1):
        ways.append(sum(math.comb(size, top) * ways[size - top] for top in range(1, size + 1)))
    return ways[-1]


def _check_lattice(lengths: Sequence[int], gap_open: int) -> None:
    remedy = "leave out --method, or give fewer or shorter sequences"
    digits, count = sum(math.log10(length + 1) for length in lengths), len(lengths)
    if digits > 15:
        raise InputError(f"--method exact would need a lattice of 10^{digits:.0f} cells", remedy)
    cells = math.prod(length + 1 for length in lengths)
    states = _rankings(count) if gap_open else 1
    steps = cells * 2**count * (states + count**2)
    if cells * states > _MOST_SCORES or steps > _MOST_STEPS:
        size = (
            f"with {4 * cells * states / 1e9:,.1f} GB and {steps:.1e} steps; its limits are "
            f"{4 * _MOST_SCORES / 1e9:.0f} GB and {_MOST_STEPS:.0e} steps"
        )
    elif gap_open and count > _MOST_RANKED:
        size = f"of {states:,} states each; it takes up to {_MOST_RANKED} sequences"
    else:
        return
    raise InputError(
        f"--method exact would need a lattice of {cells:,} cells, {size}",
        remedy + (" (--gap-open 0 needs less)" if gap_open else ""),
    )
