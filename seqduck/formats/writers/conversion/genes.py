"""Features sorted into the genes and transcripts that the gene model finds among them."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.features import ANNOTATED_TRANSCRIPTS
from seqduck.core.tables import LOCATION_NAMES
from seqduck.formats.annotation.feature import (
    BATCH_ROWS,
    FLAG,
    Attributes,
    Block,
    Feature,
    from_rows,
    in_schema,
)
from seqduck.formats.annotation.feature_types import standard_type
from seqduck.formats.annotation.gene_model.lines import EXON, SEPARATOR, role_of
from seqduck.formats.annotation.gene_model.origin import joined_at_origin
from seqduck.formats.annotation.gene_model.parts import Row, exons_of
from seqduck.formats.annotation.gene_model.table import gene_model
from seqduck.formats.annotation.locations import has_remote_parts, phase_past_remote_parts
from seqduck.formats.annotation.translation import DEFAULT_CODE
from seqduck.formats.writers.located import Landmarks
from seqduck.formats.writers.names import Sharing, named_apart

# The bases of rows that have `collection`, `seq` and `blocks`; nothing for a protein's.
Reader = Callable[[pa.Table], list[bytes]]

_EXCEPTION = re.compile(r"\(pos:.+?,aa:\w+\)")
_BIOTYPES = ("transcript_biotype", "transcript_type", "gene_biotype", "gene_type")


def is_from_gff3(feature: Feature) -> bool:
    return "ID" in feature.attributes or "Parent" in feature.attributes


def is_from_gtf(feature: Feature) -> bool:
    return "gene_id" in feature.attributes and not is_from_gff3(feature)


class Line(NamedTuple):
    """A feature, and its place among those given."""

    number: int
    feature: Feature


@dataclass(slots=True)
class Coding:
    row: Row  # of the gene model
    whole: Feature  # in reading order, with its stop codon and its 5' line's attributes
    lines: list[Line]
    added: Attributes  # what the gene model knows of it, and its 5' line does not say
    circle: int | None
    bases: bytes | None = None


@dataclass(slots=True)
class Transcript:
    row: Row
    own: Line | None
    exons: list[Block]
    circle: int | None
    exon_lines: list[Line]
    other_lines: list[Line]  # UTRs, introns and codons
    coding: list[Coding] = field(default_factory=list)  # an operon's has several

    @property
    def lines(self) -> list[Line]:
        coding = [line for each in self.coding for line in each.lines]
        return [*([self.own] if self.own else []), *coding, *self.exon_lines, *self.other_lines]

    @property
    def each_coding(self) -> Sequence[Coding | None]:
        """For formats that give a transcript at most one CDS, and so repeat an operon's."""
        return self.coding if self.coding else (None,)

    @property
    def is_in_order(self) -> bool:
        """Whether its exons follow each other along one strand."""
        rising = self.exons[:: -1 if self.row["strand"] == "-" else 1]
        return len({exon.strand for exon in rising}) == 1 and rising == sorted(rising)

    @property
    def type(self) -> str:
        """GTF calls every RNA a transcript, and gives its kind as an attribute."""
        kind: str = self.row["transcript_type"]
        if kind != "transcript":
            return kind
        if self.coding:
            return "mRNA"
        stated = (self.lines[0].feature.first(key) or "" for key in _BIOTYPES)
        return next((x for x in stated if x.endswith("RNA") and x not in ("mRNA", "RNA")), kind)

    def feature(self) -> Feature:
        """Its own line, or one that is inferred, with the exons as its blocks."""
        if self.own is not None:
            made = replace(self.own.feature, attributes=dict(self.own.feature.attributes))
            for key in ("thickStart", "thickEnd"):
                made.attributes.pop(key, None)
        else:
            made = _parent_of(self.lines[0].feature, ("gene_", "transcript_"))
            made.partial_start, made.partial_end = (
                self.row[f"partial_{end}"] and self.row[f"cds_{end}"] == self.row[f"{end}_pos"]
                for end in ("start", "end")
            )
        made.feature_type, made.block_details = self.type, None
        made.place(self.exons)
        return made

    def part(self, kind: str, block: Block, lines: list[Line]) -> tuple[Feature, list[Line]]:
        """A feature on the block, like the first of the lines that lie within it; and those."""
        turns = (0, self.circle, -self.circle) if self.circle else (0,)
        inside = [
            line
            for line in lines
            for start, end, _ in line.feature.parts
            for turn in turns
            if block.start_pos <= start + turn and end + turn <= block.end_pos
        ]
        if not inside:
            first = self.lines[0].feature
            return Feature(first.seq, *block, kind, source=first.source), inside
        made = replace(inside[0].feature, feature_type=kind, location=None, block_details=None)
        made.place([block])
        return made, inside


@dataclass(slots=True)
class Gene:
    collection: str
    own: Line | None
    transcripts: list[Transcript]

    @property
    def row(self) -> Row:
        return self.transcripts[0].row

    @property
    def first_number(self) -> int:
        numbers = [line.number for each in self.transcripts for line in each.lines]
        return min(numbers + ([self.own.number] if self.own else []))

    def feature(self) -> Feature:
        """Its own line, or one that is inferred."""
        if self.own is not None:
            return replace(self.own.feature, attributes=dict(self.own.feature.attributes))
        made = _parent_of(self.transcripts[0].lines[0].feature, ("gene_",))
        circle = self.transcripts[0].circle or 0
        spans = [(each.row["start_pos"], each.row["end_pos"]) for each in self.transcripts]
        if circle and max(spans)[0] - min(spans)[0] > circle // 2:  # some begin past the origin
            spans = [(a, b) if a > circle // 2 else (a + circle, b + circle) for a, b in spans]
        made.place([Block(min(spans)[0], max(end for _, end in spans), self.row["strand"])])
        made.feature_type = "gene"
        return made


def _parent_of(child: Feature, prefixes: tuple[str, ...]) -> Feature:
    attributes = {
        key: values
        for key, values in child.attributes.items()
        if key.startswith(prefixes) or key in ("gene", "locus_tag", "pseudo", "pseudogene")
    }
    return Feature(child.seq, 0, 0, attributes=attributes, source=child.source)


class Stretch(NamedTuple):
    """Features that follow each other, and hold whole genes."""

    lines: list[Line]
    collections: dict[int, str]  # by a line's number
    genes: list[Gene]


@dataclass
class Annotation:
    """Rows with `collection` and some of the other columns of `features`."""

    rows: pa.Table
    landmarks: Landmarks
    read: Reader | None = None
    # If only some types were asked for. Others are there to complete them, and none is inferred.
    types: Sequence[str] = ()
    is_subset: bool = False  # then a shared exon is no sign of the transcripts that are left out

    def __post_init__(self) -> None:
        circles = {
            f"{collection}{SEPARATOR}{seq}": home.length
            for (collection, seq), home in self.landmarks.items()
            if home.circular
        }
        if circles:
            names = (self.rows[name].cast(pa.string()) for name in LOCATION_NAMES[:2])
            places = pc.binary_join_element_wise(*names, SEPARATOR)
            lengths = pa.array(circles.values()).take(pc.index_in(places, pa.array(list(circles))))
            self.rows = joined_at_origin(self.rows, lengths)

    def wants(self, feature_type: str) -> bool:
        wanted = (standard_type(each).lower() for each in self.types)
        return not self.types or standard_type(feature_type).lower() in wanted

    @cached_property
    def features(self) -> pa.Table:
        return in_schema(self.rows)

    @cached_property
    def sets(self) -> pa.Array:
        """For each row, a number for its collection and set: IDs hold only within one."""
        names = [name for name in ("collection", "annotation") if name in self.rows.column_names]
        columns = (self.rows[name].cast(pa.string()).fill_null("") for name in names)
        keys = pc.binary_join_element_wise(*columns, SEPARATOR)
        return keys.combine_chunks().dictionary_encode().indices

    def named_apart(self, sharing: Sharing) -> "Annotation":
        """With COLLECTION:SEQ for each sequence's name, if the collections share names."""
        rows, landmarks = named_apart(self.rows, self.landmarks, sharing)

        def read(given: pa.Table) -> list[bytes]:
            assert self.read is not None
            seqs = pc.utf8_slice_codeunits(given["seq"], len(given["collection"][0].as_py()) + 1)
            return self.read(given.set_column(given.column_names.index("seq"), "seq", seqs))

        own = self.read if self.read is None or rows["seq"] == self.rows["seq"] else read
        return replace(self, rows=rows, landmarks=landmarks, read=own)

    def circle(self, collection: str, seq: str) -> int | None:
        home = self.landmarks.get((collection, seq))
        return home.length if home and home.circular else None

    def _model(self) -> pa.Table:
        """The gene model's rows, in which features go by their place here, with a `gene` number."""
        sets, models = self.sets.to_numpy(), [ANNOTATED_TRANSCRIPTS.rows()]
        homes: dict[str, dict[str, tuple[int, bool, int | None]]] = {}
        for (collection, seq), home in self.landmarks.items():
            homes.setdefault(collection, {})[seq] = home
        order = np.argsort(sets, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(sets[order])) + 1) if len(sets) else []
        for numbers in groups:
            collection = self.rows["collection"][numbers[0]].as_py()
            own = self.features.take(numbers) if len(groups) > 1 else self.features
            own = own.append_column("feature_id", [numbers])
            read = partial(self._bases, collection) if self.read else None
            rows = gene_model(own, homes.get(collection, {}), read).rows
            models.append(_without_absent(rows) if self.is_subset else rows)
        model = pa.concat_tables(models)
        owners = np.repeat(np.arange(len(models) - 1), [len(each) for each in models[1:]])
        names = [
            pa.array(owners).cast(pa.string()),
            *(model[x] for x in ("seq", "gene_id", "strand")),
        ]
        inferred = pc.binary_join_element_wise(*names, SEPARATOR, null_handling="replace")
        inferred = pc.if_else(model["gene_id"].is_valid(), inferred, None)
        keys = pc.coalesce(model["gene_feature_id"].cast(pa.string()), inferred).combine_chunks()
        genes = keys.dictionary_encode().indices.fill_null(-1).to_numpy()
        genes = np.where(genes < 0, len(genes) + np.arange(len(genes)), genes)
        return model.append_column("gene", [genes])

    def _bases(self, collection: str, seqs: pa.Array, blocks: pa.Array) -> list[bytes]:
        assert self.read is not None
        homes = pa.repeat(pa.scalar(collection, pa.string()), len(seqs))
        return self.read(pa.table([homes, seqs, blocks], [*LOCATION_NAMES[:2], "blocks"]))

    def stretches(self, *, with_bases: bool = False) -> Iterator[Stretch]:
        """All the features in order, a batch at a time unless a gene's lines lie further apart."""
        model, count = self._model(), len(self.rows)
        lists = model["feature_ids"].combine_chunks()
        genes, heads = model["gene"].to_numpy(), model["gene_feature_id"].fill_null(-1).to_numpy()
        numbers = np.concatenate([lists.flatten().to_numpy(), heads[heads >= 0]])
        owners = np.concatenate([genes[lists.value_parent_indices()], genes[heads >= 0]])
        firsts, reach = np.full(2 * len(genes), count), np.arange(count)
        np.minimum.at(firsts, owners, numbers)
        np.maximum.at(reach, firsts[owners], numbers)
        ends = np.flatnonzero(np.maximum.accumulate(reach) == np.arange(count)) + 1
        order = np.argsort(firsts[genes], kind="stable")
        starts, first = firsts[genes][order], 0
        while first < count:
            end = int(ends[min(int(np.searchsorted(ends, first + BATCH_ROWS)), len(ends) - 1)])
            rows = model.take(order[slice(*np.searchsorted(starts, [first, end]))])
            yield self._stretch(first, end, rows, with_bases)
            first = end

    def _stretch(self, first: int, end: int, model: pa.Table, with_bases: bool) -> Stretch:
        lines = [Line(*each) for each in enumerate(from_rows(self.features[first:end]), first)]
        for _, feature in lines:
            if feature.phase is not None and has_remote_parts(feature):  # release 0.1.0 did not
                feature.phase = phase_past_remote_parts(feature)
        collections = dict(enumerate(self.rows["collection"][first:end].to_pylist(), first))
        genes: dict[int, Gene] = {}
        transcripts: dict[object, Transcript] = {}
        readable: dict[str, list[tuple[int, Coding]]] = {}
        for place, row in enumerate(model.to_pylist()):
            collection, head = collections[row["feature_ids"][0]], row["gene_feature_id"]
            if (gene := genes.get(row["gene"])) is None:
                own = None if head is None else lines[head - first]
                gene = genes[row["gene"]] = Gene(collection, own, [])
            exons, circle = exons_of(row), self.circle(collection, row["seq"])
            key = place if row["feature_id"] is None else (row["feature_id"], *exons)
            if key not in transcripts:
                members = [lines[number - first] for number in row["feature_ids"]]
                transcripts[key] = _transcript(row, exons, circle, members)
                gene.transcripts.append(transcripts[key])
            if row["cds_blocks"]:
                own_lines = [lines[number - first] for number in row["cds_feature_ids"]]
                coding = _coding(row, transcripts[key], own_lines)
                transcripts[key].coding.append(coding)
                home = self.landmarks.get((collection, row["seq"]))
                if home and row["cds_end"] <= home.length * (1 + home.circular):
                    readable.setdefault(collection, []).append((place, coding))
        for collection, found in readable.items() if with_bases and self.read else ():
            rows = model.select(["seq", "cds_blocks"]).take([place for place, _ in found])
            for (_, coding), bases in zip(
                found, self._bases(collection, *rows.columns), strict=True
            ):
                coding.bases = bases or None
        return Stretch(lines, collections, list(genes.values()))


def _without_absent(model: pa.Table) -> pa.Table:
    """Without the transcripts that have no line but those of others that are present."""
    lists = model["feature_ids"].combine_chunks()
    numbers, owners = lists.flatten().to_numpy(), lists.value_parent_indices().to_numpy()
    is_kept = np.array(model["feature_id"].is_valid(), bool)
    is_kept[owners[~np.isin(numbers, numbers[is_kept[owners]])]] = True
    return model.filter(is_kept)


def _transcript(row: Row, exons: list[Block], circle: int | None, lines: list[Line]) -> Transcript:
    own = None if row["feature_id"] is None else lines.pop(0)
    parts = [line for line in lines if standard_type(line.feature.feature_type) != "CDS"]
    exon_lines = [line for line in parts if role_of(line.feature.feature_type) == EXON]
    others = [line for line in parts if role_of(line.feature.feature_type) != EXON]
    return Transcript(row, own, exons, circle, exon_lines, others)


def _coding(row: Row, transcript: Transcript, lines: list[Line]) -> Coding:
    parts = [Block(**part) for part in row["cds_blocks"]]
    if lines:
        whole = replace(lines[0].feature, feature_type="CDS")
    else:  # the thick part of a line of BED
        whole = Feature(row["seq"], 0, 0, None, "CDS", source=transcript.lines[0].feature.source)
    if whole.parts != parts:
        whole.location = whole.block_details = None
    if transcript.circle and row["cds_start"] < row["start_pos"]:  # all of it is past the origin
        turn = transcript.circle
        parts = [Block(start + turn, end + turn, strand) for start, end, strand in parts]
    whole.place(parts)
    whole.phase = (whole.phase or 0) if has_remote_parts(whole) else row["cds_phase"]
    whole.partial_start, whole.partial_end = row["partial_start"], row["partial_end"]
    known = {
        "transl_except": _EXCEPTION.findall(row["transl_except"] or ""),
        "transl_table": [str(row["genetic_code"])]
        * (row["genetic_code"] not in (None, DEFAULT_CODE)),
        "pseudo": [FLAG] * (row["is_pseudo"] and "pseudogene" not in whole.attributes),
    }
    added = {key: values for key, values in known.items() if values and key not in whole.attributes}
    return Coding(row, whole, lines, added, transcript.circle)


class Names:
    """Gives out each name once."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._reserved = set(reserved)
        self._claimed: set[str] = set()
        self._last_suffix: dict[str, int] = {}

    def claim(self, name: str) -> str:
        """A reserved name itself the first time, and a variant of it after that."""
        if name in self._claimed:
            return self.invent(name)
        self._claimed.add(name)
        return name

    def invent(self, stem: str) -> str:
        """The stem, or a variant such as stem#2 if it is reserved or given out."""
        name = stem
        while name in self._reserved:
            self._last_suffix[stem] = suffix = self._last_suffix.get(stem, 1) + 1
            name = f"{stem}#{suffix}"
        self._reserved.add(name)
        return name
