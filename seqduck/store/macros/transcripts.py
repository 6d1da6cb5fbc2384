"""Table macros on the gene model: transcripts, introns and promoters."""

from seqduck.core.features import ANNOTATED_TRANSCRIPTS
from seqduck.core.tables import BUILTIN
from seqduck.store.macros.macro import BLOCKS_TYPE, Macro, folded

_WHOLE = "[{'start_pos': start_pos, 'end_pos': end_pos, 'strand': strand}]"
# These describe the transcript's own bases, and would mislead whatever reads a part of it.
_NOT_OF_A_PART = [
    *("blocks", "block_details", "location", "phase", "partial_start", "partial_end", "sequence"),
    *("cds_start", "cds_end", "cds_blocks", "cds_phase", "transl_except", "cds_feature_ids"),
    *("feature_ids", "protein"),
]


def all_transcripts(chosen: str, *, with_protein: bool = False) -> str:
    """SQL for the transcripts of the collections that the query `chosen` selects."""
    annotated = ANNOTATED_TRANSCRIPTS.sql_name
    return f"""
        FROM {annotated} WHERE collection IN ({chosen})
        UNION ALL BY NAME
        SELECT name, collection, seq, start_pos, end_pos, strand, blocks, name AS transcript_id,
            'mRNA' AS transcript_type, name AS gene_id, true AS is_representative,
            false AS is_pseudo, name AS cds_name, start_pos AS cds_start, end_pos AS cds_end,
            coalesce(blocks, {_WHOLE}) AS cds_blocks, coalesce(phase, 0) AS cds_phase,
            partial_start, partial_end, genetic_code {", protein" * with_protein}
        FROM {BUILTIN}.current_genes WHERE collection IN ({chosen}) AND collection NOT IN (
            SELECT collection FROM {annotated}
            WHERE cds_start IS NOT NULL AND collection IN ({chosen}))"""


def _transcripts() -> str:
    patterns = """CASE WHEN typeof(c) LIKE '%[]' THEN TRY_CAST(c AS VARCHAR[])
        WHEN c::VARCHAR IN (SELECT collection FROM main.collections) THEN [c::VARCHAR]
        ELSE string_split(c::VARCHAR, ',') END"""
    return f"""WITH _patterns AS (SELECT unnest({patterns}) AS _pattern),
        _chosen AS MATERIALIZED (
            SELECT collection FROM main.collections, _patterns
            WHERE collection = _pattern OR (collection GLOB _pattern
                AND _pattern NOT IN (SELECT collection FROM main.collections)))
        {all_transcripts("FROM _chosen")}"""


def _parts_of(inner: str) -> str:
    """The rows of `t`, moved to the `_from`, `_to` and `_strand` that `inner` adds to `_rows`."""
    start = f"coalesce({folded('_from', '_circle')}, _from)"
    return f"""WITH _rows AS (
            SELECT * FROM (
                SELECT *, coalesce(_blocks, {_WHOLE}::{BLOCKS_TYPE}) AS _exons
                FROM (SELECT *, NULL AS blocks, blocks::{BLOCKS_TYPE} AS _blocks,
                        row_number() OVER () AS _row
                    FROM query_table(t)))
            LEFT JOIN (
                SELECT collection AS _collection, seq AS _seq, length AS _length,
                    CASE WHEN circular THEN length END AS _circle
                FROM main.sequences) ON collection = _collection AND seq = _seq)
        SELECT COLUMNS(lambda _name: NOT starts_with(_name, '_') AND _name NOT LIKE 'blocks_1'
            AND _name NOT IN {_NOT_OF_A_PART})
        FROM (
            SELECT * REPLACE ({start} AS start_pos, {start} + _to - _from AS end_pos,
                _strand AS strand)
            FROM ({inner}) WHERE _from <= _to ORDER BY _row, _number)"""


def _introns() -> str:
    return _parts_of(
        """SELECT *, _before.strand AS _strand,
            if(_before.strand = '-', _after.end_pos, _before.end_pos) + 1 AS _from,
            if(_before.strand = '-', _before.start_pos, _after.start_pos) - 1 AS _to,
            _number AS intron_number
        FROM (
            SELECT *, _exons[_number] AS _before, _exons[_number + 1] AS _after
            FROM (SELECT *, unnest(range(1, len(_exons))) AS _number FROM _rows))
        WHERE _before.strand IS NOT DISTINCT FROM _after.strand"""
    )


def _promoters() -> str:
    return _parts_of(
        """SELECT *, 1 AS _number,
            if(_circle IS NULL, greatest(_low, 1), _low) AS _from,
            if(_circle IS NULL, least(_high, _length), least(_high, _low + _circle - 1)) AS _to
        FROM (
            SELECT *, _exons[1].strand AS _strand,
                CASE WHEN _exons[1].strand = '-' THEN _exons[1].end_pos - after::BIGINT + 1
                    ELSE _exons[1].start_pos - before::BIGINT END AS _low,
                _low + before::BIGINT + after::BIGINT - 1 AS _high
            FROM _rows)"""
    )


def transcript_macros() -> list[Macro]:
    declared = [
        (
            "transcripts",
            "c",
            "The transcripts of collections (a name, list or glob), with the columns of "
            "annotated_transcripts. One with no annotated CDS gives its newest called genes.",
            _transcripts(),
        ),
        (
            "introns",
            "t",
            "The gaps between the blocks of t's rows, with their intron_number from the 5' end.",
            _introns(),
        ),
        (
            "promoters",
            "t, before, after",
            "For each row of t, so many bases before its 5' end (the TSS) and so many from there "
            "on. They stop at the ends of a linear sequence.",
            _promoters(),
        ),
    ]
    return [Macro(*each, returns_table=True, schema=BUILTIN) for each in declared]
