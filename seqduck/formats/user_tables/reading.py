"""Reading a user's table, whichever kind it is."""

from typing import Literal

import pyarrow as pa

from seqduck.core.errors import InputError
from seqduck.formats.input.decoding import whole_lines
from seqduck.formats.input.opening import Input, seekable
from seqduck.formats.input.unpacking import check_expansion
from seqduck.formats.user_tables.blast import read_blast
from seqduck.formats.user_tables.dates import Dates, with_dates
from seqduck.formats.user_tables.delimited import column_names, read_cells
from seqduck.formats.user_tables.numbers import Decimal, typed
from seqduck.formats.user_tables.stray_rows import note_stray_rows


def read_table(
    input: Input,
    decimal: Decimal | None = None,
    header: Literal["yes", "no"] | None = None,
    *,
    dates: Dates | Literal["ignore"] | None = "ignore",
) -> pa.Table:
    """With None for `dates`, a column of them gets a note on how to read it."""
    if input.format == "parquet":
        rows = _read_parquet(input)
        if dates is None or dates == "ignore":
            return rows
        return with_dates(rows, dates, input.file, lambda row: row + 1)
    text = b"".join(whole_lines(input.blocks, input.file))
    if input.format == "blast":
        return read_blast(text, input.file)
    file, is_sheet = input.file, input.is_sheet
    columns, delimiter, line_of = read_cells(text, file, header, is_sheet=is_sheet)
    note_stray_rows(columns, file, line_of)
    rows = typed(columns, decimal, delimiter, file, line_of, is_sheet=is_sheet)
    return rows if dates == "ignore" else with_dates(rows, dates, file, line_of, iso=is_sheet)


def _read_parquet(input: Input) -> pa.Table:
    import pyarrow.parquet

    with seekable(input.blocks) as stream:
        try:
            file = pyarrow.parquet.ParquetFile(stream)
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            size = sum(group.total_byte_size for group in groups)
            check_expansion(size, stream.seek(0, 2), input.file)
            rows = file.read()
            rows.validate(full=True)
        except (pa.ArrowException, OSError, ValueError) as error:
            raise InputError(
                f"the Parquet file is damaged or cut short ({error})",
                "copy it again",
                file=input.file,
            ) from None
    if not rows.num_columns:
        raise InputError("it has no columns", file=input.file)
    # A dictionary would become an ENUM, which takes no new values.
    plain = [
        column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column
        for column in rows.columns
    ]
    return pa.table(plain, column_names(rows.column_names, input.file))
