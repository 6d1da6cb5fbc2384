"""All the options of `search`, which `planning` turns into a plan."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from seqduck.analysis.search import outputs
from seqduck.analysis.search.modes.blat import BlatOptions
from seqduck.analysis.search.modes.iterated import IteratedOptions
from seqduck.analysis.search.modes.spliced import SplicedOptions
from seqduck.framework.cluster import scheduler_option
from seqduck.framework.command import Analysis
from seqduck.framework.declaration import picture, side_file
from seqduck.framework.shuffle_options import ShuffleOptions


# The help lists the options of the last base first.
@dataclass(frozen=True)
class SearchOptions(Analysis, ShuffleOptions, IteratedOptions, SplicedOptions, BlatOptions):
    # Whether E-values and limits follow BLAST's conventions; see `planning.plan_of`.
    as_blast: ClassVar[bool] = False

    plot: Path | None = picture(
        outputs.plot,
        "Draw the hits along each query, or with --shuffles the shuffled scores: "
        ".svg, .png or .pdf.",
    )
    unmatched: Path | None = side_file(
        outputs.write_unmatched, "Write the queries with no row to this FASTA file."
    )
    scheduler: str | None = scheduler_option("blocks of queries and shards of the targets")
