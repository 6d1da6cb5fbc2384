"""Gene models along a stretch of sequence, in tracks, with their evidence."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from seqduck.plots.figures import figure

_MOST_LANES = 12
_LANE_INCHES = 0.26
_CHARACTER_SHARE, _MARGIN_SHARE = 0.0062, 0.012  # of the width


class Glyph(NamedTuple):
    """A gene or an alignment as it is drawn: boxes on a line."""

    blocks: Sequence[tuple[int, int]]  # first and last position, from left to right
    strand: str | None = None
    name: str = ""
    shades: Sequence[float] | None = None  # a probability for each block


class Track(NamedTuple):
    label: str
    colour: str
    glyphs: list[Glyph]  # the best supported first
    is_thin: bool = False


def _name_at(glyph: Glyph, first: int, last: int) -> tuple[float, float]:
    width = _CHARACTER_SHARE * (last - first + 1) * len(glyph.name)
    left = min(max(glyph.blocks[0][0], first), last - width)
    return left, left + width


def _lanes(track: Track, first: int, last: int) -> list[list[Glyph]]:
    """Each goes in the first lane with room for it, so the last ones are those left out."""
    lanes, taken = list[list[Glyph]](), list[list[tuple[float, float]]]()
    margin = _MARGIN_SHARE * (last - first + 1)
    for glyph in track.glyphs:
        name = _name_at(glyph, first, last)
        low, high = min(glyph.blocks[0][0], name[0]), max(glyph.blocks[-1][1], name[1]) + margin
        free = (n for n, lane in enumerate(taken) if all(b < low or high < a for a, b in lane))
        lane = next(free, len(lanes))
        if lane == len(lanes) < _MOST_LANES:
            lanes.append([])
            taken.append([])
        if lane < _MOST_LANES:
            lanes[lane].append(glyph)
            taken[lane].append((low, high))
    return lanes


def plot_gene_models(tracks: list[Track], title: str, first: int, last: int, path: Path) -> None:
    from matplotlib import cm, colormaps, colors

    blues = colors.ListedColormap(colormaps["Blues"](range(64, 256)))  # white would not show
    shading = cm.ScalarMappable(colors.Normalize(0, 1), blues)
    packed = [_lanes(track, first, last) for track in tracks]
    heights = [
        max(len(lanes) * (0.5 if track.is_thin else 1.4), 1.6)
        for track, lanes in zip(tracks, packed, strict=True)
    ]
    with figure(path, 12, 1.3 + _LANE_INCHES * sum(heights)) as canvas:
        panels = canvas.subplots(len(tracks), sharex=True, height_ratios=heights, squeeze=False)[
            :, 0
        ]
        for axes, track, lanes in zip(panels, tracks, packed, strict=True):
            for lane, glyphs in enumerate(lanes):
                for glyph in glyphs:
                    _draw(axes, glyph, lane, track, shading, (first, last))
            hidden = len(track.glyphs) - sum(map(len, lanes))
            label = track.label + f"\n({hidden:,} hidden)" * bool(hidden)
            axes.set_ylabel(label, rotation=0, ha="right", va="center")
            top = -0.6 if track.is_thin else -0.9
            axes.set(xlim=(first - 0.5, last + 0.5), yticks=[])
            axes.set_ylim(max(len(lanes), 1) - 0.5, top)
            axes.spines[["top", "right", "left"]].set_visible(False)
            axes.tick_params(bottom=axes is panels[-1])
        panels[0].set_title(title, parse_math=False)
        panels[-1].xaxis.set_major_formatter("{x:,.0f}")
        bar = canvas.colorbar(
            shading, ax=panels, shrink=min(1, 4 / sum(heights)), aspect=8, pad=0.01
        )
        bar.set_label("probability")


def _draw(
    axes: Any, glyph: Glyph, lane: int, track: Track, shading: Any, view: tuple[int, int]
) -> None:
    first, last = glyph.blocks[0][0], glyph.blocks[-1][1]
    axes.plot([first, last], [lane, lane], color=track.colour, linewidth=0.8, zorder=1)
    fills = track.colour if glyph.shades is None else shading.to_rgba(glyph.shades)
    boxes = [(start - 0.5, end - start + 1) for start, end in glyph.blocks]
    style = {"facecolors": fills, "edgecolors": fills, "linewidth": 0.5, "zorder": 2}
    axes.broken_barh(boxes, (lane - 0.25, 0.5), **style)
    if glyph.strand and not track.is_thin:
        tip, marker = (last, 9) if glyph.strand == "+" else (first, 8)  # carets, base at the point
        axes.plot(tip, lane, marker=marker, markersize=6, color=track.colour)
    if glyph.name and last >= view[0]:
        at = (_name_at(glyph, *view)[0], lane - 0.3)
        axes.text(*at, glyph.name, fontsize=7, va="bottom", clip_on=True, parse_math=False)
