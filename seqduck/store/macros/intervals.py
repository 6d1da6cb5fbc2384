"""Table macros on located rows: annotate, overlap, nearest, upstream and downstream.

Rows are first cut into pieces: one for each block, and two for a block over a circle's origin.
All the rest is then arithmetic on a line.
"""

from seqduck.store.macros.macro import BLOCKS_TYPE, Macro, folded

_FEATURE_COLUMNS = {
    "feature_type": "feature_type",
    "feature_name": "feature_name",
    "feature_id": "feature_id",
    "feature_start": "start_pos",
    "feature_end": "end_pos",
    "feature_strand": "strand",
    "feature_attributes": "attributes",
}

# These describe the row's own letters, and would mislead whatever reads or writes the flank.
_NOT_OF_A_FLANK = (
    "_row", "blocks", "block_details", "location", "phase", "partial_start", "partial_end",
    "sequence",
)  # fmt: skip

# A column wins over an alias of the same name, so this reads `blocks` only if there is one.
_OPTIONAL_BLOCKS = f"NULL AS blocks, blocks::{BLOCKS_TYPE} AS _blocks"


def _numbered(side: str, table: str) -> str:
    return f"""_{side}_rows AS MATERIALIZED (
        SELECT *, row_number() OVER () AS _row FROM query_table({table}))"""


def _pieces(side: str) -> str:
    """`_circle` is the length of a circular sequence, and NULL for any other."""
    return f"""_{side}_pieces AS MATERIALIZED (
        SELECT _row, _collection, _seq, _circle,
            CASE _lap WHEN 0 THEN _start ELSE 1 END AS _from,
            CASE _lap WHEN 0 THEN least(_start + _size - 1, _circle)
                ELSE least(_start + _size - 1 - _circle, _start - 1) END AS _to
        FROM (
            SELECT *, unnest(CASE WHEN _start + _size - 1 > _circle AND _start > 1
                THEN [0, 1] ELSE [0] END) AS _lap
            FROM (
                SELECT _row, _collection, _seq,
                    CASE WHEN _home.circular THEN _home.length END AS _circle,
                    coalesce({folded("_block.start_pos", "_circle")}, _block.start_pos) AS _start,
                    CASE WHEN _block.end_pos < _block.start_pos
                        THEN error('a row on ' || _seq || ' has start_pos ' || _block.start_pos
                                   || ' after end_pos ' || _block.end_pos)
                        ELSE _block.end_pos - _block.start_pos + 1 END AS _size
                FROM (
                    SELECT _row, _collection, _seq,
                        unnest(CASE WHEN len(_blocks) > 0 THEN _blocks ELSE [_whole] END) AS _block
                    FROM (
                        SELECT _row, collection::VARCHAR AS _collection, seq::VARCHAR AS _seq,
                            {{'start_pos': start_pos::BIGINT, 'end_pos': end_pos::BIGINT,
                              'strand': NULL::VARCHAR}} AS _whole, {_OPTIONAL_BLOCKS}
                        FROM _{side}_rows))
                LEFT JOIN main.sequences _home
                    ON _home.collection = _collection AND _home.seq = _seq)
            WHERE _size IS NOT NULL))"""


def pieces_of(table: str) -> str:
    """The steps of a WITH that end in `_a_pieces`, the pieces of the named table's rows."""
    return f"{_numbered('a', table)}, {_pieces('a')}"


def _binned(side: str) -> str:
    return f"""(SELECT *, unnest(range(_from // _width, _to // _width + 1)) AS _bin
        FROM _{side}_pieces, _bins)"""


# DuckDB would compare every pair on a sequence, so pieces meet only within a bin. Bins as wide as
# the mean piece keep the copies few. A pair counts in the bin where its shared letters start.
_OVERLAPS = f"""
    _bins AS MATERIALIZED (
        SELECT greatest(avg(_to - _from), 32)::BIGINT AS _width
        FROM (FROM _a_pieces UNION ALL FROM _b_pieces)),
    _overlaps AS MATERIALIZED (
        SELECT _a._row AS _a_row, _b._row AS _b_row,
            sum(least(_a._to, _b._to) - greatest(_a._from, _b._from) + 1)::BIGINT AS _shared
        FROM {_binned("a")} _a JOIN {_binned("b")} _b USING (_collection, _seq, _bin)
        WHERE _a._from <= _b._to AND _b._from <= _a._to
            AND greatest(_a._from, _b._from) // _a._width = _a._bin
        GROUP BY _a._row, _b._row)"""

# One sweep finds the last end of b before each start of a. The same sweep over negated positions
# finds the first start after each end. On a circle, b also stands one turn earlier.
_NEAREST = """
    _a_edges AS (
        SELECT _row, _collection, _seq, unnest([1, -1]) AS _way, unnest([_from, -_to]) AS _at
        FROM _a_pieces ANTI JOIN _overlaps ON _row = _a_row),
    _b_edges AS MATERIALIZED (
        FROM (
            SELECT _row, _collection, _seq, unnest([1, -1, 1, -1]) AS _way,
                unnest([_to, -_from, _to - _circle, -_from - _circle]) AS _edge
            FROM _b_pieces)
        WHERE _edge IS NOT NULL),
    _closest AS (
        SELECT _row AS _a_row, _collection, _seq, _way, _before AS _edge, _at - _before AS _distance
        FROM (
            SELECT *, max(_edge) OVER (
                PARTITION BY _collection, _seq, _way ORDER BY coalesce(_at, _edge)
                ROWS UNBOUNDED PRECEDING) AS _before
            FROM (FROM _a_edges UNION ALL BY NAME FROM _b_edges))
        WHERE _at IS NOT NULL
        QUALIFY _distance = min(_distance) OVER (PARTITION BY _row)),
    _pairs AS (
        SELECT _a_row, _b_row, 0::BIGINT AS _distance FROM _overlaps
        UNION
        SELECT _a_row, _row, _distance
        FROM _closest JOIN _b_edges USING (_collection, _seq, _way, _edge))"""


def _beside(added: dict[str, str], joins: str, order: str, *, with_b: bool) -> str:
    """The columns of a, then those of b and the `added` ones.

    DuckDB puts `_1` after the later of two equal names. Selecting the added columns first, and
    moving them afterwards, means that their names always mean what the manual says.
    """
    names = ", ".join(added)
    values = ", ".join(f"{value} AS {name}" for name, value in added.items())
    of_b = r", COLUMNS(_b.* EXCLUDE (_row)) AS 'b_\0'" if with_b else ""
    return f"""SELECT * EXCLUDE ({names}), {names} FROM (
        SELECT {values}, _a.* EXCLUDE (_row){of_b} FROM _a_rows _a {joins} ORDER BY {order})"""


def _annotate() -> str:
    added = {name: f"_feature.{column}" for name, column in _FEATURE_COLUMNS.items()}
    rows = _beside(
        added | {"overlap_length": "_shared"},
        "JOIN _overlaps ON _a._row = _a_row JOIN main.features _feature ON _feature.rowid = _b_row",
        "_a._row, _feature.start_pos, _feature.feature_id",
        with_b=False,
    )
    return f"""WITH {_numbered("a", "located")}, {_pieces("a")},
        _b_rows AS (
            SELECT rowid AS _row, collection, seq, start_pos, end_pos, blocks FROM main.features
            SEMI JOIN _a_pieces ON collection = _collection AND seq = _seq),
        {_pieces("b")}, {_OVERLAPS} {rows}"""


def _pairing(steps: str, pairs: str, join: str, added: dict[str, str]) -> str:
    joins = f"{join} {pairs} ON _a._row = _a_row {join} _b_rows _b ON _b._row = _b_row"
    return f"""WITH {_numbered("a", "a")}, {_numbered("b", "b")}, {_pieces("a")}, {_pieces("b")},
        {steps} {_beside(added, joins, "_a._row, _b._row", with_b=True)}"""


def _flank(*, upstream: bool) -> str:
    block = "_blocks[1]" if upstream else "_blocks[-1]"
    return f"""WITH {_numbered("a", "located")},
        _ends AS (
            SELECT _row, _collection, _seq, coalesce({block}, _whole) AS _end,
                coalesce({block}.strand, _whole.strand) AS _strand,
                CASE WHEN _strand NOT IN ('+', '-')
                    THEN error('a strand is +, - or NULL, not ' || _strand)
                    ELSE (coalesce(_strand, '+') = '+') = {upstream} END AS _leftwards
            FROM (
                SELECT _row, collection::VARCHAR AS _collection, seq::VARCHAR AS _seq,
                    {{'start_pos': start_pos::BIGINT, 'end_pos': end_pos::BIGINT,
                      'strand': strand::VARCHAR}} AS _whole, {_OPTIONAL_BLOCKS}
                FROM _a_rows)),
        _sized AS (
            SELECT _ends.*, _home.length AS _length, _home.circular AS _circular,
                CASE WHEN _home.length IS NULL
                    THEN error(concat('collection ', _collection, ' has no sequence ', _seq))
                    WHEN _wanted < 0 THEN error('a flank cannot have a negative length')
                    WHEN _wanted >= 0 THEN least(_wanted, _home.length) END AS _size
            FROM _ends CROSS JOIN (SELECT n::BIGINT AS _wanted)
            LEFT JOIN main.sequences _home ON _home.collection = _collection AND _home.seq = _seq
            WHERE _end.start_pos IS NOT NULL AND _end.end_pos IS NOT NULL),
        _flanks AS (
            SELECT _row, _strand, _size,
                if(_leftwards, _end.start_pos - _size, _end.end_pos + 1) AS _first,
                if(_circular, {folded("_first", "_length")}, greatest(_first, 1)) AS _from,
                if(_circular, _from + _size - 1, least(_first + _size - 1, _length)) AS _to
            FROM _sized)
        SELECT COLUMNS(lambda _name: lower(_name) NOT IN {_NOT_OF_A_FLANK}) FROM (
            SELECT _a.* REPLACE (_from AS start_pos, _to AS end_pos, _strand AS strand)
            FROM _a_rows _a JOIN _flanks USING (_row)
            WHERE _size > 0 AND _from <= _to ORDER BY _a._row)"""


def interval_macros() -> list[Macro]:
    declared = [
        (
            "annotate",
            "located",
            "Each row of the named table beside each feature that it overlaps, on either strand.",
            _annotate(),
        ),
        (
            "overlap",
            "a, b",
            "Each row of table a beside each row of table b that it overlaps, on either strand.",
            _pairing(_OVERLAPS, "_overlaps", "JOIN", {"overlap_length": "_shared"}),
        ),
        (
            "nearest",
            "a, b",
            "Each row of table a beside the closest rows of table b, with their distance.",
            _pairing(f"{_OVERLAPS}, {_NEAREST}", "_pairs", "LEFT JOIN", {"distance": "_distance"}),
        ),
        (
            "upstream",
            "located, n",
            "Each row of the named table, moved to the n bp before its 5' end.",
            _flank(upstream=True),
        ),
        (
            "downstream",
            "located, n",
            "Each row of the named table, moved to the n bp after its 3' end.",
            _flank(upstream=False),
        ),
    ]
    return [Macro(*each, returns_table=True) for each in declared]
