"""What the `words` commands share: choosing what a word is, and shaping their rows."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pyarrow as pa

from seqduck.analysis.words.tables import WORDS
from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import counted, note
from seqduck.store.runs import Run, with_run_id
from seqduck.store.sources import Source

if TYPE_CHECKING:
    from seqduck.analysis.words.text import Shape

Strand = Literal["both", "forward"]


def shape_for(source: Source, size: int, strand: Strand | None, run: Run) -> "Shape":
    """The k-mers to look for, which the run records. Without `strand`, DNA has both."""
    from seqduck.analysis.words.text import Shape

    if strand == "both" and not is_nucleic(source.alphabet):
        raise InputError(f"{source.label!r} is protein, which has no strands", "leave out --strand")
    shape = Shape.of(source.alphabet, size, both=strand != "forward")
    run.options |= {"k": size, "strand": "both" if shape.both else "forward"}
    return shape


def check_possible_words(
    shape: "Shape", most_words: int, purpose: str, otherwise: str = ""
) -> None:
    """Refuse a length at which there are too many possible words to give each a row."""
    largest = max(size for size in range(1, 33) if shape.base**size <= most_words)
    if shape.size > largest:
        kind = "DNA" if shape.base == 4 else "protein"
        raise UsageError(
            f"-k {shape.size} is too large {purpose}, as every possible word is considered",
            f"give {largest} or less for {kind}{otherwise}",
        )


def checked_order(shape: "Shape", order: int, highest: int, most_parts: int) -> int:
    """Refuse a Markov order above `highest`, or one with too many (order + 1)-mers."""
    highest = max(n for n in range(highest + 1) if shape.base ** (n + 1) <= most_parts)
    if order > highest:
        cause = f"--order {order} is too high for -k {shape.size}"
        raise UsageError(cause, f"give {highest} or less")
    return order


def check_longest(source: Source, size: int) -> None:
    if not source.is_empty and size > (longest := int(source.sequences.lengths.max())):
        raise InputError(
            f"-k {size} is too large: the longest sequence of {source.label!r} has "
            f"{counted(longest, 'base' if is_nucleic(source.alphabet) else 'residue')}",
            "give a smaller -k",
        )


def word_rows(columns: Mapping[str, Any]) -> pa.Table:
    """Rows of `words` with only the columns that were computed. NaN stands for NULL."""
    kinds = {column.name: column.type for column in WORDS.columns}
    order = sorted(columns, key=list(kinds).index)
    return pa.table({name: _column(columns[name], kinds[name]) for name in order})


def _column(values: Any, kind: pa.DataType) -> pa.Array:
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    return pa.array(values, from_pandas=True).cast(kind)


def why_no_words(source: Source, size: int) -> str:
    if source.is_empty:
        return "the source is empty, so there are no words"
    return f"there is no {size}-mer free of N, X and other ambiguity codes"


def ranked_rows(
    shape: "Shape",
    keys: np.ndarray,
    columns: dict[str, Any],
    ranking: np.ndarray,
    qvalue: float | None,
) -> pa.Table:
    """The rows in this order, up to a q-value. `columns` is emptied on the way, to spare memory."""
    if qvalue is not None:
        ranking = ranking[columns["qvalue"][ranking] <= qvalue]
        if not len(ranking):
            note(f"no word has a q-value up to {qvalue:g}")
    ranked = {name: columns.pop(name).take(ranking) for name in list(columns)}
    words = shape.spelled(shape.codes_of(keys[ranking]))
    return with_run_id(word_rows({"word": words, **ranked}), None)
