"""`word_count` and `locate`, the SQL functions that are answered from an index.

An index cannot be built while a query holds the store. So a query runs with functions that note
what they are asked; it is then abandoned, the words are looked up, and it runs again.
"""

import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, ClassVar

import duckdb
import pyarrow as pa

from seqduck.core.tables import INTEGER, LOCATION, LOCATION_NAMES
from seqduck.store.connection import Connection
from seqduck.store.database import Store

_PLACE = pa.struct([(column.name, column.type) for column in LOCATION])
_PLACES_SQL = (
    "STRUCT(collection VARCHAR, seq VARCHAR, start_pos BIGINT, end_pos BIGINT, strand VARCHAR)[]"
)
_FUNCTIONS = {
    "word_count": ("BIGINT", "{}(collection::VARCHAR, word::VARCHAR)"),
    "locate": (
        _PLACES_SQL,
        "TABLE SELECT _place.* "
        "FROM (SELECT unnest({}(collection::VARCHAR, word::VARCHAR)) AS _place)",
    ),
}


def is_missed_by(error: duckdb.Error) -> bool:
    """Whether a query failed for want of these functions, which most queries need not pay for."""
    return any(f"Function with name {name} does not exist" in str(error) for name in _FUNCTIONS)


def _as_cell(answer: int | pa.Table) -> pa.Array:
    if not isinstance(answer, pa.Table):
        return pa.array([answer], INTEGER)
    columns = answer.select(LOCATION_NAMES).cast(pa.schema(_PLACE)).columns
    places = pa.StructArray.from_arrays([each.combine_chunks() for each in columns], LOCATION_NAMES)
    return pa.ListArray.from_arrays([0, len(places)], places)


class WordFunctions:
    """What one query has asked, and the answers so far."""

    # Given a function's name, a collection and words: a count, or located rows, for each word.
    # Indexes lie in a layer above this one, so `seqduck.analysis` sets it.
    answer: ClassVar[Callable[[Store, str, str, Sequence[str]], list[int | pa.Table]]]

    def __init__(self) -> None:
        self.unanswered: set[tuple[str, str, str]] = set()  # function, collection, word
        self._answers: dict[tuple[str, str, str], pa.Array] = {}

    def _function(self, name: str) -> Callable[[pa.Array, pa.Array], pa.Array]:
        null = pa.nulls(1, INTEGER if name == "word_count" else pa.list_(_PLACE))

        def function(collections: pa.Array, words: pa.Array) -> pa.Array:
            pairs = zip(collections.to_pylist(), words.to_pylist(), strict=True)
            asked = [(name, *pair) for pair in pairs]
            self.unanswered.update(
                each for each in asked if each not in self._answers and None not in each
            )
            return pa.concat_arrays([null[:0], *(self._answers.get(each, null) for each in asked)])

        return function

    @contextmanager
    def offered_on(self, connection: Connection) -> Iterator[None]:
        # The readers in a process share their Python functions, so each gets a name of its own.
        private = {name: f"{name}_{secrets.token_hex(8)}" for name in _FUNCTIONS}
        settings: dict[str, Any] = {"type": "arrow", "null_handling": "special"}
        text = duckdb.sqltype("VARCHAR")
        for name, (returns, body) in _FUNCTIONS.items():
            connection.create_function(
                private[name],
                self._function(name),
                [text, text],
                duckdb.sqltype(returns),
                **settings,
            )
            connection.execute(
                f"CREATE TEMP MACRO {name}(collection, word) AS {body.format(private[name])}"
            )
        try:
            yield
        finally:
            for name in private.values():
                with suppress(duckdb.Error):  # a failed transaction takes no more statements
                    connection.remove_function(name)

    def look_up(self, store: Store) -> None:
        wanted: dict[tuple[str, str], list[str]] = {}
        for name, collection, word in sorted(self.unanswered):
            wanted.setdefault((name, collection), []).append(word)
        for (name, collection), words in wanted.items():
            answers = WordFunctions.answer(store, name, collection, words)
            for word, answer in zip(words, answers, strict=True):
                self._answers[name, collection, word] = _as_cell(answer)
        self.unanswered.clear()
