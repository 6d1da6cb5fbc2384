"""Awkward targets, straight through the kernels: tiny circles, tandem repeats and N."""

import random
import re

from Bio.Seq import reverse_complement
from hypothesis import given
from hypothesis import strategies as st

from seqduck.analysis.mapping.cigars import StoredTarget
from seqduck.analysis.mapping.model import Library
from seqduck.analysis.mapping.output import cut_at_origins
from seqduck.analysis.mapping.rows import place_reads
from seqduck.core.sequences import SequenceSet
from seqduck.formats.hits.sam import read_lines
from seqduck.formats.loading.reads import reads_of
from seqduck.inputs.reads import batch_of
from seqduck.inputs.reference import Reference
from seqduck.store.sources import Source
from tests.sequences import dna


def awkward(chance):
    pieces = [
        chance.choice([dna(size, chance.random()), "N", "A"]) * copies
        for size, copies in chance.choices([(1, 90), (7, 30), (60, 5), (25, 1), (900, 1)], k=4)
    ]
    return "".join(pieces[: chance.randint(0, 4)])


def read_of(target, chance):
    start, size = chance.randint(0, len(target)), chance.choice([0, 19, 40, 150, 300, 1500])
    letters = list((target * 3 + dna(50, 1))[start : start + size])
    for _ in range(chance.choice([0, size // 60, size // 12])):
        place, cut = chance.randint(0, len(letters)), chance.choice([0, 1, 1, 1, 40])
        letters[place : place + cut] = dna(chance.choice([0, 1, 1, 1, 30]), chance.random())
    return chance.choice([str, reverse_complement])("".join(letters))


def replayed(read, target, row):
    """The edits of a row's CIGAR, which must use just the letters that the row names."""
    ours = read[row["query_start"] - 1 : row["query_end"]]
    ours = reverse_complement(ours) if row["strand"] == "-" else ours
    theirs, edits = (target * 2)[row["start_pos"] - 1 : row["end_pos"]], 0
    assert re.fullmatch(r"[1-9]\d*M(([1-9]\d*[ID])+[1-9]\d*M)*", row["cigar"])
    for digits, kind in re.findall(r"(\d+)(\D)", row["cigar"]):
        size = int(digits)
        pairs = zip(ours[:size], theirs[:size], strict=True) if kind == "M" else ["NN"] * size
        edits += sum(one != other or one == "N" for one, other in pairs)
        ours, theirs = ours[size * (kind != "D") :], theirs[size * (kind != "I") :]
    assert ours == theirs == ""
    return edits


@given(st.integers(0, 1 << 30), st.sampled_from([1, 2]))
def test_every_row_replays_on_the_letters(seed, mates):
    chance = random.Random(seed)
    targets = {str(number): awkward(chance) for number in range(3)}
    circular = {name: chance.random() < 0.5 for name in targets}
    records = [(name, text.encode()) for name, text in targets.items()]
    loose = SequenceSet.of(records, "dna", circular=list(circular.values()))
    reference = Reference(Source(None, "x", loose=loose), 1)
    reads = [read_of(text, chance) for text in targets.values() for _ in range(12)]
    table = reads_of(SequenceSet.of([(f"r{n // mates}", x.encode()) for n, x in enumerate(reads)]))
    rows, pieces = place_reads(reference, Library(mates, 300, 100), table)
    for row in rows.to_pylist():
        target = targets[row["seq"]]
        assert row["edits"] == replayed(reads[row["read"]], target, row)
        assert 1 <= row["start_pos"] <= len(target)
        assert row["end_pos"] <= len(target) + (row["start_pos"] - 1) * circular[row["seq"]]
    placed = set(rows["read"].to_pylist())
    for number, read in enumerate(reads):
        if len(read) >= 40 and "N" not in read and any(read in text for text in targets.values()):
            assert number in placed
    rows = cut_at_origins(rows, pieces, reference.lengths)
    numbers = (rows[name].to_numpy() for name in ("read", "sequence"))
    derived = StoredTarget(loose).differences(batch_of(table), rows, *numbers)
    assert derived.to_pylist() == rows["differences"].to_pylist()
    lines = [line.split("\t") for line in read_lines(table, rows, mates, "@RG\tID:x").to_pylist()]
    assert sum(int(line[1]) < 2048 for line in lines) == len(reads)
    for line in lines:
        steps = [(int(size), kind) for size, kind in re.findall(r"(\d+)(\D)", line[5])]
        if not int(line[1]) & 4:
            assert sum(size for size, kind in steps if kind in "MIS") == len(line[9])
            span = sum(size for size, kind in steps if kind in "MD")
            assert 0 < span <= len(targets[line[2]]) - int(line[3]) + 1
