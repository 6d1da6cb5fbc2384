import io
import re
import subprocess
import sys

import pytest
from Bio import Blast, SearchIO
from Bio.Blast import NCBIXML
from Bio.Seq import reverse_complement, translate

from seqduck.formats.hits.blast_tabular import FIELDS
from tests.sequences import RESIDUES, dna, mutated, protein

CODONS = {translate(a + b + c): a + b + c for a in "ACGT" for b in "ACGT" for c in "ACGT"}
PROTEIN = protein(150, 1)
GENE = "".join(CODONS[residue] for residue in PROTEIN)
assert set(RESIDUES) <= set(CODONS)
RELATIVE = PROTEIN[:20] + mutated(PROTEIN[20:60], 0.3, 2) + PROTEIN[60:70] + PROTEIN[73:]
# The gap has one best place, so that two programs must agree on it.
EXTRA = min(set("ACGT") - set(GENE[209:211]))
READ = GENE[:90] + mutated(GENE[90:150], 0.05, 3) + GENE[150:210] + EXTRA * 3 + GENE[210:]
FILES = {
    "nucl.fa": {
        "chr1 a <first> & only": dna(700, 4) + GENE + dna(501, 5),
        "gi|7|gb|AB000001.1| turned": reverse_complement(dna(90, 6) + GENE[:330]),
        "NC_000001.2": dna(400, 7),
    },
    "prot.fa": {"sp|P12345|X_Y an enzyme": PROTEIN, "other": protein(200, 8)},
    "reads.fa": {"r1 forward": READ, "none": dna(90, 9), "r2": reverse_complement(READ)},
    "peptides.fa": {"p1 a relative": RELATIVE, "none": protein(50, 10)},
}
INPUTS = {
    "blastn": ("reads.fa", "nucl"),
    "blastp": ("peptides.fa", "prot"),
    "blastx": ("reads.fa", "prot"),
    "tblastn": ("peptides.fa", "nucl"),
    "tblastx": ("reads.fa", "nucl"),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    from seqduck.cli import run

    made = tmp_path_factory.mktemp("blast")
    for name, records in FILES.items():
        (made / name).write_text("".join(f">{title}\n{text}\n" for title, text in records.items()))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(made)
        for kind in ("nucl", "prot"):
            assert not run(["makeblastdb", "-in", f"{kind}.fa", "-dbtype", kind, "-out", "db/x"])
    return made


@pytest.fixture
def ours(cli, folder, monkeypatch):
    monkeypatch.chdir(folder)

    def run(*arguments):
        code, out, err = cli(*arguments)
        assert code == 0, err
        return out

    return run


@pytest.fixture
def both(ours, peer):
    """The output of a command line from us and from BLAST+, whose databases lie beside ours."""

    def run(program, *arguments):
        done = subprocess.run(
            [peer(program), *arguments], capture_output=True, text=True, check=True
        )
        return ours(program, *arguments), done.stdout

    for kind in ("nucl", "prot"):
        command = [peer("makeblastdb"), "-in", f"{kind}.fa", "-dbtype", kind, "-out", "db/x"]
        subprocess.run(command, check=True, capture_output=True)
    return run


def usual(program):
    plain = {"blastn": [], "tblastx": ["-seg", "no"]}.get(
        program, ["-comp_based_stats", "0", "-seg", "no"]
    )
    return [program, "-query", INPUTS[program][0], "-db", "db/x", "-evalue", "1e-20", *plain]


@pytest.mark.parametrize(
    ("program", "flags"),
    [
        ("blastn", ""),
        ("blastn", "-task blastn"),
        ("blastn", "-task dc-megablast -strand minus"),
        ("blastn", "-task blastn-short -max_target_seqs 1"),
        ("blastn", "-reward 2 -penalty -3 -word_size 16 -dust no -soft_masking false"),
        ("blastn", "-qcov_hsp_perc 73"),
        ("blastn", "-qcov_hsp_perc 73.5"),
        ("blastn", "-perc_identity 98.7"),
        ("blastp", ""),
        ("blastp", "-matrix BLOSUM80"),
        ("blastp", "-gapopen 9 -gapextend 2 -task blastp-fast"),
        ("blastx", "-query_gencode 11"),
        ("tblastn", "-db_gencode 4 -max_hsps 1"),
    ],
)
def test_commented_tables_equal_blasts(both, program, flags):
    # BLAST 2.12 gives a third of the true qcovhsp for a translated query.
    names = [
        name
        for name in FIELDS
        if (name != "evalue" or program == "blastn") and (name, program) != ("qcovhsp", "blastx")
    ]
    found, expected = both(*usual(program), *flags.split(), "-outfmt", f"7 {' '.join(names)}")
    assert "# Fields" in found
    assert found == re.sub(r"\d+\.\d+\.\d+\+", "2.12.0+", expected)


@pytest.mark.parametrize("program", ["blastn", "blastp", "blastx", "tblastn"])
def test_xml_and_text_equal_blasts(both, program):
    found, expected = both(*usual(program), "-outfmt", "5")
    tags = "Iteration_|Hit|Hsp(?!_evalue)" + "|Statistics_" * (program == "blastn")
    compared = re.compile(f".*<(?:{tags}).*")
    assert compared.findall(found) == compared.findall(expected)
    evalues = (map(float, re.findall(r"<Hsp_evalue>([^<]*)", each)) for each in (found, expected))
    for one, other in zip(*evalues, strict=True):
        # For a protein that matches from end to end, BLAST's E-value falls far below K e^-lambda S.
        assert (
            one == pytest.approx(other, rel=1e-3, abs=0) if program == "blastn" else one > other / 5
        )

    def alignments(text):
        text = re.sub(r"Expect = \S+| +(\d+e-\d+|0\.0) *$", "", text, flags=re.M)
        end = "  Database" if program == "blastn" else "Lambda"
        return re.findall(f"Query= .*?{end}", text, re.S)

    found, expected = both(*usual(program), "-line_length", "50")
    assert alignments(found) == alignments(expected) != []


def test_tblastx_places_and_translates_as_blast_does(both, fasta):
    query = fasta("exact.fa", {"q": reverse_complement(GENE[:330])})
    arguments = ["-query", query, "-subject", "nucl.fa", "-seg", "no", "-evalue", "1e-30"]
    fields = "6 sseqid qstart qend sstart send frames qseq sseq nident"
    found, expected = (
        set(each.splitlines()) for each in both("tblastx", *arguments, "-outfmt", fields)
    )
    assert len(found & expected) >= 8


@pytest.mark.parametrize("program", INPUTS)
def test_biopython_reads_each_format(ours, program):
    def parsed(outfmt, format, **options):
        text = io.StringIO(ours(*usual(program), "-outfmt", outfmt))
        return {
            query.id: [
                (hsp.hit_id, hsp.query_range, hsp.hit_range, hsp.aln_span) for hsp in query.hsps
            ]
            for query in SearchIO.parse(text, format, **options)
        }

    xml = parsed("5", "blast-xml")
    assert xml["none"] == []
    assert parsed("7 std qlen btop sframe", "blast-tab", comments=True) == xml
    assert parsed("6", "blast-tab") == {name: rows for name, rows in xml.items() if rows} != {}
    text = ours(*usual(program), "-outfmt", "5")
    assert len(list(NCBIXML.parse(io.StringIO(text)))) == len(xml)
    assert len(list(Blast.parse(io.BytesIO(text.encode())))) == len(xml)


def test_parse_seqids_and_subject(both, tmp_path):
    titles = [
        "lcl|y.1 x",
        "gnl|db|x1",
        "pdb|1ABC|A y",
        "sp|P12345|X_Y z",
        "NC_000913.3 c",
    ]
    titles += ["gi|12|gb|AB000001.1|LOC d", "contig.1", "a|b", "gi|55 i"]
    (tmp_path / "ids.fa").write_text("".join(f">{title}\n{GENE}\n" for title in titles))
    name = str(tmp_path / "ids.fa")
    both("makeblastdb", "-in", name, "-dbtype", "nucl", "-parse_seqids")
    for target in ("-db", "-subject"):
        fields = "10 qseqid sseqid sgi sacc saccver" + " stitle" * (target == "-db")
        found, expected = both("blastn", "-query", "reads.fa", target, name, "-outfmt", fields)
        assert sorted(found.splitlines()) == sorted(expected.splitlines()) != []


def test_databases_are_found_merged_and_replaced(ours, cli, folder, tmp_path, monkeypatch, fasta):
    search = ["blastn", "-query", folder / "reads.fa", "-outfmt", "6"]
    whole, best = (ours(*search, "-db", "db/x", *flags) for flags in ([], ["-max_target_seqs", 1]))
    monkeypatch.chdir(tmp_path)
    assert ours(*search, "-db", folder / "db/x") == whole
    records = list(FILES["nucl.fa"].items())
    for name, held in (("a", records), ("a", records[1:]), ("b", records[:1])):
        ours(
            "makeblastdb", "-in", fasta("in.fa", dict(held)), "-dbtype", "nucl", "-out", f"d/{name}"
        )
    assert len(list((tmp_path / "d/a.nucl.duckdb.index").glob("*/"))) == 1
    assert cli("makeblastdb", "-in", folder / "prot.fa", "-dbtype", "nucl", "-out", "d/a").code == 1
    monkeypatch.setenv("BLASTDB", f"/nowhere:{tmp_path / 'd'}")
    assert ours(*search, "-db", "a b") == whole
    assert cli(*search, "-db", "a b", "-max_target_seqs", 1) == (0, best, "")
    assert not (tmp_path / "seqduck.duckdb").exists()
    ours("ingest", folder / "nucl.fa", "--name", "stored")
    ours(*search, "-db", "stored", "-out", "out.tsv")
    assert (tmp_path / "out.tsv").read_text() == whole
    assert ours(*search[:2], fasta("empty.fa", {}), "-db", "a") == ""


def test_bare_letters_on_stdin(folder):
    command = [
        sys.executable,
        "-m",
        "seqduck",
        "blastn",
        "-db",
        "db/x",
        "-outfmt",
        "6 qseqid sstart",
    ]
    done = subprocess.run(command, input=GENE[300:], cwd=folder, capture_output=True, text=True)
    assert done.stdout.splitlines()[0] == "Query_1\t1001"


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("blastn -db db/x -ungapped", "-ungapped"),
        ("blastn -db db/x -matrix BLOSUM62", "-matrix"),
        ("blastn -db db/x -outfmt 11", "-outfmt '11'"),
        ("blastn -db db/x -outfmt=6_staxids", "staxids"),
        ("blastn -db db/x -task rmblastn", "rmblastn"),
        ("blastn -db db/x -dust 10_64_1", "-dust"),
        ("blastn -db db/x -soft_masking false", "-soft_masking"),
        ("blastn -db db/x -evalue nan", "-evalue"),
        ("blastn -db db/x -evalue -out x", "-evalue needs"),
        ("blastn -db db/x -gapopen 3", "-gapextend"),
        ("blastn -db db/x -subject nucl.fa", "-subject"),
        ("blastn -db db/x -outfmt 6 -num_descriptions few", "-num_descriptions"),
        ("blastn -db db/x -query ACGTACGT", "no such file"),
        ("blastn -db db/x -query peptides.fa -out never", "no base"),
        ("blastn -db nothing", "makeblastdb"),
        ("blastn -subject prot.fa", "no nucleotide"),
        ("blastp -db db/x -comp_based_stats 2u", "-comp_based_stats"),
        ("makeblastdb -in nucl.fa -dbtype nucl -taxid 5", "-taxid"),
    ],
)
def test_refusals_name_the_cause(ours, cli, folder, line, named):
    code, out, err = cli(*(re.sub(r"(?<=\d)_", " ", word) for word in line.split()))
    assert (code > 0, out, err.count("\n")) == (True, "", 1)
    assert named in err
    assert "--" not in err
    assert not (folder / "never").exists()


def test_help_and_version(ours):
    assert "-perc_identity" in ours("blastn", "-help") == ours("blastn", "--help")
    assert "-perc_identity" not in ours("blastp", "-h")
    assert re.match(r"makeblastdb: \d+\.\d+\.\d+\+\n.*seqduck", ours("makeblastdb", "-version"))
