"""What `genes call` and `genes train` share."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import pyarrow as pa

from seqduck.analysis.genes.inputs import CODE_HELP, Contigs, check_code
from seqduck.analysis.genes.tables import GENE_MODELS
from seqduck.core.errors import UsageError
from seqduck.framework import kinds
from seqduck.framework.command import Analysis
from seqduck.framework.declaration import option, optional
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import resolve

if TYPE_CHECKING:
    from seqduck.analysis.genes.eukaryote.model import EukaryoteModel
    from seqduck.analysis.genes.model import GeneModel
    from seqduck.analysis.genes.prokaryote import Unit

Method = Literal["markov", "codon", "icm"]
METHOD_HELP = (
    "The coding model to train: a fifth-order Markov chain, codon usage, or an interpolated "
    "context model."
)


@dataclass(frozen=True)
class GenomeAnalysis(Analysis):
    genetic_code: int | None = optional(
        CODE_HELP + ", or 4 if TGA is seen to be read through; 1 for a eukaryote."
    )
    evidence: Sequence[str] = option(
        (),
        "A search with this DNA: its run's number, NAME, run:NAME or last. A eukaryote takes "
        "transcripts, proteins and related genomes, also as sql:SELECT ... with hits, features or "
        "introns; a prokaryote takes proteins. May be repeated.",
        metavar="RUN",
        takes=kinds.run_of("hits"),
    )
    rrna: str | None = optional(
        "The 16S rRNA or its 3' end, to report how the learned RBS pairs with it.",
        metavar="SOURCE",
        takes=kinds.SEQUENCES,
    )

    def _open(self, store: Store, source: str) -> Contigs:
        from seqduck.analysis.genes.candidates import SHORTEST_PARTIAL

        check_code(self.genetic_code)
        return Contigs.open(store, source, shortest=SHORTEST_PARTIAL, save=self.save)

    def _refuse_for_eukaryote(self, method: Method | None) -> None:
        if self.rrna is not None or method not in (None, "markov"):
            flag = "--method" if self.rrna is None else "--rrna"
            raise UsageError(f"{flag} is for prokaryotes", "leave it out")

    def _tail(self, store: Store) -> str | None:
        from seqduck.analysis.genes.summary import rrna_tail

        return None if self.rrna is None else rrna_tail(resolve(store, self.rrna))

    def _genomes(
        self, contigs: Contigs, code: int | None, evidence: Sequence[str], run: Run
    ) -> Iterator["Unit"]:
        from seqduck.analysis.genes.genome import USUAL_CODE, Genome
        from seqduck.analysis.genes.prokaryote import Unit

        hits = contigs.protein_hits(evidence, run) if evidence else None
        for name, own_code, members in contigs.groups(code):
            pieces, own_hits = contigs.pieces(members), hits and hits.within(members)
            genome = Genome(pieces, own_code or USUAL_CODE, own_hits, self.thread_count)
            yield Unit(name, members, genome, not own_code)


def model_rows(rows: list[dict[str, Any]]) -> pa.Table:
    return pa.Table.from_pylist(rows, GENE_MODELS.rows().schema)


def saved_model(
    store: Store, name: str | None, code: int | None, run: Run
) -> "GeneModel | EukaryoteModel | None":
    """The model that --model names; None without one, or for the general models."""
    if name is None or (packed := kinds.MODEL.resolve(store, name)) is None:
        return None
    from seqduck.analysis.genes.model_format import unpack

    model = unpack(packed, name)
    if code not in (None, model.genetic_code):
        raise UsageError(
            f"model {name!r} is for genetic code {model.genetic_code}, not {code}",
            "leave --genetic-code out, or train a model with it",
        )
    run.input_digests["model"] = hashlib.sha256(packed).hexdigest()
    return model
