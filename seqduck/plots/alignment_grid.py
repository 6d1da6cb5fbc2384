"""The matrix of a pairwise alignment, with its paths."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seqduck.plots.figures import figure

# The longest sequences whose cells are wide enough for a number, and for a letter.
_NUMBERED, _LETTERED = 30, 80
MOST_PATHS = 50


class Axis(NamedTuple):
    name: str
    length: int
    points: Sequence[int]  # its letters, as code points; only a short one needs them


def plot_grid(
    down: Axis,
    across: Axis,
    cells: np.ndarray | None,
    paths: Sequence[tuple[np.ndarray, np.ndarray]],
    title: str,
    path: Path,
) -> None:
    """`cells` is the best score up to each cell, if drawn. A path is rows and columns."""
    rows, columns = down.length, across.length
    longest = max(rows, columns)
    pitch = 0.45 if longest <= _NUMBERED else 0.13
    size = (2.4 + pitch * (columns + 1), 1.5 + pitch * (rows + 1))
    width, height = (max(size[0], 4.5), max(size[1], 3)) if longest <= _LETTERED else (8, 7)
    with figure(path, width, height) as canvas:
        axes = canvas.subplots()
        if cells is not None:
            # Pale, so that numbers and paths stand out.
            image = axes.imshow(cells, "Blues", alpha=0.6, aspect="auto", interpolation="nearest")
            canvas.colorbar(image, label="best score up to the cell")
            for row, column in np.argwhere(np.isfinite(cells)) if longest <= _NUMBERED else ():
                text = f"{round(cells[row, column], 1) + 0:g}"
                axes.text(column, row, text, ha="center", va="center", fontsize=8, zorder=3)
        thickness = 7 if longest <= _NUMBERED else 2
        for number, (by_row, by_column) in list(enumerate(paths))[::-1]:
            color = "orange" if number else "tomato"
            axes.plot(by_column, by_row, color=color, linewidth=thickness, solid_capstyle="round")
        axes.set(xlim=(-0.5, columns + 0.5), ylim=(rows + 0.5, -0.5))
        axes.xaxis.tick_top()
        axes.xaxis.set_label_position("top")
        for axis, (name, _, points) in ((axes.xaxis, across), (axes.yaxis, down)):
            axis.set_label_text(" ".join(name.split())[:60], parse_math=False)
            if longest <= _LETTERED:
                letters = [chr(each) if chr(each).isprintable() else "·" for each in points]
                axis.set_ticks(range(1, len(points) + 1), letters, parse_math=False)
                axis.set_tick_params(length=0, labelsize=10 if longest <= _NUMBERED else 7)
        shown = f"; {len(paths)} alignments, the first in red" * (len(paths) > 1)
        canvas.suptitle(title + shown, fontsize="medium")
