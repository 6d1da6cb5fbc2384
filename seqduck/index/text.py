"""The text of a collection, which its other indexes point into."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from seqduck.core.aligner.profile import Target
from seqduck.core.alphabets import DNA_UNKNOWN, SEPARATOR, Alphabet, encode, is_nucleic
from seqduck.core.jit import inlined
from seqduck.core.sequences import offsets_of
from seqduck.index.files import IndexFolder, IndexWriter, map_array, release
from seqduck.index.layout import SIX_FRAMES, Entries, lay_out, plan_entries, reader_of

# Positions within a shard fit 32 bits, and building one takes a few hundred MB.
SHARD_LETTERS = 1 << 25


class Text(NamedTuple):
    """Codes as in `layout`. In DNA every ambiguous base is DNA_UNKNOWN."""

    letters: np.ndarray
    entries: Entries


def shard_bounds(text: Text) -> list[tuple[int, int]]:
    """Even stretches of the text. A word belongs to the shard that it starts in."""
    total = len(text.letters)
    count = -(-total // SHARD_LETTERS)
    return [(total * shard // count, total * (shard + 1) // count) for shard in range(count)]


def build_text(
    writer: IndexWriter,
    catalogue: pa.Table,
    letters: Iterable[np.ndarray],
    alphabet: Alphabet,
    genetic_codes: np.ndarray | None,
) -> None:
    """`catalogue` has seq, length and circular. With `genetic_codes`, six frames are written."""
    translated = genetic_codes is not None
    lengths = catalogue["length"].to_numpy()
    circular = catalogue["circular"].to_numpy()
    entries, total = plan_entries(lengths, circular, SIX_FRAMES if translated else (1,), translated)
    scratch = writer.folder.parent / "codes"
    with open(scratch, "wb") as stream:
        for piece in letters:
            stream.write(encode(piece, alphabet).data)
    reader = reader_of(map_array(scratch, np.uint8), offsets_of(lengths), genetic_codes)

    def stretch(start: int) -> np.ndarray:
        codes = lay_out(reader, entries, start, min(start + SHARD_LETTERS, total))
        release(reader.codes)
        if is_nucleic(alphabet) and not translated:
            codes[(codes > DNA_UNKNOWN) & (codes != SEPARATOR)] = DNA_UNKNOWN
        return codes

    writer.write_parts("letters", map(stretch, range(0, total, SHARD_LETTERS)), np.uint8)
    for name, values in entries._asdict().items():
        writer.write(name, values)
    writer.write("sequence_lengths", lengths)
    writer.facts["letters"] = int(lengths.sum())
    names = catalogue["seq"].cast(pa.large_string()).combine_chunks()
    _, offsets, data = names.buffers()
    writer.write("name_offsets", np.frombuffer(offsets, np.int64)[: len(names) + 1])
    writer.write("names", np.frombuffer(data, np.uint8))


def read_text(folder: IndexFolder) -> Text:
    return Text(folder["letters"], Entries(*(folder[name] for name in Entries._fields)))


def read_names(folder: IndexFolder) -> pa.Array:
    offsets = folder["name_offsets"]
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(folder["names"])]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


@inlined
def entry_target(text: Text, entry: int) -> Target:
    entries = text.entries
    return Target(text.letters, entries.starts[entry], entries.lengths[entry], entries.laps[entry])
