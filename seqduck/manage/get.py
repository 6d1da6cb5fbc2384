"""The `get` command."""

from collections.abc import Sequence
from dataclasses import dataclass

from seqduck.core.errors import UsageError
from seqduck.framework import kinds
from seqduck.framework.command import Command
from seqduck.framework.declaration import argument, option, optional
from seqduck.framework.result import Result
from seqduck.store.database import Store
from seqduck.store.sources import SOURCE_HELP, resolve


@dataclass(frozen=True)
class Get(Command):
    """Write out sequences, proteins or annotation.

    FASTA and the table formats give sequence. GFF3, GTF and BED give the features of a collection
    or region, or the rows of a query. GenBank gives both.

    Example: seqduck get ecoli --type CDS --translate -o proteins.faa
    """

    command = "get"
    formats = ("fasta", "genbank", "gtf")
    default_format = "fasta"

    source: str = argument(f"What to write: {SOURCE_HELP}", takes=kinds.SEQUENCES)
    type: Sequence[str] = option(
        (),
        "Take the source's features of this type, such as CDS or tRNA, spliced. gene, transcript, "
        "mRNA, exon, intron, five_prime_UTR and three_prime_UTR are inferred where the file leaves "
        "them out. Can be repeated.",
        metavar="TYPE",
        takes=kinds.LABEL,
    )
    translate: bool = option(
        False,
        "Give proteins. For whole collections with annotated or called genes, implies --type CDS.",
    )
    genetic_code: int | None = optional(
        "NCBI's code for --translate. Default: the feature's, else its sequence's, else 11."
    )
    one_per_gene: bool = option(
        False, "Of each gene's transcripts, keep the one with the longest CDS, then the longest."
    )
    name_by: str | None = optional(
        "Name sequences by this attribute, or by transcript_id, gene_id or gene_name. Default: the "
        "gene's name or, where that repeats, their own ID.",
        metavar="ATTRIBUTE",
        takes=kinds.LABEL,
    )

    def run(self, store: Store) -> Result:
        from seqduck.core.genetic_codes import genetic_code
        from seqduck.inputs.selection import Selection
        from seqduck.manage.export.writing import Export

        if self.genetic_code is not None:
            if not self.translate:
                raise UsageError("--genetic-code is for proteins", "add --translate")
            genetic_code(self.genetic_code)
        selection = Selection(
            resolve(store, self.source, splice=False, annotation_alone=True),
            types=self.type,
            translate=self.translate,
            genetic_code=self.genetic_code,
            one_per_gene=self.one_per_gene,
            name_by=self.name_by,
        )
        if self.written_as == "bed" and selection.source.is_query:
            from seqduck.store.transcripts import note_transcript_spans

            note_transcript_spans(store, selection.source.rows)
        return Export(selection)
