"""Keeping `annotated_transcripts` in step with the features and their sequences."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.features import ANNOTATED_TRANSCRIPTS
from seqduck.core.report import note
from seqduck.store.chunks import letters_under
from seqduck.store.connection import Connection, insert

# Collections are read from the store in groups of about so many features.
_FEATURES_AT_ONCE = 500_000


def rebuild_models(
    connection: Connection, collections: Sequence[str], sets: Sequence[str] | None = None
) -> None:
    """Work these collections' gene models out afresh, in the caller's transaction.

    Call it when their features or sequences have changed. `sets` limits it to those annotations.
    """
    if not collections:
        return
    chosen = "collection IN (SELECT unnest($1::TEXT[]))"
    chosen += " AND ($2::TEXT[] IS NULL OR list_contains($2, annotation))"
    given = [list(collections), sets and list(sets)]
    connection.execute(f"DELETE FROM {ANNOTATED_TRANSCRIPTS.sql_name} WHERE {chosen}", given)
    groups = connection.execute(
        f"""SELECT list(collection) FROM (
            SELECT collection, sum(count(*)) OVER (ORDER BY collection) // {_FEATURES_AT_ONCE} AS n
            FROM features SEMI JOIN (FROM collections WHERE alphabet <> 'protein')
            USING (collection) WHERE {chosen} GROUP BY collection) GROUP BY n ORDER BY n""",
        given,
    ).fetchall()
    notes: dict[str, list[str]] = defaultdict(list)
    for (names,) in groups:
        query = f"FROM features WHERE {chosen} ORDER BY collection, annotation, feature_id"
        features = connection.execute(query, [names, given[1]]).to_arrow_table()
        sequences = connection.execute(
            "SELECT collection, seq, length, circular, genetic_code, first_chunk, alphabet "
            "FROM sequences JOIN collections USING (collection) "
            "WHERE collection IN (SELECT unnest(?)) ORDER BY collection",
            [names],
        ).to_arrow_table()
        homes = {each["collection"][0].as_py(): each for each in _runs(sequences, "collection")}
        models = []
        for own in _runs(features, "collection", "annotation"):
            name = own["collection"][0].as_py()
            rows, said = _model(connection, own, homes.get(name, sequences[:0]))
            notes[name] += said
            models.append(rows)
        insert(connection, ANNOTATED_TRANSCRIPTS.sql_name, pa.concat_tables(models))
    _say({name: said for name, said in notes.items() if said}, several=len(collections) > 1)


def _say(notes: dict[str, list[str]], *, several: bool) -> None:
    for name, said in list(notes.items())[:3]:
        for text in said:
            note(f"{name}: " * several + text)
    if len(notes) > 3:
        note(f"such guesses were also made in {len(notes) - 3:,} more of the collections")


def _runs(rows: pa.Table, *keys: str) -> Iterator[pa.Table]:
    """The stretches of rows that have the same keys."""
    changes = np.zeros(max(len(rows) - 1, 0), bool)
    for key in keys:
        column = rows[key].fill_null("")
        changes |= np.asarray(pc.not_equal(column[1:], column[:-1]), bool)
    for first, end in pairwise([0, *np.flatnonzero(changes) + 1, len(rows)] if rows else []):
        yield rows[first:end]


def _model(
    connection: Connection, features: pa.Table, sequences: pa.Table
) -> tuple[pa.Table, list[str]]:
    from seqduck.formats.annotation.gene_model.table import gene_model

    facts = (sequences[key].to_pylist() for key in ("length", "circular", "genetic_code"))
    homes = dict(zip(sequences["seq"].to_pylist(), zip(*facts, strict=True), strict=True))
    rows, notes = gene_model(features, homes, partial(_read, connection, sequences))
    for key in ("collection", "annotation"):
        column = pa.repeat(features[key][0], len(rows))
        rows = rows.set_column(rows.column_names.index(key), key, column)
    return rows, notes


def _read(
    connection: Connection, sequences: pa.Table, seqs: pa.Array, blocks: pa.Array
) -> list[bytes]:
    homes = sequences.take(pc.index_in(seqs, sequences["seq"].combine_chunks()))
    return letters_under(connection, homes, blocks)
