"""The options of seeding as BLAT does."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from seqduck.analysis.search.modes.plain import PlainOptions
from seqduck.framework.declaration import option, optional


@dataclass(frozen=True)
class BlatOptions(PlainOptions):
    seeding: Literal["default", "blat"] = option(
        "default", "blat indexes non-overlapping 11-mers, as BLAT does."
    )
    seed_hits: int | None = optional(
        "With --seeding blat: k-mers needed on a diagonal. Default: 2.", minimum=1, maximum=2
    )

    def conflicts(self) -> Mapping[str, object]:
        blat, tuned = self.seeding == "blat", self.sensitivity != "default" or self.word_size
        return {
            **super().conflicts(),
            "--seed-hits without --seeding blat": self.seed_hits and not blat,
            "--seeding blat with --sensitivity or --word-size": blat and tuned,
        }
