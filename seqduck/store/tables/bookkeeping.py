"""The tables that record what was run and what was indexed."""

import pyarrow as pa

from seqduck.core.tables import INTEGER, REAL, TEXT, TEXT_LIST, TIMESTAMP, Column, Table

RUNS = Table(
    "runs",
    "One row for each analysis whose result was stored, with all that is needed to repeat it.",
    (
        Column("run_id", INTEGER, "The run's number; its result rows carry it."),
        Column("name", TEXT, "A name given by the user."),
        Column("command", TEXT, "The analysis, as on the command line."),
        Column("options", TEXT, "Every argument and option, defaults included, as JSON."),
        Column("seed", INTEGER, "The random seed, where the analysis has one."),
        Column("input_digests", TEXT, "The SHA-256 of each input, as JSON."),
        Column("collections", TEXT_LIST, "The collections that it read or is located in."),
        Column("result_tables", TEXT_LIST, "The tables that it writes to."),
        Column("row_count", INTEGER, "The rows that it wrote to the first of them."),
        Column("notes", TEXT_LIST, "What it told the user about the result."),
        Column("version", TEXT, "The release of seqduck."),
        Column("started_at", TIMESTAMP, "When it started, in UTC."),
        Column("seconds", REAL, "How long it computed."),
        Column("input_runs", TEXT, "The run that each last or run:NAME stood for, as JSON."),
        Column("covered", TEXT_LIST, "The collections that it analysed, even if it found nothing."),
        Column(
            "trimmed",
            TEXT_LIST,
            "The collections whose rows were taken out of it; NULL if it is whole.",
        ),
    ),
)

KEPT = Table(
    "seqduck_kept",
    "What runs keep beside their rows to write their formats and pictures, such as the queries.",
    (
        Column("run_id", INTEGER, "The run that keeps it."),
        Column("name", TEXT, "What it is, within the run."),
        Column("encoding", TEXT, "json, npy, arrow (an IPC stream) or sequences (one too)."),
        Column("part", INTEGER, "A long value is in several rows, numbered from 0."),
        Column("content", pa.binary(), "The parts, joined, are one Zstandard stream."),
    ),
)

COUNTERS = Table(
    "counters",
    "The last numbers given out, so that a deleted run's number is never used again.",
    (
        Column("counter", TEXT, "What is numbered: run_id."),
        Column("last_value", INTEGER, "The last number given."),
    ),
)

INDEXES = Table(
    "indexes",
    "Index files in the folder beside the store. They are rebuilt when missing or stale.",
    (
        Column("collection", TEXT, "The collection that is indexed."),
        Column("kind", TEXT, "What the index is, with its settings."),
        Column("digest", TEXT, "The collection's digest when the index was built."),
        Column("path", TEXT, "Its folder, relative to the index folder."),
        Column("shards", INTEGER, "The number of pieces that it is in."),
        Column("bytes", INTEGER, "Its size on disk."),
        Column("built_at", TIMESTAMP, "When it was built, in UTC."),
    ),
)
