"""Clusters and resumed batches against one machine: python -m benchmarks.cluster [--small]

Starts a scheduler and two worker processes on loopback. Each analysis runs alone, on the cluster,
and on the cluster while a worker is killed. It also measures what a store takes on disk.
"""

import argparse
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from distributed import Client

import seqduck
from benchmarks import simulated_reads
from benchmarks.measure import DATA, SEQDUCK, THREADS, measure, show, work_folder
from seqduck.framework.cluster.client import local_cluster
from seqduck.store.tables import result_tables

BATCH = """
inputs = {inputs!r}

[steps.load]
command = "ingest"
files = "{{file}}"
name = "{{sample}}"

[steps.genes]
command = "genes call"
source = "{{load}}"
output = "{out}/{{sample}}.gff3"

[steps.words]
command = "words count"
source = "sql:SELECT * FROM upstream({{genes}}, 25)"
k = 6

[steps.totals]
command = "sql"
combine = true
query = "SELECT sample, count(*) AS genes FROM {{genes}} GROUP BY sample ORDER BY sample"
output = "{out}/totals.tsv"
"""
DATA_TABLES = ["sequences", "chunks", *result_tables()]


def require(what, holds):
    show(what, "yes" if holds else "NO", "yes")
    return holds


def batch_command(name, genomes):
    with open(f"{name}.toml", "w") as stream:
        stream.write(BATCH.format(inputs=list(map(str, genomes)), out=name))
    return *SEQDUCK, "batch", f"{name}.toml", "--db", f"{name}.duckdb", "--threads", str(THREADS)


def outcome_of(name):
    """A batch's tables and files. A kill may use up a run's number, so those are left out."""
    db = seqduck.connect(f"{name}.duckdb")
    rows = "SELECT COLUMNS(lambda name: name <> 'run_id') FROM {} ORDER BY ALL"
    files = {}
    for file in sorted(each for each in os.listdir(name) if not each.startswith(".")):
        with open(f"{name}/{file}") as stream:
            files[file] = stream.read()
    return [db.sql(rows.format(table)).to_arrow() for table in DATA_TABLES], files


def killed_and_resumed(genomes):
    show("batch: one machine", measure(*batch_command("whole", genomes)))
    command, jobs, finished = batch_command("killed", genomes), 3 * len(genomes) + 1, 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        while finished < jobs // 2:
            line = process.stderr.readline() or sys.exit("the batch ended before it was killed")
            finished += line.startswith(b"[")
        time.sleep(0.3)  # into the next job
        process.kill()
    notes = []
    measure(*command, notes=notes)
    states = [line.partition(":")[0].split()[-1] for line in notes if line.startswith("[")]
    show(f"batch: killed after {finished} of {jobs} jobs, then reused", states.count("reused"))
    show("batch: all of it reused", measure(*command))
    runs = len(seqduck.connect("killed.duckdb").runs())
    repeats_none = set(states[:finished]) <= {"reused"} and runs == jobs - 1
    return [
        require("batch: no finished job is repeated", repeats_none),
        require("batch: the same tables and files", outcome_of("killed") == outcome_of("whole")),
    ]


def units_running(dask_worker):
    keys = (task.key for task in dask_worker.state.executing)
    return os.getpid() if any(key.startswith("seqduck_unit") for key in keys) else None


def with_a_worker_killed(client, command):
    """Whether one of the cluster's own processes was killed at a unit while the command ran."""
    client.wait_for_workers(2)
    with ThreadPoolExecutor(1) as pool:
        running, busy = pool.submit(measure, *command), []
        while not running.done() and not busy:
            time.sleep(0.05)
            busy = list(filter(None, client.run(units_running).values()))
        for pid in busy[:1]:
            os.kill(pid, signal.SIGKILL)
        running.result()
    return bool(busy)


def spread(client, what, table, *arguments):
    db = seqduck.connect("whole.duckdb")
    command = (*SEQDUCK, *arguments, "--db", db.path, "--threads", THREADS)
    on_cluster = (*command, "--scheduler", client.scheduler.address)

    def rows():
        run_id = db.runs().to_arrow()["run_id"][0]  # a view would not keep the rows' order
        return db.sql(f"SELECT * EXCLUDE (run_id) FROM {table} WHERE run_id = {run_id}").to_arrow()

    measure(*command)  # builds the indexes
    show(f"{what}: one machine", measure(*command))
    alone = rows()
    client.wait_for_workers(2)
    show(f"{what}: two workers", measure(*on_cluster))
    same = rows().equals(alone)
    killed = with_a_worker_killed(client, on_cluster)
    return [
        require(f"{what}: the same {len(alone):,} rows", same and len(alone) > 0),
        require(f"{what}: the same with a worker killed", killed and rows().equals(alone)),
    ]


def sizes():
    """Bytes on disk, from stores that hold one thing more than the last."""
    db = seqduck.connect("whole.duckdb")
    (totals,) = db.sql("SELECT sum(letters)::BIGINT AS letters FROM collections")
    letters = totals["letters"]
    show("letters", f"{letters:,}")
    for table, count in (("chunks", letters), ("genes", None), ("hits", None), ("mappings", None)):
        rows = "chunks" if count else f"last_{table}"
        copy = seqduck.connect(f"{table}.duckdb")
        copy.sql("CREATE TABLE empty (n INT)")
        before = copy.path.stat().st_size
        db.sql(f"FROM {rows}").write(f"{table}.parquet")
        copy.sql(
            "SET disabled_compression_methods = 'fsst,alp,alprd,rle';" * (count is None)
            + f"CREATE TABLE sized AS FROM '{table}.parquet'"
        )
        each = count or len(copy.sql("SELECT 1 FROM sized"))
        unit = "letter" if count else "row"
        show(
            f"store: bytes a {unit} of {table}", f"{(copy.path.stat().st_size - before) / each:.2f}"
        )
    for row in db.sql(
        "SELECT kind, sum(bytes)::BIGINT AS bytes FROM indexes GROUP BY 1 ORDER BY 1"
    ):
        show(f"index: bytes a letter of {row['kind']}", f"{row['bytes'] / letters:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="two genomes, to see that it runs")
    small = parser.parse_args().small
    genomes = sorted((DATA / "genomes").absolute().glob("*.fa.gz"), key=lambda p: p.stat().st_size)
    genomes = genomes[:2] if small else genomes
    os.environ["PYTHONPATH"] = os.path.dirname(os.path.dirname(seqduck.__file__))
    os.chdir(folder := work_folder("cluster", fresh=True))
    held = killed_and_resumed(genomes)

    db = seqduck.connect("whole.duckdb")
    largest = genomes[-1].name.removesuffix(".fa.gz")
    own = f"FROM genes WHERE collection = '{largest}' LIMIT {400 if small else 10_000}"
    db.get(f"sql:{own}").write("genes.fna")
    db.get(f"sql:SELECT name, protein AS sequence {own}").write("genes.faa")
    reads = simulated_reads.wgsim(genomes[-1], folder / "reads", 30_000 if small else 200_000)
    with local_cluster(2) as cluster, Client(cluster) as client:
        held += spread(client, "search, proteins", "hits", "search", "genes.faa", "*")
        held += spread(client, "search, DNA", "hits", "search", "genes.fna", "*")
        held += spread(client, "map", "mappings", "map", reads[0], "*", "--mates", reads[1])
        held += spread(client, "genes call", "genes", "genes", "call", "*")
        sizes()
        scheduler = "--scheduler", cluster.scheduler_address
        show("batch: two workers", measure(*batch_command("spread", genomes), *scheduler))
        killed = with_a_worker_killed(client, (*batch_command("lost", genomes), *scheduler))
        measure(*batch_command("again", genomes))
        same = outcome_of("spread") == outcome_of("lost") == outcome_of("again")
        held.append(require("batch: the same on workers, also with one killed", killed and same))
    sys.exit(not all(held))


if __name__ == "__main__":
    main()
