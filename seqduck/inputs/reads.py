"""What READS names, as batches of bounded size. Reads are never stored."""

import os
from collections import deque
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core import confinement
from seqduck.core.alphabets import encode, guess_alphabet, is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.parallel import split_by_weight
from seqduck.core.sequences import offsets_of
from seqduck.formats.input.opening import Opened
from seqduck.formats.loading.mates import paired
from seqduck.formats.loading.reads import READS, read_reads, reads_of
from seqduck.formats.writers.text import text_bytes
from seqduck.index.layout import PADDING
from seqduck.store.collections import list_collections
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import Source, file_stem, resolve

# Large enough to hide the interpreter's share, and small enough for the processor's cache.
_BATCH_LETTERS = 2 << 20
_LETTERS_A_READ = 100  # what a read's own records weigh
_BATCHES_AHEAD = 4  # read before the target is indexed, so that most faults are told at once
_SAMPLE_LETTERS = 1 << 14


class Batch(NamedTuple):
    """Read r is `codes[offsets[r]:offsets[r + 1]]`, with PADDING around all. Mates are adjacent."""

    codes: np.ndarray
    offsets: np.ndarray


class _Input:
    def __init__(self, store: Store, text: str) -> None:
        self._from: Opened | Source
        if text == "-" or (confinement.exists(text) and text not in list_collections(store)):
            self._from = Opened(text)
            self.stem = file_stem(self._from.label)
        else:
            self._from = resolve(store, text)
            self.stem = self._from.label
        self.text, self.label = text, self._from.label

    def parts(self) -> Iterator[pa.Table]:
        if isinstance(self._from, Source):
            parts = iter([reads_of(self._from.named_apart)])
        else:
            parts = (part for input in self._from for part in read_reads(input))
        for part in parts:
            sample = text_bytes(part["letters"].combine_chunks())[:_SAMPLE_LETTERS]
            if not is_nucleic(guess_alphabet(np.bincount(sample, minlength=256))):
                raise InputError(
                    "it holds protein, not reads of DNA", "use `seqduck search`", file=self.label
                )
            yield part

    @property
    def digest(self) -> str:
        """Of a file, once it is read."""
        return self._from.digest

    def record(self, run: Run, name: str) -> None:
        if isinstance(self._from, Source):
            run.collection_digests |= self._from.collection_digests
        run.input_digests[name] = self.digest


class Reads:
    """Tables in the schema READS, to be iterated once. Mates follow each other, under one name."""

    def __init__(self, store: Store, reads: str, mates: str | None) -> None:
        self._inputs = [_Input(store, text) for text in (reads, mates) if text is not None]
        self.mates, self.stem = len(self._inputs), self._inputs[0].stem
        self._rest = _batches(self._inputs)
        self._ahead = list(islice(self._rest, _BATCHES_AHEAD))
        self.is_empty = not self._ahead

    def first(self, count: int) -> pa.Table:
        """The first reads, which iteration still gives."""
        while sum(map(len, self._ahead)) < count and (batch := next(self._rest, None)):
            self._ahead.append(batch)
        return pa.concat_tables([READS.empty_table(), *self._ahead])[:count].combine_chunks()

    def __iter__(self) -> Iterator[pa.Table]:
        return chain((self._ahead.pop(0) for _ in range(len(self._ahead))), self._rest)

    def record(self, run: Run) -> None:
        """Add the digests to a run, once all is read."""
        for name, input in zip(("reads", "mates"), self._inputs, strict=False):
            input.record(run, name)

    def inputs(self) -> list[dict[str, str]]:
        """What `reads_again` needs, once all is read."""
        return [{"source": each.text, "digest": each.digest} for each in self._inputs]


def reads_again(store: Store, inputs: list[dict[str, str]]) -> Reads:
    """The reads of a stored run, if they are all as they were."""
    for each in inputs:
        text, fault = each["source"], None
        is_path = confinement.exists(text) and text not in list_collections(store)
        if text == "-" or (
            is_path and not (confinement.is_file(text) or confinement.is_folder(text))
        ):
            fault = "came through a pipe"
        else:
            try:
                if (
                    _digest(store, text, is_folder=is_path and confinement.is_folder(text))
                    != each["digest"]
                ):
                    fault = "have changed"
            except InputError:
                fault = "are gone"
        if fault:
            raise InputError(
                f"this output needs the run's reads, {text[:200]!r}, which {fault}",
                "write PAF or a table, or map the reads again",
            )
    return Reads(store, inputs[0]["source"], inputs[1]["source"] if inputs[1:] else None)


def _digest(store: Store, text: str, *, is_folder: bool) -> str:
    if not is_folder:
        return resolve(store, text).digest
    deque((folder := _Input(store, text)).parts(), 0)
    return folder.digest


def _batches(inputs: list[_Input]) -> Iterator[pa.Table]:
    parts = inputs[0].parts()
    if len(inputs) == 2:
        labels = inputs[0].label, inputs[1].label
        parts = paired(parts, inputs[1].parts(), *labels)
    for part in parts:
        weights = pc.binary_length(part["letters"]).to_numpy() + _LETTERS_A_READ
        fragments = weights.reshape(-1, len(inputs)).sum(axis=1)
        for first, end in split_by_weight(fragments, _BATCH_LETTERS):
            batch = part[first * len(inputs) : end * len(inputs)]
            # A slice would take all of its table along wherever it is saved.
            yield batch if len(batch) == len(part) else batch.take(np.arange(len(batch)))


def check_mates(reads: str, mates: str | None) -> None:
    if mates is not None and (mates == reads or _is_one_file(reads, mates)):
        raise UsageError("READS and --mates are the same", "give --mates the other file")


def _is_one_file(one: str, other: str) -> bool:
    return confinement.is_file(one) and confinement.is_file(other) and os.path.samefile(one, other)


def batch_of(reads: pa.Table) -> Batch:
    lengths = pc.binary_length(reads["letters"]).to_numpy()
    margin = np.full(PADDING, ord("N"), np.uint8)
    letters = np.concatenate([margin, *map(text_bytes, reads["letters"].chunks), margin])
    return Batch(encode(letters, "dna"), offsets_of(lengths) + PADDING)
