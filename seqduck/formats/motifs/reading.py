"""Reading a file of matrices, whose format is told from its content."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from seqduck.core import confinement
from seqduck.core.errors import InputError
from seqduck.core.report import listed, note
from seqduck.core.weight_matrix import Motif
from seqduck.formats.input.detection import plain_name
from seqduck.formats.input.opening import Opened, label_of, read_lines
from seqduck.formats.motifs.meme import meme_drafts
from seqduck.formats.motifs.numbers import NUMBER, Draft, Values, alphabet_of

_FORMATS = "give matrices in MEME, JASPAR, TRANSFAC, HOMER, CIS-BP or UniPROBE format"
_MEME = re.compile(r"MEME version|letter-probability matrix|MOTIF\s")
_TRANSFAC = re.compile(r"P[0O]\s+[A-Za-z]\s|(XX|//)$|\d+(\s+[\d.]+){4}\s+[A-Za-z]$")
# CIS-BP has a line for each of these above a matrix, and UniPROBE one line for them all.
_NAME_KEYS = ("TF Name", "Protein", "Gene", "TF")
_KEYED_TITLE = re.compile(r"(TF Name|Protein|Gene|TF|Motif|Family|Species)(?::\s*|\s+)(\S+)")
_UNIPROBE_SECTION = re.compile(
    r"(?i)(probability|enrichment score|energy|reverse complement) matrix( for enoLOGOS)?:?"
)
_MATRIX_LINE = re.compile(
    rb"^(MEME version|P[0O][ \t]+A[ \t]|([A-Z][ \t]*[\[|:]?)?([ \t]*\d[\d.]*+){4,}[ \t\]]*$)", re.M
)
_SNIFFED_BYTES = 2000
_SEPARATORS = re.compile(r"(?:[\s\[\]|:;]|,\s)+")


def read_motifs(path: str, values: Values = "frequencies") -> list[Motif]:
    """Every motif in the file, each with a name of its own. An empty file has none."""
    file = label_of(path)
    if confinement.is_folder(path):
        raise InputError("this is a folder", "join its matrices into one file", file=file)
    lines = [line.strip() for line in read_lines(path)]
    stem = plain_name(file).stem
    if any(map(_MEME.match, lines)):
        drafts = meme_drafts(lines, file)
    elif any(map(_TRANSFAC.match, lines)):
        drafts = _transfac_drafts(lines, file, stem)
    else:
        drafts = _plain_drafts(lines, file, stem)
    motifs = [draft.motif(values) for draft in drafts]
    if not motifs and any(lines) and not any(line.startswith("MEME version") for line in lines):
        raise InputError("it holds no matrix", _FORMATS, file=file)
    return with_unique_names(motifs)


def holds_matrices(path: str) -> bool:
    """Whether a file starts as matrices do, for a command that expected sequences."""
    try:
        for input in Opened(path, otherwise="rows"):
            return bool(_MATRIX_LINE.search(next(input.blocks, b"")[:_SNIFFED_BYTES]))
    except InputError:
        pass  # its own reader will say what is wrong
    return False


def with_unique_names(motifs: list[Motif]) -> list[Motif]:
    """Sites are told apart by their motif's name, so a repeated one gets a number."""
    taken = {motif.name for motif in motifs}
    copies: dict[str, int] = {}
    unique = []
    for motif in motifs:
        name = motif.name
        copies[name] = copies.get(name, 0) + 1
        if copies[name] > 1:
            while f"{name}_{copies[name]}" in taken:
                copies[name] += 1
            motif = replace(motif, name=f"{name}_{copies[name]}")
            taken.add(motif.name)
        unique.append(motif)
    if repeated := [name for name, count in copies.items() if count > 1]:
        note(f"motifs share a name, so later ones end in _2, _3 and so on: {listed(repeated)}")
    return unique


def _transfac_drafts(lines: list[str], file: str, stem: str) -> Iterator[Draft]:
    """Entries end with //, or in a file without any where the next one's name comes."""
    draft: Draft | None = None
    names: dict[str, str] = {}
    is_closed, expected = "//" in lines, 0
    for number, line in enumerate([*lines, "//"], 1):
        key, *fields = re.sub("^>", "ID ", line).split() or [""]
        is_name = key in ("AC", "ID", "NA", "DE") and bool(fields)
        if key == "//":
            if draft is not None and number > len(lines) and is_closed:
                raise draft.error("does not end with //", "check that the file is whole")
            if draft is not None:
                yield draft
            elif names and (is_closed or not expected):
                raise InputError(
                    "the entry has no P0 line", "add its matrix", file=file, line=number - 1
                )
            draft, names = None, {}
            continue
        if is_name and not is_closed and draft is not None and draft.rows:
            yield draft
            draft, names = None, {}
        is_row = re.fullmatch(r"[-+]?\d{1,9}", key) is not None
        if is_name:
            names.setdefault(key, " ".join(fields))
        elif key in ("P0", "PO") or (is_row and draft is None and NUMBER.match("".join(fields))):
            if draft is not None:
                raise draft.error("has a second matrix", "end each entry with //", number)
            name = names.get("AC") or names.get("ID") or names.get("NA") or names.get("DE", stem)
            alias = names.get("NA") or names.get("ID")
            draft = Draft(file, number, name, None if alias == name else alias)
            draft.letters = "" if is_row else "".join(fields)
        if is_row and draft is not None:
            if not draft.rows and int(key) > 1:
                note(f"{file}, line {number}: the rows of motif {draft.name[:80]!r} start at {key}")
            # Positions counted from a landmark may go from -1 to 1.
            if draft.rows and int(key) != expected and (expected, int(key)) != (0, 1):
                raise draft.error(f"has no row {expected}", "number the rows in order", number)
            expected = int(key) + 1
            has_consensus = bool(fields) and len(fields[-1]) == 1 and fields[-1].isalpha()
            draft.add(fields[:-1] if has_consensus else fields, number)
        elif draft is not None and key[:1].isdigit():
            raise draft.error(
                f"has a row numbered {key[:20]!r}", "number the rows in order", number
            )


def _without_other_sections(lines: list[str]) -> list[str]:
    """UniPROBE may give a motif several ways. All but its probabilities become blank lines."""
    if not any(line.lower().startswith("probability matrix") for line in lines):
        return lines
    kept, skipping = [], False
    for line in lines:
        if section := _UNIPROBE_SECTION.fullmatch(line):
            skipping = section[1].lower() != "probability"
        skipping &= bool(section) or not _is_title(line)
        kept.append("" if section or skipping else line)
    return kept


def _is_title(line: str) -> bool:
    fields = _fields(line)
    numbers = sum(map(bool, map(NUMBER.fullmatch, fields)))
    if not fields or numbers == len(fields) or alphabet_of("".join(fields[-4:])):
        return False
    is_letters_row = len(fields[0]) == 1 and fields[0].isalpha() and numbers
    return not is_letters_row and (2 * numbers < len(fields) or len(fields) < 4)


def _names_in(titles: list[str], stem: str) -> tuple[str, str | None]:
    """A motif's name and alias, from the lines above it."""
    keyed = {found[1]: found[2] for found in map(_KEYED_TITLE.match, titles) if found}
    factor = next((keyed[key] for key in _NAME_KEYS if key in keyed), None)
    if "Motif" in keyed or factor:
        return keyed.get("Motif") or str(factor), factor if "Motif" in keyed else None
    words = titles[0].split() if titles else [stem]
    if words[0].isdigit():  # UniPROBE's rank, seed and enrichment score
        return stem, " ".join(words[1:2]) or None
    return words[0], " ".join(words[1:]) or None


def _plain_drafts(lines: list[str], file: str, stem: str) -> Iterator[Draft]:
    """JASPAR, HOMER, CIS-BP, UniPROBE or a bare table: titles, then rows of numbers."""
    draft: Draft | None = None
    titles: list[tuple[int, str]] = []
    empty: list[str] = []
    is_homer = numbered = False
    lines = _without_other_sections(lines)
    for number, line in enumerate([*lines, ">"], 1):
        fields = _fields(line)
        if line.startswith("#") and draft is not None and draft.rows and not lines[number - 2]:
            yield _oriented(draft, is_homer)  # a blank line and a comment part two matrices
            draft, is_homer, numbered = None, False, False
        if not fields or line.startswith("#"):
            continue
        is_named = line.lstrip('"').startswith(">")
        columns = fields[1:] if len(fields[0]) > 1 else fields
        is_heading = len(columns) >= 4 and alphabet_of("".join(columns))
        # Words among a matrix's rows are a fault, and no title.
        is_whole = draft is None or (draft.by_letter and alphabet_of(draft.letters))
        is_between = is_whole or not lines[number - 2] or _KEYED_TITLE.match(line)
        if is_named or (is_between and not is_heading and _is_title(line)):
            if draft is not None and not draft.rows and numbered:
                empty.append(draft.name)  # CIS-BP lists motifs that it may not give out
            elif draft is not None and (draft.rows or is_named):
                yield _oriented(draft, is_homer)
            elif draft is not None:
                continue  # a remark under a >name
            draft, is_homer, numbered = None, False, False
            if not is_named:
                titles.append((number, line.replace('"', "")))
            elif number <= len(lines):
                draft, is_homer = _titled(line.replace('"', "")[1:].strip(), file, number, stem)
                titles = []
            continue
        if draft is None:
            names = _names_in([text for _, text in titles], stem)
            draft, titles = Draft(file, titles[0][0] if titles else number, *names), []
        if not draft.rows and is_heading:
            draft.letters, numbered = "".join(columns), columns != fields
        elif len(fields[0]) == 1 and fields[0].isalpha() and _awaits_letter(draft):
            if not draft.by_letter:
                draft.rows, draft.lines = [], []
            draft.letters, draft.by_letter = draft.letters + fields[0], True
            draft.add(fields[1:], number)
        elif not draft.rows and fields[0].isalpha() and _counts_up(fields[1:]):
            continue  # a heading of positions
        elif not draft.rows and not any(map(NUMBER.fullmatch, fields[:2])):
            raise InputError("this is no row of a matrix", _FORMATS, file=file, line=number)
        elif draft.by_letter:
            raise draft.error("has a row without its letter", "add the letter", number)
        else:
            draft.add(fields[numbered:], number)
    if titles:
        raise InputError("this is no row of a matrix", _FORMATS, file=file, line=titles[0][0])
    if empty:
        note(f"{file}: left out motifs that have no rows: {listed(empty)}")


def _fields(line: str) -> list[str]:
    fields = [each for each in _SEPARATORS.split(line.replace('"', "")) if each.strip(",")]
    # Among other separators, a comma may be a decimal mark.
    return [each for each in fields[0].split(",") if each] if len(fields) == 1 else fields


def _counts_up(values: Sequence[str | float]) -> bool:
    """Whether these number positions, from 0 or from 1."""
    texts = [f"{each:g}" if isinstance(each, float) else each for each in values]
    return len(texts) > 1 and any(
        texts == list(map(str, range(first, first + len(texts)))) for first in (0, 1)
    )


def _awaits_letter(draft: Draft) -> bool:
    is_heading = len(draft.rows) == 1 and not draft.letters and _counts_up(draft.rows[0])
    return draft.by_letter or not draft.rows or is_heading


def _titled(title: str, file: str, line: int, stem: str) -> tuple[Draft, bool]:
    """HOMER's title is a consensus, a name and a threshold; JASPAR's is a name and an alias."""
    fields = title.split()
    if "\t" in title:
        fields = [each.strip() for each in title.split("\t")]
    if len(fields) >= 3 and fields[0].isalpha() and NUMBER.fullmatch(fields[2]):
        draft = Draft(file, line, fields[1] or fields[0])
        if sites := re.search(r"\bT:(\d+(?:\.\d+)?)", " ".join(fields[3:])):
            draft.site_count = float(sites[1]) or None
        return draft, True
    return Draft(file, line, fields[0] if fields else stem, " ".join(fields[1:]) or None), False


def _oriented(draft: Draft, is_homer: bool) -> Draft:
    """Decide whether rows without labels are letters or positions."""
    has_extra_column = all(len(row) == (len(draft.letters) or 4) + 1 for row in draft.rows)
    # Four bare rows of five may as well be the bases.
    is_by_position = not draft.by_letter and (draft.letters or len(draft.rows) > 4)
    if is_by_position and has_extra_column and _counts_up([row[0] for row in draft.rows]):
        draft.rows = [row[1:] for row in draft.rows]
    if draft.letters or not draft.rows:
        return draft
    steps = np.diff(draft.lines)
    if draft.line == draft.lines[0] and len(steps) > 3 and steps.min() < steps.max():
        line = draft.lines[steps.argmax() + 1]
        raise draft.error("has a break between rows", "put a >name above each matrix", line)
    if is_homer:
        draft.are_probabilities = all(sum(row) < 2 and min(row) >= 0 for row in draft.rows)
        return draft
    count, lengths = len(draft.rows), {len(row) for row in draft.rows}
    if count == 4 and lengths == {4}:
        # Every position has the same total, as a letter seldom does.
        matrix = np.array(draft.rows)
        draft.by_letter = bool(np.ptp(matrix.sum(axis=0)) <= np.ptp(matrix.sum(axis=1)))
    elif count == 4:
        draft.by_letter = sum(len(row) == 4 for row in draft.rows) < 3
    return draft
