"""The formats and the picture of `msa`."""

from pathlib import Path
from typing import Any, BinaryIO

from seqduck.analysis.msa.limits import too_many_leaves
from seqduck.analysis.msa.tables import MSA, MSA_COLUMNS, MSA_SUMMARIES
from seqduck.formats.alignments import writing
from seqduck.framework.finished_run import FinishedRun, Format


def _newick(run: FinishedRun[Any], stream: BinaryIO) -> None:
    for tree in run.table(MSA_SUMMARIES.name)["tree"].to_pylist():
        if tree is None:
            raise too_many_leaves()
        stream.write(f"{tree}\n".encode())


FORMATS: dict[str, Format] = {
    "fasta": lambda run, stream: writing.write_aligned_fasta(run.rows, stream),
    "clustal": lambda run, stream: writing.write_clustal(run.rows, stream, run.kept("nucleic")),
    "stockholm": lambda run, stream: writing.write_stockholm(run.rows, stream),
    "phylip": lambda run, stream: writing.write_phylip(run.rows, stream),
    "newick": _newick,
}


def draw(run: FinishedRun[Any], path: Path) -> None:
    from seqduck.plots.alignment import plot_alignment

    rows, conservation = run.table(MSA.name), run.table(MSA_COLUMNS.name)["conservation"].to_numpy()
    names, grid = rows["name"].to_pylist(), writing.grid_of_rows(rows)
    plot_alignment(names, grid, conservation, run.kept("nucleic"), path)
