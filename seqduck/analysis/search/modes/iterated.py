"""The options of searching with profiles, as PSI-BLAST does."""

from dataclasses import dataclass
from pathlib import Path

from seqduck.analysis.search.outputs import save_profiles
from seqduck.framework.declaration import option, optional, side_file

_INCLUSION = 0.005


@dataclass(frozen=True)
class IteratedOptions:
    iterations: int = option(
        1,
        "Search again with a profile of a protein's hits, as PSI-BLAST does, until no new target "
        "is included or this many rounds are done.",
        minimum=1,
    )
    inclusion_evalue: float | None = optional(
        f"Hits up to this E-value make the next profile. Default: {_INCLUSION}.",
        minimum=0,
        needs=("iterations",),
    )
    alignment: bool = option(
        False,
        "QUERY is a protein alignment (a file, or last for msa's): search with its profile. "
        "Positions are those of its first row.",
    )
    save_profile: Path | None = side_file(
        save_profiles,
        "Write the profiles that gave the rows to this file, which can be a QUERY.",
        needs=("iterations", "alignment"),
    )

    @property
    def inclusion(self) -> float:
        return _INCLUSION if self.inclusion_evalue is None else self.inclusion_evalue

    @property
    def builds_profiles(self) -> bool:
        return self.iterations > 1 or self.alignment
