"""The places in annotation that sites are aligned at."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

import pyarrow as pa

from seqduck.core.errors import InputError
from seqduck.formats.annotation.feature import Block, Feature
from seqduck.formats.annotation.locations import has_remote_parts
from seqduck.formats.annotation.translation import is_pseudo
from seqduck.inputs.selection import Selection
from seqduck.store import annotation
from seqduck.store.sources import Source
from seqduck.store.transcripts import are_transcripts

Kind = Literal["start", "stop", "donor", "acceptor", "cleavage"]

# Bases or residues before and after the boundary: the usual extent of each signal.
WINDOWS = {
    "start": (6, 6),
    "stop": (6, 6),
    "donor": (3, 6),
    "acceptor": (20, 3),
    "cleavage": (15, 2),
}
# As UniProt, GenBank and the Sequence Ontology name them.
_SIGNAL_TYPES = ("SIGNAL", "sig_peptide", "signal_peptide", "signal_peptide_region_of_CDS")
_SHORTEST_INTRON = 20  # a shorter gap in a CDS stands for a frameshift


class Anchor(NamedTuple):
    """A boundary between two positions."""

    collection: str
    seq: str
    minus: bool
    after: int  # the position before it on the + strand


def edge(collection: str, seq: str, block: Block, *, first: bool) -> Anchor:
    """The boundary before a block's first position as it is read, or after its last."""
    minus = block.strand == "-"
    return Anchor(collection, seq, minus, block.start_pos - 1 if first != minus else block.end_pos)


def selection_of(source: Source, kind: Kind) -> Selection:
    """A query's own rows; otherwise the CDSs or signal peptides of the source."""
    types = [] if source.is_query else ["CDS"]
    if kind in ("start", "stop") and source.rows is not None and are_transcripts(source.rows):
        types = ["CDS"]  # the codons, and not the transcripts' own ends
    if kind == "cleavage" and not source.is_query:
        source = (plain := Selection(source, (), False, None)).home
        names = list(source.collection_digests)
        known = annotation.feature_types(source.store, names)
        plain.types = [each for each in _SIGNAL_TYPES if each in known]
        if not plain.types:
            raise InputError(
                f"{source.label} has no feature of the type {' or '.join(_SIGNAL_TYPES[:3])}",
                "give the signal peptides as sql:SELECT * FROM features WHERE ...",
            )
        return plain
    return Selection(source, types, False, None)


def anchors_of(selection: Selection, rows: pa.Table, kind: Kind) -> tuple[list[Anchor], int]:
    """The anchors, and how many features were left out as pseudo or partial."""
    anchors: list[Anchor] = []
    doubtful = 0
    for collection, _, feature in selection.chosen(rows):
        if is_pseudo(feature) or has_remote_parts(feature) or _is_cut(feature, kind):
            doubtful += 1
        else:
            anchors += _of_feature(collection, feature, kind)
    return anchors, doubtful


def _is_cut(feature: Feature, kind: Kind) -> bool:
    ends = (feature.partial_start, feature.partial_end)
    first, last = ends[::-1] if feature.strand == "-" else ends
    if kind == "start":
        return bool(first or feature.phase)
    return kind in ("stop", "cleavage") and bool(last)


def _of_feature(collection: str, feature: Feature, kind: Kind) -> Iterator[Anchor]:
    parts, seq = feature.parts, feature.seq
    if kind not in ("donor", "acceptor"):
        yield edge(collection, seq, parts[0 if kind == "start" else -1], first=kind == "start")
        return
    for one, two in pairwise(parts):
        donor = edge(collection, seq, one, first=False)
        acceptor = edge(collection, seq, two, first=True)
        if one.strand == two.strand and abs(acceptor.after - donor.after) >= _SHORTEST_INTRON:
            yield donor if kind == "donor" else acceptor
