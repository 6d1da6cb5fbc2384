"""The `families` command."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from seqduck.analysis.families.tables import DOMAINS
from seqduck.core import genetic_codes
from seqduck.core.report import counted, listed, note
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import argument, optional, side_file
from seqduck.framework.result import require
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import ALIGNMENT_HELP, SOURCE_HELP, resolve
from seqduck.store.spool import spool

if TYPE_CHECKING:
    from seqduck.analysis.families.models import Library
    from seqduck.inputs.pieces import Pieces


@dataclass(frozen=True)
class Families(Analysis):
    """Find the domains of protein families, with profile HMMs.

    Each model keeps what passes its gathering thresholds or, if it has none, what hmmsearch marks
    as significant. DNA is translated, from its CDS features or a query's rows, and its domains are
    placed on the DNA. Rows go to the table `domains`. Needs PyHMMER, from the extra `hmm`.

    Example: seqduck families Pfam-A.hmm.gz "sql:FROM last_genes" -o domains.gff3
    """

    command = "families"
    preview = (
        *("family", "protein_name", "protein_start", "protein_end", "evalue", "bit_score"),
        "description",
    )

    hmms: str = argument(
        "A file of HMMER's models, such as Pfam's, or a folder of .hmm files. Or alignments to "
        f"build models from: {ALIGNMENT_HELP}",
        takes=kinds.ALIGNMENT,
    )
    source: str = argument(
        f"Proteins, or DNA that codes for them: {SOURCE_HELP}", takes=kinds.SEQUENCES
    )
    evalue: float | None = optional(
        "Keep rows with an E-value up to this, whatever the models' thresholds.", minimum=0
    )
    genetic_code: int | None = optional(
        "NCBI's code for DNA. Default: the gene's, else its sequence's, else 11."
    )
    save_hmm: Path | None = side_file(  # no writer: Pfam is too large to keep with a run
        None, "Write the models in HMMER's format, to keep those built here."
    )

    def compute(self, store: Store, run: Run) -> Findings:
        require("pyhmmer", "hmm")
        from seqduck.analysis.families.models import open_library
        from seqduck.analysis.families.proteins import proteins_of

        if self.genetic_code is not None:
            genetic_codes.genetic_code(self.genetic_code)
        source = resolve(store, self.source, fitting="protein").as_home(save=False)
        proteins = None if source.is_empty else proteins_of(source, self.genetic_code)
        rows = DOMAINS.rows()
        with open_library(store, self.hmms) as library:
            run.input_digests["hmms"] = library.digest
            if proteins is None or not len(proteins.sequences):
                note("the source has no proteins, so there are no domains")
            elif not library.lengths:
                note("HMMS is empty, so there are no domains")
            else:
                home = source.as_home(save=self.save)  # only now, as all input has been checked
                rows = self._rows(library, proteins)
                if home is not source:
                    names = pa.repeat(home.label, rows.num_rows)
                    rows = rows.set_column(
                        rows.column_names.index("collection"), "collection", names
                    )
                source = home
            if self.save_hmm is not None:
                library.write(self.save_hmm)
        return Findings({DOMAINS.name: rows}, {"source": source})

    def _rows(self, library: "Library", proteins: "Pieces") -> pa.Table:
        """Sorted by protein, then by position in it."""
        from seqduck.analysis.families.searching import SIGNIFICANT, find_domains

        if self.evalue is None and (plain := library.without_thresholds):
            note(
                f"kept domains significant at {SIGNIFICANT} for {counted(len(plain), 'model')} "
                f"without gathering thresholds ({listed(plain)})"
            )

        def located(found: pa.Table) -> pa.Table:
            protein, first, last = (found.column(number).to_numpy() for number in range(3))
            columns = dict(zip(found.column_names[1:], found.columns[1:], strict=True))
            columns |= proteins.located(protein, first - 1, last)
            columns["protein_name"] = columns.pop("name")
            rows = DOMAINS.rows(columns)
            return rows.append_column(found.field("protein"), found["protein"])

        parts = find_domains(library, proteins.sequences, self.evalue, self.thread_count)
        rows = spool(
            map(located, parts), DOMAINS.rows().schema.append(pa.field("protein", pa.int64()))
        )
        if not rows.num_rows:
            note("no domain is within the limits; --evalue 10 shows weak ones too")
        order = [("protein", "ascending"), ("protein_start", "ascending"), ("evalue", "ascending")]
        return rows.sort_by(order).drop_columns("protein")
