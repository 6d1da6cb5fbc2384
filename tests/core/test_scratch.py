import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from seqduck.core import scratch

WORK = """
import sys
from pathlib import Path
from seqduck.core.files import replacing
from seqduck.core.scratch import scratch_folder
with scratch_folder() as folder, replacing(Path("out.tsv")) as partial:
    Path(folder, "rows").write_text("rows")
    partial.write_text("half")
    print(flush=True)
    sys.stdin.read()
"""


def test_only_our_dead_processes_scratch_is_cleared(db, fasta, tmp_path, monkeypatch):
    temporary = tmp_path / "tmp"
    temporary.mkdir()
    monkeypatch.setenv("TMPDIR", str(temporary))
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    monkeypatch.setattr(scratch, "_SWEEP_SECONDS", 0)

    db.ingest(fasta("a.fa", {"a": "ACGT"}))

    def left():
        db.check()
        return {*temporary.iterdir(), *tmp_path.glob(".seqduck-*")}

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WORK], **pipes) as process:
        process.stdout.readline()
        made = left()
        assert len(made) == 2
        process.send_signal(signal.SIGKILL)
    elsewhere = temporary / f"seqduck-0123456789ab-{process.pid}-rows"
    elsewhere.mkdir()
    with monkeypatch.context() as other_user:
        user = os.geteuid() + 1
        other_user.setattr(os, "geteuid", lambda: user)
        assert left() == {*made, elsewhere}
    assert left() == {elsewhere}


def test_a_killed_rebuild_is_cleared_by_the_next_write(db, fasta):
    db.ingest(fasta("a.fa", {"a": "ACGT"}))
    for suffix in ("new", "new.wal", "lock"):
        Path(f"seqduck.duckdb.{suffix}").touch()
    db.ingest(fasta("b.fa", {"b": "ACGT"}))
    assert list(Path().glob("seqduck.duckdb.*")) == []


KILLED_WRITE = """
import os
from seqduck.store.database import Store
with Store().writing() as connection:
    connection.execute("INSERT INTO counters SELECT 'x', hash(range) >> 1 FROM range(2500000)")
    os._exit(0)
"""


def test_the_next_write_gives_back_the_room_that_a_killed_one_took(db, fasta):
    db.ingest(fasta("a.fa", {"a": "ACGT"}))
    before = db.path.stat().st_size
    subprocess.run([sys.executable, "-c", KILLED_WRITE], check=True)
    assert db.path.stat().st_size > before + 8_000_000
    db.ingest(fasta("b.fa", {"b": "ACGT"}))
    assert db.path.stat().st_size < before + 3_000_000
    db.check()
