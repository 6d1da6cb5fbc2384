"""Oligonucleotides as labs and their suppliers write them."""

import re

_PRIME = "['`\u00b4\u2019\u2032]"
_DASH = "[-\u2010-\u2015\u2212]"
_FIVE, _THREE = (rf"\(?{end}\s*{_PRIME}\)?" for end in "53")
END_MARK = re.compile(rf"{_FIVE}|{_THREE}")
_BACKWARDS = re.compile(rf"\s*{_THREE}.*{_FIVE}\s*")
_INOSINE = re.compile(r"(?i)/[53i]deoxyI/|[\[(]d?I[\])]")
_LABELS = (
    r"(?:[56]-?)?FAM|HEX|JOE|ROX|TET|VIC|NED|TAMRA|CY[35](?:\.5)?|BHQ-?[0-3]?|MGB(?:-?NFQ)?"
    r"|BIOTIN|PHOS"
)
# IDT's codes for what hangs on an end or between bases, and the common dyes and quenchers.
_MODIFICATION = re.compile(
    r"/[53](?!deoxy|Me-|AmMC6T|InvdT|ddC)[\w-]+/|/(?:ZEN|TAO)/"
    rf"|(?i:[\[(](?:{_LABELS})[\])]|^[\s-]*(?:{_LABELS}|P(?=-\w{{8}}))\s*-|-\s*(?:{_LABELS}|OH)[\s-]*$)"
)
_CHOICE = re.compile(r"(?i)[\[(]([ACGTU](?:/[ACGTU])+)[\])]")
_BASES = "[ACGTUNRYSWKMBDHVI]"
_PLAIN = re.compile(rf"(?i){_BASES}+")
_TRIPLETS = re.compile(rf"(?i)(?<![^\s'\u2019\u2032-])(?:{_BASES}{{3}} ){{3,}}{_BASES}{{1,4}}\b")


def bases_of(text: str) -> str:
    """The oligo from 5' to 3', without marks and modifications. Inosine is left as I."""
    if text.isalpha():
        return text
    bare = re.sub(_DASH, "-", END_MARK.sub("", text))
    bare = _MODIFICATION.sub("", _INOSINE.sub("I", bare))
    # * marks a phosphorothioate bond, and + a locked base.
    letters = re.sub(r"[\s*+-]", "", bare)
    if _PLAIN.fullmatch(letters):
        return letters[::-1] if _BACKWARDS.fullmatch(text) else letters
    if _BACKWARDS.fullmatch(text):
        return text  # to be refused, as notation cannot be turned round letter by letter
    return _CHOICE.sub(lambda found: f"[{found[1].replace('/', '')}]", bare).strip(" -")


def is_oligo(text: str) -> bool:
    """Whether a cell is surely DNA, and no name, heading or peptide."""
    letters = re.sub(r"\[\w+\]", "N", bases_of(text)).upper()
    return (
        len(letters) >= 8
        and _PLAIN.fullmatch(letters) is not None
        and 2 * sum(map(letters.count, "ACGTU")) > len(letters)
    )


def without_spaces(line: str) -> str:
    """A line of cells with spaces between them, with none left within an oligo."""
    line = re.sub(rf"(?<=\s)({_FIVE})\s*(?:{_DASH}\s*)?", r"\1", line)
    line = re.sub(rf"\s*(?:{_DASH}\s*)?({_THREE})(?=\s|$)", r"\1", line)
    return _TRIPLETS.sub(lambda found: found[0].replace(" ", ""), line)
