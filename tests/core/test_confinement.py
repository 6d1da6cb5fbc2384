import re
from pathlib import Path

import pytest

import seqduck
from seqduck.core import confinement
from seqduck.core.errors import UsageError
from seqduck.framework.catalog import declaration

# What these ask about is no option's text, or they cannot be reached through the service.
_MAY_ASK = re.compile(
    r"core/confinement|formats/input/bundles|"
    r"framework/(command|digests)\.py|blast/|batch/|commands/"
)


def test_only_confinement_asks_about_files():
    package = Path(seqduck.__file__).parent
    asking = re.compile(r"os\.path\.(l?exists|isfile|isdir)\b|glob\.i?glob\(")
    found = [
        name
        for path in package.rglob("*.py")
        if not _MAY_ASK.match(name := path.relative_to(package).as_posix())
        and asking.search(path.read_text())
    ]
    assert found == [], "use exists, is_file and is_folder of core/confinement.py"


def test_a_confined_declaration_writes_only_in_its_jobs_folder(monkeypatch, tmp_path):
    own, composition = "files/" + "0" * 16, declaration("composition")
    monkeypatch.setattr(confinement, "_current", confinement.Confinement(1, 1, 1, 1, own))
    assert composition("ACGT", plot=f"{own}/a.svg").plot.name == "a.svg"
    for plot in (tmp_path / "a.svg", "a.svg", f"{own}/../a.svg", f"files/{'1' * 16}/a.svg"):
        with pytest.raises(UsageError, match="outside the service"):
            composition("ACGT", plot=plot)
