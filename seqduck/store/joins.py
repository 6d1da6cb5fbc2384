"""Finding joins of located rows in SQL, so that one whose sides can never meet gets a note."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import duckdb

from seqduck.core.tables import LOCATION_NAMES
from seqduck.store.quoting import quoted_text
from seqduck.store.statements import words_of

_NAME = r"'?([\w.]+)'?"
_TABLE = r"(\w+)(?: as)?(?: \w+)??"
_PAIRED = re.compile(rf"\b(?:overlap|nearest|subtract|within) \( {_NAME} , {_NAME} [,)]")
_ANNOTATED = re.compile(rf"\bannotate \( {_NAME} \)")
_JOINED = re.compile(
    rf"\bfrom {_TABLE}(?: (?:left|right|full|outer|inner|semi|anti))* join {_TABLE} "
    r"(?:using \( [^)]*\bcollection\b|on (?:(?! join | where ).)*collection = \w+ \. collection\b)"
)


class Join(NamedTuple):
    tables: tuple[str, str]
    collections_query: str  # gives two lists: the collections of each table's rows


def joins_in(statement: str) -> Iterator[Join]:
    """Those of two named tables, views or queries of its first WITH, by a macro or by JOIN."""
    if not re.search(r"(?i)join|overlap|nearest|annotate|subtract|within", statement):
        return
    words = words_of(statement)
    text = " ".join(words)
    pairs = [*_PAIRED.findall(text), *_JOINED.findall(text)]
    pairs += [(name, "features") for name in _ANNOTATED.findall(text)]
    for pair in dict.fromkeys(each for each in pairs if each[0] != each[1]):
        # Naming the location's columns leaves out the tables that are not located.
        lists = (
            f"(SELECT list(DISTINCT collection::TEXT) FROM (SELECT {', '.join(LOCATION_NAMES)} "
            f"FROM query_table({quoted_text(name)})) WHERE collection IS NOT NULL)"
            for name in pair
        )
        yield Join(pair, f"{_with_clause(statement, words)}\nSELECT {', '.join(lists)}")


def _with_clause(statement: str, words: list[str]) -> str:
    if "with" not in words:
        return ""
    first, depth, starts = words.index("with"), 0, [at for at, _ in duckdb.tokenize(statement)]
    for at in range(first, len(words) - 1):
        depth += (words[at] == "(") - (words[at] == ")")
        if words[at] == ")" and not depth and words[at + 1] not in (",", "as", "using"):
            return statement.encode()[starts[first] : starts[at + 1]].decode()
    return ""
