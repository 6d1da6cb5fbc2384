"""The `genes call` command."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, groupby
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from seqduck.analysis.genes import writing
from seqduck.analysis.genes.inputs import Contigs
from seqduck.analysis.genes.options import (
    METHOD_HELP,
    GenomeAnalysis,
    Method,
    model_rows,
    saved_model,
)
from seqduck.analysis.genes.picture import draw, view_of
from seqduck.analysis.genes.scheduling import called
from seqduck.analysis.genes.tables import GENES
from seqduck.core.errors import UsageError
from seqduck.core.report import note
from seqduck.framework import kinds
from seqduck.framework.cluster import scheduler_option
from seqduck.framework.command import Findings
from seqduck.framework.declaration import argument, option, optional, picture
from seqduck.inputs.gene_models import GENERAL, READY
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import SOURCE_HELP
from seqduck.store.spool import spool

if TYPE_CHECKING:
    from seqduck.analysis.genes.eukaryote.evidence import Evidence
    from seqduck.analysis.genes.eukaryote.model import EukaryoteModel
    from seqduck.analysis.genes.model import GeneModel


@dataclass(frozen=True)
class Call(GenomeAnalysis):
    """Find protein-coding genes.

    A prokaryote's collection trains its own model of codons, start sites and operons. One that is
    too small for that is called with general models, as a metagenome should be. A eukaryote needs
    a --model, or spliced hits as --evidence to train one from. Format fasta (.faa) gives proteins
    and fna (.fna, .ffn) their DNA.

    Example: seqduck genes call assembly.fa -o genes.gff3

    Example: seqduck genes call contigs.fa --model vertebrate --evidence last --plot genes.png
    """

    command = "genes call"
    formats = writing.FORMATS
    preview = ("name", "start_pos", "end_pos", "strand", "start_codon", "score", "confidence")

    source: str = argument(f"The genome: {SOURCE_HELP}", takes=kinds.SEQUENCES)
    model: str | None = optional(
        f"A model from genes train, by name or as run:NAME; {', '.join(READY)} for such "
        f"eukaryotes; or {GENERAL} for metagenomes. Default: train on the source.",
        metavar="NAME",
        takes=kinds.MODEL,
    )
    method: Method | None = optional(METHOD_HELP + " Default: markov.")
    softmask: bool = option(
        False, "For a eukaryote: penalise exons in soft-masked (lower-case) repeats."
    )
    plot: Path | None = picture(
        draw, "Draw the first genes with their evidence and annotation: .svg, .png or .pdf."
    )
    scheduler: str | None = scheduler_option("genomes, or a eukaryote's chromosomes,")

    @property
    def reads_annotation(self) -> bool:  # type: ignore[override]
        return self.plot is not None

    def conflicts(self) -> dict[str, object]:
        return {
            f"{flag}, which is for training, with --model": None not in (value, self.model)
            for flag, value in (("--method", self.method), ("--rrna", self.rrna))
        }

    def compute(self, store: Store, run: Run) -> Findings:
        from seqduck.analysis.genes.eukaryote.model import EukaryoteModel

        model = saved_model(store, self.model, self.genetic_code, run)
        evidence, learned = None, list[dict[str, Any]]()
        contigs = self._open(store, self.source)
        if not len(contigs.outline):
            rows = GENES.rows()
        elif isinstance(model, EukaryoteModel):
            rows, evidence = self._of_eukaryote(contigs, model, run, learned)
        elif self.model is None and self.evidence and self._evidence_is_spliced(store):
            rows, evidence = self._of_eukaryote(contigs, None, run, learned)
        else:
            rows = self._of_prokaryote(contigs, model, run, learned)
        if len(contigs.outline) and not rows.num_rows:
            note("no gene was found")
        results = {"genes": rows} | ({"gene_models": model_rows(learned)} if learned else {})
        may_be_drawn = rows.num_rows and (self.save or self.plot)
        kept = {"view": view_of(contigs, rows, evidence)} if may_be_drawn else {}
        return writing.findings(contigs, results, **kept)

    def _evidence_is_spliced(self, store: Store) -> bool:
        from seqduck.analysis.genes.eukaryote.evidence import shows_introns

        return shows_introns(store, self.evidence)

    def _of_eukaryote(
        self,
        contigs: Contigs,
        model: "EukaryoteModel | None",
        run: Run,
        learned: list[dict[str, Any]],
    ) -> tuple[pa.Table, "Evidence"]:
        from seqduck.analysis.genes.eukaryote import learning, rows
        from seqduck.analysis.genes.eukaryote.evidence import read_evidence

        self._refuse_for_eukaryote(self.method)
        evidence, threads = read_evidence(contigs, self.evidence, run), self.thread_count
        if model is None:
            code = learning.nuclear_code(contigs, self.genetic_code or evidence.genetic_code)
            model, summary = learning.trained_on_hits(contigs, evidence, code, threads)
            learned.append(summary)
        any_code = self.genetic_code is not None
        genes = rows.called_genes(
            contigs,
            model,
            evidence,
            softmask=self.softmask,
            any_code=any_code,
            threads=threads,
            scheduler=self.scheduler,
        )
        return genes, evidence

    def _of_prokaryote(
        self, contigs: Contigs, model: "GeneModel | None", run: Run, learned: list[dict[str, Any]]
    ) -> pa.Table:
        from seqduck.analysis.genes import predict, prokaryote

        if self.softmask:
            raise UsageError("--softmask is for eukaryotes", "give such a --model, or leave it out")
        code = model.genetic_code if model else self.genetic_code
        tail = self._tail(contigs.source.store)
        settings = prokaryote.Settings(model, self.model is None, self.method, tail)
        genomes = self._genomes(contigs, code, self.evidence, run)
        found = called(
            partial(prokaryote.call, settings), genomes, self.scheduler, self.thread_count
        )
        # Regions of one collection may lie among another's, so their genes are sorted together.
        homes = [name * contigs.is_several for name, *_ in contigs.groups(code)]

        def each_genome() -> Iterator[pa.Table]:
            for _, own in groupby(zip(homes, found, strict=True), itemgetter(0)):
                genes, summaries = zip(*(outcome for _, outcome in own), strict=True)
                learned.extend(chain.from_iterable(summaries))
                columns = predict.joined(list(genes))._asdict()
                columns = contigs.named_in_order(columns.pop("places"), columns)
                columns["phase"] = 0 * columns.pop("frame")
                yield GENES.rows(columns)

        return spool(each_genome(), GENES.rows().schema)
