"""Hits along their query."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.report import counted
from seqduck.plots.figures import figure

MOST_QUERIES = 4
_MOST_TARGETS = 25
_MOST_ROWS = 5000  # in one panel
_LABEL_LETTERS = 32


def plot_hits(rows: pa.Table, path: Path) -> None:
    """A panel for each of the first queries, with a line for each of its best targets."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    queries = rows["query"].unique()[:MOST_QUERIES]
    if not len(queries):
        with figure(path, 4, 1) as canvas:
            canvas.text(0.5, 0.5, "no hits", ha="center", va="center")
        return
    panels = [rows.filter(pc.equal(rows["query"], query)) for query in queries]
    heights = [
        0.9 + 0.22 * min(len(panel["target_rank"].unique()), _MOST_TARGETS) for panel in panels
    ]
    lowest = min(pc.min(panel["identity"]).as_py() for panel in panels)
    colours = ScalarMappable(Normalize(min(10 * int(10 * lowest), 90), 100), "viridis_r")
    with figure(path, 9, 0.5 + sum(heights)) as canvas:
        all_axes = canvas.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0]
        for axes, panel in zip(all_axes, panels, strict=True):
            _draw(axes, panel, colours)
        stranded = rows["strand"].null_count < rows.num_rows
        all_axes[-1].set_xlabel("position in the query" + "; ◂ marks the - strand" * stranded)
        canvas.colorbar(colours, ax=list(all_axes), label="identity (%)", fraction=0.03, pad=0.02)


def _draw(axes: Any, rows: pa.Table, colours: Any) -> None:
    _, firsts, lanes = np.unique(rows["target_rank"], return_index=True, return_inverse=True)
    title = f"{rows['query'][0].as_py()[:60]}: {counted(rows.num_rows, 'hit')} in "
    title += counted(len(firsts), "target")
    # The best rows come last, so that they are drawn on top.
    shown = np.argsort(-rows["score"].to_numpy(), kind="stable")
    shown = shown[lanes[shown] < _MOST_TARGETS][:_MOST_ROWS][::-1]
    if len(shown) < rows.num_rows:
        title += f"; {len(shown):,} of the best are shown"
    axes.set_title(title, loc="left", fontsize="medium", parse_math=False)
    best = rows.take(firsts[:_MOST_TARGETS]).to_pylist()
    rows, lanes = rows.take(shown), lanes[shown]
    start, end = rows["query_start"].to_numpy() - 0.5, rows["query_end"].to_numpy() + 0.5
    colour = colours.to_rgba(100 * rows["identity"].to_numpy())
    axes.hlines(lanes, start, end, colors=colour, linewidth=7)
    minus = pc.equal(rows["strand"], "-").fill_null(False).to_numpy()
    marks = ((start + end) / 2)[minus], lanes[minus]
    axes.scatter(*marks, s=28, c="white", marker="<", edgecolors="black", linewidths=0.5, zorder=3)
    several = len({row["collection"] for row in best}) > 1
    names = [f"{row['collection']}:" * several + row["seq"] for row in best]
    labels = [
        f"{name[:_LABEL_LETTERS]}{'…' * (len(name) > _LABEL_LETTERS)}  E {row['evalue']:.1g}"
        for name, row in zip(names, best, strict=True)
    ]
    axes.set_yticks(range(len(best)), labels, fontsize="small", parse_math=False)
    axes.set(xlim=(0.5, best[0]["query_length"] + 0.5), ylim=(len(best) - 0.3, -0.7))
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.tick_params(axis="y", length=0)
