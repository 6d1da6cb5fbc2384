"""Plots of words: the spectrum, enrichment with its logos, and the landscape of a ranked list."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from seqduck.core.weight_matrix import Motif
from seqduck.plots.figures import figure
from seqduck.plots.logos import draw_logo

_NAMED_WORDS, _MOST_POINTS, _MOST_LOGOS = 8, 20_000, 5
_LEVEL = 0.05


def plot_spectrum(rows: pa.Table, size: int, path: Path) -> None:
    with figure(path, 7, 4.5) as canvas:
        if not rows.num_rows:
            canvas.text(0.5, 0.5, "no words", ha="center")
            return
        axes = canvas.subplots()
        axes.loglog(rows["count"].to_numpy(), rows["words"].to_numpy(), ".", markersize=4)
        axes.set(xlabel="count", ylabel=f"distinct {size}-mers with that count")
        axes.grid(alpha=0.3)


def plot_enrichment(rows: pa.Table, motifs: Sequence[Motif], path: Path) -> None:
    """Each word's ratio against its p-value, in its motif's colour, beside the best logos."""
    rows, motifs = rows.slice(0, _MOST_POINTS), motifs[:_MOST_LOGOS]
    with figure(path, 11 if motifs else 7, 5.5) as canvas:
        if not rows.num_rows:
            canvas.text(0.5, 0.5, "no words", ha="center")
            return
        grid = canvas.add_gridspec(max(len(motifs), 3), 2 if motifs else 1)
        axes = canvas.add_subplot(grid[:, 0])
        # Half a count keeps words that are absent, or not expected, on the page.
        across = np.log2((rows["count"].to_numpy() + 0.5) / (rows["expected"].to_numpy() + 0.5))
        up, names = -rows["log10_pvalue"].to_numpy(), np.array(rows["motif"].to_pylist())
        axes.scatter(across, up, s=8, color="0.7", linewidths=0, rasterized=True)
        for number, motif in enumerate(motifs):
            own, colour = names == motif.name, f"C{number}"
            axes.scatter(across[own], up[own], s=14, color=colour, linewidths=0)
            logo = canvas.add_subplot(grid[number, 1])
            draw_logo(logo, motif)
            logo.set_title(f"{motif.name}: {motif.site_count:,.0f} sites", color=colour, loc="left")
        axes.margins(x=0.25)
        gap, above, step = 0.03 * max(up[0], 1), math.inf, 0.03 * max(np.ptp(across), 0.01)
        for row, word in enumerate(rows["word"][:_NAMED_WORDS].to_pylist()):
            above = min(up[row], above - gap)
            # Labels move down to keep clear of each other, so a line leads to each one's point.
            point, outward = (across[row], up[row]), step if across[row] >= 0 else -step
            axes.annotate(
                word, point, (point[0] + outward, above), size="small", family="monospace",
                ha="left" if outward > 0 else "right", va="center",
                arrowprops={"arrowstyle": "-", "linewidth": 0.4, "relpos": (outward < 0, 0.5)},
            )  # fmt: skip
        axes.set(xlabel="log2(count / expected)", ylabel="-log10 p")


def plot_landscape(landscape: Mapping[str, Any] | None, heights: np.ndarray, path: Path) -> None:
    """A line for each word along the ranked list, as Sylamer draws it, over the scores.

    `heights` is [words, cuts]: -log10 p, negative for a lack before the cut. `landscape` has those
    `words` and `cuts`, the `scores` at some `ranks` up to the last, and the number of `tests`.
    """
    with figure(path, 10, 6) as canvas:
        if landscape is None:
            canvas.text(0.5, 0.5, "no words", ha="center")
            return
        axes, below = canvas.subplots(2, sharex=True, height_ratios=(4, 1))
        total = landscape["ranks"][-1]
        across, lines = np.r_[0, landscape["cuts"], total], np.pad(heights, ((0, 0), (1, 1)))
        if len(lines) > _NAMED_WORDS:
            axes.plot(across, lines[_NAMED_WORDS:].T, color="0.8", linewidth=0.4)
        for number, word in enumerate(landscape["words"][:_NAMED_WORDS]):
            axes.plot(across, lines[number], label=word, zorder=3 - number / _NAMED_WORDS)
        bar = math.log10(landscape["tests"] / _LEVEL)
        style = {"color": "black", "linestyle": ":", "linewidth": 0.8}
        axes.axhline(bar, label=f"{_LEVEL} over all\nwords and cuts", **style)
        axes.axhline(-bar, **style)
        axes.set_ylabel("-log10 p at the cut\nup: with low scores; down: with high scores")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), prop={"family": "monospace"})
        below.plot(landscape["ranks"], landscape["scores"], color="0.3")
        below.set(xlabel="sequences, from the lowest score", ylabel="score", xlim=(0, total))
