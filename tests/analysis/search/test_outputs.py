import io
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from Bio import Align, SearchIO
from Bio.Seq import Seq, reverse_complement, translate
from hypothesis import given
from hypothesis import strategies as st

from seqduck.analysis.search import selected_hits
from seqduck.analysis.search.tables import HIT_FORMATS
from seqduck.core.errors import InputError, UsageError
from seqduck.formats.hits import blast_values
from seqduck.store.sources import resolve
from tests.sequences import check_row, dna, mutated

GENOME = dna(3001, 1)
GAPPED = mutated(GENOME[500:900], 0.04, 2, indels=0.01)
OVER = mutated(GENOME[-200:] + GENOME[:130], 0.04, 3, indels=0.01)
QUERIES = {
    "forward": "TTTTT" + GAPPED + "GG",
    "reverse": reverse_complement("TTTTT" + GAPPED + "GG"),
    "over": OVER,
    "over_reverse": reverse_complement(OVER),
    "twice": GENOME[1500:1600] + reverse_complement(GENOME[2000:2080]),
    "primer": GENOME[100:108] + "N" + GENOME[109:115] + "RY"[GENOME[115] in "CT"] + GENOME[116:124],
    "absent": dna(80, 9),
}


def written(result, format):
    stream = io.BytesIO()
    result.write(stream, format)
    return stream.getvalue().decode()


def fields(text):
    return [line.split("\t") for line in text.splitlines() if not line.startswith("@")]


@pytest.fixture
def ring(db, fasta):
    db.ingest(fasta("ring.fa", {"chr": GENOME}), circular=True)
    return fasta("queries.fa", QUERIES)


def peptides():
    """Every frame over the origin and away from it, with a gap on each side."""
    found = {}
    for name, letters in {"in": GENOME[600:1000], "over": GENOME[-200:] + GENOME[:190]}.items():
        for strand, read in {"+": letters, "-": reverse_complement(letters)}.items():
            for frame in range(3):
                whole = translate(read[frame : frame + 384], 4).replace("*", "A")
                found[f"{name}{strand}{frame}"] = whole[:30] + whole[32:95] + "WW" + whole[95:]
    return found


def test_blast6_holds_the_rows_and_splits_at_the_origin(db, ring):
    result = db.search(ring, "ring")
    lines = fields(written(result, "blast6"))
    assert len(lines) == len(result) + 2
    whole = {row["query"]: row for row in result}
    for name, first, last in (
        ("forward", "start_pos", "end_pos"),
        ("reverse", "end_pos", "start_pos"),
    ):
        (line,), row = [each for each in lines if each[0] == name], whole[name]
        names = ["alignment_length", "mismatches", "gap_opens", "query_start", "query_end"]
        assert line[3:10] == [str(row[each]) for each in (*names, first, last)]
    assert [line[8:10] for line in lines if line[0] == "over"] == [["2802", "3001"], ["1", "130"]]
    assert len(list(SearchIO.parse(io.StringIO(written(result, "blast6")), "blast-tab"))) == 6


def test_the_pieces_of_a_split_row_are_true_alignments(db, store, ring, fasta):
    from seqduck.analysis.search.as_blast import BlastHits

    proteins = peptides()
    for file, queries, options in (
        (ring, QUERIES, {}),
        (fasta("p.fa", proteins), proteins, {"genetic_code": 4}),
        (ring, QUERIES, {"translate": True, "genetic_code": 4}),
    ):
        searched = BlastHits(resolve(store, file), resolve(store, "ring"), options)
        pieces = searched.aligned.linear(searched.rows).to_pylist()
        assert sum(row["supplementary"] for row in pieces) >= 2
        for row in pieces:
            assert row["end_pos"] <= len(GENOME)
            if row["query"] != "primer":
                check_row(row, queries[row["query"]], GENOME, 4)


@pytest.mark.parametrize("target", ["ring", "ring:chr:2700-3900", "other.fa"])
def test_samtools_agrees_with_sam(db, ring, fasta, peer, tmp_path, target):
    fasta("other.fa", {"chr": GENOME, "unhit": dna(100, 5)})
    result = db.search(ring, target, save=False)
    result.write(tmp_path / "hits.sam")
    done = subprocess.run(
        [peer("samtools"), "calmd", "hits.sam", "ring.fa"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")  # it reports each NM that it would change
    lines = fields(done.stdout)
    primary = {line[0]: line for line in lines if int(line[1]) < 256}
    assert len(primary) == sum(int(line[1]) < 256 for line in lines) == len(QUERIES)
    for name, line in primary.items():
        assert (reverse_complement(line[9]) if int(line[1]) & 16 else line[9]) == QUERIES[name]
    assert (primary["absent"][1], primary["primer"][11]) == ("4", "NM:i:2")
    assert sum(int(line[1]) >= 2048 for line in lines) == (0 if target == "other.fa" else 2)


def test_psl_and_paf_place_each_letter(db, ring):
    result = db.search(ring, "ring")
    alignments = list(Align.parse(io.StringIO(written(result, "psl")), "psl"))
    lines = fields(written(result, "paf"))
    assert len(alignments) == len(lines) == len(result) + 2
    for alignment, line in zip(alignments, lines, strict=True):
        name = alignment.query.id
        alignment.sequences = [Seq(GENOME), Seq(QUERIES[name])]
        counts = alignment.counts()
        assert counts.identities + 2 * (name == "primer") == alignment.matches == int(line[9])
        assert counts.aligned == alignment.matches + alignment.misMatches
        target, query = alignment.coordinates[:, [0, -1]].tolist()
        strand = "+" if query[0] < query[1] else "-"
        expected = [name, len(QUERIES[name]), *sorted(query), strand, "chr", 3001, *target]
        assert line[:9] == list(map(str, expected))
        assert int(line[10]) == counts.aligned + counts.gaps


def test_psl_counts_unknown_bases_apart(db, fasta):
    target = fasta("t.fa", {"t": GENOME[:100] + "NNN" + GENOME[103:300]})
    assert fields(written(db.search(GENOME[:300], target), "psl"))[5][:4] == ["297", "0", "0", "3"]


def test_psl_of_protein_in_dna(db, ring, fasta):
    proteins = peptides()
    text = written(db.search(fasta("p.fa", proteins), "ring", genetic_code=4), "psl")
    lines = fields(text)[5:]
    assert {line[8] for line in lines} == {"++", "+-"}
    for line in lines:
        strand = GENOME if line[8] == "++" else reverse_complement(GENOME)
        blocks = zip(*(map(int, each.split(",")[:-1]) for each in line[18:]), strict=True)
        same = 0
        for size, query, start in blocks:
            theirs = translate(strand[start : start + 3 * size], 4)
            same += sum(map(str.__eq__, theirs, proteins[line[9]][query:]))
        assert same == int(line[0])
    assert len(list(Align.parse(io.StringIO(text), "psl"))) == len(lines)
    assert len(list(SearchIO.parse(io.StringIO(text), "blat-psl"))) == len(proteins)


def test_the_readable_alignment_numbers_its_letters_across_the_origin(db, ring):
    text = written(db.search(ring, "ring"), "alignment")
    lines = [line.split() for line in text.splitlines() if line.startswith("Target")]
    for _, first, letters, last in lines:
        bases, first, last = letters.replace("-", ""), int(first), int(last)
        forward = (last - first) % 3001 + 1 == len(bases)
        start = (first if forward else last) - 1
        there = (GENOME * 2)[start : start + len(bases)]
        assert bases == (there if forward else reverse_complement(there))
    assert len(lines) > 25
    assert "> primer (1-24 of 24) in ring:chr:101-124:+" in text
    assert f"{QUERIES['primer']}  24\n{' ' * 13}{'|' * 24}\n" in text


@pytest.mark.parametrize("format", ["blast6", "alignment", "psl", "sam", "paf"])
def test_empty_results(cli, ring, fasta, format):
    for query, target in (
        (QUERIES["absent"], "ring"),
        (fasta("none.fa", {}), "ring"),
        (ring, "none.fa"),
    ):
        code, out, _ = cli("search", query, target, "--format", format)
        assert code == 0
        assert all(line[1] == "4" for line in fields(out)[5 * (format == "psl") :])


def test_a_format_is_refused_before_anything_is_stored(cli, db, fasta):
    query, target = fasta("p.fa", peptides()), fasta("t.fa", {"t": GENOME})
    for arguments in ((query, target, "-o", "x.sam"), (target, query, "--format", "psl")):
        code, out, err = cli("search", *arguments)
        assert (code, out, err.count("\n")) == (2, "", 1)
    assert not db.path.exists()
    with pytest.raises(UsageError, match="PAF"):
        written(db.search(query, target), "paf")


def test_a_name_in_two_collections_is_qualified(db, ring, fasta):
    db.ingest(fasta("copy.fa", {"chr": GENOME[:2000]}))
    source = f"sql:SELECT 'a gene' AS name, '{GAPPED}' AS sequence"
    text = written(db.search(source, "ring,copy"), "sam")
    assert "SN:copy:chr\tLN:2000" in text
    assert {(line[0], line[2]) for line in fields(text)} == {
        ("a_gene", "ring:chr"),
        ("a_gene", "copy:chr"),
    }


@given(st.lists(st.floats(-179, 5), min_size=1))
def test_numbers_are_rounded_as_printf_does(exponents):
    values = 10 ** np.array(exponents) * np.pi / 3
    assert blast_values.scientific(values, 2).to_pylist() == [f"{each:.2e}" for each in values]
    assert blast_values.fixed(values, 3).to_pylist() == [f"{each:.3f}" for each in values]


def test_the_plot_names_queries_and_targets(cli, ring, tmp_path):
    code, _, err = cli("search", ring, "ring", "--plot", "hits.svg")
    assert code == 0
    assert "first 4 of 6 queries" in err
    assert "forward: 1 hit in 1 target" in (tmp_path / "hits.svg").read_text()
    assert cli("search", QUERIES["absent"], "ring", "--plot", "none.png").code == 0
    assert cli("search", ring, "ring", "--plot", "hits.doc").code == 2


@pytest.mark.parametrize("queries", [QUERIES, {"absent": QUERIES["absent"]}, {}])
def test_show_writes_the_same_after_the_target_grows(db, ring, fasta, shows_the_same, queries):
    db.ingest(fasta("other.fa", {"plasmid": GENOME[400:1000], "unhit": dna(100, 5)}))

    def disturb():
        os.remove("q.fa")
        db.ingest(fasta("more.fa", {"chr": dna(200, 6)}), name="other")

    files = {"--unmatched": "u.fa", "--plot": "p.svg"}
    arguments = ["search", fasta("q.fa", queries), "ring,other"]
    sam = shows_the_same(arguments, [*HIT_FORMATS, "gff3", "bed"], files, disturb)["sam"]
    assert sam.count(b"@SQ") == 3
    assert b"SN:chr\t" in sam


def test_a_collection_that_was_replaced_is_left_out_of_the_header(db, ring, fasta, cli):
    db.ingest(fasta("other.fa", {"unhit": dna(100, 5)}))
    run = db.search(ring, "ring,other").run_id
    db.rm("other", yes=True)
    db.ingest(fasta("other.fa", {"another": dna(90, 5)}))
    done = cli("show", run, "--format", "sam")
    assert done.out.count("@SQ") == 1
    assert "left out: other" in done.err


@pytest.mark.parametrize("format", HIT_FORMATS)
def test_hits_from_sql_are_written_as_their_search_wrote_them(db, ring, format):
    whole = written(db.search(ring, "ring"), format)
    whole = "".join(line for line in whole.splitlines(True) if not line.startswith("absent\t4"))
    needed = ", ".join(selected_hits._ALSO_NEEDED[format] + selected_hits._ALIGNMENT)
    for columns in ("*, 1 AS extra", needed):
        assert written(db.sql(f"SELECT {columns} FROM last_hits"), format) == whole
    shuffled = written(db.sql("FROM last_hits ORDER BY score"), format)
    assert shuffled != whole
    assert sorted(shuffled.splitlines()) == sorted(whole.splitlines())
    assert fields(written(db.sql("FROM last_hits WHERE false"), format))[5:] == []


def test_hits_of_several_runs_keep_their_order_and_share_a_header(db, ring, fasta):
    db.ingest(fasta("other.fa", {"chr": GENOME[400:1000]}))
    db.search(ring, "ring"), db.search(ring, "other", reward=1, penalty=-2)
    forward = db.sql("FROM hits WHERE query = 'forward' ORDER BY score")
    lines = fields(written(forward, "sam"))
    assert [line[1:3] for line in lines if line[0][0] != "@"] == [
        ["0", "ring:chr"],
        ["256", "other:chr"],
    ]
    assert written(forward, "sam").count("@SQ") == 2
    db.search(fasta("p.fa", peptides()), "ring", genetic_code=4)
    mixed = db.sql("FROM hits WHERE end_pos <= target_length ORDER BY query_end, start_pos")
    for format, place, skipped in (("blast6", 0, 0), ("psl", 9, 5)):
        names = [line.split("\t")[place] for line in written(mixed, format).splitlines()[skipped:]]
        assert names == [row["query"] for row in mixed]
    assert written(mixed, "alignment").count("> ") == len(mixed)
    with pytest.raises(UsageError, match="only DNA"):
        written(mixed, "paf")
    db.search(fasta("q.fa", {"forward": GENOME[:90]}), "ring")
    with pytest.raises(InputError, match="cannot tell them apart"):
        written(db.sql("FROM hits WHERE query = 'forward'"), "sam")


def test_rows_that_are_not_hits_are_refused(db, ring, cli):
    db.search(ring, "ring")
    for query, code, message in (
        ("SELECT 1 AS n", 2, "select whole rows of hits"),
        ("SELECT * EXCLUDE (cigar) FROM hits", 2, "lack cigar;"),
        ("SELECT * REPLACE (NULL AS evalue) FROM hits", 2, "has no evalue"),
        ("SELECT * REPLACE ('x' AS start_pos) FROM hits", 2, "another type"),
        ("SELECT * REPLACE (end_pos + 1 AS end_pos) FROM hits", 1, "unchanged"),
        ("SELECT * REPLACE (99 AS run_id) FROM hits", 1, "still stored"),
    ):
        done = cli("sql", query, "--format", "paf")
        assert (done.code, done.out, done.err.count("\n")) == (code, "", 1)
        assert message in done.err
    assert cli("sql", "SELECT 1 AS n", "-o", "x.paf").code == 2
    assert cli("sql", "FROM hits", "-o", "x.paf").code == 0
    assert "cg:Z:" in Path("x.paf").read_text()


def test_a_named_run_can_be_the_query_or_the_target(db, ring):
    db.search(GAPPED, "ring", run_name="first")
    assert len(db.search("run:first", "ring")) == len(db.search(GAPPED, "run:first")) == 1
