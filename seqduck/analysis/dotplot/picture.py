"""Laying pairs and annotation out on the axes of a dot plot. Entries lie end to end on each."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.errors import InputError
from seqduck.core.report import listed
from seqduck.core.tables import LOCATION_NAMES
from seqduck.inputs.texts import Texts
from seqduck.matching.pairs import Pairs
from seqduck.plots.dots import Axis, Marks, Shading, plot_dots
from seqduck.store.annotation import feature_types, features_over
from seqduck.store.database import Store

# The first of these types that an axis has is drawn, unless others are asked for.
_USUAL_TYPES = ("gene", "CDS", "domain", "region")
NO_FEATURES = "none"


def _collections(texts: Texts) -> list[str]:
    return list(texts.places["collection"].unique().to_pylist())


def types_to_draw(store: Store, sides: Sequence[Texts], asked: str | None) -> list[list[str]]:
    """For each side, the types of feature to draw."""
    if asked == NO_FEATURES:
        return [[] for _ in sides]
    known = [feature_types(store, _collections(each)) if each.are_stored else [] for each in sides]
    if asked is None:
        folded = [{name.lower(): name for name in own} for own in known]
        return [[own[k.lower()] for k in _USUAL_TYPES if k.lower() in own][:1] for own in folded]
    present = list(dict.fromkeys(name for own in known for name in own))
    for name in asked.split(","):
        if name not in present:
            remedy = f"give one of {listed(present, 12)}" if present else "ingest annotation first"
            raise InputError(f"there is no feature of the type {name!r}", remedy)
    return [asked.split(",") for _ in sides]


def _marks(store: Store, texts: Texts, types: list[str]) -> Marks | None:
    if not types:
        return None
    places = texts.places.append_column("entry", pa.array(np.arange(len(texts.lengths))))
    features = features_over(store, places, types).select([*LOCATION_NAMES, "feature_name"])
    places = places.set_column(1, "seq", places["seq"].cast(pa.string()))
    found = features.join(places, ["collection", "seq"], join_type="inner", right_suffix="_entry")
    first, last, origin, whole, entry = (
        found[name].to_numpy()
        for name in ("start_pos", "end_pos", "start_pos_entry", "seq_length", "entry")
    )
    # A feature or a region over a circle's origin may meet the other a lap earlier or later.
    shifts = origin + np.array([[-1], [0], [1]]) * whole
    starts, ends = (
        np.clip(each - shifts, 0, texts.lengths[entry]) + texts.offsets[entry]
        for each in (first, last + 1)
    )
    shown = ends > starts
    rows = np.nonzero(shown)[1]
    minus = pc.equal(found["strand"], "-").fill_null(False).to_numpy()
    names = found["feature_name"].fill_null("").take(rows).to_pylist()
    return Marks(starts[shown], ends[shown], minus[rows], names)


def _axis(store: Store, texts: Texts, types: list[str]) -> Axis:
    places, collections = texts.places, _collections(texts)
    names = places["seq"].cast(pa.string())
    if len(collections) > 1:
        names = pc.binary_join_element_wise(places["collection"], names, ":")
    label = collections[0] if len(collections) == 1 else texts.label
    first = places["start_pos"][0].as_py() if len(names) == 1 else 1
    return Axis(label, names.to_pylist(), texts.offsets, first, _marks(store, texts, types))


def _lines(pairs: Pairs, other_lengths: np.ndarray, one: Texts, other: Texts) -> np.ndarray:
    """Rows of (x, y, x, y, minus). A line over a circle's origin is cut there."""
    sizes = np.array([one.lengths[pairs.entries], other.lengths[pairs.other_entries]])
    origins = np.array([one.offsets[pairs.entries], other.offsets[pairs.other_entries]])
    starts = np.array([pairs.places, pairs.other_places + pairs.minus * other_lengths])
    spans = np.array([pairs.lengths, np.where(pairs.minus, -other_lengths, other_lengths)])
    cuts = np.sort(np.clip((sizes - starts) / spans, 0, 1), axis=0)
    lines = []
    for begin, end in ((0 * cuts[0], cuts[0]), cuts, (cuts[1], 1 + 0 * cuts[1])):
        shift = origins - (starts + spans * (begin + end) / 2) // sizes * sizes
        line = [*(starts + spans * begin + shift), *(starts + spans * end + shift), pairs.minus]
        lines.append(np.column_stack(line)[end > begin])
    return np.concatenate(lines)


def draw(
    store: Store,
    path: Path,
    pairs: Pairs,
    one: Texts,
    other: Texts,
    title: str,
    *,
    other_lengths: np.ndarray | None = None,
    types: list[list[str]] | None = None,
    shading: Shading | None = None,
) -> None:
    types = types or types_to_draw(store, (one, other), None)
    x, y = _axis(store, one, types[0]), _axis(store, other, types[1])
    lengths = pairs.lengths if other_lengths is None else other_lengths
    plot_dots(path, x, y, title, shading or _lines(pairs, lengths, one, other), one.nucleic)
