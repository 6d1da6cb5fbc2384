import subprocess
from pathlib import Path

import pytest

from seqduck import SeqduckError
from seqduck.formats.loading.sequences import read_sequences
from tests.sequences import dna

BASES = {
    "NC_000913.3 with ambiguities": "RYSWKMBDHVN" + dna(50, 1) + "N" * 9,
    "long_run " + "of a long title " * 20 + "end": dna(41, 2) + "N" * 5000 + "ACY",
    "gnl|db|tag x": dna(202, 3),
    "12": "ACG",
}
RESIDUES = {
    "sp|P12345|ABC_HUMAN one": "ACDEFGHIKLMNPQRSTVWYBZX*JUOA",
    "tr|A0A000|A0A000_9ACTN two": "MKV",
    "WP_000001.1 like DNA": "GATTACAGATTACAGATTACA",
    "1ABC_A chain": "MEEL",
}


@pytest.fixture
def made(db, fasta, peer):
    def make(records, dbtype, *flags, name="db"):
        command = ["-in", fasta("in.fa", records), "-dbtype", dbtype, "-out", name, *flags]
        subprocess.run([peer("makeblastdb"), *command], check=True, capture_output=True)

    return make


def records_of(text):
    found = read_sequences(text)
    titles = (
        " ".join(filter(None, each)) for each in zip(found.names, found.descriptions, strict=True)
    )
    return {title: found[row].decode() for row, title in enumerate(titles)}


@pytest.mark.parametrize("version", "45")
@pytest.mark.parametrize("flags", [(), ("-parse_seqids",)])
@pytest.mark.parametrize(("dbtype", "records"), [("nucl", BASES), ("prot", RESIDUES)])
def test_a_database_gives_the_fasta_that_it_was_made_from(made, version, flags, dbtype, records):
    made(records, dbtype, "-blastdb_version", version, *flags)
    assert records_of("db") == records_of(f"db.{dbtype[0]}sq") == records


def test_volumes_aliases_and_damage(made, db):
    records = {f"s{number}": dna(4000, number) for number in range(5)}
    made(records, "nucl", "-max_file_sz", "3KB")
    assert Path("db.01.nin").exists() and records_of("db") == records
    assert [row["sequences"] for row in db.ingest("db.nal")] == [5]
    Path("part.nal").write_text("DBLIST db\nOIDLIST part.msk\n")
    with pytest.raises(SeqduckError, match="chosen by OIDLIST"):
        db.ingest("part")
    for end in ("sq", "hr", "in"):
        path = Path(f"db.01.n{end}")
        whole = path.read_bytes()
        path.write_bytes(whole[:-9])
        with pytest.raises(SeqduckError, match="damaged or cut short"):
            records_of("db")
        path.write_bytes(whole)


def test_the_stand_in_searches_one(made, cli, fasta, peer):
    made(BASES, "nucl", "-parse_seqids")
    arguments = ["-db", "db", "-query", fasta("q.fa", {"q": dna(202, 3)[20:]}), "-outfmt"]
    arguments.append("6 sseqid saccver stitle sstart send")
    expected = subprocess.check_output([peer("blastn"), *arguments], text=True)
    assert expected and cli("blastn", *arguments).out == expected
    assert not cli("makeblastdb", "-in", "db", "-input_type", "blastdb", "-dbtype", "nucl").code
    assert cli("blastn", *arguments) == (0, expected, "")
