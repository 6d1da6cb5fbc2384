"""Files with annotation: telling their format, and reading them."""

import importlib
import re
from collections.abc import Iterable, Iterator, Sequence

from seqduck.formats.records import Item

_READERS = {
    "genbank": "genbank:read_genbank",
    "embl": "embl:read_embl",
    "uniprot": "uniprot:read_uniprot",
    "gff3": "gff3:read_gff3",
    "gtf": "gtf:read_gtf",
    "gff2": "gtf:read_gff2",
    "bed": "bed:read_bed",
    "narrowpeak": "bed:read_narrowpeak",
    "bedgraph": "bed:read_bedgraph",
    "interval_list": "bed:read_interval_list",
}
ANNOTATED_FORMATS = tuple(_READERS)

_SNIFFED = 2000  # characters of each line
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_GFF_LINE = re.compile(
    r"(?:[^\t]*\t){3} *\d+ *\t *\d+ *\t[^\t]*\t *[-+.?] *\t *[012.] *(?:\t(.*))?"
    r"|(?:\S+ +){3}\d+ +\d+ +\S+ +[-+.?] +[012.](?: +(.*))?"
)
_BED_LINE = re.compile(
    rf"\S+\s+\d+\s+\d+(?:\s+\S+(?:\s+(?:{_NUMBER}|\.)(?:\s+[-+.](?:\s.*)?)?)?)?"
    rf"|\S+\t\d+\t\d+\t[^\t]*(?:\t(?:{_NUMBER}|\.)(?:\t[-+.](?:\t.*)?)?)?"
    r"|\S+\t\d+\t\d+\t[^\t]*\t(?:[^\t]*\t)?[-+](?:\t.*)?"
)
_PEAK_LINE = re.compile(rf"(?:\S+\s+){{6}}(?:{_NUMBER}\s+){{3}}-?\d+")


def read_annotated(format: str, lines: Iterable[str], file: str) -> Iterator[Item]:
    """The sequences and features of a file, whose `lines` are decoded and have no line ends."""
    module, _, function = _READERS[format].partition(":")
    reader = getattr(importlib.import_module(f"seqduck.formats.annotation.{module}"), function)
    items: Iterator[Item] = reader(iter(lines), file)
    return items


def sniff_annotated(head_lines: Sequence[str]) -> str | None:
    """The format of a file that starts with these lines, if it is one of ours."""
    lines = [line.strip()[:_SNIFFED].replace('"', "") for line in head_lines if line.strip()]
    version, headings = None, list[str]()
    for number, line in enumerate(lines):
        if re.match(r"LOCUS(\s+\S|$)", line) and not re.fullmatch(r"LOCUS(\t\D[^\t]*)+", line):
            return "genbank"
        if re.match(r"ID   \S.*;", line):
            is_uniprot = re.search(r"(Reviewed|Unreviewed|_\w+ +[A-Z]+; +PRT); +\d+ AA", line)
            return "uniprot" if is_uniprot else "embl"
        if declared := re.match(r"##\s*gff-version\s+(\d)", line):
            version = declared[1]
        elif line.startswith((">", "@")):
            break
        elif line.startswith(("#", "track ", "browser ")):
            continue
        elif _GFF_LINE.fullmatch(line):
            return _gff_dialect(lines[number:], version)
        elif version is None and _is_bed(lines[number : number + 20], headings):
            return "narrowpeak" if _PEAK_LINE.fullmatch(line) else "bed"
        else:
            headings.append(line)
    return None if version is None else "gff3" if version == "3" else "gff2"


def _gff_dialect(lines: Sequence[str], version: str | None) -> str:
    """The attributes decide, since version lines are often missing or wrong."""
    found = filter(None, map(_GFF_LINE.fullmatch, lines))
    columns = [text for each in found if (text := (each[1] or each[2] or "").strip(" ."))]
    if any(re.match(r"[^\s=;]+ ?=", column) for column in columns):
        return "gff3"
    if any(re.search(r"\b(gene|transcript)_id\s", column) for column in columns):
        return "gtf"
    return "gff3" if version == "3" or not columns else "gff2"


def _is_bed(lines: Sequence[str], headings: Sequence[str]) -> bool:
    """Whether these lines are intervals. Under column names they are a table of the user's."""
    if len(headings) > 2 or not _BED_LINE.fullmatch(lines[0]):
        return False
    if headings and ("\t" not in lines[0] or any("\t" in line for line in headings)):
        return False
    rows = [line for line in lines if not line.startswith(("#", "track ", "browser "))]
    spans = [line.split()[1:3] for line in rows if _BED_LINE.fullmatch(line)]
    return 2 * sum((len(start), start) <= (len(end), end) for start, end in spans) >= len(rows)
