import os
import shutil
from pathlib import Path
from typing import NamedTuple

# Set before Numba loads: an index out of range in a kernel must fail a test, not corrupt memory.
os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")

import pytest
from hypothesis import HealthCheck, settings

import seqduck
from seqduck import cli as command_line
from seqduck.commands import declared
from seqduck.migrations import REVISIONS
from seqduck.store import schema
from seqduck.store.database import Store
from tests.peers import missing

ROOT = Path(__file__).parents[1]
os.environ["PYTHONPATH"] = str(ROOT)
os.environ.pop("SEQDUCK_DB", None)

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def pytest_make_parametrize_id(val, argname):
    """Bytes stay out of test names: gzip and zip hold the time, and workers must agree on names."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def shared():
    """shared("genomes/x.fa.gz") is that file of the reference data."""
    folder = Path(os.environ.get("SEQDUCK_SHARED", ROOT.parent / "shared")) / "data"
    return lambda name: (
        folder / name if (folder / name).exists() else missing(f"../shared/data/{name}")
    )


@pytest.fixture(scope="session")
def peer():
    """peer("blastp") is the path of that program."""
    return lambda program: shutil.which(program) or missing(f"the program {program}")


@pytest.fixture(scope="session")
def debian_data():
    """debian_data("python-biopython-doc") is the folder that the package is unpacked in."""

    def find(package):
        folder = Path(
            os.environ.get("SEQDUCK_DEBIAN_DATA", ROOT / "benchmarks/work/debian"), package
        )
        return folder if folder.exists() else missing(f"Debian's {package}, unpacked")

    return find


@pytest.fixture(scope="session")
def newest_duckdb():
    """A Python that has the newest DuckDB, which our own dependencies hold back."""
    python = shutil.which(os.environ.get("SEQDUCK_NEWEST_DUCKDB_PYTHON", ""))
    return python or missing("$SEQDUCK_NEWEST_DUCKDB_PYTHON")


@pytest.fixture(scope="session", autouse=True)
def stores_made_once():
    """Hundreds of tests make a store, so all but the first get a copy of the empty file."""
    create, made = schema.create, {}

    def create_or_copy(path):
        if (revision := REVISIONS[-1]) in made:
            path.write_bytes(made[revision])
        else:
            create(path)
            made[revision] = path.read_bytes()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(schema, "create", create_or_copy)
        yield


@pytest.fixture
def db(tmp_path, monkeypatch):
    """A fresh store, which is also the command line's default, in the working folder."""
    monkeypatch.chdir(tmp_path)
    return seqduck.connect(tmp_path / "seqduck.duckdb")


@pytest.fixture
def store(db):
    return Store(db.path)


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(db, capfd):
    """cli("ls") runs a command line in this process, on the store of `db`."""

    def run(*arguments):
        capfd.readouterr()
        code = command_line.run([str(argument) for argument in arguments])
        return Outcome(code, *capfd.readouterr())

    return run


@pytest.fixture
def fasta(tmp_path):
    """fasta("x.fa", {"name": "ACGT"}) writes that file and returns its path."""

    def write(name, records):
        path = tmp_path / name
        path.write_text("".join(f">{title}\n{letters}\n" for title, letters in records.items()))
        return str(path)

    return write


@pytest.fixture
def shows_the_same(cli):
    """Checks that `show` writes what a command wrote, after `disturb` has changed its inputs.

    shows_the_same(["fold", "a.fa"], ["ct"], {"--plot": "a.svg"}, disturb) returns the bytes of each
    format and side file. The command runs once, and its Python result writes the formats.
    """

    def check(arguments, formats, side_files, disturb):
        def files(prefix):
            return [x for flag, name in side_files.items() for x in (flag, f"{prefix}-{name}")]

        results = []
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(declared, "show", lambda result, *_: results.append(result))
            outcome = cli(*arguments, *files("then"))
        assert outcome.code == 0, outcome.err
        (result,) = results
        formats = ["tsv", *formats]
        for format in formats:
            result.write(f"then-{format}", format)
        disturb()
        for format in formats:
            extra = files("now") * (format == "tsv")
            outcome = cli("show", result.run_id, "--format", format, "-o", f"now-{format}", *extra)
            assert outcome.code == 0, outcome.err
        names = [*formats, *side_files.values()]
        then = {name: Path(f"then-{name}").read_bytes() for name in names}
        for name in names:
            assert Path(f"now-{name}").read_bytes() == then[name], name
        return then

    return check
