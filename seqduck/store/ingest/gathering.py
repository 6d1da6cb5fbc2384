"""Reading every input to its end, before the store is touched."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Literal, NamedTuple

import pyarrow as pa

from seqduck.core.alphabets import Alphabet
from seqduck.core.errors import InputError
from seqduck.core.features import FEATURES
from seqduck.core.report import note
from seqduck.formats.input.detection import TABLE_FORMATS
from seqduck.formats.input.opening import Input, Opened
from seqduck.formats.loading.alphabet import settle_alphabet
from seqduck.formats.loading.checks import check_lengths
from seqduck.formats.loading.contents import Contents, no_records
from seqduck.store.spool import spool

NO_FEATURES = FEATURES.rows().drop_columns(["collection", "feature_id"])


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

    def sequence_inputs() -> Iterator[Input]:
        for path in dict.fromkeys(paths):
            opened = Opened(path, settings.format, settings.alphabet)
            for input in opened:
                if input.format is None:
                    raise InputError("it is empty", "check what wrote it", file=input.file)
                if input.format in TABLE_FORMATS:
                    gathered.tables.append(_read_table(input, settings))
                else:
                    yield input
            gathered.digests[path] = opened.digest

    for assembly, inputs in groupby(sequence_inputs(), lambda x: None if together else x.assembly):
        addition = gathered.additions.setdefault(assembly, Addition(Contents()))
        features = spool(_features(addition.contents, inputs), NO_FEATURES.schema)
        addition.features = pa.concat_tables([addition.features, features])
    for addition in gathered.additions.values():
        if addition.contents.count:
            catalogue = addition.contents.catalogue()
            check_lengths(catalogue, addition.contents.files)
            addition.alphabet = settle_alphabet(addition.contents, catalogue, settings.alphabet)
    return gathered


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

    rows = read_table(input, settings.decimal, settings.header)
    return UserTable(rows, input.file, input.format == "blast")
