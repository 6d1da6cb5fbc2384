"""Reading GFF3. Lines that share an ID can be anywhere, so it takes two passes."""

import re
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, pairwise
from typing import IO
from urllib.parse import unquote

from seqduck.formats.annotation.columns import (
    BadLineError,
    GeneticCodes,
    gff_cells,
    gff_feature,
    is_comment,
    mark_partial,
    position,
    skip_title,
)
from seqduck.formats.annotation.feature import (
    FLAG,
    OUR_SOURCE,
    Attributes,
    Block,
    Feature,
    batches,
    best_name,
    unrolled,
)
from seqduck.formats.annotation.feature_types import is_gene_type, is_transcript_type
from seqduck.formats.annotation.flatfile import code_number
from seqduck.formats.annotation.gtf import describe_as_gtf
from seqduck.formats.annotation.locations import locate
from seqduck.formats.records import FastaFollows, Item, SequenceFacts

# Our own additions to the format, which let a file say all that the features table can.
RENAMED_DIRECTIVE = "#!original-attribute-name"  # GFF3 reserves names that start with a capital
ABSENT_PARENT = "absent_parent"  # one that is not in the file, or that GFF3 would refuse
ORIGINAL_TYPE = "original_type"  # a type that the Sequence Ontology lacks, or refuses there
LOCATION = "insdc_location"
EMPTY_VALUE = '""'

_SPOOL_IN_MEMORY = 32 << 20
_ID = re.compile(r"(?:^|;) *ID *=([^;]*)")
_CIRCULAR = re.compile(r"(?:^|;) *is_circular=true", re.IGNORECASE)
_REGION = re.compile(r"##sequence-region\s+(\S+)\s+1\s+([0-9]{1,15})\s*")
# Lines with one ID but different values for these are different things, badly named.
_DISTINGUISHING = ("Parent", "locus_tag", "protein_id")
# AUGUSTUS prints its hints with GFF3's attributes and its genes with GTF's, in one file.
_GTF_KEYS = ('transcript_id "', 'gene_id "')

_Key = tuple[str, str, str]  # sequence, type and ID


@dataclass
class _Survey:
    """What the first pass learns."""

    later_lines: dict[_Key, list[tuple[int, list[str]]]] = field(default_factory=dict)
    lengths: dict[str, int] = field(default_factory=dict)
    circular: dict[str, None] = field(default_factory=dict)
    renamed: dict[str, str] = field(default_factory=dict)
    facts: list[SequenceFacts] = field(default_factory=list)
    codes: GeneticCodes = field(default_factory=GeneticCodes)
    fasta: FastaFollows | None = None

    def circle(self, seq: str) -> int | None:
        return self.lengths.get(seq) if seq in self.circular else None


def read_gff3(lines: Iterator[str], file: str) -> Iterator[Item]:
    with tempfile.SpooledTemporaryFile(
        _SPOOL_IN_MEMORY, "w+", encoding="utf-8", errors="surrogatepass", newline="\n"
    ) as spool:
        survey = _first_pass(lines, file, spool)
        spool.seek(0)
        codes = survey.codes
        yield from batches(codes.watching(_second_pass(spool, survey, file)))
    yield from (SequenceFacts(name, circular=True) for name in survey.circular)
    stated = {each.name for each in survey.facts if each.genetic_code is not None}
    yield from (each for each in codes.facts() if each.name not in stated)
    yield from survey.facts
    if survey.fasta is not None:
        yield survey.fasta


def _first_pass(lines: Iterator[str], file: str, spool: IO[str]) -> _Survey:
    """Spool each ID's first line and every line without one; hold the others."""
    survey, started = _Survey(), False
    seen: set[_Key] = set()
    for number, line in enumerate(lines, 1):
        if line.startswith(">"):
            survey.fasta = FastaFollows(chain([line], lines), number)
            break
        if is_comment(line):
            if line.strip().upper() == "##FASTA":
                survey.fasta = FastaFollows(lines, number + 1)
                break
            if region := _REGION.fullmatch(line):
                survey.lengths[_decoded(region[1])] = int(region[2])
            elif line.startswith(RENAMED_DIRECTIVE) and len(words := line.split()) == 3:
                survey.renamed[_decoded(words[1])] = _decoded(words[2])
            survey.codes.read_comment(line)
            continue
        if not started and skip_title(line, number, file):
            continue
        started = True
        try:
            columns = gff_cells(line)
            if _CIRCULAR.search(columns[8]):
                seq = _decoded(columns[0])
                survey.circular[seq] = None
                if columns[3] == "1":
                    survey.lengths.setdefault(seq, position(columns[4], "end", 1))
        except BadLineError as error:
            raise error.at(file, number) from None
        if survey.codes.latest:
            survey.codes.follow(_decoded(columns[0]))
        key = _key(columns)
        if key in seen:  # the lines of one CDS repeat long attributes
            survey.later_lines.setdefault(key, []).append((number, list(map(sys.intern, columns))))
            continue
        if key is not None:
            seen.add(key)
        spool.write("\t".join([str(number), *columns]).replace("\n", " ") + "\n")
    return survey


def _key(columns: list[str]) -> _Key | None:
    found = _ID.search(columns[8])
    if found is None or not found[1].strip():
        return None
    return sys.intern(columns[0]), sys.intern(columns[2]), found[1].strip()


def _second_pass(spool: IO[str], survey: _Survey, file: str) -> Iterator[Feature]:
    for line in spool:
        number, *columns = line[:-1].split("\t", 9)
        first = _feature(columns, int(number), survey, file)
        if first.source == OUR_SOURCE and first.first("landmark") == FLAG:
            code = code_number(first.first("transl_table"))
            survey.facts.append(SequenceFacts(first.seq, genetic_code=code))
            continue
        key = _key(columns) if survey.later_lines else None
        later = survey.later_lines.pop(key, []) if key is not None else []
        groups = {_distinction(first) if later else (): [first]}
        for later_number, later_columns in later:
            feature = _feature(later_columns, later_number, survey, file)
            groups.setdefault(_distinction(feature), []).append(feature)
        for group in groups.values():
            feature = group[0] if len(group) == 1 else _merged(group, survey.circle(first.seq))
            _restore_location(feature, survey.circle(feature.seq))
            yield feature


def _distinction(feature: Feature) -> tuple[tuple[str, ...], ...]:
    values = [tuple(feature.attributes.get(key, ())) for key in _DISTINGUISHING]
    kind = feature.feature_type
    if is_gene_type(kind) or is_transcript_type(kind):  # two programs' files, run together
        values.append((feature.source or "",))
    return tuple(values)


def _decoded(text: str) -> str:
    if "%" not in text:
        return text
    try:
        return unquote(text, errors="strict")
    except UnicodeError:  # a bare percent sign, as in "95%accurate"
        return text


def _feature(columns: list[str], number: int, survey: _Survey, file: str) -> Feature:
    try:
        feature = gff_feature([*map(_decoded, columns[:3]), *columns[3:]])
        if columns[8].startswith(_GTF_KEYS):
            describe_as_gtf(feature, columns[8])
            return feature
    except BadLineError as error:
        raise error.at(file, number) from None
    attributes = feature.attributes = _attributes(columns[8], survey.renamed)
    if ABSENT_PARENT in attributes:
        attributes.setdefault("Parent", []).extend(attributes.pop(ABSENT_PARENT))
    if feature.first(ORIGINAL_TYPE):
        feature.feature_type = attributes.pop(ORIGINAL_TYPE)[0]
    feature.identifier = ",".join(attributes.get("ID", ())) or None
    feature.parents = attributes.get("Parent", [])
    feature.feature_name = best_name(attributes)
    mark_partial(feature)
    return feature


def _attributes(column: str, renamed: dict[str, str]) -> Attributes:
    attributes: Attributes = {}
    for pair in column.split(";") if column != "." else ():
        key, equals, text = pair.partition("=")
        key, text = key.strip(), text.strip()
        if not key and not text:
            continue
        values = text.split(",") if equals else [FLAG]
        if "%" in pair or EMPTY_VALUE in text:
            key = _decoded(key)
            values = ["" if value == EMPTY_VALUE else _decoded(value) for value in values]
        key = renamed.get(key, key)
        if key in attributes:
            attributes[key] += values
        else:
            attributes[key] = values
    return attributes


def _restore_location(feature: Feature, circle: int | None) -> None:
    """Take back GenBank's notation, unless the line has been moved since it was written."""
    text = feature.first(LOCATION)
    if text is not None:
        trial = Feature(feature.seq, 0, 0, attributes=feature.attributes)
        try:
            locate(trial, text, circle, stranded=feature.parts[0].strand is not None)
        except ValueError:
            return
        if sorted(part[:2] for part in trial.parts) == sorted(part[:2] for part in feature.parts):
            feature.place(trial.parts)
            feature.location = text
            del feature.attributes[LOCATION]


def _block(line: Feature) -> Block:
    return Block(line.start_pos, line.end_pos, line.strand)


def reading_order(lines: list[Feature], circle: int | None) -> list[Feature]:
    """NCBI numbers the parts where position does not give their order, or else lists them so."""
    numbers = [(line.first("part") or "").partition("/")[0] for line in lines]
    if all(re.fullmatch(r"[0-9]{1,9}", text) for text in numbers):
        return [line for _, line in sorted(zip(numbers, lines, strict=True), key=_by_number)]
    if len({line.strand for line in lines}) > 1 or _is_trans_spliced(lines[0]):
        return lines
    rising = sorted(lines, key=lambda line: (line.start_pos, line.end_pos))
    if circle is not None and rising[-1].end_pos <= circle:
        # It runs over the origin if it is cut there, or else would leap over half of the circle.
        gap, after = max(
            (b.start_pos - a.end_pos, n) for n, (a, b) in enumerate(pairwise(rising), 1)
        )
        if 2 * gap > circle or (rising[0].start_pos, rising[-1].end_pos) == (1, circle):
            rising = rising[after:] + rising[:after]
    return rising[::-1] if lines[0].strand == "-" else rising


def _by_number(pair: tuple[str, Feature]) -> int:
    return int(pair[0])


def _is_trans_spliced(feature: Feature) -> bool:
    exceptions = feature.attributes.get("exception", ())
    return "trans_splicing" in feature.attributes or "trans-splicing" in exceptions


def _merged(lines: list[Feature], circle: int | None) -> Feature:
    """Lines that share an ID as one feature with blocks."""
    lines = reading_order(lines, circle)
    first = lines[0]
    if [line.attributes.get("part") for line in lines] == part_numbers(len(lines)):
        for line in lines:  # the order of the blocks says the same
            del line.attributes["part"]
    parts = [_block(line) for line in lines]
    if circle is not None and not _is_trans_spliced(first):
        parts = unrolled(parts, circle)
    feature = Feature(first.seq, 0, 0, None, first.feature_type)
    feature.place(parts)
    for line in lines:
        for key, values in line.attributes.items():
            held = feature.attributes.setdefault(key, list(values))
            if held != values:
                held += [value for value in values if value not in held]
    feature.identifier, feature.parents = first.identifier, first.parents
    feature.feature_name, feature.source, feature.phase = (
        first.feature_name,
        first.source,
        first.phase,
    )
    feature.score = first.score if all(line.score == first.score for line in lines) else None
    feature.partial_start = any(line.partial_start for line in lines)
    feature.partial_end = any(line.partial_end for line in lines)
    alike = all(
        (line.source, line.score, line.phase, line.attributes)
        == (feature.source, feature.score, phase, feature.attributes)
        for line, phase in zip(lines, feature.phases(), strict=False)
    )
    if not alike and len(parts) == len(lines):
        feature.block_details = [
            {name: getattr(line, name) for name in ("source", "score", "phase", "attributes")}
            for line in lines
        ]
    return feature


def part_numbers(count: int) -> list[list[str]]:
    return [[str(number)] for number in range(1, count + 1)]
