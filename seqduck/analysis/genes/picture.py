"""What `genes call --plot` draws: the first genes, and all that is known of their stretch."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.analysis.genes.inputs import Contigs
from seqduck.core.report import note
from seqduck.core.sequences import Origin
from seqduck.formats.annotation.feature import from_rows
from seqduck.framework.finished_run import FinishedRun
from seqduck.plots.gene_models import Glyph, Track, plot_gene_models
from seqduck.store.database import Store

if TYPE_CHECKING:
    from seqduck.analysis.genes.eukaryote.evidence import Evidence

_MOST_GENES = 15
# By the name that a run keeps a track under: its label and colour.
_TRACKS = {
    "annotated": ("annotated", "0.35"),
    "transcripts": ("transcripts", "C2"),
    "proteins": ("proteins", "C1"),
    "introns": ("introns", "C4"),
    "related_genome": ("related\ngenome", "C5"),
}

Shapes = list[dict[str, Any]]  # each has `blocks`, as [first, last] pairs, and may have a `strand`


def draw(run: FinishedRun[Any], path: Path) -> None:
    if not run.rows.num_rows:
        plot_gene_models([Track("called", "C0", [])], "no genes", 1, 1000, path)
        return
    view = run.kept("view")
    genes = run.rows.take(view["rows"]).to_pylist()
    place = f"{genes[0]['seq']}:{view['start_pos']:,}-{view['end_pos']:,}"
    if len(genes) < len(run.rows):
        note(f"the plot shows {place}; call a region to see another")
    tracks = [Track("called", "#08306b", [_called(gene) for gene in genes])]
    for name, style in _TRACKS.items():
        if shapes := view["tracks"].get(name):
            glyphs = [Glyph(shape["blocks"], shape.get("strand")) for shape in shapes]
            tracks.append(Track(*style, glyphs, is_thin=name != "annotated"))
    plot_gene_models(tracks, place, view["start_pos"], view["end_pos"], path)


def view_of(contigs: Contigs, rows: pa.Table, evidence: "Evidence | None") -> dict[str, Any]:
    """What a run keeps for `draw`: a region, its genes' row numbers and the tracks."""
    head = rows.slice(0, 1).to_pylist()[0]
    contig, shown = next(
        (number, origin)
        for number, origin in enumerate(contigs.origins)
        if origin[:2] == (head["collection"], head["seq"])
        and (head["start_pos"] - origin.start_pos) % origin.seq_length
        <= origin.end_pos - origin.start_pos
    )
    start, end = (rows[name].to_numpy() for name in ("start_pos", "end_pos"))
    here = (end >= shown.start_pos) & (start <= shown.end_pos)
    for name in ("collection", "seq"):
        here &= np.asarray(pc.equal(rows[name], head[name]))
    genes = np.flatnonzero(here)
    if len(genes) > _MOST_GENES:
        shown = shown._replace(end_pos=int(start[genes[_MOST_GENES]]) - 1)
    tracks = _evidence_tracks(evidence, contig, shown) if evidence else {}
    if shown.collection in contigs.source.collection_digests:
        tracks["annotated"] = _annotated(contigs.source.store, shown)
    return {
        "start_pos": shown.start_pos,
        "end_pos": shown.end_pos,
        "rows": genes[:_MOST_GENES].tolist(),
        "tracks": tracks,
    }


def _called(gene: dict) -> Glyph:
    blocks = [(part["start_pos"], part["end_pos"]) for part in gene["blocks"] or [gene]]
    shades = gene["exon_confidence"] or [gene["confidence"]]
    step = -1 if gene["strand"] == "-" else 1
    return Glyph(blocks[::step], gene["strand"], gene["name"][-30:], shades[::step])


def _annotated(store: Store, shown: Origin) -> Shapes:
    with store.reading() as connection:
        # Most genomes that are called have no annotation, and this is far cheaper than the join.
        query = "SELECT 1 FROM features WHERE collection = ? AND seq = ? LIMIT 1"
        if not connection.execute(query, shown[:2]).fetchall():
            return []
        from seqduck.store.annotation import overlapping
        from seqduck.store.transcripts import read_cds

        span = pa.Table.from_pylist([shown._asdict()])
        rows = overlapping(store, read_cds(store, [shown.collection], called=False), span)
    forms = {
        (tuple(sorted(part[:2] for part in each.parts)), each.strand or "")
        for each in from_rows(rows)
    }
    return [{"blocks": blocks, "strand": strand} for blocks, strand in sorted(forms)]


def _evidence_tracks(evidence: "Evidence", contig: int, shown: Origin) -> dict[str, Shapes]:
    from seqduck.analysis.genes.eukaryote import marks as kinds

    tracks, size = dict[str, Shapes](), shown.end_pos - shown.start_pos + 1
    if marks := evidence.marks:
        marks = marks.take(marks.contig == contig)
        marks = marks.take(np.isin(marks.row, marks.row[marks.start < size]))
        alone = ~np.isin(marks.row, marks.row[marks.kind != kinds.INTRON])
        for label, own in (
            ("transcripts", marks.kind == kinds.TRANSCRIBED),
            ("proteins", np.isin(marks.kind, (kinds.CODING, kinds.ROUGHLY_CODING))),
            ("introns", alone),
        ):
            by_row: dict[int, set[tuple[int, int]]] = {}
            columns = (marks.row[own], marks.start[own] + shown.start_pos, marks.size[own])
            for row, first, length in zip(*(each.tolist() for each in columns), strict=True):
                last = first + length - 1
                ends = {(first, first), (last, last)} if label == "introns" else {(first, last)}
                by_row.setdefault(row, set()).update(ends)
            reads = dict(zip(marks.row[own].tolist(), marks.support[own].tolist(), strict=True))
            ranked = sorted((-reads[row], -len(each), sorted(each)) for row, each in by_row.items())
            forms = dict.fromkeys(tuple(blocks) for *_, blocks in ranked)
            tracks[label] = [{"blocks": blocks} for blocks in forms]
    aligned = np.zeros(size + 2, bool)
    for pairing in evidence.pairings:
        own = (pairing.contig == contig) & (pairing.start < size)
        for start, length in zip(
            pairing.start[own].tolist(), pairing.size[own].tolist(), strict=True
        ):
            aligned[start + 1 : min(start + length, size) + 1] = True
    runs = (np.flatnonzero(np.diff(aligned)).reshape(-1, 2) + shown.start_pos - [0, 1]).tolist()
    return tracks | {"related_genome": [{"blocks": runs}] if runs else []}
