import gzip
import io
import os
import random
import subprocess
import sys

import pytest
from Bio.Seq import reverse_complement

from seqduck import SeqduckError
from seqduck.analysis.find import command
from tests.sequences import dna, mutated

GENOME = dna(3000, 1)
FORWARD, REVERSE = GENOME[100:120], reverse_complement(GENOME[580:600])


def places(result, *more):
    return [tuple(row[key] for key in ("start_pos", "end_pos", "strand", *more)) for row in result]


@pytest.fixture
def genome(db, fasta):
    db.ingest(fasta("genome.fa", {"chr": GENOME}), name="genome")
    return "genome"


def test_sites_equal_bowties(db, fasta, peer, tmp_path):
    unit, chance = dna(3000, 2), random.Random(3)
    copy = mutated(unit, 0.05, 4)
    records = {
        "a": unit + reverse_complement(mutated(unit, 0.08, 5)),
        "b": copy[:900] + "N" + copy[901:],
        "c": unit[:10] + reverse_complement(unit[:10]),
    }
    starts = [*chance.sample(range(2980), 400), 890]
    words = {f"p{n}": unit[start : start + 20] for n, start in enumerate(starts)}
    patterns = fasta("p.fa", words | {"palindrome": records["c"]})
    targets, index = fasta("t.fa", records), tmp_path / "index"
    subprocess.run([peer("bowtie-build"), "-q", targets, index], check=True, capture_output=True)
    listed = subprocess.check_output([peer("bowtie"), "-f", "-a", "-v2", "-x", index, patterns])
    fields = [line.split("\t") for line in listed.decode().splitlines()]
    expected = sorted(
        (row[0], row[2], int(row[3]) + 1, row[1], row[7].count(">")) for row in fields
    )
    assert len(expected) > 900
    for threads in (1, 3):
        found = db.find(patterns, targets, mismatches=2, threads=threads, save=False)
        keys = ("pattern", "seq", "start_pos", "strand", "mismatches")
        assert sorted(tuple(map(row.get, keys)) for row in found) == expected


def test_a_palindrome_is_on_each_strand_and_unknown_bases_match_only_if_asked(db, fasta):
    target = fasta("t.fa", {"t": "ccGAATTCccGARTTCcc"})
    found = db.find("TTTTTT,GAATTC", target, mismatches=1, save=False)
    assert places(found) == [(3, 8, "+"), (3, 8, "-")]
    assert any("palindrome (GAATTC)" in each for each in found.notes)
    for unknown, edits in (("mismatch", 1), ("match", 0)):
        found = db.find(
            "GAATTC", target, mismatches=1, unknown=unknown, strand="forward", save=False
        )
        assert places(found, "edits") == [(3, 8, "+", 0), (11, 16, "+", edits)]


def test_a_long_pattern_over_the_origin_of_rna(db, fasta):
    db.ingest(fasta("ring.fa", {"ring": GENOME.replace("T", "U").lower()}), circular=True)
    word = reverse_complement(GENOME[2500:] + GENOME[:400])
    expected = [(2501, 3400, "-", 0, 1, word.replace("T", "U"))]
    found = db.find(fasta("p.fa", {"long": word[:450] + word[451:]}), "ring", edits=2)
    assert places(found, "mismatches", "gaps", "matched") == expected
    assert places(db.find(word, "ring", mismatches=3)) == [(2501, 3400, "-")]


def test_several_collections_and_batches(db, fasta, genome, monkeypatch):
    monkeypatch.setattr(command, "_BATCH_LETTERS", 32)
    db.ingest(fasta("other.fa", {"x": dna(50, 7), "y": REVERSE + "A" + FORWARD}))
    found = db.find(f"{FORWARD},{REVERSE}", "genome,other")
    assert places(found, "seq", "matched") == [
        (101, 120, "+", "chr", FORWARD),
        (22, 41, "+", "y", FORWARD),
        (581, 600, "-", "chr", REVERSE),
        (1, 20, "+", "y", REVERSE),
    ]


def test_regions_have_their_own_forward_strand_and_give_a_site_once(db, genome):
    regions = (
        "sql:SELECT 'genome' collection, 'chr' seq, unnest([50, 90]) start_pos, 700 end_pos, "
        "'-' strand"
    )
    both = f"{FORWARD},{REVERSE}"
    assert places(db.find(both, regions)) == [(101, 120, "+"), (581, 600, "-")]
    assert places(db.find(both, regions, strand="forward")) == [(581, 600, "-")]
    assert places(db.find(both, regions, strand="reverse")) == [(101, 120, "+")]


def test_guides_need_their_pam(db, fasta):
    guide, near = FORWARD, "CC" + FORWARD[2:]
    assert near[0] != guide[0] and near[1] != guide[1]
    sites = [guide + "AGG", guide + "AGA", reverse_complement(near + "CGG"), "TTTC" + guide + "CCC"]
    target = fasta("t.fa", {"t": "CACA".join(sites)})
    found = db.find(guide, target, pam="NGG", mismatches=3, save=False)
    assert places(found, "mismatches") == [(1, 23, "+", 0), (55, 77, "-", 2)]
    assert places(db.find(guide, target, pam="tttv", pam_side="before", save=False)) == [
        (82, 105, "+")
    ]


def test_amplicons(db, fasta):
    wrong = REVERSE[:5] + reverse_complement(REVERSE[5]) + REVERSE[6:]
    parts = [FORWARD, reverse_complement(wrong), REVERSE, reverse_complement(FORWARD)]
    target = fasta("t.fa", {"t": dna(80, 9).join(parts)})
    primers = fasta("primers.fa", {"gene_F": FORWARD, "gene_R": REVERSE})
    found = db.find(primers, target, pairs=True, mismatches=1, save=False)
    assert places(found, "pattern", "primers", "start_edits", "end_edits") == [
        (1, 120, "+", "gene", "F+R", 0, 1),
        (1, 320, None, "gene", "F+F", 0, 0),
        (201, 320, "-", "gene", "F+R", 0, 0),
    ]
    assert all(row["matched"].startswith(FORWARD) for row in found)
    for longest, count in ((119, 0), (120, 2), (319, 2)):
        assert (
            len(db.find(primers, target, pairs=True, mismatches=1, max_length=longest, save=False))
            == count
        )


@pytest.mark.parametrize("turn", [110, 590])
def test_an_amplicon_over_the_origin(db, fasta, turn):
    db.ingest(fasta("ring.fa", {"ring": GENOME[turn:] + GENOME[:turn]}), circular=True)
    found = db.find(f"{FORWARD},{REVERSE}", "ring", pairs=True)
    assert places(found, "matched") == [(3101 - turn, 3600 - turn, "+", GENOME[100:600])]


@pytest.mark.parametrize(
    "content",
    [
        f"name\tpattern\none\t{FORWARD}\ntwo\t{REVERSE}\n".encode(),
        f"\ufeff# primers\r\none {FORWARD.lower()}\r\n\r\ntwo  {REVERSE}".encode(),
        f'My order\nWell;Sequence;ID\nA1;"{FORWARD}";one\n;;\nA2;{REVERSE};two\n'.encode("utf-16"),
        gzip.compress(f">one\n{FORWARD}\n>two x\n{REVERSE}\n".encode()),
        f">one\n{FORWARD[:9]}-x(2)-\n{FORWARD[11:]}\n>two\n{REVERSE}\n".encode(),
        f"one,{FORWARD[:9]}N(1,2){FORWARD[11:]}\ntwo,{REVERSE}\n".encode(),
    ],
)
def test_files_of_patterns(db, tmp_path, monkeypatch, content):
    (tmp_path / "patterns.txt").write_bytes(content)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    for source in ("patterns.txt", "-"):
        found = db.find(source, GENOME, save=False)
        assert places(found, "pattern") == [(101, 120, "+", "one"), (581, 600, "-", "two")]


def test_pairs_from_a_table_and_from_sql(db, genome, tmp_path):
    (tmp_path / "pairs.txt").write_text(f"gene {FORWARD} {REVERSE}\n")
    query = f"sql:SELECT '{REVERSE}' AS reverse, 'gene' AS name, '{FORWARD}' AS forward"
    for source in ("pairs.txt", query):
        assert places(db.find(source, genome, pairs=True), "pattern") == [(101, 600, "+", "gene")]


def test_patterns_with_no_row_are_told_and_written(db, tmp_path):
    absent = "ACGTACGTAC-x(2,3)-GTACGT"
    found = db.find(f"{FORWARD},{absent}", GENOME, unmatched="left.fa", save=False)
    assert found.notes == [f"no match for 1 pattern: {absent}"]
    assert (tmp_path / "left.fa").read_text() == f">{absent}\n{absent}\n"


def test_prosite_entries(db, fasta, tmp_path):
    (tmp_path / "prosite.dat").write_text(
        "ID   SOME_PROFILE; MATRIX.\nMA   /GENERAL_SPEC: LENGTH=9;\n//\n"
        "ID   ASN_GLYCOSYLATION; PATTERN.\nAC   PS00001;\nPA   N-{P}-\nPA   [ST]-{P}.\n//\n"
    )
    found = db.find("prosite.dat", fasta("p.faa", {"p": "MNPSLENGTEFNKSP"}), save=False)
    assert places(found, "pattern", "matched") == [(7, 10, None, "ASN_GLYCOSYLATION", "NGTE")]


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["NNNNNN"], 1, "nearly everywhere"),
        (["ACGTAC", "--mismatches", 4], 1, "nearly everywhere"),
        (["ACGTACGT", "--edits", 4], 1, "nearly everywhere"),
        (["ACG", "--mismatches", 3, "--max-rows", 0], 1, "no longer than the differences allowed"),
        (["MKVLE"], 1, "'L', which is no base"),
        (["AC[GT"], 1, "cannot be read from '[GT'"),
        (["ACG-x(4,2)-T"], 1, "nothing matches"),
        (["ACGTT-x(2,4)-T", "--edits", 1], 1, "has a range"),
        (["ACGTACGT", "--pairs"], 1, "has no partner"),
        (["primers.fa"], 1, "no collection or file"),
        (["ACGT", "--pam", "N?G"], 2, "IUPAC"),
        (["ACGT", "--edits", 1, "--mismatches", 1], 2, "cannot use"),
    ],
)
def test_refusals_store_nothing(cli, db, fasta, arguments, code, words):
    outcome = cli("find", arguments[0], fasta("t.fa", {"t": GENOME}), *arguments[1:])
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (code, "", 1)
    assert words in outcome.err
    assert not db.path.exists()


def test_the_limit_on_rows_is_exact(db, genome, tmp_path):
    count = len(db.find("CG", genome, save=False))
    with pytest.raises(SeqduckError, match="led by 'CG'"):
        db.find(f"{FORWARD},CG", genome, max_rows=count)
    assert not len(db.sql("FROM matches"))
    assert len(db.find("CG", genome, max_rows=count)) == count == 2 * GENOME.count("CG")
    assert len(db.find("N", genome, max_rows=0)) == 2 * len(GENOME)


def test_a_bad_line_is_named_and_an_empty_file_is_no_error(db, genome, tmp_path):
    (tmp_path / "bad.txt").write_text("ACGTACGT\n\nACGTEACGT\n")
    with pytest.raises(SeqduckError, match=r"bad\.txt, line 3"):
        db.find("bad.txt", genome)
    (tmp_path / "empty.txt").touch()
    found = db.find("empty.txt", genome)
    assert not len(found) and "no pattern" in found.notes[0]


def test_pairs_from_a_collection_need_names_that_vouch_for_them(db, genome, tmp_path):
    path = tmp_path / "primers.fa"
    reverses = {end: reverse_complement(GENOME[end - 20 : end]) for end in (300, 400, 500)}
    path.write_text("".join(f">F\n{FORWARD}\n>R{n}\n{r}\n" for n, r in reverses.items()))
    db.ingest(path, name="shared_forward")
    with pytest.raises(SeqduckError, match="stored once"):
        db.find("shared_forward", genome, pairs=True)
    path.write_text("".join(f">p{n}_F\n{FORWARD}\n>p{n}_R\n{r}\n" for n, r in reverses.items()))
    db.ingest(path, name="own_names")
    found = db.find("own_names", genome, pairs=True)
    assert places(found, "pattern") == [(101, end, "+", f"p{end}") for end in reverses]


def test_piped_fastq_that_repeats_a_primer_is_refused_too(db, genome, monkeypatch):
    primers = []
    for end in (300, 400, 500):
        primers += [("F", FORWARD), (f"R{end}", reverse_complement(GENOME[end - 20 : end]))]
    text = "".join(f"@{name}\n{bases}\n+\n{'I' * len(bases)}\n" for name, bases in primers)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    with pytest.raises(SeqduckError, match="F#2' has no partner"):
        db.find("-", genome, pairs=True)


def test_a_primer_that_fasta_repeats_keeps_its_pairs_in_step(db, genome, tmp_path):
    path, ends = tmp_path / "primers.fa", (300, 400, 500)
    reverses = {end: reverse_complement(GENOME[end - 20 : end]) for end in ends}
    path.write_text("".join(f">F\n{FORWARD}\n>R{end}\n{reverses[end]}\n" for end in ends))
    found = db.find(path, genome, pairs=True)
    assert places(found, "pattern") == [(101, end, "+", f"F+R{end}") for end in ends]
    path.write_text("".join(f">F\n{FORWARD}\n>R\n{reverses[end]}\n" for end in ends))
    with pytest.raises(SeqduckError, match="second pair called"):
        db.find(path, genome, pairs=True)


def test_show_writes_the_patterns_that_had_no_match_then(db, genome, fasta, shows_the_same):
    absent = dna(25, 77)

    def disturb():
        os.remove("p.fa")
        db.ingest(fasta("more.fa", {"more": absent}), name=genome)

    arguments = ["find", fasta("p.fa", {"here": FORWARD, "absent": absent}), genome]
    written = shows_the_same(arguments, ["bed"], {"--unmatched": "u.fa"}, disturb)
    assert written["u.fa"].decode() == f">absent\n{absent}\n"
