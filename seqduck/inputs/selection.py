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
from seqduck.formats.annotation.feature import Feature, from_rows, in_schema, to_rows
from seqduck.formats.annotation.flatfile import code_number
from seqduck.formats.annotation.locations import format_location, has_remote_parts
from seqduck.formats.writers.located import Landmark, checked_locations, is_annotation
from seqduck.inputs.coding import DEFAULT_CODE, is_pseudo, joined_cds, protein_of
from seqduck.store import annotation
from seqduck.store.collections import stream_letters, suggestion
from seqduck.store.database import Store
from seqduck.store.regions import read_regions
from seqduck.store.sources import Source
from seqduck.store.transcripts import with_exons

# What a result's columns mean as they do in features.
_RESULT_COLUMNS = (
    *("seq", "start_pos", "end_pos", "strand", "blocks"),
    *("feature_name", "phase", "partial_start", "partial_end"),
)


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

    def __post_init__(self) -> None:
        if self.types or (
            self.translate and self.source.rows is None and self.source.loose is None
        ):
            self._check_types()

    def _check_types(self) -> None:
        rows = self.home.rows
        if rows is not None and self.source.is_query and is_annotation(rows):
            return
        names = [each.name for each in self.home.collections]
        names += [] if rows is None else pc.unique(rows["collection"]).drop_null().to_pylist()
        known = annotation.feature_types(self.home.store, names) if names else []
        if not self.types and "CDS" in known:
            self.types = ["CDS"]
        for kind in self.types if names else ():
            if kind not in known:
                remedy = f"it has {', '.join(known[:8])}" if known else "ingest its annotation"
                cause = f"{self.source.label} has no feature of the type {kind!r}"
                raise InputError(cause, suggestion(kind, known, remedy))

    @cached_property
    def home(self) -> Source:
        """The source within a store: a scratch one if it is a file, since `get` stores nothing."""
        source = self.source
        if source.collections or source.rows is not None or source.is_empty:
            return source
        from seqduck.store.ingest import ingest_file, ingest_sequences

        self._scratch = scratch_folder()
        store = Store(Path(self._scratch.name, "get.duckdb"))
        if source.file is not None:
            return Source(store, source.label, [ingest_file(store, source.file, "file", "")])
        return Source(store, source.label, [ingest_sequences(store, source.sequences, "file", "")])

    @property
    def is_whole(self) -> bool:
        """Whether the letters are those of whole stored sequences."""
        return bool(self.source.collections) and not self.types and not self.translate

    @cached_property
    def rows(self) -> pa.Table | None:
        """The region, or the query's located rows."""
        return None if self.home.rows is None else checked_locations(self.home.rows, "get")

    @cached_property
    def headers(self) -> pa.Table:
        """The sequences of whole collections, with the `name` that each is written under."""
        store, collections = self.home.store, self.home.collections
        headers = pa.concat_tables(
            annotation.read_headers(store, each.name) for each in collections
        )
        names = headers["seq"]
        if len(collections) > 1 and len(pc.unique(names)) < len(names):
            note("the collections share sequence names, so each is written as COLLECTION:SEQ")
            names = pc.binary_join_element_wise(headers["collection"], names, ":")
        return headers.append_column("name", names)

    def features(self, *, whole_cds: bool = False) -> pa.Table:
        """The source's features. With `whole_cds`, every line of a CDS that is among them."""
        types = list(self.types)
        types += ["stop_codon"] if whole_cds and "CDS" in types else []
        rows, store = self.rows, self.home.store
        if rows is None:
            names = [each.name for each in self.home.collections]
            if names:
                return annotation.read_features(store, names, types)
            return to_rows([]).append_column("collection", pa.array([], pa.string()))
        if self.source.is_query and is_annotation(rows) and types:
            return rows.filter(pc.is_in(rows["feature_type"], pa.array(types)))
        if self.source.is_query and not types:
            return rows
        return annotation.features_over(store, rows, types, with_siblings=whole_cds)

    def chosen(self, rows: pa.Table) -> list[Chosen]:
        """Rows as features, with each CDS in one."""
        if not rows.num_rows:
            return []
        homes = annotation.landmarks_of(self.home.store, rows)
        found = []
        for collection in pc.unique(rows["collection"]).to_pylist():
            own = rows.filter(pc.equal(rows["collection"], pa.scalar(collection, pa.string())))
            circles = {s: h.length for (c, s), h in homes.items() if c == collection and h.circular}
            for feature in joined_cds(_as_features(own), circles):
                if not self.types or feature.feature_type in self.types:
                    home = homes.get((collection, feature.seq), Landmark(0, False))
                    found.append(Chosen(collection, home, feature))
        return found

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
        if self.types:
            return self._under(self.features(whole_cds=True))
        if rows is not None and (self.translate or is_annotation(rows)):
            return self._under(checked_locations(rows, "get"))
        sequences = self.source.sequences
        if not self.translate:
            return sequences
        codes = [None] * len(sequences)
        if self.source.collections:
            codes = self.headers["genetic_code"].to_pylist()
        homes = map(Landmark, sequences.lengths.tolist(), [False] * len(codes), codes)
        whole = [Chosen("", home, Feature("", 1, home.length)) for home in homes]
        return self._proteins(sequences, whole)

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
        chosen = self.chosen(with_exons(self.home.store, rows))
        kept = [each for each in chosen if not (self.translate and is_pseudo(each.feature))]
        if len(kept) < len(chosen):
            note(f"left out {counted(len(chosen) - len(kept), 'pseudogene')}")
        chosen = [
            each
            for each in kept
            if not has_remote_parts(each.feature) or (self.translate and _stated(each.feature))
        ]
        if len(chosen) < len(kept):
            note(
                f"left out {counted(len(kept) - len(chosen), 'feature')} partly on other sequences"
            )
        sequences = SequenceSet.of([], "dna")
        if chosen:
            sequences = read_regions(self.home.store, rows_of(chosen))
        sequences.descriptions[:] = map(_description, chosen)
        return self._proteins(sequences, chosen) if self.translate else sequences

    def _proteins(self, sequences: SequenceSet, chosen: list[Chosen]) -> SequenceSet:
        if len(sequences) and not is_nucleic(sequences.alphabet):
            raise UsageError(f"{self.source.label} is protein already", "leave out --translate")
        proteins = [
            _stated(each.feature)
            or protein_of(each.feature, sequences[number], self.code_of(each), each.circle)
            for number, each in enumerate(chosen)
        ]
        if broken := sum(b"*" in protein for protein in proteins):
            note(
                f"{broken:,} of {counted(len(proteins), 'protein')} have a stop (*) inside; "
                "if that is unexpected, check the frame and --genetic-code"
            )
        kept = [number for number, protein in enumerate(proteins) if protein]
        if len(kept) < len(proteins):
            note(f"left out {counted(len(proteins) - len(kept), 'row')} with no codon to translate")
        return SequenceSet.of(
            [(sequences.names[number], proteins[number]) for number in kept],
            "protein",
            descriptions=[sequences.descriptions[number] for number in kept],
        )

    def code_of(self, chosen: Chosen) -> int:
        own = code_number(chosen.feature.first("transl_table"))
        return self.genetic_code or own or chosen.home.genetic_code or DEFAULT_CODE


def rows_of(chosen: list[Chosen]) -> pa.Table:
    """The features as named, located rows."""
    features = [replace(each.feature, attributes={}, block_details=None) for each in chosen]
    names = [each.feature_name or next(iter(each.parents), None) for each in features]
    rows = to_rows(features).append_column("name", pa.array(names, pa.string()))
    return rows.append_column("collection", pa.array([c for c, *_ in chosen], pa.string()))


def _as_features(rows: pa.Table) -> Iterator[Feature]:
    """Features, from their own table or from a result whose `name` and `genetic_code` count too."""
    names = rows.column_names
    own = names if is_annotation(rows) else _RESULT_COLUMNS
    extras = [
        rows[key].to_pylist() if key in names else [None] * rows.num_rows
        for key in ("name", "genetic_code")
    ]
    features = from_rows(in_schema(rows.select([key for key in own if key in names])))
    for feature, name, code in zip(features, *extras, strict=True):
        if name is not None:
            feature.feature_name = str(name)
        if code is not None:
            feature.attributes["transl_table"] = [str(code)]
        yield feature


def _stated(feature: Feature) -> bytes | None:
    """The file's own protein, where it says that the letters at hand do not give it."""
    text = feature.first("translation")
    if text and text.isascii() and ("exception" in feature.attributes or has_remote_parts(feature)):
        return "".join(text.split()).encode()
    return None


def _description(chosen: Chosen) -> str:
    feature = chosen.feature
    tags = {key: feature.first(key) for key in ("locus_tag", "protein_id", "transcript_id")}
    tags["location"] = f"{feature.seq}:{format_location(feature, chosen.circle)}"
    words = [f"[{key}={value}]" for key, value in tags.items() if value]
    return " ".join([",".join(feature.attributes.get("product", ())), *words]).strip()
