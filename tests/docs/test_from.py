"""Runs the pages under docs/from, and the other tools too where a page claims equal results."""

import re
import shlex
from contextlib import chdir
from pathlib import Path

import pytest
from Bio import Align, SeqIO

from seqduck.core.errors import UsageError
from tests.manual import DOCS, blocks, run_commands, run_page


def text_of(page):
    return (DOCS / "from" / f"{page}.md").read_text()


def commands_in_tables(text):
    """Whole commands, which stand in the body of a table."""
    return re.findall(r"`(seqduck [^`]*)`(?!.*\n\|---)", "\n".join(re.findall(r"(?m)^\|.*", text)))


def options_in_tables(text):
    """Each option in a column that a command heads, after that command's required arguments."""
    for table in re.finditer(r"(?m)^\|.*\| `seqduck ([a-z ]+)` \|\n((?:\|.*\n)+)", text):
        *_, use = re.findall(rf"(?m)^seqduck ({table[1]} .*?)(?: --| -o|$)", text[: table.start()])
        for cell in re.findall(r"(?m)\| ([^|]*) \|$", table[2]):
            for option in re.findall(r"`(-[^`]+)`", cell):
                yield shlex.split(use), shlex.split(option)


def their_commands(text):
    return "\n".join(re.findall(r"(?m)^# (.*)", "".join(each for each, _ in blocks(text))))


def run_theirs(page, tools, programs, peer):
    for program in programs:
        peer(program)
    with chdir("theirs"):
        for tool in tools:
            run_commands(their_commands(text_of(page).split(f"\n## {tool}\n")[1].split("\n## ")[0]))


def run_ours(page, db):
    text = text_of(page)
    run_page(text)
    run_commands("\n".join(commands_in_tables(text)))
    assert not list(
        db.sql("SELECT command, options FROM runs WHERE row_count = 0 AND command <> 'ingest'")
    )


def rows(path, *columns, header=False):
    lines = [line.split("\t") for line in Path(path).read_text().splitlines()[header:]]
    assert lines, path
    return sorted([line[each] for each in columns] if columns else line for line in lines)


def letters(path):
    return [str(record.seq) for record in SeqIO.parse(path, "fasta")]


def test_every_option_is_accepted(examples, cli, monkeypatch):
    def accept(*_):
        raise UsageError("accepted")

    monkeypatch.setattr("seqduck.commands.declared.execute", accept)
    for page in sorted((DOCS / "from").glob("*.md")):
        for use, option in options_in_tables(page.read_text()):
            said = cli(*use, *option).err
            is_only_named = len(option) == 1 and "requires an argument" in said
            assert "error: accepted" in said or is_only_named, (page.name, option, said)


@pytest.mark.parametrize("page", ["search", "genes"])
def test_the_commands_find_something(page, examples, db):
    run_ours(page, db)


def test_reads_beside_bowtie(examples, db, peer):
    run_ours("reads", db)
    run_theirs("reads", ["Bowtie"], ["bowtie", "bowtie-build"], peer)
    for name in ("sites", "unique"):
        ours = rows(f"{name}.tsv", 0, 5, 3, header=True)
        theirs = rows(f"theirs/{name}.txt", 0, 1, 3)
        assert sorted([probe, way, str(int(start) - 1)] for probe, way, start in ours) == theirs


def test_motifs_beside_kmc(examples, db, peer):
    run_ours("motifs", db)
    run_theirs("motifs", ["KMC"], ["kmc", "kmc_tools"], peer)
    counted = db.sql("SELECT word, count FROM words WHERE run_id = (SELECT min(run_id) FROM words)")
    assert sorted([row["word"], str(row["count"])] for row in counted) == rows("theirs/counts.txt")


def test_alignment_beside_mummer_and_emboss(examples, db, peer):
    run_ours("alignment", db)
    programs = ["mummer", "nucmer", "needle", "water", "getorf", "fuzznuc"]
    run_theirs("alignment", ["MUMmer", "EMBOSS"], programs, peer)
    matches = re.findall(r"(?m)^ *(\d+) +\d+ +(\d+)$", Path("theirs/matches.txt").read_text())
    assert sorted([start, str(int(start) + int(length) - 1)] for start, length in matches) == rows(
        "matches.tsv", 2, 3, header=True
    )
    for name in ("global.needle", "local.needle"):
        ours, theirs = (Align.read(path, "emboss") for path in (name, f"theirs/{name}"))
        assert ours.annotations["Score"] == theirs.annotations["Score"]
    whole = {each[:-3] for each in letters("orfs.fna") if each[-3:] in ("TAA", "TAG", "TGA")}
    assert whole == set(letters("theirs/orfs.fna")) != set()
    sites = [row for row in rows("theirs/sites.txt", 1, 2, 4) if row[0] != "Start"]
    assert rows("sites.tsv", 3, 4, 5, header=True) == sites


def test_intervals_beside_bedtools_and_samtools(examples, db, peer):
    run_ours("intervals", db)
    Path("theirs/reads.sam").write_bytes(Path("reads.sam").read_bytes())
    run_theirs("intervals", ["bedtools", "samtools"], ["bedtools", "samtools"], peer)
    for name in ("pairs.bed", "alone.bed", "flanks.bed"):
        assert rows(name) == rows(f"theirs/{name}")
    for name in ("closest.tsv", "depth.tsv", "count.tsv", "bases.tsv"):
        assert rows(name, header=True) == rows(f"theirs/{name}")
    for name in ("a.fa", "region.fa"):
        assert letters(name) == letters(f"theirs/{name}") != []
