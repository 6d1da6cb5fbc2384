"""Saved profiles: a title line, then a table with a row for each position of each query."""

import re
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seqduck.core.alphabets import PROTEIN_LETTERS, STANDARD_RESIDUES
from seqduck.core.errors import InputError
from seqduck.core.scoring import LARGEST_SCORE
from seqduck.core.sequences import SequenceSet
from seqduck.formats.input.unpacking import peek, unpacked
from seqduck.formats.writers.compression import output_file
from seqduck.formats.writers.fasta import one_word

_TITLE = "# seqduck profiles"
_START = re.compile(rb"[\x80-\xff\s]*" + _TITLE.encode())
_FACTS = re.compile(_TITLE + r" 1: lambda (\d\.\d+) of (.*?)[\t ]*")
_HEADER = ("query", "length", "position", "letter", *PROTEIN_LETTERS[:STANDARD_RESIDUES])
_REMEDY = "give a file as --save-profile wrote it"


class SavedProfiles(NamedTuple):
    queries: SequenceSet
    scores: np.ndarray  # int8[all positions, STANDARD_RESIDUES]
    matrix: str
    ungapped_lambda: float


def write_profiles(profiles: SavedProfiles, path: Path) -> None:
    queries = profiles.queries
    with output_file(path) as stream:
        title = f"{_TITLE} 1: lambda {profiles.ungapped_lambda:.4f} of {profiles.matrix}"
        stream.write((title + "\n" + "\t".join(_HEADER) + "\n").encode())
        line = "\t".join(["%s"] * len(_HEADER)) + "\n"
        for number, name in enumerate(map(one_word, queries.names)):
            letters = queries[number].decode()
            rows = profiles.scores[queries.offsets[number] : queries.offsets[number + 1]].tolist()
            lines = (
                line % (name, len(letters), place + 1, letters[place], *row)
                for place, row in enumerate(rows)
            )
            stream.write("".join(lines).encode())


def is_profile_file(path: str) -> bool:
    with open(path, "rb") as stream:
        head = peek(unpacked(iter(partial(stream.read, 1 << 16), b""), path), 256)[0]
    return _START.match(head.replace(b"\0", b"")) is not None  # UTF-16 has zeros between letters


def read_profiles(path: str) -> SavedProfiles:
    from seqduck.formats.input.opening import read_lines

    lines = [(number, line) for number, line in enumerate(read_lines(path), 1) if line.strip()]
    facts = _FACTS.fullmatch(lines[0][1].strip())
    if not facts or len(lines) < 2 or tuple(lines[1][1].split()) != _HEADER:
        raise InputError(
            "this release does not know the title or the header",
            _REMEDY,
            file=path,
            line=lines[0][0],
        )
    letters: dict[str, list[str]] = {}
    scores, current, left = np.empty((len(lines) - 2, STANDARD_RESIDUES), np.int8), "", 0
    for row, (number, line) in enumerate(lines[2:]):
        try:
            name, length, position, letter, *fields = line.split()
            values = [int(field) for field in fields]
            own = letters.setdefault(name, [])
            if int(position) != len(own) + 1 or (left and name != current):
                raise InputError(
                    "a position is missing or repeated", _REMEDY, file=path, line=number
                )
            current, left = name, int(length) - int(position)
        except ValueError:
            values = []
        if (
            len(values) != STANDARD_RESIDUES
            or max(map(abs, values)) > LARGEST_SCORE
            or not re.fullmatch(r"[A-Za-z*]", letter)
        ):
            raise InputError(
                "expected a name, a length, a position, a letter and "
                f"{STANDARD_RESIDUES} whole numbers from -{LARGEST_SCORE} to {LARGEST_SCORE}",
                _REMEDY,
                file=path,
                line=number,
            )
        own.append(letter)
        scores[row] = values
    if left:
        raise InputError(f"profile {current!r} is cut short", _REMEDY, file=path, line=lines[-1][0])
    queries = SequenceSet.of(
        ((name, "".join(own).encode()) for name, own in letters.items()), "protein"
    )
    return SavedProfiles(queries, scores, facts[2], float(facts[1]))
