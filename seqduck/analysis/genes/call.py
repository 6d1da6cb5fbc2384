"""The `genes call` command."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from seqduck.analysis.genes import writing
from seqduck.analysis.genes.inputs import GENERAL, READY, Contigs, saved_model
from seqduck.analysis.genes.options import (
    METHOD_HELP,
    GenomeAnalysis,
    Method,
    model_rows,
    note_code,
)
from seqduck.analysis.genes.spread import called
from seqduck.analysis.genes.tables import GENES
from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import counted, note
from seqduck.framework import kinds
from seqduck.framework.cluster import scheduler_option
from seqduck.framework.command import Findings
from seqduck.framework.declaration import argument, option
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import SOURCE_HELP

if TYPE_CHECKING:
    from seqduck.analysis.genes.eukaryote.evidence import Evidence
    from seqduck.analysis.genes.eukaryote.model import EukaryoteModel
    from seqduck.analysis.genes.finder import Genes
    from seqduck.analysis.genes.genome import Genome
    from seqduck.analysis.genes.model import GeneModel

# Twice the largest known prokaryote: more than this is a mixture of genomes.
_LARGEST_GENOME = 32_000_000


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
    preview = (
        "name",
        "start_pos",
        "end_pos",
        "strand",
        "start_codon",
        "score",
        "confidence",
    )

    source: str = argument(f"The genome: {SOURCE_HELP}", takes=kinds.SEQUENCES)
    model: str | None = option(
        None,
        f"A model from genes train; {', '.join(READY)} for such eukaryotes; or {GENERAL} for "
        "metagenomes. Default: train on the source.",
        metavar="NAME",
        takes=kinds.MODEL,
    )
    method: Method | None = option(None, METHOD_HELP + " Default: markov.")
    softmask: bool = option(
        False, "For a eukaryote: shun exons in lower case, which marks repeats."
    )
    plot: Path | None = option(
        None,
        "Draw the first genes with their evidence and annotation: .svg, .png or .pdf.",
        is_picture=True,
    )
    scheduler: str | None = scheduler_option("genomes, or a eukaryote's chromosomes,")

    @property
    def reads_annotation(self) -> bool:  # type: ignore[override]
        return self.plot is not None

    def compute(self, store: Store, run: Run) -> Findings:
        from seqduck.analysis.genes.eukaryote.model import EukaryoteModel

        for flag, value in (("--method", self.method), ("--rrna", self.rrna)):
            if value is not None and self.model is not None:
                raise UsageError(f"{flag} is for training, and --model does none", "leave one out")
        model, evidence, learned = None, None, list[dict[str, Any]]()
        if self.model not in (None, GENERAL):
            model = saved_model(store, str(self.model), self.genetic_code, run)
        contigs = self._open(store, self.source)
        if not len(contigs.sequences):
            rows = GENES.rows()
        elif isinstance(model, EukaryoteModel):
            rows, evidence = self._of_eukaryote(contigs, model, run, learned)
        elif self.model is None and self.evidence and self._evidence_is_spliced(store):
            rows, evidence = self._of_eukaryote(contigs, None, run, learned)
        else:
            rows = self._of_prokaryote(contigs, model, run, learned)
        if len(contigs.sequences) and not rows.num_rows:
            note("no gene was found")
        if self.plot:
            from seqduck.analysis.genes.picture import draw

            draw(contigs, rows, evidence, self.plot)
        results = {"genes": rows} | ({"gene_models": model_rows(learned)} if learned else {})
        inputs = {"source": contigs.source}
        return Findings(results, inputs, writers=writing.writers(contigs))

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
        from seqduck.analysis.genes import predict

        if self.softmask:
            raise UsageError("--softmask is for eukaryotes", "give such a --model, or leave it out")
        code = model.genetic_code if model else self.genetic_code
        found, tail = [], self._tail(contigs.source.store)
        genomes = self._genomes(contigs, code, self.evidence, run)
        call = partial(self._call_genome, model, tail)
        for genes, summaries in called(call, genomes, self.scheduler, self.thread_count):
            found.append(genes)
            learned += summaries
        columns = predict.joined(found)._asdict()
        columns = contigs.named_in_order(columns.pop("places"), columns)
        columns["phase"] = 0 * columns.pop("frame")
        return GENES.rows(columns)

    def _call_genome(
        self,
        model: "GeneModel | None",
        tail: str | None,
        unit: tuple[str, np.ndarray, "Genome", bool],
        threads: int,
    ) -> tuple["Genes", list[dict[str, Any]]]:
        """One of `_genomes`: its genes, and the summary of the model that it trained, if any."""
        from seqduck.analysis.genes import finder

        (name, members, genome, guessed), learned = unit, list[dict[str, Any]]()
        genome.threads = threads
        if model is not None:
            genes = finder.call_with_model(genome, model)
        else:
            genes = self._call_unaided(name, genome, guessed, tail, learned)
        return genes.renumbered(members), learned

    def _call_unaided(
        self,
        name: str,
        genome: "Genome",
        guessed: bool,
        tail: str | None,
        learned: list[dict[str, Any]],
    ) -> "Genes":
        """Call with the genome's own model, which joins `learned`, or else with general ones."""
        from seqduck.analysis.genes import finder
        from seqduck.analysis.genes.summary import summarise

        if self.model != GENERAL:
            reason = "is larger than any prokaryote"
            if len(genome.sequences.letters) <= _LARGEST_GENOME:
                reason = "has too few long genes to train on"
                own = genome.in_its_own_code() if guessed else genome
                if own.can_train_itself:
                    note_code(name, own.code, genome.code)
                    method = self.method or "markov"
                    model = own.self_trained(method)
                    how = {"method": method, "trained_on": "orfs"}
                    learned.append(summarise(model, name, tail) | how)
                    return finder.call_with_model(own, model)
            if self.method is not None or tail is not None:
                raise InputError(f"{name!r} {reason}", "leave out --method and --rrna")
            note(f"{name!r} {reason}, so the general models are used; a eukaryote needs a --model")
        genes = finder.call_with_general_models(genome, detect_code=guessed)
        if count := len(np.unique(genes.places.contig[genes.genetic_code != genome.code])):
            note(f"TGA is read as tryptophan in {counted(count, 'sequence')}: genetic code 4")
        return genes
