"""A collection, or loose sequences, with indexes that are built on first need."""

import os
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa

from seqduck.core.alphabets import Alphabet, is_nucleic
from seqduck.core.report import status
from seqduck.core.sequences import Origin, SequenceSet
from seqduck.index.files import IndexFolder, IndexWriter, open_or_build
from seqduck.index.kmers import build_kmers, word_shape
from seqduck.index.seeds import build_seeds
from seqduck.index.suffixes import build_suffixes
from seqduck.index.text import Text, build_text, read_names, read_text
from seqduck.store.collections import Collection, read_catalogue, stream_letters
from seqduck.store.connection import insert
from seqduck.store.database import ReadOnly, Store
from seqduck.store.locking import StoreBusy
from seqduck.store.runs import now
from seqduck.store.tables.bookkeeping import INDEXES

STANDARD_CODE = 1
# Asks for six frames in each sequence's own genetic code, where NCBI's number would go.
OWN_CODES = 0
_LISTING_PATIENCE = 2.0


class Indexed:
    """`translation` is None for the letters as they are, else a genetic code or OWN_CODES."""

    origins: list[Origin] | None = None

    def __init__(
        self, name: str, alphabet: Alphabet, digest: str, translation: int | None, threads: int
    ) -> None:
        self.name, self.alphabet, self.digest = name, alphabet, digest
        self.translation, self.threads = translation, threads
        self.nucleic = is_nucleic(alphabet) and translation is None

    @cached_property
    def _text_folder(self) -> IndexFolder:
        def build(writer: IndexWriter) -> None:
            catalogue, codes = self._catalogue(), None
            if self.translation is not None:
                codes = catalogue["genetic_code"].fill_null(STANDARD_CODE).to_numpy()
                codes = np.full_like(codes, self.translation) if self.translation else codes
            build_text(writer, catalogue, self._letters(), self.alphabet, codes)

        return self._open("text", build)

    @cached_property
    def text(self) -> Text:
        return read_text(self._text_folder)

    @cached_property
    def names(self) -> pa.Array:
        return read_names(self._text_folder)

    @cached_property
    def sequence_lengths(self) -> np.ndarray:
        return self._text_folder["sequence_lengths"]

    @property
    def letter_count(self) -> int:
        return int(self._text_folder.facts["letters"])

    def unmap(self) -> None:
        """Let go of the files until they are next needed: each map holds a file descriptor."""
        for name in ("text", "names", "sequence_lengths"):
            self.__dict__.pop(name, None)

    def kmers(self, pattern: str, stride: int = 1) -> IndexFolder:
        text, shape = self.text, word_shape(pattern, self.nucleic)
        kind = f"kmers-{pattern}" + (f"-every-{stride}" if stride > 1 else "")
        return self._open(
            kind, lambda writer: build_kmers(writer, text, shape, stride, self.threads)
        )

    def suffixes(self) -> IndexFolder:
        text = self.text
        return self._open(
            "suffixes", lambda writer: build_suffixes(writer, text, self.nucleic, self.threads)
        )

    def seeds(self) -> IndexFolder:
        text = self.text
        return self._open(
            "seeds", lambda writer: build_seeds(writer, text, self._letters(), self.threads)
        )

    def _open(self, kind: str, build: Callable[[IndexWriter], None]) -> IndexFolder:
        if self.translation is not None:
            kind += f"-code-{self.translation}" if self.translation else "-translated"
        return self._open_kind(kind, f"{self.digest} {self.alphabet} {kind}", build)

    @cached_property
    def _scratch(self) -> tempfile.TemporaryDirectory[str]:
        return tempfile.TemporaryDirectory(prefix="seqduck-index-", ignore_cleanup_errors=True)

    def _open_kind(
        self, kind: str, identity: str, build: Callable[[IndexWriter], None]
    ) -> IndexFolder:
        return open_or_build(Path(self._scratch.name, kind), identity, build)[0]

    def _catalogue(self) -> pa.Table:
        raise NotImplementedError

    def _letters(self) -> Iterable[np.ndarray]:
        raise NotImplementedError


class IndexedSequences(Indexed):
    """Sequences in memory. Their indexes last as long as this object."""

    def __init__(
        self, sequences: SequenceSet, name: str, translation: int | None = None, threads: int = 1
    ) -> None:
        super().__init__(name, sequences.alphabet, "", translation, threads)
        self._sequences, self.origins = sequences, sequences.origins

    def _catalogue(self) -> pa.Table:
        sequences = self._sequences
        return pa.table(
            {
                "seq": pa.array(sequences.names, pa.string()),
                "length": sequences.lengths,
                "circular": sequences.circular,
                "genetic_code": pa.array(
                    sequences.genetic_codes or [None] * len(sequences), pa.int64()
                ),
            }
        )

    def _letters(self) -> Iterable[np.ndarray]:
        return [self._sequences.letters]


class IndexedCollection(Indexed):
    """A stored collection. Its indexes are kept beside the store and listed in `indexes`."""

    def __init__(
        self, store: Store, collection: Collection, translation: int | None = None, threads: int = 1
    ) -> None:
        super().__init__(
            collection.name, collection.alphabet, collection.digest, translation, threads
        )
        self._store, self._collection = store, collection

    def _catalogue(self) -> pa.Table:
        return read_catalogue(self._store, self._collection)

    def _letters(self) -> Iterable[np.ndarray]:
        return stream_letters(self._store, self._collection)

    @cached_property
    def _listed(self) -> set[str]:
        with self._store.reading() as connection:
            query = "SELECT kind FROM indexes WHERE collection = ? AND digest = ?"
            return {
                kind for (kind,) in connection.execute(query, [self.name, self.digest]).fetchall()
            }

    def _open_kind(
        self, kind: str, identity: str, build: Callable[[IndexWriter], None]
    ) -> IndexFolder:
        relative = f"{self.digest[:16]}/{kind}"
        try:
            folder, built = open_or_build(self._store.index_folder / relative, identity, build)
        except OSError as error:
            if os.access(self._store.path.parent, os.W_OK) and not isinstance(
                error, PermissionError
            ):
                raise
            status(f"note: cannot write to {self._store.index_folder}; this index is not kept")
            return super()._open_kind(kind, identity, build)
        if (built or kind not in self._listed) and os.access(self._store.path, os.W_OK):
            # The index works unlisted, and its next user lists it.
            with suppress(StoreBusy, ReadOnly):
                self._list(kind, relative, folder)
        return folder

    def _list(self, kind: str, relative: str, folder: IndexFolder) -> None:
        row = {
            "collection": self.name,
            "kind": kind,
            "digest": self.digest,
            "path": relative,
            "shards": folder.facts["shards"],
            "bytes": folder.bytes,
            "built_at": now(),
        }
        with self._store.writing(seconds=_LISTING_PATIENCE) as connection:
            current = "SELECT 1 FROM collections WHERE collection = ? AND digest = ?"
            if connection.execute(current, [self.name, self.digest]).fetchall():
                connection.execute(
                    "DELETE FROM indexes WHERE collection = ? AND kind = ?", [self.name, kind]
                )
                insert(connection, "indexes", INDEXES.rows({key: [row[key]] for key in row}))
        self._listed.add(kind)
