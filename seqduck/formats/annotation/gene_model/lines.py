"""Features as the gene model needs them: light tuples, and attributes as columns."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.formats.annotation.feature_types import (
    SELENOCYSTEINE,
    UTRS,
    is_gene_type,
    is_transcript_type,
    standard_type,
)

# A line's role. Those up to OTHER can be parents, and those after it are parts of a transcript.
GENE, TRANSCRIPT, BED, PROTEIN, OTHER, EXON, CDS, UTR, STOP, IMPLIED, SEC = range(11)
_ROLES = {
    **dict.fromkeys(("exon", "pseudogenic_exon", "noncoding_exon"), EXON),
    **dict.fromkeys(UTRS, UTR),
    **dict.fromkeys(("intron", "start_codon"), IMPLIED),  # they say nothing that the rest does not
    **dict.fromkeys(("polypeptide", "protein"), PROTEIN),
    "CDS": CDS,
    "stop_codon": STOP,
    SELENOCYSTEINE: SEC,
}
SEPARATOR = "\x1f"

Part = tuple[int, int, Any]  # start, end and strand: a Block, but quicker to make


class Line(NamedTuple):
    row: int
    start: int
    end: int
    strand: str | None
    role: int
    parts: list[Part]  # in reading order
    identifier: str | None
    parent: str | None  # several are joined by SEPARATOR
    source: str | None
    phase: int | None
    gene_id: str | None
    tag: str | None  # its locus tag
    protein: str | None  # what tells its protein from others of the same parent
    is_entry: bool  # from a flat file, where a CDS is never in several rows


def role_of(feature_type: str) -> int:
    if is_gene_type(feature_type):
        return GENE
    if is_transcript_type(feature_type):
        return TRANSCRIPT
    return _ROLES.get(standard_type(feature_type), OTHER)


def values_of(column: pa.Array) -> list[Any]:
    if column.null_count == len(column):
        return [None] * len(column)
    if column.null_count and not pa.types.is_string(column.type):
        return list(column.to_pylist())
    return list(column.to_numpy(zero_copy_only=False).tolist())


class Columns:
    """The columns of some features, and their attributes as if those were columns too."""

    def __init__(self, features: pa.Table) -> None:
        self._features = features
        attributes = self["attributes"]
        offsets = attributes.offsets.to_numpy()
        held = slice(offsets[0], offsets[-1])
        keys = attributes.keys[held].dictionary_encode()
        self._numbers = {key: number for number, key in enumerate(keys.dictionary.to_pylist())}
        self._keys, self._values = keys.indices.to_numpy(), attributes.items[held]
        self._owners = np.repeat(np.arange(len(features), dtype=np.int32), np.diff(offsets))
        self._found: dict[str, pa.Array] = {}

    def __len__(self) -> int:
        return len(self._features)

    def __getitem__(self, name: str) -> pa.Array:
        column = self._features[name]
        return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()

    def _places(self, key: str) -> np.ndarray:
        if key not in self._numbers:
            return np.empty(0, int)
        return np.flatnonzero(self._keys == self._numbers[key])

    def has(self, *keys: str) -> np.ndarray:
        found = np.zeros(len(self), bool)
        for key in keys:
            found[self._owners[self._places(key)]] = True
        return found

    def attribute(self, key: str) -> pa.Array:
        """Each row's values, joined by commas; NULL where it has none."""
        if key not in self._numbers:
            return pa.nulls(len(self), pa.string())
        if key not in self._found:
            places, own = self._places(key), np.full(len(self), -1)
            own[self._owners[places]] = np.arange(len(places))
            texts = pc.binary_join(self._values.take(places), ",")
            texts = pc.if_else(pc.equal(texts, ""), None, texts)
            self._found[key] = texts.take(pa.array(own, mask=own < 0))
        return self._found[key]

    def first(self, *keys: str) -> pa.Array:
        """The first of these attributes that each row has."""
        return pc.coalesce(*map(self.attribute, keys))

    def mentions(self, key: str, text: str) -> np.ndarray:
        return np.asarray(pc.match_substring(self.attribute(key), text).fill_null(False))


def roles_of(columns: Columns) -> np.ndarray:
    types = columns["feature_type"].fill_null("").dictionary_encode()
    names = types.dictionary.to_pylist()
    roles = np.array(list(map(role_of, names)), int)[types.indices.to_numpy()]
    if "region" in names:
        # BED12 cannot be told from BED6 in a line of one thick block, so the others speak for it.
        is_bed = np.asarray(pc.equal(types, "region")) & ~columns.has("ID", "Parent", "gene_id")
        is_bed &= np.asarray(pc.and_(columns["source"].is_null(), columns["strand"].is_valid()))
        is_wide = columns.has("thickStart", "thickEnd") | np.asarray(columns["blocks"].is_valid())
        if (is_bed & is_wide).any():
            roles[is_bed] = BED
    return roles


def lines_of(columns: Columns, roles: np.ndarray) -> dict[str, list[Line]]:
    """Each sequence's lines that may bear on a gene, in file order."""
    seqs = columns["seq"].dictionary_encode()
    homes = seqs.indices.to_numpy()
    rows = np.flatnonzero((roles != OTHER) | np.asarray(columns["identifier"].is_valid()))
    rows = rows[np.argsort(homes[rows], kind="stable")]

    def values(column: pa.Array) -> list[Any]:
        return values_of(column.take(rows))

    place = [values(columns[name]) for name in ("start_pos", "end_pos", "strand")]
    parts = [[part] for part in zip(*place, strict=True)]
    blocks = columns["blocks"].take(rows)
    pieces = list(zip(*map(values_of, blocks.flatten().flatten()), strict=True))
    counts = pc.list_value_length(blocks).fill_null(0).to_numpy()
    split = np.flatnonzero(counts)
    bounds = pairwise([0, *np.cumsum(counts[split]).tolist()])
    for number, (first, end) in zip(split.tolist(), bounds, strict=True):
        parts[number] = list(dict.fromkeys(pieces[first:end]))  # a file may repeat a line
    parents = pc.binary_join(columns["parents"], SEPARATOR)
    # Some GFF3 has GTF's attributes in place of Parent.
    named = pc.if_else(roles > OTHER, columns.first("transcript_id", "gene_id"), None)
    parents = pc.coalesce(pc.if_else(pc.equal(parents, ""), None, parents), named)
    is_entry = ~columns.has("ID") | columns.has("translation", "codon_start")
    is_entry &= np.asarray(columns["identifier"].is_valid())
    fields = zip(
        rows.tolist(),
        *place,
        roles[rows].tolist(),
        parts,
        *map(values, (columns["identifier"], parents, columns["source"], columns["phase"])),
        *(values(columns.attribute(key)) for key in ("gene_id", "locus_tag")),
        values(columns.first("protein_id", "Derives_from")),
        is_entry[rows].tolist(),
        strict=True,
    )
    lines = [tuple.__new__(Line, each) for each in fields]
    names = seqs.dictionary.to_pylist()
    bounds = pairwise(np.searchsorted(homes[rows], np.arange(len(names) + 1)).tolist())
    return {name: lines[first:end] for name, (first, end) in zip(names, bounds, strict=True)}
