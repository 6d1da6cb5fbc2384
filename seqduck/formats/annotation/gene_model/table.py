"""From a set of features to its rows of `annotated_transcripts`."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from functools import cache, partial
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.features import ANNOTATED_TRANSCRIPTS
from seqduck.core.report import counted, listed
from seqduck.core.sequences import offsets_of
from seqduck.core.tables import BLOCKS
from seqduck.formats.annotation.feature import Block, Feature, in_schema, without_garbage_collection
from seqduck.formats.annotation.feature_types import standard_type
from seqduck.formats.annotation.gene_model.families import families_of
from seqduck.formats.annotation.gene_model.lines import (
    BED,
    OTHER,
    SEC,
    SEPARATOR,
    Columns,
    Line,
    Part,
    lines_of,
    roles_of,
    values_of,
)
from seqduck.formats.annotation.gene_model.origin import joined_at_origin
from seqduck.formats.annotation.gene_model.structures import Builder, Transcript
from seqduck.formats.annotation.locations import format_location
from seqduck.formats.annotation.translation import DEFAULT_CODE, has_inner_stop, is_orf

# For each sequence's name: its length, whether it is circular, and its genetic code.
Homes = Mapping[str, tuple[int, bool, int | None]]
# The bases of some CDSs, given the sequence and the blocks of each.
Reader = Callable[[pa.Array, pa.Array], list[bytes]]


class GeneModel(NamedTuple):
    rows: pa.Table  # `collection` and `annotation` are left NULL
    notes: list[str]  # on what was guessed


def gene_model(features: pa.Table, homes: Homes, read: Reader | None = None) -> GeneModel:
    """The transcripts among one set of features of one collection, which are in file order.

    Features with no `feature_id` are numbered from 0. `read` lets the bases settle doubts.
    """
    if not len(features):
        return GeneModel(ANNOTATED_TRANSCRIPTS.rows(), [])
    if "feature_id" not in features.column_names:
        features = features.append_column("feature_id", [np.arange(len(features))])
    if circles := {seq: length for seq, (length, circular, _) in homes.items() if circular}:
        numbers = pc.index_in(features["seq"], pa.array(list(circles)))
        features = joined_at_origin(features, pa.array(circles.values()).take(numbers))
    ids = features["feature_id"].to_numpy()
    columns = Columns(in_schema(features))
    roles = roles_of(columns)
    if (roles == OTHER).all():
        return GeneModel(ANNOTATED_TRANSCRIPTS.rows(), [])
    with without_garbage_collection():
        return _Work(columns, roles, ids, homes).model(read)


def block_lists(lists: list[list[Part]], shortest: int = 1) -> pa.Array:
    """In the type of `blocks`, with NULL for those that have fewer parts than `shortest`."""
    counts = np.fromiter(map(len, lists), int, len(lists))
    parts = list(chain.from_iterable(each for each in lists if len(each) >= shortest))
    kind = BLOCKS.type.value_type
    fields = [pa.array([part[n] for part in parts], field.type) for n, field in enumerate(kind)]
    return pa.ListArray.from_arrays(
        offsets_of(counts * (counts >= shortest)).astype(np.int32),
        pa.StructArray.from_arrays(fields, fields=list(kind)),
        mask=pa.array(counts < shortest),
    )


class _Extents(NamedTuple):
    start: pa.Array
    end: pa.Array
    strand: pa.Array  # NULL if the parts differ
    length: np.ndarray
    is_minus: np.ndarray  # of the 5' part

    @classmethod
    def of(cls, blocks: pa.Array) -> "_Extents":
        start, end, strand = blocks.flatten().flatten()
        start, end = start.to_numpy(), end.to_numpy()
        is_given = np.asarray(blocks.is_valid())
        heads = blocks.offsets.to_numpy()[:-1][is_given]
        minus = np.asarray(pc.equal(strand, "-").fill_null(False))
        spread = pa.array(np.cumsum(is_given) - 1, mask=~is_given)
        is_mixed = np.minimum.reduceat(minus, heads) != np.maximum.reduceat(minus, heads)
        return cls(
            pa.array(np.minimum.reduceat(start, heads)).take(spread),
            pa.array(np.maximum.reduceat(end, heads)).take(spread),
            strand.take(pa.array(heads, mask=is_mixed)).take(spread),
            pa.array(np.add.reduceat(end - start + 1, heads)).take(spread).fill_null(0).to_numpy(),
            np.asarray(pa.array(minus[heads]).take(spread).fill_null(False)),
        )


def _first_unique(*candidates: pa.Array) -> pa.Array:
    """Each row's first name that no other row has; failing that, its first."""
    unique = []
    for names in candidates:
        codes = names.dictionary_encode().indices.fill_null(len(names)).to_numpy()
        unique.append(pc.if_else(np.bincount(codes)[codes] == 1, names, None))
    return pc.coalesce(*unique, *candidates)


class _Work:
    def __init__(self, columns: Columns, roles: np.ndarray, ids: np.ndarray, homes: Homes) -> None:
        self.columns, self.roles, self.ids, self.homes = columns, roles, ids, homes
        self.values = cache(lambda *keys: values_of(columns.first(*keys)))
        codes = pc.extract_regex(columns.attribute("transl_table"), "^(?P<code>[1-9][0-9]?)$")
        self.codes = pc.struct_field(codes, "code").cast(pa.int64())
        self.selenocysteines: dict[str, list[Line]] = {}

    def _exon_numbers(self, lines: list[Line]) -> list[int] | None:
        texts = self.values("exon_number", "rank", "part", "number")
        found = [texts[line.row] for line in lines]
        return list(map(int, found)) if all(x and x.isdecimal() for x in found) else None

    def _thick(self, line: Line) -> tuple[int, int] | None:
        start, end = self.values("thickStart")[line.row], self.values("thickEnd")[line.row]
        if not (start or end) or not f"{start or ''}{end or ''}".isdecimal():
            return None
        return int(start) + 1 if start else line.start, int(end) if end else line.end

    def _phases(self, line: Line) -> list[int | None]:
        """Of each of its parts."""
        if details := self.columns["block_details"][line.row].as_py():
            return [each["phase"] for each in details]
        return Feature("", 0, 0, blocks=[Block(*x) for x in line.parts], phase=line.phase).phases()

    def model(self, read: Reader | None) -> GeneModel:
        columns = self.columns
        is_trans = columns.has("trans_splicing") | columns.mentions("exception", "trans-splicing")
        trans, symbols = is_trans.tolist(), self.values("gene", "gene_name")
        builders, transcripts, seqs = {}, list[Transcript](), list[str]()
        has_selenium = (self.roles == SEC).any()
        for seq, lines in lines_of(columns, self.roles).items():
            length, circular, _ = self.homes.get(seq, (0, False, None))
            circle = length if circular else None
            builder = builders[seq] = Builder(
                circle, self._exon_numbers, trans, self._thick, self._phases
            )
            for family in families_of(lines, symbols, circle):
                transcripts += builder.transcripts(family)
            seqs += [seq] * (len(transcripts) - len(seqs))
            if has_selenium:
                self.selenocysteines[seq] = [line for line in lines if line.role == SEC]
        if read is not None and (revised := self._revised(transcripts, seqs, builders, read)):
            groups = [revised.get(number, [each]) for number, each in enumerate(transcripts)]
            seqs = [seq for seq, group in zip(seqs, groups, strict=True) for _ in group]
            transcripts = list(chain.from_iterable(groups))
        if not transcripts:
            return GeneModel(ANNOTATED_TRANSCRIPTS.rows(), [])
        rows = self._rows(transcripts, seqs)
        guessed = defaultdict(list)
        for number, each in enumerate(transcripts):
            if each.guess:
                guessed[each.guess].append(number)
        notes = [
            f"{counted(len(numbers), 'transcript')} {guess}: "
            + listed(rows["name"].take(numbers).fill_null("unnamed").to_pylist(), 3)
            for guess, numbers in guessed.items()
        ]
        return GeneModel(rows, notes)

    def _revised(
        self, made: list[Transcript], seqs: list[str], builders: dict[str, Builder], read: Reader
    ) -> dict[int, list[Transcript]]:
        def is_readable(number: int) -> bool:
            length, circular, _ = self.homes.get(seqs[number], (0, False, None))
            return max(part[1] for part in made[number].cds) <= length * (1 + circular)

        doubtful = [n for n, each in enumerate(made) if each.is_doubtful and is_readable(n)]
        if not doubtful:
            return {}
        blocks = block_lists([made[number].cds for number in doubtful])
        letters = read(pa.array([seqs[number] for number in doubtful]), blocks)
        heads = [made[number].coding[0] if made[number].coding else None for number in doubtful]
        own = self.codes.take(pa.array([line and line.row for line in heads], pa.int64()))
        codes = [
            code or self.homes[seqs[number]][2] or DEFAULT_CODE
            for number, code in zip(doubtful, own.to_pylist(), strict=True)
        ]
        phases = [(line and line.phase) or 0 for line in heads]
        return {
            doubtful[at]: builders[seqs[doubtful[at]]].revised(
                made[doubtful[at]], letters[at], partial(is_orf, code=codes[at])
            )
            for at in np.flatnonzero(has_inner_stop(letters, phases, codes)).tolist()
        }

    def _folded(self, seq: str, parts: list[Part]) -> list[Part]:
        length, circular, _ = self.homes.get(seq, (0, False, None))
        if circular and parts and parts[0][0] > length and min(x[0] for x in parts) > length:
            return [(start - length, end - length, strand) for start, end, strand in parts]
        return parts

    def _rows(self, made: list[Transcript], seqs: list[str]) -> pa.Table:
        columns, families = self.columns, [each.family for each in made]

        def rows_of(lines: list[Line | None]) -> pa.Array:
            return pa.array([line and line.row for line in lines], pa.int64())

        def id_lists(lists: list[list[Line]]) -> pa.Array:
            rows = [line.row for lines in lists for line in lines]
            offsets = offsets_of(list(map(len, lists))).astype(np.int32)
            return pa.ListArray.from_arrays(offsets, self.ids[rows])

        members = [[each.owner, *each.parts] if each.owner else each.parts for each in families]
        own, gene = rows_of([x.owner for x in families]), rows_of([x.gene for x in families])
        cds = rows_of([each.coding[0] if each.coding else None for each in made])
        last = rows_of([each.coding[-1] if each.coding else None for each in made])
        part = pc.coalesce(cds, rows_of([x.parts[0] if x.parts else None for x in families]))

        def attribute(keys: str, *places: pa.Array) -> pa.Array:
            column = columns.first(*keys.split())
            return pc.coalesce(*(column.take(rows) for rows in places))

        homes = [self.homes.get(seq, (0, False, None)) for seq in seqs]
        exon_lists, cds_lists = [each.exons for each in made], [each.cds for each in made]
        for number in [n for n, home in enumerate(homes) if home[1]]:
            for lists in (exon_lists, cds_lists):
                if lists[number] and lists[number][0][0] > homes[number][0]:
                    lists[number] = self._folded(seqs[number], lists[number])
        cds_blocks, exon_blocks = block_lists(cds_lists), block_lists(exon_lists)
        exons, coding = _Extents.of(exon_blocks), _Extents.of(cds_blocks)
        is_coding = cds_blocks.is_valid()

        names, identifiers = columns["feature_name"], columns["identifier"]
        parents = pc.binary_join(pc.list_slice(columns["parents"], 0, 1), "")
        parents = pc.if_else(pc.equal(parents, ""), None, parents)
        implied = pa.array([each.name for each in families], pa.string())
        tag, protein_id = attribute("locus_tag", cds, own, part, gene), attribute("protein_id", cds)
        stated_id = pc.coalesce(attribute("transcript_id ID", own), implied)
        gene_id = pc.coalesce(
            attribute("gene_id ID locus_tag gene", gene),
            attribute("gene_id", own, part),
            parents.take(own),
            tag,
        )
        transcript_id = pc.coalesce(
            stated_id,
            identifiers.take(own),
            names.take(own),
            protein_id,
            attribute("ID", cds),
            identifiers.take(cds),
            gene_id,
            names.take(part),
        )
        types = self._types(own, gene, attribute("transcript_id", part), is_coding)
        is_pseudo = self._is_pseudo(cds, own, gene, types)
        # The transcript of an operon has a row for each CDS, and they are not alternatives.
        uses = Counter(families)
        is_operon = pa.array([x.owner is not None and uses[x] > 1 for x in families])
        loci = pc.coalesce(
            pc.if_else(is_operon, attribute("locus_tag", cds), None),
            gene.cast(pa.string()),
            pc.binary_join_element_wise(pa.array(seqs), gene_id, SEPARATOR),
        )
        is_repeat = np.array([False] + [a is b for a, b in pairwise(families)])
        is_repeat &= np.asarray(is_operon)
        firsts = np.flatnonzero(~is_repeat)
        label = pc.coalesce(names.take(own), names.take(part), names.take(gene), implied)
        name = _first_unique(*(x.take(firsts) for x in (label, stated_id, protein_id, tag)))
        name = pc.coalesce(name.take(np.cumsum(~is_repeat) - 1), transcript_id)
        cds_label = pc.coalesce(names.take(cds), stated_id, parents.take(cds), label)
        cds_names = (
            pc.if_else(is_coding, x, None) for x in (cds_label, protein_id, stated_id, tag)
        )
        ids = pa.array(self.ids)
        phases = [(each.coding[0].phase or 0) if each.coding else 0 for each in made]
        code = pc.coalesce(self.codes.take(cds), pa.array([x[2] for x in homes], pa.int64()))
        return ANNOTATED_TRANSCRIPTS.rows(
            {
                "name": name,
                "seq": seqs,
                "start_pos": exons.start,
                "end_pos": exons.end,
                "strand": exons.strand,
                "blocks": pc.if_else(pc.greater(exon_blocks.value_lengths(), 1), exon_blocks, None),
                "transcript_id": transcript_id,
                "transcript_type": types,
                "gene_id": pc.coalesce(gene_id, transcript_id),
                "gene_name": pc.coalesce(
                    attribute("gene gene_name Name", gene), attribute("gene gene_name", own, part)
                ),
                "product": attribute("product", cds, own),
                "is_representative": _representatives(loci, is_pseudo, coding.length, exons.length),
                "is_pseudo": is_pseudo,
                "cds_name": _first_unique(*cds_names),
                "protein_id": protein_id,
                "cds_start": coding.start,
                "cds_end": coding.end,
                "cds_blocks": cds_blocks,
                "cds_phase": pc.if_else(is_coding, pa.array(phases), None),
                **self._partial_ends(
                    pc.coalesce(cds, own), pc.coalesce(last, own), coding.is_minus
                ),
                "genetic_code": pc.if_else(is_coding, code, None),
                "transl_except": self._exceptions(attribute("transl_except", cds), made, seqs),
                "feature_id": ids.take(own),
                "gene_feature_id": ids.take(gene),
                "cds_feature_ids": id_lists([each.coding for each in made]),
                "feature_ids": id_lists(members),
            }
        )

    def _types(self, own: pa.Array, gene: pa.Array, ids: pa.Array, is_coding: pa.Array) -> pa.Array:
        """An inferred transcript has the type that its line would have had."""
        types = self.columns["feature_type"].dictionary_encode()
        types = pa.array(map(standard_type, types.dictionary.to_pylist())).take(types.indices)
        inferred = pc.if_else(pc.and_(is_coding, ids.is_null()), "mRNA", "transcript")
        is_pseudo = pc.equal(types.take(gene), "pseudogene").fill_null(False)
        inferred = pc.if_else(is_pseudo, "pseudogenic_transcript", inferred)
        return pc.coalesce(pc.if_else(self.roles == BED, None, types).take(own), inferred)

    def _is_pseudo(self, cds: pa.Array, own: pa.Array, gene: pa.Array, types: pa.Array) -> Any:
        columns = self.columns
        marked = columns.has("pseudo", "pseudogene") & ~columns.mentions("pseudo", "false")
        found = np.asarray(pc.starts_with(types, "pseudogenic"))
        for rows in (cds, own, gene):
            found = found | np.asarray(pa.array(marked).take(rows).fill_null(False))
        return found & ~np.asarray(pa.array(columns.has("translation")).take(cds).fill_null(False))

    def _partial_ends(self, first: pa.Array, last: pa.Array, minus: np.ndarray) -> dict[str, Any]:
        """`first` and `last` are the rows at the 5' and 3' ends."""
        columns = self.columns
        # Ensembl's words for it.
        open_5, open_3 = (
            pa.array(columns.mentions("tag", f"cds_{end}_NF")).take(first)
            for end in ("start", "end")
        )
        return {
            name: pc.or_(
                columns[name].take(pc.if_else(is_5, first, last)), pc.if_else(is_5, open_5, open_3)
            ).fill_null(False)
            for name, is_5 in (("partial_start", ~minus), ("partial_end", minus))
        }

    def _exceptions(self, stated: pa.Array, made: list[Transcript], seqs: list[str]) -> Any:
        """Ensembl and GENCODE give a selenocysteine a line of its own."""
        if not self.selenocysteines:
            return stated
        texts = stated.to_pylist()
        for number, (each, seq) in enumerate(zip(made, seqs, strict=True)):
            for line in self.selenocysteines[seq] if each.coding else ():
                if line.parent in (None, each.coding[0].parent, each.coding[0].identifier) and any(
                    start <= line.start <= end for start, end, _ in each.cds
                ):
                    site = Feature(seq, 0, 0)
                    site.place([Block(*part) for part in line.parts])
                    text = f"(pos:{format_location(site, None)},aa:Sec)"
                    if text not in (texts[number] or ""):
                        texts[number] = ",".join(filter(None, (texts[number], text)))
        return texts


def _representatives(
    loci: pa.Array, is_pseudo: np.ndarray, coding: np.ndarray, length: np.ndarray
) -> np.ndarray:
    """In each locus, the first with the longest CDS and then exons. A NULL locus is its own."""
    codes = loci.dictionary_encode().indices.fill_null(-1).to_numpy()
    order = np.lexsort((-length, -coding, is_pseudo, codes))
    found = codes < 0
    found[order[np.diff(codes[order], prepend=-1) != 0]] = True
    return np.asarray(found)
