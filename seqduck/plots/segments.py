"""A plot of segments along their sequences."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.report import note
from seqduck.plots.figures import figure

_MOST_PANELS, _MOST_BARS = 6, 5000


def _where(rows: pa.Table, values: dict[str, str | None]) -> pa.Table:
    for key, value in values.items():
        rows = rows.filter(pc.is_null(rows[key]) if value is None else pc.field(key) == value)
    return rows


def plot_segments(rows: pa.Table, sequences: pa.Table | None, path: Path) -> None:
    """A bar as high as each segment's score, on the sequences that have the best segments.

    `sequences` has their collection, seq and seq_length. Without it an axis ends with its last bar.
    """
    from matplotlib.collections import PolyCollection

    is_located = rows["start_pos"].null_count == 0
    keys = ["collection", "seq"] if is_located else ["name"]
    edges = ("start_pos", "end_pos") if is_located else ("first_row", "last_row")
    rows = rows.sort_by([("score", "descending")])
    best = rows.group_by(keys).aggregate([("score", "max")])
    best = best.sort_by([("score_max", "descending"), *((key, "ascending") for key in keys)])
    homes = best.select(keys)[:_MOST_PANELS].to_pylist()
    if len(homes) < best.num_rows:
        note(f"the plot shows {len(homes)} of the {best.num_rows:,} sequences that have segments")
    with figure(path, 10, 0.8 + 1.5 * max(len(homes), 1)) as canvas:
        if not homes:
            canvas.text(0.5, 0.5, "no segments", ha="center")
            return
        panels = canvas.subplots(len(homes), squeeze=False)[:, 0]
        for home, axes in zip(homes, panels, strict=True):
            own, title = _where(rows, home), home[keys[-1]] or ""
            length = 0 if sequences is None else _where(sequences, home)["seq_length"][0].as_py()
            if own.num_rows > _MOST_BARS:
                title, own = f"{title} (the best {_MOST_BARS:,})", own.slice(0, _MOST_BARS)
            left, right = own[edges[0]].to_numpy() - 0.5, own[edges[1]].to_numpy() + 0.5
            is_minus = np.asarray(pc.equal(own["strand"], "-").fill_null(False))
            top = np.where(is_minus, -1, 1) * own["score"].to_numpy()
            corners = np.array([(left, 0 * top), (left, top), (right, top), (right, 0 * top)])
            colours = np.where(is_minus, "C1", "C0").tolist()
            bars = list(corners.transpose(2, 0, 1))
            axes.add_collection(PolyCollection(bars, color=colours, alpha=0.7, linewidth=0.6))
            axes.autoscale_view()
            axes.axhline(0, color="grey", linewidth=0.6)
            axes.set_xlim(0, max(right.max(), length))
            axes.set_ylabel("score\n(down: - strand)" if is_minus.any() else "score")
            axes.set_title(title, parse_math=False, loc="left", size="medium")
            axes.xaxis.get_major_locator().set_params(integer=True)
            axes.xaxis.set_major_formatter("{x:,.0f}")
        panels[-1].set_xlabel("position" if is_located else "row")
