"""Exact words in a collection, from a suffix array: its own, or that of its dictionary."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from seqduck.core.alphabets import encode, reverse_complement
from seqduck.core.errors import InputError
from seqduck.core.parallel import allowed_cores
from seqduck.core.tables import LOCATION, Table
from seqduck.index.files import IndexWriter, Mapped, repairing
from seqduck.index.indexed import Indexed
from seqduck.index.phrases import WINDOW
from seqduck.index.segments import homes_of
from seqduck.index.suffixes import DEPTH, build_suffixes, confirm, letter_ranks, suffixes_with
from seqduck.store.collections import find_collection
from seqduck.store.database import Store

_PLACES = Table("places", "Where a word occurs.", LOCATION)


def _strands(indexed: Indexed, word: str) -> dict[str | None, bytes]:
    if not re.fullmatch("[ACGTUacgtu]+" if indexed.nucleic else r"[A-WYZa-wyz*]+", word):
        allowed = "A, C, G and T or U" if indexed.nucleic else "residues other than X"
        raise InputError(f"{word!r} is no exact word for {indexed.name!r}", f"use only {allowed}")
    letters = word.upper().encode()
    if not indexed.nucleic:
        return {None: letters}
    letters = letters.replace(b"U", b"T")
    return {"+": letters, "-": reverse_complement(letters)}


def _positions(indexed: Indexed, word: np.ndarray) -> Iterator[np.ndarray]:
    """For each shard, where the codes of `word` start in what the segment stores."""
    segment, ranks = indexed.segment, letter_ranks(indexed.nucleic)
    member, base = (
        (None, 0) if segment.is_packed else (indexed.first, segment.bounds[indexed.first])
    )

    def build(writer: IndexWriter) -> None:
        text = segment.stored_text if segment.is_packed else indexed.text
        build_suffixes(writer, text, segment.nucleic, segment.threads)

    folder = segment.open("suffixes", build, member)
    for number, start in enumerate(folder.facts["starts"] if ranks[word].all() else ()):
        shard, start = Mapped(folder, f"suffixes-{number}"), int(base + start)
        first, end = suffixes_with(segment.stored.values, ranks, shard.values, start, word)
        near = shard.between(max(first - 1, 0), end + 1)
        edges = np.concatenate([near[:2], near[-2:]]) + np.int64(start)
        segment.stored.verify(edges, edges + len(word))
        yield shard.values[first:end] + np.int64(start)


def occurrences(indexed: Indexed, word: str) -> Iterator[tuple[str | None, np.ndarray, np.ndarray]]:
    """For each strand: (strand, sequence numbers, places from 0)."""
    segment, entries = indexed.segment, indexed.entries
    depth = WINDOW if segment.is_packed else DEPTH
    for strand, letters in _strands(indexed, word).items():
        codes = encode(letters, indexed.alphabet)
        stored = np.concatenate([np.empty(0, np.int64), *_positions(indexed, codes[:depth])])
        positions = np.sort(segment.copies(stored, 0)[1]) - segment.bounds[indexed.first]
        positions = positions[(positions >= 0) & (positions < indexed.text_length)]
        entry = np.searchsorted(entries.starts, positions, side="right") - 1
        places, laps = positions - entries.starts[entry], entries.laps[entry]
        left = entries.lengths[entry] - places
        fits = (places >= 0) & (left > 0) & (len(codes) <= np.where(laps > 0, laps, left))
        entry, places = entry[fits], places[fits]
        whole = np.ones(len(entry), bool)
        if len(codes) > depth and len(entry):
            confirm(indexed.text, codes, entry, places, whole)
        yield strand, entry[whole], places[whole]


def answer_words(
    store: Store, function: str, name: str, words: Sequence[str]
) -> list[int | pa.Table]:
    """What the SQL function `locate` or `word_count` gives for each word."""

    def answers() -> list[int | pa.Table]:
        collection = find_collection(store, name)
        (home,) = homes_of(store, [collection], None, allowed_cores())
        indexed = Indexed(*home, [name], [0], collection.alphabet)
        return [(locate if function == "locate" else word_count)(indexed, word) for word in words]

    return repairing(answers)


def word_count(indexed: Indexed, word: str) -> int:
    """The places where the word is on either strand, as `words count` counts them."""
    strands = _strands(indexed, word)
    rows = sum(len(places) for *_, places in occurrences(indexed, word))
    return rows // 2 if strands.get("-") == strands.get("+", b"") else rows


def locate(indexed: Indexed, word: str) -> pa.Table:
    """A located row for each occurrence, on both strands of DNA and over a circle's origin."""
    parts, keys = [], []
    for strand, sequences, places in occurrences(indexed, word):
        columns = {
            "collection": pa.repeat(indexed.name, len(places)),
            "seq": indexed.names.take(sequences),
            "start_pos": places + 1,
            "end_pos": places + len(word),
            "strand": pa.repeat(strand, len(places)),
        }
        parts.append(_PLACES.rows(columns))
        keys.append(indexed.entries.starts[sequences] + places)
    return pa.concat_tables(parts).take(np.argsort(np.concatenate(keys), kind="stable"))
