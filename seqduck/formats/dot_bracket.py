"""RNA structures as text: dot-bracket and connectivity tables out, and constraints in."""

import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.errors import InputError
from seqduck.core.pairing import partners
from seqduck.core.sequences import offsets_of
from seqduck.formats.input.opening import label_of, read_lines
from seqduck.formats.writers.fasta import one_word
from seqduck.formats.writers.text import as_text, joined, write_text

SYMBOLS = ".x|<>()"
SYMBOLS_HELP = "use . x | < > ( and )"

_ENERGY = re.compile(r"\s+\(?\s*[-+]?\d+(\.\d*)?\s*\)?$")
_LETTERS = re.compile(r"[A-Za-wyz]+")
_BATCH_LETTERS = 1 << 18


class Constraint(NamedTuple):
    name: str | None
    symbols: str
    letters: str = ""  # the sequence, where the file repeats it
    file: str | None = None
    line: int | None = None

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, file=self.file, line=self.line)


def read_constraints(path: str) -> list[Constraint]:
    """Records of a >name line, perhaps the bases, and the symbols. A lone one needs no name."""
    found: list[Constraint] = []
    for number, line in enumerate(map(str.strip, read_lines(path)), 1):
        if not line or line.startswith(("#", ";")):
            continue
        # A wrapped line of symbols may start with > too, but then the record is unfinished.
        is_begun = bool(found) and len(found[-1].symbols) < len(found[-1].letters)
        if line.startswith(">") and (line.strip(SYMBOLS) or not is_begun):
            name = next(iter(line[1:].split()), "")
            found.append(Constraint(name, "", "", label_of(path), number))
            continue
        last = found.pop() if found else Constraint(None, "", "", label_of(path), number)
        text = "".join(_ENERGY.sub("", line).split())
        if not last.symbols and _LETTERS.fullmatch(text):
            found.append(last._replace(letters=last.letters + text))
        else:
            first = last.line if last.symbols else number
            found.append(last._replace(symbols=last.symbols + text, line=first))
    return found


def _batches(rows: pa.Table) -> Iterator[tuple[pa.RecordBatch, list[str]]]:
    """The rows with their titles. Where a name has several rows, their places tell them apart."""
    is_shared = len(pc.unique(rows["name"])) < rows.num_rows
    longest = pc.max(rows["length"]).as_py() or 1
    for batch in rows.to_batches(max(_BATCH_LETTERS // longest, 1)):
        titles = list(map(one_word, batch["name"].to_pylist()))
        if is_shared:
            places = (batch[key].to_pylist() for key in ("seq", "start_pos", "end_pos", "strand"))
            titles = [
                (f"{title}|" if title != one_word(seq) else "")
                + f"{one_word(seq)}:{start}-{end}{'(-)' * (strand == '-')}"
                for title, seq, start, end, strand in zip(titles, *places, strict=True)
            ]
        if batch.num_rows:
            yield batch, titles


def write_dot_bracket(rows: pa.Table, stream: BinaryIO) -> None:
    """Three lines for each row, as RNAfold prints them."""
    for batch, titles in _batches(rows):
        energies = pa.array([f" ({energy:6.2f})\n" for energy in batch["energy"].to_pylist()])
        parts = (pa.array(titles), batch["rna"], batch["structure"], energies)
        title, letters, structure, energy = map(as_text, parts)
        write_text(joined(">", title, "\n", letters, "\n", structure, energy), stream)


def write_ct(rows: pa.Table, stream: BinaryIO) -> None:
    """Zuker's table: for each base its number, letter, neighbours, partner and number again."""
    for batch, titles in _batches(rows):
        lengths = batch["length"].to_numpy()
        offsets = offsets_of(lengths)
        start, length = np.repeat(offsets[:-1], lengths), np.repeat(lengths, lengths)
        is_ring = np.repeat(np.asarray(batch["circular"]), lengths)
        letters, symbols = (
            "".join(batch[key].to_pylist()).encode() for key in ("rna", "structure")
        )
        number = np.arange(len(start)) - start + 1
        other = partners(np.frombuffer(symbols, np.uint8))
        before = np.where(number > 1, number - 1, is_ring * length)
        after = np.where(number < length, number + 1, is_ring)
        own, *others = (
            pc.utf8_lpad(as_text(pa.array(column)), 5)
            for column in (number, before, after, np.where(other < 0, 0, other - start + 1))
        )
        # RNAstructure would take a base in lower case for one that must not pair.
        bases = as_text(pa.array(np.frombuffer(letters.upper(), "S1")).cast(pa.string()))
        lines = joined(joined(own, bases, *others, own, separator=" "), "\n")
        for row, (title, energy) in enumerate(
            zip(titles, batch["energy"].to_pylist(), strict=True)
        ):
            stream.write(f"{lengths[row]:5}  ENERGY = {energy:.2f}  {title}\n".encode())
            write_text(lines.slice(offsets[row], lengths[row]), stream)
