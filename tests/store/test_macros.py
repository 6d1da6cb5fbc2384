import json
import random
import subprocess
import sys

import duckdb
import pyarrow as pa
import pytest
from Bio.Data.CodonTable import unambiguous_dna_by_id
from Bio.Seq import reverse_complement, reverse_complement_rna, translate
from Bio.SeqUtils import gc_fraction
from hypothesis import given, settings
from hypothesis import strategies as st

import seqduck
from seqduck.core.tables import BLOCKS, LOCATION, Column, Table
from seqduck.store.connection import insert
from seqduck.store.database import Store
from seqduck.store.tables import FEATURES

RING = "".join(random.Random(1).choices("ACGTacgtN", k=5000))
LINE = "".join(random.Random(2).choices("ACGT", k=4500))
LETTERS = {"ring": RING, "line": LINE}
ROWS = Table("rows", "", (*LOCATION, BLOCKS, Column("id", pa.int64(), "")))


def random_rows(seed, count, longest=300, spliced=True, homes=("ring", "line")):
    draw, rows = random.Random(seed), []
    for number in range(count):
        home, strand = draw.choice(homes), draw.choice(["+", "-", None])
        length = len(LETTERS[home])
        start = draw.choice([1, length, length - 40, *(draw.randint(1, length) for _ in range(9))])
        end = start + draw.randrange(longest)
        end = end if home == "ring" else min(end, length)
        blocks = None
        if spliced and end - start > 5 and draw.random() < 0.4:
            left, right = sorted(draw.sample(range(start, end), 2))
            blocks = [
                {"start_pos": first, "end_pos": last, "strand": strand}
                for first, last in [(start, left), (right, end)][:: -1 if strand == "-" else 1]
            ]
        place = {"start_pos": start, "end_pos": end, "strand": strand, "blocks": blocks}
        rows.append({"collection": home, "seq": "chr", **place, "id": number})
    return rows


def covered(row):
    length = len(LETTERS[row["collection"]])
    return {
        (position - 1) % length
        for part in row["blocks"] or [row]
        for position in range(part["start_pos"], part["end_pos"] + 1)
    }


def shared_letters(first, second):
    places = [(row, covered(row)) for row in second]
    return [
        (a["id"], b["id"], len(here & there))
        for a, here in ((row, covered(row)) for row in first)
        for b, there in places
        if a["collection"] == b["collection"] and here & there
    ]


ANNOTATION = random_rows(99, 60)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("macros")
    db = seqduck.connect(folder / "store.duckdb")
    for name, letters in (LETTERS | {"rna": "GGACUUAAAC", "protein": "MKLVEEFF"}).items():
        (folder / "x.fa").write_text(f">chr\n{letters}\n")
        db.ingest(folder / "x.fa", name=name, circular=name == "ring")
    columns = {name: [row[name] for row in ANNOTATION] for name in ANNOTATION[0]}
    columns["feature_id"] = columns.pop("id")
    columns["feature_name"] = [f"gene{number}" for number in columns["feature_id"]]
    with Store(db.path).writing() as connection:
        insert(connection, "features", FEATURES.rows(columns))
    return db.path


@pytest.fixture
def ask(path):
    """Runs a query on a plain connection, with lists of rows as tables."""
    with duckdb.connect(path, read_only=True) as connection:

        def run(query, *values, **tables):
            for name, rows in tables.items():
                connection.register(name, pa.Table.from_pylist(rows, ROWS.rows().schema))
            return connection.execute(query, values).fetchall()

        yield run


@given(st.text("ACGTRYSWKMBDHVNacgtryswkmbdhvn", max_size=40))
def test_revcomp_and_gc_agree_with_biopython(ask, text):
    [(other, share)] = ask("SELECT revcomp($1), gc($1)", text)
    assert other == reverse_complement(text)
    known = set(text.upper()) & set("ACGTSW")
    assert share == (pytest.approx(gc_fraction(text)) if known else None)


def test_rna_and_null(ask):
    assert ask(
        "SELECT revcomp('AACu'), gc('GU'), translate_dna('augUAAc'), translate_dna('AT')"
    ) == [(reverse_complement_rna("AACu"), 0.5, "M*", "")]
    assert ask("SELECT revcomp(NULL), gc(NULL), translate_dna(NULL)") == [(None, None, None)]


@pytest.mark.filterwarnings("ignore:This table contains")
def test_translation_agrees_with_biopython_for_every_code(ask):
    def codons(letters):
        return "".join(a + b + c for a in letters for b in letters for c in letters)

    plain = codons("ACGT")
    query = "SELECT code, translate_dna(?, code) FROM unnest(?) t(code)"
    found = ask(query, plain, list(unambiguous_dna_by_id))
    assert dict(found) == {code: translate(plain, code) for code in unambiguous_dna_by_id}
    vague = codons("ACGTRYSWKMBDHVN")
    expected = translate(vague).translate(str.maketrans("BZJ", "XXX"))
    assert ask("SELECT translate_dna(?)", vague) == [(expected,)]
    with pytest.raises(duckdb.Error, match="no genetic code 7"):
        ask("SELECT translate_dna('ATG', 7)")


def test_subseq_reads_strands_blocks_chunk_edges_and_the_origin(ask):
    def letters(row):
        twice = LETTERS[row["collection"]] * 2
        parts = [twice[part["start_pos"] - 1 : part["end_pos"]] for part in row["blocks"] or [row]]
        return "".join(map(reverse_complement, parts) if row["strand"] == "-" else parts)

    rows = random_rows(3, 200, longest=5000)
    query = "SELECT subseq(collection, seq, start_pos, end_pos, strand, blocks) FROM a ORDER BY id"
    assert ask(query, a=rows) == [(letters(row),) for row in rows]


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("subseq('ring', 'chr', -1, 2)", RING[-2:] + RING[:2]),
        ("subseq('ring', 'chr', 2, 5002)", None),
        ("subseq('line', 'chr', 0, 2)", None),
        ("subseq('line', 'chr', 4499, 4501)", None),
        ("subseq('line', 'absent', 1, 2)", None),
        ("subseq('rna', 'chr', 7, 10, '-')", "GUUU"),
        ("subseq('protein', 'chr', 2, 4)", "KLV"),
        (
            "translate_dna(revcomp(subseq('line', 'chr', 1, 30, strand := '-')))",
            translate(LINE[:30]),
        ),
        ("gc(subseq('line', 'chr', 1, 32))", gc_fraction(LINE[:32])),
    ],
)
def test_subseq_at_the_edges(ask, call, expected):
    assert ask(f"SELECT {call}") == [(expected,)]


@settings(max_examples=8)
@given(st.integers(), st.sampled_from([3, 300, 5000]))
def test_overlap_and_annotate_equal_brute_force(ask, seed, longest):
    a, b = random_rows(seed, 40, longest), random_rows(seed + 1, 40)
    found = ask("SELECT id, b_id, overlap_length FROM overlap('a', 'b')", a=a, b=b)
    assert found == shared_letters(a, b)
    found = ask("SELECT id, feature_id, overlap_length FROM annotate('a')")
    assert sorted(found) == shared_letters(a, ANNOTATION)


@settings(max_examples=12)
@given(st.integers(), st.integers(0, 12))
def test_nearest_equals_brute_force(ask, seed, count):
    def distance(a, b):
        steps = [abs(x - y) for x in covered(a) for y in covered(b)]
        return min(min(steps), len(RING) - max(steps)) if a["collection"] == "ring" else min(steps)

    first, second = random_rows(seed, 30, 20), random_rows(seed + 1, count, 60)
    expected = []
    for a in first:
        far = {b["id"]: distance(a, b) for b in second if b["collection"] == a["collection"]}
        best = [(a["id"], b, far[b]) for b in far if far[b] == min(far.values())]
        expected += best or [(a["id"], None, None)]
    assert ask("SELECT id, b_id, distance FROM nearest('a', 'b')", a=first, b=second) == expected


@pytest.mark.parametrize("macro", ["upstream", "downstream"])
@pytest.mark.parametrize("n", [0, 1, 70])
def test_flanks_hold_the_letters_next_to_each_row(ask, macro, n):
    rows, expected = random_rows(5, 100), []
    for row in rows:
        letters = LETTERS[row["collection"]]
        shift = len(letters) if row["collection"] == "ring" else 0
        letters *= 3 if shift else 1
        before, after = letters[: shift + row["start_pos"] - 1], letters[shift + row["end_pos"] :]
        if row["strand"] == "-":
            before, after = reverse_complement(after), reverse_complement(before)
        if flank := before[::-1][:n][::-1] if macro == "upstream" else after[:n]:
            expected.append((row["id"], flank, True))
    query = f"""SELECT id, subseq(collection, seq, start_pos, end_pos, strand),
        start_pos BETWEEN 1 AND 5000 FROM {macro}('a', {n}) ORDER BY id"""
    assert ask(query, a=rows) == expected


def test_intervals_agree_with_bedtools(ask, peer, tmp_path):
    tables = {
        name: random_rows(seed, 60, 60, spliced=False, homes=["line"])
        for seed, name in enumerate("ab")
    }
    for name, rows in tables.items():
        (tmp_path / name).write_text(
            "".join(
                f"chr\t{row['start_pos'] - 1}\t{row['end_pos']}\t{row['id']}\t0\t"
                f"{row['strand'] or '+'}\n"
                for row in sorted(rows, key=lambda row: row["start_pos"])
            )
        )
    (tmp_path / "sizes").write_text(f"chr\t{len(LINE)}\n")

    def bedtools(arguments, *columns):
        command = [peer("bedtools"), *arguments.split()]
        lines = subprocess.check_output(command, cwd=tmp_path, text=True).splitlines()
        return sorted(tuple(int(line.split()[column]) for column in columns) for line in lines)

    overlaps = ask("SELECT id, b_id, overlap_length FROM overlap('a', 'b')", **tables)
    assert overlaps == bedtools("intersect -a a -b b -wo", 3, 9, 12)
    closest = ask("SELECT id, b_id, distance FROM nearest('a', 'b')")
    assert closest == bedtools("closest -a a -b b -d", 3, 9, 12)
    flanks = ask("SELECT id, start_pos - 1, end_pos FROM upstream('a', 90)")
    assert flanks == bedtools("flank -i a -g sizes -l 90 -r 0 -s", 3, 1, 2)


def test_names_of_the_caller_do_not_leak_into_a_macro(ask):
    query = """WITH features AS (
            SELECT collection, seq, start_pos, end_pos, 'mine' AS feature_name, id FROM a),
        sequences AS (SELECT 1)
        SELECT id, feature_name, feature_name_1 FROM annotate('features')"""
    rows = random_rows(7, 10, spliced=False)
    expected = [(a, f"gene{b}", "mine") for a, b, _ in shared_letters(rows, ANNOTATION)]
    assert sorted(ask(query, a=rows)) == sorted(expected) != []
    swapped = ask("SELECT id, b_id, overlap_length FROM overlap(b, a)", b=ANNOTATION)
    assert swapped == shared_letters(ANNOTATION, rows)


@pytest.mark.parametrize(
    ("row", "call", "message"),
    [
        ("'line', 'chr', 9, 3, '+'", "annotate('t')", "start_pos 9 after end_pos 3"),
        ("'line', 'chr', 3, 9, 'minus'", "upstream('t', 2)", "not minus"),
        ("'line', 'chrX', 3, 9, '+'", "upstream('t', 2)", "no sequence chrX"),
        ("'line', 'chr', 3, 9, '+'", "downstream('t', -2)", "negative"),
    ],
)
def test_rows_that_make_no_sense_are_refused(ask, row, call, message):
    with pytest.raises(duckdb.Error, match=message):
        ask(f"WITH t(collection, seq, start_pos, end_pos, strand) AS (VALUES ({row})) FROM {call}")


PLAIN_CLIENT = """
import duckdb, json, sys
connection = duckdb.connect(sys.argv[1], read_only=True)
print(json.dumps([connection.execute(query).fetchall() for query in sys.argv[2:]]))
"""


@pytest.mark.parametrize("client", ["ours", "newest"])
def test_a_plain_client_has_every_macro(path, ask, request, client):
    python = sys.executable if client == "ours" else request.getfixturevalue("newest_duckdb")
    queries = [
        "FROM annotate('features')",
        "FROM annotate('last_hits')",
        "FROM overlap('features', 'features')",
        "WITH up AS (FROM upstream('features', 9)) FROM nearest('up', 'features')",
        "FROM downstream('features', 9)",
        "SELECT revcomp(s), gc(s), translate_dna(s, 11) FROM (SELECT feature_id, subseq("
        "collection, seq, start_pos, end_pos, strand, blocks) AS s FROM features) "
        "ORDER BY feature_id",
        "SELECT count(*) FROM hits JOIN sequences USING (collection, seq)",
    ]
    printed = subprocess.check_output([python, "-I", "-c", PLAIN_CLIENT, path, *queries])
    assert json.loads(printed) == json.loads(json.dumps([ask(query) for query in queries]))
