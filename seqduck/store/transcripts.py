"""Reading the gene model: transcripts, their CDSs, and rows of features made whole."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.features import ANNOTATED_TRANSCRIPTS
from seqduck.core.report import counted, note
from seqduck.core.tables import BLOCKS, LOCATION_NAMES, is_located
from seqduck.formats.annotation.feature_types import is_transcript_type, standard_type
from seqduck.formats.writers.located import checked_locations, is_annotation
from seqduck.store.annotation import landmarks_of
from seqduck.store.connection import Connection
from seqduck.store.database import Store
from seqduck.store.macros.transcripts import all_transcripts

_MODELS = ANNOTATED_TRANSCRIPTS.sql_name
_CHOSEN = "SELECT unnest($1::TEXT[])"
_IN_ORDER = """LEFT JOIN (SELECT collection, seq, ordinal FROM sequences) USING (collection, seq)
    JOIN (SELECT unnest($1::TEXT[]) AS collection, unnest(range(len($1))) AS turn)
    USING (collection) ORDER BY turn, ordinal, seq, start_pos, end_pos, name, strand"""
_LABELS = "transcript_id, gene_id, gene_name"


def _cds_of(transcripts: str, protein: str = "NULL::TEXT") -> str:
    """SQL for the CDSs of rows of `transcripts(c)`, as located rows that can be translated."""
    return f"""
        SELECT cds_name AS name, collection, seq, cds_start AS start_pos, cds_end AS end_pos,
            if(len(list_distinct([part.strand FOR part IN cds_blocks])) = 1,
                cds_blocks[1].strand, NULL) AS strand,
            if(len(cds_blocks) > 1, cds_blocks, NULL) AS blocks, cds_phase AS phase,
            partial_start, partial_end, genetic_code, {_LABELS}, protein_id, locus_tag, product,
            is_representative, is_pseudo, true AS is_cds, transl_except, translation,
            {protein} AS protein, coalesce(is_excused OR is_remote, false) AS is_excused,
            coalesce(is_remote, false) AS is_remote
        FROM (SELECT *, cds_feature_ids[1] AS line FROM ({transcripts}) WHERE cds_start IS NOT NULL)
        LEFT JOIN (
            SELECT collection, feature_id AS line, attributes['translation'][1] AS translation,
                attributes['locus_tag'][1] AS locus_tag, 'exception' IN attributes AS is_excused,
                contains(location, ':') AS is_remote
            FROM features WHERE collection IN ({_CHOSEN}) AND list_contains($2, feature_type)
        ) USING (collection, line)"""


def _cds_types(connection: Connection, collections: Sequence[str]) -> list[str]:
    query = f"SELECT DISTINCT feature_type FROM features WHERE collection IN ({_CHOSEN})"
    found = connection.execute(query, [list(collections)]).fetchall()
    return ["CDS", *(kind for (kind,) in found if standard_type(kind or "") == "CDS")]


def read_transcripts(store: Store, collections: Sequence[str], *, once: bool = False) -> pa.Table:
    """The rows of `transcripts(c)` in order of position. `once` gives an operon's only one row."""
    rows = all_transcripts(_CHOSEN)
    if once:
        rows = f"""FROM ({rows}) QUALIFY feature_id IS NULL
            OR row_number() OVER (PARTITION BY collection, feature_id, start_pos
                ORDER BY is_representative DESC, cds_start) = 1"""
    with store.reading() as connection:
        query = f"SELECT * EXCLUDE (ordinal, turn) FROM ({rows}) {_IN_ORDER}"
        return connection.execute(query, [list(collections)]).to_arrow_table()


def read_cds(store: Store, collections: Sequence[str], *, called: bool = True) -> pa.Table:
    """The collections' CDSs in order of position, with the columns that `store.proteins` reads.

    With `called`, one that has none annotated gives its newest called genes.
    """
    if called:
        rows = _cds_of(all_transcripts(_CHOSEN, with_protein=True), "protein")
    else:
        rows = _cds_of(f"FROM {_MODELS} WHERE collection IN ({_CHOSEN})")
    with store.reading() as connection:
        query = f"SELECT * EXCLUDE (ordinal, turn) FROM ({rows}) {_IN_ORDER}"
        given = [list(collections), _cds_types(connection, collections)]
        return connection.execute(query, given).to_arrow_table()


def cds_of(store: Store, transcripts: pa.Table) -> pa.Table:
    """As `read_cds`, for these rows of `transcripts(c)`."""
    collections = pc.unique(transcripts["collection"]).to_pylist()
    numbered = _numbered(transcripts.select(ANNOTATED_TRANSCRIPTS.rows().column_names))
    with store.reading() as connection:
        given = [collections, _cds_types(connection, collections)]
        connection.register("given", numbered.__arrow_c_stream__())
        return connection.execute(
            f"{_cds_of('FROM given')} ORDER BY number", given
        ).to_arrow_table()


def are_transcripts(rows: pa.Table) -> bool:
    """Whether they have every column of `transcripts(c)`."""
    return set(ANNOTATED_TRANSCRIPTS.rows().column_names) <= set(rows.column_names)


def note_whole_spans(rows: pa.Table) -> None:
    """Say that the blocks of these rows are not heeded, and how to have them spliced."""
    if "blocks" not in rows.column_names:
        return
    if count := len(rows) - rows.column(rows.column_names.index("blocks")).null_count:
        note(
            f"read the whole span, introns too, of {counted(count, 'row')} with exons; to splice "
            "them, use transcripts:COLLECTION, genes:COLLECTION or sql:FROM transcripts(...)"
        )


def note_transcript_spans(store: Store, rows: pa.Table) -> None:
    """The same for BED of transcripts' own lines, which do not have their exons."""
    types = _types(rows)
    if types and all(map(is_transcript_type, types)) and is_located(rows):
        lines = rows.filter(_column(rows, "blocks").is_null())
        note_whole_spans(with_exons(store, lines, quiet=True))


def _numbered(rows: pa.Table) -> pa.Table:
    return rows.append_column("number", [np.arange(len(rows))])


def _types(rows: pa.Table) -> list[str]:
    if not rows or not is_annotation(rows):
        return []
    return [kind for kind in pc.unique(rows["feature_type"]).to_pylist() if isinstance(kind, str)]


def _stored(store: Store, rows: pa.Table, query: str) -> pa.Table:
    """Run a query on `matched`: those rows that are stored features as they stand, by `number`.

    A row that a query has moved or cut no longer stands for its feature.
    """
    names = rows.column_names
    keys = ["feature_id"] if "feature_id" in names else ["identifier", "parents"]
    keys = [*LOCATION_NAMES, "feature_type", *(key for key in keys if key in names)]
    given = rows.select(keys).append_column("blocks", _column(rows, "blocks", BLOCKS.type))
    given = given.append_column("label", _column(rows, "feature_name").cast(pa.string()))
    given = given.append_column("own", _column(rows, "identifier").cast(pa.string()))
    same = " AND ".join(f"g.{key} IS NOT DISTINCT FROM f.{key}" for key in keys)
    with store.reading() as connection:
        connection.register("given_rows", _numbered(given).__arrow_c_stream__())
        return connection.execute(
            f"""WITH given AS MATERIALIZED (FROM given_rows),
            models AS NOT MATERIALIZED (FROM {_MODELS} WHERE collection IN ({_CHOSEN})),
            matched AS MATERIALIZED (
                SELECT number, f.collection, min(f.feature_id) AS feature_id,
                    bool_or(label IS DISTINCT FROM feature_name AND label IS NOT NULL) AS is_renamed
                FROM given g JOIN (FROM features WHERE collection IN ({_CHOSEN})) f ON {same}
                WHERE g.blocks IS NOT DISTINCT FROM f.blocks GROUP BY ALL)
            {query}""",
            [pc.unique(rows["collection"]).drop_null().to_pylist()],
        ).to_arrow_table()


def _column(rows: pa.Table, name: str, kind: pa.DataType | None = None) -> pa.Array:
    return rows[name] if name in rows.column_names else pa.nulls(len(rows), kind or pa.string())


def _changed(rows: pa.Table, changes: pa.Table, gone: np.ndarray | None = None) -> pa.Table:
    """The rows, in which each of `changes` takes the place of the row that it has the number of.

    That row gives it its other columns, and its own `name` and IDs if it has any.
    """
    numbers = changes["number"].to_numpy()
    kept = np.setdiff1d(np.arange(len(rows)), numbers if gone is None else gone)
    order = np.argsort(np.concatenate([kept, numbers]), kind="stable")
    old, new = rows.take(kept), rows.take(numbers)
    for name in changes.drop_columns("number").column_names:
        column = changes[name]
        if name not in rows.column_names:
            new = new.append_column(name, column)
            continue
        if name in ("name", *_LABELS.split(", ")):
            column = pc.coalesce(new[name], column) if new[name].type == column.type else new[name]
        new = new.set_column(rows.column_names.index(name), name, column)
    return pa.concat_tables([old, new], promote_options="permissive").take(order)


def with_exons(store: Store, rows: pa.Table, *, quiet: bool = False) -> pa.Table:
    """Located rows, in which each stored transcript has its exons as its blocks, and a `name`."""
    if not any(map(is_transcript_type, _types(rows))):
        return rows
    rows = checked_locations(rows, "a source")
    found = _stored(
        store,
        rows,
        f"""SELECT DISTINCT ON (number) number, m.start_pos, m.end_pos, m.strand, m.blocks,
            if(is_renamed, NULL, name) AS name, {_LABELS}, false AS is_cut
        FROM matched JOIN models m USING (collection, feature_id)
        UNION ALL BY NAME
        SELECT DISTINCT number, true AS is_cut FROM given g ANTI JOIN matched USING (number)
        JOIN features f ON g.collection = f.collection AND g.seq = f.seq AND own = f.identifier
        JOIN models m ON m.collection = f.collection AND m.feature_id = f.feature_id
        WHERE g.blocks IS NULL AND m.blocks IS NOT NULL
            AND g.start_pos <= m.end_pos AND m.start_pos <= g.end_pos""",
    )
    if cut := pc.sum(found["is_cut"]).as_py():
        note(f"kept the introns of {counted(cut, 'transcript')} whose exons do not fit them")
    found = found.filter(pc.invert(found["is_cut"])).drop_columns("is_cut")
    had = _column(rows, "blocks").take(found["number"])
    if (joined := had.null_count - found["blocks"].null_count) > 0 and not quiet:
        note(f"joined the exons of {counted(joined, 'transcript')}")
    return _changed(rows, found)


# What a CDS takes from its row `m` of the gene model. Its first line gives it the rest.
_WHOLE_CDS = f"""cds_start AS start_pos, cds_end AS end_pos,
    if(len(list_distinct([part.strand FOR part IN cds_blocks])) = 1, cds_blocks[1].strand, NULL)
        AS strand,
    if(len(cds_blocks) > 1, cds_blocks, NULL) AS blocks, partial_start, partial_end,
    transl_except, is_pseudo, {_LABELS}"""


def with_whole_cds(store: Store, rows: pa.Table) -> pa.Table:
    """Located rows, with one row for each CDS in place of its lines, and a `name`.

    Some lines of a stored CDS without the others are put together on their own evidence.
    """
    types = [kind for kind in _types(rows) if standard_type(kind) == "CDS"]
    if not types:
        return rows
    is_cds = np.asarray(pc.is_in(rows["feature_type"], pa.array(types)))
    found = _stored(
        store,
        rows,
        f"""SELECT number, {_WHOLE_CDS}, if(is_renamed, NULL, cds_name) AS name, is_representative,
            numbers
        FROM (
            SELECT collection, head AS feature_id, model, list(number) AS numbers
            FROM (SELECT collection, rowid AS model, cds_feature_ids[1] AS head,
                    len(cds_feature_ids) AS size, unnest(cds_feature_ids) AS feature_id
                FROM {_MODELS} WHERE collection IN ({_CHOSEN}))
            JOIN matched USING (collection, feature_id)
            GROUP BY collection, head, model, size HAVING count(DISTINCT feature_id) = size)
        JOIN matched USING (collection, feature_id)
        JOIN {_MODELS} m ON m.rowid = model ORDER BY number, model""",
    )
    is_left = is_cds.copy()
    is_left[pc.list_flatten(found["numbers"]).to_numpy()] = False
    found = found.drop_columns("numbers")
    if is_left.any():
        rest = _on_their_own(store, _numbered(rows), is_left)
        found = pa.concat_tables([found, rest], promote_options="permissive")
    return _changed(rows, found, np.flatnonzero(is_cds))


def _on_their_own(store: Store, rows: pa.Table, is_wanted: np.ndarray) -> pa.Table:
    from seqduck.formats.annotation.gene_model.table import gene_model

    stops = [kind for kind in _types(rows) if standard_type(kind) == "stop_codon"]
    is_stop = np.asarray(pc.is_in(rows["feature_type"], pa.array(stops, pa.string())))
    rows = rows.filter(is_wanted | is_stop)
    rows = rows.drop_columns([name for name in rows.column_names if name == "feature_id"])
    rows = rows.rename_columns({"number": "feature_id"})
    homes, models = landmarks_of(store, rows), []
    for collection in pc.unique(rows["collection"]):
        own = rows.filter(
            pc.equal(rows["collection"], collection).fill_null(not collection.is_valid)
        )
        known = {seq: home for (name, seq), home in homes.items() if name == collection.as_py()}
        models.append(gene_model(own, known).rows)
    with store.reading() as connection:
        connection.register("made", pa.concat_tables(models).__arrow_c_stream__())
        return connection.execute(
            f"SELECT cds_feature_ids[1] AS number, {_WHOLE_CDS}, true AS is_unstored FROM made"
        ).to_arrow_table()


def transcripts_under(store: Store, rows: pa.Table) -> pa.Table:
    """The stored transcripts whose own line or gene is among the rows, with that row's `number`."""
    return _stored(
        store,
        checked_locations(rows, "a source"),
        """SELECT m.*, number FROM matched JOIN models m USING (collection, feature_id)
        UNION ALL SELECT m.*, number FROM matched
        JOIN models m ON m.collection = matched.collection AND gene_feature_id = matched.feature_id
        ORDER BY number, start_pos, name""",
    )


def of_other_transcripts(store: Store, collections: Sequence[str]) -> pa.Table:
    """The `collection` and `feature_id` of lines that belong only to a gene's other transcripts."""
    return _lines(store, collections, "NOT bool_or(is_representative)")


def of_coding_transcripts(store: Store, collections: Sequence[str]) -> pa.Table:
    """The same of the lines that belong to a transcript with a CDS."""
    return _lines(store, collections, "count(cds_start) > 0")


def _lines(store: Store, collections: Sequence[str], condition: str) -> pa.Table:
    with store.reading() as connection:
        return connection.execute(
            f"""SELECT collection, line AS feature_id FROM (
                SELECT *, unnest(feature_ids) AS line FROM {_MODELS}
                WHERE collection IN ({_CHOSEN}))
            GROUP BY collection, line HAVING {condition}""",
            [list(collections)],
        ).to_arrow_table()
