"""Transcripts as features: their genes, exons, CDSs, UTRs and introns."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import pyarrow as pa

from seqduck.formats.annotation.feature import FLAG, Block, Feature, to_rows
from seqduck.formats.annotation.feature_types import UTRS

Row = dict[str, Any]


def _blocks(parts: list[Row]) -> list[Block]:
    return [Block(part["start_pos"], part["end_pos"], part["strand"]) for part in parts]


def exons_of(transcript: Row) -> list[Block]:
    return _blocks(transcript["blocks"] or [transcript])


def introns_of(transcript: Row) -> list[Block]:
    """The gaps between exons that follow each other on one strand."""
    found = []
    for pair in pairwise(exons_of(transcript)):
        low, high = pair[:: -1 if pair[0].strand == "-" else 1]
        if low.strand == high.strand and low.end_pos + 1 < high.start_pos:
            found.append(Block(low.end_pos + 1, high.start_pos - 1, low.strand))
    return found


def utrs_of(transcript: Row, circle: int | None) -> tuple[list[Block], list[Block]]:
    """The parts of the exons before the CDS and after it, in reading order."""
    if not transcript["cds_blocks"]:
        return [], []
    exons, cds = exons_of(transcript), _blocks(transcript["cds_blocks"])
    turn = (circle or 0) * (transcript["cds_start"] < transcript["start_pos"])
    return _outside(exons, cds[0], turn, "-"), _outside(exons[::-1], cds[-1], turn, "+")[::-1]


def _outside(exons: list[Block], end: Block, turn: int, falling: str) -> list[Block]:
    """The exons up to an end of the CDS. On the strand `falling`, they come from above."""
    is_above = (end.strand or "+") == falling
    edge = turn + (end.end_pos if is_above else end.start_pos)
    for number, (low, high, strand) in enumerate(exons):
        if low <= edge <= high:
            rest = Block(edge + 1, high, strand) if is_above else Block(low, edge - 1, strand)
            return exons[:number] + [rest] * (rest.length > 0)
    return []


def features_of(transcripts: pa.Table, kind: str, circles: dict[tuple[str, str], int]) -> pa.Table:
    """Rows like those of `features`, from rows of `transcripts(c)`.

    `kind` is gene, exon, intron, CDS, one of UTRS, or any type to give the transcripts themselves.
    `circles` has the lengths of circular sequences, by collection and name.
    """
    found: dict[object, tuple[Row, Feature]] = {}
    for number, row in enumerate(transcripts.to_pylist()):
        home = row["collection"], row["seq"]
        for at, feature in enumerate(_features(row, kind, circles.get(home))):
            key = (*home, row["gene_id"]) if kind == "gene" else (number, at)
            held = found.setdefault(key, (row, feature))[1]
            held.start_pos = min(held.start_pos, feature.start_pos)
            held.end_pos = max(held.end_pos, feature.end_pos)
    rows = to_rows([feature for _, feature in found.values()])
    for name in ("collection", "transcript_id", "gene_id", "gene_name"):
        rows = rows.append_column(name, pa.array([x[name] for x, _ in found.values()], pa.string()))
    return rows


def _features(row: Row, kind: str, circle: int | None) -> Iterator[Feature]:
    def made(parts: list[Block], name: str | None, kind: str = kind, *keys: str) -> Feature:
        if circle and min(part.start_pos for part in parts) > circle:
            parts = [Block(start - circle, end - circle, strand) for start, end, strand in parts]
        attributes = {key: [row[key]] for key in keys if row[key]}
        attributes |= {"gene": [row["gene_name"]]} if row["gene_name"] else {}
        attributes |= {"pseudo": [FLAG]} if row["is_pseudo"] else {}
        feature = Feature(row["seq"], 0, 0, None, kind, attributes, feature_name=name)
        feature.place(parts)
        feature.parents = [row["transcript_id"]] if row["transcript_id"] else []
        return feature

    name = row["name"] or f"{row['seq']}:{row['start_pos']}-{row['end_pos']}"
    if kind in ("exon", "intron"):
        for number, part in enumerate((exons_of if kind == "exon" else introns_of)(row), 1):
            yield made([part], f"{name}.{kind}{number}")
    elif kind in UTRS:
        for side, parts, end in zip(UTRS, utrs_of(row, circle), ("utr5", "utr3"), strict=False):
            if parts and kind in (side, "UTR"):
                yield made(parts, f"{name}.{end}" if kind == "UTR" else name, side)
    elif kind == "CDS":
        if row["cds_blocks"]:
            keys = ("product", "protein_id", "transl_except")
            cds = made(_blocks(row["cds_blocks"]), row["cds_name"], kind, *keys)
            cds.identifier, cds.phase = f"cds-{row['cds_name'] or name}", row["cds_phase"]
            cds.partial_start, cds.partial_end = row["partial_start"], row["partial_end"]
            if row["genetic_code"]:
                cds.attributes["transl_table"] = [str(row["genetic_code"])]
            yield cds
    elif kind == "gene":
        span = Block(row["start_pos"], row["end_pos"], row["strand"])
        gene = made([span], row["gene_name"] or row["gene_id"])
        gene.identifier, gene.parents = row["gene_id"], []
        yield gene
    else:
        transcript = made(exons_of(row), name, kind, "product", "transcript_id")
        transcript.identifier = row["transcript_id"]
        transcript.parents = [row["gene_id"]] if row["gene_id"] else []
        yield transcript
