"""The `classify` command."""

from dataclasses import dataclass

from seqduck.analysis.classify.tables import ABUNDANCES, CLASSIFICATIONS
from seqduck.core.errors import UsageError
from seqduck.core.report import note
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import argument, option, optional
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import MATES_HELP, READS_HELP, resolve
from seqduck.store.spool import spool


@dataclass(frozen=True)
class Classify(Analysis):
    """Assign reads or contigs to collections by their k-mers.

    Each goes to the collection that has the most of its k-mers. A tie is ambiguous or, with
    --lineage, goes to the lowest common ancestor. Rows go to the table `classifications`, and
    their summary to `abundances`.

    Example: seqduck classify reads.fq.gz "ecoli,bacillus,phage*" --summary
    """

    command = "classify"
    reads_annotation = False
    preview = (
        *("query", "status", "collection", "taxon", "confidence", "ties"),
        *("reads", "share", "abundance"),
    )

    reads: str = argument(f"The reads or contigs: {READS_HELP}", takes=kinds.SEQUENCES)
    targets: str = argument(
        "The collections to choose from, as a,b or a glob. Any other source works too; a file is "
        "one collection.",
        takes=kinds.SEQUENCES,
    )
    mates: str | None = optional(
        f"{MATES_HELP} A pair gets one row.", metavar="FILE", takes=kinds.SEQUENCES
    )
    lineage: str | None = optional(
        "A file, stored table or sql:SELECT with a column `collection`, and either `lineage` "
        "(a;b;c, broadest first) or a column for each rank.",
        metavar="TABLE",
        takes=kinds.TABLE,
    )
    min_confidence: float = option(
        0.02,
        "Leave a read unclassified if no collection has this share of its k-mers.",
        minimum=0,
        maximum=1,
    )
    # The seed index finds every match of 26 bp, and the text can be read 32 bp beyond a seed.
    k: int = option(
        31, "The length of the k-mers, from 26 to 51.", minimum=26, maximum=51, short="-k"
    )
    summary: bool = option(False, "Give the summary of abundances in place of a row for each read.")

    @property
    def shown_table(self) -> str | None:
        return ABUNDANCES.name if self.summary else None

    def compute(self, store: Store, run: Run) -> Findings:
        from seqduck.analysis.classify.lineage import Lineages
        from seqduck.analysis.classify.outcomes import Classifier
        from seqduck.analysis.classify.targets import targets_of
        from seqduck.framework.streamed import Streamed
        from seqduck.inputs.reads import Reads, check_mates
        from seqduck.inputs.reference import home_of_reads

        if self.written_as in ("bed", "gff3"):
            raise UsageError("classified reads have no place", "use `seqduck map`, or --format tsv")
        check_mates(self.reads, self.mates)
        targets = resolve(store, self.targets, spans=True, fitting="dna")
        lineages = None if self.lineage is None else Lineages(store, self.lineage)
        if lineages is not None:
            run.input_digests["lineage"] = lineages.digest
        reads, schema = Reads(store, self.reads, self.mates), CLASSIFICATIONS.rows().schema
        if reads.is_empty or targets.is_empty:
            note(
                f"there are no {'reads' if reads.is_empty else 'targets'}, so nothing is classified"
            )
        with home_of_reads(targets, save=self.save) as home:
            chosen = targets_of(home, self.thread_count)
            classifier = Classifier(chosen, self.k, self.min_confidence, lineages)
            parts = classifier.parts(reads, self.thread_count)
            if not self.save and not self.summary and self.written_as is not None:
                return Findings({}, streamed=Streamed(parts, schema, {}))
            rows = spool((each for each in parts if self.save or not self.summary), schema)
        reads.record(run)
        summary = classifier.summary()
        tables = {CLASSIFICATIONS.name: rows, ABUNDANCES.name: summary}
        return Findings(tables, {"targets": home})
