"""Genes and ORFs as annotation and as sequences."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from operator import itemgetter
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
import pyarrow as pa

from seqduck.analysis.genes.inputs import Contigs
from seqduck.core.alphabets import Alphabet, reverse_complement
from seqduck.core.sequences import Origin, SequenceSet
from seqduck.core.tables import BOOLEAN, INTEGER, LOCATION_NAMES, TEXT
from seqduck.formats.records import SequenceRecord
from seqduck.formats.writers.fasta import write_fasta
from seqduck.formats.writers.names import named_apart, note_qualified
from seqduck.framework.command import Findings
from seqduck.framework.finished_run import FinishedRun
from seqduck.store.regions import read_regions

if TYPE_CHECKING:
    from seqduck.formats.writers.conversion.genes import Annotation
    from seqduck.formats.writers.located import Landmarks

FORMATS = ("fasta", "fna", "ffn", "genbank", "gtf")
_GENOMES_HELD = 4  # rows come a genome at a time, unless they are from regions

Run = FinishedRun[Any]


def findings(contigs: Contigs, tables: Mapping[str, pa.Table], **kept: Any) -> Findings:
    """The tables, with the list of the source's sequences: its collection may grow later."""
    source, sequences, at_hand = contigs.source, contigs.outline, {}
    if source.rows is None:
        if not contigs.is_several:  # it may not be stored
            at_hand["genome"] = replace(sequences, origins=contigs.origins)
        seen = _listed(contigs.origins, sequences.circular, sequences.descriptions)
    else:
        from seqduck.store.annotation import landmarks_of

        stored = landmarks_of(source.store, source.rows)
        origins = {origin[:2]: origin for origin in contigs.origins}
        seen = _listed(list(origins.values()), [stored[home].circular for home in origins])
    return Findings(tables, {"source": source}, kept | {"sequences": seen}, at_hand)


def _listed(origins: list[Origin], circular: Any, descriptions: Any = None) -> pa.Table:
    columns = {
        "collection": pa.array([origin.collection for origin in origins], TEXT),
        "seq": pa.array([origin.seq for origin in origins], TEXT),
        "length": pa.array([origin.seq_length for origin in origins], INTEGER),
        "circular": pa.array(circular, BOOLEAN),
        "description": pa.array(descriptions or [None] * len(origins), TEXT),
    }
    return pa.table(columns)


def _landmarks_seen(run: Run) -> "Landmarks":
    from seqduck.formats.writers.located import Landmark

    return {
        (row["collection"], row["seq"]): Landmark(row["length"], row["circular"])
        for row in _each(run.kept("sequences"))
    }


def _landmarks_under_rows(run: Run) -> "Landmarks":
    from seqduck.store.annotation import landmarks_of

    return landmarks_of(run.store, run.rows)


def _genomes(run: Run, landmarks_of: Callable[[Run], "Landmarks"]) -> Callable[[str], SequenceSet]:
    """Gives a collection's whole sequences with their origins: at least those of the landmarks."""
    if "genome" in run.at_hand:
        return lambda _: run.at_hand["genome"]
    rows = defaultdict(list)
    for home, landmark in landmarks_of(run).items():
        place = (*home, 1, landmark.length, None)
        rows[home[0]].append(dict(zip(LOCATION_NAMES, place, strict=True)))
    return lambda collection: read_regions(run.store, pa.Table.from_pylist(rows[collection]))


def _contigs(
    run: Run, landmarks_of: Callable[[Run], "Landmarks"]
) -> Callable[[dict[str, Any]], tuple[np.ndarray, Alphabet]]:
    """Gives the letters of the sequence that a row is on, with a few genomes in memory."""
    genome = _genomes(run, landmarks_of)

    @lru_cache(_GENOMES_HELD)
    def by_name(collection: str) -> dict[str, tuple[np.ndarray, Alphabet]]:
        whole = genome(collection)
        parts = zip(whole.origins or [], np.split(whole.letters, whole.offsets[1:-1]), strict=True)
        return {origin.seq: (letters, whole.alphabet) for origin, letters in parts}

    return lambda row: by_name(row["collection"])[row["seq"]]


def _written_seq(run: Run) -> Callable[[dict[str, Any]], str]:
    """Gives a row's `seq`, with its collection where the run's collections share names."""
    if not run.sharing(run.covered):
        return itemgetter("seq")
    note_qualified()
    return "{0[collection]}:{0[seq]}".format


def _each(rows: pa.Table) -> Iterator[dict[str, Any]]:
    for batch in rows.to_batches(10_000):
        yield from batch.to_pylist()


def _write_records(run: Run, letters: Callable[[dict[str, Any]], bytes], stream: BinaryIO) -> None:
    seq = _written_seq(run)

    def place(row: dict[str, Any]) -> str:
        text = f"{seq(row)}:{row['start_pos']}-{row['end_pos']}({row['strand']})"
        return text + " partial" * (row["partial_start"] or row["partial_end"])

    write_fasta(((row["name"], place(row), letters(row)) for row in _each(run.rows)), stream)


def _write_proteins(run: Run, stream: BinaryIO) -> None:
    _write_records(run, lambda row: row["protein"].encode(), stream)


def _bases_reader(run: Run) -> Callable[[dict[str, Any]], bytes]:
    contig_of = _contigs(run, _landmarks_under_rows)

    def bases(row: dict[str, Any]) -> bytes:
        (contig, alphabet), blocks = contig_of(row), row.get("blocks") or [row]
        parts = sorted((part["start_pos"], part["end_pos"]) for part in blocks)
        text = b"".join(contig.take(np.arange(a - 1, b), mode="wrap").tobytes() for a, b in parts)
        return reverse_complement(text, alphabet) if blocks[0]["strand"] == "-" else text

    return bases


def _write_bases(run: Run, stream: BinaryIO) -> None:
    _write_records(run, _bases_reader(run), stream)


def _annotation(run: Run, landmarks: "Landmarks", *, with_proteins: bool = False) -> "Annotation":
    from seqduck.formats.writers.conversion.genes import Annotation
    from seqduck.formats.writers.conversion.results import as_features

    return Annotation(as_features(run.rows, with_proteins=with_proteins), landmarks)


def _landmarks(run: Run) -> "Landmarks":
    # Only the ##sequence-region lines of sequences with no gene need what a run kept.
    return _landmarks_seen(run) if run.has_kept else _landmarks_under_rows(run)


def _write_gff3(run: Run, stream: BinaryIO) -> None:
    from seqduck.formats.writers.conversion.results import (
        are_plain_calls,
        as_cds_lines,
        as_features,
    )
    from seqduck.formats.writers.gff3 import write_gff3
    from seqduck.formats.writers.located import checked_locations

    rows = (as_cds_lines if are_plain_calls(run.rows) else as_features)(run.rows)
    rows, landmarks = named_apart(checked_locations(rows, "gff3"), _landmarks(run), run.sharing)
    write_gff3(rows, stream, landmarks)


def _write_gtf(run: Run, stream: BinaryIO) -> None:
    from seqduck.formats.writers.gtf import write_gtf

    annotation, bases = _annotation(run, _landmarks(run)), _bases_reader(run)
    annotation.read = lambda rows: list(map(bases, _each(rows)))
    write_gtf(annotation.named_apart(run.sharing), stream)


def _write_genbank(run: Run, stream: BinaryIO) -> None:
    from seqduck.formats.writers.conversion.results import are_plain_calls
    from seqduck.formats.writers.conversion.to_genbank import genbank_features
    from seqduck.formats.writers.genbank import write_genbank

    annotation = _annotation(run, _landmarks_seen(run), with_proteins=True)
    annotation.types = ["CDS"] * are_plain_calls(run.rows)
    features = genbank_features(annotation)
    contig_of, seq = _contigs(run, _landmarks_seen), _written_seq(run)
    for seen in _each(run.kept("sequences")):
        letters, alphabet = contig_of(seen)
        title = seq(seen), seen["description"]
        record = SequenceRecord(*title, letters.tobytes(), alphabet, seen["circular"])
        write_genbank(record, features[seen["collection"], seen["seq"]], stream)


WRITERS = {
    "fasta": _write_proteins,
    "fna": _write_bases,
    "ffn": _write_bases,
    "gff3": _write_gff3,
    "gtf": _write_gtf,
    "genbank": _write_genbank,
}
