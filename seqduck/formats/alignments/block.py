"""What the parsers of alignments yield."""

import string
from dataclasses import dataclass, field

from seqduck.core.errors import InputError
from seqduck.core.report import note

GAP = ord("-")
_AS_DASH = str.maketrans(".~?", "---", string.whitespace)


@dataclass
class Block:
    """One alignment as it is written. Each row has a name, its pieces and its last line."""

    line: int
    name: str | None = None
    pieces: dict[str, list[str]] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    descriptions: dict[str, str] = field(default_factory=dict)

    def add(self, name: str, letters: str, line: int) -> None:
        self.pieces.setdefault(name, []).append(letters)
        self.lines[name] = line

    def rows(self, file: str) -> list[bytes]:
        """The rows, checked to be of one length, with each gap as -."""
        rows = ["".join(parts).translate(_AS_DASH).encode() for parts in self.pieces.values()]
        for name, row in zip(self.pieces, rows, strict=True):
            if len(row) != len(rows[0]):
                raise InputError(
                    f"row {name[:60]!r} has {len(row):,} columns and the first {len(rows[0]):,}",
                    "check that the alignment is whole",
                    file=file,
                    line=self.lines[name] or None,
                )
        if any("?" in part for parts in self.pieces.values() for part in parts):
            note(f"{file}: each ? was read as a gap")
        return rows
