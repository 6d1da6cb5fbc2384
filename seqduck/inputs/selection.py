"""What `get` was asked for, as letters and as features. Each is read only when needed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import counted, note
from seqduck.core.scratch import scratch_folder
from seqduck.core.sequences import SequenceSet, offsets_of
from seqduck.formats.annotation.feature import FLAG, Feature, from_rows, in_schema, to_rows
from seqduck.formats.annotation.feature_types import UTRS, is_transcript_type, standard_type
from seqduck.formats.annotation.flatfile import code_number
from seqduck.formats.annotation.gene_model.parts import features_of
from seqduck.formats.annotation.locations import format_location, has_remote_parts
from seqduck.formats.annotation.translation import (
    Translator,
    for_translation,
    is_pseudo,
)
from seqduck.formats.writers.located import Landmark, checked_locations, is_annotation
from seqduck.formats.writers.names import must_qualify, note_qualified, qualified
from seqduck.store import annotation, transcripts
from seqduck.store.collections import stream_letters, suggestion
from seqduck.store.database import Store
from seqduck.store.names import with_distinct_names
from seqduck.store.proteins import read_proteins, readable
from seqduck.store.regions import read_regions
from seqduck.store.sources import Source

# What a result's columns mean as they do in features.
_RESULT_COLUMNS = (
    *("seq", "start_pos", "end_pos", "strand", "blocks"),
    *("feature_name", "phase", "partial_start", "partial_end"),
)
# The columns of a result, or of the gene model, that count as a feature's attributes.
_AS_ATTRIBUTES = {"genetic_code": "transl_table", "transl_except": "transl_except"}
_OF_MODEL = ("translation", "product", "locus_tag", "protein_id", "transcript_id")
_IDS = ("transcript_id", "gene_id", "gene_name")
_MODEL = "model "  # before those, as attributes that a file's own take precedence over
_NAMED_BY = "named by"  # the column of the attribute that --name-by chose
_NO_FEATURES = to_rows([]).append_column("collection", pa.array([], pa.string()))
# The types that the gene model can give where a file has no lines of them.
_INFERRED = ("gene", "mRNA", "transcript", "exon", "intron", "CDS", *UTRS)
# Unannotated DNA is no list of CDSs if most of it is in translations that are this full of stops.
_STOPS_OF_A_GENOME = 50


class Chosen(NamedTuple):
    collection: str
    home: Landmark
    feature: Feature

    @property
    def circle(self) -> int | None:
        return self.home.length if self.home.circular else None


@dataclass
class Selection:
    source: Source
    types: Sequence[str]
    translate: bool
    genetic_code: int | None
    one_per_gene: bool = False
    name_by: str | None = None
    needs_bases: bool = True

    def __post_init__(self) -> None:
        source = self.source
        if source.part == "proteins" and self.translate:
            raise UsageError(f"{source.label} is protein already", "leave out --translate")
        if self.one_per_gene and source.rows and "is_representative" in source.rows.column_names:
            self.source = source = replace(source, rows=_representative(source.rows))
        if self._are_transcripts and list(
            map(standard_type, self.types or ["CDS"] * self.translate)
        ) == ["CDS"]:
            rows = transcripts.cds_of(source.store, source.rows)
            if noncoding := len(source.rows or ()) - len(rows):
                note(f"left out {counted(noncoding, 'non-coding transcript')}")
            self.source, self.types = replace(source, rows=rows, part="genes"), ()
        elif self.types or (self.translate and source.rows is None and source.loose is None):
            self._check_types()

    @property
    def _are_transcripts(self) -> bool:
        return self.source.rows is not None and transcripts.are_transcripts(self.source.rows)

    @property
    def _are_features(self) -> bool:
        return self.source.is_query and is_annotation(self.source.rows)

    @cached_property
    def _collections(self) -> list[str]:
        rows, names = self.home.rows, [each.name for each in self.home.collections]
        return names if rows is None else pc.unique(rows["collection"]).drop_null().to_pylist()

    @cached_property
    def _known_types(self) -> list[str]:
        if self._are_features:
            return list(map(str, pc.unique(self.rows["feature_type"]).drop_null().to_pylist()))
        names = self._collections
        return annotation.feature_types(self.home.store, names) if names else []

    def spellings(self, *kinds: str) -> list[str]:
        """The source's types that are these, in another case or by another name."""
        wanted = {standard_type(kind).lower() for kind in kinds}
        return [each for each in self._known_types if standard_type(each).lower() in wanted]

    @cached_property
    def _transcripts(self) -> pa.Table:
        """The rows of `transcripts(c)` that the source's features may be inferred from."""
        if self._are_transcripts:
            return self.source.rows
        rows = transcripts.read_transcripts(self.home.store, self._collections)
        return _representative(rows) if self.one_per_gene else rows

    def _check_types(self) -> None:
        if self._are_features or not self._collections:
            return
        if not self.types and (self.spellings("CDS") or len(self._inferred("CDS"))):
            self.types = ["CDS"]
        known = self._known_types
        for kind in self.types:
            is_inferred = standard_type(kind) in _INFERRED
            if not (self.spellings(kind) or (is_inferred and len(self._transcripts))):
                remedy = f"it has {', '.join(known[:8])}" if known else "ingest its annotation"
                cause = f"{self.source.label} has no feature of the type {kind!r}"
                raise InputError(cause, suggestion(kind, known, remedy))

    @cached_property
    def home(self) -> Source:
        """The source within a store: a scratch one if it is a file, since `get` stores nothing."""
        source = self.source
        try:
            if source.collections or source.rows is not None or source.is_empty:
                return source
        except InputError:  # a file of features alone can still be converted
            if self.needs_bases:
                raise
        from seqduck.store.ingest import ingest_file, ingest_sequences

        self._scratch = scratch_folder()
        store = Store(Path(self._scratch.name, "get.duckdb"))
        if source.file is not None:
            return Source(store, source.label, [ingest_file(store, source.file, "file", "")])
        return Source(store, source.label, [ingest_sequences(store, source.sequences, "file", "")])

    @property
    def is_whole(self) -> bool:
        """Whether the letters are those of whole stored sequences."""
        return bool(self.source.collections) and not (
            self.types or self.translate or self.name_by or self.one_per_gene
        )

    @cached_property
    def rows(self) -> pa.Table:
        """The region, or the query's located rows; None for whole sequences."""
        rows = self.home.rows
        return rows if rows is None or self.source.part else checked_locations(rows, "get")

    @cached_property
    def headers(self) -> pa.Table:
        """The sequences of whole collections, with the `name` that each is written under."""
        store, collections = self.home.store, self.home.collections
        headers = pa.concat_tables(
            annotation.read_headers(store, each.name) for each in collections
        )
        names = headers["seq"]
        if must_qualify(headers["collection"], names):
            note_qualified()
            names = qualified(headers["collection"], names)
        return headers.append_column("name", names)

    def features(self, *, whole: bool = False) -> pa.Table:
        """The source's features, and those of its types that the file leaves out.

        `whole` asks for all the lines of each CDS, and for UTRs that are spliced.
        """
        rows, store, types = self.rows, self.home.store, self.spellings(*self.types)
        if self.types and (not types or self._are_transcripts):
            lines = _NO_FEATURES
        elif rows is None:
            names = self._collections
            lines = annotation.read_features(store, names, types) if names else _NO_FEATURES
        elif self._are_features and types:
            is_coding = whole and "CDS" in map(standard_type, types)
            stops = self.spellings("stop_codon") if is_coding else []
            lines = rows.filter(pc.is_in(rows["feature_type"], pa.array(types + stops)))
        elif self.source.is_query and not types:
            lines = rows
        else:
            lines = annotation.features_over(store, rows, types, whole_cds=whole)
        if self.one_per_gene and len(lines) and "is_representative" not in lines.column_names:
            if "feature_id" not in lines.column_names:
                raise UsageError("--one-per-gene is for annotation", "give transcripts:COLLECTION")
            lines = _without(lines, transcripts.of_other_transcripts(store, self._collections))
        if self._are_features or not self._collections:
            return lines
        found = []
        for kind in dict.fromkeys(map(standard_type, self.types)):
            if kind in UTRS and whole and len(lines):
                is_own = pc.is_in(
                    lines["feature_type"], pa.array(self.spellings(kind), pa.string())
                )
                coding = transcripts.of_coding_transcripts(store, self._collections)
                lines = _without(lines, coding, np.asarray(is_own))
            if kind in _INFERRED or self._are_transcripts:
                inferred = self._inferred(kind, whole=whole)
                if rows is not None and not self._are_transcripts:
                    inferred = annotation.overlapping(store, inferred, rows)
                found += [inferred] if len(inferred) else []
        return pa.concat_tables([lines, *found], promote_options="permissive")

    def _inferred(self, kind: str, *, whole: bool = False) -> pa.Table:
        """The features of a type that the gene model has, and that have no line of their own."""
        models, store = self._transcripts, self.home.store
        having = annotation.collections_with(store, self._collections, self.spellings(kind))
        if self._are_transcripts or (kind in UTRS and whole):
            having = []
        is_wanted = ~np.asarray(pc.is_in(models["collection"], pa.array(having, pa.string())))
        if kind == "CDS" and not self._are_transcripts:
            is_wanted = (
                np.asarray(pc.list_value_length(models["cds_feature_ids"]).fill_null(0)) == 0
            )
        elif is_transcript_type(kind):
            # A file with none of this type still has transcripts, and the coding ones are mRNAs.
            is_typed = np.asarray(pc.equal(models["transcript_type"], kind))
            is_wanted &= (
                is_typed
                | (kind == "transcript")
                | ((kind == "mRNA") & np.asarray(models["cds_start"].is_valid()))
            )
            is_wanted |= is_typed & np.asarray(models["feature_id"].is_null())
        models = models.filter(is_wanted)
        homes = annotation.landmarks_of(store, models)
        circles = {place: home.length for place, home in homes.items() if home.circular}
        return features_of(models, kind, circles)

    def chosen(self, rows: pa.Table) -> list[Chosen]:
        """Rows as features, with each CDS in one and under the gene model's names."""
        if not rows.num_rows:
            return []
        homes = annotation.landmarks_of(self.home.store, rows)
        rows = transcripts.with_whole_cds(self.home.store, rows)
        if self.one_per_gene and "is_representative" in rows.column_names:
            rows = _representative(rows)
        # A query's stop codons come along only to complete their CDSs.
        unasked = self.types and "stop_codon" not in map(standard_type, self.types)
        return [
            Chosen(collection, homes.get((collection, each.seq), Landmark(0, False)), each)
            for collection, each in zip(
                rows["collection"].to_pylist(), _as_features(rows), strict=True
            )
            if not (unasked and standard_type(each.feature_type) == "stop_codon")
        ]

    def located(self, rows: pa.Table) -> pa.Table:
        """Rows made whole, in the columns of `transcripts.read_cds`, with a FASTA `header`.

        With `translate`, a transcript or a gene stands for its CDSs.
        """
        if self.source.part and not self.types:
            words = [
                pc.binary_join_element_wise(f"[{key}=", rows[key], "]", "")
                for key in ("gene_id", "transcript_id")
            ]
            return rows.append_column(
                "header",
                pc.binary_join_element_wise(rows["product"], *words, " ", null_handling="skip"),
            )
        store, chosen = self.home.store, []
        if self.translate and len(rows) and is_annotation(rows):
            rows, coding = self._with_coding(rows)
            chosen = self.chosen(coding)
        chosen = self.chosen(transcripts.with_exons(store, rows)) + chosen
        return _rows_of(chosen, self.name_by)

    def readable(self, rows: pa.Table, *, coding: bool, translate: bool = False) -> pa.Table:
        """One bad feature does not stop the others. A bad region or result is refused later."""
        if len(rows) and (self.types or self._are_features or self.source.part):
            return readable(self.home.store, rows, coding=coding, translate=translate)
        return rows

    def _with_coding(self, rows: pa.Table) -> tuple[pa.Table, pa.Table]:
        """The rows that are no transcript or gene, and the CDSs of the others."""
        types = pc.unique(rows["feature_type"]).drop_null().to_pylist()
        if all(standard_type(str(kind)) == "CDS" for kind in types):
            return rows, rows[:0]
        under = transcripts.transcripts_under(self.home.store, rows)
        under = _representative(under) if self.one_per_gene else under
        coding = transcripts.cds_of(self.home.store, under)
        if not len(coding):
            return rows, coding
        if noncoding := len(under) - len(coding):
            note(f"left out {counted(noncoding, 'non-coding transcript')}")
        return rows.filter(~np.isin(np.arange(len(rows)), under["number"].to_numpy())), coding

    def whole_sequences(self) -> Iterator[np.ndarray]:
        """The letters of each row of `headers`, with no more than one sequence in memory."""
        store = self.home.store
        pieces = (part for each in self.home.collections for part in stream_letters(store, each))
        held = np.empty(0, np.uint8)
        for length in self.headers["length"].to_pylist():
            if length <= len(held):
                letters, held = held[:length], held[length:]
            else:
                letters, filled = np.empty(length, np.uint8), 0
                while filled < length:
                    held = held if len(held) else next(pieces)
                    count = min(len(held), length - filled)
                    letters[filled : filled + count], held = held[:count], held[count:]
                    filled += count
            yield letters

    @cached_property
    def sequences(self) -> SequenceSet:
        if self.is_whole:
            return self._whole()
        rows = self.source.rows
        if self.types or (
            rows is not None and (self.translate or self.source.part or is_annotation(rows))
        ):
            return self._under(
                self.features(whole=True) if self.source.is_query or self.types else self.rows
            )
        if self.name_by or self.one_per_gene:
            raise UsageError("--name-by and --one-per-gene are for features", "add --type")
        sequences = self.named_apart(self.source.sequences)
        return self._of_whole_sequences(sequences) if self.translate else sequences

    def named_apart(self, sequences: SequenceSet) -> SequenceSet:
        named = with_distinct_names(self.source.store, sequences)
        if named is not sequences:
            note_qualified()
        return named

    def _whole(self) -> SequenceSet:
        offsets = offsets_of(self.headers["length"].to_numpy())
        letters, filled = np.empty(offsets[-1], np.uint8), 0
        for collection in self.source.collections:
            for piece in stream_letters(self.source.store, collection):
                letters[filled : filled + len(piece)] = piece
                filled += len(piece)
        names, descriptions, circular = (
            self.headers[key].to_pylist() for key in ("name", "description", "circular")
        )
        alphabet = self.source.alphabet
        return SequenceSet(
            names, descriptions, letters, offsets, np.array(circular, bool), alphabet
        )

    def _under(self, rows: pa.Table) -> SequenceSet:
        """The letters, or the proteins, of features."""
        store, translate = self.home.store, self.translate or self.source.part == "proteins"
        rows = self.located(rows)
        if self.name_by:
            rows = _named_by(rows, self.name_by)
        if not len(rows):
            return SequenceSet.of([], "protein" if translate else "dna")
        rows = self.readable(rows, coding=translate, translate=translate)
        sequences = (
            read_proteins(store, rows, self.genetic_code)
            if translate
            else read_regions(store, rows)
        )
        sequences.descriptions[:] = rows["header"].to_pylist()
        sequences = self.named_apart(sequences)
        return _with_codons(sequences) if translate else sequences

    def _of_whole_sequences(self, sequences: SequenceSet) -> SequenceSet:
        """Each sequence's translation from its first base, unless they are plainly no CDSs."""
        label, count = self.source.label, len(sequences)
        if count and not is_nucleic(sequences.alphabet):
            raise UsageError(f"{label} is protein already", "leave out --translate")
        codes = sequences.genetic_codes or [None] * count
        names = pa.array(sequences.names, pa.string())
        rows = pa.table({"seq": names, "genetic_code": pa.array(codes, pa.int64())})
        translator = Translator(self.genetic_code)
        proteins = translator.proteins([sequences[n] for n in range(count)], for_translation(rows))
        stops = np.array([protein.count(b"*") for protein in proteins])
        is_annotated = self.source.loose is None and bool(self._known_types)
        is_noncoding = stops >= (1 if is_annotated else _STOPS_OF_A_GENOME)
        if 2 * sequences.lengths[is_noncoding].sum() > len(sequences.letters):
            raise InputError(
                f"{label} has no CDS features, and read whole it is full of stop codons",
                "ingest its annotation or run `seqduck genes call`; to translate a sequence from "
                "end to end, give it as COLLECTION:SEQ",
            )
        translator.say()
        pairs = zip(sequences.names, proteins, strict=True)
        return _with_codons(SequenceSet.of(pairs, "protein", descriptions=sequences.descriptions))


def _with_codons(proteins: SequenceSet) -> SequenceSet:
    kept = np.flatnonzero(proteins.lengths)
    if len(kept) == len(proteins):
        return proteins
    note(f"left out {counted(len(proteins) - len(kept), 'row')} with no codon to translate")
    return proteins.take(kept.tolist())


def _representative(rows: pa.Table) -> pa.Table:
    return rows.filter(rows["is_representative"].fill_null(True))


def _without(rows: pa.Table, others: pa.Table, among: np.ndarray | bool = True) -> pa.Table:
    """The features that are not among `others`, or are spared by a false in `among`."""
    keys = [
        pc.binary_join_element_wise(each["collection"], each["feature_id"].cast(pa.string()), ":")
        for each in (rows, others)
    ]
    return rows.filter(~(np.asarray(pc.is_in(keys[0], keys[1].combine_chunks())) & among))


def _named_by(rows: pa.Table, key: str) -> pa.Table:
    column = _NAMED_BY if _NAMED_BY in rows.column_names else key
    names = rows[column] if column in rows.column_names else pa.nulls(len(rows))
    if len(rows) and names.null_count == len(rows):
        remedy = f"give an attribute of theirs, or one of {', '.join(_IDS)}"
        raise InputError(f"none of the features has a {key!r} to be named by", remedy)
    if names.null_count:
        note(f"kept the usual name for {counted(names.null_count, 'feature')} with no {key}")
    return rows.set_column(
        rows.column_names.index("name"), "name", pc.coalesce(names.cast(pa.string()), rows["name"])
    )


def _rows_of(chosen: list[Chosen], attribute: str | None) -> pa.Table:
    """The features as named, located rows that can be translated, with one more attribute."""
    features = [each.feature for each in chosen]
    texts = {
        "collection": [each.collection for each in chosen],
        "name": [each.feature_name or next(iter(each.parents), None) for each in features],
        "header": list(map(_description, chosen)),
        "transl_except": [
            ",".join(each.attributes.get("transl_except", ())) or None for each in features
        ],
        "translation": [each.first("translation") for each in features],
    }
    if attribute is not None:
        texts[_NAMED_BY] = [
            each.first(attribute) or each.first(_MODEL + attribute) for each in features
        ]
    flags = {
        "is_cds": [standard_type(each.feature_type) == "CDS" for each in features],
        "is_pseudo": list(map(is_pseudo, features)),
        "is_remote": list(map(has_remote_parts, features)),
        "is_excused": [
            "exception" in each.attributes or has_remote_parts(each) for each in features
        ],
    }
    rows = to_rows([replace(each, attributes={}, block_details=None) for each in features])
    codes = [code_number(each.first("transl_table")) for each in features]
    columns = {name: rows[name] for name in _RESULT_COLUMNS}
    columns |= {name: pa.array(values, pa.string()) for name, values in texts.items()}
    columns |= {name: pa.array(values, pa.bool_()) for name, values in flags.items()}
    return pa.table(columns | {"genetic_code": pa.array(codes, pa.int64())})


def _as_features(rows: pa.Table) -> Iterator[Feature]:
    """Features, from their own table, the gene model, or a result with a `name` and a code."""
    names = rows.column_names
    own = names if is_annotation(rows) else _RESULT_COLUMNS
    keys = _AS_ATTRIBUTES | ({key: key for key in _OF_MODEL} if "is_cds" in names else {})
    flags = ("is_cds", "is_pseudo", "is_unstored", "is_excused")
    wanted = [key for key in dict.fromkeys(("name", *keys, *_IDS, *flags)) if key in names]
    extras = rows.select(wanted).to_pylist() if wanted else [{}] * len(rows)
    features = from_rows(in_schema(rows.select([key for key in own if key in names])))
    for feature, extra in zip(features, extras, strict=True):
        attributes = feature.attributes
        if extra.get("name") is not None:
            feature.feature_name = str(extra["name"])
        for column, key in keys.items():
            if extra.get(column) is not None and (key not in attributes or column != key):
                attributes[key] = [str(extra[column])]
        attributes |= {_MODEL + key: [str(extra[key])] for key in _IDS if extra.get(key)}
        if extra.get("is_cds"):
            feature.feature_type = "CDS"
        if extra.get("is_pseudo"):
            attributes.setdefault("pseudo", [FLAG])
        if extra.get("is_excused"):
            attributes["exception"] = [FLAG]
        if extra.get("is_unstored"):  # a query has moved or cut it
            attributes.pop("translation", None)
        yield feature


def _description(chosen: Chosen) -> str:
    feature = chosen.feature
    tags = {key: feature.first(key) for key in ("locus_tag", "protein_id", "transcript_id")}
    tags["location"] = f"{feature.seq}:{format_location(feature, chosen.circle)}"
    words = [f"[{key}={value}]" for key, value in tags.items() if value]
    return " ".join([",".join(feature.attributes.get("product", ())), *words]).strip()
