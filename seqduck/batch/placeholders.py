"""Placeholders such as {sample} in a step's values. What takes their place stays text."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from seqduck.core.errors import UsageError
from seqduck.store.quoting import quoted_name, quoted_text

# Other braces, as in A{3} and SQL's {a: 1}, are left alone. {{name}} stands for {name}.
_NAME = r"[^\W\d][\w -]*(?:\.\w+)?"
_PLACEHOLDER = re.compile(rf"\{{(\{{{_NAME}\}})\}}|\{{({_NAME})\}}")
_SQL_PIECE = re.compile(
    r"""(?P<comment>--[^\n]*|/\*.*?\*/)
    |(?P<unsafe>(?<![\w$])[eE]'(?:[^'\\]|\\.|'')*'|(?<![\w$])(?P<tag>\$(?:[^\W\d]\w*)?\$).*?(?P=tag))
    |(?P<text>'(?:[^']|'')*')
    |(?P<name>"(?:[^"]|"")*")""",
    re.DOTALL | re.VERBOSE,
)

Lookup = Callable[[str], str]


class _Piece(NamedTuple):
    kind: str  # code, or a group of _SQL_PIECE
    text: str


def _pieces(sql: str) -> Iterator[_Piece]:
    at = 0
    for found in _SQL_PIECE.finditer(sql):
        yield _Piece("code", sql[at : found.start()])
        yield _Piece(str(found.lastgroup), found[0])
        at = found.end()
    yield _Piece("code", sql[at:])


def names_in(template: str, *, is_sql: bool) -> list[str]:
    if is_sql:
        template = "".join(each.text for each in _pieces(template) if each.kind != "comment")
    return [found[2] for found in _PLACEHOLDER.finditer(template) if found[2]]


def sole_name(template: str) -> str | None:
    """The placeholder's name, if the template is that and nothing else."""
    found = _PLACEHOLDER.fullmatch(template)
    return found[2] if found else None


def fill(template: str, lookup: Lookup) -> str:
    return _PLACEHOLDER.sub(lambda found: found[1] or lookup(found[2]), template)


def fill_path(template: str, lookup: Lookup) -> str:
    """For a file to be written: a value that is only part of its path cannot lead elsewhere."""

    def part(name: str) -> str:
        value = lookup(name)
        if "/" in value or "\0" in value or not value.strip("."):
            raise UsageError(
                f"{{{name}}} is {value!r}, which cannot be part of a file's name",
                "use a column without slashes, or one that holds the whole path",
            )
        return value

    is_whole = sole_name(template) not in (None, "sample")
    return fill(template, lookup if is_whole else part)


def fill_sql(template: str, lookup: Lookup) -> str:
    """Each value becomes a string, or part of the string or quoted name that it stands in."""

    def refuse(name: str) -> str:
        raise UsageError(f"{{{name}}} is in a string with E or $ before it", "use a plain 'string'")

    quoting: dict[str, Lookup] = {
        "code": lambda name: f" {quoted_text(lookup(name))} ",  # so that no letter before joins it
        "text": lambda name: quoted_text(lookup(name))[1:-1],
        "name": lambda name: quoted_name(lookup(name))[1:-1],
        "unsafe": refuse,
    }
    pieces = list(_pieces(template))
    if any(kind == "comment" and text[:2] == "/*" and "/*" in text[2:] for kind, text in pieces):
        raise UsageError("the SQL has a comment within a comment", "take the inner one out")
    return "".join(
        text if kind == "comment" else fill(text, quoting[kind]) for kind, text in pieces
    )
