"""The formats of the table `motifs`, whichever command filled it."""

from functools import partial
from typing import Any, BinaryIO

from seqduck.analysis.motifs.tables import MOTIF_SITES
from seqduck.core.errors import InputError
from seqduck.framework.finished_run import FinishedRun, Format
from seqduck.inputs.motif_rows import MOTIF_FORMATS, motifs_of
from seqduck.store.runs import with_run_id


def _write_matrices(format: str, run: FinishedRun[Any], stream: BinaryIO) -> None:
    from seqduck.formats.motifs.writing import motif_text

    stream.write(motif_text(motifs_of(run.rows), format).encode())


def _write_sites(format: str, run: FinishedRun[Any], stream: BinaryIO) -> None:
    """Motifs have no location, so the located formats hold their sites."""
    has_table = MOTIF_SITES.name in run.table_names
    sites = run.table(MOTIF_SITES.name) if has_table else MOTIF_SITES.rows()
    if run.rows.num_rows and not sites.num_rows:
        raise InputError(
            f"{format} needs located sites, and the run has none for these motifs",
            "use --format meme, or find sites with `motifs scan`",
        )
    run.write_shared(with_run_id(sites, None), stream, format)


FORMATS: dict[str, Format] = {
    **{name: partial(_write_matrices, name) for name in MOTIF_FORMATS},
    **{name: partial(_write_sites, name) for name in ("bed", "gff3")},
}
