"""The gene model in the store: its macros, its sources, and what `get` makes of it."""

from pathlib import Path

import numpy as np
import pytest
from Bio.Seq import reverse_complement, translate

import seqduck
from seqduck import SeqduckError
from seqduck.analysis.genes.tables import GENES
from seqduck.inputs.pieces import Pieces
from seqduck.store.connection import insert
from seqduck.store.database import Store
from seqduck.store.runs import Run, record_run
from seqduck.store.sources import resolve
from tests.sequences import dna

UTR5, FIRST, INTRON, SECOND, UTR3 = "CCGGT", "ATGAAAGATG", dna(30, 1), "AATTCTAA", "GGCAT"
GENE = UTR5 + FIRST + INTRON + SECOND + UTR3
GENOME = dna(20, 2) + GENE + dna(22, 3) + reverse_complement(GENE) + dna(5, 4)
EXONS = {"+": [(21, 35), (66, 78)], "-": [(101, 113), (144, 158)]}
CDS = {"+": [(26, 35), (66, 73)], "-": [(106, 113), (144, 153)]}
GTF = "".join(
    f'c\tx\t{kind}\t{start}\t{end}\t.\t{strand}\t.\tgene_id "{name}"; transcript_id "{name}.1";\n'
    for strand, name in (("+", "f"), ("-", "r"))
    for kind, parts in (("exon", EXONS), ("CDS", CDS))
    for start, end in parts[strand]
)


def letters(result):
    return {row["name"]: row["sequence"] for row in result}


@pytest.fixture(scope="module")
def genomes(tmp_path_factory):
    """a and b are annotated, b is a circle, and `called` has two runs of genes call."""
    folder = tmp_path_factory.mktemp("genomes")
    (folder / "g.fa").write_text(f">c\n{GENOME}\n")
    (folder / "g.gtf").write_text(GTF)
    db = seqduck.connect(folder / "db.duckdb")
    db.ingest([folder / "g.fa", folder / "g.gtf"], name="a")
    db.ingest([folder / "g.fa", folder / "g.gtf"], name="b", circular=True)
    db.ingest(folder / "g.fa", name="called")
    with Store(db.path).writing() as connection:
        for name in ("old", "new"):
            run_id = record_run(connection, Run("genes call", {}, {}), {})
            connection.execute(
                "UPDATE runs SET covered = ['called', 'a'], result_tables = ['genes'] "
                "WHERE run_id = ?",
                [run_id],
            )
            row = {"name": name, "seq": "c", "start_pos": 26, "end_pos": 34, "strand": "+"}
            row |= {"protein": "MKD", "run_id": run_id}
            columns = {key: [value] * 2 for key, value in row.items()}
            insert(connection, "genes", GENES.rows(columns | {"collection": ["called", "a"]}))
    return db


def test_the_three_sources(genomes):
    spliced = UTR5 + FIRST + SECOND + UTR3
    assert letters(genomes.get("transcripts:a")) == dict.fromkeys("fr", spliced)
    assert letters(genomes.get("genes:a")) == dict.fromkeys("fr", FIRST + SECOND)
    proteins = dict.fromkeys(["a:f", "a:r", "b:f", "b:r"], translate(FIRST + SECOND)[:-1])
    assert letters(genomes.get("proteins:*")) == proteins | {"called:new": "MKD"}
    for source in (
        "transcripts:a,b",
        "genes:[ab]",
        "sql:FROM transcripts('a,b') ORDER BY collection, name",
        "a,b",
    ):
        assert letters(genomes.get(source, translate=True)) == proteins
    assert letters(genomes.get("called", translate=True)) == {"new": "MKD"}
    with pytest.raises(SeqduckError, match="no collection or file 'z'"):
        genomes.get("proteins:z")


def test_residues_map_back_to_the_genome(genomes):
    pieces = Pieces.spliced(resolve(Store(genomes.path), "proteins:b"))
    found = pieces.located(np.array([0, 1, 1]), np.array([2, 2, 0]), np.array([5, 5, 1]))
    assert list(zip(found["start_pos"], found["end_pos"], strict=True)) == [
        (32, 70),
        (109, 147),
        (151, 153),
    ]
    assert found["strand"].to_pylist() == ["+", "-", "-"]
    assert found["blocks"].is_valid().to_pylist() == [True, True, False]
    assert set(found["collection"].to_pylist()) == {"b"}


@pytest.mark.parametrize(
    ("kind", "bases"),
    [("five_prime_UTR", UTR5), ("3'utr", UTR3), ("intron", INTRON), ("gene", GENE)],
)
def test_parts_that_the_file_leaves_out(genomes, kind, bases):
    assert list(letters(genomes.get("a", type=kind)).values()) == [bases] * 2
    assert list(letters(genomes.get("a:c:90-163", type=kind)).values()) == [bases]


def test_introns_and_promoters(genomes):
    def cut(macro, collection):
        bases = "subseq(collection, seq, start_pos, end_pos, strand) AS sequence"
        rows = f"WITH t AS (FROM transcripts(['{collection}']))"
        return letters(genomes.sql(f"{rows} SELECT name, {bases} FROM {macro}"))

    assert cut("introns('t')", "a") == dict.fromkeys("fr", INTRON)
    ahead = {"f": GENOME[10:22], "r": reverse_complement(GENOME[156:])}
    assert cut("promoters('t', 10, 2)", "a") == ahead
    ahead["r"] = reverse_complement(GENOME[156:] + GENOME[:5])
    assert cut("promoters('t', 10, 2)", "b") == ahead


def test_a_row_that_a_query_moved_is_not_taken_for_its_feature(genomes):
    lines = "FROM features WHERE collection = 'a' AND feature_type = 'CDS' AND strand = '+'"
    assert list(letters(genomes.get(f"sql:{lines}")).values()) == [FIRST + SECOND]
    assert list(letters(genomes.get(f"sql:{lines} AND start_pos < 50")).values()) == [FIRST]
    moved = genomes.get(f"sql:SELECT * REPLACE (start_pos + 1 AS start_pos) {lines}")
    assert list(letters(moved).values()) == [FIRST[1:] + SECOND[1:]]


def test_the_model_follows_its_annotation(db, fasta, cli):
    Path("g.gtf").write_text(GTF)
    db.ingest("g.gtf", name="g")
    db.ingest(fasta("g.fa", {"c": GENOME}), name="g")
    Path("g.gtf").write_text(GTF.replace('"f', '"e'))
    db.ingest("g.gtf", name="g", replace=True)
    assert list(letters(db.get("proteins:g"))) == ["e", "r"]
    assert cli("check").code == 0


def test_translation_heeds_the_file(db):
    table = f'     CDS  1..9\n{"/translation":>33}="MKW"\n'
    Path("a.gb").write_text(f"LOCUS a 9 bp DNA\nFEATURES\n{table}ORIGIN\n 1 atgaaaccc\n//\n")
    db.ingest("a.gb")
    for result in (db.get("a", translate=True), db.get("proteins:a")):
        assert list(letters(result).values()) == ["MKW"]
        assert "/translation for 1 protein whose bases give another" in result.notes[0]
    assert list(letters(db.get("a", translate=True, genetic_code=1)).values()) == ["MKP"]


def test_a_genome_is_translated_whole_only_if_asked(db, fasta):
    db.ingest(fasta("g.fa", {"c": dna(6000, 1)}))
    with pytest.raises(SeqduckError, match="full of stop codons"):
        db.get("g", translate=True)
    assert len(*letters(db.get("g:c", translate=True)).values()) >= 1999
