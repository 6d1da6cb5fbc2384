"""Which lines make one transcript, whatever the layout."""

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seqduck.formats.annotation.gene_model.parts import exons_of, introns_of, utrs_of
from seqduck.formats.annotation.gene_model.table import gene_model
from seqduck.formats.annotation.gff3 import read_gff3
from seqduck.formats.annotation.gtf import read_gtf
from seqduck.formats.records import FeatureBatch


def model(lines, letters=None, circle=None):
    """Each line is: type, start, end, strand, attributes and maybe source, parted by spaces."""
    texts = []
    for line in lines:
        kind, start, end, strand, attributes, *source = line.split(" ")
        if ":" in attributes:
            attributes = "".join('{} "{}"; '.format(*x.split(":")) for x in attributes.split(";"))
        texts.append(
            "\t".join(["c", *(source or "x"), kind, start, end, ".", strand, ".", attributes])
        )
    reader = read_gtf if '"' in texts[0] else read_gff3
    items = reader(iter(texts), "x")
    rows = pa.concat_tables(each.rows for each in items if isinstance(each, FeatureBatch))

    def read(_, blocks):
        cuts = [[(x["start_pos"] - 1, x["end_pos"]) for x in each] for each in blocks.to_pylist()]
        return ["".join((letters * 2)[a:b] for a, b in each).encode() for each in cuts]

    homes = {"c": (circle or 10_000, bool(circle), None)}
    made = gene_model(rows, homes, read if letters else None)
    return made.rows.to_pylist(), made.notes


def coding(rows):
    return [[(x["start_pos"], x["end_pos"]) for x in row["cds_blocks"]] for row in rows]


def positions(parts, circle):
    found = []
    for start, end, strand in parts:
        found += range(start, end + 1)[:: -1 if strand == "-" else 1]
    return [(each - 1) % circle + 1 for each in found]


def runs(bases):
    found = []
    for each in sorted(bases):
        if found and found[-1][1] == each - 1:
            found[-1][1] = each
        else:
            found.append([each, each])
    return found


LAYOUTS = {
    # The parents' lines, the attributes of a part, and which parts have lines.
    "gff3": (["gene ID=g", "mRNA ID=t;Parent=g"], "Parent=t", "exon CDS"),
    "utrs": (["mRNA ID=t"], "Parent=t", "UTR CDS"),
    "no mRNA": (["gene ID=g"], "Parent=g", "exon CDS"),
    "tair": (["mRNA ID=t", "protein ID=p;Derives_from=t"], "Parent=t,p", "exon CDS"),
    "prokka": (["gene ID=g", "mRNA ID=t"], "Parent=g,t", "exon cds"),
    "tags": (["gene locus_tag=a"], "locus_tag=a", "SO:0000147 SO:0000316"),
    "gtf": ([], "gene_id:g;transcript_id:t", "exon CDS stop_codon"),
    "gtf with utrs": ([], "gene_id:g;transcript_id:t", "UTR CDS stop_codon"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=25)
@given(st.data())
def test_every_layout_gives_the_same_gene(layout, data):
    circle, strand = 1000, data.draw(st.sampled_from("+-"))
    at, bases = data.draw(st.sampled_from([5, 950, 975, 995])), []
    for size in data.draw(st.lists(st.integers(10, 30), min_size=1, max_size=4)):
        bases += range(at, at + size)
        at += size + data.draw(st.integers(5, 40))
    bases = bases[:: -1 if strand == "-" else 1]
    first = data.draw(st.integers(0, len(bases) - 6))
    end = first + 3 * data.draw(st.integers(2, (len(bases) - first) // 3))
    parents, attributes, kinds = LAYOUTS[layout]
    last = end - 3 * ("stop_codon" in kinds)
    pieces = {"UTR": bases[:first] + bases[end:], "stop_codon": bases[last:end]}
    pieces |= dict.fromkeys(["CDS", "cds", "SO:0000316"], bases[first:last])
    folded = [(each - 1) % circle + 1 for each in bases]
    lines = [
        f"{kind} {low - turn} {high - turn} {strand} {attributes}"
        for kind in kinds.split()
        for low, high in runs(pieces.get(kind, bases))
        for turn in [circle * (low > circle)]  # as they are stored
    ]
    lines = data.draw(st.permutations(lines + lines[:1]))
    span = f" {min(bases)} {max(bases)} {strand} "
    (row,), _ = model([each.replace(" ", span) for each in parents] + lines, circle=circle)
    assert positions(exons_of(row), circle) == folded
    assert positions([x.values() for x in row["cds_blocks"]], circle) == folded[first:end]
    utrs = [positions(each, circle) for each in utrs_of(row, circle)]
    assert utrs == [folded[:first], folded[end:]]
    assert len(positions(introns_of(row), circle)) == max(bases) - min(bases) + 1 - len(bases)


ORFS = "ATGAAATAA" + "CCCCCC" + "ATGCCCTGA" + "C" * 6


@pytest.mark.parametrize(
    ("lines", "expected", "note"),
    [
        (  # two programs' files, run together
            ["mRNA 1 9 + ID=t a", "CDS 1 9 + Parent=t a", "mRNA 50 70 + ID=t b",
             "CDS 50 55 + Parent=t b", "CDS 65 70 + Parent=t b"],
            [[(1, 9)], [(50, 55), (65, 70)]], None,
        ),
        (
            ["CDS 1 9 + gene_id:g;transcript_id:t a", "CDS 50 55 + gene_id:g;transcript_id:t b"],
            [[(1, 9)], [(50, 55)]], None,
        ),
        (  # an operon
            ["mRNA 1 90 + ID=t", "CDS 1 9 + Parent=t;locus_tag=a",
             "CDS 50 55 + Parent=t;locus_tag=b"],
            [[(1, 9)], [(50, 55)]], None,
        ),
        (  # isoforms that share a line
            ["mRNA 1 90 + ID=t", "mRNA 1 90 + ID=u", "CDS 1 9 + Parent=t,u", "CDS 85 90 + Parent=t",
             "CDS 88 90 + Parent=u"],
            [[(1, 9), (85, 90)], [(1, 9), (88, 90)]], None,
        ),
        (
            [f"{x} + gene_id:g;transcript_id:t"
             for x in ("CDS 1 6", "stop_codon 7 9", "CDS 50 55", "stop_codon 56 58")],
            [[(1, 9)], [(50, 58)]], "at their stop codons",
        ),
        (
            ["CDS 1 9 + gene_id:g;transcript_id:t", "CDS 50 55 - gene_id:g;transcript_id:t"],
            [[(1, 9)], [(50, 55)]], "different strands",
        ),
        (
            [f"CDS {x} + gene_id:g;transcript_id:t;exon_number:{n}"
             for x, n in (("1 9", 1), ("21 29", 2), ("101 109", 1), ("121 129", 2))],
            [[(1, 9), (21, 29)], [(101, 109), (121, 129)]], "repeat an exon_number",
        ),
        (
            ["gene 1 90 + ID=g",
             *(f"CDS {x} + Parent=g" for x in ("1 9", "85 90", "4 9", "85 90"))],
            [[(1, 9), (85, 90)], [(4, 9), (85, 90)]], "taken for alternatives",
        ),
    ],
)  # fmt: skip
def test_evidence_that_lines_are_several_proteins(lines, expected, note):
    rows, notes = model(lines)
    assert coding(rows) == expected
    assert note in notes[0] if note else not notes


def test_the_bases_settle_what_the_lines_leave_open():
    lines = ["gene 1 24 + ID=g", "CDS 1 9 + Parent=g", "CDS 16 24 + Parent=g"]
    assert coding(model(lines, ORFS)[0]) == [[(1, 9)], [(16, 24)]]
    assert coding(model(lines, ORFS.replace("TAA", "CAA"))[0]) == [[(1, 9), (16, 24)]]
    lines = ["CDS 4 9 + Parent=t", "CDS 16 21 + Parent=t"]
    assert coding(model(lines, ORFS, circle=30)[0]) == [[(16, 21), (34, 39)]]


def test_a_gene_is_represented_by_its_longest_cds():
    lines = ["gene 1 90 + ID=g;Name=abc"]
    for name, end, coded in (("t", 90, 9), ("u", 30, 30), ("v", 40, 30)):
        lines += [f"mRNA 1 {end} + ID={name};Parent=g;gene=abc", f"CDS 1 {coded} + Parent={name}"]
    found = [(x["name"], x["gene_name"], x["is_representative"]) for x in model(lines)[0]]
    assert found == [("t", "abc", False), ("u", "abc", False), ("v", "abc", True)]
