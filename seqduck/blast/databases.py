"""The databases of the stand-in. Each is a store with one collection: NAME.nucl.duckdb."""

import json
import os
from contextlib import nullcontext
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from seqduck.blast.flags import Given, names_in
from seqduck.blast.request import MEGABLAST_WORD
from seqduck.core.alphabets import Alphabet, is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.parallel import allowed_cores
from seqduck.core.report import note
from seqduck.core.scratch import scratch_folder
from seqduck.formats.hits.seq_ids import Naming
from seqduck.formats.input.blast_databases import BlastDatabase, databases_called
from seqduck.formats.loading.sequences import read_sequences
from seqduck.formats.sequences.fasta import keeping_closing_stops
from seqduck.framework.executor import execute
from seqduck.manage.ingest import Ingest
from seqduck.store.collections import Collection, list_collections
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.saving import save_run
from seqduck.store.sources import Source, file_stem

_COMMAND, _COLLECTION = "makeblastdb", "subjects"
_KINDS = {"nucl": "nucleotide", "prot": "protein"}


class Database(NamedTuple):
    source: Source
    title: str
    naming: Naming
    sequences: int
    letters: int


def _dbtype(alphabet: Alphabet) -> str:
    return "nucl" if is_nucleic(alphabet) else "prot"


def _path(name: str | Path, dbtype: str) -> Path:
    return Path(f"{name}.{dbtype}.duckdb")


def make_database(given: Given) -> str:
    """Make or replace a database, and return a summary. If that fails, the old one stays."""
    if "dbtype" not in given:
        raise UsageError("makeblastdb needs -dbtype", "give nucl or prot")
    dbtype, source = given.choice("dbtype", _KINDS, ""), given.get("in", "-")
    given.choice("input_type", ["fasta", "blastdb"], "fasta")
    files = [source] if os.path.exists(source) else names_in(source)
    if "out" not in given and (len(files) != 1 or files == ["-"]):
        raise UsageError("makeblastdb needs -out, unless -in is one file", "name the database")
    name, parsed = given.get("out") or files[0], "parse_seqids" in given
    store, title = Store(_path(name, dbtype)), given.get("title", source)
    if given.get("input_type") == "blastdb":
        theirs = [each for file in files for each in databases_called(file, dbtype[0])]
        if len(theirs) < len(files):
            raise InputError(f"there is no {_KINDS[dbtype]} database {source!r}", "check -in")
        files = [each.path for each in theirs]
        parsed = parsed or all(each.has_parsed_ids() for each in theirs)
        title = given.get("title", "; ".join(each.title() for each in theirs))
    store.path.parent.mkdir(parents=True, exist_ok=True)
    with scratch_folder(store.path.parent) as scratch:
        fresh = Store(Path(scratch, store.path.name))
        alphabet: Alphabet = "dna" if dbtype == "nucl" else "protein"
        ingest = Ingest(files, name=_COLLECTION, alphabet=alphabet, rename_duplicates=not parsed)
        with keeping_closing_stops() if dbtype == "prot" else nullcontext():
            execute(ingest, fresh)
        collection = list_collections(fresh)[_COLLECTION]
        save_run(fresh, Run(_COMMAND, {"title": title, "parse_seqids": parsed}), {})
        Path(f"{store.path}.wal").unlink(missing_ok=True)
        os.replace(fresh.path, store.path)
    _index(store, collection)
    return (
        f"New DB name:   {os.path.abspath(name)}\nNew DB title:  {title}\n"
        f"Sequence type: {_KINDS[dbtype].title()}\n"
        f"Adding sequences from FASTA; added {collection.sequences} sequences.\n"
    )


def _index(store: Store, collection: Collection) -> None:
    """For the default task. The indexes of what the database held before are dropped."""
    from seqduck.analysis.search.as_blast import protein_seed
    from seqduck.index.kmer_index import KmerIndex
    from seqduck.index.selection import select

    (chosen,) = select(store, [collection], None, allowed_cores())
    nucleic = chosen.segment.nucleic
    KmerIndex(chosen, "1" * MEGABLAST_WORD if nucleic else protein_seed())


def find_databases(names: str, dbtype: str, scratch: Path) -> list[Database]:
    found: dict[tuple[Path, str], Database] = {}
    for name in names_in(names) or [names]:
        database = _find(name, dbtype, scratch)
        found.setdefault((database.source.store.path, database.source.label), database)
    return list(found.values())


def _find(name: str, dbtype: str, scratch: Path) -> Database:
    """In the working folder, then in those of $BLASTDB, then among the store's collections."""
    folders = ["", *filter(None, os.environ.get("BLASTDB", "").split(os.pathsep))]
    places = [os.path.join(folder, name) for folder in folders]
    for place in places:
        if _path(place, dbtype).is_file():
            return _opened(Store(_path(place, dbtype)))
    store = Store()
    if (found := list_collections(store).get(name)) and _dbtype(found.alphabet) == dbtype:
        return Database(Source(store, name, [found]), name, "plain", found.sequences, found.letters)
    remedy = f"make it with `seqduck makeblastdb -in FILE -dbtype {dbtype} -out {name}`"
    for place in places:
        for database in databases_called(place, dbtype[0]):
            return _from_ncbi(database, dbtype, scratch)
    is_ours = any(_path(place, kind).exists() for place in places for kind in _KINDS)
    if found or is_ours or any(databases_called(place, "np") for place in places):
        raise InputError(f"{name!r} is not a {_KINDS[dbtype]} database", "use another program")
    raise InputError(f"there is no {_KINDS[dbtype]} database or collection {name!r}", remedy)


def _from_ncbi(database: BlastDatabase, dbtype: str, scratch: Path) -> Database:
    """Its folder may be shared or read-only, so what is made from it lasts for this search."""
    note(
        f"{database.name} is in NCBI's format, and is indexed anew for each search; `seqduck "
        f"makeblastdb -in {database.name} -input_type blastdb -dbtype {dbtype}` keeps the index"
    )
    store = Store(scratch / f"{sha256(os.fsencode(database.name)).hexdigest()}.duckdb")
    alphabet: Alphabet | None = "protein" if dbtype == "prot" else None
    ingest = Ingest([database.path], name=_COLLECTION, alphabet=alphabet, rename_duplicates=True)
    with keeping_closing_stops():
        execute(ingest, store)
    found = list_collections(store)[_COLLECTION]
    naming: Naming = "parsed" if database.has_parsed_ids() else "plain"
    source = Source(store, found.name, [found])
    return Database(source, database.title(), naming, found.sequences, found.letters)


def _opened(store: Store) -> Database:
    with store.reading() as connection:
        made = connection.execute(
            "SELECT options FROM runs WHERE command = ?", [_COMMAND]
        ).fetchall()
    if not made or (found := list_collections(store).get(_COLLECTION)) is None:
        raise InputError("this is not as makeblastdb left it", "make it again", file=store.path)
    facts = json.loads(made[0][0])
    naming: Naming = "parsed" if facts["parse_seqids"] else "plain"
    return Database(
        Source(store, found.name, [found]), facts["title"], naming, found.sequences, found.letters
    )


def read_file(path: str, scratch: Path, *, is_protein: bool) -> Source:
    """The program says that it is protein, so that is not left to a guess."""
    with keeping_closing_stops() if is_protein else nullcontext():
        sequences = read_sequences(path, "protein" if is_protein else None)
    return Source(Store(scratch / "never-made.duckdb"), file_stem(path), loose=sequences)


def subject_file(path: str, label: str, dbtype: str, scratch: Path) -> Database:
    source = read_file(path, scratch, is_protein=dbtype == "prot")
    subjects = source.sequences
    if not len(subjects.letters) or _dbtype(subjects.alphabet) != dbtype:
        raise InputError(
            f"it holds no {_KINDS[dbtype]} sequences", "check the file and the program", file=label
        )
    title = f"User specified sequence set (Input: {label})"
    return Database(source, title, "file", len(subjects), len(subjects.letters))
