"""A search's own formats, picture and side files, all made from the finished run."""

from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow.compute as pc

from seqduck.analysis.search.iterated.profile_files import SavedProfiles, write_profiles
from seqduck.analysis.search.query_names import Queries
from seqduck.analysis.search.searched import KeptSearch
from seqduck.analysis.search.tables import HIT_FORMATS
from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import UsageError
from seqduck.core.report import note
from seqduck.core.sequences import SequenceSet
from seqduck.formats.writers.compression import output_file
from seqduck.formats.writers.fasta import write_fasta
from seqduck.formats.writers.names import named_apart
from seqduck.framework.finished_run import FinishedRun
from seqduck.plots.shuffles import Trial, plot_shuffles


def check_format(format: str | None, queries: SequenceSet, bases: bool, spliced: bool) -> None:
    """Refuse a format that cannot express a search. `bases`: it compares DNA with DNA as it is."""
    if format not in HIT_FORMATS or not len(queries):
        return
    remedy = "use blast6, alignment or a table"
    if spliced:
        remedy = f"use {'sam, ' * bases}psl, gff3, bed, alignment or a table"
        if format == "blast6":
            raise UsageError("BLAST's table has no place for introns", remedy)
    if format in ("sam", "paf") and not bases:
        raise UsageError(f"{format.upper()} holds only DNA aligned with DNA, untranslated", remedy)
    if format == "psl" and is_nucleic(queries.alphabet) and not bases:
        raise UsageError("PSL is not written for a translated query", remedy)
    if format == "sam":
        from seqduck.formats.hits.sam import check_query_names

        check_query_names(queries.names)


def check_kept(format: str, search: KeptSearch) -> None:
    how = search.comparison
    bases = how.scoring.nucleic if how else is_nucleic(search.queries.alphabet)
    check_format(format, search.queries, bases, how is not None and how.spliced)


def _write(format: str, run: FinishedRun[Any], stream: BinaryIO) -> None:
    if format == "gff3" and not (run.command.spliced and run.rows.num_rows):
        run.write_shared(run.rows, stream, format)
        return
    from seqduck.analysis.search.hit_writer import HitWriter, write_spliced_gff3

    if format == "gff3" and not run.has_kept:  # its rows will do, so it need not be repeated
        write_spliced_gff3(named_apart(run.rows, {}, run.sharing)[0], stream)
        return
    queries = Queries.of_kept(run.kept)
    search = KeptSearch(run.store, run.kept, queries.written, run.at_hand.get("target"))
    check_kept(format, search)
    writer = HitWriter(run.store, {run.run_id: search}, search.queries, run.kept("targets"))
    getattr(writer, format)(queries.as_written(run.rows), stream)


WRITERS = {format: partial(_write, format) for format in (*HIT_FORMATS, "gff3")}


def plot(run: FinishedRun[Any], path: Path) -> None:
    if run.command.shuffles:
        plot_shuffles([_trial(each) for each in run.kept("shuffles")], path)
        return
    from seqduck.plots.hits import MOST_QUERIES, plot_hits

    rows = Queries.of_kept(run.kept).as_written(run.rows) if run.has_kept else run.rows
    matched = pc.count_distinct(rows["query"]).as_py()
    if matched > MOST_QUERIES:
        note(f"the plot shows the first {MOST_QUERIES} of {matched:,} queries with hits")
    plot_hits(rows, path)


def _trial(kept: dict[str, Any]) -> Trial:
    counts = kept["counts_by_score"]
    shuffled, theory = np.repeat(np.arange(len(counts)), counts), (kept["scores"], kept["chances"])
    return Trial(kept["title"], kept["score"], shuffled, *map(np.array, theory))


def write_unmatched(run: FinishedRun[Any], path: Path) -> None:
    named = Queries.of_kept(run.kept)
    queries, matched = named.written, set(named.as_written(run.rows)["query"].unique().to_pylist())
    records = (
        (name, queries.descriptions[number], queries[number])
        for number, name in enumerate(queries.names)
        if name not in matched
    )
    with output_file(path) as stream:
        write_fasta(records, stream)


def save_profiles(run: FinishedRun[Any], path: Path) -> None:
    if not run.command.builds_profiles:
        raise UsageError("this search built no profiles", "search with --iterations or --alignment")
    if (scores := run.kept("profile_scores")) is None:
        note(f"nothing was searched, so {path} was not written")
        return
    scale = (run.kept("scoring")[name] for name in ("matrix", "ungapped_lambda"))
    write_profiles(SavedProfiles(Queries.of_kept(run.kept).written, scores, *scale), path)
