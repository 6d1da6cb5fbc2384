import shlex
import shutil
from pathlib import Path

import pytest

INPUTS = Path(__file__).parent / "inputs"


@pytest.fixture
def fault(cli, tmp_path):
    """fault("x", "ingest g.fa", "get g") runs command lines among the files of inputs/x.

    Each must succeed. It returns the last one's outcome, with the notes of them all.
    """

    def run(case, *commands):
        shutil.copytree(INPUTS / case, tmp_path, dirs_exist_ok=True)
        notes = ""
        for command in commands:
            outcome = cli(*shlex.split(command))
            assert outcome.code == 0, outcome.err
            notes += outcome.err
        return outcome._replace(err=notes)

    return run
