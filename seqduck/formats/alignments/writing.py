"""Writing an alignment, from rows with `name`, `description` and `aligned`."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from seqduck.core.errors import InputError
from seqduck.formats.alignments.block import GAP
from seqduck.formats.writers.fasta import LINE_LETTERS, one_word, write_fasta

# Clustal marks a column whose residues all lie in one of these groups with : or with a dot.
_CLUSTAL_GROUPS = {
    ".": "CSA ATV SAG STNK STPA SGND SNDEQK NDEQHK NEQHRK FVLIM HFY",
    ":": "STA NEQK NHQK NDEQ QHRK MILV MILF HY FYW",
}
_STRICT_PHYLIP_NAME = 10


def _letters(rows: pa.Table) -> list[bytes]:
    return list(rows["aligned"].cast(pa.binary()).to_pylist())


def grid_of_rows(rows: pa.Table) -> np.ndarray:
    """ASCII, rows by columns."""
    return np.frombuffer(b"".join(_letters(rows)), np.uint8).reshape(rows.num_rows or 1, -1)


def _labels(rows: pa.Table, least: int = 0) -> list[bytes]:
    """The names in full, as words that no reader takes for markup, padded to one width."""
    names = [one_word(name) for name in rows["name"].to_pylist()]
    names = ["_" + name if name.startswith(("#", "//")) else name for name in names]
    if len(set(names)) < len(names):
        raise InputError("two names are the same once spaces become _", "rename one, or write TSV")
    width = max(least, max(map(len, names), default=0) + 1)
    return [name.ljust(width).encode() for name in names]


def _stanzas(labels: list[bytes], letters: list[bytes]) -> Iterator[bytes]:
    for start in range(0, len(letters[0]), LINE_LETTERS):
        lines = zip(labels, letters, strict=True)
        yield b"".join(label + row[start : start + LINE_LETTERS] + b"\n" for label, row in lines)


def write_aligned_fasta(rows: pa.Table, stream: BinaryIO) -> None:
    names, descriptions = rows["name"].to_pylist(), rows["description"].to_pylist()
    write_fasta(zip(names, descriptions, _letters(rows), strict=True), stream)


def write_clustal(rows: pa.Table, stream: BinaryIO, nucleic: bool) -> None:
    if not rows.num_rows:
        return
    labels, letters = _labels(rows, 16), _letters(rows)
    grid = np.frombuffer(b"".join(letters).upper(), np.uint8).reshape(len(letters), -1)
    marks = np.full(grid.shape[1], ord(" "), np.uint8)
    for mark, groups in () if nucleic else _CLUSTAL_GROUPS.items():
        for group in groups.split():
            marks[np.isin(np.arange(256), list(group.encode()))[grid].all(axis=0)] = ord(mark)
    marks[(grid == grid[0]).all(axis=0) & (grid[0] != GAP)] = ord("*")
    stream.write(b"CLUSTAL format multiple sequence alignment by seqduck\n\n")
    blank = b" " * len(labels[0].decode())
    for stanza in _stanzas([*labels, blank], [*letters, marks.tobytes()]):
        stream.write(b"\n" + stanza)


def write_stockholm(rows: pa.Table, stream: BinaryIO) -> None:
    if not rows.num_rows:
        return
    labels = _labels(rows)
    stream.write(b"# STOCKHOLM 1.0\n")
    for label, description in zip(labels, rows["description"].to_pylist(), strict=True):
        if description:
            stream.write(b"#=GS " + label + f"DE {' '.join(description.splitlines())}\n".encode())
    _write_lines(labels, rows, stream)
    stream.write(b"//\n")


def write_phylip(rows: pa.Table, stream: BinaryIO) -> None:
    """Sequential and relaxed. With names of up to ten characters it is strict PHYLIP too."""
    if rows.num_rows:
        labels = _labels(rows, _STRICT_PHYLIP_NAME)
        stream.write(f" {rows.num_rows} {len(rows['aligned'][0].as_py())}\n".encode())
        _write_lines(labels, rows, stream)


def _write_lines(labels: list[bytes], rows: pa.Table, stream: BinaryIO) -> None:
    for label, letters in zip(labels, _letters(rows), strict=True):
        stream.write(label + letters + b"\n")
