"""Reading GTF and GFF2, which differ only in what their attributes mean."""

import re
from collections.abc import Callable, Iterator
from itertools import chain

from seqduck.formats.annotation.columns import (
    BadLineError,
    GeneticCodes,
    gff_cells,
    gff_feature,
    is_comment,
    mark_partial,
    skip_title,
)
from seqduck.formats.annotation.feature import FLAG, Attributes, Feature, batches, best_name
from seqduck.formats.annotation.feature_types import standard_type
from seqduck.formats.annotation.hierarchy import is_transcript
from seqduck.formats.records import FastaFollows, Item

# A quoted value, a bare word, the end of an attribute, or a comment.
_TOKEN = re.compile(r'"((?:[^"\\]|\\.?)*+)("?)|([^\s;"#][^\s;"]*)|(;)|#.*')
_PLAIN_PAIR = re.compile(r' *([^\s;"#]+) "([^"\\]*)";')
_ESCAPE = re.compile(r'\\(["\\tnr])')
_ESCAPED = {"t": "\t", "n": "\n", "r": "\r"}


def read_gtf(lines: Iterator[str], file: str) -> Iterator[Item]:
    return _read(lines, file, _relate_gtf)


def read_gff2(lines: Iterator[str], file: str) -> Iterator[Item]:
    return _read(lines, file, _relate_gff2)


def describe_as_gtf(feature: Feature, column: str) -> None:
    feature.attributes = _attributes(column)
    _relate_gtf(feature)


def _read(lines: Iterator[str], file: str, relate: Callable[[Feature], None]) -> Iterator[Item]:
    fasta: list[FastaFollows] = []

    def features() -> Iterator[Feature]:
        started = False
        for number, line in enumerate(lines, 1):
            if line.startswith(">"):
                fasta.append(FastaFollows(chain([line], lines), number))
                return
            if is_comment(line):
                codes.read_comment(line)
                continue
            if not started and skip_title(line, number, file):
                continue
            started = True
            try:
                columns = gff_cells(line)
                feature = gff_feature(columns)
                feature.attributes = _attributes(columns[8])
            except BadLineError as error:
                raise error.at(file, number) from None
            if codes.latest:
                codes.follow(feature.seq)
            relate(feature)
            mark_partial(feature)
            yield feature

    codes = GeneticCodes()
    yield from batches(codes.watching(features()))
    yield from codes.facts()
    yield from fasta


def _attributes(column: str) -> Attributes:
    attributes: Attributes = {}
    at = 0
    while plain := _PLAIN_PAIR.match(column, at):  # nearly all are, and this way is much faster
        attributes.setdefault(plain[1], []).append(plain[2])
        at = plain.end()
    if at == len(column) or column == ".":
        return attributes
    words: list[str] = []
    for token in [*_TOKEN.finditer(column, at), None]:
        if token is None or token[4]:
            if words:
                attributes.setdefault(words[0], []).extend(words[1:] or [FLAG])
            words = []
        elif token[3]:
            words.append(token[3])
        elif token[1] is not None:
            if not token[2]:
                raise BadLineError("a quote in the attributes is not closed", "close it")
            words.append(_ESCAPE.sub(lambda found: _ESCAPED.get(found[1], found[1]), token[1]))
    return attributes


def _relate_gtf(feature: Feature) -> None:
    gene, transcript = feature.first("gene_id") or None, feature.first("transcript_id") or None
    if gene is None and transcript is None and len(feature.attributes) == 1:
        ((word, values),) = feature.attributes.items()
        if values == [FLAG]:  # AUGUSTUS gives its genes and transcripts a bare name
            feature.attributes = {"ID": [word]}
            feature.identifier = word
    elif standard_type(feature.feature_type) == "gene":
        feature.identifier = gene
    elif is_transcript(feature):
        feature.identifier, feature.parents = transcript, [gene] if gene else []
    elif parent := transcript or gene:
        feature.parents = [parent]
    feature.feature_name = best_name(feature.attributes)


def _relate_gff2(feature: Feature) -> None:
    """The first attribute names the group that a line is in; a line of that type is the group."""
    group, values = next(iter(feature.attributes.items()), ("", [""]))
    name = group if values == [FLAG] else values[0]
    feature.feature_name = best_name(feature.attributes) or name or None
    if "Target" in feature.attributes:  # a name and a range: one value, as in GFF3
        feature.attributes["Target"] = [" ".join(feature.attributes["Target"])]
    if name and group.lower() == feature.feature_type.lower():
        feature.identifier = name
    elif name and group not in ("Note", "note", "Target"):
        feature.parents = [name]
