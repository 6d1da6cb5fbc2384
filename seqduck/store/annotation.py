"""Reading features, and the facts about sequences that go into annotated files."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from seqduck.core.alphabets import is_nucleic
from seqduck.core.features import ANNOTATED_TRANSCRIPTS
from seqduck.formats.writers.located import Landmark, Landmarks, places
from seqduck.store.database import Store
from seqduck.store.regions import homes_of, letters_under

_HEADER = "collection, seq, description, length, circular, genetic_code, attributes"


def _sequences_under(store: Store, rows: pa.Table, columns: str) -> pa.Table:
    found = places(rows)
    names = [pa.array([place[n] for place in found], pa.string()) for n in (0, 1)]
    with store.reading() as connection:
        connection.register("places", pa.table(names, ["collection", "seq"]))
        return connection.execute(
            f"SELECT {columns} FROM sequences SEMI JOIN places USING (collection, seq) "
            "ORDER BY collection, ordinal"
        ).to_arrow_table()


def landmarks_of(store: Store, rows: pa.Table) -> Landmarks:
    """The stored sequences named by the `collection` and `seq` of these rows."""
    if not rows.num_rows or not store.exists():
        return {}
    found = _sequences_under(store, rows, "collection, seq, length, circular, genetic_code")
    values = zip(*(column.to_pylist() for column in found.columns), strict=True)
    return {(row[0], row[1]): Landmark(*row[2:]) for row in values}


def headers_of(store: Store, rows: pa.Table) -> pa.Table:
    """What a flat file says of each sequence that these rows lie on."""
    return _sequences_under(store, rows, _HEADER)


def read_headers(store: Store, collection: str) -> pa.Table:
    """The same for each sequence of a collection, in order."""
    with store.reading() as connection:
        return connection.execute(
            f"SELECT {_HEADER} FROM sequences WHERE collection = ? ORDER BY ordinal", [collection]
        ).to_arrow_table()


def feature_types(store: Store, collections: Sequence[str]) -> list[str]:
    """The types of these collections' features, commonest first."""
    with store.reading() as connection:
        found = connection.execute(
            "SELECT feature_type FROM features WHERE list_contains(?, collection) "
            "GROUP BY ALL ORDER BY count(*) DESC, feature_type",
            [list(collections)],
        ).fetchall()
    return [row[0] for row in found]


def read_features(store: Store, collections: Sequence[str], types: Sequence[str] = ()) -> pa.Table:
    """Features in file order: of these types, or all."""
    with store.reading() as connection:
        return connection.execute(
            "SELECT * FROM features WHERE list_contains($1, collection) "
            "AND (len($2::TEXT[]) = 0 OR list_contains($2::TEXT[], feature_type)) "
            "ORDER BY list_position($1, collection), feature_id",
            [list(collections), list(types)],
        ).to_arrow_table()


# The spans, and on a circle also one turn either way.
_TURNED = """turned AS MATERIALIZED (
    SELECT collection, seq, start_pos + turn * length AS low, end_pos + turn * length AS high
    FROM spans JOIN sequences USING (collection, seq), (VALUES (-1), (0), (1)) t(turn)
    WHERE circular OR turn = 0)"""
_TOUCHING = """f SEMI JOIN turned t
    ON f.collection = t.collection AND f.seq = t.seq AND start_pos <= high AND end_pos >= low"""


def _stream(rows: pa.Table, *more: str) -> object:
    """A stream spares the import of pyarrow.dataset. It can be read once, hence MATERIALIZED."""
    return rows.select(["collection", "seq", "start_pos", "end_pos", *more]).__arrow_c_stream__()


def features_over(
    store: Store, rows: pa.Table, types: Sequence[str] = (), *, whole_cds: bool = False
) -> pa.Table:
    """The features whose span overlaps that of a row, in file order.

    `whole_cds` adds the other lines of each CDS that has one among them.
    """
    lines = f"""UNION SELECT collection, unnest(cds_feature_ids) FROM (
        SELECT collection, cds_feature_ids, unnest(cds_feature_ids) AS feature_id
        FROM {ANNOTATED_TRANSCRIPTS.sql_name} SEMI JOIN turned USING (collection, seq)
        ) SEMI JOIN touched USING (collection, feature_id)"""
    with store.reading() as connection:
        connection.register("spans", _stream(rows))
        return connection.execute(
            f"""WITH typed AS NOT MATERIALIZED (
                FROM features WHERE len($1::TEXT[]) = 0 OR list_contains($1::TEXT[], feature_type)),
            {_TURNED}, touched AS (SELECT f.collection, feature_id FROM typed {_TOUCHING})
            FROM features SEMI JOIN (FROM touched {lines if whole_cds else ""})
            USING (collection, feature_id) ORDER BY collection, feature_id""",
            [list(types)],
        ).to_arrow_table()


def overlapping(store: Store, rows: pa.Table, spans: pa.Table) -> pa.Table:
    """Those of the located `rows` whose span overlaps one of `spans`."""
    with store.reading() as connection:
        connection.register("spans", _stream(spans))
        connection.register("given", _stream(rows.append_column("n", [np.arange(len(rows))]), "n"))
        query = f"WITH {_TURNED} SELECT n FROM given {_TOUCHING} ORDER BY n"
        return rows.take(connection.execute(query).fetchnumpy()["n"])


def collections_with(
    store: Store, collections: Sequence[str], types: list[str] | None
) -> list[str]:
    """Those of the collections that have a feature of one of these types, or of any."""
    with store.reading() as connection:
        found = connection.execute(
            "SELECT DISTINCT collection FROM features WHERE list_contains($1::TEXT[], collection) "
            "AND ($2::TEXT[] IS NULL OR list_contains($2::TEXT[], feature_type))",
            [list(collections), types],
        ).fetchall()
    return [name for (name,) in found]


def with_relatives(
    store: Store, rows: pa.Table, types: Sequence[str] | None, *, representative: bool
) -> pa.Table:
    """Stored features in file order, with the lines that complete their transcripts or CDSs.

    With no `types`, a line brings its transcripts and their genes. Otherwise a transcript brings
    its parts, and a line of a CDS the lines of its transcript that are of these types.
    """
    touching = "feature_ids" if types is None else "cds_feature_ids"
    with store.reading() as connection:
        given = rows.select(["collection", "feature_id"])
        connection.register("given_rows", given.__arrow_c_stream__())
        return connection.execute(
            f"""WITH given AS MATERIALIZED (FROM given_rows),
            models AS (FROM {ANNOTATED_TRANSCRIPTS.sql_name} SEMI JOIN given USING (collection)
                WHERE is_representative OR NOT $2),
            members AS (
                SELECT collection, unnest(feature_ids) AS feature_id, true AS is_wanted
                FROM models SEMI JOIN given USING (collection, feature_id)
                UNION ALL SELECT collection, unnest(relatives), $1::TEXT[] IS NULL
                FROM (SELECT collection, list_append(feature_ids, gene_feature_id) AS relatives,
                        unnest({touching}) AS feature_id FROM models)
                SEMI JOIN given USING (collection, feature_id)
                UNION ALL SELECT *, true FROM given)
            SELECT f.* FROM features f SEMI JOIN members m
            ON f.collection = m.collection AND f.feature_id = m.feature_id
                AND (is_wanted OR list_contains($1::TEXT[], feature_type))
            ORDER BY list_position($3::TEXT[], f.collection), f.feature_id""",
            [types, representative, rows["collection"].unique().to_pylist()],
        ).to_arrow_table()


def bases_under(store: Store, rows: pa.Table) -> list[bytes]:
    """The bases of rows of `collection`, `seq` and `blocks`; nothing for those in protein."""
    homes = homes_of(store, rows)
    with store.reading() as connection:
        letters = letters_under(connection, homes, rows["blocks"].combine_chunks())
    alphabets = homes["alphabet"].to_pylist()
    return [x * is_nucleic(alphabet) for x, alphabet in zip(letters, alphabets, strict=True)]
