"""Named sets of annotation. A set is the features of a collection that have its name."""

from collections.abc import Sequence

from seqduck.core.errors import InputError
from seqduck.core.features import ANNOTATED_TRANSCRIPTS, FEATURES
from seqduck.core.report import listed
from seqduck.store.connection import Connection


def set_sizes(connection: Connection, collection: str) -> dict[str, int]:
    """How many features each of the collection's sets has, oldest first."""
    found = connection.execute(
        "SELECT annotation, count(*) FROM features WHERE collection = ? "
        "GROUP BY annotation ORDER BY min(feature_id)",
        [collection],
    )
    return dict(found.fetchall())


def count_features(connection: Connection, collection: str, name: str) -> int:
    """The size of a set that must be there."""
    sets = set_sizes(connection, collection)
    if name not in sets:
        raise InputError(
            f"collection {collection!r} has no annotation {name!r}",
            f"it has {listed(list(map(str, sets)), 12) or 'none'}",
        )
    return sets[name]


def remove_sets(connection: Connection, collection: str, names: Sequence[str]) -> None:
    """Delete these sets, in the caller's transaction."""
    for table in (FEATURES, ANNOTATED_TRANSCRIPTS):
        connection.execute(
            f"DELETE FROM {table.sql_name} "
            "WHERE collection = ? AND list_position(?, annotation) > 0",
            [collection, list(names)],
        )
    # It is no longer what its file holds.
    query = "UPDATE collections SET source_digest = NULL WHERE collection = ?"
    connection.execute(query, [collection])
