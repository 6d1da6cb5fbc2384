"""What `msa` aligns: loose sequences, or rows that are aligned already."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from seqduck.core import confinement
from seqduck.core.alphabets import Alphabet, encode, is_nucleic, reverse_complement
from seqduck.core.errors import InputError
from seqduck.core.report import listed
from seqduck.core.sequences import SequenceSet
from seqduck.core.tables import LOCATION_NAMES
from seqduck.formats.alignments.block import GAP
from seqduck.formats.loading.alphabet import settle_alphabet
from seqduck.formats.loading.contents import Contents
from seqduck.formats.writers.names import must_qualify, qualified
from seqduck.inputs.alignments import resolve_alignments
from seqduck.store.collections import list_collections
from seqduck.store.database import Store
from seqduck.store.names import sharing
from seqduck.store.sources import Source, resolve

PLACE_NAMES = (*LOCATION_NAMES, "blocks")
Place = dict[str, Any]  # by those names


@dataclass(frozen=True)
class Part:
    """The sequences of SOURCE or --add-to. Aligned ones have `columns` and a `width`."""

    source: Source
    alphabet: Alphabet
    names: list[str]
    descriptions: list[str | None]
    letters: list[bytes]  # without gaps
    places: list[Place | None]
    flipped: list[bool]  # whether each has been reverse-complemented
    columns: list[np.ndarray] | None = None
    width: int = 0

    @cached_property
    def codes(self) -> list[np.ndarray]:
        return [encode(letters, self.alphabet) for letters in self.letters]

    def with_reversed(self, chosen: list[bool]) -> "Part":
        letters, places, flipped = self.letters[:], self.places[:], self.flipped[:]
        columns = self.columns and self.columns[:]
        for row in np.flatnonzero(chosen):
            has_uracil = b"U" in letters[row].upper()
            letters[row] = reverse_complement(letters[row], "rna" if has_uracil else "dna")
            flipped[row] = not flipped[row]
            if place := places[row]:
                places[row] = _opposite(place)
            if columns:
                columns[row] = self.width - 1 - columns[row][::-1]
        return replace(self, letters=letters, places=places, flipped=flipped, columns=columns)


def _opposite(place: Place) -> Place:
    """The location of the reverse complement."""
    other = place | {"strand": "+" if place["strand"] == "-" else "-"}
    if blocks := place.get("blocks"):
        other["blocks"] = [_opposite({"strand": place["strand"]} | each) for each in blocks[::-1]]
    return other


def _places_of(source: Source, rows: SequenceSet) -> list[Place | None]:
    places: list[Place | None] = [origin._asdict() for origin in rows.origins or ()]
    if source.rows is not None and "blocks" in source.rows.column_names:
        for place, blocks in zip(places, source.rows["blocks"].to_pylist(), strict=True):
            assert place is not None
            place["blocks"] = blocks and [{"strand": place["strand"]} | each for each in blocks]
    return places or [None] * len(rows)


def _part_of(source: Source, rows: SequenceSet, places: list[Place | None]) -> Part:
    letters = [rows[row].replace(b"-", b"") for row in range(len(rows))]
    places = [place if own else None for place, own in zip(places, letters, strict=True)]
    return Part(
        source, rows.alphabet, rows.names, rows.descriptions, letters, places, [False] * len(rows)
    )


def is_free(store: Store, text: str) -> bool:
    """Whether no file or collection has this name."""
    return not confinement.exists(text) and text.partition(",")[0] not in list_collections(store)


def read_unaligned(store: Store, text: str) -> Part:
    if is_free(store, text) and re.fullmatch(r"[A-Z]+(,[A-Z]+)+", text):
        named = ((f"row{n}", each.encode()) for n, each in enumerate(text.split(","), 1))
        source = Source(store, "literal", loose=SequenceSet.of(named))
    else:
        source = resolve(store, text)
    rows = source.sequences
    if source.label in ("sql", "literal") and source.loose:
        contents = Contents()
        contents.add_set(rows)
        rows = replace(rows, alphabet=settle_alphabet(contents, contents.catalogue(), None))
    return _part_of(source, rows, _places_of(source, rows))


def read_aligned(store: Store, text: str) -> Part:
    given = resolve_alignments(store, text)
    if (alignment := given.only()) is None:
        return replace(_part_of(given.source, SequenceSet.of([], "dna"), []), columns=[])
    columns = [np.flatnonzero(row != GAP) for row in alignment.grid]
    if not any(map(len, columns)):
        raise InputError("the alignment is all gaps", "check it", file=given.source.file)
    if given.stored is not None:  # rows keep their locations, so they depend on those collections
        given.source.collection_digests = Source(store, "", rows=given.stored).collection_digests
    stored = [{}] * len(columns) if given.stored is None else given.stored.to_pylist()
    places = [row if row.get("collection") is not None else None for row in stored]
    part = _part_of(given.source, alignment.rows, places)
    part = replace(part, flipped=[bool(row.get("reversed")) for row in stored])
    return replace(part, columns=columns, width=alignment.grid.shape[1])


def named_apart(store: Store, parts: list[Part]) -> list[Part]:
    """With each row's collection in its name, if the collections of all the parts share names."""
    homes = [place and place["collection"] for part in parts for place in part.places]
    names = [name for part in parts for name in part.names]
    # The rows of an earlier alignment may have theirs already.
    names = [name.removeprefix(f"{home}:") for home, name in zip(homes, names, strict=True)]
    columns = pa.array(homes, pa.string()), pa.array(names, pa.string())
    if not must_qualify(*columns, sharing(store)):
        return parts
    full = iter(qualified(*columns).to_pylist())
    return [replace(part, names=list(islice(full, len(part.names)))) for part in parts]


def check_together(base: Part, added: Part) -> None:
    if is_nucleic(base.alphabet) != is_nucleic(added.alphabet):
        kinds = ("DNA or RNA", "protein")[:: 1 if is_nucleic(added.alphabet) else -1]
        raise InputError(
            f"the alphabets are mixed: SOURCE is {kinds[0]} and --add-to is {kinds[1]}",
            "give both in one alphabet",
        )
    taken = set(base.names)
    if shared := [name for name in added.names if name in taken]:
        raise InputError(
            f"the alignment has rows named {listed(shared)} already",
            "rename them or leave them out",
        )
