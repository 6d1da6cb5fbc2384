"""What a run keeps for its dot plot, and drawing it. Sequences lie end to end on each axis.

The side `a`, and `b` if it was given, keeps its `sequences` and `features`. `dot_plot` has the
words, and is null for an empty source. The lines come from the run's rows, unless `lines` or
`shades` are kept in their place.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.errors import InputError
from seqduck.core.report import listed
from seqduck.core.sequences import offsets_of
from seqduck.core.tables import LOCATION_NAMES
from seqduck.formats.hits.columns import numbers, on_minus
from seqduck.inputs.coordinates import sequence_numbers
from seqduck.matching.pairs import Pairs
from seqduck.plots.dots import Axis, Marks, Shading, plot_dots, plot_nothing
from seqduck.store.annotation import feature_types, features_over
from seqduck.store.database import Store
from seqduck.store.macros.transcripts import all_transcripts

if TYPE_CHECKING:
    from seqduck.inputs.texts import Texts

# The first of these types that an axis has is drawn, unless others are asked for.
_USUAL_TYPES = ("gene", "CDS", "domain", "region")
_CALLED_TYPES = ("gene", "CDS")
NO_FEATURES = "none"


def _collections(texts: "Texts") -> list[str]:
    return list(texts.places["collection"].unique().to_pylist())


def _called_genes(store: Store, texts: "Texts") -> pa.Table:
    """As rows of features, for the collections that have no annotated CDS."""
    called = f"FROM ({all_transcripts('SELECT unnest($1::TEXT[])')}) WHERE feature_ids IS NULL"
    with store.reading() as connection:
        return connection.execute(
            f"SELECT {', '.join(LOCATION_NAMES)}, name AS feature_name {called} ORDER BY ALL",
            [_collections(texts)],
        ).to_arrow_table()


def _known_types(store: Store, texts: "Texts") -> list[str]:
    if not texts.are_stored or (texts.are_spliced and not texts.nucleic):
        return []
    known = feature_types(store, _collections(texts))
    if "CDS" not in known and len(_called_genes(store, texts)):
        known += [each for each in _CALLED_TYPES if each not in known]
    return known


def types_to_draw(store: Store, sides: Sequence["Texts"], asked: str | None) -> list[list[str]]:
    """For each side, the types of feature to draw."""
    if asked == NO_FEATURES:
        return [[] for _ in sides]
    known = [_known_types(store, each) for each in sides]
    if asked is None:
        folded = [{name.lower(): name for name in own} for own in known]
        return [[own[k.lower()] for k in _USUAL_TYPES if k.lower() in own][:1] for own in folded]
    present = list(dict.fromkeys(name for own in known for name in own))
    for name in asked.split(","):
        if name not in present:
            remedy = f"give one of {listed(present, 12)}" if present else "ingest annotation first"
            raise InputError(f"there is no feature of the type {name!r}", remedy)
    return [[] if each.are_spliced and not each.nucleic else asked.split(",") for each in sides]


def _features(store: Store, texts: "Texts", types: list[str]) -> pa.Table:
    """Their half-open ranges on the axis."""
    found = features_over(store, texts.places, types)
    if set(types) & set(_CALLED_TYPES):
        called = _called_genes(store, texts)
        found = pa.concat_tables([found.select(called.column_names), called])
    ranges = texts.coordinates.within(
        found,
        np.arange(len(found)),
        numbers(found, "start_pos"),
        numbers(found, "end_pos"),
        circular=np.zeros(len(texts.lengths), bool),
        clip=np.ones(len(found), bool),
    )
    starts, minus = texts.offsets[ranges.piece] + ranges.first, on_minus(found)[ranges.number]
    minus ^= texts.coordinates.is_reversed[ranges.piece]
    names = found["feature_name"].fill_null("").take(ranges.number)
    return pa.table({"start": starts, "end": starts + ranges.size, "minus": minus, "name": names})


def kept_for_plot(
    store: Store, one: "Texts", other: "Texts", types: list[list[str]], title: str,
    dots: Pairs | Shading, other_lengths: np.ndarray | None = None,
) -> dict[str, Any]:  # fmt: skip
    sides = {"a": one} if one is other else {"a": one, "b": other}
    facts: dict[str, Any] = {"title": title, "nucleic": one.nucleic, "sides": {}, "dots": "rows"}
    kept: dict[str, Any] = {"dot_plot": facts}
    for (side, texts), own in zip(sides.items(), types, strict=False):
        facts["sides"][side] = {"label": texts.label, "feature_types": own}
        places = texts.places.select(["collection", "seq", "start_pos"])
        if texts.are_spliced:  # the axis counts along each transcript or protein
            own_names = texts.coordinates.places["name"]
            places = pa.table(
                [places[0], own_names, np.ones_like(texts.lengths)], places.column_names
            )
        kept[f"{side}_sequences"] = places.append_column("length", [texts.lengths])
        if own:
            kept[f"{side}_features"] = _features(store, texts, own)
    if isinstance(dots, Shading):
        facts |= {"dots": "shades", "white": dots.white, "full": dots.full}
        kept["shades"] = dots.scores.astype(np.int32)
    elif one.are_regions or other.are_regions:  # they may overlap, so a row does not say which
        lengths = dots.lengths if other_lengths is None else other_lengths
        facts["dots"], kept["lines"] = "lines", _lines(dots, lengths, one.offsets, other.offsets)
    return kept


def _axis(kept: Callable[[str], Any], side: str, facts: dict[str, Any]) -> Axis:
    places, marks = kept(f"{side}_sequences"), None
    names, collections = places["seq"].cast(pa.string()), places["collection"].unique().to_pylist()
    if len(collections) > 1:
        names = pc.binary_join_element_wise(places["collection"], names, ":")
    if facts["feature_types"]:
        found = kept(f"{side}_features")
        starts, ends, minus = (found[name].to_numpy() for name in ("start", "end", "minus"))
        marks = Marks(starts, ends, minus, found["name"].to_pylist())
    label = collections[0] if len(collections) == 1 else facts["label"]
    first = places["start_pos"][0].as_py() if len(names) == 1 else 1
    return Axis(label, names.to_pylist(), offsets_of(numbers(places, "length")), first, marks)


def _lines(pairs: Pairs, other_lengths: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Rows of (x, y, x, y, minus), given the axes' offsets. A line over an origin is cut there."""
    sizes = np.array([np.diff(x)[pairs.entries], np.diff(y)[pairs.other_entries]])
    origins = np.array([x[pairs.entries], y[pairs.other_entries]])
    starts = np.array([pairs.places, pairs.other_places + pairs.minus * other_lengths])
    spans = np.array([pairs.lengths, np.where(pairs.minus, -other_lengths, other_lengths)])
    cuts = np.sort(np.clip((sizes - starts) / spans, 0, 1), axis=0)
    lines = []
    for begin, end in ((0 * cuts[0], cuts[0]), cuts, (cuts[1], 1 + 0 * cuts[1])):
        shift = origins - (starts + spans * (begin + end) / 2) // sizes * sizes
        line = [*(starts + spans * begin + shift), *(starts + spans * end + shift), pairs.minus]
        lines.append(np.column_stack(line)[end > begin])
    return np.concatenate(lines)


def _pairs_of(rows: pa.Table, sequences: pa.Table, other_sequences: pa.Table) -> Pairs:
    others = rows.select(["other_collection", "other_seq"]).rename_columns(["collection", "seq"])
    return Pairs(
        sequence_numbers(rows, sequences),
        numbers(rows, "start_pos") - 1,
        sequence_numbers(others, other_sequences),
        numbers(rows, "other_start") - 1,
        numbers(rows, "length"),
        on_minus(rows),
    )


def draw(rows: pa.Table, kept: Callable[[str], Any], path: Path) -> None:
    if (facts := kept("dot_plot")) is None:
        return plot_nothing(path)
    sides = "a", max(facts["sides"])
    x, y = (_axis(kept, side, facts["sides"][side]) for side in sides)
    dots: np.ndarray | Shading
    if facts["dots"] == "shades":
        dots = Shading(kept("shades"), facts["white"], facts["full"])
    elif facts["dots"] == "lines":
        dots = kept("lines")
    else:
        pairs = _pairs_of(rows, *(kept(f"{side}_sequences") for side in sides))
        other_lengths = numbers(rows, "other_end") - pairs.other_places
        dots = _lines(pairs, other_lengths, x.offsets, y.offsets)
    plot_dots(path, x, y, facts["title"], dots, facts["nucleic"])
