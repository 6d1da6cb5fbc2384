import gzip
import io
import warnings

import pytest
from Bio import SeqIO
from hypothesis import given, settings
from hypothesis import strategies as st

from seqduck import SeqduckError
from seqduck.formats.annotated import ANNOTATED_FORMATS, read_annotated, sniff_annotated
from seqduck.formats.annotation.feature import folded, from_rows
from seqduck.formats.records import FastaFollows, FeatureBatch, SequenceFacts, SequenceRecord


def text_of(path):
    data = path.read_bytes()
    while data[:2] == b"\x1f\x8b":
        data = gzip.decompress(data)
    return data.decode("latin-1")


def read(text, format=None):
    lines = text.splitlines()
    items = list(read_annotated(format or sniff_annotated(lines[:200]), lines, "x"))
    batches = [item for item in items if isinstance(item, FeatureBatch)]
    features = [feature for batch in batches for feature in from_rows(batch.rows)]
    return [item for item in items if not isinstance(item, FeatureBatch)], features


def gff(*lines):
    return "\n".join("\t".join(line.split(" ", 8)) if line[0] != "#" else line for line in lines)


def genbank(*table, topology="circular"):
    lines = "".join(f"{' ' * (21 if line[0] == '/' else 5)}{line}\n" for line in table)
    return f"LOCUS p 100 bp DNA {topology}\nFEATURES\n{lines}ORIGIN\n 1 {'acgt' * 25}\n//\n"


@pytest.mark.parametrize(
    ("name", "format", "lines"),
    [
        ("arabidopsis-u89959-cds.gff3", "gff3", 487),
        ("eden-canonical-gene.gff3", "gff3", 23),
        ("embedded-fasta.gff3", "gff3", 6),
        ("ensembl.gtf", "gtf", 33),
        ("flybase-gene.gff3", "gff3", 27),
        ("flybase-gene.gtf", "gtf", 19),
        ("gencode-v19.gtf", "gtf", 21),
        ("genemarks2-output.gff3", "gff3", 4),
        ("jgi.gff2", "gff2", 6),
        ("ncbi-old.gff3", "gff3", 17),
        ("published-regions.bed", "bed", 314),
        ("ucsc-track-lines.bed", "bed", 2),
        ("wormbase-ws199.gff3", "gff3", 177),
        ("wormbase.gff2", "gff2", 63),
    ],
)
def test_odd_files_give_their_counts(shared, name, format, lines):
    text = text_of(shared(f"formats/{name}.gz"))
    assert sniff_annotated(text.splitlines()) == format
    others, features = read(text)
    assert sum(1 if format == "bed" else len(each.parts) for each in features) == lines
    has_fasta = name in ("embedded-fasta.gff3", "flybase-gene.gff3")
    assert any(isinstance(item, FastaFollows) for item in others) == has_fasta


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("escherichia-coli-k12-mg1655", 4337),
        ("bacillus-subtilis-168", 4240),
        ("mycoplasma-genitalium-g37", 476),
        ("aeropyrum-pernix-k1", 1700),
        ("deinococcus-deserti-vcd115", 3459),
        ("halobacterium-salinarum-r1", 2749),
        ("synechocystis-pcc6803", 3570),
    ],
)
def test_genomes_give_their_counts(shared, name, lines):
    _, features = read(text_of(shared(f"genomes/{name}.gff3.gz")))
    assert sum(len(each.parts) for each in features if each.feature_type == "CDS") == lines


def test_flat_files_give_what_biopython_gives(debian_data):
    tests = debian_data("python-biopython-doc") / "usr/share/doc/python-biopython-doc/Tests"
    compared = set()
    for path in [*tests.glob("GenBank/*"), *tests.glob("EMBL/*"), *tests.glob("SwissProt/*")]:
        text = text_of(path)
        format = sniff_annotated(text.splitlines()[:200])
        theirs = "imgt" if "imgt" in path.name else {"uniprot": "swiss"}.get(format, format)
        try:
            with warnings.catch_warnings(action="ignore"):
                records = list(SeqIO.parse(io.StringIO(text), theirs))
        except (ValueError, TypeError):
            continue
        if path.name in ("patents.embl", "no_origin_no_end.gb"):  # no letters in either
            continue
        sequences, features = read(text)
        assert [getattr(each, "letters", None) for each in sequences] == [
            bytes(each.seq) if each.seq.defined and len(each) else None for each in records
        ], path
        expected = [
            (record, local)
            for record in records
            for feature in record.features
            if feature.location is not None
            and (local := [part for part in feature.location.parts if not part.ref])
        ]
        assert len(features) == len(expected), path
        for feature, (record, parts) in zip(features, expected, strict=True):
            if "?" in (feature.location or ""):  # Biopython has no number for an unknown end
                continue
            circle = len(record) if record.annotations.get("topology") == "circular" else None
            ours = [(a, b, strand == "-") for a, b, strand in folded(feature.parts, circle)]
            places = [(p.start + bool(len(p)), p.end, p.strand == -1) for p in parts]
            if (feature.location or "").startswith("bond") and format == "uniprot":
                ours = [(feature.start_pos, feature.end_pos, False)]
            assert ours == places, path
        compared.add(path.name)
    assert len(compared) >= 80


@pytest.mark.parametrize(
    ("location", "parts", "partial", "kept"),
    [
        ("5", [(5, 5, "+")], (False, False), False),
        ("complement(<5..20)", [(5, 20, "-")], (True, False), False),
        ("complement(join(5..9,20..>30))", [(20, 30, "-"), (5, 9, "-")], (False, True), False),
        ("join(91..100,1..5)", [(91, 105, "+")], (False, False), False),
        ("91..5", [(91, 105, "+")], (False, False), False),
        ("complement(join(<80..90,3..5))", [(103, 105, "-"), (80, 90, "-")], (True, False), False),
        ("join(complement(50..60),5..9)", [(50, 60, "-"), (5, 9, "+")], (False, False), False),
        ("7^8", [(7, 7, "+")], (False, False), True),
        ("order(1..3,7)", [(1, 3, "+"), (7, 7, "+")], (False, False), True),
        ("join(5..9,X1.1:1..50)", [(5, 9, "+")], (False, True), True),
        ("(2.4)..one-of(8,9)", [(2, 9, "+")], (False, False), True),
    ],
)
def test_locations(location, parts, partial, kept):
    _, (feature,) = read(genbank(f"CDS {location}"))
    assert feature.parts == parts
    assert (feature.partial_start, feature.partial_end) == partial
    assert feature.location == (location if kept else None)


def test_a_trans_spliced_gene_does_not_go_round_the_origin():
    _, (feature,) = read(genbank("CDS join(50..60,5..9)", "/trans_splicing"))
    assert (feature.start_pos, feature.end_pos, feature.parts[1]) == (5, 60, (5, 9, "+"))


def test_a_flat_file_implies_its_hierarchy_and_code():
    tagged = '/locus_tag="a"'
    (record,), features = read(
        genbank(
            *("gene 1..90", tagged, "mRNA join(1..20,31..90)", tagged),
            *("mRNA join(1..20,41..90)", tagged, "CDS join(5..20,41..60)", tagged),
            *("/transl_table=4", "/codon_start=3", "/pseudo", '/note="say ""hi"""'),
        )
    )
    assert isinstance(record, SequenceRecord)
    assert (record.circular, record.genetic_code, record.letters[:4]) == (True, 4, b"ACGT")
    assert [each.parents for each in features] == [[], ["gene-a"], ["gene-a"], ["mrna-a#2"]]
    assert features[3].phase == 2
    assert features[3].attributes["note"] == ['say "hi"']
    assert features[3].attributes["pseudo"] == ["true"]


def test_gff3_lines_that_share_an_id_become_blocks_wherever_they_are():
    facts, (_, cds, gene, wrapped) = read(
        gff(
            "c . region 1 100 . + . ID=c;Is_circular=true",
            "c . CDS 10 20 . - 1 ID=x;Note=a%2Cb,c;transl_table=4",
            "c . gene 1 50 . - . ID=g; Name = 95%accurate;",
            "c . CDS 1 5 . + 0 ID=y",
            "c . CDS 30 40 7 - 0 ID=x;Note=a%2Cb,c;transl_table=4",
            "c . CDS 91 100 . + 0 ID=y",
        )
    )
    assert facts == [SequenceFacts("c", circular=True), SequenceFacts("c", genetic_code=4)]
    assert (cds.blocks, cds.phase) == ([(30, 40, "-"), (10, 20, "-")], 0)
    assert cds.attributes["Note"] == ["a,b", "c"]
    assert [details["score"] for details in cds.block_details] == [7, None]
    assert gene.feature_name == "95%accurate"
    assert wrapped.parts == [(91, 105, "+")]


def test_gtf_and_gff2_attributes():
    _, (transcript, exon) = read(
        gff(
            'c . transcript 1 9 . + . gene_id "g"; transcript_id "t"; tag "a;b"; tag "c"; level 2',
            'c . exon 1 9 . + . gene_id "g"; transcript_id "t"; note "a \\"b\\""; # remark',
        )
    )
    assert (transcript.identifier, transcript.parents, exon.parents) == ("t", ["g"], ["t"])
    assert (transcript.attributes["tag"], transcript.attributes["level"]) == (["a;b", "c"], ["2"])
    assert list(exon.attributes.items())[2:] == [("note", ['a "b"'])]


def test_bed_and_narrowpeak():
    _, (gene, site) = read("c\t10\t50\tg\t5\t-\t12\t50\t0\t2\t5,10,\t0,30,\nc\t7\t7")
    assert gene.blocks == [(41, 50, "-"), (11, 15, "-")]
    assert gene.attributes == {"Name": ["g"], "thickStart": ["12"]}
    assert (site.start_pos, site.end_pos, site.location) == (7, 7, "7^8")
    _, (peak,) = read("c\t10\t50\tp\t0\t.\t5,25\t-1\t3.5\t20")
    assert (peak.feature_type, peak.attributes["signalValue"]) == ("peak", ["5.25"])


@pytest.mark.parametrize(
    "text",
    [
        "gene\tcontrol\ttreated\na\t3\t10\nb\t4\t12",
        ">a\nACGT",
        "q\ts\t98.5\t100\t1\t0\t1\t100\t1\t100\t1e-9\t80",
        "LOCUS\tvalue\nb0001\t3",
    ],
)
def test_other_files_are_not_taken_for_annotation(text):
    assert sniff_annotated(text.splitlines()) is None


@pytest.mark.parametrize(
    "line",
    [
        'c;.;gene;1000;100000;2,5;+;.;"ID=a;Note=b,c"',
        'c,.,gene,1000,100000,2.5,+,.,"ID=a;Note=b,c"',
        'My genes\n"c"\t.\tgene\t1000.0\t1e+05\t2,5\t+\t.\t"ID=a;Note=b,c"\t\t\n\t\t',
        "c  .  gene  1,000  100,000  2.5  +  .  ID=a; Note=b,c; ",
    ],
)
def test_lines_as_people_save_them(line):
    assert read(line, "gff3") == read(gff("c . gene 1000 100000 2.5 + . ID=a;Note=b,c"))


GOOD = "c . gene 1 9 . + . ID=a"


@pytest.mark.parametrize(
    ("format", "text", "message"),
    [
        ("gff3", gff(GOOD, "c . gene 9 1 . + . ID=b"), "line 2: the start 9 is after"),
        ("gff3", gff(GOOD, "c . gene 0 1 . + . ID=b"), "line 2: the start is 0"),
        ("gff3", gff(GOOD, "c . gene 1 1e3 . + . ID=a"), "line 2: the end '1e3' is not"),
        ("gff3", gff("c . gene 1 " + "9" * 5000 + " . + . ."), "line 1: .* at most 15"),
        ("gff3", gff(GOOD, "c . gene 1 9"), "line 2: this line has 5 of the 9"),
        ("gff3", gff(GOOD, "c . gene 1 9 1,234 + . ."), "line 2: .*decimals or thousands"),
        ("gtf", gff('c . gene 1 9 . + . gene_id "a'), "line 1: a quote"),
        ("bed", "c\t1\t9\tx\t0\t+\n" * 2 + "c\t1\t9\tx\t0\tf", "line 3: the strand is 'f'"),
        ("bed", "c\t1\t9\tx\t0\t+\t1\t9\t0\t2\t3\t0", "line 1: .*for 2 blocks"),
        ("genbank", genbank("gene 1..5")[:-30], "line 1: .*cut short"),
        ("genbank", genbank("gene 1..5").replace("acgt", "ac!t"), "line 5: '!' is not"),
        ("embl", "hello", "no record"),
    ],
)
def test_errors_name_the_line_and_the_cause(format, text, message):
    with pytest.raises(SeqduckError, match=message):
        read(text, format)


@pytest.mark.parametrize(
    ("location", "cause"), [("join(" * 500 + "1" + ")" * 500, "nested"), ("9..1", "ends before")]
)
def test_a_feature_at_no_place_is_left_out_with_a_note(capsys, location, cause):
    _, features = read(genbank(f"CDS {location}", "gene 1..5", topology="linear"))
    assert [each.feature_type for each in features] == ["gene"]
    said = capsys.readouterr().err
    assert "line 3: left out CDS" in said and cause in said


SAMPLES = {
    "genbank": genbank("gene 1..90", '/gene="a"', "CDS join(91..100,1..5)", "/codon_start=2"),
    "embl": "ID   a; SV 1; circular; DNA; STD; PRO; 4 BP.\nRN   [1]\nRA   x\n"
    'FT   CDS             1..4\nFT                   /gene="a"\nSQ\n     acgt 4\n//',
    "uniprot": "ID   A_B Reviewed; 2 AA.\nAC   P1;\nFT   SITE  1  ?  x\nSQ\n     MK\n//",
    "gff3": gff("c . region 1 9 . + . Is_circular=true", GOOD, GOOD + ";part=2;insdc_location=1"),
    "gtf": gff('c . CDS 1 9 0.5 + 0 gene_id "g"; transcript_id "t";'),
    "gff2": gff('c . CDS 1 9 . + 0 Transcript "t" ; Note 1 2'),
    "bedgraph": "track type=bedGraph\nc\t0\t5\t1.5",
    "interval_list": "@SQ\tSN:c\tLN:9\nc\t1\t5\t+\tt",
    "bed": "c\t10\t50\tg\t5\t-\t12\t50\t0\t2\t5,10,\t0,30,",
    "narrowpeak": "c\t10\t50\tp\t0\t.\t5.5\t-1\t3.5\t20",
}
PIECES = st.sampled_from([*'\t\n "=;,.()<>^/%#-0²', "", "join(", "//", "9" * 20]) | st.text(
    max_size=3
)


@pytest.mark.parametrize("format", ANNOTATED_FORMATS)
@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 400), st.integers(0, 6), PIECES), max_size=4))
def test_damage_gives_a_result_or_our_own_error(format, edits):
    text = SAMPLES[format]
    for place, removed, added in edits:
        place %= len(text) + 1
        text = text[:place] + added + text[place + removed :]
    assert sniff_annotated(text.splitlines()) in (None, *ANNOTATED_FORMATS)
    try:
        _, features = read(text, format)
    except SeqduckError:
        return
    assert all(1 <= start <= end for each in features for start, end, _ in each.parts)
