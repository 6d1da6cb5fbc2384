"""Dot plots. Positions here count letters before a point, over all the sequences of an axis."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seqduck.plots.figures import figure

# Of the same strand and of opposite strands; told apart with any colour vision.
_COLOURS = ("#0057b8", "#e66100")
_STRANDS = ("same strand", "opposite strands")
_INCHES = 8
# Lines whose ends fall in the same cells of a grid this fine are drawn once.
_GRID = 3000
_LINES_AT_ONCE = 5000  # more are drawn as pixels, even in SVG
_LABEL_CHARACTERS = 30
# The shares of an axis that a sequence needs for its name, and that part two features' names.
_NAMED_SHARE, _NAME_SPACING = 0.02, 0.018
_MOST_BORDERS, _MOST_NAMED_FEATURES = 200, 80


class Marks(NamedTuple):
    starts: np.ndarray
    ends: np.ndarray
    minus: np.ndarray
    names: list[str]


class Axis(NamedTuple):
    label: str
    names: list[str]
    offsets: np.ndarray  # of each sequence, and the end of the last
    first: int  # the number of its first letter
    marks: Marks | None


class Shading(NamedTuple):
    scores: np.ndarray  # [strand, y, x]
    white: int
    full: int


def _short(text: str, most: int = _LABEL_CHARACTERS) -> str:
    text = "".join(each if each.isprintable() else " " for each in text)
    return text if len(text) <= most else text[: most - 1] + "…"


def plot_nothing(path: Path) -> None:
    with figure(path, 4, 1) as canvas:
        canvas.text(0.5, 0.5, "no sequences", ha="center", va="center")


def plot_dots(
    path: Path, x: Axis, y: Axis, title: str, dots: np.ndarray | Shading, stranded: bool
) -> None:
    """`dots` is a shading, or has a row of (x, y, x, y, minus) for each line."""
    from matplotlib.lines import Line2D

    # True to scale, unless one side would be a sliver.
    shape = float(np.clip(y.offsets[-1] / x.offsets[-1], 0.5, 1.25))
    with figure(path, _INCHES, 0.8 + (_INCHES - 0.6) * shape) as canvas:
        axes = canvas.subplots()
        corner = np.array([x.first, y.first]) - 0.5
        limits = [
            (start, start + own.offsets[-1]) for start, own in zip(corner, (x, y), strict=True)
        ]
        colours = _COLOURS if stranded else ("#000000",)
        if isinstance(dots, Shading):
            _shade(canvas, axes, dots, colours, limits)
        else:
            sizes = np.array([x.offsets[-1], y.offsets[-1]])
            for minus, colour in enumerate(colours):
                lines = dots[dots[:, 4] == minus, :4].reshape(-1, 2, 2)
                _draw_lines(axes, lines, corner, sizes, colour, len(dots) > _LINES_AT_ONCE)
        axes.set(xlim=limits[0], ylim=limits[1])
        for own, upright in ((x, False), (y, True)):
            _label(axes, own, upright, "bp" if stranded else "residues")
            if own.marks is not None and len(own.marks.names):
                _annotate(axes, own, own.marks, upright)
        canvas.suptitle(title, fontsize="medium")
        if stranded:
            keys = [Line2D([], [], color=colour, linewidth=2) for colour in colours]
            canvas.legend(keys, _STRANDS, loc="outside lower center", ncols=2, frameon=False)


def _draw_lines(
    axes: Any, lines: np.ndarray, corner: np.ndarray, sizes: np.ndarray, colour: str, crowded: bool
) -> None:
    cells = (lines / sizes * _GRID).astype(np.int64).reshape(-1, 4)
    lines = lines[np.unique(cells @ (_GRID + 1) ** np.arange(4), return_index=True)[1]]
    # A renderer drops a line that is much shorter than a pixel, so those are drawn as dots.
    tiny = (np.abs(lines[:, 1] - lines[:, 0]) / sizes).max(axis=1, initial=0) < 3 / _GRID
    style = {"color": colour, "rasterized": crowded}
    dots, lines = lines[tiny].mean(axis=1) + corner, lines[~tiny] + corner
    # In a crowd they are faint, so that only where they pile up do they rival a line.
    size, alpha = (1.1, 0.3) if crowded else (1.6, 1)
    axes.plot(*dots.T, "o", markersize=size, alpha=alpha, markeredgewidth=0, **style)
    for first in range(0, len(lines), _LINES_AT_ONCE):
        own = lines[first : first + _LINES_AT_ONCE]
        points = np.concatenate([own, np.full((len(own), 1, 2), np.nan)], axis=1).reshape(-1, 2)
        axes.plot(*points.T, linewidth=1.3, solid_capstyle="round", zorder=3, **style)


def _shade(
    canvas: Any, axes: Any, shading: Shading, colours: tuple[str, ...], limits: list[Any]
) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgb

    depth = np.clip((shading.scores - shading.white) / (shading.full - shading.white), 0, 1)
    picture = np.ones((*depth.shape[1:], 3))
    for own, colour in zip(depth, colours, strict=False):
        picture *= 1 - own[..., None] * (1 - np.array(to_rgb(colour)))
    extent = (*limits[0], *limits[1])
    axes.imshow(picture, origin="lower", extent=extent, aspect="auto", interpolation="nearest")
    ramp = LinearSegmentedColormap.from_list("", ["white", colours[0]])
    scale = ScalarMappable(Normalize(shading.white, shading.full), ramp)
    canvas.colorbar(scale, ax=axes, label="score", shrink=0.4, extend="max", fraction=0.04)


def _label(axes: Any, own: Axis, upright: bool, unit: str) -> None:
    side, total = axes.yaxis if upright else axes.xaxis, own.offsets[-1]
    if len(own.names) == 1:
        name = _short(own.label, 40)
        name += f": {_short(own.names[0], 50)}" if own.names[0] != own.label else ""
        side.get_major_locator().set_params(integer=True, nbins=6)
        side.set_major_formatter("{x:,.0f}")
    else:
        name = f"{_short(own.label, 50)}: {len(own.names):,} sequences, {total:,} {unit}"
        named = np.flatnonzero(np.diff(own.offsets) >= _NAMED_SHARE * total)
        middles = (own.offsets[named] + own.offsets[named + 1]) / 2 + 0.5
        turn = 0 if upright or len(named) < 4 else 90
        labels = [_short(own.names[number]) for number in named]
        side.set_ticks(middles, labels, fontsize="small", rotation=turn, parse_math=False)
        if len(own.names) <= _MOST_BORDERS:
            across = axes.get_yaxis_transform() if upright else axes.get_xaxis_transform()
            rule = axes.hlines if upright else axes.vlines
            rule(own.offsets[1:-1] + 0.5, 0, 1, "0.8", linewidth=0.4, transform=across, zorder=1)
    side.set_label_text(name, parse_math=False)


def _annotate(axes: Any, own: Axis, marks: Marks, upright: bool) -> None:
    """A strip beyond the far edge, with the + strand on its outer side."""
    bounds = (1.005, 0, 0.025, 1) if upright else (0, 1.005, 1, 0.025)
    strip = axes.inset_axes(bounds, **{"sharey" if upright else "sharex": axes})
    strip.set(frame_on=False, **{"xlim" if upright else "ylim": (-0.6, 1.6)})
    strip.tick_params(left=False, bottom=False, labelleft=False, labelbottom=False)
    starts, ends = marks.starts + own.first - 0.5, marks.ends + own.first - 0.5
    named = len(marks.names) <= _MOST_NAMED_FEATURES
    # Neighbours differ in shade, so that the border between them shows.
    shades = np.array(["0.25", "0.55" if named else "0.25"])[np.argsort(np.argsort(starts)) % 2]
    rule = strip.vlines if upright else strip.hlines
    rule(~marks.minus * 1.0, starts, ends, shades, linewidth=4, rasterized=not named)
    if not named:
        return
    middles, kept = (starts + ends) / 2, list[int]()
    for number in np.argsort(starts - ends, kind="stable").tolist():  # the longest first
        if (np.abs(middles[kept] - middles[number]) > _NAME_SPACING * own.offsets[-1]).all():
            kept.append(number)
            place = (1.8, middles[number]) if upright else (middles[number], 1.8)
            strip.text(
                *place,
                _short(marks.names[number], 14),
                fontsize="x-small",
                rotation=0 if upright else 90,
                ha="left" if upright else "center",
                va="center" if upright else "bottom",
                parse_math=False,
            )
