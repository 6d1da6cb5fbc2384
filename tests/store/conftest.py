import subprocess
import sys
from contextlib import contextmanager

import pytest

from seqduck.analysis.search.tables import HITS
from seqduck.store.collections import find_collection
from seqduck.store.runs import Run
from seqduck.store.saving import save_run


@pytest.fixture
def genome(db, fasta):
    """The collection `g`. Ingesting it is run 1."""
    db.ingest(fasta("g.fa", {"chr": "GATTACAGATTACAGGCC", "p": "ACGT"}), name="g")


@pytest.fixture
def save_hits(store):
    """save_hits(3) stores a run with three hits in the collection `g`."""

    def save(count, collection="g", also_reads=()):
        digests = {name: find_collection(store, name).digest for name in (collection, *also_reads)}
        place = {"collection": collection, "seq": "chr", "start_pos": 1, "end_pos": 4}
        columns = {name: [value] * count for name, value in place.items()}
        rows = HITS.rows(columns | {"query": [f"q{hash(str(n))}" for n in range(count)]})
        return save_run(store, Run("search", {"seed": 7}, {}, digests), {"hits": rows})

    return save


@pytest.fixture
def held(store):
    """Within `with held():` another program has the store open; the block gets its PID."""

    @contextmanager
    def hold(read_only=False):
        code = f"import duckdb, sys; c = duckdb.connect(sys.argv[1], {read_only}); print(); input()"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([sys.executable, "-uc", code, store.path], **pipes) as program:
            program.stdout.readline()
            try:
                yield program.pid
            finally:
                program.communicate(b"\n")

    return hold
