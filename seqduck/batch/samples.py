"""The samples of a batch: the rows of a sheet, or the files that patterns match."""

import glob
import os
from typing import Any, NamedTuple

import pyarrow as pa

from seqduck.batch.batch_file import BatchFile
from seqduck.core.errors import InputError, UsageError
from seqduck.formats.input.decoding import whole_lines
from seqduck.formats.input.opening import Opened, is_input, label_of
from seqduck.formats.user_tables.delimited import Cells, read_cells
from seqduck.formats.user_tables.numbers import is_number, typed
from seqduck.store.sources import file_stem

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class Sample(NamedTuple):
    name: str
    row: int
    values: dict[str, str]  # by `column_key`; all are text, so that 007 and 1E5 stay as they are


def column_key(name: str) -> str:
    return "_".join(name.lower().replace("-", " ").split())


class Samples:
    """`all` is empty if the batch file names neither a sheet nor inputs."""

    def __init__(self, batch: BatchFile) -> None:
        self._batch, self._cells = batch, None
        self._numbers: dict[str, list[Any]] = {}
        self.columns: dict[str, list[str]] = {}
        if batch.sheet is not None:
            self._cells = cells = _read_sheet(batch, batch.sheet)
            self.columns = {column_key(name): e.to_pylist() for name, e in cells.columns.items()}
            if len(self.columns) < len(cells.columns):
                cause = "two columns differ only in spaces, - or _"
                raise InputError(cause, "rename one", file=batch.sheet)
            self.columns.setdefault("sample", next(iter(self.columns.values())))
        elif batch.inputs is not None:
            files = list(dict.fromkeys(_matching(batch, batch.inputs)))
            stems = [label_of(file_stem(os.path.abspath(each))) for each in files]
            self.columns = {"sample": stems, "file": files}
        self.all = [
            Sample(name, row, {key: values[row] for key, values in self.columns.items()})
            for row, name in enumerate(self.columns.get("sample", ()))
        ]
        self._check_names()

    def described(self, sample: Sample) -> str:
        """The sample with where it comes from, for an error."""
        if self._cells is None:
            return f"sample {sample.name!r} ({label_of(sample.values['file'])})"
        line = self._cells.line_of(sample.row)
        return f"sample {sample.name!r} ({self._batch.sheet}, line {line})"

    def as_kind(self, sample: Sample, column: str, kind: type) -> Any:
        """A cell as a number or truth value if it is one. Otherwise its option will refuse it."""
        text = sample.values[column]
        if kind is bool:
            return _TRUTH.get(text.lower(), text)
        if not is_number(text):
            return text
        if column not in self._numbers:
            self._numbers[column] = self._read_numbers(column)
        number = self._numbers[column][sample.row]
        is_whole = isinstance(number, float) and number.is_integer()
        return int(number) if kind is int and is_whole else number

    def _read_numbers(self, column: str) -> list[Any]:
        """The whole column shows which decimal mark is meant."""
        cells = self._cells or Cells({}, "\t", lambda _: 1)
        values = pa.chunked_array([[each * is_number(each) for each in self.columns[column]]])
        try:
            rows = typed({column: values}, None, cells.delimiter, "", cells.line_of)
        except InputError as error:
            remedy = "write it without grouping, or as 1.5e-3"
            raise UsageError(f"{error.cause} (line {error.line})", remedy) from None
        return list(rows[column].to_pylist())

    def _check_names(self) -> None:
        seen: dict[str, Sample] = {}
        for sample in self.all:
            if not sample.name or not sample.name.isprintable():
                cause = f"a sample cannot be named {sample.name!r}"
                raise self._error(sample, cause, "give it a name on one line")
            if (first := seen.setdefault(sample.name, sample)) is not sample:
                cause = f"{self.described(sample)} has the name of {self.described(first)}"
                remedy = "name each once, in a sheet's column `sample` or else its first"
                raise self._error(sample, cause, remedy)

    def _error(self, sample: Sample, cause: str, remedy: str) -> UsageError:
        if self._cells is None:
            return self._batch.error(cause, remedy, "inputs")
        line = self._cells.line_of(sample.row)
        return UsageError(cause, remedy, file=self._batch.sheet, line=line)


def missing_remedy(batch: BatchFile, path: str) -> str:
    folder = os.path.dirname(batch.path)
    if folder and glob.glob(os.path.join(glob.escape(folder), path)):
        return f"paths start from the working folder, so run the batch in {folder}"
    return "check the path"


def _read_sheet(batch: BatchFile, path: str) -> Cells:
    if not is_input(path) or os.path.isdir(path):
        raise batch.error(f"there is no file {path!r}", missing_remedy(batch, path), "samples")
    for input in Opened(path, otherwise="table"):
        if input.format in ("table", "blast"):
            return read_cells(
                b"".join(whole_lines(input.blocks, input.file)),
                input.file,
                "yes",
                is_sheet=input.is_sheet,
            )
        break
    remedy = (
        "give CSV, TSV or Excel with a header and a row for each sample, or list files as inputs"
    )
    raise batch.error(f"{path!r} is not a sample sheet", remedy, "samples")


def _matching(batch: BatchFile, patterns: list[str]) -> list[str]:
    files = []
    for pattern in map(os.path.expanduser, patterns):
        if os.path.exists(pattern) or glob.escape(pattern) == pattern:
            files.append(pattern)  # if it is missing, it fails alone
        elif found := sorted(glob.glob(pattern, recursive=True)):
            files += found
        else:
            remedy = missing_remedy(batch, pattern)
            raise batch.error(f"no file matches {pattern!r}", remedy, "inputs")
    return files
