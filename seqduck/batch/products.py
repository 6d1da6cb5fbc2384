"""What a finished job hands to later steps."""

import os
from collections.abc import Sequence
from typing import NamedTuple

from seqduck.core.errors import InputError
from seqduck.framework.declaration import Parameter
from seqduck.store.database import Store
from seqduck.store.quoting import quoted_text

# The commands whose result goes by a name, which a later run may take, and the tables that have it.
NAMING_TABLES = {"genes train": "gene_models", "matrix build": "matrices"}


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
    table = NAMING_TABLES[command]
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
        return f"FROM {table} WHERE run_id = {products[0].run_id}"
    rows = (
        f"({place}, {quoted_text(str(each.sample))}, {each.run_id})"
        for place, each in enumerate(products)
    )
    return (
        f"SELECT sample, {table}.* FROM {table} "
        f"JOIN (VALUES {', '.join(rows)}) AS _samples(_place, sample, run_id) USING (run_id) "
        f"ORDER BY _place, {table}.rowid"
    )


def names_of(store: Store, products: Sequence[Product]) -> str:
    """The collections, model or matrix that the products go by, as a command takes them."""
    names: list[str] = []
    for each in products:
        if each.command not in NAMING_TABLES:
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


def as_argument(products: Sequence[Product], parameter: Parameter, *, with_sample: bool) -> str:
    """The runs' rows, in the form that this argument takes."""
    first = products[0]
    if not with_sample:
        if first.tables[0] == "motifs":
            return f"run:{first.run_id}"
        # A bare number could be a collection or a file, wherever those are taken.
        takes_msa = parameter.metavar == "ALIGNMENT" or parameter.name in ("alignments", "hmms")
        if "msa" in first.tables and takes_msa and not os.path.exists(str(first.run_id)):
            return str(first.run_id)
    table = "msa" if "msa" in first.tables else None
    return "sql:" + rows_query(products, table, with_sample=with_sample)
