"""A table that is given as a query, a file or stdin."""

import pyarrow as pa

from seqduck.core import confinement
from seqduck.core.errors import InputError
from seqduck.formats.input.opening import Opened, is_input
from seqduck.store.database import Store


def table_of(store: Store, text: str) -> pa.Table | None:
    """The rows of sql:SELECT ..., a file or stdin; None if the text is none of these."""
    if text.startswith("sql:"):
        from seqduck.store.sql import select

        return select(store, text.removeprefix("sql:"))
    if text != "-" and not is_input(text):
        return None
    from seqduck.formats.input.table_layout import find_layout
    from seqduck.formats.input.unpacking import peek
    from seqduck.formats.user_tables.numbers import is_number
    from seqduck.formats.user_tables.reading import read_table

    if confinement.is_folder(text):
        raise InputError("this is a folder", "give a table", file=text)
    tables = []
    for input in Opened(text, "table"):
        if input.format is None:
            tables.append(pa.table({"score": pa.array([], pa.float64())}))
            continue
        head, input.blocks = peek(input.blocks, 1 << 16)
        first_row = find_layout(head.decode(errors="ignore").split("\n")).first_row
        is_data = any(is_number(cell) or cell.strip().lower() == "-inf" for cell in first_row)
        tables.append(read_table(input, header="no" if is_data else "yes"))
    if len(tables) != 1:
        raise InputError("it does not hold exactly one table", "unpack it", file=text)
    return tables[0]
