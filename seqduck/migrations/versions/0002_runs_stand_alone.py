"""Runs keep what their formats need, and record which runs their inputs stood for."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def _add_column(table: str, column: str, kind: str, comment: str) -> None:
    op.execute(f"ALTER TABLE {table} ADD COLUMN {column} {kind}")
    op.execute(f"COMMENT ON COLUMN {table}.{column} IS '{comment}'")


def _cover_older_runs() -> None:
    """They do not tell queries from targets: take their rows' collections, or the only one."""
    tables = op.get_bind().exec_driver_sql(
        "SELECT DISTINCT table_name FROM duckdb_columns() WHERE schema_name = 'main' "
        "AND column_name = 'collection' AND table_name IN (SELECT unnest(result_tables) FROM runs)"
    )
    located = [f"SELECT run_id, collection FROM {table}" for (table,) in tables.fetchall()]
    sole = "SELECT run_id, collections[1] AS collection FROM runs WHERE len(collections) = 1"
    op.execute(
        f"""UPDATE runs SET covered = (
            SELECT coalesce(list(DISTINCT collection ORDER BY collection), [])
            FROM ({" UNION ALL ".join([sole, *located])}) AS found
            WHERE found.run_id = runs.run_id AND list_contains(runs.collections, collection))
        WHERE len(result_tables) > 0"""
    )


def _name_annotation() -> None:
    """A collection's features become one set, named after their file if there was only one."""
    comment = "The named set that it is from: by default, its file''s stem."
    _add_column("features", "annotation", "VARCHAR", comment)
    file = r"(?i)([^/]+)[.](gff[23]?|gtf|bed|narrowpeak|gb|gbk|gbff|embl)([.](b?gz|bz2|xz|zst))?$"
    op.get_bind().exec_driver_sql(
        f"""UPDATE features SET annotation = coalesce(stem, collections.collection)
        FROM collections LEFT JOIN (
            SELECT collection, min(stem) AS stem FROM (
                SELECT collection,
                    regexp_extract(unnest(options ->> '$.files[*]'), '{file}', 1) AS stem
                FROM runs JOIN collections ON list_contains(runs.collections, collection)
                WHERE command = 'ingest')
            WHERE stem <> '' GROUP BY collection HAVING count(DISTINCT stem) = 1
        ) AS named USING (collection) WHERE features.collection = collections.collection"""
    )


def _add_gene_model() -> None:
    """The store fills it once all revisions have run."""
    blocks = "STRUCT(start_pos BIGINT, end_pos BIGINT, strand VARCHAR)[]"
    columns = [
        ("name", "VARCHAR", "Its feature_name or, where that repeats, its own ID."),
        ("collection", "VARCHAR", "The collection that holds the sequence."),
        ("seq", "VARCHAR", "The sequence's name within its collection."),
        ("start_pos", "BIGINT", "The first position, counted from 1."),
        ("end_pos", "BIGINT", "The last position; past the length over a circle's origin."),
        ("strand", "VARCHAR", "+ or -; NULL where there is no strand."),
        (
            "blocks",
            blocks,
            "The exons or parts in reading order (5' to 3'); NULL for a row in one piece.",
        ),
        ("transcript_id", "VARCHAR", "Its transcript_id or ID; else that of its CDS or gene."),
        ("transcript_type", "VARCHAR", "mRNA, tRNA, transcript and so on."),
        ("gene_id", "VARCHAR", "Its gene's gene_id, ID or locus tag."),
        ("gene_name", "VARCHAR", "Its gene's symbol."),
        ("product", "VARCHAR", "What it or its CDS is said to make."),
        ("is_representative", "BOOLEAN", "Whether it has its gene's longest CDS, then length."),
        ("is_pseudo", "BOOLEAN", "Whether it is marked as a pseudogene's."),
        ("cds_name", "VARCHAR", "The name of its CDS and protein, chosen as name is."),
        ("protein_id", "VARCHAR", "Its CDS's protein_id."),
        ("cds_start", "BIGINT", "The CDS's start_pos; NULL if it is non-coding."),
        ("cds_end", "BIGINT", "The CDS's end_pos."),
        ("cds_blocks", blocks, "The CDS's parts in reading order, with its stop codon."),
        ("cds_phase", "BIGINT", "Bases to skip at the CDS's 5' end to reach a whole codon."),
        ("partial_start", "BOOLEAN", "Whether the CDS, or else the RNA, is cut at its start."),
        ("partial_end", "BOOLEAN", "The same at its end. Both are as in features."),
        ("genetic_code", "BIGINT", "The CDS's stated genetic code, else its sequence's."),
        ("transl_except", "VARCHAR", "Codons read otherwise, such as (pos:23..25,aa:Sec)."),
        ("annotation", "VARCHAR", "The set of features that it is from."),
        ("feature_id", "BIGINT", "Its own row of features; NULL if it is inferred."),
        ("gene_feature_id", "BIGINT", "Its gene's row of features; NULL if that is inferred."),
        ("cds_feature_ids", "BIGINT[]", "The rows of its CDS, the 5' one first."),
        ("feature_ids", "BIGINT[]", "Its own row and those of all its parts."),
    ]
    comment = (
        "The gene model, worked out from features: a row for each transcript, and one more for "
        "each further CDS on it. transcripts(c) adds called genes."
    )
    table = "builtin.annotated_transcripts"
    run = op.get_bind().exec_driver_sql
    run(f"CREATE TABLE {table} ({', '.join(f'{name} {kind}' for name, kind, _ in columns)})")
    run(f"COMMENT ON TABLE {table} IS '{comment}'")
    for name, _, comment in columns:
        run(f"COMMENT ON COLUMN {table}.{name} IS $text${comment}$text$")


def _add_splicing() -> None:
    """Rows that lie in spliced sequences may span a junction."""
    blocks = "STRUCT(start_pos BIGINT, end_pos BIGINT, strand VARCHAR)[]"
    comment = "The exons or parts in reading order (5'' to 3''); NULL for a row in one piece."
    pairs = ("repeats", "dots")
    for table in ("matches", "motif_sites", "segments", "alignments", "mappings", "orfs", *pairs):
        _add_column(table, "blocks", blocks, comment)
    for table in pairs:
        comment = "The second stretch''s parts, if it spans a junction."
        _add_column(table, "other_blocks", blocks, comment)
    for table in ("hits", "mappings"):
        for column, kind, comment in (
            ("name", "VARCHAR", "On transcripts:, genes: or proteins:, the one that was hit."),
            ("start", "BIGINT", "The lowest aligned position in that one, from 1."),
            ("end", "BIGINT", "The highest."),
            ("strand", "VARCHAR", "+ for its sense strand and - for antisense; NULL for protein."),
        ):
            _add_column(table, f"target_{column}", kind, comment)


def upgrade() -> None:
    _add_splicing()
    _name_annotation()
    _add_column(
        "hits", "query_collection", "VARCHAR", "The query''s collection; NULL if it is not stored."
    )
    _add_column(
        "runs", "input_runs", "VARCHAR", "The run that each last or run:NAME stood for, as JSON."
    )
    _add_column(
        "runs",
        "covered",
        "VARCHAR[]",
        "The collections that it analysed, even if it found nothing.",
    )
    _add_column(
        "runs",
        "trimmed",
        "VARCHAR[]",
        "The collections whose rows were taken out of it; NULL if it is whole.",
    )
    op.create_table(
        "seqduck_kept",
        sa.Column("run_id", sa.BigInteger, comment="The run that keeps it."),
        sa.Column("name", sa.String, comment="What it is, within the run."),
        sa.Column(
            "encoding",
            sa.String,
            comment="json, npy, arrow (an IPC stream) or sequences (one too).",
        ),
        sa.Column(
            "part", sa.BigInteger, comment="A long value is in several rows, numbered from 0."
        ),
        sa.Column(
            "content", sa.LargeBinary, comment="The parts, joined, are one Zstandard stream."
        ),
        comment="What runs keep beside their rows to write their formats and pictures, such as "
        "the queries.",
    )
    _add_gene_model()
    _cover_older_runs()  # last: DuckDB cannot alter a table after updating it
