"""Text and names as SQL, for statements that take no parameters."""

from collections.abc import Collection


def quoted_text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def quoted_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def among(column: str, names: Collection[str]) -> str:
    """A condition. DuckDB tests a range as it scans, and so reads no more of the other rows."""
    if not names:
        return "false"
    first, last = quoted_text(min(names)), quoted_text(max(names))
    listed = ", ".join(map(quoted_text, names))
    return f"({column} BETWEEN {first} AND {last} AND {column} IN ({listed}))"
