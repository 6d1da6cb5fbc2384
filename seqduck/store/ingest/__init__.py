"""Putting sequences, annotation and users' tables into the store.

`gathering` and `each` read the files into spools, `planning` and `placing` work out what they add
to a collection as it is now, and `committing` writes that in one transaction.
"""

from seqduck.core.sequences import SequenceSet
from seqduck.formats.loading.contents import Contents
from seqduck.store.collections import Collection, find_collection
from seqduck.store.database import Store
from seqduck.store.ingest.committing import commit
from seqduck.store.ingest.gathering import Addition, Settings, gather
from seqduck.store.runs import Run


def ingest_file(store: Store, path: str, name: str, source_digest: str) -> Collection:
    """Store a file on first use, annotation included, unless a collection has its digest."""
    gathered = gather([path], Settings(), together=True)
    return _first_use(store, gathered.only_addition(), name, source_digest, path)


def ingest_sequences(
    store: Store, sequences: SequenceSet, name: str, source_digest: str
) -> Collection:
    """As `ingest_file`, for sequences that are in memory."""
    contents = Contents()
    contents.add_set(sequences)
    return _first_use(store, Addition(contents, sequences.alphabet), name, source_digest, "-")


def _first_use(store: Store, addition: Addition, name: str, digest: str, path: str) -> Collection:
    addition.name, addition.source_digest, addition.first_use = name, digest, True
    run = Run("ingest", {"files": [path], "name": name}, {path: digest})
    plans, _ = commit(store, [addition], [], Settings(), run)
    return find_collection(store, plans[0].name)
