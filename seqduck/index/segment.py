"""A segment: the text of some collections, laid end to end, and the indexes that point into it.

It never changes, but gains an index of each kind on first need. If its collections are near copies
of each other it is packed: the text is kept as `phrases`, and the indexes point into their
dictionary. Its `members` are the collections, each laid out as it would be alone.
"""

import fcntl
import os
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from seqduck.core.alphabets import DNA_UNKNOWN, Alphabet, encode, is_nucleic
from seqduck.core.parallel import map_in_order
from seqduck.core.report import progress, status
from seqduck.core.scratch import scratch_folder
from seqduck.core.sequences import offsets_of
from seqduck.index import text
from seqduck.index.files import (
    IndexDamaged,
    IndexFolder,
    IndexWriter,
    Mapped,
    map_scratch,
    open_or_build,
    release,
)
from seqduck.index.layout import (
    MARGIN,
    PADDING,
    SIX_FRAMES,
    Entries,
    frozen,
    lay_out,
    plan_entries,
    reader_of,
)
from seqduck.index.phrases import BIN_BITS, WINDOW, Parse, decode, lift
from seqduck.index.text import Text

STANDARD_CODE = 1
# Asks for six frames in each sequence's own genetic code, where NCBI's number would go.
OWN_CODES = 0
TEXT = "text"
JOINED = "joined"  # the family of copies that `segments.joined_segment` makes
# Commands hold a shared lock on this file, so that compaction leaves the segment until they end.
READERS = "readers"
_LONGEST_WORD = {True: 31, False: 5}  # in any index, by whether it is of DNA

Build = Callable[[IndexWriter], None]


class Contents(NamedTuple):
    """What a segment is built from."""

    members: list[str]  # what identifies each
    sizes: list[int]  # how many sequences each has
    alphabet: Alphabet
    catalogue: pa.Table  # seq, length, circular and genetic_code
    letters: Iterable[np.ndarray]  # in pieces of any size
    may_pack: bool = True


def padding_starts(entries: Entries) -> np.ndarray:
    return np.asarray(entries.starts - PADDING - MARGIN * (entries.laps > 0))


def build_text(
    writer: IndexWriter, contents: Contents, translation: int | None, threads: int
) -> None:
    """`translation` is None for the letters as they are, else a genetic code or OWN_CODES."""
    from seqduck.index.parsing import fragments_of, parse_text

    catalogue, translated = contents.catalogue, translation is not None
    nucleic = is_nucleic(contents.alphabet) and not translated
    lengths, firsts = catalogue["length"].to_numpy(), offsets_of(contents.sizes)
    frames = SIX_FRAMES if translated else (1,)
    entries, total = plan_entries(lengths, catalogue["circular"].to_numpy(), frames, translated)
    # Each member ends as a text of its own would.
    tails = 2 * PADDING * np.arange(len(firsts))
    bounds = np.append(padding_starts(entries), total - 2 * PADDING)[firsts * len(frames)] + tails
    entries.starts[:] += np.repeat(tails[:-1], np.diff(firsts) * len(frames))
    total, codes = int(bounds[-1]), None
    if translated:
        codes = catalogue["genetic_code"].fill_null(STANDARD_CODE).to_numpy()
        codes = np.full_like(codes, translation) if translation else codes
        writer.write("genetic_codes", codes)

    scratch, offsets = writer.folder.parent / "codes", offsets_of(lengths)
    with progress("indexing sequences", 2 * total) as advance:
        ambiguous, ambiguity_codes = [np.empty(0, np.int64)], [np.empty(0, np.uint8)]
        with open(scratch, "wb") as stream:
            for piece in contents.letters:
                encoded = encode(piece, contents.alphabet)
                if nucleic and encoded.max(initial=0) > DNA_UNKNOWN:
                    odd = np.flatnonzero(encoded > DNA_UNKNOWN)
                    ambiguous.append(odd + stream.tell())
                    ambiguity_codes.append(encoded[odd])
                    encoded[odd] = DNA_UNKNOWN
                advance(stream.write(encoded.data) * total / max(offsets[-1], 1))
        reader, step = reader_of(map_scratch(scratch), offsets, codes), text.SHARD_LETTERS // 4

        def stretches(overlap: int) -> Iterator[tuple[int, np.ndarray]]:
            def laid_out(start: int) -> tuple[int, np.ndarray]:
                end = min(start + step, total)
                letters = lay_out(reader, entries, start, end + overlap)
                release(reader.codes)
                advance(end - start)
                return start, letters

            return map_in_order(laid_out, range(0, total, step), min(threads, 2))

        paddings = np.sort(np.r_[padding_starts(entries), bounds[1:] - 2 * PADDING, total])
        # No word may go more than once round a circle, which a window cannot tell.
        has_tiny_circle = ((entries.laps > 0) & (entries.laps < _LONGEST_WORD[nucleic])).any()
        may_pack = contents.may_pack and not has_tiny_circle
        if may_pack and (parse := parse_text(stretches(WINDOW), paddings)):
            for name, values in parse._asdict().items():
                writer.write(name, values)
            writer.write("fragments", fragments_of(parse.dictionary))
        else:
            writer.write_parts("letters", (letters for _, letters in stretches(0)), np.uint8)

    base = np.concatenate(ambiguous)
    sequence = np.searchsorted(offsets, base, side="right") - 1
    names = catalogue["seq"].cast(pa.large_string()).combine_chunks()
    _, name_offsets, name_bytes = names.buffers()
    for name, values in {
        **entries._asdict(),
        "ambiguous": base - offsets[sequence] + entries.starts[sequence],
        "ambiguity_codes": np.concatenate(ambiguity_codes),
        "sequence_lengths": lengths,
        "name_offsets": np.frombuffer(name_offsets, np.int64)[: len(names) + 1],
        "names": np.frombuffer(name_bytes, np.uint8),
        "first_sequences": firsts,
        "bounds": bounds,
    }.items():
        writer.write(name, values)
    writer.facts |= {
        "members": contents.members,
        "letters": np.diff(offsets[firsts]).tolist(),
        "nucleic": nucleic,
        "translation": translation,
    }


def kind_suffix(translation: int | None) -> str:
    return "" if translation is None else f"-code-{translation}" if translation else "-translated"


class Segment:
    """`on_open` is told of each index that is opened, and of its member if it is for one alone."""

    on_open: Callable[[str, IndexFolder, int | None], None] | None = None
    arrival: object = None  # whatever a worker should unpickle first

    def __init__(self, folder: IndexFolder, threads: int) -> None:
        self.folder, self.threads = folder, threads
        self.members: list[str] = folder.facts["members"]
        self.member_letters = np.array(folder.facts["letters"], np.int64)
        self.nucleic: bool = folder.facts["nucleic"]
        self.translation: int | None = folder.facts["translation"]
        self.frames = 1 if self.translation is None else len(SIX_FRAMES)
        self.is_packed = "dictionary" in folder.arrays
        self.opened: dict[str, IndexFolder] = {}
        self.scratches: list[tempfile.TemporaryDirectory[str]] = []  # which last as long as it does
        self._is_copy = False

    @classmethod
    def temporary(cls, contents: Contents, translation: int | None, threads: int) -> "Segment":
        scratch = scratch_folder()
        folder = open_or_build(
            Path(scratch.name, TEXT),
            "temporary",
            lambda writer: build_text(writer, contents, translation, threads),
        )
        segment = cls(folder, threads)
        segment.scratches.append(scratch)
        return segment

    def __getstate__(self) -> dict[str, Any]:
        """For a cluster's worker, which can map what is open already, and builds nothing."""
        return {"arrival": self.arrival, "folder": self.folder, "opened": self.opened}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Segment.__init__(self, state["folder"], 1)
        self.opened, self._is_copy = state["opened"], True

    @property
    def path(self) -> Path:
        return self.folder.path.parent

    def hold(self) -> bool:
        """Keep the segment from being deleted while this object lasts. False if it is too late."""
        with suppress(OSError):  # without locks, a reader that loses its files starts again
            descriptor = os.open(self.path / READERS, os.O_RDONLY)
            weakref.finalize(self, os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_SH)
        return self.folder.path.exists()

    def open(self, kind: str, build: Build, member: int | None = None) -> IndexFolder:
        """The index of this kind: of all the members, or of one."""
        name = self.folder_name(kind, member)
        if name not in self.opened:
            assert not self._is_copy, name
            identity = f"{self.folder.identity} {name}"
            try:
                self.opened[name] = open_or_build(self.path / name, identity, build)
            except OSError as error:
                if os.access(self.path, os.W_OK) and not isinstance(error, PermissionError):
                    raise
                status(f"note: cannot write to {self.path.parent}; this index is not kept")
                self.scratches.append(scratch := scratch_folder())
                self.opened[name] = open_or_build(Path(scratch.name, name), identity, build)
            else:
                if self.on_open:
                    self.on_open(kind, self.opened[name], member)
        return self.opened[name]

    def open_verified(self, kind: str, build: Build, member: int | None = None) -> IndexFolder:
        """As `open`, for a reader of all of it. It is rebuilt here if it is damaged."""
        try:
            return self.open(kind, build, member).verify(self.threads)
        except IndexDamaged:
            if self._is_copy:
                raise
            del self.opened[self.folder_name(kind, member)]
            return self.open(kind, build, member).verify(self.threads)

    def folder_name(self, kind: str, member: int | None) -> str:
        is_all = member is None or (len(self.members) == 1 and not self.is_packed)
        return kind if is_all else f"{kind}-of-{member}"

    @cached_property
    def entries(self) -> Entries:
        return Entries(*(self.folder[name] for name in Entries._fields))

    @cached_property
    def sequence_lengths(self) -> np.ndarray:
        return self.folder["sequence_lengths"]

    @cached_property
    def names(self) -> pa.Array:
        offsets = self.folder["name_offsets"]
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(self.folder["names"])]
        return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)

    @cached_property
    def first_sequences(self) -> np.ndarray:
        """Of each member, and then the number of sequences."""
        return self.folder["first_sequences"]

    @cached_property
    def bounds(self) -> np.ndarray:
        """Where each member starts in the text, and then the length of the text."""
        return self.folder["bounds"]

    @cached_property
    def ambiguities(self) -> tuple[np.ndarray, np.ndarray]:
        """The positions and codes of the IUPAC bases that the text holds as N."""
        return self.folder["ambiguous"], self.folder["ambiguity_codes"]

    @cached_property
    def stored(self) -> Mapped:
        """What the indexes point into: the dictionary, or else the text."""
        return Mapped(self.folder, "dictionary" if self.is_packed else "letters")

    @cached_property
    def _pieces(self) -> Mapped:
        return Mapped(self.folder, "pieces")

    @cached_property
    def parse(self) -> Parse:
        """Its pieces are verified by `verify_pieces`."""
        tables = (Mapped(self.folder, name).whole(self.threads) for name in Parse._fields[1:-1])
        return Parse._make((self.stored.whole(self.threads), *tables, self._pieces.values))

    def verify_pieces(self, windows: np.ndarray | None) -> None:
        """Those that are read to lift these windows of the dictionary, or all."""
        if windows is None:
            self._pieces.whole(self.threads)
        elif self._pieces.blocks_left:
            own = windows >> BIN_BITS
            self._pieces.verify(self.parse.bins[own], self.parse.bins[own + 1])

    def copies(self, positions: np.ndarray, lead: int) -> tuple[np.ndarray, np.ndarray]:
        """For positions from an index, `lead` letters into their windows: (which, in the text)."""
        if not self.is_packed:
            return np.arange(len(positions)), positions
        self.verify_pieces(positions - lead)
        which, windows = lift(self.parse, positions - lead)
        return which, windows + lead

    def letters(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """These ranges of the text, one after another."""
        if self.is_packed:
            return decode(self.parse, starts, ends)
        parts = [
            self.stored.between(*each, self.threads) for each in zip(starts, ends, strict=True)
        ]
        if len(parts) == 1:
            return parts[0]
        joined = np.concatenate(parts)
        joined.flags.writeable = False
        return joined

    @property
    def stored_text(self) -> Text:
        """`stored` to be indexed. A dictionary's entries are its fragments."""
        letters = self.stored.whole(self.threads)
        if not self.is_packed:
            return Text(letters, self.entries)
        fragments = self.folder["fragments"]
        zeros = np.zeros(len(fragments) - 1, np.int64)
        return Text(letters, frozen(Entries(fragments[:-1], np.diff(fragments) - 1, *[zeros] * 3)))
