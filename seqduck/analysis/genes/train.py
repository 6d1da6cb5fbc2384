"""The `genes train` command."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from seqduck.analysis.genes.inputs import Contigs
from seqduck.analysis.genes.options import METHOD_HELP, GenomeAnalysis, Method, model_rows
from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import counted, note
from seqduck.framework import kinds
from seqduck.framework.command import Findings
from seqduck.framework.declaration import Parameter, argument, option, optional, parameters
from seqduck.inputs.gene_models import GENERAL
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import SOURCE_HELP

if TYPE_CHECKING:
    from seqduck.analysis.genes.candidates import Candidates
    from seqduck.analysis.genes.eukaryote.annotation import Annotation
    from seqduck.analysis.genes.genome import Genome


@dataclass(frozen=True)
class Train(GenomeAnalysis):
    """Train a gene model on a genome and save it, for `genes call --model`.

    The genome is taken for a eukaryote if its annotation, or the --evidence, has introns.

    Example: seqduck genes train arabidopsis --name plant

    Example: seqduck genes train ecoli --name enteric --using annotation --rrna GAUCACCUCCUUA
    """

    command = "genes train"
    makes = kinds.MODEL
    preview = (
        *("name", "domain", "trained_on", "training_genes"),
        *("genetic_code", "rbs", "branch_point"),
    )

    source: str = argument(f"The genome: {SOURCE_HELP}", takes=kinds.SEQUENCES)
    name: str | None = optional("The model's name. Default: the collection's.", takes=kinds.LABEL)
    using: Literal["orfs", "annotation", "hits"] | None = optional(
        "What to learn from: long ORFs and then its own calls, the collection's CDS features, "
        "or the hits of --evidence (default: the last search). Default: orfs for a prokaryote; "
        "for a eukaryote, hits if there is --evidence and otherwise annotation."
    )
    domain: Literal["prokaryote", "eukaryote"] | None = optional(
        "Which kind of model to train. Default: eukaryote if introns are seen."
    )
    method: Method = option("markov", METHOD_HELP)

    def conflicts(self) -> dict[str, object]:
        return {
            "--using annotation with --evidence": self.using == "annotation" and self.evidence,
            "--using orfs for a eukaryote": self.using == "orfs" and self.domain == "eukaryote",
        }

    def inputs(self) -> Iterator[tuple[Parameter, kinds.Kind, str]]:
        """The last search is an input if --using hits has no --evidence, so it is pinned there."""
        yield from super().inputs()
        if self.using == "hits" and not self.evidence:
            (evidence,) = (each for each in parameters(Train) if each.name == "evidence")
            yield evidence, kinds.run_of("hits"), "last"

    def compute(self, store: Store, run: Run) -> Findings:
        from seqduck.analysis.genes.eukaryote.annotation import read_annotation
        from seqduck.analysis.genes.eukaryote.evidence import shows_introns

        contigs, rows = self._open(store, self.source), []
        if len(contigs.sequences):
            name = contigs.origins[0].collection if self.name is None else self.name
            if name == GENERAL or not name.strip():
                raise UsageError(f"a model cannot be named {name!r}", "give another --name")
            may_be_eukaryote = self.domain != "prokaryote" and self.using != "orfs"
            # Called genes stand in only when annotation is asked for: they are no evidence.
            called = self.using == "annotation" or self.domain == "eukaryote"
            uses_known = may_be_eukaryote and not self.evidence
            known = read_annotation(contigs, called=called) if uses_known else None
            # Only a eukaryote takes a query as evidence.
            is_query = any(text.startswith("sql:") for text in self.evidence)
            if self.domain == "eukaryote" or (
                may_be_eukaryote
                and (
                    known.has_introns if known else is_query or shows_introns(store, self.evidence)
                )
            ):
                row = self._of_eukaryote(contigs, known, run)
            else:
                row = self._of_prokaryote(contigs, run)
            rows.append(row | {"name": name})
        return Findings({"gene_models": model_rows(rows)}, {"source": contigs.source})

    def _of_eukaryote(
        self, contigs: Contigs, known: "Annotation | None", run: Run
    ) -> dict[str, Any]:
        from seqduck.analysis.genes.eukaryote import learning
        from seqduck.analysis.genes.eukaryote.evidence import read_evidence
        from seqduck.analysis.genes.model_format import pack

        self._refuse_for_eukaryote(self.method)
        hits, threads = read_evidence(contigs, self.evidence, run), self.thread_count
        code = learning.nuclear_code(contigs, self.genetic_code or hits.genetic_code)
        if known is None:
            model, row = learning.trained_on_hits(contigs, hits, code, threads)
        else:
            model, row = learning.trained_on_annotation(contigs, known, code, threads)
        return row | {"parameters": pack(model)}

    def _of_prokaryote(self, contigs: Contigs, run: Run) -> dict[str, Any]:
        from seqduck.analysis.genes.model_format import pack
        from seqduck.analysis.genes.prokaryote import note_code
        from seqduck.analysis.genes.summary import summarise

        tail, using = self._tail(contigs.source.store), self.using or "orfs"
        unit, *more = self._genomes(contigs, self.genetic_code, self.evidence, run)
        if more:
            raise InputError(
                "the source has several collections or genetic codes", "train on one genome"
            )
        genome = unit.genome.in_its_own_code() if unit.is_code_guessed else unit.genome
        note_code(unit, genome)
        if using == "annotation":
            model = genome.trained_on_genes(_annotated(contigs, genome), self.method)
        elif using == "hits":
            model = genome.trained_on_hits(self.method)
        elif genome.can_train_itself:
            model = genome.self_trained(self.method)
        else:
            raise InputError(
                f"{unit.collection!r} has too few long genes to train on",
                f"give a whole genome, or call genes with `--model {GENERAL}`; "
                "a eukaryote needs its annotation or spliced hits",
            )
        how = {"method": self.method, "trained_on": using, "parameters": pack(model)}
        return summarise(model, unit.collection, tail) | how


def _annotated(contigs: Contigs, genome: "Genome") -> "Candidates":
    """The collection's coding sequences, as candidates."""
    rows = contigs.known_cds(called=True) if contigs.source.collection_digests else None
    if rows is None or not rows.num_rows:
        raise InputError(
            f"{contigs.source.label!r} has no stored CDS features",
            "ingest the genome with its annotation, or use `--using orfs`",
        )
    spans = contigs.spans(rows.filter(rows["blocks"].is_null()))
    genes = genome.annotated_candidates(spans)
    note(
        f"learning from {len(genes.end):,} of {counted(rows.num_rows, 'CDS feature')}: those of 90 "
        "bp or more that run from ATG, GTG or TTG to a stop"
    )
    return genes
