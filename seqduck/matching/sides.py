"""The one or two sources that `repeats` and `dotplot` compare."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pyarrow as pa

from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import InputError
from seqduck.core.report import note
from seqduck.store.database import Store
from seqduck.store.sources import Source, resolve

if TYPE_CHECKING:
    from seqduck.inputs.texts import Texts

# What tells two rows apart, where regions overlap.
_ROW_KEY = [
    *("collection", "seq", "start_pos", "end_pos", "strand"),
    *("other_collection", "other_seq", "other_start", "other_end", "blocks", "other_blocks"),
]


@dataclass
class Sides:
    sources: dict[str, Source]  # `a`, and `b` if it was given

    @classmethod
    def read(cls, store: Store, a: str, b: str | None) -> "Sides":
        sides = cls({"a": resolve(store, a, spans=True)})
        if b is not None:
            sides.sources["b"] = resolve(store, b, spans=True, fitting=sides.sources["a"].alphabet)
        if sides.is_empty:
            note("a source is empty, so nothing matches")
        elif len({is_nucleic(each.alphabet) for each in sides.sources.values()}) > 1:
            raise InputError(
                "one of A and B is DNA and the other protein",
                "use `seqduck search`, or translate with `seqduck get SOURCE --translate`",
            )
        return sides

    @property
    def is_empty(self) -> bool:
        return any(each.is_empty for each in self.sources.values())

    @property
    def nucleic(self) -> bool:
        return is_nucleic(self.sources["a"].alphabet)

    def strands(self, strand: str) -> tuple[bool, ...]:
        """Whether each strand that is wanted is the - strand."""
        if self.nucleic:
            return {"both": (False, True), "forward": (False,), "reverse": (True,)}[strand]
        if strand != "both":
            raise InputError(
                f"{self.sources['a'].label!r} is protein, which has no strands",
                "leave out --strand and --kind inverted",
            )
        return (False,)

    def texts(self, *, save: bool, threads: int) -> "tuple[Texts, Texts]":
        """The same texts twice if there is no B. Files are ingested now, with `save`."""
        from seqduck.inputs.texts import Texts

        self.sources = {name: each.as_home(save=save) for name, each in self.sources.items()}
        texts = [Texts(each, threads) for each in self.sources.values()]
        return texts[0], texts[-1]

    def distinct(self, rows: pa.Table) -> pa.Table:
        """Each row once, since regions that overlap give it twice."""
        from seqduck.inputs.texts import without_twins

        are_regions = any(each.rows is not None for each in self.sources.values())
        return without_twins(rows, _ROW_KEY) if are_regions else rows
