"""Which sequence a name in annotation stands for."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa

from seqduck.core.errors import InputError
from seqduck.formats.loading.contents import Contents
from seqduck.store.collections import suggestion


class SequenceNames:
    """Follows aliases, and the renaming of duplicates."""

    def __init__(
        self,
        catalogue: pa.Table,
        read: pa.Table,
        row_of: np.ndarray,
        contents: Contents,
        synonyms: Sequence[Sequence[str]],
    ) -> None:
        """`read` lists the sequences as the files gave them, and `row_of` where each went."""
        self._catalogue, self._read, self._row_of = catalogue, read, row_of
        self._contents, self._synonyms = contents, synonyms
        self.aliased: dict[str, str] = {}

    @cached_property
    def rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self._catalogue["seq"].to_pylist())}

    @cached_property
    def _records(self) -> dict[str, list[tuple[int, int]]]:
        """The number and the file of each record that was read, by its name there."""
        records = defaultdict(list)
        files = self._read["file"].to_pylist()
        for number, name in enumerate(self._read["seq"].to_pylist()):
            records[name].append((number, files[number]))
        return dict(records)

    @cached_property
    def _aliases(self) -> dict[str, str]:
        aliases = {}
        for alias, names in self._contents.aliases.items():
            if len(names) == 1:
                (name,) = names
                aliases[alias] = name
                if name not in self.rows and alias in self.rows:  # a record without letters
                    aliases[name] = alias
        aliases = {alias: name for alias, name in aliases.items() if name in self.rows}
        for group in self._synonyms:
            present = [name for name in group if name in self.rows]
            if len(set(present)) > 1:
                raise InputError(
                    f"--alias joins {present[0]!r} and {present[1]!r}, which are both sequences",
                    "leave that alias out",
                )
            aliases |= dict.fromkeys(group, present[0]) if present else {}
        return aliases

    def final(self, name: str, file: int | None = None, recent: range = range(0)) -> str:
        """The stored name for `name` in that file, where the `recent` records came just before."""
        if name not in self.rows and name in self._aliases:
            self.aliased[name] = self._aliases[name]
            name = self._aliases[name]
        if file is None or name not in self._records:
            return name
        records = self._records[name]
        own = [number for number, its_file in records if its_file == file]
        numbers = [each for each in own if each in recent] or own or [each for each, _ in records]
        rows = set(self._row_of[numbers].tolist())
        if len(rows) > 1:
            raise InputError(
                f"several sequences are called {name!r}, so its features could lie on any",
                "give them different names in the files, or ingest them one at a time",
                file=self._contents.files[file],
            )
        return str(self._catalogue["seq"][rows.pop()].as_py())

    def advice(self, orphans: Iterable[str]) -> str:
        """A remedy for names that match no sequence, with the nearest one that does."""
        for orphan in orphans:
            if match := self._near_match(orphan):
                return f"{orphan!r} is close to {match!r}: give --alias '{orphan}={match}'"
        first = next(iter(self.rows))
        return (
            f"the sequences have names like {first!r}: give --alias THEIRS=OURS, or a file of pairs"
        )

    def _near_match(self, orphan: str) -> str | None:
        core = _core(orphan)
        for name in self.rows:
            if core in map(_core, [name, *name.split("|")]):
                return name
        if len(self.rows) == 1:
            return next(iter(self.rows))
        # Names that differ in a digit look alike, and are different sequences.
        digits = re.findall(r"\d+", core)
        alike = [name for name in self.rows if re.findall(r"\d+", _core(name)) == digits][:1000]
        hint = suggestion(orphan, alike, "")
        return next((name for name in alike if repr(name) in hint), None)


def _core(name: str) -> str:
    """A name without what databases disagree on: case, a chr prefix and a version."""
    core = re.sub(r"^chr(omosome)?_?|\.\d+$", "", name.lower())
    return "m" if core == "mt" else core
