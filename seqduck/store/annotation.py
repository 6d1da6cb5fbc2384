"""Reading features, and the facts about sequences that go into annotated files."""

from collections.abc import Sequence

import pyarrow as pa

from seqduck.formats.writers.located import Landmark, Landmarks, places
from seqduck.store.database import Store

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


def features_over(
    store: Store, rows: pa.Table, types: Sequence[str] = (), *, with_siblings: bool = False
) -> pa.Table:
    """The features whose span overlaps that of a row, in file order.

    `with_siblings` adds those that share a parent with one, such as the other lines of a CDS.
    """
    siblings = """UNION SELECT collection, feature_id FROM children SEMI JOIN (
        FROM children SEMI JOIN touched USING (collection, feature_id)
        ) USING (collection, seq, parent)"""
    with store.reading() as connection:
        # A stream spares the import of pyarrow.dataset. It can be read once, hence MATERIALIZED.
        spans = rows.select(["collection", "seq", "start_pos", "end_pos"])
        connection.register("spans", spans.__arrow_c_stream__())
        return connection.execute(
            f"""WITH typed AS NOT MATERIALIZED (
                FROM features WHERE len($1::TEXT[]) = 0 OR list_contains($1::TEXT[], feature_type)),
            turned AS MATERIALIZED (
                SELECT collection, seq, start_pos + turn * length AS low,
                    end_pos + turn * length AS high
                FROM spans JOIN sequences USING (collection, seq), (VALUES (-1), (0), (1)) t(turn)
                WHERE circular OR turn = 0),
            touched AS (
                SELECT f.collection, feature_id FROM typed f SEMI JOIN turned t
                ON f.collection = t.collection AND f.seq = t.seq
                    AND start_pos <= high AND end_pos >= low),
            children AS (SELECT collection, seq, feature_id, unnest(parents) AS parent FROM typed)
            FROM features SEMI JOIN (FROM touched {siblings if with_siblings else ""})
            USING (collection, feature_id) ORDER BY collection, feature_id""",
            [list(types)],
        ).to_arrow_table()
