"""Deciding the one alphabet of the sequences read, and refusing those that do not fit it."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from seqduck.core.alphabets import NOT_BASES, Alphabet, guess_alphabet
from seqduck.core.errors import InputError
from seqduck.core.report import note
from seqduck.core.sequences import offsets_of
from seqduck.formats.loading.contents import Contents, place_of

_BASES = b"ACGTUNacgtun-"
_FOREIGN = (NOT_BASES + NOT_BASES.lower() + "*").encode()
_IS_ODD = bytes(byte not in _BASES for byte in range(256))
_IS_FOREIGN = bytes(byte in _FOREIGN for byte in range(256))
# A peptide can be spelled with A, C, G and T alone, but hardly one this long that has all four.
_SURELY_BASES = 15
_SAMPLE_LETTERS = 1 << 14


class _Survey(NamedTuple):
    odd: np.ndarray  # for each sequence, its letters other than A, C, G, T, U and N
    foreign: np.ndarray  # and those of them that are no code for bases
    is_rna: bool


def _survey(contents: Contents, offsets: np.ndarray) -> _Survey:
    odd, foreign = np.zeros((2, len(offsets) - 1), np.int64)
    start, thymine, uracil = 0, 0, 0
    for piece in contents.letters.pieces():
        folded = np.frombuffer(piece, np.uint8) | 32
        thymine += int(np.count_nonzero(folded == ord("t")))
        uracil += int(np.count_nonzero(folded == ord("u")))
        first, last = np.searchsorted(offsets, [start, start + len(piece) - 1], "right") - 1
        bounds = np.clip(offsets[first : last + 2] - start, 0, len(piece))
        for counts, table in ((odd, _IS_ODD), (foreign, _IS_FOREIGN)):
            flags = np.frombuffer(piece.translate(table), bool)
            if not flags.any():
                break
            counts[first : last + 1] += np.diff(set_before(flags, bounds))
        start += len(piece)
    return _Survey(odd, foreign, uracil > thymine)


def set_before(flags: np.ndarray, places: np.ndarray) -> np.ndarray:
    """How many flags are set before each place, counted 64 at a time."""
    words = np.frombuffer(np.packbits(flags, bitorder="little").tobytes() + bytes(16), np.uint8)
    words = words[: len(words) // 8 * 8].view("<u8")
    below = (np.uint64(1) << (places & 63).astype(np.uint64)) - np.uint64(1)
    whole = offsets_of(np.bitwise_count(words))
    counts: np.ndarray = whole[places >> 6] + np.bitwise_count(words[places >> 6] & below)
    return counts


def settle_alphabet(contents: Contents, catalogue: pa.Table, asked: Alphabet | None) -> Alphabet:
    """The alphabet of all the sequences: the one `asked` for, declared in the files, or seen."""
    lengths = catalogue["length"].to_numpy()
    offsets = offsets_of(lengths)
    survey = _survey(contents, offsets)
    says_protein = catalogue["protein"].fill_null(False).to_numpy()
    says_bases = ~catalogue["protein"].fill_null(True).to_numpy()

    def name(number: int) -> str:
        return repr(catalogue["seq"][number].as_py())

    def sample(number: int) -> bytes:
        return contents.letters.read(offsets[number], min(lengths[number], _SAMPLE_LETTERS))

    def refuse(number: int, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, **place_of(catalogue, number, contents.files))

    def first_of_bases() -> int | None:
        for number in np.flatnonzero(says_bases):
            return int(number)
        mostly = (survey.foreign == 0) & (20 * survey.odd <= lengths) & ~says_protein
        for number in np.flatnonzero(mostly & (lengths >= _SURELY_BASES)):
            letters = sample(int(number)).upper().replace(b"U", b"T")
            if all(base in letters for base in b"ACGT") or lengths[number] > _SAMPLE_LETTERS:
                return int(number)
        return None

    # A few stray letters among bases are damage, and are pointed out as such below.
    proteins = np.flatnonzero(says_protein | ((survey.foreign > 0) & (4 * survey.odd > lengths)))
    bases = first_of_bases()
    if asked == "protein":
        if bases is not None:
            note(f"{name(bases)} looks like DNA or RNA, but is read as protein as asked")
        return asked
    if len(proteins) and asked is not None:
        raise refuse(
            proteins[0],
            f"{name(proteins[0])} is protein, not {asked.upper()}",
            "leave out --alphabet, or that sequence",
        )
    if len(proteins) and bases is not None:
        raise refuse(
            max(bases, proteins[0]),
            f"the alphabets are mixed: {name(bases)} is DNA or RNA and {name(proteins[0])} protein",
            "keep them apart, or use `ingest --alphabet protein` if all are protein",
        )
    if len(proteins):
        return "protein"
    if asked is None and bases is None and survey.odd.any():
        start = np.frombuffer(contents.letters.read(0, 1 << 20), np.uint8)
        if guess_alphabet(np.bincount(start, minlength=256)) == "protein":
            return "protein"
    for number in np.flatnonzero(survey.foreign)[:1]:
        letter, position = _first_foreign(contents, int(offsets[number]))
        raise refuse(
            number,
            f"{name(number)} has {letter!r} at position {position:,}, which is not a base",
            "write N in its place, or use `ingest --alphabet protein` if this is protein",
        )
    return asked or ("rna" if survey.is_rna else "dna")


def _first_foreign(contents: Contents, start: int) -> tuple[str, int]:
    before = 0
    for piece in contents.letters.pieces(start):
        if found := re.search(b"[" + _FOREIGN + b"]", piece):
            return found[0].decode(), before + found.end()
        before += len(piece)
    raise AssertionError("the survey counted a letter that is not there")
