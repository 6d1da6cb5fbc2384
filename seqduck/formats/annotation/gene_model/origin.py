"""Genes and transcripts that a file cuts in two at a circle's origin."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.formats.annotation.bed import has_thick_range, thick_range
from seqduck.formats.annotation.feature import Block, Feature, from_rows, in_schema, to_rows
from seqduck.formats.annotation.feature_types import is_gene_type, is_transcript_type

_SHARED = (
    "collection",
    "annotation",
    "seq",
    "feature_type",
    "strand",
    "feature_name",
    "identifier",
)


def joined_at_origin(features: pa.Table, circles: pa.Array) -> pa.Table:
    """GTF and BED cannot run over an origin, so they give the two sides as neighbouring lines.

    `circles` has the length of each row's sequence, if that is circular.
    """
    names = features.column_names
    if len(features) < 2 or circles.null_count == len(circles) or "feature_name" not in names:
        return features
    is_first = np.asarray(pc.and_(circles.is_valid(), features["feature_name"].is_valid()))[:-1]
    for name in set(_SHARED).intersection(names):
        column = features[name].cast(pa.string()).fill_null("")
        is_first = is_first & np.asarray(pc.equal(column[:-1], column[1:]))
    joined: dict[int, Feature] = {}
    firsts = np.flatnonzero(is_first)
    sides = (from_rows(in_schema(features.take(firsts + step))) for step in (0, 1))
    for number, first, second in zip(firsts.tolist(), *sides, strict=True):
        if number - 1 not in joined and (whole := _whole(first, second, circles[number].as_py())):
            joined[number] = whole
    if not joined:
        return features
    numbers, made = np.array(list(joined)), to_rows(list(joined.values()))
    order = np.arange(len(features))
    order[numbers] = len(features) + np.arange(len(made))
    for name in {"start_pos", "end_pos", "blocks", "attributes"}.intersection(names):
        column = pa.chunked_array(
            [*features[name].cast(made[name].type).chunks, *made[name].chunks]
        )
        features = features.set_column(names.index(name), name, column.take(order))
    return features.take(np.delete(np.arange(len(features)), numbers + 1))


def _whole(first: Feature, second: Feature, circle: int) -> Feature | None:
    after, before = sorted((first, second), key=lambda side: side.start_pos)
    if before.end_pos > circle or after.end_pos >= before.start_pos:
        return None
    touch = (before.end_pos, after.start_pos) == (circle, 1)
    kind = first.feature_type
    thick = [thick_range(before), tuple(edge + circle for edge in thick_range(after))]
    if kind == "region" and first.source is None:
        # In BED a name may repeat. But no sorted file has the higher line first.
        is_short = 2 * (before.start_pos - after.end_pos) > circle
        if not (touch or (first is before and is_short)):
            return None
    elif not (touch and first.identifier and (is_gene_type(kind) or is_transcript_type(kind))):
        return None
    is_drawn = has_thick_range(first) or has_thick_range(second)
    parts = sorted(before.parts)
    for start, end, strand in sorted(after.parts):
        is_cut = start + circle == parts[-1].end_pos + 1 == circle + 1
        parts.append(
            Block(parts.pop().start_pos if is_cut else start + circle, end + circle, strand)
        )
    first.place(parts[:: -1 if first.strand == "-" else 1])
    if is_drawn:
        drawn = [(start, end) for start, end in thick if start < end] or thick[:1]
        first.attributes |= {"thickStart": [str(drawn[0][0])], "thickEnd": [str(drawn[-1][1])]}
    return first
