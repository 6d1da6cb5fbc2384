"""The `odds` command: what BLAT's seeding misses, and finds by chance (Kent 2002)."""

import math
from dataclasses import dataclass
from typing import Literal

import pyarrow as pa

from seqduck.framework.command import Command
from seqduck.framework.declaration import option, optional
from seqduck.framework.result import Result
from seqduck.store.database import Store


@dataclass(frozen=True)
class Odds(Command):
    """Work out how often BLAT's seeding misses a match, and how many random hits it meets.

    There is a row for one k-mer needed on a diagonal, and a row for two, as with
    `search --seeding blat --seed-hits`. Random hits are for one strand of one query.

    Example: seqduck odds --identity 0.95 --length 100
    """

    command = "odds"

    identity: float = option(0.95, "The match's identity, from 0 to 1.", minimum=0, maximum=1)
    length: int = option(100, "Its length, without gaps.", minimum=1, maximum=1e12)
    word_size: int = option(11, "The length of the indexed k-mers.", minimum=1, maximum=100)
    query_length: int | None = optional("Default: --length.", minimum=1, maximum=1e12)
    window: int = option(
        100, "A second random k-mer counts within this distance.", minimum=1, maximum=1e12
    )
    db_size: int = option(3_000_000_000, "The targets' total length.", minimum=1, maximum=1e18)
    alphabet: Literal["dna", "protein"] = option(
        "dna", "4 bases or 20 amino acids, all equally likely."
    )

    def run(self, store: Store) -> Result:
        size, query = self.word_size, self.query_length or self.length
        words, intact = self.length // size, self.identity**size
        none = (1 - intact) ** words
        just_one = words * intact * (1 - intact) ** (words - 1) if words else 0.0
        by_chance = (4.0 if self.alphabet == "dna" else 20.0) ** -size
        singles = max(query - size + 1, 0) * self.db_size / size * by_chance
        followed = -math.expm1(self.window / size * math.log1p(-by_chance))
        rows = {
            "seed_hits": [1, 2],
            "words": [words, words],
            "miss_chance": [none, min(none + just_one, 1.0)],
            "random_hits": [singles, singles * followed],
        }
        return Result(pa.table(rows))
