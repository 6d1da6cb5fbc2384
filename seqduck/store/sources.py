"""Sources: the ways to name sequences, wherever a command takes them."""

import fnmatch
import hashlib
import re
from dataclasses import dataclass, field
from functools import cached_property

import pyarrow as pa

from seqduck.core import confinement
from seqduck.core.alphabets import Alphabet, is_nucleic
from seqduck.core.errors import InputError
from seqduck.core.report import counted, listed, note
from seqduck.core.sequences import SequenceSet
from seqduck.core.tables import LOCATION_NAMES, is_located
from seqduck.store.collections import (
    PASTED_LABELS,
    Collection,
    list_collections,
    read_collection,
    suggestion,
)
from seqduck.store.database import ReadOnly, Store
from seqduck.store.regions import read_regions

# `PART:COLLECTIONS` is a source: their spliced transcripts, coding DNA or proteins.
GENE_PARTS = ("transcripts", "genes", "proteins")

READS_HELP = "FASTQ or FASTA, plain or compressed, - for a pipe, or any other source."
MATES_HELP = "The second read of each pair, in the same order as READS."
SOURCE_HELP = (
    "a collection, a,b, a glob, C:SEQ:START-END, proteins:C, genes:C, transcripts:C, a file, -, "
    "a sequence, run:NAME or sql:SELECT ..."
)
ALIGNMENT_HELP = (
    "a FASTA, Clustal, Stockholm or PHYLIP file, -, last or a run of msa, or "
    "sql:SELECT name, aligned ..."
)

# A mistyped collection such as `ecoli` spells residues too, so lower case must be bases or long.
_LITERAL = re.compile(
    r"[A-Z]+\*?|[ACGTUNacgtun]{4,}|[ACGTUNRYSWKMBDHVacgtunryswkmbdhv]{12,}|[A-Za-z]{30,}\*?"
)
_RANGE = re.compile(r"(.*):([\d,]+)(?:-|\.\.)([\d,]+)(?::([+-]))?", re.DOTALL)


@dataclass
class Source:
    """A resolved source: whole `collections`, located `rows`, a `file`, or `loose` sequences."""

    store: Store
    label: str
    collections: list[Collection] = field(default_factory=list)
    rows: pa.Table | None = None
    file: str | None = None
    loose: SequenceSet | None = None
    is_query: bool = False  # whether `rows` are a query's located rows, and not one region
    as_reads: bool = False
    part: str | None = None  # one of GENE_PARTS, if `rows` are those of the gene model

    @cached_property
    def sequences(self) -> SequenceSet:
        """As they are read: blocks joined, the - strand reverse-complemented."""
        if self.collections:
            return read_collection(self.store, *self.collections)
        if self.part == "proteins":
            from seqduck.store.proteins import read_proteins

            return read_proteins(self.store, self.rows)
        if self.rows is not None:
            return read_regions(self.store, self.rows)
        if self.file is not None:
            from seqduck.formats.loading.sequences import read_sequences

            return read_sequences(self.file, as_reads=self.as_reads)
        assert self.loose is not None
        return self.loose

    @cached_property
    def named_apart(self) -> SequenceSet:
        """The `sequences`, for output in which a name stands alone: see `store.names`."""
        from seqduck.store.names import with_distinct_names

        return with_distinct_names(self.store, self.sequences)

    @property
    def is_spliced(self) -> bool:
        """Whether it is of the gene model, which even commands that read whole spans splice."""
        if self.rows is None or self.part is not None:
            return self.part is not None
        from seqduck.store.transcripts import are_transcripts

        return are_transcripts(self.rows)

    @property
    def alphabet(self) -> Alphabet:
        if self.part == "proteins":
            return "protein"
        stored = self.collections or self._stored_copy
        return stored[0].alphabet if stored else self.sequences.alphabet

    @property
    def letter_count(self) -> int:
        stored = self.collections or self._stored_copy
        return sum(each.letters for each in stored) if stored else len(self.sequences.letters)

    @property
    def is_empty(self) -> bool:
        return not (self.collections or self._stored_copy or len(self.sequences))

    @cached_property
    def digest(self) -> str:
        if self.collections:
            digests = [each.digest for each in self.collections]
            return (
                digests[0]
                if len(digests) == 1
                else hashlib.sha256("".join(digests).encode()).hexdigest()
            )
        if self.file is not None:
            with open(self.file, "rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest()
        return self.sequences.digest()

    @cached_property
    def collection_digests(self) -> dict[str, str]:
        """The stored collections that the source reads."""
        if self.rows is None:
            return {each.name: each.digest for each in self.collections}
        known = list_collections(self.store)
        return {
            name: known[name].digest
            for name in set(self.rows["collection"].to_pylist())
            if name in known
        }

    @cached_property
    def _stored_copy(self) -> list[Collection]:
        if self.collections or self.rows is not None:
            return []
        known = list_collections(self.store).values()
        return [each for each in known if each.source_digest == self.digest][:1]

    def as_home(self, *, save: bool) -> "Source":
        """This source as a place for results to be located in.

        A file or loose sequences are ingested on first use and recognised by digest afterwards.
        Without `save` the store is left alone, and rows name the collection by `label`.
        """
        if self.collections or self.rows is not None or self.is_empty:
            return self
        if self._stored_copy:
            return Source(self.store, self.label, self._stored_copy)
        if not save:
            return self
        if self.store.read_only:
            raise NotStored(self)
        from seqduck.store.ingest import ingest_file, ingest_sequences

        name = self.label
        is_pasted = self.file is None or (name in PASTED_LABELS and confinement.confinement())
        if is_pasted or name in list_collections(self.store):
            name = f"{name}-{self.digest[:8]}"
        if self.file is not None:
            stored = ingest_file(self.store, self.file, name, self.digest)
        else:
            stored = ingest_sequences(self.store, self.sequences, name, self.digest)
        note(
            f"stored {self.file or 'the sequences'} as collection {stored.name!r}"
            + ", unlisted, until the runs that lie in it are deleted" * stored.is_pasted
        )
        return Source(self.store, stored.name, [stored])


class NotStored(ReadOnly):
    """Results would be located in this source, which only a process that writes can store."""

    def __init__(self, source: Source) -> None:
        super().__init__()
        self.source = source


def file_stem(path: str) -> str:
    """The name of a file without its format and compression suffixes."""
    from seqduck.formats.input.detection import plain_name

    return plain_name(path).stem


def resolve(
    store: Store,
    text: str,
    *,
    splice: bool = True,
    spans: bool = False,
    fitting: Alphabet | None = None,
    as_reads: bool = False,
    annotation_alone: bool = False,
) -> Source:
    """What `text` names. A collection wins over a file, and a file over literal letters.

    Without `splice`, a query's transcripts are left as they are stored. `spans` is for a command
    that reads each row's whole span, unless the source `is_spliced`. Where a glob or a query picks
    both DNA and protein collections, those that are like `fitting` are taken. With `as_reads`, a
    FASTA record that repeats is kept each time.
    A collection of features with no sequence is a source only with `annotation_alone`.
    """
    source = _named(store, text, splice, spans, fitting, as_reads)
    return source if annotation_alone else with_letters(source)


def _no_letters(name: str) -> InputError:
    return InputError(
        f"{name!r} has annotation but no sequence",
        f"put it on its genome with `seqduck ingest FILE --on GENOME`, or add the genome to it "
        f"with `seqduck ingest GENOME.fa --name {name}`",
    )


def with_letters(source: Source) -> Source:
    """Without the collections that have only annotation; rows in those are refused."""
    if source.rows is not None:
        known = list_collections(source.store)
        for name in source.rows["collection"].unique().to_pylist():
            if name in known and not known[name].letters:
                raise _no_letters(name)
    if bare := [each.name for each in source.collections if not each.letters]:
        if len(bare) == len(source.collections):
            raise _no_letters(bare[0])
        note(f"left out {listed(bare)}, with annotation but no sequence")
        source.collections = [each for each in source.collections if each.letters]
    return source


def _named(
    store: Store, text: str, splice: bool, spans: bool, fitting: Alphabet | None, as_reads: bool
) -> Source:
    if text.startswith("sql:"):
        return _from_sql(store, text.removeprefix("sql:"), splice, spans, fitting)
    known = list_collections(store)
    if text in known:
        return Source(store, text, [known[text]])
    from seqduck.formats.input.blast_databases import find_database

    database = find_database(text)
    if confinement.is_file(text) and not database:
        return Source(store, file_stem(text), file=text, as_reads=as_reads)
    # A pipe can be read only once, and no one file's digest stands for a BLAST database.
    if text == "-" or database or confinement.exists(text):
        from seqduck.formats.loading.sequences import read_sequences

        label = "stdin" if text == "-" else file_stem(text)
        return Source(store, label, loose=read_sequences(text, as_reads=as_reads))
    for name in sorted(known, key=len, reverse=True):
        if text.startswith(name + ":"):
            if not known[name].sequences:
                raise _no_letters(name)
            rest = text[len(name) + 1 :]
            try:
                return Source(store, text, rows=_region(store, name, rest))
            except InputError:  # proteins.fa may be stored, and proteins:C is still a source
                names_genomes = rest.startswith("sql:") or matching(rest.split(",")[0], known)
                if name not in GENE_PARTS or not (rest in known or names_genomes):
                    raise
    part, colon, names = text.partition(":")
    if colon and part in GENE_PARTS:
        return _of_genes(store, text, part, resolve(store, names, fitting="dna"))
    if _LITERAL.fullmatch(text) and text.lower() not in map(str.lower, known):
        return Source(
            store, "literal", loose=SequenceSet.of([("literal", text.rstrip("*").encode())])
        )
    return Source(store, text, _several(text, known, fitting))


def _of_genes(store: Store, label: str, part: str, genomes: Source) -> Source:
    from seqduck.store.proteins import readable
    from seqduck.store.transcripts import read_cds, read_transcripts

    if not genomes.collections:
        raise InputError(f"{part}: takes stored collections", f"ingest {genomes.label} first")
    if not is_nucleic(genomes.alphabet):
        if part == "proteins":
            return genomes
        raise InputError(f"{genomes.label!r} is protein, and has no genes", f"leave out {part}:")
    names = [each.name for each in genomes.collections]
    is_coding = part != "transcripts"
    rows = read_cds(store, names) if is_coding else read_transcripts(store, names, once=True)
    having = set(rows["collection"].unique().to_pylist())
    if bare := [name for name in names if name not in having]:
        cause = f"{listed(bare)} {'has' if len(bare) == 1 else 'have'} no annotated or called genes"
        remedy = "ingest the annotation, or run `seqduck genes call`"
        if not having:
            raise InputError(cause, remedy)
        note(f"{cause}; {remedy}")
    rows = readable(store, rows, coding=is_coding, translate=part == "proteins")
    return Source(store, label, rows=rows, is_query=True, part=part)


def _several(text: str, known: dict[str, Collection], fitting: Alphabet | None) -> list[Collection]:
    chosen: dict[str, Collection] = {}
    patterns = text.split(",")
    for pattern in patterns:
        names = [pattern] if pattern in known else matching(pattern, known)
        if not names:
            remedy = "check the path, or list collections with `seqduck ls`"
            if confinement.confinement():
                remedy = "check the collection's name; the service reads no files but uploads"
            raise InputError(
                f"there is no collection or file {pattern!r}",
                suggestion(pattern.partition(":")[0], list(known), remedy),
            )
        chosen |= {name: known[name] for name in names}
    return _of_one_alphabet(repr(text), list(chosen.values()), fitting, set(patterns))


def matching(glob: str, known: dict[str, Collection]) -> list[str]:
    """The names that the glob matches. It finds what was pasted only if it starts like that."""
    names = fnmatch.filter(known, glob)
    if glob.partition("-")[0] in PASTED_LABELS:
        return names
    return [name for name in names if not known[name].is_pasted]


def _of_one_alphabet(
    label: str, chosen: list[Collection], fitting: Alphabet | None, named: set[str]
) -> list[Collection]:
    """Those that fit, if they are of both kinds. One that is `named` is never left out."""
    kinds = {is_nucleic(each.alphabet): each.name for each in chosen}
    if len(kinds) < 2:
        return chosen
    nucleic = fitting is not None and is_nucleic(fitting)
    unfit = [each.name for each in chosen if is_nucleic(each.alphabet) != nucleic]
    if fitting is None or named.intersection(unfit):
        raise InputError(
            f"{label} mixes DNA ({kinds[True]}) and protein ({kinds[False]})",
            "name collections of one alphabet",
        )
    what = counted(len(unfit), f"{'protein' if nucleic else 'DNA'} collection")
    note(f"left {what} out of {label}: {listed(unfit)}")
    return [each for each in chosen if is_nucleic(each.alphabet) == nucleic]


def _region(store: Store, collection: str, place: str) -> pa.Table:
    """The located row for SEQ, SEQ:START-END or SEQ:START-END:STRAND."""
    ranged = _RANGE.fullmatch(place)
    with store.reading() as connection:
        lengths = dict(
            connection.execute(
                "SELECT seq, length FROM sequences WHERE collection = ? AND seq IN (?, ?)",
                [collection, place, ranged[1] if ranged else place],
            ).fetchall()
        )
    if place in lengths:  # a name may itself look like a range
        row = (collection, place, 1, lengths[place], None)
        return pa.Table.from_pylist([dict(zip(LOCATION_NAMES, row, strict=True), name=place)])
    if ranged is None or ranged[1] not in lengths:
        raise InputError(
            f"collection {collection!r} has no sequence {ranged[1] if ranged else place!r}",
            f"write {collection}:SEQ:START-END with a name from `seqduck info {collection}`",
        )
    start, end = (min(int("0" + ranged[group].replace(",", "")), 2**62) for group in (2, 3))
    located = (collection, ranged[1], start, end, ranged[4])
    return pa.Table.from_pylist([dict(zip(LOCATION_NAMES, located, strict=True))])


def _from_sql(
    store: Store, query: str, splice: bool, spans: bool, fitting: Alphabet | None
) -> Source:
    from seqduck.store.sql import select
    from seqduck.store.transcripts import note_whole_spans, with_exons

    rows = select(store, query)
    if rows.column_names == ["collection"]:
        return _picked(store, rows["collection"], fitting)
    if {"name", "sequence"} <= set(rows.column_names):
        return Source(store, "sql", loose=_named_sequences(rows))
    if is_located(rows):
        rows = with_exons(store, rows, quiet=spans) if splice else rows
        source = Source(store, "sql", rows=rows, is_query=True)
        if spans and not source.is_spliced:
            note_whole_spans(rows)
        return source
    raise InputError(
        f"the sql: source returns {', '.join(rows.column_names)}",
        f"select either name and sequence, or {', '.join(LOCATION_NAMES)}, or collection alone",
    )


def _picked(store: Store, column: pa.ChunkedArray, fitting: Alphabet | None) -> Source:
    """Whole collections, by name as a glob gives them: a query's order may be left to chance."""
    if not len(column):
        return Source(store, "sql", loose=SequenceSet.of([], "dna"))
    known = list_collections(store)
    names = sorted({"NULL" if each is None else str(each) for each in column.to_pylist()})
    chosen = [known[name] for name in names if name in known]
    absent = [name for name in names if name not in known]
    if not chosen:
        raise InputError(
            f"the sql: source names no stored collection ({listed(absent)})",
            suggestion(absent[0], list(known), "`seqduck ls` lists them"),
        )
    if absent:
        note(
            f"the sql: source names {counted(len(absent), 'collection')} that the store lacks: "
            f"{listed(absent)}"
        )
    return Source(store, "sql", _of_one_alphabet("the sql: source", chosen, fitting, set()))


def _named_sequences(rows: pa.Table) -> SequenceSet:
    records: dict[str, bytes] = {}
    for name, text in zip(rows["name"].to_pylist(), rows["sequence"].to_pylist(), strict=True):
        if name is None or not isinstance(text, str) or not re.fullmatch(r"[A-Za-z*]+", text):
            raise InputError(
                f"the sql: source has a row (name {name!r}) without a name or a plain sequence",
                "leave it out with WHERE",
            )
        if records.setdefault(str(name), text.encode()) != text.encode():
            raise InputError(
                f"the sql: source gives the name {name!r} to different sequences",
                "select a name that is unique",
            )
    return SequenceSet.of(records.items())
