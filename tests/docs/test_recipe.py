import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import seqduck
from tests.manual import DOCS

USE = """
import os, seqduck
from seqduck.cli import run
from seqduck.service.commands import described

assert run(["gaps", "draft.fa", "--run-name", "draft", "--format", "share", "-o", "then"]) == 0
db = seqduck.connect()
assert [row["same"] for row in db.rerun("draft")] == [True]
open("job.toml", "w").write('[steps.n]\\ncommand = "gaps"\\nsource = "draft.fa"')
assert [row["status"] for _ in range(2) for row in db.batch("job.toml")] == ["done", "reused"]
assert [row["unknown"] for row in db.sql("FROM last_gaps")] == [3, 0]
assert len(db.sql("FROM gaps")) == 4
assert [row["unknown"] for row in seqduck.connect("new.duckdb").gaps("ACGTNN")] == [2]
assert "share" in described("gaps", False).formats
os.remove("draft.fa")
db.show("draft").write("now", "share")
db.check()
"""


def test_the_recipe_for_a_new_analysis_works(db, fasta, tmp_path):
    db.ingest(fasta("old.fa", {"a": "ACGT"}))  # so that the revision has a store to migrate
    fasta("draft.fa", {"one": "ACNNnT", "two": "ACGT"})
    shutil.copytree(Path(seqduck.__file__).parent, tmp_path / "clone/seqduck")
    page = (DOCS / "architecture.md").read_text()
    files = dict(re.findall(r"```python\n# (seqduck/\S+)\n(.*?)```", page, re.DOTALL))
    folders = {os.path.dirname(path) for path in files}
    assert folders == {"seqduck/analysis/gaps", "seqduck/migrations/versions"}
    for path, code in files.items():
        (tmp_path / "clone" / path).parent.mkdir(exist_ok=True)
        (tmp_path / "clone" / path).write_text(code)
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "clone")}
    subprocess.run([sys.executable, "-c", USE], env=environment, check=True)
    assert Path("then").read_text() == Path("now").read_text() == "3 of 10 bp are N\n"
