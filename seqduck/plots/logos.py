"""Sequence logos. A stack is as high as its position's relative entropy."""

import io
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from seqduck.core.report import note
from seqduck.core.weight_matrix import Motif
from seqduck.plots.figures import figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.path import Path as Outline

_MOST_LOGOS = 30
_ROW_INCHES = 1.7
_SHORTEST_BITS = 0.004  # a letter lower than this is under a pixel
# Okabe and Ito's colours, which colour-blind readers can tell apart; residues by their chemistry.
_BASE_COLOURS = {"A": "#009E73", "C": "#0072B2", "G": "#E69F00", "T": "#D55E00", "U": "#D55E00"}
_RESIDUE_COLOURS = {
    **dict.fromkeys("GSTYC", "#009E73"),
    **dict.fromkeys("NQ", "#CC79A7"),
    **dict.fromkeys("KRH", "#0072B2"),
    **dict.fromkeys("DE", "#D55E00"),
    **dict.fromkeys("AVLIPWFM", "#222222"),
}


def plot_logos(motifs: Sequence[Motif], path: Path, labels: Sequence[int] | None = None) -> None:
    """One logo under another, as SVG, PNG or PDF. `labels` number the positions, if not from 1."""
    if len(motifs) > _MOST_LOGOS:
        note(f"the plot shows the first {_MOST_LOGOS} of {len(motifs):,} motifs")
    _stack([(motif, 0, title_of(motif)) for motif in motifs[:_MOST_LOGOS]], path, labels)


def plot_pairs(
    motifs: Sequence[Motif], targets: Sequence[Motif], rows: pa.Table, path: Path
) -> None:
    """The first motifs over their targets. `rows` of `motif_comparisons` has each motif's best."""
    if rows.num_rows > len(motifs):
        note(f"the plot shows the first {len(motifs)} of {rows.num_rows:,} motifs")
    logos = []
    for motif, target, row in zip(motifs, targets, rows[: len(motifs)].to_pylist(), strict=True):
        offset, minus, evalue = row["target_offset"], row["strand"] == "-", row["evalue"]
        title = f"closest: {_names(target)}{', reverse complement' * minus}, E = {evalue:.2g}"
        logos.append((motif, max(-offset, 0), title_of(motif)))
        logos.append((target.reverse_complement() if minus else target, max(offset, 0), title))
    _stack(logos, path)


def _stack(
    logos: Sequence[tuple[Motif, int, str]], path: Path, labels: Sequence[int] | None = None
) -> None:
    """Each logo has its offset and its title."""
    widest = max((offset + motif.width for motif, offset, _ in logos), default=10)
    with figure(path, logo_inches(widest), _ROW_INCHES * max(len(logos), 1)) as canvas:
        if not logos:
            canvas.text(0.5, 0.5, "no motifs", ha="center", va="center")
        for row, (motif, offset, title) in enumerate(logos, 1):
            axes = canvas.add_subplot(len(logos), 1, row)
            draw_logo(axes, motif, offset, labels)
            axes.set_xlim(0.5, widest + 0.5)
            axes.set_title(title, loc="left", fontsize=9, parse_math=False)


def logo_svg(motif: Motif) -> str:
    """An <svg> element to put in a page. It holds none of the user's text."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    canvas = Figure(figsize=(logo_inches(motif.width), 1.4), layout="constrained")
    draw_logo(canvas.add_subplot(), motif)
    text = io.StringIO()
    unset = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    with rc_context({"svg.hashsalt": "seqduck"}):  # or its IDs would be random
        canvas.savefig(text, format="svg", metadata=unset)
    return "<svg" + text.getvalue().partition("<svg")[2]


def logo_inches(width: int) -> float:
    return float(np.clip(1 + 0.32 * width, 4, 24))


def _names(motif: Motif) -> str:
    names = " ".join(filter(None, (motif.name, motif.alias)))
    return "".join(each for each in names[:50] if each.isprintable())


def title_of(motif: Motif) -> str:
    parts = [_names(motif)]
    if motif.site_count:
        parts.append(f"{motif.site_count:,.0f} site{'s' * (round(motif.site_count) != 1)}")
    if motif.evalue is not None:
        parts.append(f"E = {motif.evalue:.2g}")
    return ", ".join(parts)


def draw_logo(
    axes: "Axes", motif: Motif, offset: int = 0, labels: Sequence[int] | None = None
) -> None:
    """Draw the motif with its first position centred on x = offset + 1."""
    from matplotlib.collections import PathCollection
    from matplotlib.transforms import Affine2D

    colours = _RESIDUE_COLOURS if motif.alphabet == "protein" else _BASE_COLOURS
    heights = motif.probabilities * np.maximum(motif.information, 0)[:, None]
    outlines, fills = [], []
    for position, row in enumerate(heights, offset + 1):
        floor = 0.0
        for column in np.argsort(row, kind="stable"):
            if row[column] >= _SHORTEST_BITS:
                place = Affine2D().scale(0.92, row[column]).translate(position - 0.46, floor)
                outlines.append(_outline(motif.letters[column]).transformed(place))
                fills.append(colours[motif.letters[column]])
            floor += row[column]
    axes.add_collection(PathCollection(outlines, facecolors=fills, linewidths=0))
    axes.set_xlim(offset + 0.5, offset + motif.width + 0.5)
    axes.set_ylim(0, max(2.0, heights.sum(axis=1).max()))
    shown = range(0, motif.width, 1 + motif.width // 75)
    names = [str(labels[each] if labels else each + 1) for each in shown]
    axes.set_xticks([offset + 1 + each for each in shown], names)
    axes.tick_params(labelsize=8, length=2)
    axes.set_ylabel("bits", fontsize=9)
    axes.spines[["top", "right"]].set_visible(False)


@cache
def _outline(letter: str) -> "Outline":
    """The letter filling the unit square, except that I keeps its slimness."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import TextPath
    from matplotlib.transforms import Affine2D

    outline = TextPath(
        (0, 0), letter, size=1, prop=FontProperties(family="DejaVu Sans", weight="bold")
    )
    box, share = outline.get_extents(), 0.3 if letter == "I" else 1.0
    fitted = Affine2D().translate(-box.x0, -box.y0).scale(share / box.width, 1 / box.height)
    return outline.transformed(fitted.translate((1 - share) / 2, 0))
