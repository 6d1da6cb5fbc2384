"""Drawings of RNA secondary structures."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from seqduck.core.pairing import partners
from seqduck.core.report import note
from seqduck.plots.figures import figure
from seqduck.plots.structure_layout import layout

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS, _PANELS_ACROSS = 6, 3
_MOST_LETTERED = 2000  # bases; beyond this only the backbone and the pairs are drawn
_MOST_DRAWN = 50_000
_WIDTH = 0.88  # of a base, in backbone steps
_COLOURS = {"A": "#a9dba0", "C": "#a6cdf0", "G": "#fad68c", "U": "#f4a9a8"}


def plot_structures(rows: pa.Table, path: Path) -> None:
    """A panel for each structure, or for those of lowest energy if there are many."""
    is_drawn = rows["length"].to_numpy() <= _MOST_DRAWN
    if not is_drawn.all():
        note(f"the plot leaves out structures of more than {_MOST_DRAWN:,} bases")
    numbers = np.flatnonzero(is_drawn)
    if len(numbers) > _MOST_PANELS:
        note(
            f"the plot shows the {_MOST_PANELS} of lowest energy among {len(numbers):,} structures"
        )
        order = np.argsort(rows["energy"].to_numpy()[numbers], kind="stable")
        numbers = numbers[order[:_MOST_PANELS]]
    chosen = rows.take(numbers).to_pylist()
    across = max(min(len(chosen), _PANELS_ACROSS), 1) - (len(chosen) == 4)
    down = max(-(-len(chosen) // across), 1)
    longest = max((row["length"] for row in chosen), default=0)
    inches = float(np.clip(0.5 * longest**0.5, 4, 16 / across**0.5))
    with figure(path, inches * across, inches * down) as canvas:
        if not chosen:
            canvas.text(0.5, 0.5, "no structures", ha="center")
        for number, row in enumerate(chosen, 1):
            _draw(canvas.add_subplot(down, across, number), row, inches)


def _flat(points: np.ndarray) -> np.ndarray:
    return np.stack([points.real, points.imag], axis=-1)


def _draw(axes: "Axes", row: dict[str, Any], inches: float) -> None:
    from matplotlib.collections import EllipseCollection, LineCollection

    letters = row["rna"].upper()
    other = partners(np.frombuffer(row["structure"].encode(), np.uint8))
    points = layout(other, row["circular"])
    backbone = _flat(np.append(points, points[: row["circular"]]))
    width = float(np.clip(120 / (np.ptp(backbone, axis=0).max() + 1), 0.3, 1.3))
    axes.plot(*backbone.T, color="0.55", linewidth=width, zorder=1)
    first = np.flatnonzero(other > np.arange(len(other)))
    rungs = _flat(np.column_stack([points[first], points[other[first]]]))
    axes.add_collection(
        LineCollection(list(rungs), color="#24477f", linewidth=1.3 * width, zorder=1)
    )
    scale = max(len(points) / 500, 1) ** 0.75  # of the numbers, which stay legible
    labels, ticks = _numbering(points, row["circular"], scale)
    axes.add_collection(LineCollection(ticks, color="0.55", linewidth=0.5 * width, zorder=0))
    if len(points) <= _MOST_LETTERED:
        colours = [_COLOURS.get(letter, "0.85") for letter in letters]
        placing: dict[str, Any] = {"offsets": _flat(points), "offset_transform": axes.transData}
        discs = EllipseCollection(_WIDTH, _WIDTH, 0, units="xy", facecolors=colours, **placing)
        axes.add_collection(discs)
        _write(axes, list(zip(letters, points, strict=True)), 0.7, "black")
    _write(axes, labels, 0.7 * scale, "0.35")
    axes.update_datalim(np.concatenate([backbone + 2 * scale, backbone - 2 * scale]))
    axes.autoscale_view()
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    place = f"{row['start_pos']:,}-{row['end_pos']:,}{' (-)' * (row['strand'] == '-')}"
    title = f"{row['name'][:50]}\n{place}, {row['energy']:.2f} kcal/mol"
    axes.set_title(title, parse_math=False, size=max(10, 1.6 * inches))


def _numbering(
    points: np.ndarray, is_ring: bool, scale: float
) -> tuple[list[tuple[str, complex]], list[np.ndarray]]:
    """Labels for the ends and for round numbers, where there is most room, and a tick to each."""
    count = len(points)
    every = 10 if count <= 250 else 50 if count <= _MOST_LETTERED else 1000
    texts = {base: str(base + 1) for base in range(every - 1, count - 2, every)}
    texts |= {0: "1"} if is_ring else {count - 1: "3'", 0: "5'"}
    ways, labels, ticks = np.exp(2j * np.pi * np.arange(16) / 16), [], []
    for base, text in texts.items():
        places = points[base] + scale * (1.3 + 0.15 * len(text) * np.abs(ways.real)) * ways
        way = np.sort(np.abs(places[:, None] - points), axis=1)[:, :3].sum(axis=1).argmax()
        labels.append((text, complex(places[way])))
        ticks.append(_flat(points[base] + np.array([0, 0.85 * scale]) * ways[way]))
    return labels, ticks


def _write(axes: "Axes", texts: list[tuple[str, Any]], size: float, colour: str) -> None:
    """Centred text as outlines, so that it is measured in backbone steps and scales with them."""
    from matplotlib.collections import PathCollection
    from matplotlib.textpath import TextPath
    from matplotlib.transforms import Affine2D

    outlines = {text: TextPath((0, 0), text, size=size) for text in {text for text, _ in texts}}
    centres = {
        text: outline.get_extents().get_points().mean(0) for text, outline in outlines.items()
    }
    paths = [
        outlines[text].transformed(Affine2D().translate(*(_flat(np.array(point)) - centres[text])))
        for text, point in texts
    ]
    axes.add_collection(PathCollection(paths, facecolor=colour, linewidth=0, zorder=3))
