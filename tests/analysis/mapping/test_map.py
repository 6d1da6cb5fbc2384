import gzip
import io
import random
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from Bio.Align import PairwiseAligner
from Bio.Seq import reverse_complement

import seqduck
from benchmarks.simulated_reads import long_reads, wgsim
from seqduck.inputs import reads as batching
from tests.sequences import dna, mutated

REPEAT = dna(400, "repeat")
# REPEAT lies at 5,001 and at 10,401.
LINE = dna(5000, 1) + REPEAT + dna(5000, 2) + REPEAT + dna(5000, 3)
RING = dna(6000, 4)


def fastq(name, records):
    pairs = records.items() if isinstance(records, dict) else records
    marks = "".join(map(chr, range(40, 74))) * 400
    Path(name).write_text("".join(f"@{k}\n{v}\n+\n{marks[: len(v)]}\n" for k, v in pairs))
    return name


def changed(letters, *places):
    return "".join("CGTA"["ACGT".index(x)] if n in places else x for n, x in enumerate(letters))


def written(result, format):
    result.write(stream := io.BytesIO(), format)
    return stream.getvalue().decode()


def records(result):
    return [line.split("\t") for line in written(result, "sam").splitlines() if line[0] != "@"]


def place(row):
    return row["seq"], row["start_pos"], row["end_pos"], row["strand"]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("map")
    db = seqduck.connect(folder / "seqduck.duckdb")
    for name, letters in (("line", LINE), ("ring", RING)):
        (folder / f"{name}.fa").write_text(f">{name}\n{letters}\n")
        db.ingest(folder / f"{name}.fa", name=name, circular=name == "ring")
    (folder / "both.fa").write_text(f">line\n{LINE}\n>ring\n{RING}\n")
    return db


@pytest.fixture
def db(home, monkeypatch):
    monkeypatch.chdir(home.path.parent)
    return home


def test_reads_get_their_place_gaps_and_clips(db):
    reads = {
        "plain": LINE[100:250],
        "turned": reverse_complement(changed(LINE[300:450], 0, 70)),
        "rna": LINE[500:650].lower().replace("t", "u"),
        "adapter": LINE[700:810] + changed(LINE[810:850], *range(40)),
        "deletion": LINE[1000:1075] + LINE[1115:1190],
        "repeat": REPEAT[100:250],
        "foreign": dna(150, 9),
        "unknown": "N" * 150,
        "empty": "",
    }
    result = db.map(fastq("reads.fq", reads), "line", unmatched="rest.fq")
    rows = {row["query"]: row for row in result}
    assert place(rows["plain"]) == ("line", 101, 250, "+")
    assert (*place(rows["turned"]), rows["turned"]["edits"]) == ("line", 301, 450, "-", 2)
    assert (rows["rna"]["start_pos"], rows["rna"]["identity"]) == (501, 1)
    assert (rows["adapter"]["cigar"], rows["adapter"]["query_end"]) == ("110M", 110)
    assert re.fullmatch(r"\d+M40D\d+M", rows["deletion"]["cigar"])
    assert {name for name in rows if rows[name]["mapq"] < 60} == {"repeat"}
    assert rows["repeat"]["mapq"] == 0
    assert Path("rest.fq").read_text().splitlines()[::4] == ["@foreign", "@unknown", "@empty"]
    assert [each[1] for each in records(result)[-3:]] == ["4"] * 3
    columns = ", ".join(result.to_arrow().column_names)
    assert list(db.sql(f"SELECT {columns} FROM last_mappings")) == list(result)
    assert not len(db.sql("FROM sequences WHERE seq = 'plain'"))


def test_scores_are_those_of_the_best_alignment(db):
    aligner = PairwiseAligner(mode="local", match_score=2, mismatch_score=-8)
    aligner.open_gap_score, aligner.extend_gap_score = -14, -2
    starts = range(100, 4700, 23)
    # The ends are left whole, so that the bonus for reaching them changes nothing.
    reads = {
        n: LINE[n : n + 25]
        + mutated(LINE[n + 25 : n + 125], 0.02, n, 0.01)
        + LINE[n + 125 : n + 150]
        for n in starts
    }
    rows = list(db.map(fastq("reads.fq", reads), "line", save=False))
    best = [aligner.score(LINE[n - 50 : n + 200], reads[n]) for n in starts]
    assert [row["score"] for row in rows] == best
    assert sum("D" in row["cigar"] for row in rows) > 20


def test_a_gap_in_a_run_of_one_letter_is_leftmost(db, fasta):
    left, right = dna(300, 5) + "C", "C" + dna(300, 6)
    target = fasta("run.fa", {"run": left + "A" * 9 + right})
    reads = {
        f"{size}-{turn.__name__}": turn(left[-size:] + "A" * 8 + right[: 140 - size])
        for size in (22, 70, 118)
        for turn in (str, reverse_complement)
    }
    cigars = [row["cigar"] for row in db.map(fastq("reads.fq", reads), target, save=False)]
    assert cigars == [f"{size}M1D{148 - size}M" for size in (22, 22, 70, 70, 118, 118)]


def test_a_mate_settles_a_repeat_and_is_rescued_without_a_seed(db):
    pairs = {
        "first": (LINE[4750:4900], REPEAT[0:150]),
        "second": (LINE[10150:10300], REPEAT[0:150]),
        "seedless": (LINE[2000:2150], changed(LINE[2300:2450], *range(9, 150, 14))),
        "far": (LINE[100:250], LINE[14000:14150]),
        "alone": (LINE[100:250], dna(150, 8)),
    }
    firsts = fastq("1.fq", {f"{name}/1": pair[0] for name, pair in pairs.items()})
    seconds = fastq("2.fq", {f"{k}/2 more": reverse_complement(v[1]) for k, v in pairs.items()})
    result = db.map(firsts, "line", mates=seconds, save=False)
    found = {r["query"]: (r["start_pos"], r["fragment_length"]) for r in result if r["mate"] == 2}
    assert found == {
        "first": (5001, 400),
        "second": (10401, 400),
        "seedless": (2301, 450),
        "far": (14001, None),
    }
    assert min(row["mapq"] for row in result) >= 30
    assert [each[1] for each in records(result)] == ["99", "147"] * 3 + ["97", "145", "73", "133"]
    assert "seedless/2" not in {row["query"] for row in db.map(seconds, "line", save=False)}


def test_long_reads_span_gaps_and_split_at_a_junction(db):
    reads = {
        "gap": mutated(LINE[1000:3000] + LINE[3300:7000], 0.03, 1, 0.02),
        "inversion": mutated(LINE[100:4000] + reverse_complement(LINE[7000:9000]), 0.03, 2, 0.02),
    }
    result = db.map(fastq("long.fq", reads), "line", save=False)
    gap, main, lesser = result
    for row, wanted in ((gap, (1001, 7000)), (main, (101, 4000)), (lesser, (7001, 9000))):
        assert (row["start_pos"], row["end_pos"]) == pytest.approx(wanted, abs=12)
    assert max(map(int, re.findall(r"(\d+)D", gap["cigar"]))) == pytest.approx(300, abs=30)
    assert (lesser["supplementary"], lesser["strand"], lesser["mapq"]) == (True, "-", 60)
    _, one, two = records(result)
    assert (two[1], "H" in two[5], one[9]) == ("2064", True, reads["inversion"])
    assert one[-1].startswith(f"SA:Z:line,{two[3]},-,{two[5].replace('H', 'S')},60,")


def test_rotating_a_circle_only_shifts_the_rows(db, fasta):
    twice = RING * 2
    reads = {n: mutated(twice[n : n + 150], 0.01, n, 0.003) for n in range(5800, 6050, 7)}
    reads["long"] = reverse_complement(mutated(twice[4000:8500], 0.03, 1, 0.02))
    reads["laps"] = twice[1000:9000]
    db.ingest(fasta("turned.fa", {"ring": twice[3000:9000]}), name="turned", circular=True)
    rows, turned = (
        list(db.map(fastq("reads.fq", reads), x, save=False)) for x in ("ring", "turned")
    )
    assert len(rows) == len(turned) == len(reads) + 1
    for row, other in zip(rows[:-2], turned, strict=False):
        assert (row["cigar"], row["mapq"]) == (other["cigar"], 60)
        assert (row["start_pos"] - other["start_pos"]) % 6000 == 3000
    assert sum(row["end_pos"] > 6000 for row in rows) > 20
    laps = sorted((row["query_start"], row["query_end"]) for row in rows[-2:])
    assert (laps[0][0], laps[1][1]) == (1, 8000)
    assert max(end - start + 1 for start, end in laps) == 6000


def test_regions_and_several_collections_give_whole_positions(db):
    reads = fastq("reads.fq", {"a": LINE[1900:2050], "b": RING[-50:] + RING[:100], "c": LINE[:150]})
    wanted = [("line", 1901, 2050, "+"), ("ring", 5951, 6100, "+"), ("line", 1, 150, "+")]
    assert list(map(place, db.map(reads, "ring,line"))) == wanted
    overlapping = (
        "sql:FROM (VALUES ('line', 'line', 1000, 2100, '-'), ('line', 'line', 1800, 3000, '+'), "
        "('ring', 'ring', 5000, 6040, '+'), ('ring', 'ring', 20, 500, '+')) "
        "t(collection, seq, start_pos, end_pos, strand)"
    )
    result = db.map(reads, overlapping, save=False)
    assert [(place(row), row["mapq"]) for row in result] == [(each, 60) for each in wanted[:2]]
    assert [each[3:6:2] for each in records(result)[1:3]] == [["1", "50S100M"], ["5951", "50M100H"]]
    paf = [line.split("\t") for line in written(result, "paf").splitlines()]
    assert paf[1][:12] == "b 150 50 150 + ring 6000 0 100 100 100 60".split(" ")  # noqa: SIM905
    assert next(iter(db.map("line:line:201-350", "line", save=False)))["start_pos"] == 201


def samtools(peer, *arguments):
    done = subprocess.run([peer("samtools"), *arguments], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_samtools_agrees_on_tags_mates_letters_and_depth(db, peer, fasta):
    odd = dna(1000, 7)
    odd = odd[:300] + "RYN" + odd[303:600] + "W" + odd[601:]
    db.ingest(fasta("odd.fa", {"odd": odd}), name="odd")
    reference = fasta("all.fa", {"line": LINE, "odd": odd, "ring": RING})
    known = re.sub("[RYNW]", "A", odd)
    chance, pairs = random.Random(1), []
    for number in range(300):
        source = chance.choice([LINE, RING[-700:] + RING[:700], odd, known, dna(600, number)])
        start = chance.randrange(len(source) - 450)
        ends = [source[start : start + 120], reverse_complement(source[start + 330 : start + 450])]
        ends = [mutated(x, 0.02, number, 0.01) if set(x) <= set("ACGT") else x for x in ends]
        ends[0] += LINE[number : number + 70] if number % 9 == 0 else ""
        ends[1] = dna(120, number) if number % 13 == 0 else ends[1]
        pairs.append(chance.sample(ends, 2))
    files = [fastq(f"{n}.fq", [(f"r{k}", v[n]) for k, v in enumerate(pairs)]) for n in (0, 1)]
    result = db.map(files[0], "line,odd,ring", mates=files[1], read_group=r"@RG\tID:x\tSM:y")
    result.write("out.sam")
    ours = records(result)
    assert any("W" in each[13] for each in ours if len(each) > 13)
    samtools(peer, "sort", "-o", "out.bam", "out.sam")
    samtools(peer, "calmd", "out.bam", reference)  # it complains of any other NM or MD
    assert f"{sum(not int(each[1]) & 4 for each in ours)} + 0 mapped" in samtools(
        peer, "flagstat", "out.bam"
    )
    assert samtools(peer, "view", "-c", "-r", "x", "out.bam") == f"{len(ours)}\n"
    fixed = samtools(peer, "fixmate", "-p", "-O", "sam", "out.sam", "-").splitlines()
    fixed = [line.split("\t") for line in fixed if line[0] != "@"]
    assert sorted(each[:8] for each in fixed) == sorted(each[:8] for each in ours)
    back = subprocess.run([peer("samtools"), "fastq", "-n", "-f64", "out.sam"], capture_output=True)
    assert back.stdout.decode() == Path(files[0]).read_text()

    depths = samtools(peer, "depth", "-aa", "-J", "out.bam").splitlines()
    spans = db.sql("FROM depth('last_mappings')")
    assert depths == [
        f"{row['seq']}\t{position}\t{row['depth']}"
        for row in spans
        for position in range(row["start_pos"], row["end_pos"] + 1)
    ]


def test_simulated_reads_are_placed_as_well_as_by_minimap2(db, peer, shared):
    from benchmarks.reads import judged

    peer("wgsim")
    genome = shared("genomes/mycoplasma-genitalium-g37.fa.gz")
    short, long = wgsim(genome, Path("sim"), 2000), (long_reads(genome, Path("sim.fq"), 20),)
    for preset, files in (("sr", short), ("map-ont", long)):
        with open("peer.sam", "w") as stream:
            command = [peer("minimap2"), "-t1", "-ax", preset, genome, *files]
            subprocess.run(command, stdout=stream, stderr=subprocess.DEVNULL, check=True)
        mates = files[1] if preset == "sr" else None
        db.map(files[0], genome, mates=mates, save=False).write("ours.sam")
        right, quality = judged(Path("ours.sam"))
        assert right.mean() >= judged(Path("peer.sam"))[0].mean() - 0.002
        assert right[quality >= 30].all()
        assert np.mean(quality >= 30) > 0.95


@pytest.mark.parametrize("format", ["sam", "paf", "tsv", "bed"])
def test_streaming_threads_and_batches_change_nothing(db, cli, monkeypatch, format):
    starts = range(0, 15000, 50)
    fastq("1.fq", {n: mutated(LINE[n : n + 100], 0.02, n) for n in starts})
    fastq("2.fq", {n: reverse_complement(LINE[n + 200 + n % 37 : n + 320]) for n in starts})
    command = ("map", "1.fq", "line", "--mates", "2.fq", "--format", format, "--no-save")
    whole = written(db.map("1.fq", "line", mates="2.fq", threads=1, save=False), format)
    monkeypatch.setattr(batching, "_BATCH_LETTERS", 20_000)
    before = db.path.read_bytes()
    assert cli(*command, "--threads", 3).out == whole
    assert db.path.read_bytes() == before


def test_outputs_that_would_mislead_or_destroy_are_refused(db, cli):
    command = "map", fastq("kept.fq", {"a": LINE[:100]}), "line"
    before = Path("kept.fq").read_text()
    assert "BAM cannot" in cli(*command, "-o", "refused.bam").err
    assert "overwrite an input" in cli(*command, "-o", "./kept.fq").err
    assert "another output" in cli(*command, "-o", "twice", "--unmatched", "twice").err
    assert Path("kept.fq").read_text() == before


def test_no_save_writes_before_the_reads_end(db, cli, monkeypatch):
    monkeypatch.setattr(batching, "_BATCH_LETTERS", 20_000)
    text = Path(fastq("reads.fq", [("r", LINE[:150])] * 4000)).read_bytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text[:-9])))
    done = cli("map", "-", "line", "--no-save", "--threads", 1)
    assert (done.code, len(done.out.splitlines()) > 3000) == (1, True)
    assert "stdin, line 16000: the last FASTQ record is cut short" in done.err


GOOD = "".join(f"@r{n}\n{LINE[n : n + 50]}\n+\n{'I' * 50}\n" for n in range(3))
GOOD_LINES = GOOD.splitlines(keepends=True)


@pytest.mark.parametrize("command", ["map", "classify"])
@pytest.mark.parametrize(
    ("reads", "mates", "message"),
    [
        (GOOD[:-9], None, "1.fq, line 12: the last FASTQ record is cut short"),
        ("".join(GOOD_LINES[:10]), None, "1.fq, line 10: the last FASTQ record is cut short"),
        (gzip.compress(GOOD.encode())[:-12], None, "1.fq: "),
        (GOOD, GOOD.replace("r1", "r9"), "2.fq, line 5: the mates are out of step: 'r9'"),
        (GOOD, "".join(GOOD_LINES[:8]), "1.fq, line 9: the mates are out of step: 'r2' has no"),
        ("", GOOD, "2.fq, line 1: the mates are out of step"),
        (">p\nMKVLEEFFQPLLIE\n", None, "holds protein"),
    ],
)
def test_bad_reads_get_one_line_and_store_nothing(db, cli, command, reads, mates, message):
    Path("1.fq").write_bytes(reads.encode() if isinstance(reads, str) else reads)
    Path("2.fq").write_text(mates or "")
    before = db.path.read_bytes()
    done = cli(command, "1.fq", "both.fa", "-o", "never.tsv", *["--mates", "2.fq"] * bool(mates))
    assert (done.code, len(done.err.splitlines())) == (1, 1)
    assert message in done.err
    assert db.path.read_bytes() == before
    assert not Path("never.tsv").exists()


def test_a_late_fault_leaves_no_run_collection_or_file(db, cli, monkeypatch):
    monkeypatch.setattr(batching, "_BATCH_LETTERS", 2000)
    Path("late.fq").write_text((GOOD * 40)[:-9])
    before = list(db.ls()), list(db.runs())
    done = cli("map", "late.fq", "both.fa", "-o", "never.sam", "--unmatched", "never.fq")
    assert (done.code, "removed collection 'both'" in done.err) == (1, True)
    assert (list(db.ls()), list(db.runs())) == before
    assert not list(Path().glob("*never*"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--mates", "good.fq"], "are the same"),
        (["--read-group", "x"], "is for SAM"),
        (["--read-group", r"@RG\tSM:x", "--format", "sam"], "--read-group cannot be"),
        (["--unmatched", "good.fq"], "overwrite an input"),
    ],
)
def test_misused_options_are_refused(cli, options, message):
    Path("good.fq").write_text(GOOD)
    done = cli("map", "good.fq", "line", *options)
    assert (done.code, message in done.err) == (2, True)


def test_an_empty_source_gives_no_rows_and_a_note(db):
    Path("good.fq").write_text(GOOD)
    nothing = "sql:SELECT * FROM hits"
    for reads, target, lines in ((fastq("none.fq", {}), "line", 0), ("good.fq", nothing, 3)):
        result = db.map(reads, target)
        assert (len(result), len(records(result)), len(db.sql("FROM last_mappings"))) == (
            0,
            lines,
            0,
        )
        assert "none is mapped" in result.notes[0]


@pytest.mark.parametrize("count", [0, 60])
def test_show_writes_the_same_without_mapping(cli, fasta, monkeypatch, shows_the_same, count):
    odd = LINE[:1000] + "RYN" + LINE[1003:3000].lower()
    name, genome = f"g{count}", fasta("g.fa", {"bare": dna(99, 5), "odd": odd, "ring": RING})
    assert cli("ingest", genome, "--name", name, "--circular").code == 0
    source = LINE[500:1500] + RING[-500:] + RING[:500] + dna(1000, 6)
    starts = range(0, 45 * count, 45)
    fastq(
        "1.fq",
        [("same", changed(source[n : n + 60], 30) + source[n + 62 : n + 150]) for n in starts],
    )
    fastq("2.fq", [("same", reverse_complement(source[n + 150 : n + 300])) for n in starts])

    def disturb():
        assert cli("ingest", fasta("more.fa", {"more": source}), "--name", name).code == 0
        monkeypatch.setattr(batching, "_BATCH_LETTERS", 3000)
        monkeypatch.setattr("seqduck.analysis.mapping.rows.map_reads", None)

    command = ["map", "1.fq", name, "--mates", "2.fq", "--run-name", "pairs"]
    then = shows_the_same(command, ["sam", "paf", "bed"], {"--unmatched": "rest.fq"}, disturb)
    if count:
        assert all(each in then["sam"] for each in (b"SA:Z:ring", b"R0Y0N", b"^"))
        assert then["rest.fq"]
    for fault, spoil in (
        ("changed", lambda: fastq("2.fq", {"a": "A"})),
        ("gone", Path("1.fq").unlink),
    ):
        spoil()
        done = cli("show", "pairs", "--format", "sam")
        assert (done.code, done.out, fault in done.err) == (1, "", True)
    assert cli("show", "pairs", "--format", "paf").out.encode() == then["paf"]


def test_piped_reads_give_sam_once(db, cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(GOOD.encode())))
    assert cli("map", "-", "line", "--format", "sam").out.count("RG:Z:stdin") == 3
    assert "came through a pipe" in cli("show", "last", "--format", "sam").err
