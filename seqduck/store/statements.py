"""Telling what a user's SQL would do, before it runs.

This guards seqduck's tables against slips. It is no security boundary: the file is the user's.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path

import duckdb

from seqduck.core.errors import InputError
from seqduck.core.tables import BUILTIN
from seqduck.migrations import REVISION_TABLE
from seqduck.store.tables import all_tables, result_tables

_WORD = re.compile(r'"(?:[^"]|"")*"|\'(?:[^\']|\'\')*\'|[\w$]+|.', re.DOTALL)
_WRITING = {"INSERT", "UPDATE", "DELETE", "MERGE_INTO", "CREATE", "DROP", "ALTER"}
# The keywords that come before the name of what a statement changes, and those in between.
_BEFORE_TARGET = {
    "into",
    "update",
    "delete",
    "truncate",
    "copy",
    "create",
    "drop",
    "alter",
    "comment",
}
_BETWEEN = {
    "from", "or", "replace", "temp", "temporary", "recursive", "table", "view", "macro", "function",
    "column", "if", "not", "exists", "on", "only",
}  # fmt: skip


def own_tables() -> set[str]:
    views = (f"last_{name}" for name in result_tables())
    return {
        REVISION_TABLE,
        *views,
        *(table.name for table in all_tables() if table.schema == "main"),
    }


def words_of(text: str) -> list[str]:
    """The tokens of SQL, without comments. Only strings keep their case and quotes."""
    data = text.encode()
    starts = [start for start, _ in duckdb.tokenize(text)]
    pieces = (data[start:end] for start, end in zip(starts, [*starts[1:], None], strict=False))
    found = (_WORD.match(piece.decode(errors="replace")) for piece in pieces)
    words = (each[0] for each in found if each)
    return [word if word[0] == "'" else word.strip('"').lower() for word in words]


def _outside_brackets(words: list[str]) -> list[str]:
    depth, outside = 0, []
    for word in words:
        depth += (word == "(") - (word == ")")
        if depth == 0 and word != ")":
            outside.append(word)
    return outside


def _targets(words: list[str]) -> Iterator[list[str]]:
    """The dotted names that a writing statement changes, or ties down with an index or a key."""
    is_index = words[0] == "create" and "index" in words[:3]
    for at, word in enumerate(words):
        if (
            word in _BEFORE_TARGET
            or word == "references"
            or words[at - 1 : at + 1] == ["rename", "to"]
            or (is_index and word == "on")
        ):
            at += 1
            while at < len(words) and words[at] in _BETWEEN:
                at += 1
            name = words[at : at + 1]
            while words[at + 1 : at + 2] == ["."]:
                at += 2
                name += words[at : at + 1]
            yield [part.strip("'").lower() for part in name]


def _refuse_own(words: list[str], store: Path) -> None:
    from seqduck.store.macros import macros

    own = own_tables() | {BUILTIN, *(macro.name for macro in macros() if macro.schema == "main")}
    for name in _targets(words):
        while len(name) > 1 and name[0] in ("main", store.name.partition(".")[0].lower()):
            del name[0]
        if name and name[0] in own and name != [BUILTIN]:
            raise InputError(
                f"{name[0]} belongs to seqduck, so SQL may only read it",
                "give your own table another name; `seqduck rm` and `seqduck runs` delete data",
            )


def names_changed(statement: duckdb.Statement) -> tuple[set[str], bool]:
    """The plain names of what a statement creates, drops or changes, and if they are macros."""
    if statement.type.name not in _WRITING or not (words := words_of(statement.query)):
        return set(), False
    kinds = (word for word in words[:5] if word in ("table", "view", "macro", "function"))
    names = {name[-1] for name in _targets(words) if name}
    return names, next(kinds, "table") in ("macro", "function")


def changes_store(statement: duckdb.Statement, store: Path) -> bool:
    """Whether the statement needs the write lock. One that seqduck does not allow is refused."""
    kind = statement.type.name
    if kind == "SELECT" or not statement.query:  # PIVOT expands to statements without text
        return False
    words = words_of(statement.query)
    if kind == "EXPLAIN":
        return False  # if it would write, the read lock refuses
    if kind == "TRANSACTION":
        raise InputError(
            "all the statements given are one transaction", "leave out BEGIN and COMMIT"
        )
    if words[:2] in (["force", "install"], ["update", "extensions"]) or words[0] == "install":
        raise InputError("seqduck downloads no extensions", "install it with a DuckDB client")
    if kind == "COPY" and "to" in (outside := _outside_brackets(words)):
        files = (word[1:-1].replace("''", "'") for word in outside if word[0] == "'")
        if any(os.path.realpath(file) == str(store) for file in files):
            raise InputError("that would overwrite the store", "copy to another file")
        return False
    if kind not in _WRITING and kind != "COPY":
        return False
    if kind == "CREATE" and {"temp", "temporary"} & {words[3 if words[1] == "or" else 1]}:
        return False
    _refuse_own(words, store)
    return True
