import random
import re
from html.parser import HTMLParser

import pytest
from Bio import motifs as bio_motifs
from Bio.Seq import reverse_complement

from benchmarks import discover as benchmark
from seqduck import SeqduckError
from tests.sequences import dna, mutated, protein

WORD, OTHER = "TGACTCAGCATT", "CCGGAAGTGC"


def planted(count, length=60, words=(WORD,), seed=0, rate=0.0, both=True):
    """Random sequences with each word once, apart from each other."""
    chance, records = random.Random(seed), {}
    for number in range(count):
        letters = ""
        for word in words:
            site = mutated(word, rate, chance.random())
            site = reverse_complement(site) if both and chance.random() < 0.5 else site
            letters += dna(chance.randint(2, length // 2), chance.random()) + site
        records[f"s{number}"] = letters + dna(length // 2, chance.random())
    return records


def holds(row, word):
    found = row["consensus"].upper()
    return word in found or reverse_complement(word) in found


def sites(db):
    return list(db.sql("FROM last_motif_sites"))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "em", "model": "one"},
        {"method": "gibbs", "model": "any", "width": 12},
        {"method": "greedy"},
        {"method": "greedy", "score": "consensus"},
        {"method": "median", "width": 12},
    ],
    ids=str,
)
def test_each_method_finds_a_word_and_its_sites_on_both_strands(db, fasta, options):
    records = planted(12, 30)
    path = fasta("x.fa", records)
    [row] = db.motifs.discover(path, count=1, threads=1, **options)
    assert row["consensus"] in (WORD, reverse_complement(WORD)) and row["pvalue"] < 1e-20
    found = sites(db)
    assert sorted(site["seq"] for site in found) == sorted(records)
    for site in found:
        letters = records[site["seq"]][site["start_pos"] - 1 : site["end_pos"]]
        assert site["site"] == row["consensus"] and site["posterior"] > 0.99
        assert site["site"] == (letters if site["strand"] == "+" else reverse_complement(letters))
    [again] = db.motifs.discover(path, count=1, threads=3, save=False, **options)
    assert again | {"run_id": row["run_id"]} == row


def test_crp_sites_are_found_by_the_any_number_model(db, shared):
    right, predicted = benchmark.crp_sites(db, shared("motifs/crp0.fa.gz"), model="any")
    assert right >= 19 and predicted <= 28
    assert next(iter(db.sql("FROM last_motifs")))["pvalue"] < 0.05


def test_both_lipocalin_motifs_are_found(db, shared):
    assert benchmark.lipocalin_sites(db, shared("motifs/lipocalin.fa.gz"), count=2) == [5, 5]
    assert {site["strand"] for site in sites(db)} == {None}


def test_chip_peaks_give_their_factor(db, shared):
    shared("motifs/chip-gabpa.fa.gz")
    ours, jaspar, closest = benchmark.held_out_aurocs(db, "gabpa")
    assert ours >= jaspar and re.match(benchmark.FACTORS["gabpa"][1], closest, re.IGNORECASE)


def test_agga_lies_upstream_of_genes_on_either_strand(db, shared):
    db.ingest(shared("genomes/escherichia-coli-k12-mg1655.fa.gz"), name="ecoli")
    db.ingest(shared("starts/escherichia-coli-k12-mg1655.tsv.gz"), name="starts")
    genes = """SELECT 'ecoli' AS collection, seqid AS seq, strand,
        if(strand = '+', start - 25, "end" + 1) AS start_pos, start_pos + 24 AS end_pos
        FROM starts"""
    [row] = db.motifs.discover(f"sql:{genes}", strand="forward", count=1)
    assert "AGGA" in row["consensus"] and row["width"] <= 12
    found = [site["site"] for site in sites(db)]
    stored = db.get("sql:SELECT collection, seq, start_pos, end_pos, strand FROM last_motif_sites")
    assert [each["sequence"].upper() for each in stored] == found


def test_a_15_4_motif_is_recovered(db, tmp_path):
    sequences, word = benchmark.planted_set(219)  # a shifted word is its median
    [row] = db.motifs.discover(benchmark.written(tmp_path / "x.fa", sequences), count=1, width=15)
    assert holds(row, word.decode()) and row["site_count"] == 20 and row["pvalue"] < 0.01


@pytest.mark.parametrize("count", [10, 200])
def test_shuffled_peaks_give_nothing_significant(db, shared, tmp_path, count):
    shared("motifs/chip-myc.fa.gz")
    shuffles = benchmark.shuffle_of(benchmark.peaks("myc").take(range(count)), 1)
    path = benchmark.written(tmp_path / "x.fa", [benchmark.BASES[s].tobytes() for s in shuffles])
    result = db.motifs.discover(path, count=1, max_width=12)
    assert next(iter(result))["pvalue"] > 0.05 and "chance could explain" in result.notes[-1]


def test_masking_gives_the_next_motif_and_a_control_removes_a_shared_one(db, fasta):
    source = fasta("x.fa", planted(200, 24, (WORD, WORD, OTHER), rate=0.03))
    first, second = db.motifs.discover(source, count=2, max_width=12)
    assert holds(first, WORD) and holds(second, OTHER) and second["pvalue"] < 1e-10
    control = fasta("c.fa", planted(200, 24, (WORD, WORD, "ATATCGCGAT"), seed=1, rate=0.03))
    first, second = db.motifs.discover(source, control=control, count=2, max_width=12)
    assert holds(first, OTHER) and first["pvalue"] < 1e-10 and second["pvalue"] > 0.05


@pytest.mark.parametrize("method", ["em", "gibbs"])
def test_a_known_motif_is_the_starting_point(db, fasta, method):
    path = fasta("x.fa", planted(12, 20, (WORD, OTHER)))
    [row] = db.motifs.discover(path, start="CCGGTAGNNN", method=method)
    assert (row["consensus"], row["alias"]) == (OTHER, "from-CCGGTAGNNN")


def test_a_long_circle_has_any_number_of_sites_even_over_its_origin(db, fasta):
    letters = "".join(dna(85, seed) + WORD for seed in range(9))
    db.ingest(fasta("x.fa", {"c": letters[-5:] + letters[:-5]}), name="x", circular=True)
    db.motifs.discover("x", count=1, width=12, strand="forward")
    assert [site["end_pos"] for site in sites(db)] == [97 * n + 5 for n in range(1, 10)]


def test_one_short_sequence_gives_its_repeat(db):
    [row] = db.motifs.discover("".join(dna(30, seed) + WORD for seed in range(4)), count=1)
    assert holds(row, WORD[1:-1]) and row["pvalue"] < 0.05
    copies = [site["start_pos"] // 42 for site in sites(db) if WORD[1:-1] in site["site"]]
    assert copies == [0, 1, 2, 3]


def test_copies_of_a_sequence_are_no_evidence(db, fasta):
    records = {f"s{number}": dna(20, min(number, 200)) for number in range(300)}
    result = db.motifs.discover(fasta("x.fa", records), count=1)
    assert next(iter(result))["pvalue"] > 0.05 and "99 sequences repeated" in result.notes[1]


def test_rna_is_read_forward_whatever_its_case_and_n_is_in_no_site(db, fasta):
    records = planted(8, 20, both=False) | {"gap": "TGACTCNGCATT" * 2, "short": "ACG"}
    rna = {name: letters.replace("T", "U").lower() for name, letters in records.items()}
    [row] = db.motifs.discover(fasta("x.fa", rna), count=1, model="one", width=12)
    assert (row["consensus"], row["strands"]) == (WORD.replace("T", "U"), "forward")
    assert [site["seq"] for site in sites(db)] == [f"s{number}" for number in range(8)]


def test_sites_score_as_a_scan_scores_them(db, fasta):
    path = fasta("x.fa", planted(10, 20, rate=0.1))
    db.motifs.discover(path, count=1, method="em")
    keys = ("seq", "start_pos", "strand", "site", "score", "pvalue", "region", "region_pos")
    found = {tuple(map(site.get, keys)) for site in sites(db)}
    assert found <= {tuple(map(site.get, keys)) for site in db.motifs.scan("last", path, pvalue=1)}


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(("strand", "copies"), [("both", True), ("forward", False)])
def test_a_reverse_complement_is_a_copy_on_both_strands(db, fasta, strand, copies):
    records = planted(3, 20)
    path = fasta("x.fa", records | {"other": reverse_complement(records["s1"])})
    notes = db.motifs.discover(path, start=WORD, strand=strand, save=False).notes
    assert any("1 sequence repeated others" in text for text in notes) == copies


def test_copies_in_a_small_random_set_are_no_evidence_and_still_get_sites(db, fasta):
    records = {f"s{number}": dna(40, number) for number in range(6)}
    records |= {f"r{name}": reverse_complement(letters) for name, letters in records.items()}
    (row,) = db.motifs.discover(fasta("x.fa", records), count=1, width=20, model="one")
    assert row["pvalue"] > 0.05 and row["site_count"] == 12


def test_a_report_overwrites_neither_the_source_nor_the_output(cli, fasta, tmp_path):
    fasta("x.fa", planted(3))
    before = (tmp_path / "x.fa").read_text()
    command = ("motifs", "discover", "x.fa", "--report")
    assert "--report would overwrite an input" in cli(*command, "./x.fa").err
    assert "-o would overwrite another output" in cli(*command, "r.txt", "-o", "r.txt").err
    assert "would overwrite" in cli(*command, "p.svg", "--plot", "p.svg").err
    assert (tmp_path / "x.fa").read_text() == before


def test_the_report_tells_collections_apart_and_a_lost_start_is_named(db, fasta, tmp_path):
    for seed, name in enumerate(("one", "two")):
        db.ingest(fasta("x.fa", planted(4, 20, seed=seed)), name=name)
    db.motifs.discover("one,two", start=WORD, report="r.html", save=False)
    page = (tmp_path / "r.html").read_text()
    assert "8 sites in 8 sequences" in page and "<td>two</td>" in page
    notes = db.motifs.discover("one", start="G" * 60, save=False).notes
    assert len(notes) == 1 and "of --start had fewer than two sites" in notes[0]


def test_the_report_stands_alone_and_names_stay_text(cli, fasta, tmp_path):
    records = {f"<script>{name}&amp;": letters for name, letters in planted(6, 20).items()}
    path = fasta("<b>x.fa", records)
    command = ("motifs", "discover", path, "--count", 1, "--method", "em", "--width", 12)
    assert cli(*command, "--report", "r.html", "--plot", "p.svg", "-o", "m.transfac").code == 0
    page = Tags((tmp_path / "r.html").read_text())
    assert not {"script", "b", "link"} & {tag for tag, _ in page.tags}
    links = [each[key] for _, each in page.tags for key in ("src", "href") if key in each]
    assert len(links) == 5 and all(link.startswith(("data:", "#")) for link in links)
    assert "<script>s0&amp;" in page.text and "6 sites in 6 sequences" in page.text
    with open(tmp_path / "m.transfac") as stream:
        assert bio_motifs.read(stream, "transfac").consensus in (WORD, reverse_complement(WORD))
    bed = [line.split("\t") for line in cli(*command, "--format", "bed").out.splitlines()]
    assert [(line[0], int(line[2]) - int(line[1])) for line in bed] == [(n, 12) for n in records]


@pytest.mark.parametrize("letters", [None, "ACG", "N" * 40])
@pytest.mark.parametrize("method", ["auto", "median"])
def test_nothing_to_search_gives_no_motifs_and_a_note(db, fasta, tmp_path, letters, method):
    path = fasta("x.fa", dict.fromkeys("abc" if letters else "", letters))
    result = db.motifs.discover(path, method=method, report=tmp_path / "r.html")
    assert len(result) == 0 and re.search("empty|found 0 motifs", result.notes[-1])
    assert "No motifs" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"width": 8, "min_width": 6}, "--min-width with --width"),
        ({"min_width": 9, "max_width": 8}, "above --max-width"),
        ({"score": "consensus"}, "--score with"),
        ({"method": "greedy", "model": "any"}, "--model any"),
        ({"method": "median", "width": 30}, "could take weeks"),
        ({"start": WORD, "width": 8}, "keeps its width"),
        ({"start": "protein:GAW"}, "--start is not"),
        ({"control": protein(40, 1)}, "the control is not"),
        ({"control": dna(40, 1)}, "needs 5 distinct"),
        ({"plot": "x.gif"}, "cannot tell the format"),
    ],
)
def test_bad_options_are_refused_and_store_nothing(db, fasta, options, message):
    with pytest.raises(SeqduckError, match=message):
        db.motifs.discover(fasta("x.fa", planted(6)), **options)
    assert len(db.ls()) == 0
