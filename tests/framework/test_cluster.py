"""With a real scheduler and two worker processes, rows are those of one machine."""

import os
import signal
import socket
import sys
from pathlib import Path

import pytest
from distributed import Client, WorkerPlugin

import seqduck
from seqduck.analysis.genes.eukaryote import rows as eukaryote_rows
from seqduck.formats.loading.sequences import read_sequences
from seqduck.framework.cluster import client as cluster_client
from seqduck.index import text
from seqduck.inputs import reads as mapping_reads
from tests.sequences import dna, mutated, protein


@pytest.fixture(scope="module")
def scheduler():
    with cluster_client.local_cluster(2) as cluster:
        yield cluster.scheduler_address


class KillOneWorker(WorkerPlugin):
    """The first worker to start its second unit dies, and with it what it had not yet sent."""

    def __init__(self, marker):
        self.marker, self.started = marker, 0

    def transition(self, key, start, finish, **_):
        self.started += finish == "executing" and key.startswith("seqduck_unit")
        if self.started == 2:
            try:
                self.marker.touch(exist_ok=False)
            except FileExistsError:
                return
            os.kill(os.getpid(), signal.SIGKILL)


def same_rows(one, other):
    rows = [each.to_arrow().drop_columns("run_id") for each in (one, other)]
    return len(one) > 0 and rows[0].equals(rows[1]) and one.notes == other.notes


def test_map_gives_the_same_rows_though_a_worker_is_killed(db, fasta, scheduler, monkeypatch):
    genome = dna(20_000, 1)
    db.ingest(fasta("g.fa", {"g": genome}))
    reads = {f"r{at}": mutated(genome[at : at + 100], 0.02, at) for at in range(0, 19_000, 190)}
    monkeypatch.setattr(mapping_reads, "_BATCH_LETTERS", 2000)
    arguments = fasta("reads.fa", reads), "g:g:1001-20000"  # a region's index must be lent
    alone = db.map(*arguments, unmatched="alone.fa")
    with Client(scheduler, set_as_default=False) as client:
        client.register_plugin(KillOneWorker(Path("killed").absolute()), name="kill")
        spread = db.map(*arguments, unmatched="spread.fa", scheduler=scheduler)
    assert Path("killed").exists() and same_rows(alone, spread)
    assert Path("alone.fa").read_text() == Path("spread.fa").read_text() != ""


def searches_agree(db, scheduler, query, target, **options):
    alone = db.search(query, target, save=False, **options)
    return same_rows(alone, db.search(query, target, save=False, scheduler=scheduler, **options))


def test_search_gives_the_same_rows_from_shares_of_the_shards(db, fasta, scheduler, monkeypatch):
    monkeypatch.setattr(text, "SHARD_LETTERS", 2000)
    gene = dna(600, 0)
    copies = {
        f"t{seed}": dna(700 * seed, seed) + mutated(gene[:300], 0.01 * seed, seed)
        + "GT" + dna(200, -seed) + "AG" + gene[300:]
        for seed in range(1, 6)
    }  # fmt: skip
    db.ingest(fasta("t.fa", copies), circular=True)
    queries = fasta("q.fa", {"gene": gene, "primer": gene[350:372], "none": dna(90, 99)})
    for options in ({"max_hits": 3}, {"sensitivity": "exact"}, {"spliced": True}):
        assert searches_agree(db, scheduler, queries, "t", **options), options


def test_rounds_and_shuffles_give_the_same_rows_and_profiles(db, fasta, scheduler):
    families = [protein(120, seed) for seed in range(3)]
    members = {f"m{at}": mutated(families[at % 3], 0.3, at) for at in range(12)}
    arguments = fasta("q.fa", dict(enumerate(families))), fasta("t.fa", members)
    options = {"iterations": 2, "shuffles": 10, "save": False}
    alone = db.search(*arguments, save_profile="alone", **options)
    assert same_rows(
        alone, db.search(*arguments, save_profile="spread", scheduler=scheduler, **options)
    )
    assert Path("alone").read_bytes() == Path("spread").read_bytes()


@pytest.mark.parametrize("model", [None, "worm"])
def test_genes_are_the_same(db, fasta, scheduler, shared, monkeypatch, model):
    monkeypatch.setattr(eukaryote_rows, "_TASK_BASES", 30_000)
    name = "eukaryote/c-elegans-1pct" if model else "genomes/mycoplasma-genitalium-g37"
    letters = read_sequences(str(shared(f"{name}.fa.gz")))[0].decode()
    size = 25_000 if model else 220_000  # enough to train on, unlike the second
    db.ingest(fasta("a.fa", {"a": letters[:size]}))
    db.ingest(fasta("b.fa", {"b": letters[size : size + 20_000]}))
    assert same_rows(*(db.genes.call("a,b", model=model, scheduler=at) for at in (None, scheduler)))
    trained = db.sql("SELECT * EXCLUDE (run_id) FROM gene_models")
    assert model or (len(trained) == 2 and len({repr(row) for row in trained}) == 1)


def test_a_batch_gives_the_same_tables_and_files(db, fasta, scheduler, tmp_path):
    for seed, name in enumerate("ab"):
        fasta(f"{name}.fa", {name: dna(2000, seed)})
    Path("c.fa").write_text("not sequences\n")
    Path("job.toml").write_text(
        'inputs = "*.fa"\n[steps.sites]\ncommand = "find"\npatterns = "GATC"\ntarget = "{file}"\n'
        'output = "{sample}.bed"\n'
    )
    spread = db.batch("job.toml", scheduler=scheduler)
    assert [job["status"] for job in spread] == ["done", "done", "failed"]
    assert [job["status"] for job in db.batch("job.toml")] == ["reused", "reused", "failed"]
    written = Path("b.bed").read_text()
    alone = seqduck.connect(tmp_path / "alone.duckdb")
    alone.batch("job.toml")
    query = "SELECT * EXCLUDE (run_id) FROM matches ORDER BY ALL"
    assert list(db.sql(query)) == list(alone.sql(query)) != []
    assert Path("b.bed").read_text() == written


def test_a_scheduler_that_cannot_be_used_gets_one_line(db, cli, monkeypatch):
    import dask

    arguments = "map", "ACGT" * 20, "ACGT" * 30, "--no-save", "--scheduler"
    done = cli(*arguments, "nowhere")
    assert done.code == 2 and "give tcp://HOST:PORT or local" in done.err
    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        ours.bind(("127.0.0.1", 0))  # and never listens
        done = cli(*arguments, f"tcp://127.0.0.1:{ours.getsockname()[1]}", "-o", "x.sam")
    assert done.code == 1 and done.err.splitlines()[-1].startswith("error: no Dask scheduler")
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = cli(*arguments, "local")
    remedy = "run `pip install '.[cluster]'` in your clone of seqduck"
    assert done.err == f"error: distributed is not installed; {remedy}\n"
