import math

import pytest

from tests.sequences import dna, mutated


def test_published_values(db):
    one, two = db.odds(identity=0.95, length=100)
    assert one["words"] == 9
    assert (round(one["miss_chance"], 5), round(two["miss_chance"], 4)) == (0.00052, 0.0066)
    # Kent (2002), table 3: its random hits count 500 words in the query.
    one, _ = db.odds(identity=0.81, query_length=510)
    assert (round(1 - one["miss_chance"], 3), round(one["random_hits"])) == (0.607, 32512)
    # Table 8.
    _, two = db.odds(identity=0.71, length=33, word_size=4, alphabet="protein")
    assert round(1 - two["miss_chance"], 3) == 0.643
    assert [row["miss_chance"] for row in db.odds(identity=1, length=10)] == [1, 1]
    assert [row["miss_chance"] for row in db.odds(identity=1, length=11)] == [0, 1]


@pytest.mark.parametrize("seed_hits", [1, 2])
def test_blat_seeding_misses_as_often_as_is_worked_out(db, fasta, seed_hits):
    count, genome = 2000, dna(220_000, 1)
    # Each read starts where an indexed word does, so that it holds nine of them.
    reads = {f"r{n}": mutated(genome[110 * n : 110 * n + 100], 0.12, n) for n in range(count)}
    hits = db.search(
        fasta("reads.fa", reads), fasta("genome.fa", {"chr": genome}),
        seeding="blat", seed_hits=seed_hits, save=False,
    )  # fmt: skip
    missed = count - len({row["query"] for row in hits})
    chance = list(db.odds(identity=0.88))[seed_hits - 1]["miss_chance"]
    assert abs(missed - count * chance) < 3.5 * math.sqrt(count * chance * (1 - chance))


def test_blat_seeding_finds_every_copy_in_a_sequence(db, fasta):
    gene = dna(300, 1)
    genome = fasta("genome.fa", {"chr": "".join(dna(500, seed) + gene for seed in (2, 3, 4))})
    hits = db.search(gene, genome, seeding="blat", save=False)
    assert sorted(row["start_pos"] for row in hits) == [501, 1301, 2101]
