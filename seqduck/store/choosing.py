"""The collections that a command is to look after, of any alphabet."""

import fnmatch
from collections.abc import Collection, Iterable

from seqduck.core.errors import InputError
from seqduck.store.collections import list_collections, suggestion
from seqduck.store.database import Store

COLLECTIONS_HELP = "names, a,b, globs, or sql:SELECT ... AS collection."


def choose_collections(
    store: Store, texts: Iterable[str], tables: Collection[str] = ()
) -> list[str]:
    """Their names, each once. A text may also be one of `tables`, in any case."""
    with store.reading():  # a missing store is the likelier mistake
        known = list_collections(store)
    chosen: list[str] = []
    for text in texts:
        if text in known or text.lower() in map(str.lower, tables):
            chosen.append(text)
            continue
        is_query = text.startswith("sql:")
        for part in _selected(store, text.removeprefix("sql:")) if is_query else text.split(","):
            found = [part] if part in known else [] if is_query else fnmatch.filter(known, part)
            if not found:
                raise InputError(
                    f"there is no collection{' or table' * bool(tables)} {part!r}",
                    suggestion(part, [*known, *tables], "`seqduck ls` lists them"),
                )
            chosen += found
    return list(dict.fromkeys(chosen))


def _selected(store: Store, query: str) -> list[str]:
    from seqduck.store.sql import select

    rows = select(store, query)
    if rows.column_names != ["collection"]:
        cause = f"the query returns {', '.join(rows.column_names)}"
        raise InputError(cause, "select only a column named collection")
    if not rows.num_rows:
        raise InputError("the query selects no collection", "try it with `seqduck sql`")
    return list(map(str, rows["collection"].unique().to_pylist()))
