"""Arrow columns as text, a whole column at a time."""

from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

# 64-bit offsets, since one value may be a chromosome.
TEXT = pa.large_string()
_BATCH_ROWS = 1 << 14  # small enough for a batch's text to stay in the processor's cache
_BATCH_BYTES = 16 << 20
_JSON_ESCAPES = {"\\": "\\\\", '"': '\\"'} | {chr(code): f"\\u{code:04x}" for code in range(32)}
_JSON_ESCAPES |= {"\n": "\\n", "\t": "\\t", "\r": "\\r"}


def small_batches(rows: pa.Table) -> Iterator[pa.RecordBatch]:
    size = max(1, min(_BATCH_ROWS, _BATCH_BYTES * rows.num_rows // max(rows.nbytes, 1)))
    for first in range(0, rows.num_rows, size):
        yield from rows.slice(first, size).combine_chunks().to_batches()


def literal(text: str) -> pa.Scalar:
    return pa.scalar(text, TEXT)


def joined(*parts: Any, separator: str = "", null: str | None = None) -> pa.Array:
    """Text columns and strings side by side. A NULL is `null`, or else makes its whole row NULL."""
    columns = [literal(part) if isinstance(part, str) else part for part in parts]
    options = {} if null is None else {"null_handling": "replace", "null_replacement": null}
    return pc.binary_join_element_wise(*columns, literal(separator), **options)


def _layout(texts: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The offsets of a TEXT column's values, and the bytes that they point into."""
    _, offsets, data = texts.buffers()
    bounds = np.frombuffer(offsets, np.int64)[texts.offset : texts.offset + len(texts) + 1]
    return bounds, np.frombuffer(data or b"", np.uint8)


def text_bytes(texts: pa.Array) -> np.ndarray:
    if not len(texts):
        return np.empty(0, np.uint8)
    bounds, data = _layout(texts)
    return data[bounds[0] : bounds[-1]]


def write_text(texts: pa.Array, stream: BinaryIO) -> None:
    """Write a column's values end to end."""
    stream.write(text_bytes(texts).data)


def occurring(texts: pa.Array, characters: str) -> list[str]:
    """Those of these ASCII characters that are anywhere in a column: usually none."""
    data = text_bytes(texts).tobytes()
    return [character for character in characters if ord(character) in data]


def starts_with_any(texts: pa.Array, characters: str) -> bool:
    """Whether a value longer than one character starts with one of these."""
    bounds, data = _layout(texts)
    firsts = data[bounds[:-1][np.diff(bounds) > 1]].tobytes()
    return any(ord(character) in firsts for character in characters)


def escaped(texts: pa.Array, escapes: dict[str, str]) -> pa.Array:
    """With characters replaced, in the order given: the escape character itself must be first."""
    for character in occurring(texts, "".join(escapes)):
        texts = pc.replace_substring(texts, character, escapes[character])
    return texts


def plain(column: pa.Array) -> pa.Array:
    """Without dictionary encoding."""
    if pa.types.is_dictionary(column.type):
        return column.dictionary_decode()
    return column


def is_number(kind: pa.DataType) -> bool:
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )


def as_text(column: pa.Array) -> pa.Array:
    """Each value as it is written in a cell; a nested one as JSON. NULL stays NULL."""
    column = plain(column)
    kind = column.type
    if pa.types.is_nested(kind) and not pa.types.is_union(kind):
        return as_json(column)
    if not (pa.types.is_duration(kind) or isinstance(kind, pa.BaseExtensionType)):
        try:
            return column.cast(TEXT)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            pass
    return pa.array([_rare_text(value) for value in column.to_pylist()], TEXT)


def _rare_text(value: Any) -> str | None:
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, pa.MonthDayNano):
        return f"P{value.months}M{value.days}DT{value.nanoseconds / 1e9:f}S"  # ISO 8601
    return None if value is None else str(value)


def json_string(texts: pa.Array) -> pa.Array:
    return joined('"', escaped(texts, _JSON_ESCAPES), '"')


def json_objects(names: list[str], columns: list[pa.Array], end: str = "}") -> pa.Array:
    parts: list[Any] = []
    keys = json_string(pa.array(names, TEXT)).to_pylist()
    for key, column in zip(keys, columns, strict=True):
        parts += [f"{',' if parts else '{'}{key}:", as_json(column)]
    return joined(*parts, end, null="null")


def as_json(column: pa.Array) -> pa.Array:
    """Each value as JSON. NULL stays NULL, and so become numbers that JSON cannot hold."""
    column = plain(column)
    kind = column.type
    if pa.types.is_floating(kind):
        texts = pc.if_else(pc.is_finite(column), column.cast(TEXT), pa.scalar(None, TEXT))
    elif is_number(kind) or pa.types.is_boolean(kind):
        return column.cast(TEXT)
    elif pa.types.is_struct(kind) and kind.num_fields:
        texts = json_objects([field.name for field in kind], column.flatten())
    elif pa.types.is_map(kind):
        offsets = column.offsets.to_numpy().astype(np.int64)
        keys, items = (part[offsets[0] : offsets[-1]] for part in (column.keys, column.items))
        pairs = joined(json_string(as_text(keys)), ":", as_json(items), null="null")
        texts = _bracketed("{", pairs, offsets - offsets[0], "}")
    elif pa.types.is_nested(kind) and not (pa.types.is_union(kind) or pa.types.is_struct(kind)):
        lengths = pc.list_value_length(column).fill_null(0).to_numpy()
        items = as_json(column.flatten()).fill_null(literal("null"))
        texts = _bracketed("[", items, np.cumulative_sum(lengths, include_initial=True), "]")
    elif pa.types.is_struct(kind):
        texts = pa.repeat(literal("{}"), len(column))
    else:
        return json_string(as_text(column))
    return (
        pc.if_else(column.is_valid(), texts, pa.scalar(None, TEXT)) if column.null_count else texts
    )


def _bracketed(opening: str, items: pa.Array, offsets: np.ndarray, closing: str) -> pa.Array:
    lists = pa.LargeListArray.from_arrays(offsets.astype(np.int64), items)
    return joined(opening, pc.binary_join(lists, literal(",")), closing)
