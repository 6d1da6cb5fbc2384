"""A discovery run as one HTML page, with no script and no link to anything outside it."""

import base64
import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.report import counted
from seqduck.core.version import VERSION
from seqduck.core.weight_matrix import Motif
from seqduck.formats.motifs.writing import motif_text
from seqduck.formats.writers.compression import output_file
from seqduck.plots.logos import logo_svg

_SITES_SHOWN = 100
_BARS, _BAR_WIDTH, _BAR_HEIGHT = 25, 16, 70
_LEVEL = 0.05
_UNSHOWN_OPTIONS = ("threads", "save", "plot", "report")
_SITE_COLUMNS = (
    "collection",
    "region",
    "seq",
    "start_pos",
    "end_pos",
    "strand",
    "site",
    "score",
    "posterior",
)
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; max-width: 70em;
  margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; margin: .6em 0 }
th, td { padding: .2em 1em .2em 0; text-align: left; border-bottom: 1px solid #ddd }
h1, h2, p { overflow-wrap: anywhere }
details { overflow-x: auto; white-space: nowrap }
h2 { margin-top: 1.8em; border-top: 2px solid #ddd; padding-top: .8em }
figure { display: inline-block; margin: 0 1.5em .6em 0; vertical-align: top; max-width: 100% }
figcaption, footer { color: #666; font-size: 13px }
img { max-width: 100% } td img { height: 4.2em } summary { cursor: pointer }
.sites td { font: 13px ui-monospace, monospace } .weak { color: #a33 }
"""


def write_report(
    path: Path,
    motifs: Sequence[Motif],
    rows: pa.Table,
    sites: pa.Table,
    region_lengths: np.ndarray,
    options: Mapping[str, Any],
    notes: Sequence[str],
) -> None:
    """`rows` are the motifs' own, and `region_lengths` go with `sites`."""
    title = escape(f"Motifs in {str(options['source'])[:200]}")
    logos = [_image(each, each.consensus) for each in motifs]
    pvalues = [_pvalue(log10) for log10 in rows["log10_pvalue"].to_pylist()]
    overview = (
        (
            f'<a href="#m{n}">{escape(each.name)}</a>',
            logos[n],
            f"{each.site_count:,.0f}",
            pvalues[n],
        )
        for n, each in enumerate(motifs)
    )
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
        _table(("Motif", "Logo", "Sites", "p-value"), overview) if motifs else "<p>No motifs.</p>",
        *(f"<p>Note: {escape(text)}</p>" for text in notes),
    ]
    for number, motif in enumerate(motifs):
        own = pc.equal(sites["motif"], motif.name).to_numpy()
        name = escape(" ".join(filter(None, (motif.name, motif.alias, motif.consensus))))
        parts.append(f'<h2 id="m{number}">{name}</h2>')
        parts += _section(
            motif, logos[number], pvalues[number], sites.filter(own), region_lengths[own]
        )
    given = (
        (escape(name.replace("_", "-")), escape(str(value)))
        for name, value in options.items()
        if value is not None and name not in _UNSHOWN_OPTIONS
    )
    parts += ["<h2>The run</h2>", _table(("Option", "Value"), given)]
    if motifs:
        link = _data("text/plain", motif_text(motifs, "meme"))
        parts.append(f'<p><a download="motifs.meme" href="{link}">Save as MEME text</a></p>')
    parts.append(
        f"<footer>seqduck {VERSION}. P-values allow for the search, and for all motifs of the run "
        "together. Positions count from 1 and include both ends.</footer></body></html>\n"
    )
    with output_file(path) as stream:
        stream.write("\n".join(parts).encode("utf-8", "replace"))


def _section(
    motif: Motif, logo: str, pvalue: str, sites: pa.Table, lengths: np.ndarray
) -> Iterable[str]:
    regions = sites.group_by(["collection", "region"]).aggregate([]).num_rows
    yield (
        f"<p>{counted(sites.num_rows, 'site')} in {counted(regions, 'sequence')}; {motif.width} "
        f"wide; {motif.information.sum():.1f} bits; p-value {pvalue}</p>"
    )
    yield _figure(logo, "The sites' letters")
    if motif.both_strands and motif.alphabet != "protein":
        other = motif.reverse_complement()
        yield _figure(_image(other, other.consensus), "The other strand")
    shares = (sites["region_pos"].to_numpy() - 0.5) / (lengths - motif.width + 1)
    yield _figure(_histogram(np.minimum(shares, 1)), "Where sites lie along their sequences")
    best = sites.sort_by([("score", "descending")]).slice(0, _SITES_SHOWN).select(_SITE_COLUMNS)
    if best["region"].equals(best["seq"]):
        best = best.drop_columns("region")
    if pc.count_distinct(sites["collection"]).as_py() == 1:
        best = best.drop_columns("collection")
    cells = (map(_cell, row.values()) for row in best.to_pylist())
    which = "Sites" if best.num_rows == sites.num_rows else f"The best {best.num_rows} sites"
    table = _table(best.column_names, cells)
    yield f'<details class="sites"><summary>{which}</summary>{table}</details>'
    matrix = ([str(n), *map(_cell, row)] for n, row in enumerate(motif.probabilities.tolist(), 1))
    yield f"<details><summary>Matrix</summary>{_table(['', *motif.letters], matrix)}</details>"


def _cell(value: Any) -> str:
    return f"{value:.2f}" if isinstance(value, float) else escape(str(value or ""))


def _pvalue(log10: float) -> str:
    if log10 > math.log10(_LEVEL):
        return f'<span class="weak">{10**log10:.2g} (could be chance)</span>'
    return f"{10**log10:.2g}" if log10 > -300 else f"1e{math.ceil(log10)}"


def _table(head: Sequence[str], rows: Iterable[Iterable[str]]) -> str:
    """Cells are HTML already."""
    lines = ("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    top = "".join(f"<th>{name}</th>" for name in head)
    return f"<table><tr>{top}</tr>\n" + "\n".join(lines) + "</table>"


def _figure(picture: str, caption: str) -> str:
    return f"<figure>{picture}<figcaption>{caption}</figcaption></figure>"


def _data(kind: str, text: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(text.encode()).decode()}"


def _image(motif: Motif, words: str) -> str:
    # As images, the logos' own ids and styles cannot clash with each other or with the page.
    return f'<img alt="{escape(words)}" src="{_data("image/svg+xml", logo_svg(motif))}">'


def _histogram(shares: np.ndarray) -> str:
    counts, width = np.histogram(shares, _BARS, (0, 1))[0], _BARS * _BAR_WIDTH
    heights = counts / max(counts.max(), 1) * _BAR_HEIGHT
    bars = "".join(
        f'<rect x="{number * _BAR_WIDTH}" y="{_BAR_HEIGHT - height:.1f}" width="{_BAR_WIDTH - 1}" '
        f'height="{height:.1f}" fill="#0072B2"><title>{counted(count, "site")}</title></rect>'
        for number, (count, height) in enumerate(zip(counts, heights, strict=True))
    )
    labels = "".join(
        f'<text x="{x}" y="{_BAR_HEIGHT + 15}" text-anchor="{anchor}" font-size="12">{text}</text>'
        for x, anchor, text in (
            (0, "start", "start"),
            (width / 2, "middle", "centre"),
            (width, "end", "end"),
        )
    )
    axis = f'<path d="M0 {_BAR_HEIGHT}H{width}" stroke="#666"/>'
    return f'<svg role="img" width="{width}" height="{_BAR_HEIGHT + 20}">{bars}{axis}{labels}</svg>'
