"""The options of spliced alignment."""

from dataclasses import dataclass

from seqduck.framework.declaration import option, optional

_MAX_INTRON = 200_000


@dataclass(frozen=True)
class SplicedOptions:
    spliced: bool = option(
        False,
        "Align cDNA, ESTs or proteins to a genome across introns: a row for each locus, with its "
        "exons in blocks.",
        excludes=("translate", "shuffles"),
    )
    max_intron: int | None = optional(
        f"With --spliced: the longest intron, in bp. Default: {_MAX_INTRON}.",
        minimum=30,
        maximum=10_000_000,
        needs=("spliced",),
    )

    @property
    def longest_intron(self) -> int | None:
        return self.max_intron or _MAX_INTRON if self.spliced else None
