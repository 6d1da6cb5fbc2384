import resource
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import duckdb
import pytest

from seqduck import SeqduckError
from seqduck.store.saving import RunPending

# The children are forked from one parent that has opened nothing, to pay for the imports once.
CROWD = """
import multiprocessing, sys, seqduck
import seqduck.store.schema
from seqduck.store.database import Store
from seqduck.store.rebuilding import shrink
from seqduck.store.runs import Run
from seqduck.store.saving import save_run
from seqduck.analysis.search.tables import HITS

store, done = Store(), multiprocessing.Event()

def write(number):
    save_run(store, Run("search", {"seed": number}), {"hits": HITS.rows({"score": [number] * 50})})

def read():
    while not done.wait(0.001):
        if store.exists():
            with store.reading() as connection:
                [(runs, rows)] = connection.execute(
                    "SELECT (SELECT count(*) FROM runs), count(*) FROM hits").fetchall()
            assert rows == 50 * runs

def rewrite():
    while not done.wait(0.2):
        if store.exists():
            shrink(store.path)

Process = multiprocessing.get_context("fork").Process
writers = [Process(target=write, args=[number]) for number in range(16)]
others = [Process(target=job) for job in (read, read, read, rewrite)]
for each in others + writers: each.start()
for each in writers: each.join()
done.set()
for each in others: each.join()
sys.exit(any(each.exitcode for each in others + writers))
"""


def column(db, query):
    return db.sql(query).to_arrow()[0].to_pylist()


def test_sixteen_writers_among_readers_on_a_store_that_does_not_exist_yet(db):
    subprocess.run([sys.executable, "-c", CROWD], check=True)
    assert column(db, "SELECT seed FROM runs ORDER BY seed") == list(range(16))
    assert column(db, "SELECT run_id FROM runs ORDER BY run_id") == list(range(1, 17))
    assert [each.name for each in db.path.parent.iterdir()] == ["seqduck.duckdb"]
    db.check()


def test_threads_write_while_others_never_stop_reading(db, store, genome, save_hits):
    done = threading.Event()

    def read():
        while not done.is_set():
            with store.reading() as connection, store.reading() as nested:
                assert nested.execute("SELECT count(*) % 3 FROM hits").fetchall() == [(0,)]
                done.wait(0.02)
                connection.execute("SELECT 1")

    with ThreadPoolExecutor(9) as pool:
        readers = [pool.submit(read) for _ in range(3)]
        try:
            assert sorted(pool.map(save_hits, [3] * 6)) == [2, 3, 4, 5, 6, 7]
        finally:
            done.set()
        for each in readers:
            each.result()


def test_a_held_store_is_named_and_the_finished_run_lands_later(
    db, cli, store, genome, save_hits, held, monkeypatch
):
    monkeypatch.setenv("SEQDUCK_WAIT", "0.1")
    monkeypatch.setattr("seqduck.store.database._LANDING_SECONDS", 0.1)
    with held(read_only=True) as pid:
        outcome = cli("sql", "CREATE TABLE t (x INT)")
        assert outcome.code == 1
        assert "python" in outcome.err
        assert f"PID {pid}" in outcome.err
        with pytest.raises(RunPending, match=f"PID {pid}"):
            save_hits(3)
        outcome = cli("sql", "SELECT count(*) AS n FROM hits")
        assert outcome.out == "n\n0\n"
        assert "not stored yet" in outcome.err
    shutil.copytree(store.pending_folder, "copy")
    assert column(db, "SELECT count(*) FROM last_hits") == [3]
    assert not store.pending_folder.exists()
    shutil.copytree("copy", store.pending_folder)  # as if killed before clearing it
    assert column(db, "SELECT seed FROM runs WHERE run_id > 1") == [7]


@pytest.mark.parametrize(
    "change", ["UPDATE collections SET digest = 'other'", "ALTER TABLE hits DROP COLUMN cigar"]
)
def test_a_waiting_run_that_no_longer_fits_is_set_aside(
    db, store, genome, save_hits, held, monkeypatch, change
):
    monkeypatch.setenv("SEQDUCK_WAIT", "0")
    with held(read_only=True), pytest.raises(RunPending):
        save_hits(3)
    duckdb.connect(db.path).execute(change).close()
    assert column(db, "SELECT count(*) FROM hits") == [0]
    assert len(list(store.pending_folder.glob("refused-*/hits.arrow"))) == 1


def test_the_users_own_connection_is_named(db, genome, monkeypatch):
    monkeypatch.setenv("SEQDUCK_WAIT", "0")
    with duckdb.connect(db.path), pytest.raises(SeqduckError, match="in this program"):
        db.ls()


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_signal_in_the_middle_of_a_write_leaves_nothing(db, genome, stop):
    script = (
        "CREATE TABLE t AS FROM range(300000); COPY (SELECT 1) TO '/dev/stdout'; "
        "SELECT max(hash(range)) FROM range(1000000000000)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A shell's background job ignores Ctrl-C, and its children would too.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    command = [sys.executable, "-m", "seqduck", "sql", script]
    with subprocess.Popen(command, preexec_fn=heed, **pipes) as program:
        program.stdout.readline()
        time.sleep(0.2)  # so that DuckDB's own threads have the query
        program.send_signal(stop)
        try:
            assert "Traceback" not in program.communicate(timeout=60)[1]
        finally:
            program.kill()
    assert program.returncode == (130 if stop == signal.SIGINT else -stop)
    assert "t" not in column(db, "SHOW TABLES")
    db.check()


@pytest.mark.parametrize(("rows", "room"), [(10, 1000), (10, 2_000_000), (200_000, 2_000_000)])
def test_a_full_disk_leaves_a_run_whole_or_absent(db, genome, save_hits, rows, room):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        expected = rows * bool(save_hits(rows))
    except SeqduckError as error:
        expected = 0
        assert "the disk is full" in str(error)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert expected == 0 or room > 1000
    assert column(db, "SELECT count(*) FROM hits") == [expected]
    db.check()


def test_a_result_reaches_its_file_though_the_stores_disk_is_full(db, cli, genome):
    arguments = ["find", "GAT", "g", "--format", "gff3"]
    expected = cli(*arguments, "--no-save").out
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (600, limits[1]))
    try:
        outcome = cli(*arguments, "-o", "found.gff3")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert outcome.code == 1 and "its run is not stored" in outcome.err
    assert db.path.with_name("found.gff3").read_text() == expected
    assert column(db, "SELECT count(*) FROM matches") == [0]
    db.check()
