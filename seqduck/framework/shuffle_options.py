"""The options of empirical p-values, for the analyses that shuffle their targets."""

from dataclasses import dataclass

from seqduck.framework.command import Command
from seqduck.framework.declaration import optional

_SEED = 1


@dataclass(frozen=True)
class ShuffleOptions(Command):
    shuffles: int | None = optional(
        "Give each row a shuffle_pvalue, from this many shuffles of its target.",
        minimum=1,
        maximum=10_000_000,
    )
    seed: int | None = optional(
        f"For --shuffles. Default: {_SEED}.", minimum=0, maximum=2**62, needs=("shuffles",)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.shuffles and self.seed is None:
            object.__setattr__(self, "seed", _SEED)  # so that the run records it
