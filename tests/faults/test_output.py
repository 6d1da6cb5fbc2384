"""Output does what its name says, and an input that cannot serve is named."""

import gzip
import subprocess
import sys
from pathlib import Path

import pytest

from seqduck import SeqduckError
from seqduck.formats.tables import KNOWN_FORMATS, format_of
from seqduck.framework.catalog import COMMANDS, declaration
from tests.sequences import dna

SEQDUCK = f"'{sys.executable}' -m seqduck"
PEAKS = "".join(f"chr1\t{n}00\t{n}90\tp{n}\t500\t.\t5.1\t10.2\t8.3\t20\n" for n in range(1, 5))


def shell(line):
    return subprocess.run(["bash", "-o", "pipefail", "-c", line], capture_output=True, text=True)


@pytest.fixture
def genome(db, fasta):
    """The collection g, and p, which has peaks on a sequence of the same name and nothing else."""
    db.ingest(fasta("g.fa", {"chr1": dna(600, 1)}))
    Path("p.narrowPeak").write_text(PEAKS)
    db.ingest("p.narrowPeak")


@pytest.mark.parametrize("name", ["x.vcf", "x.VCF.gz", "x.gtf", "x.bw", "x.xlsx", "x.fa", "x.sam"])
def test_the_suffix_of_a_format_that_cannot_be_written_is_refused(db, cli, name):
    for arguments in (["composition", "ACGTACGTAC"], ["sql", "SELECT 1 AS n"]):
        code, _, err = cli(*arguments, "-o", name)
        assert code == 2 and "cannot be written" in err and not Path(name).exists()
    assert not db.path.exists()
    with pytest.raises(SeqduckError, match="cannot be written"):
        db.sql("SELECT 1").write(name)
    assert cli("sql", "SELECT 1 AS n", "-o", name, "--format", "tsv").code == 0


def test_other_suffixes_get_the_default_and_all_our_formats_are_known(cli):
    for name in ("x.txt", "x.out", "x", "x.2024"):
        assert cli("sql", "SELECT 1 AS n", "-o", name).code == 0
        assert Path(name).read_text() == "n\n1\n"
    ours = {format_of(f"x.{each}") for name in COMMANDS for each in declaration(name).formats or ()}
    assert ours - KNOWN_FORMATS <= {"alignment", "matrix"}  # words, which name no one format


def test_a_side_file_is_compressed_as_its_name_says(cli, genome):
    assert cli("search", dna(60, 2), "g", "--unmatched", "u.fa.gz").code == 0
    assert gzip.decompress(Path("u.fa.gz").read_bytes()).startswith(b">literal")


def test_a_descriptor_is_written_where_it_stands(db):
    Path("link.tsv").symlink_to("/dev/stdout")
    query = f"{SEQDUCK} sql 'SELECT 1 AS n' -o"
    done = shell(f"echo a > all; {query} /dev/stdout >> all; ({query} link.tsv; echo z) >> all")
    assert not done.returncode, done.stderr
    assert Path("all").read_text() == "a\nn\n1\nn\n1\nz\n"


@pytest.mark.parametrize(
    "line",
    [
        "sql 'FROM range(300000)' | head -1",
        "sql 'FROM range(300000)' -o /dev/stdout --format parquet | head -c 1",
        "sql --help | true",
        "blastn -version | true",
    ],
)
def test_a_reader_may_leave_early(db, line):
    done = shell(f"{SEQDUCK} {line} > /dev/null")
    assert (done.returncode, done.stderr) == (0, "")


def test_a_run_is_stored_though_nobody_reads_its_notes(db, fasta):
    fasta("g.fa", {"chr1": dna(600, 1)})
    assert not shell(f"{SEQDUCK} composition g.fa 2>&1 | true").returncode
    assert len(db.sql("FROM last_composition")) == 1


ANALYSES = [
    *("align ACGTACGT {}", "align {} g", "classify g {}", "classify {} g", "composition {}"),
    *("dotplot {}", "dotplot g {}", "find ACGT {}", "find {} g", "genes call {}", "genes train {}"),
    *("genes orfs {}", "map g {}", "map {} g", "motifs discover {}", "motifs scan ACGTACGT {}"),
    *("motifs discover g --control {}", "motifs build {}", "msa {}", "repeats {}", "fold {}"),
    *(
        "search g {}",
        "search {} g",
        "segments {} --preset cpg",
        "shuffle {}",
        "words count {} -k 3",
    ),
    *("words enrich {} -k 3", "words enrich g -k 3 --control {}", "families family.fa {}"),
]


def test_annotation_without_sequence_is_named_by_every_analysis(cli, genome, fasta):
    fasta("family.fa", {"a": "MKVLEDFW", "b": "MKVLEEFW"})
    sources, unclear = ("p", "sql:FROM features", "p:chr1:1-50"), {}
    for line in (line.split() for line in ANALYSES):
        for words in ([word.format(source) for word in line] for source in sources):
            code, _, err = cli(*words)
            if code != 1 or "'p' has annotation but no sequence" not in err:
                unclear[" ".join(words)] = err
    assert not unclear
    code, out, err = cli("composition", "*")
    assert not code and "left out p" in err and len(out.splitlines()) == 2
    assert len(cli("get", "p", "--format", "bed").out.splitlines()) == 4


def test_genes_compared_with_a_file_leave_a_sound_store(db, cli, genome):
    def gff3(name, *places):
        lines = (f"{seq}\t.\tCDS\t{at}\t{at + 89}\t.\t+\t0\tID=c{at}\n" for seq, at in places)
        Path(name).write_text("##gff-version 3\n" + "".join(lines))
        return name

    db.ingest(gff3("ours.gff3", ("chr1", 1)), name="g")
    theirs = gff3("theirs.gff3", ("chr1", 201), ("plasmid", 301))
    rows = db.genes.compare("g", theirs, differences=True)
    assert [(row["collection"], row["seq"]) for row in rows] == [
        *[("g", "chr1")] * 2,
        (None, "plasmid"),
    ]
    db.genes.compare("ours.gff3", theirs)
    db.genes.compare("ours.gff3", gff3("g.gff3", ("chr1", 1), ("plasmid", 301)))
    assert cli("check").code == 0


JOINS = {
    "FROM overlap('current_matches', 'features')": True,
    "SELECT count(*) FROM annotate('current_matches')": True,
    "WITH peaks(collection) AS (FROM features) FROM nearest('peaks', 'matches')": True,
    "CREATE TABLE t AS WITH a AS (FROM matches), b AS (FROM features) FROM overlap(a, b)": True,
    "FROM matches m JOIN features f USING (collection, seq)": True,
    "FROM matches AS m LEFT JOIN features f ON m.collection = f.collection": True,
    "FROM matches JOIN features USING (seq)": False,
    "FROM overlap('current_matches', 'matches')": False,
    "WITH features AS (FROM matches) FROM overlap('features', 'matches')": False,
    "WITH few AS (FROM features LIMIT 0) FROM overlap('few', 'matches')": False,
    "FROM features JOIN sequences USING (collection, seq)": False,
}


def test_a_join_of_rows_that_share_no_collection_gets_a_note(db, genome):
    db.find(dna(600, 1)[110:130], "g")
    noted = {query: "share no collection" in " ".join(db.sql(query).notes) for query in JOINS}
    assert noted == JOINS
