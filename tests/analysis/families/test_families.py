import gzip
import io
import re
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
from Bio import AlignIO, SeqIO
from Bio.Data.CodonTable import standard_dna_table
from Bio.Seq import reverse_complement, translate

from benchmarks import fold as benchmark
from benchmarks.fold import PFAM, hmmsearch_domains, own_domains
from seqduck.analysis.families import searching

SEEDS = ["tutorial/fn3", "tutorial/Pkinase", "testsuite/RRM_1", "testsuite/Caudal_act"]
SEEDS += ["testsuite/LuxC", "testsuite/Patched", "testsuite/SMC_N", "testsuite/XYPPX"]


@pytest.fixture
def example(debian_data):
    return partial(benchmark.example, package=debian_data("hmmer-examples"))


@pytest.fixture
def written(example, tmp_path):
    def write(name, *examples):
        (tmp_path / name).write_text("".join(map(example, examples)))
        return name

    return write


@pytest.fixture
def sevenless(example):
    return str(SeqIO.read(io.StringIO(example("tutorial/7LESS_DROME")), "swiss").seq)


@pytest.fixture
def proteins(example, fasta, sevenless):
    """A protein of ten domains, globins, and some members of each family."""
    records = {"sevenless": sevenless}
    for record in SeqIO.parse(io.StringIO(example("tutorial/globins45.fa")), "fasta"):
        records[record.id] = record.seq
    for seed in SEEDS:
        rows = re.findall(r"^([^#/]\S*) +(\S+)$", example(f"{seed}.sto"), re.MULTILINE)
        for name in list(dict(rows))[:3]:
            letters = "".join(part for own, part in rows if own == name)
            records[name] = re.sub("[-.]", "", letters)
    return fasta("proteins.fa", records)


@pytest.fixture
def hmmsearch(peer, tmp_path):
    def run(*arguments):
        command = [peer("hmmsearch"), "--domtblout", "theirs.txt", *arguments]
        done = subprocess.run(command, check=True, capture_output=True, text=True)
        return hmmsearch_domains(tmp_path / "theirs.txt"), done.stdout

    return run


def assert_same(rows, theirs):
    own = own_domains(rows)
    assert own and own.keys() == theirs.keys() and len(own) == len(rows)
    for key, (score, evalue) in theirs.items():
        assert own[key][0] == pytest.approx(score, abs=0.061)
        assert own[key][1] == pytest.approx(evalue, rel=0.06, abs=1e-300)


def test_pfam_models_give_hmmsearchs_domains(
    db, example, written, proteins, hmmsearch, tmp_path, monkeypatch
):
    library = written("pfam.hmm", *PFAM)
    rows = db.families(library, proteins, threads=1)
    (tmp_path / "one.hmm").write_text(benchmark.in_one_version(map(example, PFAM)))
    assert_same(rows, hmmsearch("--cut_ga", "one.hmm", proteins)[0])
    assert len({row["family"] for row in rows}) >= 7
    assert all(
        (row["seq"], row["start_pos"], row["end_pos"], row["strand"], row["collection"])
        == (row["protein_name"], row["protein_start"], row["protein_end"], None, "proteins")
        for row in db.sql("FROM last_domains")
    )
    monkeypatch.setattr(searching, "_SHARE_RESIDUES", 4000)
    shared = db.families(library, proteins, threads=2, save=False).to_arrow()
    assert shared.drop_columns("run_id") == rows.to_arrow().drop_columns("run_id")

    library = written("fn3.hmm", PFAM[0])
    theirs, _ = hmmsearch("-E", "1e9", "--domE", "1e9", library, proteins)
    weak = {key: scores for key, scores in theirs.items() if scores[1] <= 50}
    assert_same(db.families(library, proteins, evalue=50), weak)


def test_alignments_give_the_models_of_hmmbuild(
    db, written, proteins, hmmsearch, peer, tmp_path, monkeypatch
):
    monkeypatch.setattr(searching, "_SHARE_RESIDUES", 4000)
    seeds = written("seeds.sto", "tutorial/fn3.sto", "testsuite/RRM_1.sto")
    subprocess.run([peer("hmmbuild"), "theirs.hmm", seeds], check=True, capture_output=True)
    theirs, report = hmmsearch("theirs.hmm", proteins)
    marked = {int(start) for start in re.findall(r"(?m)^ +\d+ !(?: +\S+){7} +(\d+)", report)}
    significant = {key: scores for key, scores in theirs.items() if key[4] in marked}
    assert len(significant) < len(theirs)
    rows = db.families(seeds, proteins, save_hmm="ours.hmm.gz")
    assert_same(rows, significant)
    assert "2 models without gathering thresholds" in rows.notes[-1]
    assert own_domains(db.families("ours.hmm.gz", proteins)).keys() == significant.keys()

    globins = written("globins.sto", "tutorial/globins4.sto")
    AlignIO.convert(tmp_path / globins, "stockholm", tmp_path / "globins.aln", "clustal")
    found = [own_domains(db.families(each, proteins)) for each in (globins, "globins.aln")]
    assert len(found[0]) == 45 and found[0] == found[1]


def test_domains_of_genes_lie_on_their_codons(db, cli, written, sevenless, tmp_path):
    """A gene over a circle's origin, and a spliced one on the - strand that starts mid-codon."""
    codons = {residue: codon for codon, residue in standard_dna_table.forward_table.items()}
    protein = "M" + sevenless[1780:2000]
    gene = "".join(map(codons.get, protein)) + "TAA"
    spliced = reverse_complement("C" + gene[:200] + "GT" + "T" * 46 + "AG" + gene[200:])
    genome = gene[150:] + "A" * 84 + spliced + "A" * 33 + gene[:150]
    end = 600 + len(spliced)
    (tmp_path / "g.gff3").write_text(
        "##gff-version 3\n"
        + "".join(
            "g\t.\t{}\t{}\t{}\t.\t{}\t{}\t{}\n".format(*line)
            for line in [
                ("region", 1, len(genome), "+", ".", "ID=g;Is_circular=true"),
                ("CDS", len(genome) - 149, len(genome) + 516, "+", 0, "ID=round;Name=round"),
                ("mRNA", 601, end, "-", ".", "ID=split"),
                ("CDS", end - 200, end, "-", 1, "Parent=split"),
                ("CDS", 601, end - 251, "-", 1, "Parent=split"),
            ]
        )
        + f"##FASTA\n>g\n{genome}\n"
    )
    library = written("fn3.hmm", PFAM[0])
    unsaved = db.families(library, "g.gff3", save=False).to_arrow().drop_columns("run_id")
    assert not db.path.exists()
    for source in ("g.gff3", "g", "g:g:1-900", "sql:FROM features WHERE feature_type = 'CDS'"):
        assert db.families(library, source).to_arrow().drop_columns("run_id") == unsaved
    rows = db.sql(
        "SELECT *, subseq(collection, seq, start_pos, end_pos, strand, blocks) AS codons "
        "FROM last_domains"
    )
    assert sorted(row["protein_name"] for row in rows) == ["round", "round", "split", "split"]
    assert sum(row["blocks"] is not None for row in rows) == 1
    assert sum(row["end_pos"] > len(genome) for row in rows) == 1
    for row in rows:
        assert translate(row["codons"]) == protein[row["protein_start"] - 1 : row["protein_end"]]
    assert len(db.sql("FROM annotate('last_domains') WHERE feature_type = 'mRNA'")) == 2
    assert cli("families", library, "g", "--format", "bed").out.split("\t")[3] == "fn3"

    genes = "sql:SELECT 'g' AS collection, 'g' AS seq, 'g_1' AS name, '+' AS strand, "
    genes += f"{len(genome) - 149} AS start_pos, {len(genome) + 516} AS end_pos"
    assert [row["protein_name"] for row in db.families(library, genes)] == ["g_1", "g_1"]
    assert not len(db.families(library, genes + " WHERE false"))


def test_libraries_as_people_save_them(db, cli, example, sevenless, tmp_path, monkeypatch):
    texts = [example(name) for name in PFAM[:2]]
    (tmp_path / "folder").mkdir()
    for number, text in enumerate(texts):
        (tmp_path / f"folder/{number}.hmm").write_text(text.rstrip())
    windows = gzip.compress(("\n" + "\n\n".join(texts)).replace("\n", "\r\n").encode("utf-16"))
    (tmp_path / "windows.gz").write_bytes(windows)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(windows)))
    outputs = {
        cli("families", each, sevenless, "--no-save").out for each in ("folder", "windows.gz", "-")
    }
    assert len(outputs) == 1 and "\nPkinase\t" in outputs.pop()
    (tmp_path / "empty").touch()
    assert "HMMS is empty" in db.families("empty", sevenless).notes[0]


DAMAGE = {
    "has no closing //": lambda text: text[:-2000],
    "is damaged: Expected match line": lambda text: re.sub(r"\n +7 .*\n.*\n.*", "", text),
    "do not add up": lambda text: re.sub(r"(\n +7 +)\S+", r"\1oops", text),
    "has no STATS": lambda text: re.sub(r"STATS.*\n", "", text),
    "damaged": lambda text: text.partition("\n")[2],
}


@pytest.mark.parametrize("message", DAMAGE)
def test_a_damaged_model_is_named_by_its_line(db, cli, example, sevenless, tmp_path, message):
    good = example(PFAM[0])
    (tmp_path / "bad.hmm").write_text(good + "\n" + DAMAGE[message](good))
    done = cli("families", "bad.hmm", sevenless)
    assert done.code == 1 and len(done.err.splitlines()) == 1 and not db.path.exists()
    assert f"bad.hmm, line {len(good.splitlines()) + 2}: " in done.err and message in done.err


def test_other_bad_input(db, cli, written, fasta, sevenless, monkeypatch):
    library = written("fn3.hmm", PFAM[0])
    for *arguments, message in [
        (fasta("r.fa", {"a": "MKVLE-F", "b": "MKVLE"}), sevenless, "r.fa, line 3: "),
        (written("dna.hmm", "tutorial/MADE1.hmm"), sevenless, "is a model of DNA"),
        (fasta("d.fa", {"a": "ACGT-A", "b": "ACGTTA"}), sevenless, "is DNA or RNA"),
        (fasta("p.fa", {"a": sevenless}), library, "as the HMMS of families"),
        ("absent.hmm", sevenless, "no such file"),
        (library, "ACGTACGTAGCTAGCTAG", "DNA with no CDS features"),
        (library, sevenless * 40, "HMMER takes 100,000"),
        (library, sevenless, "--genetic-code", 4, "is protein already"),
    ]:
        done = cli("families", *arguments)
        assert done.code and message in done.err and len(done.err.splitlines()) == 1
    monkeypatch.setitem(sys.modules, "pyhmmer", None)
    assert "pip install '.[hmm]'" in cli("families", library, sevenless).err
    assert not db.path.exists()


def test_show_writes_the_same(db, written, fasta, sevenless, shows_the_same):
    library, path = written("fn3.sto", "tutorial/fn3.sto"), fasta("x.fa", {"x": sevenless})

    def disturb():
        Path(library).unlink()
        Path(path).unlink()
        db.ingest(fasta("more.fa", {"more": sevenless[::-1]}), name="x")

    shown = shows_the_same(["families", library, path], ["gff3", "bed"], {}, disturb)
    assert b"fn3" in shown["gff3"]


def test_named_runs_give_the_alignment_and_the_proteins(db, written, fasta, sevenless):
    seed = written("fn3.sto", "tutorial/fn3.sto")
    found = db.families(seed, fasta("x.fa", {"x": sevenless}), run_name="found")
    db.msa(seed, aligned=True, run_name="seed")
    again = db.families("run:seed", "run:found")
    assert {row["start_pos"] for row in again} & {row["start_pos"] for row in found}
