"""The lineages of collections, and the narrowest taxon that several share."""

import hashlib
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import NamedTuple

import pyarrow as pa

from seqduck.core import confinement
from seqduck.core.errors import InputError
from seqduck.core.report import listed, note
from seqduck.formats.input.opening import Opened, is_input
from seqduck.store.database import Store
from seqduck.store.listing import user_tables
from seqduck.store.quoting import quoted_name
from seqduck.store.sql import select

# Columns with these names are put in this order, whatever theirs is.
_RANKS = (
    *("root", "domain", "superkingdom", "realm", "kingdom", "phylum", "class", "order", "family"),
    *("genus", "species", "subspecies", "strain"),
)
# As in GTDB's and QIIME's d__Bacteria;p__Bacillota.
_RANK_OF_PREFIX = {
    f"{rank[0]}__": rank
    for rank in ("domain", "kingdom", "phylum", "class", "order", "family", "genus", "species")
}
_UNKNOWN = ("", "na", "n/a", "nan", "null", "none", "-", "unknown", "unclassified")
_SHAPE = "give a column `collection`, and either `lineage` (a;b;c) or a column for each rank"


class Taxon(NamedTuple):
    name: str
    rank: str | None


Lineage = tuple[Taxon | None, ...]  # from the broadest; None where a rank has no name


class Lineages:
    def __init__(self, store: Store, text: str) -> None:
        self._file = None if text.startswith("sql:") else text
        self._of: dict[str, Lineage] = {}
        rows = _table(store, text)
        columns = {name.strip().lower(): number for number, name in enumerate(rows.column_names)}
        if "collection" not in columns or len(columns) < 2:
            raise InputError(
                f"the lineage has the columns {listed(list(columns))}", _SHAPE, file=self._file
            )
        names = _texts(rows[columns.pop("collection")])
        ranks = (
            ["lineage"] if "lineage" in columns else [each for each in _RANKS if each in columns]
        )
        if ranks and (unused := [each for each in columns if each not in ranks]):
            note(f"these columns are not read as ranks of the lineage: {listed(unused)}")
        ranks = ranks or list(columns)
        for name, *cells in zip(
            names, *(_texts(rows[columns[each]]) for each in ranks), strict=True
        ):
            if ranks == ["lineage"]:
                lineage = tuple(_taxon(each, None) for each in cells[0].split(";"))
            else:
                lineage = tuple(map(_taxon, cells, ranks))
            if name and self._of.setdefault(name, lineage) != lineage:
                raise InputError(f"{name!r} has two lineages", "keep one", file=self._file)

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr(sorted(self._of.items())).encode()).hexdigest()

    def check(self, collections: Sequence[str]) -> None:
        missing = [name for name in collections if name not in self._of]
        if missing and len(missing) == len(collections):
            raise InputError(
                f"the lineage has none of the targets ({listed(missing)})",
                "put their names in its column `collection`",
                file=self._file,
            )
        if missing:
            note(f"these have no lineage, so ties with them are ambiguous: {listed(missing)}")

    def common(self, collections: Iterable[str]) -> Taxon | None:
        """Their lowest common ancestor. A rank that one of them lacks is passed over."""
        levels = zip(*(self._of.get(name, ()) for name in collections), strict=False)
        agreed = takewhile(lambda level: len(set(level) - {None}) <= 1, levels)
        return next((level[0] for level in reversed(list(agreed)) if all(level)), None)


def _taxon(cell: str, rank: str | None) -> Taxon | None:
    name = cell.strip()
    if name[:3] in _RANK_OF_PREFIX:
        name, rank = name[3:], rank or _RANK_OF_PREFIX[name[:3]]
    return None if name.lower() in _UNKNOWN else Taxon(name, rank)


def _texts(column: pa.ChunkedArray) -> list[str]:
    def text(value: object) -> str:
        return ";".join(map(text, value)) if isinstance(value, list) else str(value).strip()

    return ["" if value is None else text(value) for value in column.to_pylist()]


def _table(store: Store, text: str) -> pa.Table:
    if text.startswith("sql:"):
        return select(store, text.removeprefix("sql:"))
    if store.exists():
        with store.reading() as connection:
            is_stored = text.lower() in map(str.lower, user_tables(connection))
        if is_stored:
            return select(store, f"FROM {quoted_name(text)}")
    if text != "-" and (not is_input(text) or confinement.is_folder(text)):
        raise InputError(f"--lineage {text[:200]!r} is no file or table", "check the name")
    from seqduck.formats.user_tables.reading import read_table

    tables = [read_table(each, header="yes") for each in Opened(text, "table") if each.format]
    if len(tables) != 1:
        raise InputError("it does not hold exactly one table", _SHAPE, file=text)
    return tables[0]
