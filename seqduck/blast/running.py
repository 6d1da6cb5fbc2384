"""Running one of the stand-in's programs."""

import os
import re
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.analysis.search.as_blast import LIMIT_NOTES, BlastHits
from seqduck.blast.composition import adjusted
from seqduck.blast.databases import Database, find_databases, make_database, read_file, subject_file
from seqduck.blast.flags import Given, help_text, version_text
from seqduck.blast.ranking import (
    merged,
    ranked,
    search_spaces,
    ungapped_report,
    with_blastn_evalues,
    with_columns,
)
from seqduck.blast.request import COMMENTED, PAIRWISE, XML, Layout, Request, request_of
from seqduck.core.errors import InputError, SeqduckError, UsageError
from seqduck.core.report import rewording_notes
from seqduck.core.scratch import scratch_folder
from seqduck.formats.hits.blast_reports import Report, write_commented, write_pairwise
from seqduck.formats.hits.blast_tabular import with_subject_coverage, write_table
from seqduck.formats.hits.blast_xml import write_xml
from seqduck.formats.hits.columns import numbers
from seqduck.formats.hits.seq_ids import Subject, subject
from seqduck.formats.writers.compression import output_file

_IN_BLAST_TERMS = {
    "--no-mask": "-dust and -seg",
    "--gap-open": "-gapopen",
    "--gap-extend": "-gapextend",
    "leave --query-alphabet out": "check the file and the program",
    "leave out --alphabet, or that sequence": "check -dbtype, or leave that sequence out",
    "--alphabet": "-dbtype",
}
# The engine's E-value for a row can exceed blastn's, as it shortens the sequences less.
_SLACK = 20
_BARE_LETTERS = re.compile(rb"\s*[A-Za-z][A-Za-z*\s]*")


def run_program(program: str, arguments: Sequence[str]) -> None:
    given = Given(program, arguments)
    if "help" in given or "version" in given:
        print(help_text(program) if "help" in given else version_text(program))
        return
    with scratch_folder() as scratch, _in_blast_terms(scratch):
        if program == "makeblastdb":
            with _destination(given.get("logfile", "-")) as stream:
                stream.write(make_database(given).encode())
        else:
            _search(given, Path(scratch))


@contextmanager
def _in_blast_terms(scratch: str) -> Iterator[None]:
    """Notes and errors name the flags that this user has, and none of our scratch files."""
    said = set()

    def reworded(text: str) -> str:
        for ours, theirs in (_IN_BLAST_TERMS | {scratch + os.sep: ""}).items():
            text = text.replace(ours, theirs)
        return re.sub(r"[^;]*--rename-duplicates.*", " give each its own name", text)

    def once(text: str) -> str | None:
        if text in said or text.endswith(LIMIT_NOTES):  # BLAST applies its limits in silence
            return None
        said.add(text)
        return reworded(text)

    try:
        with rewording_notes(once):
            yield
    except SeqduckError as error:
        error.args = (reworded(str(error)),)
        raise


@contextmanager
def _destination(path: str) -> Iterator[BinaryIO]:
    if path == "-":
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    writable = os.path.exists(path) or os.access(Path(path).absolute().parent, os.W_OK)
    if not writable or Path(path).is_dir():
        raise UsageError("this cannot be written", "give a file in a folder that exists", file=path)
    with output_file(path) as stream:
        yield stream


def _as_file(given: Given, flag: str, scratch: Path) -> str:
    """A path that can be read more than once. A bare sequence is named as in BLAST: Query_1."""
    path = given.get(flag, "-")
    if path != "-" and (not os.path.exists(path) or os.path.isdir(path)):
        raise InputError("there is no such file", f"check -{flag}", file=path)
    with open(0 if path == "-" else path, "rb", closefd=path != "-") as stream:
        start = stream.read(4096)
        bare = _BARE_LETTERS.fullmatch(start)
        if path != "-" and os.path.isfile(path) and not bare:
            return path
        with open(scratch / f"the {flag}", "wb") as copy:
            copy.write(f">{flag.title()}_1\n".encode() + start if bare else start)
            shutil.copyfileobj(stream, copy)
        return copy.name


def _search(given: Given, scratch: Path) -> None:
    request, dbtype = request_of(given), "prot" if given.program in ("blastp", "blastx") else "nucl"
    given.exclude("db", "subject")
    if "db" in given:
        databases = find_databases(given["db"], dbtype, scratch)
    elif "subject" in given:
        path = _as_file(given, "subject", scratch)
        databases = [subject_file(path, given["subject"], dbtype, scratch)]
    else:
        raise UsageError(f"{given.program} needs -db or -subject", "say what to search")
    letters = sum(each.letters for each in databases)
    sequences = sum(each.sequences for each in databases)
    asked, dna = request.options, given.program == "blastn"
    options = asked.copy()
    options["db_size"] = asked["db_size"] or letters
    if dna or request.adjusts:  # E-values are replaced, and the limits must wait for that
        options |= {"evalue": _SLACK * asked["evalue"], "max_hits": 0, "max_rows_per_pair": 0}
    with _destination(given.get("out", "-")) as stream:
        is_protein, parts = asked["query_alphabet"] == "protein", []
        query = read_file(_as_file(given, "query", scratch), scratch, is_protein=is_protein)
        for number, database in enumerate(databases):
            searched = BlastHits(query, database.source, options)
            if (plan := searched.plan) is None:  # BLAST writes nothing for an empty query
                return
            spaces = search_spaces(plan, searched.queries.lengths, sequences)
            names = pa.array(searched.queries.names, pa.string())
            rows = with_columns(
                searched.rows, query_number=pc.index_in(searched.rows["query"], names)
            )
            if dna:
                rows = with_blastn_evalues(rows, plan, spaces, asked["evalue"])
            elif request.adjusts:
                rows = adjusted(rows, searched, database.source.sequences, asked["evalue"])
            rows = ranked(rows, asked["max_hits"], asked["max_rows_per_pair"])
            rows = _finished(rows, searched, database, request)
            parts.append(with_columns(rows, collection=np.full(rows.num_rows, number)))
        assert plan is not None
        report = Report(
            program=given.program,
            rows=merged(parts, asked["max_hits"]) if len(parts) > 1 else parts[0],
            queries=searched.queries,
            database=given.get("db", ""),
            title="; ".join(each.title for each in databases),
            sequences=sequences,
            letters=letters,
            evalue=asked["evalue"],
            masked=asked["mask"],
            scheme=request.scheme,
            constants=(plan.gumbel.lambda_ * request.scale, plan.gumbel.k, plan.gumbel.entropy),
            ungapped=ungapped_report(plan, request.scale),
            adjustments=spaces.adjustments,
            spaces=spaces.sizes,
        )
        _write(report, request.layout, stream)


def _finished(
    rows: pa.Table, searched: BlastHits, database: Database, request: Request
) -> pa.Table:
    """One database's rows, with all that their layout needs."""
    aligned, layout = searched.aligned, request.layout
    rows = aligned.linear(rows)
    if request.scale > 1 and searched.plan:  # BLAST drops the half, and scores what is left
        score, gumbel = numbers(rows, "score") // request.scale, searched.plan.gumbel
        rows = with_columns(rows, score=score, bit_score=gumbel.bits(score * request.scale))
    if layout.needs_letters:
        rows = aligned.with_letters(rows)
    if "qcovs" in layout.fields:
        rows = with_subject_coverage(rows)
    names = rows["seq"].unique()
    descriptions, ordinals = [None] * len(names), [0] * len(names)
    if layout.needs_titles:
        ordinals = pc.index_in(searched.targets["seq"], names).to_numpy()
        ordinals = np.argsort(ordinals)[: len(names)].tolist()  # the others are NaN, and come last
        descriptions = (
            searched.targets["description"].take(pa.array(ordinals, pa.int64())).to_pylist()
        )
    subjects = [
        subject(*facts, database.naming)
        for facts in zip(names.to_pylist(), descriptions, ordinals, strict=True)
    ]
    which = pc.index_in(rows["seq"], names)
    labels = {
        f"subject_{name}": pa.array([each[place] for each in subjects], pa.string()).take(which)
        for place, name in enumerate(Subject._fields)
    }
    return with_columns(rows, **labels)


def _write(report: Report, layout: Layout, stream: BinaryIO) -> None:
    if layout.format == PAIRWISE:
        write_pairwise(report, stream, layout.descriptions, layout.alignments, layout.line_length)
    elif layout.format == XML:
        write_xml(report, stream)
    elif layout.format == COMMENTED:
        write_commented(report, stream, layout.fields, layout.separator)
    else:
        write_table(report.rows, stream, layout.fields, layout.separator)
