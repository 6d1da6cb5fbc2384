"""What a finished job hands to later steps."""

from collections.abc import Sequence
from typing import NamedTuple

from seqduck.core.errors import InputError
from seqduck.framework.catalog import declaration
from seqduck.framework.kinds import Kind
from seqduck.store.database import Store
from seqduck.store.quoting import quoted_text
from seqduck.store.tables import sql_name


def naming_table(command: str) -> str | None:
    """Where the command's result has a name, which a later run may take: a model or a matrix."""
    kind = declaration(command).makes
    return kind.stored_names[0] if kind and kind.stored_names else None


class Product(NamedTuple):
    sample: str | None
    command: str
    run_id: int | None = None
    row_count: int | None = None
    tables: Sequence[str] = ()  # of its run, the main one first
    names: Sequence[str] = ()  # of the collections or the table that an ingest made
    output: str | None = None


def own_name(store: Store, command: str, run_id: int) -> str | None:
    """The name of the run's model or matrix, unless a later run has taken it."""
    table = naming_table(command)
    with store.reading() as connection:
        found = connection.execute(
            f"SELECT name FROM {table} WHERE name IS NOT NULL GROUP BY name HAVING max(run_id) = ?",
            [run_id],
        ).fetchall()
    return found[0][0] if found else None


def rows_query(products: Sequence[Product], table: str | None, *, with_sample: bool) -> str:
    """SQL for the rows of just these runs, in the order of the samples and then as stored."""
    tables = {each.tables[0] for each in products} if table is None else {table}
    if len(tables) > 1:
        raise InputError(
            f"the samples' results are in different tables ({', '.join(sorted(tables))})",
            "choose one, as in {STEP.TABLE}",
        )
    (table,) = tables
    if not with_sample:
        return f"FROM {sql_name(table)} WHERE run_id = {products[0].run_id}"
    rows = (
        f"({place}, {quoted_text(str(each.sample))}, {each.run_id})"
        for place, each in enumerate(products)
    )
    return (
        f"SELECT sample, {table}.* FROM {sql_name(table)} "
        f"JOIN (VALUES {', '.join(rows)}) AS _samples(_place, sample, run_id) USING (run_id) "
        f"ORDER BY _place, {table}.rowid"
    )


def names_of(store: Store, products: Sequence[Product]) -> str:
    """The collections, model or matrix that the products go by, as a command takes them."""
    names: list[str] = []
    for each in products:
        if not naming_table(each.command):
            names += each.names
        elif name := own_name(store, each.command, each.run_id or 0):
            names.append(name)
        else:
            raise InputError(
                f"run {each.run_id} made nothing, or a later run has taken its name",
                'give each sample\'s a name of its own, as in name = "{sample}"',
            )
    names = list(dict.fromkeys(names))
    if not names:
        raise InputError("the ingest step made several tables", "write the table's own name")
    if len(names) > 1 and (odd := next((name for name in names if "," in name), None)):
        raise InputError(f"{odd!r} has a comma, so it cannot be one of several", "rename it")
    return ",".join(names)


def as_arguments(products: Sequence[Product], kind: Kind | None, *, with_sample: bool) -> list[str]:
    """The runs' rows, in the form that this kind of input takes."""
    wanted = kind.run_table if kind and kind.run_table in products[0].tables else None
    if (kind and kind.name == "run") or (wanted and not with_sample):
        return [f"run:{each.run_id}" for each in products]
    table = wanted or ("msa" if "msa" in products[0].tables else None)
    return ["sql:" + rows_query(products, table, with_sample=with_sample)]
