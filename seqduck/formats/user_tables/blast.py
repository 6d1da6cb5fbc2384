"""BLAST's tabular output (-outfmt 6, 7 and 10), which DIAMOND, MMseqs2 and others write too."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.errors import InputError
from seqduck.core.report import counted, note
from seqduck.core.tables import INTEGER, LOCATION_NAMES, REAL, TEXT
from seqduck.formats import limits
from seqduck.formats.input.detection import blast_delimiter
from seqduck.formats.loading.contents import with_column
from seqduck.formats.user_tables.delimited import column_names
from seqduck.formats.user_tables.numbers import typed

# The twelve standard columns under their names in `hits`, with -outfmt 7's words for each.
_STANDARD = {
    "query": (TEXT, r"query (id|acc\.(ver)?)"),
    "seq": (TEXT, r"subject (id|acc\.(ver)?)"),
    "identity": (REAL, "% identity"),
    "alignment_length": (INTEGER, "alignment length"),
    "mismatches": (INTEGER, "mismatches"),
    "gap_opens": (INTEGER, "gap open(ing)?s"),
    "query_start": (INTEGER, r"q\. start"),
    "query_end": (INTEGER, r"q\. end"),
    "start_pos": (INTEGER, r"s\. start"),
    "end_pos": (INTEGER, r"s\. end"),
    "evalue": (REAL, "e-?value"),
    "bit_score": (REAL, "bit score"),
}
# The words of -outfmt itself.
_SPECIFIERS = {
    **dict.fromkeys(("qseqid", "qacc", "qaccver"), "query"),
    **dict.fromkeys(("sseqid", "sacc", "saccver"), "seq"),
    "pident": "identity", "length": "alignment_length", "mismatch": "mismatches",
    "gapopen": "gap_opens", "qstart": "query_start", "qend": "query_end", "sstart": "start_pos",
    "send": "end_pos", "evalue": "evalue", "bitscore": "bit_score",
}  # fmt: skip
_PATTERNS = {INTEGER: r"^\d{1,15}$", REAL: r"^\d+([.,]\d*)?([eE][-+]?\d+)?$", TEXT: "."}


def read_blast(text: bytes, file: str) -> pa.Table:
    """The rows with rising positions. `strand` and `query_strand` say which were turned round."""
    head = text[: limits.HEAD_BYTES].decode(errors="ignore").split("\n")[: limits.TITLE_LINES]
    delimiter = next(filter(None, map(blast_delimiter, head)), "\t")
    if re.search(rb'(?m)^"', text):  # a spreadsheet has been at it
        text = text.replace(b'"', b"")
    lines = pc.split_pattern(pa.array([text], pa.large_string()), "\n").values
    is_row = pc.match_substring_regex(lines, r"^[^#].*[^\s,;]").to_numpy(zero_copy_only=False)
    declared = {each.decode() for each in re.findall(rb"(?m)^# Fields: *(.*\S)", text)}
    declared = declared or {each.strip("# ") for each in head[:5] if _is_header(each)}
    for number in np.flatnonzero(is_row)[:5]:  # a title, or the header that some tools add
        if re.search(delimiter + r" *\d", lines[number].as_py()):
            break
        is_row[number] = False
        note(f"{file}, line {number + 1}: skipped, as a title or header")
    numbers = np.flatnonzero(is_row) + 1
    cells = pc.split_pattern(pc.utf8_rtrim_whitespace(lines.filter(is_row)), delimiter)
    widths = pc.list_value_length(cells).to_numpy()
    names = _field_names(declared, int(widths[0]) if len(widths) else 0, file)
    for row in np.flatnonzero(widths != len(names))[:1]:
        raise InputError(
            f"the row has {counted(widths[row], 'field')}, not {len(names)}",
            "check that the file is whole, and from one kind of search",
            file=file,
            line=int(numbers[row]),
        )
    columns = {}
    for place, name in enumerate(names):
        values = pc.utf8_trim_whitespace(pc.list_element(cells, place)).cast(TEXT)
        if name not in _STANDARD:
            one = {name: pa.chunked_array([values])}
            columns[name] = typed(one, "point", "\t", file, lambda row: int(numbers[row]))[name]
            continue
        kind = _STANDARD[name][0]
        fits = pc.match_substring_regex(values, _PATTERNS[kind])
        if name in ("start_pos", "end_pos"):
            fits = pc.and_(fits, pc.match_substring_regex(values, "[1-9]"))
        if (row := pc.index(fits, False).as_py()) >= 0:
            raise InputError(
                f"field {place + 1} ({name}) cannot be {values[row].as_py()!r}",
                "use -outfmt 7 for other columns than the standard twelve",
                file=file,
                line=int(numbers[row]),
            )
        columns[name] = (pc.replace_substring(values, ",", ".") if kind == REAL else values).cast(
            kind
        )
    rows = _converted(pa.table(columns))
    if not declared:
        _check_arithmetic(rows, numbers, file)
    return rows


def _is_header(line: str) -> bool:
    return {"sstart", "send"} <= set(re.findall(r"\w+", line.lower()))


def _check_arithmetic(rows: pa.Table, lines: np.ndarray, file: str) -> None:
    """Twelve other columns look like the standard ones, but do not add up to alignments.

    Some programs estimate their counts or allow frameshifts, so a few rows may be off.
    """
    value = {name: rows[name].to_numpy() for name in list(_STANDARD)[2:]}
    length, mismatches, gap_opens = (
        value["alignment_length"],
        value["mismatches"],
        value["gap_opens"],
    )
    spans = [
        value["query_end"] - value["query_start"] + 1,
        value["end_pos"] - value["start_pos"] + 1,
    ]
    slack = 2 + 0.05 * length
    # A translated side has three bases to a column.
    query, subject = (np.where(span > length + slack, span / 3, span) for span in spans)
    gaps, unlike = np.maximum(2 * length - query - subject, 0), length * (1 - value["identity"])
    fits = [(side <= length + slack) & (2 * side >= length - slack) for side in (query, subject)]
    fits[1] |= (gap_opens > 0) & (spans[1] > length)  # introns
    faults = {
        "an identity of {percent:g}%": value["identity"] > 1,
        "mismatch={mismatches} and gapopen={gap_opens}": mismatches + gap_opens >= length,
        "{query_start}-{query_end} of the query and {start_pos}-{end_pos} of the subject": ~(
            fits[0] & fits[1]
        ),
        "{percent:g}% identity with mismatch={mismatches} and gapopen={gap_opens}": (
            (np.maximum(mismatches, gap_opens) > unlike + slack)
            | ((mismatches + gaps < unlike - slack) & (gap_opens == 0))
        ),
        "an E-value of {evalue:g} with {bit_score:g} bits": (
            (value["bit_score"] < 1) & (value["evalue"] > 10)
        ),
    }
    wrong = np.logical_or.reduce(list(faults.values()))
    if 2 * wrong.sum() >= max(len(wrong), 1):
        row = int(wrong.argmax())
        own = {name: column[row] for name, column in value.items()}
        fault = next(text for text, found in faults.items() if found[row])
        raise InputError(
            f"these are not BLAST's standard columns: an alignment of length {length[row]} cannot "
            f"have {fault.format(percent=100 * own['identity'], **own)}",
            "name them in a first line such as `# Fields: qseqid sseqid pident ...`, or use "
            "-outfmt 7",
            file=file,
            line=int(lines[row]),
        )


def _field_names(declared: set[str], width: int, file: str) -> list[str]:
    if len(declared) > 1:
        raise InputError("its searches have different fields", "ingest each apart", file=file)
    if not declared:
        return [*_STANDARD, *(f"column{number}" for number in range(13, width + 1))]
    names = []
    fields = min(declared).lower()
    for field in re.findall(r"\w+", fields) if _is_header(fields) else fields.split(", "):
        if field in _SPECIFIERS:
            names.append(_SPECIFIERS[field])
            continue
        standard = (name for name, (_, words) in _STANDARD.items() if re.fullmatch(words, field))
        names.append(next(standard, re.sub(r"\W+", "_", field.replace("%", "percent")).strip("_")))
    if not {"seq", "start_pos", "end_pos"} <= set(names):
        raise InputError(
            "its fields do not place the hits", "include sseqid, sstart and send", file=file
        )
    return column_names(["collection", "strand", "query_strand", *names], file)[3:]


def _converted(rows: pa.Table) -> pa.Table:
    for start, end, strand in (
        ("start_pos", "end_pos", "strand"),
        ("query_start", "query_end", "query_strand"),
    ):
        if {start, end} <= set(rows.column_names):
            first, last = rows[start], rows[end]
            rows = rows.append_column(strand, pc.if_else(pc.greater(first, last), "-", "+"))
            rows = with_column(rows, start, pc.min_element_wise(first, last))
            rows = with_column(rows, end, pc.max_element_wise(first, last))
    # MMseqs2 writes a fraction where BLAST writes a percentage.
    if "identity" in rows.column_names and (pc.max(rows["identity"]).as_py() or 0) > 1:
        rows = with_column(rows, "identity", np.round(rows["identity"].to_numpy() / 100, 10))
    return rows


def locate(rows: pa.Table, collections: pa.ChunkedArray, is_protein: pa.ChunkedArray) -> pa.Table:
    """Rows of `read_blast` with the five located columns, given each subject's home, if known."""
    minus = pc.equal(rows["strand"], "-").to_numpy()
    # Subjects that are not stored are surely DNA only if some hit runs backwards on one.
    protein = is_protein.fill_null(not minus.any()).to_numpy()
    if {"query_strand", "alignment_length"} <= set(rows.column_names):
        # Some tools turn the query round where BLAST turns the subject. In translated subjects,
        # which span more letters than the alignment has columns, each side has its own strand.
        span = rows["end_pos"].to_numpy() - rows["start_pos"].to_numpy() + 1
        turned = pc.equal(rows["query_strand"], "-").to_numpy() & ~protein
        turned &= span <= rows["alignment_length"].to_numpy()
        minus = minus ^ turned
        rows = with_column(rows, "query_strand", pc.if_else(turned, "+", rows["query_strand"]))
    rows = with_column(rows, "strand", pa.array(np.where(minus, "-", "+"), TEXT, mask=protein))
    rows = rows.append_column("collection", collections)
    first = [name for name in ("query", *LOCATION_NAMES) if name in rows.column_names]
    return rows.select([*first, *(name for name in rows.column_names if name not in first)])
