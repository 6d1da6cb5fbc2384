"""Checksums of a file's blocks, cheap enough to test on first touch."""

import numpy as np

from seqduck.core.jit import inlined, kernel

BLOCK_BYTES = 4096
_BLOCK_WORDS = BLOCK_BYTES // 8
_GOLDEN_RATIO = 0x9E3779B97F4A7C15 - (1 << 64)
_ODD = 0x2545F4914F6CDD1D


@inlined
def scrambled(value: int) -> int:
    """One to one, and each bit of the result depends on most bits of the value."""
    value = (value ^ value >> 32 & 0xFFFFFFFF) * _ODD
    return value ^ value >> 32 & 0xFFFFFFFF


@inlined
def checksum(words: np.ndarray, salt: int) -> int:
    """Of int64 words. A change to any one of them changes it for certain."""
    total = salt
    for number in range(len(words)):
        total += scrambled(words[number] + (salt + number) * _GOLDEN_RATIO)
    return total


@kernel
def sum_blocks(words: np.ndarray, salt: int, sums: np.ndarray) -> None:
    for block in range(len(sums)):
        sums[block] = checksum(words[block * _BLOCK_WORDS : (block + 1) * _BLOCK_WORDS], salt)


@kernel
def blocks_are_sound(
    words: np.ndarray, sums: np.ndarray, salt: int, firsts: np.ndarray, ends: np.ndarray,
    verified: np.ndarray,
) -> bool:  # fmt: skip
    """Test the blocks under these ranges of bytes, unless they are marked in `verified`."""
    for number in range(len(firsts)):
        end = min((ends[number] + BLOCK_BYTES - 1) // BLOCK_BYTES, len(sums))
        for block in range(max(firsts[number], 0) // BLOCK_BYTES, end):
            if not verified[block]:
                own = words[block * _BLOCK_WORDS : (block + 1) * _BLOCK_WORDS]
                if checksum(own, salt) != sums[block]:
                    return False
                verified[block] = True
    return True
