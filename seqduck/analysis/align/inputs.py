"""The two sides of `align`, as sequences or as plain text, and the pairs that they make."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pyarrow as pa

from seqduck.core import confinement
from seqduck.core.alphabets import is_nucleic, reverse_complement
from seqduck.core.errors import InputError
from seqduck.core.report import note
from seqduck.core.sequences import offsets_of
from seqduck.formats.writers.names import must_qualify
from seqduck.store.collections import list_collections
from seqduck.store.database import Store
from seqduck.store.names import collections_of, sharing, with_collections
from seqduck.store.sources import Source, file_stem, resolve

Kind = Literal["dna", "protein", "text"]
_PAIRS_AT_ONCE = 1 << 16
_LIKE_A_FILE = re.compile(r"\S+\.[a-z]{2,5}")


@dataclass(frozen=True)
class Side:
    """Sequence i is `points[offsets[i]:offsets[i + 1]]`."""

    label: str
    names: list[str]
    points: np.ndarray  # ASCII bytes, or Unicode code points
    offsets: np.ndarray
    circular: np.ndarray
    source: Source | None = None  # None for plain text

    @classmethod
    def of_source(cls, source: Source, label: str) -> "Side":
        each = source.named_apart
        if len(each) and not each.lengths.all():
            name = each.names[int(each.lengths.argmin())]
            raise InputError(f"{name!r} of {label!r} has no letters", "ingest its sequence too")
        return cls(label, each.names, each.letters, each.offsets, each.circular, source)

    @classmethod
    def of_texts(cls, label: str, texts: dict[str, str]) -> "Side":
        whole = "".join(texts.values())
        points = np.frombuffer(whole.encode("utf-32-le", "replace"), "<u4")
        offsets = offsets_of([len(text) for text in texts.values()])
        points = points.astype(np.uint8) if whole.isascii() else points
        return cls(label, list(texts), points, offsets, np.zeros(len(texts), bool))

    @property
    def is_typed(self) -> bool:
        """A sequence that was typed as the argument is not stored as a collection."""
        return self.source is not None and _is_literal(self.source)

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.offsets)

    @property
    def digest(self) -> str:
        parts = ("\n".join(self.names).encode(), self.offsets.tobytes(), self.points.tobytes())
        return hashlib.sha256(b"".join(parts)).hexdigest()

    def reverse_complement(self, points: np.ndarray) -> np.ndarray:
        is_rna = self.source is not None and self.source.alphabet == "rna"
        return np.frombuffer(reverse_complement(points.tobytes(), "rna" if is_rna else "dna"), "B")


def read_side(
    store: Store, text: str, argument: str, *, plain: bool, like: Side | None = None
) -> Side:
    """A sequence that was typed out is called seq_a or seq_b, after the argument."""
    name = f"seq_{argument.lower()}"
    if plain and not _is_stored(store, text):
        if text == "-" or (confinement.exists(text) and not confinement.is_folder(text)):
            return _text_file(text, name)
        if _LIKE_A_FILE.fullmatch(text):
            note(f"there is no file {text!r}, so these characters themselves were aligned")
        return Side.of_texts(argument, {name: text} if text else {})
    try:
        source = resolve(
            store, text, fitting=like.source.alphabet if like is not None and like.source else None
        )
    except InputError as error:
        if not (text.replace(" ", "").isalnum() and error.remedy.startswith("check the path")):
            raise
        remedy = "write the sequence in upper case, or add --alphabet text to align any text"
        raise InputError(error.cause, remedy) from None
    if _is_literal(source):
        named = replace(source.sequences, names=[name])
        return Side.of_source(Source(store, source.label, loose=named), argument)
    return Side.of_source(source, source.label)


def _is_literal(source: Source) -> bool:
    return source.label == "literal" and source.loose is not None


def _is_stored(store: Store, text: str) -> bool:
    known = list_collections(store)
    return text in known or text.startswith(("sql:", *(f"{name}:" for name in known)))


def _text_file(path: str, name: str) -> Side:
    """FASTA records of any characters, or else the file as one text, without its outer newlines."""
    from seqduck.formats.input.opening import label_of, read_lines

    lines, file = read_lines(path), label_of(path)
    whole = "\n".join(lines).strip("\n")
    if not whole.lstrip().startswith(">"):
        title = name if path == "-" else file_stem(file)
        return Side.of_texts(file, {title: whole} if whole else {})
    records: dict[str, list[str]] = {}
    for number, line in enumerate(map(str.strip, lines), 1):
        if line.startswith(">"):
            title = (line[1:].split() or [""])[0]
            if not title or title in records:
                cause = f"the name {title[:60]!r} is repeated" if title else "a record has no name"
                raise InputError(cause, "give each its own", file=file, line=number)
            records[title] = []
        elif line:
            records[title].append(line)
    for title in [title for title, parts in records.items() if not parts]:
        note(f"{file}: left out {title[:60]!r}, which is empty")
    return Side.of_texts(file, {title: "".join(parts) for title, parts in records.items() if parts})


def kind_of(asked: Kind | None, query: Side, target: Side) -> Kind:
    if asked is not None:
        return asked
    assert query.source is not None and target.source is not None
    kinds: list[Kind] = [
        "dna" if is_nucleic(source.alphabet) else "protein"
        for source in (query.source, target.source)
    ]
    if kinds[0] != kinds[1]:
        raise InputError(
            f"{query.label!r} is {query.source.alphabet} and {target.label!r} is "
            f"{target.source.alphabet}",
            "translate the DNA with `seqduck get --translate`, use `search`, or, if the guess is "
            "wrong, give --alphabet",
        )
    return kinds[0]


@dataclass(frozen=True)
class Pairing:
    """Each query with each target or, within one side, with each later sequence."""

    query: Side
    target: Side
    within: bool

    def written_names(self, store: Store) -> list[dict[str, str]]:
        """For each side, the names that FASTA and needle lengthen to tell it from the other."""
        sets = [side.source.sequences for side in (self.query, self.target) if side.source]
        if self.within or len(sets) < 2 or not all(each.origins for each in sets):
            return [{}, {}]
        homes = [collections_of(each) for each in sets]
        names = pa.array([name for each in sets for name in each.names], pa.string())
        if not must_qualify(pa.concat_arrays(homes), names, sharing(store)):
            return [{}, {}]
        return [
            dict(zip(side.names, with_collections(*each).names, strict=True))
            for side, *each in zip((self.query, self.target), sets, homes, strict=True)
        ]

    def __len__(self) -> int:
        count = len(self.query.names)
        return count * (count - 1) // 2 if self.within else count * len(self.target.names)

    def blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The numbers of the queries and of their targets, in order."""
        count = len(self.query.names)
        first_targets = np.arange(1, count + 1) * self.within
        first_pairs = offsets_of(len(self.target.names) - first_targets)
        for first in range(0, len(self), _PAIRS_AT_ONCE):
            pairs = np.arange(first, min(first + _PAIRS_AT_ONCE, len(self)))
            queries = np.searchsorted(first_pairs, pairs, "right") - 1
            yield queries, pairs - first_pairs[queries] + first_targets[queries]
