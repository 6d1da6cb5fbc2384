"""The stand-in beside BLAST+, where they once differed."""

import subprocess

import pytest

from tests.sequences import protein

SILK = "GAGAGSGAGAGSGAGAGSGAGAGSGAAGY"
HOST = "MYADHYPFKNYNSEESRSSLDFEMKSGTAHTNFVATLDKTNGNIVVTMIYHIPIHTSNAA"


@pytest.fixture
def both(cli, peer):
    """The rows of a command line from us and from BLAST+."""

    def run(line, columns):
        program, *flags = [*line.split(), "-outfmt", f"6 {columns}"]
        code, ours, err = cli(program, *flags)
        assert code == 0, err
        theirs = subprocess.run([peer(program), *flags], capture_output=True, text=True, check=True)
        return [[row.split("\t") for row in text.splitlines()] for text in (ours, theirs.stdout)]

    return run


def test_a_closing_stop_is_a_residue(both, cli, peer, fasta):
    fasta("star.faa", {"p0": HOST + "*"})
    making = ["makeblastdb", "-in", "star.faa", "-dbtype", "prot"]
    assert cli(*making).code == 0
    subprocess.run([peer(making[0]), *making[1:]], check=True, capture_output=True)
    for flag in ("-subject", "-db"):
        ours, theirs = both(f"blastp -query star.faa {flag} star.faa", "qlen slen length qseq")
        assert ours[0] == theirs[0] == ["61", "61", "61", HOST + "*"]


def test_blastp_says_that_both_are_protein(both, fasta):
    fasta("pep.faa", {"pep": SILK})
    fasta("silk.faa", {"silk": SILK + "GAGAGSGAGAGS"})
    fasta("mixed.faa", {"bases": "GATTACAGATTACACCGGTTAACCGT", "host": HOST})
    ours, theirs = both("blastp -query pep.faa -subject silk.faa", "pident length sstart send")
    assert ours[0] == theirs[0]
    line = "blastp -query mixed.faa -subject mixed.faa -max_hsps 1 -evalue 1e-3"
    ours, theirs = both(line, "qseqid length")
    assert ours == theirs


def test_a_short_peptide_is_scored_for_its_composition(both, fasta):
    fasta("pep.faa", {"pep": "YNSEESRSSLDF"})
    fasta("prot.faa", {"p0": HOST} | {f"r{seed}": protein(300, seed) for seed in range(20)})
    line = "blastp -task blastp-short -query pep.faa -subject prot.faa"
    for flags, bits in (("", "26.9"), (" -comp_based_stats 0", "41.4")):
        ours, theirs = both(line + flags, "sseqid sstart send bitscore")
        assert ours[0] == theirs[0] == ["p0", "11", "22", bits]


@pytest.mark.parametrize(
    ("flags", "count"),
    [
        ("-num_descriptions 1", 3),
        ("-num_alignments 2", 2),
        ("-num_descriptions 1 -num_alignments 2", 2),
    ],
)
def test_a_table_takes_the_numbers_of_descriptions_and_alignments(both, fasta, flags, count):
    fasta("q.faa", {"q": HOST})
    fasta("s.faa", {f"s{length}": HOST[:length] for length in (60, 50, 42)})
    ours, theirs = both(f"blastp -query q.faa -subject s.faa -evalue 1e-9 {flags}", "sseqid")
    assert ours == theirs and len(ours) == count
