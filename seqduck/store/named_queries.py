"""Giving a user's query tables of our own making, as a WITH clause."""

import re
from collections.abc import Mapping

import duckdb

from seqduck.store.statements import words_of
from seqduck.store.tables import result_tables


def with_queries(sql: str, queries: Mapping[str, str]) -> str:
    """The SQL, whose last statement sees each query under its name. Lines keep their numbers."""
    words, starts = words_of(sql), [start for start, _ in duckdb.tokenize(sql)]
    if not queries or not words:
        return sql
    first = len(words) - len(_from_last_statement(words))
    joins = words[first] == "with"
    first += joins + (joins and words[first + 1 : first + 2] == ["recursive"])
    named = ", ".join(f"{name} AS ({query})" for name, query in queries.items())
    data, at = sql.encode(), starts[min(first, len(starts) - 1)]
    return data[:at].decode() + (f"{named}, " if joins else f"WITH {named} ") + data[at:].decode()


def own_words(sql: str, names: str) -> list[str]:
    """The last statement's words, without the queries whose names match the pattern."""
    words, own, depth = _from_last_statement(words_of(sql)), [], 0
    for at, word in enumerate(words):
        opens = word == "(" and at > 1 and words[at - 1] == "as"
        if depth or (opens and re.fullmatch(names, words[at - 2])):
            depth += (word == "(") - (word == ")")
        else:
            own.append(word)
    return own


def _from_last_statement(words: list[str]) -> list[str]:
    starts = [at + 1 for at, word in enumerate(words[:-1]) if word == ";" != words[at + 1]]
    return words[max(starts, default=0) :]


def last_views_in(sql: str) -> list[str]:
    """The views `last_X` that the SQL reads, by name or through a macro's argument."""
    if "last_" not in sql.lower():
        return []
    words = [each.strip("'").lower() for each in words_of(sql.encode(errors="replace").decode())]
    own = {word for at, word in enumerate(words) if words[at + 1 : at + 3] == ["as", "("]}
    views = (f"last_{table}" for table in result_tables())
    return [view for view in views if view in words and view not in own]
