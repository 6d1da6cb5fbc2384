"""The base pairs that dot-bracket text stands for. Symbols are ASCII arrays."""

import numpy as np


def _depths(symbols: np.ndarray) -> np.ndarray:
    """How many pairs are open after each symbol."""
    return np.cumsum((symbols == ord("(")).astype(np.int64) - (symbols == ord(")")))


def unmatched_bracket(symbols: np.ndarray) -> int | None:
    depths = _depths(symbols)
    if (depths < 0).any():
        return int(np.argmax(depths < 0))
    if len(depths) and depths[-1]:
        return int(np.flatnonzero(depths == 0).max(initial=-1)) + 1
    return None


def partners(symbols: np.ndarray) -> np.ndarray:
    """For each symbol of balanced text, the position of its partner, from 0, or -1."""
    closes = symbols == ord(")")
    places = np.flatnonzero(closes | (symbols == ord("(")))
    # The brackets at one depth alternate between opening and closing.
    places = places[np.argsort((_depths(symbols) + closes)[places], kind="stable")]
    other = np.full(len(symbols), -1, np.int64)
    other[places[::2]], other[places[1::2]] = places[1::2], places[::2]
    return other
