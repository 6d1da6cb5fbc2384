import os
import random
import subprocess
from pathlib import Path

import pytest
from Bio import SearchIO
from Bio.Seq import reverse_complement, translate
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import spliced as workload
from seqduck.analysis.search import engine
from seqduck.index import text
from tests.sequences import dna, mutated
from tests.spliced import SIGNALS, check_row, coding, exons_of, gene, introns_of

# Introns in every phase, and a tiny exon between two that split codons.
GENE = gene([100, 6, 94, 100, 120], [80, 300, 30, 1000], "gene")


@pytest.fixture
def search(db, fasta):
    """search(queries, genome) gives the rows, each checked against the letters."""

    def run(queries, genome, code=1, **options):
        files = fasta("queries.fa", queries), fasta("genome.fa", genome)
        rows = list(db.search(*files, spliced=True, save=False, **options))
        for row in rows:
            check_row(row, queries[row["query"]], genome[row["seq"]], code)
        return rows

    return run


def best_rows(rows):
    return {row["query"]: row for row in reversed(rows)}


@pytest.mark.parametrize("kind", ["cds", "protein"])
def test_planted_genes_are_found_on_both_strands(search, kind):
    genes = {name: gene([100, 101, 99, 120], [30, 200, 900], name, name) for name in SIGNALS}
    genes |= {
        "tiny": GENE,
        "tiny-and-far": gene([101, 6, 103], [20_000, 20_000], "far"),
        "tiny-ends": gene([6, 150, 9], [400, 400], "ends"),
        "longest": gene([100, 200], [200_000], "longest"),
    }
    for way, own in (("+", genes), ("-", {name: each.turned() for name, each in genes.items()})):
        queries = {name: getattr(each, kind) for name, each in own.items()}
        rows = search(queries, {name: each.genome for name, each in own.items()})
        assert [row["query"] for row in rows] == list(own)
        for row in rows:
            assert introns_of(exons_of(row)) == introns_of(own[row["query"]].exons), row["query"]
            assert row["strand"] == row["splice_strand"] == way
            assert row["identity"] == row["query_coverage"] == 1


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.booleans())
def test_rows_of_changed_queries_agree_with_their_letters(search, seed, turned):
    chance = random.Random(seed)
    made = gene([91, 122, 63, 9, 105], [chance.randint(30, 900) for _ in range(4)], seed)
    genome = mutated((made.turned() if turned else made).genome, 0.03, seed, indels=0.01)
    for query in (made.cds, mutated(made.protein, 0.1, seed, indels=0.02)):
        assert search({"q": query}, {"g": genome})[0]["query_coverage"] > 0.5


def test_a_read_of_either_strand_gets_the_transcribed_one_and_no_exon_for_its_tail(search):
    genome = GENE.genome[: GENE.exons[-1][1]] + "GTAAGT" + dna(200, 1) + "TTTCTTTTCAG" + "A" * 30
    read = GENE.cds + "A" * 25
    queries = {"sense": read, "antisense": reverse_complement(read), "plain": read[:90]}
    cloned = read + "CTCGAGAATTCGGCACGAGG"
    rows = best_rows(search({"a": cloned, "b": reverse_complement(cloned)}, {"g": genome}))
    assert exons_of(rows["a"]) == exons_of(rows["b"])[::-1] == GENE.exons
    rows = best_rows(search(queries, {"g": genome}))
    assert {name: (row["strand"], row["splice_strand"]) for name, row in rows.items()} == {
        "sense": ("+", "+"),
        "antisense": ("-", "+"),
        "plain": ("+", None),
    }
    assert exons_of(rows["sense"]) == exons_of(rows["antisense"])[::-1] == GENE.exons
    assert rows["plain"]["blocks"] is None
    assert {row["query"] for row in search(queries, {"g": genome}, strand="reverse")} == {
        "antisense"
    }


def test_frameshifts_and_stops_are_passed_and_counted(search):
    made = gene([240, 240], [500], "shifts")
    letters, (first, _), (second, _) = made.genome, *made.exons
    genomes = {
        "gained": letters[: first + 120] + "C" + letters[first + 120 :],
        "lost": letters[: second + 120] + letters[second + 121 :],
        "stopped": letters[: first + 119] + "TAA" + letters[first + 122 :],
    }
    rows = {row["seq"]: row for row in search({"q": made.protein}, genomes)}
    assert {name: row["frameshifts"] for name, row in rows.items()} == {
        "gained": 1,
        "lost": 1,
        "stopped": 0,
    }
    assert all(row["query_coverage"] == 1 and len(row["blocks"]) == 2 for row in rows.values())


@pytest.mark.parametrize("kind", ["cds", "protein"])
def test_each_copy_is_a_row_and_a_processed_one_does_not_win(search, kind):
    copies = [mutated(GENE.genome, 0.02, 1), GENE.genome, GENE.genome, mutated(GENE.cds, 0.01, 2)]
    rows = search({"q": getattr(GENE, kind)}, {"g": "".join(copies)})
    size = len(GENE.genome)
    assert [(row["start_pos"] - 1) // size for row in rows[:2]] == [1, 2]
    assert sorted((row["start_pos"] - 1) // size for row in rows) == [0, 1, 2, 3]
    assert all(row["end_pos"] - row["start_pos"] < size for row in rows)
    assert all(row["query_coverage"] > 0.9 for row in rows)


def test_copies_of_a_repeat_in_the_query_are_capped_with_a_note(db):
    repeat = dna(100, "repeat")
    genome = GENE.genome + repeat + "".join(dna(50, seed) + repeat for seed in range(60))
    result = db.search(GENE.cds + GENE.genome[-300:] + repeat, genome, spliced=True)
    assert len(result) == 1 + 50 and next(iter(result))["query_coverage"] == 1
    assert any("its best 50" in note for note in result.notes)


def test_one_exon_has_the_evalue_of_an_unspliced_search(db):
    made = gene([450], [], "single")
    for query in (made.cds[:150], made.protein[:50]):
        spliced, plain = (
            next(iter(db.search(query, made.genome, spliced=each))) for each in (True, False)
        )
        assert spliced["evalue"] == pytest.approx(plain["evalue"], rel=0.01, abs=0)


def test_no_intron_is_longer_than_asked(search):
    made = gene([150, 150], [5000], "limit")
    for longest, count in ((5000, 1), (4999, 2)):
        rows = search({"q": made.cds}, {"g": made.genome}, max_intron=longest)
        lengths = [end - start + 1 for row in rows for start, end in introns_of(exons_of(row))]
        assert max(lengths, default=0) <= longest
        assert len(rows) == count or "D" in rows[0]["cigar"]


def test_the_genetic_code_and_regions_are_honoured(db, search):
    made = gene([100, 200], [300], "code")
    protein = translate(made.cds, 5)[:-1]
    assert search({"q": protein}, {"g": made.genome}, 5, genetic_code=5)[0]["identity"] == 1
    assert search({"q": protein}, {"g": made.genome})[0]["identity"] < 1
    db.ingest("genome.fa", name="stored")
    (row,) = db.search(made.cds, "stored:g:200-1000", spliced=True)
    assert exons_of(row) == made.exons
    (stored,) = db.get("sql:SELECT * FROM last_hits")
    assert stored["sequence"] == made.cds


def test_a_gene_over_a_circles_origin_is_two_rows(db, fasta):
    made = gene([300, 300], [100], "ring")
    db.ingest(fasta("ring.fa", {"g": made.genome[450:] + made.genome[:450]}), circular=True)
    for query in (made.cds, made.protein):
        rows = list(db.search(query, "ring", spliced=True))
        assert sorted(len(exons_of(row)) for row in rows) == [1, 2]
        assert all(row["end_pos"] <= row["target_length"] for row in rows)


@pytest.mark.parametrize("kind", ["cds", "protein"])
def test_rows_do_not_depend_on_how_the_work_is_split_or_filtered(search, monkeypatch, kind):
    genes = [gene([90, 31, 89], [200, 400], seed) for seed in range(5)]
    queries = {f"q{number}": getattr(each, kind) for number, each in enumerate(genes)}
    queries["unrelated"] = coding(300, "x") if kind == "cds" else translate(coding(300, "x"))[:-1]
    genome = {"g": "".join(each.genome + mutated(each.genome, 0.15, 1) for each in genes)}
    rows = search(queries, genome, threads=1, evalue=10)
    assert search(queries, genome, evalue=1e-40) == [row for row in rows if row["evalue"] <= 1e-40]
    assert not [row for row in rows if row["query"] == "unrelated" and row["evalue"] < 1e-3]
    monkeypatch.setattr(text, "SHARD_LETTERS", 3001)
    monkeypatch.setattr(engine, "_BLOCK_WORDS", 1)
    assert search(queries, genome, threads=3, evalue=10) == rows


@pytest.mark.parametrize("sensitivity", ["fast", "sensitive", "exact"])
def test_every_sensitivity_seeds_it(search, sensitivity):
    assert (
        exons_of(search({"q": GENE.cds}, {"g": GENE.genome}, sensitivity=sensitivity)[0])
        == GENE.exons
    )


@pytest.mark.parametrize(
    ("query", "target", "options", "cause"),
    [
        ("cds", "genome", "--max-intron 100", "--max-intron without --spliced"),
        ("cds", "genome", "--spliced --translate", "--spliced with --translate"),
        ("cds", "genome", "--spliced --shuffles 9", "--spliced with --shuffles"),
        ("protein", "genome", "--spliced --iterations 2", "--spliced with --iterations"),
        ("protein", "protein", "--spliced", "--spliced needs a DNA target"),
        ("cds", "genome", "--spliced --format blast6", "no place for introns"),
        ("protein", "genome", "--spliced --format sam", "SAM holds only DNA"),
    ],
)
def test_what_cannot_be_honoured_is_refused(cli, query, target, options, cause):
    outcome = cli("search", getattr(GENE, query), getattr(GENE, target), *options.split())
    assert outcome.code == 2 and cause in outcome.err


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert not done.stderr
    return done.stdout


@pytest.mark.parametrize("kind", ["cds", "protein"])
def test_other_programs_read_the_formats(db, fasta, peer, kind):
    shifted = GENE.genome[:350] + GENE.genome[351:]
    genomes = {"plus": GENE.genome, "minus": GENE.turned().genome, "shifted": shifted}
    query, genome = getattr(GENE, kind), fasta("genome.fa", genomes)
    result = db.search(fasta("q.fa", {"a;b": query, "none": query[::-1]}), genome, spliced=True)
    for name in ("x.bed", "x.gff3", "x.psl", "x.alignment", *["x.sam", "x.paf"] * (kind == "cds")):
        result.write(name)
    rows = list(result)
    run(peer("samtools"), "faidx", genome)
    joined = run(
        peer("bedtools"), "getfasta", "-split", "-s", "-tab", "-fi", genome, "-bed", "x.bed"
    )
    assert joined.split()[1:4:2] == [GENE.cds if kind == "cds" else GENE.cds[:-3]] * 2

    run(peer("gt"), "gff3validator", "-typecheck", "so", "x.gff3")
    parts = [
        line.split("\t") for line in Path("x.gff3").read_text().splitlines() if "_part" in line
    ]
    assert [(int(p[3]), int(p[4])) for p in parts] == [e for row in rows for e in exons_of(row)]
    ranges = "1 100,101 106,107 200" if kind == "cds" else "1 34,34 36,36 67"
    for first in (0, 5):
        assert [p[8].split("a%3Bb ")[1] for p in parts[first : first + 3]] == ranges.split(",")

    for line in Path("x.psl").read_text().splitlines()[5:]:
        fields = line.split("\t")
        sizes, ours, theirs = ([int(n) for n in each.split(",")[:-1]] for each in fields[18:])
        assert sum(sizes) == sum(map(int, fields[:4]))
        step, minus = 1 if kind == "cds" else 3, fields[8][-1] == "-"
        assert int(fields[16]) - int(fields[15]) == step * sum(sizes) + int(fields[7])
        letters = reverse_complement(query) if minus and step == 1 else query
        bases = genomes[fields[13]]
        bases = reverse_complement(bases) if minus and step == 3 else bases
        for size, one, two in zip(sizes, ours, theirs, strict=True):
            block = bases[two : two + step * size]
            assert letters[one : one + size] == (block if step == 1 else translate(block))
    assert len(SearchIO.read("x.psl", "blat-psl")) == 3

    shown = Path("x.alignment").read_text()
    assert "Intron  401 to 480, 80 bases, GT-AG" in shown and shown.count("GT-AG") == 12
    size = len(GENE.genome) + 1
    assert f"Intron  {size - 401} to {size - 480}, 80 bases" in shown
    assert shown.count("Frameshift") == (kind == "protein")
    if kind == "cds":  # calmd complains of a wrong NM
        records = run(peer("samtools"), "calmd", "-e", "x.sam", genome).splitlines()[-4:-1]
        assert [set(record.split("\t")[9]) for record in records[:2]] == [{"="}] * 2
        assert [record.split("XS:A:")[1][0] for record in records] == [r["strand"] for r in rows]
        assert Path("x.paf").read_text().count("ts:A:+") == 3


def test_no_rows_give_empty_files(db):
    result = db.search(dna(300, 1), dna(3000, 2), spliced=True)
    for name, lines in (
        ("x.bed", 0),
        ("x.gff3", 1),
        ("x.psl", 5),
        ("x.alignment", 0),
        ("x.sam", 4),
    ):
        result.write(name)
        assert len(Path(name).read_text().splitlines()) == lines


@pytest.mark.parametrize("kind", ["cds", "protein"])
def test_fly_introns_are_those_of_flybase(shared, search, kind):
    genome = workload.read_fasta(shared("eukaryote/drosophila-1pct.fa.gz"))
    annotation = shared("eukaryote/drosophila-1pct-coding-genes.gff3.gz")
    sequences, truth = workload.coding_sequences(genome, annotation)
    chance = random.Random(1)
    queries = {
        name: workload.substituted(letters, chance) if kind == "cds" else translate(letters)[:-1]
        for name, letters in list(sequences.items())[::6]
    }
    rows = best_rows(search(queries, genome, max_hits=1)).values()
    found = {(r["query"], r["seq"], *each) for r in rows for each in introns_of(exons_of(r))}
    assert workload.f1(found, {each for each in truth if each[0] in queries}) >= 0.99


def test_arabidopsis_ests_agree_with_their_annotation(shared, search):
    genome = workload.read_fasta(shared("formats/arabidopsis-u89959-bac.fa.gz"))
    ests, transcripts = workload.est_annotation(shared("formats"))
    agreeing = [
        any(intron in introns_of(exons) for exons in transcripts[name])
        for name, row in best_rows(search(ests, genome)).items()
        for intron in introns_of(exons_of(row))
    ]
    assert sum(agreeing) > 300 and sum(agreeing) > 0.95 * len(agreeing)


@pytest.mark.parametrize("kind", ["cds", "protein"])
def test_show_writes_the_same(fasta, shows_the_same, kind):
    files = fasta("q.fa", {"q": getattr(GENE, kind)}), fasta("g.fa", {"chr": GENE.genome})
    formats = ["gff3", "bed", "alignment", "psl", *["sam"] * (kind == "cds")]
    written = shows_the_same(
        ["search", *files, "--spliced"], formats, {}, lambda: [os.remove(each) for each in files]
    )
    assert written["gff3"].count(b"match_part") == 5
