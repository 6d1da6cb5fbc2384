"""What every command returns."""

import html
import os
from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any, BinaryIO

import pyarrow as pa

from seqduck.core.errors import SeqduckError, UsageError
from seqduck.core.report import counted, notes_so_far
from seqduck.formats.tables import KNOWN_FORMATS, SHARED_FORMATS, Writer, format_of, write_table
from seqduck.formats.writers.compression import output_file

if TYPE_CHECKING:
    from seqduck.formats.writers.located import LandmarkLookup
    from seqduck.formats.writers.names import Sharing

PREVIEW_ROWS = 20


def choose_format(
    asked: str | None, path: str | os.PathLike[str] | None, own: Collection[str], default: str
) -> str:
    """The format asked for, else the one that the suffix stands for, else the default."""
    known = dict.fromkeys([*SHARED_FORMATS, *own])
    if asked is None:
        by_suffix = None if path is None else format_of(os.fspath(path), own)
        if by_suffix in known:
            return by_suffix
        if by_suffix not in KNOWN_FORMATS:
            return default
        remedy = f"give the suffix of another format, or --format: {', '.join(known)}"
        if by_suffix in ("bam", "cram") and "sam" in own:
            remedy = "give a name in .sam, or pipe --format sam into `samtools sort`"
        elif by_suffix in ("xlsx", "xls", "ods"):
            remedy = "give a name in .csv, which a spreadsheet opens"
        raise UsageError(f"{by_suffix.upper()} cannot be written here", remedy, file=path)
    if asked not in known:
        raise UsageError(f"--format cannot be {asked!r} here", f"give one of {', '.join(known)}")
    return asked


class Result:
    """A table of rows. Iterating gives a dictionary for each.

    `run_id` is the stored run's number, or None if nothing was stored; `notes` holds what the
    command said about the rows.
    """

    # Finds the sequences under the rows, so that BED and GFF3 can see a circle's origin.
    _landmarks: "LandmarkLookup | None" = None
    _sharing: "Sharing | None" = None  # and whether their names must say the collection
    _preview: tuple[str, ...] = ()  # the columns that a terminal shows; all if empty
    # For rows that report a failure: the command line shows them, then ends with this error.
    _failure: SeqduckError | None = None

    def __init__(
        self,
        rows: pa.Table,
        *,
        run_id: int | None = None,
        writers: Mapping[str, Writer] | None = None,
        default_format: str = "tsv",
    ) -> None:
        self._rows, self._writers, self._default_format = rows, writers or {}, default_format
        self._own_formats = tuple(self._writers)
        self.run_id = run_id
        self.notes = notes_so_far()

    @property
    def _has_columns(self) -> bool:
        """A result that is computed as it is written answers this without its rows."""
        return bool(self._rows.num_columns)

    def to_arrow(self) -> pa.Table:
        return self._rows

    def to_pandas(self) -> Any:
        require("pandas")
        return self._rows.to_pandas()

    def to_polars(self) -> Any:
        return require("polars").from_arrow(self._rows)

    def write(self, to: str | os.PathLike[str] | BinaryIO, format: str | None = None) -> None:
        """Write every row to a path or a binary stream, as `-o` and `--format` do."""
        # A writer that is not offered for these rows is left to say why, if it is asked for.
        own = (*self._own_formats, *(self._writers if format else ()))
        if not isinstance(to, str | os.PathLike):
            self._write(to, choose_format(format, None, own, self._default_format))
            return
        chosen = choose_format(format, to, own, self._default_format)
        with output_file(to) as stream:
            self._write(stream, chosen)

    def _write(self, stream: BinaryIO, format: str) -> None:
        write_table(self._rows, stream, format, self._writers, self._landmarks, self._sharing)

    def __len__(self) -> int:
        return int(self._rows.num_rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for batch in self._rows.to_batches(10_000):
            yield from batch.to_pylist()

    def __repr__(self) -> str:
        return f"<Result: {counted(len(self), 'row')} of {', '.join(self._rows.column_names)}>"

    def _repr_html_(self) -> str:
        def line(tag: str, values: Any) -> str:
            texts = (html.escape("" if value is None else str(value)[:200]) for value in values)
            return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

        columns = (column.to_pylist() for column in self._rows.slice(0, PREVIEW_ROWS).columns)
        body = "".join(line("td", row) for row in zip(*columns, strict=True))
        head = line("th", self._rows.column_names)
        return f"<table>{head}{body}</table><p>{counted(len(self), 'row')}</p>"


def require(package: str, extra: str = "") -> Any:
    """An optional package. `extra` is the one of ours that brings it, if it needs more."""
    try:
        return __import__(package)
    except ImportError:
        remedy = f"run `pip install {package}`"
        if extra:
            remedy = f"run `pip install '.[{extra}]'` in your clone of seqduck"
        raise UsageError(f"{package} is not installed", remedy) from None
