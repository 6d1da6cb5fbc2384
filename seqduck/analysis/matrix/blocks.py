"""Alignments as blocks of codes, and the letters that a matrix is built over."""

import string
from collections.abc import Sequence

import numpy as np

from seqduck.analysis.matrix.counting import SKIPPED
from seqduck.core.alphabets import PROTEIN_LETTERS, STANDARD_RESIDUES, guess_alphabet, is_nucleic
from seqduck.core.errors import InputError
from seqduck.core.report import counted, note
from seqduck.formats.loading.alignments import Alignment

_STANDARD = {"dna": "ACGT", "protein": PROTEIN_LETTERS[:STANDARD_RESIDUES]}
_UNKNOWN = {"dna": "NX", "protein": "X"}
# Real sequences have far fewer ambiguity codes than this share.
_MOST_AMBIGUOUS = 0.1
# A narrower block of protein may look like DNA by chance.
_TELLING_COLUMNS = 20


def _count(tally: np.ndarray, letters: str) -> int:
    return int(tally[list((letters + letters.lower()).encode())].sum())


def _guessed(alignments: Sequence[Alignment], tally: np.ndarray, file: str) -> str:
    wide = [each for each in alignments if each.grid.shape[1] >= _TELLING_COLUMNS]
    for each in wide:
        if is_nucleic(each.rows.alphabet) != is_nucleic(wide[0].rows.alphabet):
            raise InputError(
                f"this alignment is {each.rows.alphabet} and an earlier {wide[0].rows.alphabet}",
                "give alignments of one alphabet, or say which with --alphabet",
                file=file,
                line=each.line or None,
            )
    kind = "dna" if is_nucleic(guess_alphabet(tally)) else "protein"
    known = _count(tally, string.ascii_uppercase) - _count(tally, _UNKNOWN[kind])
    standard = _count(tally, _STANDARD[kind] + "U" * (kind == "dna"))
    if known - standard <= _MOST_AMBIGUOUS * known:
        return kind
    note("these are neither bases nor amino acids, so each letter counts as itself")
    return "text"


def coded_blocks(
    alignments: Sequence[Alignment], alphabet: str | None, file: str
) -> tuple[str, list[np.ndarray]]:
    """The letters in the order of their codes, and the blocks. Case is dropped."""
    tally = np.sum([np.bincount(each.rows.letters, minlength=256) for each in alignments], axis=0)
    kind = alphabet or _guessed(alignments, tally, file)
    letters = _STANDARD.get(kind) or "".join(x for x in string.ascii_uppercase if _count(tally, x))
    codes = np.full(256, SKIPPED, np.uint8)
    for code, letter in enumerate(letters):
        forms = "TU" if kind == "dna" and letter == "T" else letter
        codes[list((forms + forms.lower()).encode())] = code
    others = [x for x in string.ascii_uppercase if codes[ord(x)] == SKIPPED and _count(tally, x)]
    if others:
        left_out = counted(_count(tally, "".join(others)), "letter")
        note(f"left out {left_out} that are not standard in {kind}: {', '.join(others)}")
    return letters, [codes[each.grid] for each in alignments]
