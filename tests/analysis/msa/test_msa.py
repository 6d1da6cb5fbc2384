"""The `msa` command, as people use it."""

import io
import json
import math
import re
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from Bio import AlignIO, Phylo
from Bio.Seq import reverse_complement

from benchmarks import balibase
from benchmarks.families import simulate, true_pair_score
from seqduck import SeqduckError
from seqduck.analysis.msa.command import Msa
from seqduck.formats.loading.alignments import read_alignments
from seqduck.store.runs import Run
from seqduck.store.saving import save_run
from seqduck.store.tables import result_tables

PROTEINS, PROTEIN_TRUTH = simulate(40, 70, 0.4)
GENES, GENE_TRUTH = simulate(8, 250, 0.15, nucleic=True)


def rows_of(result):
    return {row["name"]: row["aligned"] for row in result}


def some(sequences, first, end):
    return dict(list(sequences.items())[first:end])


def projected(rows, names):
    grid = balibase.grid_of(rows[name] for name in names)
    kept = grid[:, (grid != balibase.GAP).any(axis=0)]
    return {name: row.tobytes().decode() for name, row in zip(names, kept, strict=True)}


def test_curated_families_align_better_than_mafft_aligns_them(db, shared):
    shared("msa/balibase3.tar.gz")
    scores = []
    for name in ("BB11001", "BB11006", "BB11011", "BB11021", "BB12003", "BB12028", "BB20029"):
        assert name not in balibase.training_sets()
        Path("in.fa").write_text(balibase.files()[f"in/{name}"])
        made = rows_of(db.msa("in.fa", save=False))
        scores.append(balibase.pair_score(balibase.reference(name), made))
    assert np.mean(scores) > 0.804  # MAFFT 7.505 with --auto


@pytest.mark.parametrize("options", [{}, {"guide": "pairwise"}, {"matrix": "BLOSUM80"}])
def test_a_simulated_family_is_recovered(db, fasta, options):
    made = rows_of(db.msa(fasta("p.fa", PROTEINS), save=False, **options))
    assert list(made) == list(PROTEINS)
    assert true_pair_score(PROTEINS, PROTEIN_TRUTH, made) > 0.9


def test_threads_case_order_and_copies_change_nothing(db, fasta):
    made = rows_of(db.msa(fasta("p.fa", PROTEINS), threads=1, save=False))
    other = {name: PROTEINS[name].lower() for name in reversed(PROTEINS)} | {"copy": PROTEINS["s3"]}
    again = rows_of(db.msa(fasta("q.fa", other), threads=3, save=False))
    assert again == {name: row.lower() for name, row in made.items()} | {"copy": made["s3"]}


def test_gap_costs_are_honoured(db):
    source = "ACGTTGCAGGATCCATTGCAGT,ACGTTGCAGATCCATTTGCAGT"
    cheap, dear = (rows_of(db.msa(source, gap_open=cost, save=False)) for cost in (0, 40))
    assert "-" in cheap["row1"] and "-" not in dear["row1"]


def test_scores_by_hand(db):
    rows = db.msa("AC-T,ACGT,A--A", aligned=True, reward=1, penalty=-1, gap_open=2, gap_extend=1)
    assert [row["consensus_distance"] for row in rows] == [0, 1, 2]
    third = math.log2(3) - 2 / 3
    columns = db.sql("FROM last_msa_columns").to_arrow().to_pydict()
    assert (columns["consensus"], columns["score"]) == (list("AC-T"), [3, -1, -2, -1])
    assert columns["entropy"] == pytest.approx([0, third, third, third])
    assert columns["conservation"] == pytest.approx([1, 2 / 3, 1 / 3, 1 - third / 2])
    (summary,) = db.sql("FROM last_msa_summaries")
    assert (summary["sum_of_pairs"], summary["consensus_error"]) == (0 - 3 - 4, 3)
    assert summary["consensus"] == "ACT"
    assert summary["tree"] == "((row1:0.00000,row2:0.00000):0.25000,row3:0.25000);"


def test_every_format_is_read_by_biopython_and_by_us(db, fasta, cli):
    named = {f"a_long|name/{n} the {n}th": text for n, text in enumerate(GENES.values())}
    made = rows_of(db.msa(fasta("g.fa", named)))
    formats = {"fa": "fasta", "aln": "clustal", "sto": "stockholm", "phy": "phylip-relaxed"}
    for suffix, format in formats.items():
        assert cli("msa", "last", "--aligned", "--no-save", "-o", f"x.{suffix}").code == 0
        assert {row.id: str(row.seq) for row in AlignIO.read(f"x.{suffix}", format)} == made
        assert rows_of(db.msa(f"x.{suffix}", aligned=True, save=False)) == made
    assert read_alignments("x.sto")[0].rows.descriptions[2] == "the 2th"
    tree = Phylo.read(io.StringIO(cli("msa", "1", "--aligned", "--format", "newick").out), "newick")
    assert {leaf.name for leaf in tree.get_terminals()} == set(made)


@pytest.mark.parametrize("aligned", [False, True])
def test_adding_keeps_what_was_aligned(db, fasta, aligned):
    new = some(PROTEINS, 30, 40)
    new = rows_of(db.msa(fasta("new.fa", new), save=False)) if aligned else new
    base = rows_of(db.msa(fasta("base.fa", some(PROTEINS, 0, 30))))
    made = rows_of(db.msa(fasta("new.fa", new), add_to="last", aligned=aligned))
    assert projected(made, base) == base
    assert not aligned or projected(made, new) == new
    assert true_pair_score(PROTEINS, PROTEIN_TRUTH, made) > 0.9


def test_fragments_find_their_place(db, fasta):
    whole = PROTEINS["s0"]
    made = rows_of(db.msa(fasta("p.fa", PROTEINS | {"a": whole[20:45], "b": whole[40:], "c": ""})))
    places = [column for column, letter in enumerate(made["s0"]) if letter != "-"]
    assert "".join(made["a"][column] for column in places[20:45]) == whole[20:45]
    assert "".join(made["b"][column] for column in places[40:]) == whole[40:]
    assert set(made["c"]) == {"-"}


def test_reversed_dna_is_noted_or_turned_round(db, fasta):
    turned = {name: reverse_complement(GENES[name]) for name in ("s1", "s4", "s5")}
    db.ingest(fasta("g.fa", GENES | turned), name="genes")
    assert "3 sequences may be on the other strand" in db.msa("genes", save=False).notes[-1]
    result = db.msa("genes", adjust_direction=True)
    assert true_pair_score(GENES, GENE_TRUTH, rows_of(result)) > 0.93
    assert {row["name"] for row in result if row["reversed"]} == set(turned)
    assert {row["name"] for row in result if row["strand"] == "-"} == set(turned)
    new = fasta("n.fa", {"new": turned["s4"].replace("T", "U")})
    added = rows_of(db.msa(new, add_to="last", adjust_direction=True))
    assert added["new"].replace("U", "T") == added["s4"]


def test_located_rows_are_a_source_and_keep_their_place(db, fasta):
    db.ingest(fasta("g.fa", {"c": "TT" + GENES["s0"] + reverse_complement(GENES["s0"])}), name="g")
    size = len(GENES["s0"])
    places = [("g", "c", 3, size + 2, "+"), ("g", "c", size + 3, 2 * size + 2, "-")]
    query = f"sql:FROM (VALUES {str(places)[1:-1]}) t(collection, seq, start_pos, end_pos, strand)"
    rows = list(db.msa(query))
    assert [row["aligned"] for row in rows] == [GENES["s0"]] * 2
    assert [tuple(row.values())[4:9] for row in rows] == places
    empty = db.msa("last_hits", plot="none.png")
    assert not len(empty) and "empty" in empty.notes[0]


def test_spliced_rows_keep_their_exons_when_turned_or_added_to(db, fasta):
    gene = GENES["s0"][:120]
    other = reverse_complement(gene)
    db.ingest(fasta("g.fa", {"c": gene + other[:50] + "T" * 30 + other[50:]}), name="g")
    exons = [{"start_pos": 121, "end_pos": 170}, {"start_pos": 201, "end_pos": 270}]
    query = (
        f"sql:FROM (VALUES ('g', 'c', 1, 120, '+', NULL), ('g', 'c', 121, 270, '+', {exons})) "
        "t(collection, seq, start_pos, end_pos, strand, blocks)"
    )
    db.msa(query, adjust_direction=True)
    rows = list(db.msa(gene, add_to="last"))
    assert [row["reversed"] for row in rows] == [False, True, False]
    located = db.get("sql:FROM last_msa WHERE collection IS NOT NULL")
    assert [row["sequence"] for row in located] == [gene] * 2
    with pytest.raises(SeqduckError, match="a row has no location"):
        db.msa("sql:FROM last_msa")


@pytest.mark.parametrize(
    ("records", "show", "formats"),
    [
        ({"a one": "MKVLE", "b": "MRLE"}, "rows", Msa.formats),
        ({"a": "ACGTAC", "b": "ACTAC"}, "columns", ()),
        ({}, "rows", Msa.formats),
    ],
)
def test_show_writes_what_the_command_wrote(fasta, shows_the_same, records, show, formats):
    file = Path(fasta("x.fa", records))
    shown = shows_the_same(["msa", file, "--show", show], formats, {"--plot": "p.svg"}, file.unlink)
    assert shown["tsv"].startswith(b"name" if show == "rows" else b"column_number")
    assert not (records and formats) or b"*: **" in shown["clustal"]


def test_hits_and_alignments_are_named_by_their_run_and_repeat_after_later_ones(
    db, store, cli, fasta
):
    db.ingest(fasta("g.fa", GENES), name="g")

    def search(name, *found):
        rows = [{"collection": "g", "seq": seq, "start_pos": 1, "end_pos": 60} for seq in found]
        hits = result_tables()["hits"].rows(pa.Table.from_pylist(rows).to_pydict())
        return save_run(store, Run("search", {}, name=name), {"hits": hits})

    first = search("first", "s0", "s1")
    made = db.msa("last_hits", run_name="family")
    kept = db.msa("last", aligned=True)
    search("second", "s2", "s3", "s4")
    assert len(db.msa("last_hits")) == 3
    assert (
        rows_of(db.msa("run:first")) == rows_of(made) == rows_of(db.msa("run:family", aligned=True))
    )
    (record,) = db.sql(f"SELECT input_runs FROM runs WHERE run_id = {made.run_id}")
    assert json.loads(record["input_runs"]) == {"last_hits": first}
    db.msa("last_hits")
    assert cli("rerun", "family").code == cli("rerun", kept.run_id).code == 0
    db.ingest(fasta("own.fa", {"own": "ACGT"}), name="last_hits")
    assert rows_of(db.msa("last_hits")) == {"own": "ACGT"}


def test_plots_keep_names_as_text(db, fasta):
    db.msa(fasta("p.fa", {"$x^<b>$": "MKVLE", "b": "MKLE"}), plot="small.svg", save=False)
    assert "$x^&lt;b&gt;$" in Path("small.svg").read_text()
    many = {f"s{number}": "MK-LE" * 20 for number in range(300)}
    assert "overview" in db.msa(fasta("m.fa", many), aligned=True, plot="m.png").notes[0]


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ({"a": "ACGT" * 6, "b": "MKVLE" * 5}, {}, "x.fa, line 3: the alphabets are mixed"),
        (f"{'ACGT' * 6},{'MKVLE' * 5}", {}, "the alphabets are mixed"),
        ({"a": "ACGT" * 6}, {"add_to": "MK-LE,MKVLE"}, "SOURCE is DNA or RNA and --add-to is prot"),
        ({"a": "MK-L", "b": "MKL"}, {"aligned": True}, "x.fa, line 3: this row has 3 columns"),
        ("MKULE,MKLE", {"matrix": "PAM250"}, "'U' at position 3, which the matrix PAM250 lacks"),
        (GENES, {"method": "exact"}, "a lattice of 10^19 cells"),
        (some(GENES, 0, 4), {"method": "exact"}, "its limits are 1 GB"),
        ({"a": "ACGT" * 300_000, "b": "ACGT"}, {}, "a sequence has 1,200,000 letters"),
        ("A,C,G,T,A,C,G", {"method": "exact"}, "it takes up to 6 sequences"),
        ({f"s{n}": "ACGT" * 25_000 for n in range(15)}, {"method": "star"}, "in 1.0e+12 cells"),
        ({"a": "AC" * 50_000, "b": "GT" * 50_000}, {}, "share too little"),
        ({"row1": "MKLE"}, {"add_to": "MK-LE,MKVLE"}, "rows named row1 already"),
        ("MKVLE,MKLE", {"adjust_direction": True}, "no reverse complement"),
        ("MKVLE,MKLE", {"reward": 1}, "are for DNA"),
        ("ACGT,ACT", {"reward": 0}, "use --method star or exact"),
        ("ACGT,ACT", {"method": "star", "guide": "pairwise"}, "no guide tree"),
    ],
)
def test_what_cannot_be_aligned_is_refused(db, fasta, source, options, message):
    with pytest.raises(SeqduckError, match=re.escape(message)):
        db.msa(source if isinstance(source, str) else fasta("x.fa", source), **options)
    assert not Path(db.path).exists()
