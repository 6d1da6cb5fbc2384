"""What the `genes` commands read from the store, and the way back to stored positions."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.genetic_codes import genetic_code
from seqduck.core.report import counted, note
from seqduck.core.sequences import Origin, SequenceSet, offsets_of
from seqduck.formats.writers.names import must_qualify
from seqduck.inputs.coordinates import Coordinates, blocks_of, reading_frames
from seqduck.store.collections import Collection, read_collection, read_outline, stream_letters
from seqduck.store.database import Store
from seqduck.store.regions import read_regions
from seqduck.store.runs import Run
from seqduck.store.saving import find_run
from seqduck.store.sources import Source, resolve

if TYPE_CHECKING:
    from seqduck.analysis.genes.layout import Places, Spans

CODE_HELP = "NCBI's genetic code. Default: the one in the sequence's file, else 11"
WEAKEST_HIT = 1e-5


def check_code(code: int | None) -> None:
    if code is not None and "*" not in genetic_code(code).residues:
        raise UsageError(f"genetic code {code} has no codon that always stops", "choose another")


def _has_known_base(letters: np.ndarray) -> bool:
    return any(np.isin(part, list(b"ACGTUacgtu")).any() for part in (letters[:999], letters))


@dataclass
class Contigs:
    """A source of DNA, each piece on its + strand unless the source is spliced."""

    source: Source

    @classmethod
    def open(
        cls, store: Store, text: str, *, shortest: int, save: bool, genome_only: bool = True
    ) -> "Contigs":
        source = resolve(store, text, spans=True, fitting="dna")
        if source.is_empty:
            note("the source has no sequences")
            return cls(source)
        if not is_nucleic(source.alphabet):
            raise InputError(
                f"{source.label!r} is protein, and genes are found in DNA", "give the genome"
            )
        if genome_only and source.is_spliced:
            raise InputError(
                f"{source.label!r} is spliced, and this needs the genome's own frames and introns",
                "give the genome, or find ORFs in transcripts with `genes orfs`, without --window",
            )
        contigs = cls(source.as_home(save=save))
        if not any(map(_has_known_base, contigs.letters())):
            note("the source has no A, C, G or T, only unknown bases, so nothing can be found")
        elif (longest := contigs.outline.lengths.max()) < shortest:
            note(
                f"the source is too short: its longest sequence has {counted(longest, 'base')}, "
                f"and nothing under {shortest} bp is reported"
            )
        return contigs

    @cached_property
    def sequences(self) -> SequenceSet:
        if self.source.rows is None or self.source.is_spliced:
            return self.source.sequences
        return read_regions(self.source.store, self.source.rows, as_read=False)

    @property
    def is_several(self) -> bool:
        """Whether it is whole collections, which are read one at a time."""
        return len(self.source.collections) > 1

    @cached_property
    def outline(self) -> SequenceSet:
        """All of `sequences` but their letters."""
        if not self.is_several:
            return self.sequences
        return read_outline(self.source.store, *self.source.collections)

    def letters(self) -> Iterator[np.ndarray]:
        if self.is_several:
            return stream_letters(self.source.store, *self.source.collections)
        return iter([self.sequences.letters])

    def pieces(self, members: np.ndarray) -> SequenceSet:
        """The pieces of one of the `groups`."""
        if self.is_several:
            name = self.origins[members[0]].collection
            first, collection = self._first_pieces[name]
            whole, members = read_collection(self.source.store, collection), members - first
        else:
            whole = self.sequences
        return whole if len(members) == len(whole) else whole.take(members)

    @cached_property
    def _first_pieces(self) -> dict[str, tuple[int, Collection]]:
        collections = self.source.collections
        firsts = offsets_of([each.sequences for each in collections]).tolist()
        return {each.name: (firsts[number], each) for number, each in enumerate(collections)}

    @cached_property
    def coordinates(self) -> Coordinates:
        blocks = blocks_of(self.source.rows) if self.source.is_spliced else None
        return Coordinates.of(self.outline, self.source.label, blocks)

    @cached_property
    def origins(self) -> list[Origin]:
        named = zip(self.outline.names, self.outline.lengths.tolist(), strict=True)
        label = self.source.label
        return self.outline.origins or [Origin(label, name, 1, n, None, n) for name, n in named]

    @cached_property
    def _share_names(self) -> bool:
        places = self.coordinates.places
        return must_qualify(places["collection"], places["seq"])

    def groups(self, code: int | None) -> Iterator[tuple[str, int | None, np.ndarray]]:
        """The pieces of each collection and genetic code: `code`, else the stated one if any."""
        stated = self.outline.genetic_codes or [None] * len(self.origins)
        usual: dict[str, Counter[int]] = defaultdict(Counter)
        for origin, each in zip(self.origins, stated, strict=True):
            if each is not None:
                usual[origin.collection][each] += 1
        default = {name: codes.most_common(1)[0][0] for name, codes in usual.items()}
        members = defaultdict(list)
        for number, (collection, *_) in enumerate(self.origins):
            members[collection, code or stated[number] or default.get(collection)].append(number)
        for (collection, own), numbers in members.items():
            check_code(own)
            yield collection, own, np.array(numbers)

    def known_cds(self, *, called: bool) -> pa.Table:
        """The collections' CDSs. With `called`, one that has none gives its called genes."""
        from seqduck.store.transcripts import read_cds

        rows = read_cds(self.source.store, list(self.source.collection_digests), called=called)
        if count := len(rows) - rows["protein"].null_count:
            note(f"no CDS is annotated, so {counted(count, 'called gene')} stand in")
        return rows

    def located(self, places: "Places") -> dict[str, np.ndarray]:
        """The location columns of stretches of the pieces, with `frame` and the partial flags."""
        end = places.start + places.size
        located = self.coordinates.located(places.contig, places.start, end, places.minus)
        minus = np.asarray(pc.equal(located["strand"], "-"))
        length = self.coordinates.seq_lengths[places.contig]
        return {name: np.asarray(column) for name, column in located.items()} | {
            "frame": reading_frames(located["start_pos"], located["end_pos"], minus, length),
            "partial_start": np.where(minus, places.open_3, places.open_5),
            "partial_end": np.where(minus, places.open_5, places.open_3),
        }

    def named_in_order(self, places: "Places", columns: dict[str, Any]) -> dict[str, np.ndarray]:
        """Located columns sorted along the sequences, once each, and named SEQ_1, SEQ_2...

        Each piece of a spliced source counts as a sequence of its own.
        """
        is_spliced = self.source.is_spliced
        homes = np.arange(len(self.sequences)) if is_spliced else self.coordinates.homes
        columns = self.located(places) | columns
        keys = np.array(
            [places.minus, columns["end_pos"], columns["start_pos"], np.take(homes, places.contig)]
        )
        if is_spliced:
            keys[1:3] = places.start + places.size, places.start
        order = np.lexsort(keys)
        order = order[np.diff(keys[:, order], prepend=-1).any(axis=0)]  # regions may overlap
        columns = {name: column[order] for name, column in columns.items()}
        home = keys[-1, order]
        ranks = np.arange(len(home)) - np.searchsorted(home, home) + 1
        stems = columns["seq"]
        if is_spliced:
            stems = np.take(self.sequences.names, home)
        elif self._share_names:
            stems = columns["collection"] + "_" + stems
        names = [f"{stem}_{rank}" for stem, rank in zip(stems, ranks.tolist(), strict=True)]
        return columns | {"name": np.array(names, object)}

    def inside(
        self,
        rows: pa.Table,
        row: np.ndarray,
        start: np.ndarray,
        end: np.ndarray,
        clip: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Stored ranges in the pieces; see `Coordinates.within`."""
        return self.coordinates.within(rows, row, start, end, self.outline.circular, clip)

    def spans(self, rows: pa.Table) -> "Spans":
        """The located rows that lie within a piece, in its own positions."""
        from seqduck.analysis.genes.layout import Spans

        start, end = (rows[name].to_numpy() for name in ("start_pos", "end_pos"))
        number, contig, first, size = self.inside(rows, np.arange(len(rows)), start, end)
        minus = np.asarray(pc.equal(rows["strand"], "-").fill_null(False))
        return Spans(contig, first, size, minus[number])

    def with_queries_located(self, hits: pa.Table) -> pa.Table:
        """The hits whose query is one of these sequences, with query and target swapped."""
        # A query that was a file is known only by its name and length.
        homes: dict[tuple[str | None, str, int], str] = {
            (stated, each.seq, each.seq_length): each.collection
            for each in self.origins
            for stated in (None, each.collection)
        }
        queries = hits.select(["query_collection", "query", "query_length"]).to_pydict().values()
        collection = pa.array([homes.get(each) for each in zip(*queries, strict=True)], pa.string())
        swapped = {"query": "seq", "query_start": "start_pos", "query_end": "end_pos"}
        swapped["query_frame"] = "target_frame"
        hits = hits.rename_columns(swapped | {new: old for old, new in swapped.items()})
        hits = hits.drop_columns("collection").append_column("collection", collection)
        return hits.filter(collection.is_valid())

    def protein_hits(self, run_names: Sequence[str], run: Run) -> "Spans":
        """Where proteins matched, in runs of `search` with this DNA as their target or query."""
        from seqduck.store.sql import select

        store = self.source.store
        if any(name.startswith("sql:") for name in run_names):
            raise UsageError(
                "a prokaryote's evidence is a run",
                "give its number, name or last; a eukaryote needs a --model",
            )
        runs = ", ".join(str(find_run(store, name, "hits")) for name in run_names)
        good = f"evalue <= {WEAKEST_HIT} AND blocks IS NULL AND coalesce(frameshifts, 0) = 0"
        rows = select(store, f"FROM hits WHERE run_id IN ({runs}) AND {good}")
        place = ["collection", "seq", "start_pos", "end_pos", "target_frame"]
        is_protein = pc.field("target_frame").is_valid() & pc.field("query_frame").is_null()
        both = [
            each.filter(is_protein).select(place)
            for each in (rows, self.with_queries_located(rows))
        ]
        rows = pa.concat_tables(both).sort_by([(name, "ascending") for name in place])
        strand = pc.if_else(pc.less(rows["target_frame"], 0), "-", "+")
        hits = self.spans(rows.append_column("strand", strand))
        if not len(hits.start):
            raise InputError(
                f"run {runs} has no protein hit on this DNA with E <= {WEAKEST_HIT:g}",
                "run `seqduck search PROTEINS GENOME` first",
            )
        note(f"the evidence is {counted(len(hits.start), 'protein hit')} of run {runs}")
        run.input_digests["evidence"] = hashlib.sha256(np.array(hits).tobytes()).hexdigest()
        return hits
