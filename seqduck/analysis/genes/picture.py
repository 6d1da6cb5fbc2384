"""What `genes call --plot` draws: the first genes, and all that is known of their stretch."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.analysis.genes.eukaryote import marks as kinds
from seqduck.analysis.genes.eukaryote.evidence import Evidence
from seqduck.analysis.genes.inputs import Contigs
from seqduck.core.report import note
from seqduck.core.sequences import Origin
from seqduck.formats.annotation.feature import from_rows
from seqduck.inputs.coding import joined_cds
from seqduck.plots.gene_models import Model, Track, plot_gene_models
from seqduck.store.annotation import features_over

_MOST_GENES = 15


def draw(contigs: Contigs, rows: pa.Table, evidence: Evidence | None, path: Path) -> None:
    if not rows.num_rows:
        plot_gene_models([Track("called", "C0", [])], "no genes", 1, 1000, path)
        return
    head = rows.slice(0, 1).to_pylist()[0]
    contig, shown = next(
        (number, origin)
        for number, origin in enumerate(contigs.origins)
        if origin[:2] == (head["collection"], head["seq"])
        and (head["start_pos"] - origin.start_pos) % origin.seq_length
        <= origin.end_pos - origin.start_pos
    )
    here = (pc.field("collection") == shown.collection) & (pc.field("seq") == shown.seq)
    here &= (pc.field("end_pos") >= shown.start_pos) & (pc.field("start_pos") <= shown.end_pos)
    genes = rows.filter(here).slice(0, _MOST_GENES + 1).to_pylist()
    if len(genes) > _MOST_GENES:
        shown = shown._replace(end_pos=genes.pop()["start_pos"] - 1)
    place = f"{shown.seq}:{shown.start_pos:,}-{shown.end_pos:,}"
    if len(genes) < len(rows):
        note(f"the plot shows {place}; call a region to see another")
    tracks = [Track("called", "#08306b", [_called(gene) for gene in genes])]
    if shown.collection in contigs.source.collection_digests:
        tracks.append(Track("annotated", "0.35", _annotated(contigs, shown)))
    tracks += _evidence_tracks(evidence, contig, shown) if evidence else []
    tracks = [tracks[0], *(track for track in tracks[1:] if track.models)]
    plot_gene_models(tracks, place, shown.start_pos, shown.end_pos, path)


def _called(gene: dict) -> Model:
    blocks = [(part["start_pos"], part["end_pos"]) for part in gene["blocks"] or [gene]]
    shades, step = (
        gene["exon_confidence"] or [gene["confidence"]],
        -1 if gene["strand"] == "-" else 1,
    )
    return Model(blocks[::step], gene["strand"], gene["name"][-30:], shades[::step])


def _annotated(contigs: Contigs, shown: Origin) -> list[Model]:
    span = pa.Table.from_pylist([shown._asdict()])
    rows = features_over(contigs.source.store, span, ["CDS"], with_siblings=True)
    forms = {
        (tuple(sorted(part[:2] for part in each.parts)), each.strand or "")
        for each in joined_cds(from_rows(rows), {})
    }
    return [Model(blocks, strand) for blocks, strand in sorted(forms)]


def _evidence_tracks(evidence: Evidence, contig: int, shown: Origin) -> list[Track]:
    tracks, size = [], shown.end_pos - shown.start_pos + 1
    if marks := evidence.marks:
        marks = marks.take(marks.contig == contig)
        marks = marks.take(np.isin(marks.row, marks.row[marks.start < size]))
        alone = ~np.isin(marks.row, marks.row[marks.kind != kinds.INTRON])
        for label, colour, own in (
            ("transcripts", "C2", marks.kind == kinds.TRANSCRIBED),
            ("proteins", "C1", np.isin(marks.kind, (kinds.CODING, kinds.ROUGHLY_CODING))),
            ("introns", "C4", alone),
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
            tracks.append(Track(label, colour, [Model(each) for each in forms], is_thin=True))
    aligned = np.zeros(size + 2, bool)
    for pairing in evidence.pairings:
        own = (pairing.contig == contig) & (pairing.start < size)
        for start, length in zip(
            pairing.start[own].tolist(), pairing.size[own].tolist(), strict=True
        ):
            aligned[start + 1 : min(start + length, size) + 1] = True
    runs = (np.flatnonzero(np.diff(aligned)).reshape(-1, 2) + shown.start_pos - [0, 1]).tolist()
    return [*tracks, Track("related\ngenome", "C5", [Model(runs)] if runs else [], is_thin=True)]
