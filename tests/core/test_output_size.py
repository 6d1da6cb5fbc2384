from pathlib import Path

import pytest

from seqduck import SeqduckError
from seqduck.core import output_size
from seqduck.core.output_size import check_output_size
from tests.sequences import dna


@pytest.fixture(autouse=True)
def roomy(monkeypatch):
    usage = output_size.shutil.disk_usage(".")._replace(free=10**12)
    monkeypatch.setattr(output_size.shutil, "disk_usage", lambda _: usage)


@pytest.mark.parametrize(
    ("line", "size"),
    [
        ("words count g.fa -k 100000", "20.0 GB in 200,001 rows"),
        ("words count g.fa -k 100000 --per-sequence", "20.0 GB in 200,001 rows"),
        ("shuffle g.fa --copies 1000000", "300.1 GB in 1,000,000 rows"),
    ],
)
def test_absurd_output_is_refused_with_its_size(db, cli, fasta, line, size):
    fasta("g.fa", {"g": dna(300_000, 1)})
    outcome = cli(*line.split(), "-o", "out.tsv")
    assert outcome.code == 2 and size in outcome.err
    assert [path.name for path in Path().iterdir()] == ["g.fa"]


@pytest.mark.parametrize(
    "line",
    [
        "words count g.fa -k 12",
        "composition g.fa --window 10 --step 1",
        "genes orfs g.fa --window 30 --step 3",
        "fold g.fa --window 40 --step 1",
        "motifs scan m.meme g.fa --pvalue 1",
    ],
)
def test_the_limit_can_be_set(db, cli, fasta, monkeypatch, line):
    fasta("g.fa", {"g": dna(3000, 1)})
    matrix = "letter-probability matrix: alength= 4 w= 2\n0.7 0.1 0.1 0.1\n0.1 0.7 0.1 0.1\n"
    Path("m.meme").write_text(f"MEME version 4\n\nALPHABET= ACGT\n\nMOTIF m\n{matrix}")
    monkeypatch.setenv("SEQDUCK_MAX_OUTPUT_GB", "0.00005")
    outcome = cli(*line.split(), "--no-save")
    assert outcome.code == 2 and "the limit is 0.00005 GB" in outcome.err


def test_large_output_is_announced_and_must_fit(capsys):
    check_output_size(10**6, 100, 1000, "")
    assert not capsys.readouterr().err
    check_output_size(10**9, 50, 10**9, "")
    assert "will be about 50.0 GB in 1,000,000,000 rows" in capsys.readouterr().err
    with pytest.raises(SeqduckError, match=r"2\.0 TB.*has less room"):
        check_output_size(10**9, 2000, 10**10, "")
