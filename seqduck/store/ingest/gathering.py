"""Reading every input to its end, before the store is touched."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Literal, NamedTuple

import pyarrow as pa

from seqduck.core import confinement
from seqduck.core.alphabets import Alphabet
from seqduck.core.errors import InputError
from seqduck.core.features import FEATURES
from seqduck.core.report import note
from seqduck.formats.input.detection import TABLE_FORMATS, plain_name
from seqduck.formats.input.opening import Input, Opened, label_of
from seqduck.formats.loading.alphabet import settle_alphabet
from seqduck.formats.loading.checks import check_lengths
from seqduck.formats.loading.contents import Contents, no_records
from seqduck.store.spool import spool

NO_FEATURES = FEATURES.rows().drop_columns(["collection", "feature_id", "annotation"])


class Settings(NamedTuple):
    """The options of `ingest` that bear on what is stored."""

    format: str | None = None
    alphabet: Alphabet | None = None
    circular: bool = False
    rename_duplicates: bool = False
    aliases: Sequence[Sequence[str]] = ()  # each a group of names for one sequence
    decimal: Literal["point", "comma"] | None = None
    header: Literal["yes", "no"] | None = None
    subjects: str | None = None
    dates: Literal["auto", "day-first", "month-first"] | None = None
    replace: bool = False
    on: str | None = None  # the collection that the files are annotation for
    annotation: str | None = None  # the name of their set, if not each file's stem

    @property
    def reads_as_it_is(self) -> bool:
        """Whether a later command that is given the file may use its collection in its place."""
        return not (self.circular or self.alphabet or self.format)


@dataclass
class Addition:
    """What goes into one collection."""

    contents: Contents
    alphabet: Alphabet | None = None  # None without sequences
    features: pa.Table = field(default_factory=lambda: NO_FEATURES)
    name: str = ""
    may_extend: bool = False  # whether sequences may join a collection that exists
    first_use: bool = False  # whether any collection with this source's digest will do
    source_digest: str | None = None

    def read(self, inputs: Iterable[Input]) -> None:
        features = spool(_features(self.contents, inputs), NO_FEATURES.schema)
        self.features = pa.concat_tables([self.features, features])

    def settle(self, settings: Settings) -> None:
        """Check the sequences, once all are read."""
        if self.contents.count:
            catalogue = self.contents.catalogue()
            check_lengths(catalogue, self.contents.files)
            self.alphabet = settle_alphabet(self.contents, catalogue, settings.alphabet)


@dataclass
class UserTable:
    rows: pa.Table
    file: str
    is_blast: bool
    name: str = ""


class Gathered(NamedTuple):
    additions: dict[str | None, Addition]  # by assembly; None for all other sequences
    tables: list[UserTable]
    digests: dict[str, str]  # by path

    def only_addition(self) -> Addition:
        if self.tables:
            raise InputError("it is a table, not sequences", file=self.tables[0].file)
        return self.additions[None]


def gather(paths: Sequence[str], settings: Settings, *, together: bool) -> Gathered:
    """Read the paths. Unless `together`, each assembly of an NCBI download is kept apart."""
    gathered = Gathered({}, [], {})

    def inputs() -> Iterator[Input]:
        for path in dict.fromkeys(paths):
            opened = Opened(path, settings.format, settings.alphabet)
            yield from opened
            gathered.digests[path] = opened.digest

    others = without_tables(inputs(), gathered.tables, settings)
    for assembly, its_inputs in groupby(others, lambda x: None if together else x.assembly):
        gathered.additions.setdefault(assembly, Addition(Contents())).read(its_inputs)
    for addition in gathered.additions.values():
        addition.settle(settings)
    return gathered


def without_tables(
    inputs: Iterable[Input], tables: list[UserTable], settings: Settings
) -> Iterator[Input]:
    """The files of sequences or annotation. The others are read into `tables`."""
    for input in inputs:
        if input.format is None:
            raise InputError("it is empty", "check what wrote it", file=input.file)
        if input.format in TABLE_FORMATS:
            tables.append(_read_table(input, settings))
        else:
            yield input


def stem_of(path: str) -> str:
    """The name that a file or folder gives to what is made from it."""
    is_folder = confinement.is_folder(path)
    return printable(
        os.path.basename(os.path.abspath(path)) if is_folder else plain_name(path).stem
    )


def printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else "_" for letter in label_of(name))


def _features(contents: Contents, inputs: Iterable[Input]) -> Iterator[pa.Table]:
    for input in inputs:
        before = contents.count, len(contents.feature_parts), len(contents.facts)
        for rows in contents.add_file(input):
            yield rows.select(NO_FEATURES.column_names)
        if before == (contents.count, len(contents.feature_parts), len(contents.facts)):
            raise no_records(input.file)
        if input.format == "fastq":
            note(f"{input.file}: qualities are not stored")


def _read_table(input: Input, settings: Settings) -> UserTable:
    from seqduck.formats.user_tables.reading import read_table

    rows = read_table(input, settings.decimal, settings.header, dates=settings.dates)
    return UserTable(rows, input.file, input.format == "blast")
