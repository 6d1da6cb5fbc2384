"""What goes wrong in other search tools."""

from pathlib import Path

import pytest
from Bio.Seq import reverse_complement

from seqduck.analysis.search import engine
from seqduck.analysis.search.stages import gapped, seeds
from seqduck.index import text
from tests.analysis.search.test_alignments import coding
from tests.sequences import check_row, dna, mutated, protein

LEVELS = ["fast", "default", "sensitive", "exact"]


def rows_of(result, *without):
    return list(result.to_arrow().drop_columns(["run_id", *without]).to_pylist())


def places(result):
    return sorted(
        (row["query_start"], row["query_end"], row["start_pos"], row["end_pos"]) for row in result
    )


@pytest.fixture(params=["dna", "protein"])
def families(request, db, fasta):
    """Queries q.fa, and the collection `all` of their relatives, which is also a.fa plus b.fa."""
    make, worst = (dna, 0.3) if request.param == "dna" else (protein, 0.8)
    queries = {f"q{n}": make(30 + 90 * n, n) for n in range(4)}
    targets = {
        f"{name}-{n}": make(9 * n, 50 + n)
        + mutated(letters[n:], worst * n / 12, n, 0.01)
        + make(99, 70 + n)
        + mutated(letters[: 8 * n], 0.1, n)
        for n in range(12)
        for name, letters in queries.items()
    }
    fasta("q.fa", queries)
    fasta("a.fa", dict(list(targets.items())[:19]))
    fasta("b.fa", dict(list(targets.items())[19:]))
    db.ingest(fasta("all.fa", targets))
    return sum(map(len, targets.values()))


@pytest.mark.parametrize("level", LEVELS)
def test_limits_and_thresholds_only_filter_rows(db, families, level):
    everything = db.search("q.fa", "all", sensitivity=level, evalue=10, max_hits=0)
    columns = ", ".join(everything.to_arrow().column_names)
    for options, condition in [
        ({"max_hits": 1}, "target_rank <= 1"),
        ({"max_hits": 4}, "target_rank <= 4"),
        ({"evalue": 0.01}, "evalue <= 0.01"),
        ({"evalue": 1e-30}, "evalue <= 1e-30"),
        ({"min_identity": 0.88}, "identity >= 0.88"),
        ({"min_coverage": 0.9}, "query_coverage >= 0.9"),
    ]:
        limited = db.search(
            "q.fa", "all", sensitivity=level, save=False, **{"evalue": 10} | options
        )
        filtered = db.sql(f"SELECT {columns} FROM last_hits WHERE {condition}")
        assert rows_of(limited) == rows_of(filtered)
        assert 0 < len(limited) <= len(everything)
        assert len(limited) < len(everything) or options == {"evalue": 0.01}


@pytest.mark.parametrize("level", LEVELS)
def test_the_same_rows_for_any_threads_batches_shards_or_splits(db, families, level, monkeypatch):
    options = {"sensitivity": level, "evalue": 10, "save": False}
    expected = db.search("q.fa", "all", threads=1, **options)
    assert rows_of(db.search("q.fa", "all", threads=5, **options)) == rows_of(expected)
    monkeypatch.setattr(text, "SHARD_LETTERS", 1777)
    monkeypatch.setattr(engine, "_BLOCK_WORDS", 100)
    db.ingest("a.fa")
    db.ingest("b.fa")
    assert rows_of(db.search("q.fa", "a,b", **options), "collection") == rows_of(
        expected, "collection"
    )
    assert (
        level == "exact"
        or min(
            row["shards"]
            for row in db.sql("FROM indexes WHERE kind LIKE 'kmers%' AND collection <> 'all'")
        )
        > 2
    )
    half = rows_of(db.search("q.fa", "b", db_size=families, **options), "collection", "target_rank")
    names = {row["seq"] for row in db.sql("FROM sequences WHERE collection = 'b'")}
    assert half == [
        row for row in rows_of(expected, "collection", "target_rank") if row["seq"] in names
    ]


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize(("make", "repeat"), [(dna, "CA" * 40), (protein, "Q" * 60)])
def test_masking_spares_extent_and_identity(db, level, make, repeat):
    letters = repeat + make(70, 1) + repeat
    row = next(iter(db.search(letters, letters, sensitivity=level)))
    assert (row["query_coverage"], row["identity"]) == (1, 1)
    assert (
        row["evalue"]
        > next(iter(db.search(letters, letters, sensitivity=level, mask=False)))["evalue"]
    )
    unrelated = make(70, 2) + repeat + make(70, 3)
    assert len(db.search(letters, unrelated, sensitivity=level)) == 0
    assert len(db.search(letters, unrelated, sensitivity=level, mask=False, composition=False)) > 0


def test_case_and_u_change_nothing(db, fasta):
    query, target = dna(100, 1), dna(50, 2) + mutated(dna(100, 1), 0.1, 3)
    plain = rows_of(db.search(query, target), "collection")
    assert (
        rows_of(db.search(query.lower(), target.lower().replace("t", "u")), "collection")
        == plain
        != []
    )


@pytest.mark.parametrize(
    ("level", "length"),
    [("fast", 901), ("default", 900), ("default", 901), ("sensitive", 900), ("exact", 901)],
)
def test_rotating_a_circle_only_shifts_the_rows(db, fasta, level, length):
    residues = protein(70, 1)
    ring = (coding(residues, 1) + dna(length, 2))[:length]
    gene = reverse_complement(mutated(ring[:300], 0.1, 3, 0.01))
    queries = fasta(
        "q.fa", {"gene": gene, "primer": ring[90:110], "whole": ring, "more": ring + ring[:100]}
    )
    seen = []
    for turn in (0, 3, 100, 101, 299):
        turned = ring[turn:] + ring[:turn]
        db.ingest(fasta(f"r{turn}.fa", {"ring": turned}), circular=True)
        rows = [
            *db.search(queries, f"r{turn}", sensitivity=level),
            *db.search(residues, f"r{turn}", sensitivity=level),
        ]
        letters = {
            "gene": gene,
            "primer": ring[90:110],
            "whole": ring,
            "more": ring + ring[:100],
            "literal": residues,
        }
        for row in rows:
            check_row(row, letters[row["query"]], turned)
        kept = [row for row in rows if row["query"] != "more"]
        seen.append(
            [
                (r["query"], (r["start_pos"] + turn) % length, r["strand"], r["cigar"], r["evalue"])
                for r in kept
            ]
        )
        assert max(row["score"] for row in rows if row["query"] == "more") == 2 * length
    assert [name for name, *_ in seen[0]] == ["gene", "primer", "whole", "literal"]
    assert all(rows == seen[0] for rows in seen)


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("make", [dna, protein])
def test_a_row_for_each_copy_and_coverage_of_the_pair(db, level, make):
    unit = make(100, 1)
    twice = unit + make(200, 2) + unit
    assert places(db.search(twice, unit, sensitivity=level)) == [
        (1, 100, 1, 100),
        (301, 400, 1, 100),
    ]
    assert places(db.search(unit, twice, sensitivity=level)) == [
        (1, 100, 1, 100),
        (1, 100, 301, 400),
    ]
    coverage = {
        (row["query_coverage"], row["pair_coverage"])
        for row in db.search(twice, unit, sensitivity=level)
    }
    assert coverage == {(0.25, 0.5)}
    assert len(db.search(twice, twice, sensitivity="default")) == 3


def test_unmatched_and_empty_queries(db, cli, fasta):
    db.ingest(fasta("t.fa", {"t": dna(500, 1), "nothing": ""}))
    queries = fasta("q.fa", {"found": dna(500, 1)[:80], "lost one": dna(60, 2), "blank": ""})
    for level in LEVELS:
        assert len(db.search(queries, "t", unmatched="rest.fa", sensitivity=level)) == 1
        assert Path("rest.fa").read_text() == f">lost one\n{dna(60, 2)}\n>blank\n"
    for empty in (fasta("empty.fa", {}), "sql:SELECT * FROM hits WHERE false"):
        for sources in ((empty, "t"), (queries, empty)):
            done = cli("search", *sources)
            assert (done.code, len(done.out.splitlines())) == (0, 1)
            assert "is empty" in done.err
    assert len(db.sql("FROM last_hits")) == 0


def test_regions_and_rows_as_targets_give_positions_on_the_sequence(db, fasta):
    ring = dna(3000, 1)
    db.ingest(fasta("g.fa", {"ring": ring}), circular=True)
    query = reverse_complement(ring[20:120])
    overlapping = (
        "sql:SELECT 'g' collection, 'ring' seq, unnest([1, 5]) start_pos, 900 end_pos, '-' strand"
    )
    for target in ("g:ring:11-500", "g:ring:2901-3200", overlapping):
        (row,) = db.search(query, target)
        found = [
            row[name]
            for name in ("collection", "seq", "start_pos", "end_pos", "strand", "target_length")
        ]
        assert found == ["g", "ring", 21, 120, "-", 3000]
    assert len(db.search(query, "g:ring:1000-2000")) == 0
    assert len(db.search("sql:SELECT * FROM hits LIMIT 1", "g")) == 1


def test_every_cap_says_when_it_bites(db, fasta, monkeypatch):
    tandem = dna(57, 1) * 200
    db.ingest(fasta("t.fa", {"tandem": tandem, "other": tandem[:300]}))
    assert "--max-hits" in db.search(tandem[:99], "t", max_hits=1).notes[0]
    capped = db.search(tandem[:99], "t", max_rows_per_pair=3)
    assert (len(capped), "--max-rows-per-pair" in capped.notes[0]) == (6, True)
    monkeypatch.setattr(gapped, "PAIR_BUDGET", 0)
    monkeypatch.setattr(seeds, "_FREQUENT_COPIES", 100)
    monkeypatch.setattr(seeds, "_FREQUENT_BUDGET", 20_000)
    result = db.search("t:tandem", "t")
    assert next(iter(result))["cigar"] == f"{len(tandem)}M"
    assert [("capped" in text) for text in result.notes] == [True, True]
    assert (
        next(iter(db.sql("SELECT notes FROM runs ORDER BY run_id DESC")))["notes"] == result.notes
    )


@pytest.mark.parametrize("level", ["default", "exact"])
@pytest.mark.parametrize("turn", [0, 100])
def test_a_query_longer_than_a_circle_gives_its_best_lap_and_the_rest(db, fasta, level, turn):
    ring = dna(300, 1)
    db.ingest(fasta("ring.fa", {"ring": ring[turn:] + ring[:turn]}), circular=True)
    dimer = places(db.search(ring * 2, "ring", sensitivity=level))
    assert [row[:2] for row in dimer] == [(1, 300), (301, 600)]
    query = mutated(ring[100:], 0.1, 2, 0.01) + "A" + ring
    best, rest = db.search(query, "ring", sensitivity=level)
    assert best["score"] == 600 > rest["score"] > 200
    for row in (best, rest):
        check_row(row, query, ring[turn:] + ring[:turn])


def test_masked_and_ambiguous_queries_seed_or_say_that_they_cannot(db):
    flanked = dna(15, 1) + "CA" * 30 + dna(15, 2)
    assert next(iter(db.search(flanked, dna(500, 3) + flanked)))["query_coverage"] == 1
    gene = dna(300, 4)
    vague = "".join(
        "RY"[base in "CT"] if place % 9 == 4 else base for place, base in enumerate(gene)
    )
    assert next(iter(db.search(vague, gene)))["query_coverage"] == 1
    broken = "".join("N" if place % 9 == 4 else base for place, base in enumerate(gene))
    assert "use --sensitivity exact" in db.search(broken, gene).notes[-1]
    assert len(db.search(gene, gene, reward=5, penalty=-4)) == 1
