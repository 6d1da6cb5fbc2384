"""Reading evidence from the store: runs and queries, as marks and pairings on the contigs."""

import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.analysis.genes.eukaryote import marks as kinds
from seqduck.analysis.genes.eukaryote.annotation import SPLICED_SHARE
from seqduck.analysis.genes.eukaryote.conservation import Pairing
from seqduck.analysis.genes.eukaryote.marks import Marks
from seqduck.analysis.genes.eukaryote.pairings import pairings_of
from seqduck.analysis.genes.inputs import WEAKEST_HIT, Contigs
from seqduck.analysis.genes.predict import joined
from seqduck.core import confinement
from seqduck.core.errors import InputError
from seqduck.core.report import counted, note
from seqduck.core.sequences import offsets_of
from seqduck.formats.hits.columns import ALIGNED, DELETED, INSERTED, numbers, operations
from seqduck.formats.writers.located import checked_locations
from seqduck.formats.writers.names import qualified
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.saving import find_run
from seqduck.store.sql import select
from seqduck.store.transcripts import with_exons

_HIT_COLUMNS = {"query", "query_start", "query_end", "query_length", "cigar", "run_id", "score"}
_HIT_COLUMNS |= {"query_frame", "target_frame", "splice_strand", "frameshifts", "blocks", "evalue"}
_OVERRUN = 9  # bases at each end of an unspliced protein hit, which often runs into the intron
_BED_TYPE = "region"
_KINDS = {
    "intron": kinds.INTRON,
    "transcript": kinds.TRANSCRIBED,
    "gapless protein hit": kinds.ROUGHLY_CODING,
}


@dataclass
class Evidence:
    parts: list[Marks] = field(default_factory=list)
    pairings: list[Pairing] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)  # of the rows used, by what they are
    genetic_code: int | None = None  # that a search with proteins was given

    @property
    def marks(self) -> Marks | None:
        return joined(self.parts) if self.parts else None


def evidence_rows(store: Store, text: str) -> pa.Table:
    if text.startswith("sql:"):
        rows = checked_locations(select(store, text.removeprefix("sql:")), "--evidence")
        if "query" in rows.column_names and "query_collection" not in rows.column_names:
            rows = rows.append_column("query_collection", pa.nulls(len(rows), pa.string()))
        return with_exons(store, rows)
    with suppress(InputError):
        return select(store, f"FROM genes WHERE run_id = {find_run(store, text, 'genes')}")
    try:
        return select(store, f"FROM hits WHERE run_id = {find_run(store, text, 'hits')}")
    except InputError:
        if text.isdecimal() or not confinement.exists(text):
            raise
        raise InputError(
            "--evidence takes a run or a query, not a file",
            "search with its sequences, or ingest its features and give sql:SELECT ...",
            file=text,
        ) from None


def _searches(store: Store, rows: pa.Table) -> dict[int, dict[str, Any]]:
    """The options and inputs of the searches that the rows are hits of, if they are hits."""
    if not set(rows.column_names) >= _HIT_COLUMNS:
        return {}
    with store.reading() as connection:
        query = """SELECT run_id, options, input_digests, coalesce(input_runs, '{}') FROM runs
            WHERE list_contains(?, run_id)"""
        found = connection.execute(query, [rows["run_id"].unique().to_pylist()]).fetchall()
    return {
        run: json.loads(options) | {"digests": json.loads(digests), "runs": json.loads(runs)}
        for run, options, digests, runs in sorted(found)
    }


def shows_introns(store: Store, texts: Sequence[str]) -> bool:
    """Whether any of it has as many spliced rows as a eukaryote's would."""
    tables = (evidence_rows(store, text) for text in texts)
    return any(_spliced_count(rows) > SPLICED_SHARE * len(rows) for rows in tables)


def read_evidence(contigs: Contigs, texts: Sequence[str], run: Run) -> Evidence:
    store, evidence = contigs.source.store, Evidence()
    for text in texts:
        rows, before = evidence_rows(store, text), evidence.counts.total()
        searches = _searches(store, rows)
        if searches and "target_name" in rows.column_names and rows["target_name"].drop_null():
            raise InputError(
                f"the evidence {text[:60]!r} has hits on transcripts, genes or proteins",
                "search with the genome as the target",
            )
        for run_id, search in searches.items():
            own = rows.filter((pc.field("run_id") == run_id) & (pc.field("evalue") <= WEAKEST_HIT))
            _add_hits(evidence, contigs, own, search)
        if not searches:
            _add_located(evidence, contigs, rows)
        if not rows.num_rows:
            note(f"the evidence {text[:60]!r} has no rows")
        elif evidence.counts.total() == before and not _is_nearby(contigs, rows):
            first = rows.slice(0, 1).to_pylist()[0]
            raise InputError(
                f"the evidence {text[:60]!r} lies on {first['collection']}:{first['seq']}, "
                f"and none of it on {contigs.source.label!r}",
                "search with this genome as the target, or select rows of its collection",
            )
    if texts:
        used = [counted(count, noun) for noun, count in evidence.counts.items() if count]
        note(f"the evidence is {', '.join(used)}" if used else "no evidence lies on the source")
        digest = hashlib.sha256()
        for part in (*evidence.parts, *evidence.pairings):
            digest.update(b"".join(column.tobytes() for column in part))
        run.input_digests["evidence"] = digest.hexdigest()
    return evidence


def _is_nearby(contigs: Contigs, rows: pa.Table) -> bool:
    """Whether rows are on the sequences that the source's regions are of."""
    homes = set(zip(rows["collection"].to_pylist(), rows["seq"].to_pylist(), strict=True))
    return any(origin[:2] in homes for origin in contigs.origins)


def _add_hits(evidence: Evidence, contigs: Contigs, rows: pa.Table, search: dict[str, Any]) -> None:
    in_query, in_target = (
        rows[name].null_count < len(rows) for name in ("query_frame", "target_frame")
    )
    if not rows.num_rows:
        return
    if in_query or in_target:
        evidence.genetic_code = search.get("genetic_code") or evidence.genetic_code
    if search.get("spliced"):
        if not in_target:  # a repeat in a transcript's end matches all over the genome
            aligned = numbers(rows, "query_end") - numbers(rows, "query_start") + 1
            rows = rows.filter(_is_best(rows) | (2 * aligned > numbers(rows, "query_length")))
        strand = rows["strand"] if in_target else rows["splice_strand"]
        _add(evidence, contigs, rows, "protein" if in_target else "transcript", strand)
    elif in_query or in_target:
        for own, theirs in ((rows, INSERTED), (contigs.with_queries_located(rows), DELETED)):
            if own["target_frame"].null_count < len(own):
                pieces = _gapless_pieces(own, theirs)
                _add(evidence, contigs, pieces, "gapless protein hit", pieces["strand"])
    elif rows["strand"].null_count == 0:
        count, pairings = pairings_of(contigs, rows, search)
        evidence.counts["genome alignment"] += count
        evidence.pairings += pairings


def _gapless_pieces(rows: pa.Table, only_theirs: int) -> pa.Table:
    """A translated hit passes a short intron as a gap, so only what lies between gaps is coding."""
    path = operations(rows)
    lead = 3 * path.before(path.kinds != only_theirs) + _OVERRUN
    size, minus = 3 * path.lengths - 2 * _OVERRUN, numbers(rows, "target_frame")[path.rows] < 0
    left, right = (numbers(rows, name)[path.rows] for name in ("start_pos", "end_pos"))
    start = np.where(minus, right - lead - size + 1, left + lead)
    kept = ("collection", "seq", "query", "query_collection", "score")
    columns = {name: rows[name].take(path.rows) for name in kept}
    place = {"start_pos": start, "end_pos": start + size - 1, "strand": np.where(minus, "-", "+")}
    return pa.table(columns | place).filter((path.kinds == ALIGNED) & (size > 0))


def _add_located(evidence: Evidence, contigs: Contigs, rows: pa.Table) -> None:
    names = set(rows.column_names)
    if "feature_type" in names and set(rows["feature_type"].unique().to_pylist()) != {_BED_TYPE}:
        kind = np.array(rows["feature_type"].cast(pa.string()).fill_null("").to_pylist(), str)
        is_transcript = np.char.endswith(kind, "RNA") | np.char.endswith(kind, "transcript")
        nouns = np.select(
            [kind == "intron", kind == "CDS", is_transcript | (kind == "exon")],
            ["intron", "coding sequence", "transcript"],
            "",
        )
        if (nouns == "").any():
            raise InputError(
                f"the evidence has features of type {str(kind[nouns == ''][0])!r}",
                "select those of type intron, exon, CDS or mRNA",
            )
    elif "protein" in names:
        nouns = np.full(len(rows), "coding sequence")
    elif names & {"query", "cigar"}:
        raise InputError("the evidence has only some columns of hits", "use SELECT *")
    else:
        rows = _between_anchors(rows) if _are_junctions(rows) else rows
        nouns = np.full(len(rows), "transcript" if _spliced_count(rows) else "intron")
    for noun in np.unique(nouns).tolist():
        own = rows.filter(nouns == noun)
        _add(evidence, contigs, own, noun, own["strand"])


def _spliced_count(rows: pa.Table) -> int:
    return len(rows) - rows["blocks"].null_count if "blocks" in rows.column_names else 0


def _are_junctions(rows: pa.Table) -> bool:
    """TopHat and regtools give an intron as two blocks round it, and its reads as the score."""
    if not _spliced_count(rows):
        return False
    return bool(pc.list_value_length(rows["blocks"]).unique().to_pylist() == [2])


def _between_anchors(rows: pa.Table) -> pa.Table:
    _, start, end = _blocks(rows)
    rows = rows.drop_columns(["start_pos", "end_pos", "blocks"])
    return rows.append_column("start_pos", [end[::2] + 1]).append_column(
        "end_pos", [start[1::2] - 1]
    )


def _reads(rows: pa.Table) -> np.ndarray:
    """For each intron: its score, or the `mult` of a hints file for AUGUSTUS."""
    reads = _column(rows, "score", 1)
    if "attributes" in rows.column_names and pa.types.is_map(rows["attributes"].type):
        given = pc.map_lookup(rows["attributes"], "mult", "first").to_pylist()
        reads = np.fmax(reads, [int(x[0]) if x and x[0].isdecimal() else 0 for x in given])
    return np.maximum(reads, 1)


def _add(evidence: Evidence, contigs: Contigs, rows: pa.Table, noun: str, strands: Any) -> None:
    row, start, end = _blocks(rows)
    minus = np.asarray(pc.equal(strands, "-").fill_null(False))
    size, heads = end - start + 1, np.searchsorted(row, np.arange(len(rows) + 1))
    none, numbered = np.zeros(len(row), np.int64), np.arange(len(rows))
    kind = _KINDS.get(noun, kinds.CODING)
    before = offsets_of(size)
    before = np.where(
        minus[row], before[heads[row + 1]] - before[1:], before[:-1] - before[heads[row]]
    )
    phase = (_column(rows, "phase", 0)[row].astype(np.int64) - before) % 3
    phase[_column(rows, "frameshifts", 0)[row] > 0] = kinds.ANY_PHASE
    follows = np.flatnonzero(row[1:] == row[:-1])
    introns = row[follows], end[follows] + 1, start[follows + 1] - 1, none[follows]
    parts = [(none + kind, row, start, end, phase), (none[follows] + kinds.INTRON, *introns)]
    if noun == "protein":
        left, right = start[heads[:-1]], end[heads[1:] - 1]
        reaches_end = numbers(rows, "query_end") == numbers(rows, "query_length")
        for mark, reaches, codon in (
            (kinds.BEGINS, numbers(rows, "query_start") == 1, np.where(minus, right - 2, left)),
            (kinds.ENDS, reaches_end, np.where(minus, left - 3, right + 1)),
        ):
            own = numbered[reaches]
            parts.append((0 * own + mark, own, codon[own], codon[own] + 2, 0 * own))
    kind, row, start, end, phase = joined(parts)
    number, contig, start, size = contigs.inside(
        rows, row, start, end, clip=kind == kinds.TRANSCRIBED
    )
    unstranded = np.flatnonzero(np.asarray(strands.is_null())[row[number]])
    twice = np.append(np.arange(len(number)), unstranded)
    is_copy = np.arange(len(number) + len(unstranded)) >= len(number)
    number, row = number[twice], row[number[twice]]
    support = _reads(rows) if noun == "intron" else np.zeros(len(rows))
    used = evidence.parts[-1].row.max(initial=0) + 1 if evidence.parts else 0
    marks = Marks(
        *(kind[number], contig[twice], start[twice], size[twice], minus[row] | is_copy),
        *(phase[number], support[row], used + row, _is_best(rows)[row]),
    )
    if len(row):
        evidence.parts.append(marks)
    evidence.counts[noun] += len(np.unique(row))


def _column(rows: pa.Table, name: str, default: float) -> np.ndarray:
    if name not in rows.column_names:
        return np.full(len(rows), float(default))
    try:
        values = rows[name].cast(pa.float64()).fill_null(default).to_numpy()
    except pa.ArrowException:
        cause = f"the evidence's column {name} holds {rows[name].type}"
        raise InputError(cause, "select it as a number, or leave it out") from None
    return np.where(np.isfinite(values), values, default)


def _blocks(rows: pa.Table) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row, start_pos and end_pos of each block, from left to right."""
    columns = [(np.arange(len(rows)), numbers(rows, "start_pos"), numbers(rows, "end_pos"))]
    if "blocks" in rows.column_names:
        blocks = rows["blocks"].combine_chunks()
        counts, parts = pc.list_value_length(blocks).fill_null(0).to_numpy(), blocks.flatten()
        ends = [parts.field(name).to_numpy() for name in ("start_pos", "end_pos")]
        whole = tuple(column[counts == 0] for column in columns[0])
        columns = [whole, (np.repeat(columns[0][0], counts), ends[0], ends[1])]
    row, start, end = joined(columns)
    order = np.lexsort((start, row))
    return row[order], start[order], end[order]


def _is_best(rows: pa.Table) -> np.ndarray:
    if "query" not in rows.column_names or not len(rows):
        return np.ones(len(rows), bool)
    names = qualified(rows["query_collection"], rows["query"])
    query = pc.dictionary_encode(names.combine_chunks()).indices.to_numpy()
    score = _column(rows, "score", 0)
    best = np.full(query.max() + 1, -np.inf)
    np.maximum.at(best, query, score)
    return np.asarray(score == best[query])
