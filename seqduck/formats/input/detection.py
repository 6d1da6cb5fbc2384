"""Telling a file's format from its content."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import PurePath
from typing import Literal

from seqduck.core.report import note
from seqduck.formats import limits
from seqduck.formats.alignments import interleaved, phylip

Format = Literal[
    "fasta", "fastq", "2bit", "genbank", "embl", "uniprot", "gff3", "gtf", "gff2", "bed",
    "narrowpeak", "bedgraph", "interval_list", "table", "parquet", "blast",
]  # fmt: skip

TABLE_FORMATS = ("table", "parquet", "blast")
_PACKED_SUFFIXES = (".gz", ".bgz", ".bz2", ".xz", ".zst")

_BINARY = {b"\x43\x27\x41\x1a": "2bit", b"\x1a\x41\x27\x43": "2bit", b"PAR1\x15": "parquet"}
# What we know and do not read, with the way to something that we do.
_FOREIGN = (
    (rb"BAM\x01|CRAM[\x01-\x04]|@(HD|SQ)\t", "SAM, BAM or CRAM", "use `samtools fasta`"),
    (rb"(?s).{257}ustar[ \0]", "a tar archive", "unpack it and give the folder"),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", "unpack it and give the folder"),
    (rb"\xd0\xcf\x11\xe0|\{\\rtf", "an Office document", "save it as plain text or CSV"),
    (rb"\0\0\0[45]\0\0\0[\0\1]\0\0", "a BLAST database's index", "give it beside its other files"),
    (rb"(?i)\s*<(!doctype html|html)", "a web page", "download the data file itself"),
    (rb"(?s).{8}DUCK\x40\0", "a DuckDB file", "give a store with --db"),
    (rb"# seqduck profiles", "saved profiles", "give the file as the QUERY of search"),
    (rb"HMMER[23][/.]", "profile HMMs", "give the file as the HMMS of families"),
    (rb"version https://git-lfs", "a Git LFS pointer", "run `git lfs pull`"),
    (rb">(P1|F1|D[LC]|R[LC]|N[13]|XX);", "PIR, whose second lines are titles", "save it as FASTA"),
    (rb">.*\n[A-Z]{20,}\n[SLTPIMO]{20,}\n>", "FASTA with lines of labels", "remove those lines"),
)
# Only for a file whose content shows nothing: the reader then points at the faulty line.
_SUFFIXES = {
    "fasta": ".fa .fasta .fna .faa .ffn .fas .fsa",
    "fastq": ".fq .fastq",
    "gff3": ".gff .gff3",
    "gtf": ".gtf",
    "bed": ".bed",
    "narrowpeak": ".narrowpeak",
    "bedgraph": ".bedgraph .bdg .bg",
    "table": ".csv .tsv",
}
_NUMBER = r"\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?"
_BLAST_LINE = re.compile(
    rf"[^\t]{{1,300}}?([\t,;])(?:(?!\1).)+"
    rf"\1 *{_NUMBER}(?:\1\d+){{7}}\1 *{_NUMBER}\1 *{_NUMBER}(?:\1.*)?"
)
_BLAST_TITLE = re.compile(
    r"# (T?BLAST[NPX]|PSIBLAST|DELTABLAST|RPST?BLASTN?|DIAMOND|BLAT) "
    r"|# Fields:.*s(\. )?start"
)


def plain_name(path: str) -> PurePath:
    """A file's name without the suffix of its compression."""
    name = PurePath(path)
    return name.with_suffix("") if name.suffix.lower() in _PACKED_SUFFIXES else name


def binary_format(head: bytes) -> str | None:
    return next((name for magic, name in _BINARY.items() if head.startswith(magic)), None)


def foreign_format(head: bytes) -> tuple[str, str] | None:
    """What the file is and what to do with it, if it is something that we do not read."""
    return next(((what, way) for magic, what, way in _FOREIGN if re.match(magic, head)), None)


def blast_delimiter(line: str) -> str | None:
    """What separates the fields, if the line has BLAST's standard twelve."""
    found = _BLAST_LINE.fullmatch(line.replace('"', "").strip()[:10_000])
    return found[1] if found else None


def text_format(lines: Sequence[str], file: str) -> str | None:
    """The format of text that starts with these lines, at least one of which is not blank."""
    filled = [line.strip() for line in lines if line.strip()]
    data = [line for line in filled if not line.startswith(("#", ";"))]
    suffix = plain_name(file).suffix.lower()
    by_suffix = next((name for name, known in _SUFFIXES.items() if suffix in known.split()), None)
    if _BLAST_TITLE.match(filled[0]) or (data and blast_delimiter(data[0])):
        return "blast"
    if interleaved.TITLE.match(filled[0]):
        return "interleaved"
    if phylip.is_phylip(filled):
        return "phylip"
    if data and data[0].startswith(">") and not filled[0].startswith("##gff"):
        return "fasta"
    if _has_fastq_record(data[: limits.TITLE_LINES]):
        return "fastq"
    from seqduck.formats.annotated import sniff_annotated

    if annotated := sniff_annotated([line[:10_000] for line in lines[:2000]]):
        if annotated == "bed" and _is_bedgraph(filled, by_suffix, file):
            return "bedgraph"
        is_table = annotated == "bed" and by_suffix != "bed" and _has_own_header(filled)
        return "table" if is_table else annotated
    if by_suffix is not None:
        return by_suffix
    title = data[: limits.TITLE_LINES + 1]
    for header, letters in zip(title, data[1:], strict=False):
        if header.startswith(">") and re.fullmatch(r"[A-Za-z\d *.-]+", letters):
            return "fasta"
    if data and data[0].startswith("@"):
        return "fastq"
    if any(map(blast_delimiter, title[:5])) and not re.search("[\t,;].+[\t,;]", data[0]):
        return "blast"
    if suffix in (".gb", ".gbk", ".gbff", ".embl"):
        return None
    from seqduck.formats.input.table_layout import looks_like_table

    return "table" if looks_like_table(lines) else None


def is_interval_list(head: bytes, file: str) -> bool:
    """Picard's intervals lie under a SAM header."""
    if first := re.search(rb"(?m)^[^@\s].*", head):
        return bool(re.fullmatch(rb"[^\t]+\t\d+\t\d+\t[-+.](\t[^\t]*)?\s*", first[0]))
    return plain_name(file).suffix == ".interval_list"


def _is_bedgraph(lines: Sequence[str], by_suffix: str | None, file: str) -> bool:
    """Without a track line or a suffix that says so, by numbers that could hardly be names."""
    tracks = [line for line in lines if line.startswith("track ")]
    if by_suffix == "bedgraph" or re.search(r'(?i)\btype="?bedgraph', "".join(tracks[:1])):
        return True
    rows = [line.split() for line in lines[:-1] or lines if not re.match("#|track |browser ", line)]
    if not all(len(row) == 4 and re.fullmatch(f"[-+]?{_NUMBER}", row[3]) for row in rows):
        return False
    # Depths are whole numbers, as IDs are, but their intervals mostly touch.
    touching = sum(one[2] == other[1] for one, other in pairwise(rows))
    are_depths = by_suffix != "bed" and 2 * touching >= len(rows) > 0
    if _has_own_header(lines) or not (are_depths or not all(row[3].isdigit() for row in rows)):
        return False
    note(f"{file}: column 4 was read as bedGraph's score; --input-format bed reads it as a name")
    return True


def _has_own_header(lines: Sequence[str]) -> bool:
    """A table of names and two counts reads like BED, but for a header that is not BED's."""
    first = next((n for n, line in enumerate(lines) if re.match(r"[^#]\S*\s+\d+\s+\d", line)), 0)
    if not first or lines[first - 1].startswith(("track", "browser")):
        return False
    header, row = lines[first - 1].lstrip("# ").split("\t"), lines[first].split("\t")
    is_beds = re.match(
        r"(?i)(chr|seq|contig|scaffold)[^\t]*\t[^\t]*(start|begin)", "\t".join(header)
    )
    return len(header) > 1 and len(row) - len(header) in (0, 1) and not is_beds


def _has_fastq_record(lines: Sequence[str]) -> bool:
    return any(
        header.startswith("@") and letters.isalpha() and plus.startswith("+")
        for header, letters, plus in zip(lines, lines[1:], lines[2:], strict=False)
    )
