"""Numbers and alignments as BLAST+ shows them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.alphabets import reverse_complement
from seqduck.formats.hits.columns import Rows, compares_bases, either, numbers, on_minus, text
from seqduck.formats.writers.text import TEXT, joined

LETTER_COLUMNS = ("query_letters", "midline", "target_letters")
_LEAST_EVALUE, _LEAST_PLAIN_EVALUE = 1e-180, 0.0009


def _with_point(scaled: np.ndarray, places: int) -> pa.Array:
    digits = pc.ascii_lpad(text(np.abs(scaled).astype(np.int64)), places + 1, "0")
    number = pc.binary_replace_slice(digits, -places, -places, ".") if places else digits
    return joined(either(scaled < 0, "-", ""), number) if (scaled < 0).any() else number


def fixed(values: np.ndarray, places: int) -> pa.Array:
    return _with_point(np.rint(values * 10**places), places)


def scientific(values: np.ndarray, places: int) -> pa.Array:
    """Positive numbers, as C's %e."""
    exponents = np.floor(np.log10(values)).astype(np.int64)
    digits = np.rint(values / 10.0**exponents * 10**places)
    carried = digits >= 10 ** (places + 1)
    exponents, digits = exponents + carried, np.where(carried, digits / 10, digits)
    low = exponents.min(initial=0)
    suffixes = pa.array([f"e{each:+03}" for each in range(low, exponents.max(initial=0) + 1)], TEXT)
    return joined(_with_point(digits, places), suffixes.take(exponents - low))


def evalue_text(values: np.ndarray, places: int) -> pa.Array:
    """`places` is for small values: 2 in tables and 0 in reports."""
    small = scientific(np.clip(values, _LEAST_EVALUE, _LEAST_PLAIN_EVALUE), places)
    shown = either(values < _LEAST_EVALUE, "0.0", small)
    bounds = (_LEAST_PLAIN_EVALUE, 0.1, 1, 10, np.inf)
    for decimals, low, high in zip((3, 2, 1, 0), bounds, bounds[1:], strict=False):
        if (chosen := (low <= values) & (values < high)).any():
            shown = pc.replace_with_mask(shown, chosen, fixed(values[chosen], decimals))
    return shown


def bits_text(values: np.ndarray) -> pa.Array:
    shown = either(values > 99.9, text(values.astype(np.int64)), fixed(values, 1))
    if (huge := values > 99_999).any():
        shown = pc.replace_with_mask(shown, huge, scientific(values[huge], 3))
    return shown


def whole_percent(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """Rounded, but 100 only when nothing is missing."""
    return np.where(part == whole, 100, np.minimum(99, (200 * part + whole) // (2 * whole)))


def query_ends(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the first and last letter shown."""
    start, end = numbers(rows, "query_start"), numbers(rows, "query_end")
    backwards = numbers(rows, "query_frame") < 0
    return np.where(backwards, end, start), np.where(backwards, start, end)


def target_ends(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    start, end, backwards = numbers(rows, "start_pos"), numbers(rows, "end_pos"), on_minus(rows)
    return np.where(backwards, end, start), np.where(backwards, start, end)


def frames(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Of the query and the target: 0 for protein, and the strand's sign for untranslated DNA."""
    if compares_bases(rows):
        return np.ones(rows.num_rows, np.int64), np.where(on_minus(rows), -1, 1)
    return numbers(rows, "query_frame"), numbers(rows, "target_frame")


def shown_letters(rows: Rows, name: str) -> pa.Array:
    """One of LETTER_COLUMNS. BLAST reverse-complements the target, and a CIGAR the query."""
    letters = text(rows[name])
    if not compares_bases(rows):
        return letters
    minus = on_minus(rows)
    turned = map(reverse_complement, letters.filter(minus).cast(pa.large_binary()).to_pylist())
    return pc.replace_with_mask(letters, minus, pa.array(turned, TEXT))
