"""Every command on `transcripts:` and `proteins:`, against a FASTA file of the same sequences."""

import random
from pathlib import Path

import pytest
from Bio.Seq import Seq, reverse_complement

_RANDOM = random.Random(5)
_SENSE = [a + b + c for a in "ACG" for b in "ACGT" for c in "ACGT"]


def _dna(length):
    return "".join(_RANDOM.choices("ACGT", k=length))


# Both genes have this, and it spans their first junction.
SHARED = "".join(_RANDOM.choices(_SENSE, k=14))


def _coding():
    before, after = ("".join(_RANDOM.choices(_SENSE, k=count)) for count in (25, 59))
    return f"ATG{before}{SHARED}{after}TAA"


CODING = {"plus": _coding(), "minus": _coding()}
RNA = {name: _dna(20) + bases + _dna(30) for name, bases in CODING.items()}
PROTEINS = {name: str(Seq(bases).translate(to_stop=True)) for name, bases in CODING.items()}
EXONS = [(0, 120), (120, 221), (221, 350)]


@pytest.fixture
def genes(db, fasta):
    genome, lines = "", []
    for name, strand in (("plus", "+"), ("minus", "-")):
        locus = "".join(f"{RNA[name][a:b]}GT{_dna(96)}AG" for a, b in EXONS)
        for number, (a, b) in enumerate(EXONS):
            low, high = max(a, 20), min(b, 320)
            for kind, first, end, phase in (
                ("exon", a, b, "."),
                ("CDS", low, high, (20 - low) % 3),
            ):
                first, end = first + 100 * number, end + 100 * number
                if strand == "-":
                    first, end = len(locus) - end, len(locus) - first
                place = f"{len(genome) + first + 1}\t{len(genome) + end}\t.\t{strand}\t{phase}"
                lines.append(f'c\tx\t{kind}\t{place}\tgene_id "{name}"; transcript_id "{name}";\n')
        genome += locus if strand == "+" else reverse_complement(locus)
    Path("g.gtf").write_text("".join(lines))
    db.ingest([fasta("g.fa", {"c": genome}), "g.gtf"], name="g")
    fasta("transcripts.fa", RNA), fasta("proteins.fa", PROTEINS), fasta("genes.fa", CODING)
    reads = {name: bases[60:100] + bases[103:260] for name, bases in RNA.items()}  # with a gap
    fasta("q.fa", reads | {"antisense": reverse_complement(reads["minus"])})
    fasta("p.fa", {name: residues[10:90] for name, residues in PROTEINS.items()})
    pairs = (f"{n}\t{s[110:130]}\t{reverse_complement(s[280:300])}\n" for n, s in RNA.items())
    Path("pairs.tsv").write_text("name\tforward\treverse\n" + "".join(pairs))
    counts = (f"{b} [{' '.join(str(20 * (b == x)) for x in SHARED[14:30])}]\n" for b in "ACGT")
    Path("m.jaspar").write_text(">m\n" + "".join(counts))


def _under(db, table, columns, protein=False):
    """Each row's sequence, by the location that it states, and these columns."""
    letters = "subseq(collection, seq, start_pos, end_pos, strand, blocks)"
    letters = f"translate_dna({letters})" if protein else letters
    return db.sql(
        f"SELECT {letters} AS letters, {columns} FROM last_{table} ORDER BY ALL"
    ).to_arrow()


HITS = "query, query_start, score, evalue, target_length, target_rank"
CASES = [
    ("transcripts", "search q.fa {}", "hits", HITS),
    ("genes", "search p.fa {}", "hits", HITS),
    ("proteins", "search p.fa {}", "hits", HITS),
    ("transcripts", "map q.fa {}", "mappings", "query, mapq, edits"),
    ("transcripts", f"find {SHARED},{reverse_complement(SHARED)} {{}}", "matches", "matched"),
    ("transcripts", f"find {SHARED} {{}} --strand forward", "matches", "matched"),
    ("transcripts", "find pairs.tsv {} --pairs", "matches", "pattern, matched"),
    ("proteins", f"find {Seq(SHARED).translate()} {{}}", "matches", "matched"),
    ("transcripts", "align q.fa {} --mode local", "alignments", "query, target, score"),
    ("transcripts", "composition {} --window 50", "composition", "name, gc, cumulative_gc_skew"),
    ("genes", "composition {} --measure codon-bias", "codon_bias", "name, gc3"),
    ("transcripts", "fold {}", "structures", "name, structure"),
    ("transcripts", "segments {} --scores A=-2,C=-1,G=3,T=-1 --min-score 6", "segments", "score"),
    ("transcripts", "motifs scan m.jaspar {}", "motif_sites", "site, region, region_pos, pvalue"),
    ("transcripts", "motifs discover {} --width 20", "motif_sites", "site, region, region_pos"),
    ("transcripts", "genes orfs {}", "orfs", "name, protein, evalue"),
]


@pytest.mark.parametrize(("part", "line", "table", "columns"), CASES)
def test_rows_hold_what_those_of_a_file_do(genes, db, cli, part, line, table, columns):
    found = []
    for source in (f"{part}.fa", f"{part}:g"):
        outcome = cli(*line.format(source).split(), "--format", "tsv")
        assert outcome.code == 0, outcome.err
        assert "span" not in outcome.err
        found.append(_under(db, table, columns, protein=source == "proteins:g").to_pylist())
    assert found[0] == found[1] != []
    homes = db.sql(f"SELECT DISTINCT collection, seq FROM last_{table}").to_arrow().to_pylist()
    assert homes == [{"collection": "g", "seq": "c"}]
    shown = cli("show", "last", "--table", table, "--format", "tsv").out
    assert "blocks" in shown.partition("\n")[0]
    assert cli("show", "last", "--format", "tsv").out == outcome.out


@pytest.mark.parametrize(
    ("part", "line", "formats"),
    [
        ("transcripts", "search q.fa {}", "blast6 alignment psl sam paf"),
        ("genes", "search p.fa {}", "blast6 alignment psl"),
        ("proteins", "search p.fa {}", "blast6 alignment"),
        ("transcripts", "map q.fa {}", "sam paf"),
        ("transcripts", "classify q.fa {}", ""),
        ("transcripts", "words count {} --k 9", "tsv"),
        ("transcripts", "msa {}", "fasta"),
    ],
)
def test_formats_are_those_of_a_file(genes, cli, part, line, formats):
    def written(source):
        outcome = cli(*line.format(source).split())
        assert outcome.code == 0, outcome.err
        if not formats:
            return [row.split("\t")[5:9] for row in outcome.out.splitlines()]
        shown = [cli("show", "last", "--format", format) for format in formats.split()]
        assert not any(each.code for each in shown), shown
        if line.startswith("search"):
            assert cli("sql", "FROM last_hits", "--format", "blast6").out == shown[0].out
        if line.startswith("words"):
            return [row.split("\t")[:2] for row in shown[0].out.splitlines()]
        return [each.out.replace(f" in {part}:", " in g:") for each in shown]

    assert written(f"{part}:g") == written(f"{part}.fa")


@pytest.mark.parametrize("command", ["search", "map"])
def test_a_cigar_runs_along_the_genome(genes, db, cli, command):
    cli(command, "q.fa", "transcripts:g")
    table = "last_hits" if command == "search" else "last_mappings"
    query = f"SELECT query, strand, target_strand, cigar FROM {table} WHERE query_end > 190"
    rows = {row["query"]: row for row in db.sql(query + " AND score > 150").to_arrow().to_pylist()}
    strands = {name: row["strand"] + row["target_strand"] for name, row in rows.items()}
    assert strands == {"plus": "++", "minus": "-+", "antisense": "+-"}
    is_early = {name: int(row["cigar"].partition("M")[0]) < 99 for name, row in rows.items()}
    assert is_early == {"plus": True, "minus": False, "antisense": False}


@pytest.mark.parametrize(
    ("line", "table"), [("repeats --min-length 30", "repeats"), ("dotplot --word 30", "dots")]
)
def test_both_stretches_of_a_pair_are_spliced(genes, db, cli, line, table):
    assert cli(*line.split(), "transcripts:g", "--plot", "a.svg").code == 0
    other = (
        "subseq(other_collection, other_seq, other_start, other_end, '+', other_blocks) AS other"
    )
    rows = _under(db, table, f"{other}, length").to_pylist()
    assert all(row["letters"] == row["other"] for row in rows)
    assert any(reverse_complement(SHARED) in r["other"] and r["length"] < 99 for r in rows)
    assert cli(*line.replace("30", "10").split(), "proteins:g", "--plot", "b.svg").code == 0


def test_whole_rows_of_the_macro_are_spliced_and_others_get_one_note(genes, db, cli):
    assert len(db.find(SHARED, "sql:FROM transcripts('g')")) == 2
    some = "sql:SELECT collection, seq, start_pos, end_pos, strand, blocks FROM transcripts('g')"
    for line in (("find", "GATC"), ("search", "q.fa"), ("map", "q.fa"), ("genes", "orfs")):
        assert cli(*line, some).err.count("to splice them") == 1
    unspliced = "SELECT subseq(collection, seq, start_pos, end_pos) FROM transcripts('g')"
    assert "to splice" in cli("sql", unspliced).err
    for line in (("get", "transcripts:g"), ("sql", "FROM transcripts('g')")):
        bed = [row.split("\t") for row in cli(*line, "--format", "bed").out.splitlines()]
        assert [row[10].rstrip(",") for row in bed] == ["120,101,129", "129,101,120"]
    cli("find", SHARED, "transcripts:g")
    assert cli("get", "sql:FROM last_matches").out.splitlines()[1::2] == [SHARED, SHARED]
    assert [
        row.split("\t")[9] for row in cli("show", "last", "--format", "bed").out.splitlines()
    ] == ["2"] * 2


@pytest.mark.parametrize(
    "line", ["genes call", "genes train", "genes orfs --window 96", "search --spliced q.fa"]
)
def test_what_needs_the_genome_says_so(genes, cli, line):
    outcome = cli(*line.split(), "transcripts:g")
    assert outcome.code and "give the genome" in outcome.err


def test_start_sites_of_transcripts_are_start_codons(genes, cli):
    built = [
        cli("motifs", "build", each, "--at", "start", "--format", "meme")
        for each in ("g", "transcripts:g")
    ]
    assert (
        built[0].out.partition("letter-prob")[2] == built[1].out.partition("letter-prob")[2] != ""
    )


def test_called_genes_serve_as_annotation(db, cli, fasta):
    db.ingest(fasta("b.fa", {"c": "".join(_dna(60) + _coding() for _ in range(4))}), name="b")
    called = len(db.genes.call("b", model="general"))
    assert called
    assert cli("get", "b", "--type", "CDS").out.count(">c_") == called
    assert len(db.composition("b", measure="codon-bias")) == called
    assert "letter-prob" in cli("motifs", "build", "b", "--at", "stop", "--format", "meme").out
    assert cli("dotplot", "b", "--word", "30", "--features", "CDS", "--plot", "a.svg").code == 0
    assert "called gene" in cli("genes", "train", "b", "--using", "annotation").err
