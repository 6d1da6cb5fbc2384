"""The `motifs compare` command."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pyarrow as pa
import pyarrow.compute as pc

from seqduck.analysis.motifs.tables import MOTIF_COMPARISONS
from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import InputError
from seqduck.core.parallel import map_in_order
from seqduck.core.report import note, progress
from seqduck.core.weight_matrix import Motif
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import argument, option, optional, picture
from seqduck.framework.finished_run import FinishedRun
from seqduck.inputs.motif_rows import motif_rows, motifs_of
from seqduck.inputs.motifs import MOTIFS_HELP, are_nucleic, motifs_digest, resolve_motifs
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.spool import spool

_DRAWN_PAIRS = 15
_KEPT = ("motif", "alias", "alphabet", "probabilities", "background", "site_count", "evalue")


def _best_rows(rows: pa.Table) -> pa.Table:
    return rows.take(pc.index_in(rows["motif"].unique(), rows["motif"]))


def _drawn(motifs: list[Motif], names: pa.ChunkedArray) -> pa.Table:
    """The PWMs of these names, which the picture needs and `motif_comparisons` lacks."""
    by_name = {each.name: each for each in motifs}
    return motif_rows([by_name[name] for name in names.to_pylist()]).select(_KEPT)


def _draw(run: "FinishedRun[Compare]", path: Path) -> None:
    from seqduck.plots.logos import plot_pairs

    motifs, targets = (motifs_of(run.kept(each), normalise=False) for each in ("motifs", "targets"))
    plot_pairs(motifs, targets, _best_rows(run.rows), path)


@dataclass(frozen=True)
class Compare(Analysis):
    """Find the closest known motifs in a library, with their offset and strand.

    Rows go to the table `motif_comparisons`, the closest first for each motif.

    Example: seqduck motifs compare last jaspar.meme --plot closest.svg
    """

    command = "motifs compare"
    preview = (
        *("motif", "target", "target_alias", "target_offset"),
        *("strand", "evalue", "correlation"),
    )

    motifs: str = argument(f"The motifs to name: {MOTIFS_HELP}", takes=kinds.MOTIFS)
    library: str = argument("The known motifs, given in any of the same ways.", takes=kinds.MOTIFS)
    evalue: float = option(10.0, "Keep rows with an E-value up to this.", minimum=0)
    max_hits: int = option(5, "Known motifs to keep for each motif; 0 keeps all.", minimum=0)
    strand: Literal["both", "forward"] | None = optional(
        "Whether to try reverse complements. Default: both, unless all motifs are RNA."
    )
    plot: Path | None = picture(_draw, "Draw each motif's logo over that of its closest, aligned.")

    def compute(self, store: Store, run: Run) -> Findings:
        queries, targets = (resolve_motifs(store, text) for text in (self.motifs, self.library))
        run.input_digests |= {"motifs": motifs_digest(queries), "library": motifs_digest(targets)}
        rows = MOTIF_COMPARISONS.rows()
        if not queries or not targets:
            note(f"{'the library has' if queries else 'there are'} no motifs to compare")
        else:
            if self.strand == "both" and not are_nucleic(queries):
                raise InputError("motifs of protein have no strands", "leave out --strand")
            is_rna = all(each.alphabet == "rna" for each in queries)
            both = self.strand == "both" or (self.strand is None and not is_rna)
            rows = closest(queries, targets, self.evalue, self.max_hits, both, self.thread_count)
            if not rows.num_rows:
                note(f"no known motif has an E-value up to {self.evalue:g}")
        best = _best_rows(rows)[:_DRAWN_PAIRS]
        kept = {
            "motifs": _drawn(queries, best["motif"]),
            "targets": _drawn(targets, best["target"]),
        }
        return Findings({MOTIF_COMPARISONS.name: rows}, kept=kept)


def closest(
    queries: Sequence[Motif],
    targets: Sequence[Motif],
    evalue: float = 10.0,
    most: int = 5,
    both_strands: bool = True,
    threads: int = 1,
) -> pa.Table:
    """Rows of `motif_comparisons`. Neither list may be empty; `most` = 0 keeps all."""
    from seqduck.analysis.motifs.similarity import FEWEST_COLUMNS, Library, agreement

    if are_nucleic(queries) != are_nucleic(targets):
        raise InputError(
            "DNA motifs cannot be compared with protein", "give a library of their kind"
        )
    if sum(each.width for each in targets) < FEWEST_COLUMNS:
        note("the library is too small to show what chance is like, so p-values are rough")
    library, schema = Library(targets, both_strands), MOTIF_COMPARISONS.rows().schema

    def rows_of(query: Motif) -> pa.Table:
        rows: list[dict[str, Any]] = []
        for number, minus, offset, pvalue, qvalue in zip(*library.matches(query), strict=True):
            if pvalue * len(targets) > evalue or 0 < most == len(rows):
                break
            target = targets[number].reverse_complement() if minus else targets[number]
            overlap, correlation = agreement(query, target, int(offset))
            rows.append(
                {
                    "motif": query.name,
                    "alias": query.alias,
                    "target": target.name,
                    "target_alias": target.alias,
                    "target_offset": offset,
                    "strand": "+-"[int(minus)] if is_nucleic(query.alphabet) else None,
                    "overlap": overlap,
                    "correlation": correlation,
                    "pvalue": pvalue,
                    "evalue": pvalue * len(targets),
                    "qvalue": qvalue,
                    "consensus": query.consensus,
                    "target_consensus": target.consensus,
                }
            )
        advance(1)
        return pa.Table.from_pylist(rows, schema)

    with progress("comparing motifs", len(queries)) as advance:
        return spool(map_in_order(rows_of, queries, threads), schema)
