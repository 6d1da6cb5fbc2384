"""The `ingest` command."""

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
import pyarrow as pa

from seqduck.core import confinement
from seqduck.core.alphabets import Alphabet
from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import counted, listed, note
from seqduck.core.tables import INTEGER, TEXT
from seqduck.formats.input.detection import Format
from seqduck.formats.input.opening import expanded, label_of, read_lines
from seqduck.framework import kinds
from seqduck.framework.command import Command
from seqduck.framework.declaration import argument, option, optional
from seqduck.framework.result import Result
from seqduck.store.collections import find_collection, list_collections
from seqduck.store.database import Store
from seqduck.store.runs import Run

if TYPE_CHECKING:
    from seqduck.formats.loading.contents import Contents
    from seqduck.store.ingest.gathering import Gathered, Settings
    from seqduck.store.ingest.planning import Plan

_MOST_TOLD = 5

_SUMMARY = pa.schema(
    {
        "name": TEXT,
        "kind": TEXT,
        "sequences": INTEGER,
        "letters": INTEGER,
        "features": INTEGER,
        "rows": INTEGER,
    }
)


@dataclass(frozen=True)
class Ingest(Command):
    """Load sequences and annotation into a collection, or your own table to join with.

    Reads FASTA, FASTQ, 2bit, BLAST databases, Clustal, Stockholm, GenBank, EMBL, UniProt text,
    SnapGene, GFF3, GTF, GFF2, BED, narrowPeak, bedGraph, CSV, TSV, Excel (BOOK.xlsx:SHEET),
    Parquet and BLAST tabular, told apart by content and compressed or not. With the --name of a
    collection that exists, the files are added to it.

    Example: seqduck ingest ecoli.fna.gz ecoli.gff.gz --name ecoli

    Example: seqduck ingest isolates/*.fa --each

    Example: seqduck ingest corrected.gff --on ecoli --name refseq --replace
    """

    command = "ingest"

    files: Sequence[str] = argument(
        "Files, globs, folders, zips from NCBI Datasets, or - for stdin.", takes=kinds.FILE
    )
    name: str | None = optional(
        "The collection's or table's name; with --on, the annotation's. Default: the file's stem.",
        takes=kinds.LABEL,
    )
    each: bool = option(
        False,
        "Make a collection of each file, named by its stem. Annotation of that stem joins it.",
        excludes=("name", "on"),
    )
    on: str | None = optional(
        "Store the files as a named set of annotation on this collection.",
        metavar="GENOME",
        takes=kinds.LABEL,
    )
    replace: bool = option(
        False,
        "Take the place of the collection, annotation or table of that name. Results that lie "
        "in sequences that change are removed.",
    )
    alphabet: Alphabet | None = optional("The alphabet. Default: told from the sequences.")
    circular: bool = option(False, "Treat every sequence as circular.")
    rename_duplicates: bool = option(
        False, "Store a sequence whose name is taken by another sequence as NAME_2, NAME_3..."
    )
    alias: Sequence[str] = option(
        (),
        "Two names for one sequence, as 1=chr1, or a file of such pairs. Repeatable.",
        metavar="A=B|FILE",
        takes=kinds.FILE,
    )
    input_format: Format | None = optional(
        "The files' format, if the guess is wrong: fasta, gff3, bed, table, blast and so on.",
        metavar="FORMAT",
    )
    decimal: Literal["point", "comma"] | None = optional(
        "A table's decimal mark, where a number such as 1,234 could be read both ways."
    )
    header: Literal["yes", "no"] | None = optional(
        "Whether a table's first row names its columns, where it looks like data."
    )
    subjects: str | None = optional(
        "The collection that BLAST searched. Default: the one with the subjects' names.",
        metavar="COLLECTION",
        takes=kinds.FILE,
    )
    dates: Literal["auto", "day-first", "month-first"] | None = optional(
        "Read a table's columns of dates as dates. Name the order if 03/04/2024 is in doubt."
    )

    def expanded(self) -> Self:
        """With the files that its globs match now."""
        return self.with_options(files=expanded(self.files))

    def run(self, store: Store) -> Result:
        if not self.files:
            raise UsageError("ingest needs a file")
        if self.name is not None:
            _check_name(self.name)
        for name in (self.subjects, self.on):
            if name is not None:
                find_collection(store, name)
        return self.expanded()._ingest(store)

    def _ingest(self, store: Store) -> Result:
        from seqduck.store.ingest.committing import commit
        from seqduck.store.ingest.each import gather_each
        from seqduck.store.ingest.gathering import Settings, gather

        run = Run(self.command, dataclasses.asdict(self))
        settings = Settings(
            format=self.input_format,
            alphabet=self.alphabet,
            circular=self.circular,
            rename_duplicates=self.rename_duplicates,
            aliases=[group for text in self.alias for group in _alias_groups(text)],
            decimal=self.decimal,
            header=self.header,
            dates=self.dates,
            subjects=self.subjects,
            replace=self.replace,
            on=self.on,
            annotation=None if self.on is None else self.name,
        )
        if self.each:
            gathered = gather_each(self.files, settings)
            _require_genomes(store, gathered)
        else:
            gathered = gather(self.files, settings, together=(self.on or self.name) is not None)
            self._name_collections(gathered, settings)
        run.input_digests = gathered.digests
        self._refuse_idle_options(gathered)
        self._name_tables(gathered)
        additions = list(gathered.additions.values())
        plans, run_id = commit(store, additions, gathered.tables, settings, run)
        _report(plans)
        summary: list[dict[str, Any]] = [
            {
                "name": plan.name,
                "kind": plan.alphabet,
                "sequences": len(plan.catalogue),
                "letters": int(plan.catalogue["length"].to_numpy().sum()),
                "features": plan.feature_count,
            }
            for plan in plans
        ]
        for table in gathered.tables:
            summary.append({"name": table.name, "kind": "table", "rows": len(table.rows)})
        return Result(pa.Table.from_pylist(summary, _SUMMARY), run_id=run_id)

    def _refuse_idle_options(self, gathered: "Gathered") -> None:
        has_features = any(len(each.features) for each in gathered.additions.values())
        if self.on is not None and (gathered.tables or not has_features):
            raise InputError(
                "it has no features, and --on is for annotation",
                "leave out --on, or give --input-format if the file was mistaken",
                file=gathered.tables[0].file if gathered.tables else label_of(self.files[0]),
            )
        for_sequences = ("alphabet", "circular", "rename_duplicates", "alias", "each")
        for names, what, present in (
            (for_sequences, "sequences and annotation", gathered.additions),
            (("decimal", "header", "dates"), "tables", gathered.tables),
            (("subjects",), "BLAST's output", any(each.is_blast for each in gathered.tables)),
        ):
            for name in names:
                if getattr(self, name) and not present:
                    raise UsageError(
                        f"--{name.replace('_', '-')} is for {what}, and there is none here",
                        "leave it out, or give --input-format if a file was mistaken",
                    )

    def _name_collections(self, gathered: "Gathered", settings: "Settings") -> None:
        from seqduck.store.ingest.gathering import stem_of

        table_files = {table.file for table in gathered.tables}
        paths = [path for path in self.files if label_of(path) not in table_files]
        for assembly, addition in gathered.additions.items():
            addition.name = self.on or self.name or assembly or stem_of(paths[0])
            addition.may_extend = self.name is not None and self.on is None
            if settings.reads_as_it_is and len(paths) == len(gathered.additions) == 1:
                addition.source_digest = gathered.digests[paths[0]]
            if assembly is None and (count := _files_with_own_sequences(addition.contents)) > 1:
                note(
                    f"the sequences of {count:,} files make the one collection {addition.name!r}; "
                    "if they are different genomes, --each gives each its own"
                )

    def _name_tables(self, gathered: "Gathered") -> None:
        from seqduck.store.ingest.gathering import stem_of
        from seqduck.store.ingest.user_tables import is_reserved

        named = self.name is not None and not gathered.additions
        if named and len(gathered.tables) > 1:
            raise UsageError("--name can name one table only", "ingest the tables one by one")
        taken: dict[str, str] = {}
        for table in gathered.tables:
            plain = re.sub(r"\W+", "_", stem_of(table.file))
            table.name = str(self.name) if named else re.sub(r"^(?=\d)", "t_", plain)
            if (other := taken.setdefault(table.name.lower(), table.file)) != table.file:
                raise InputError(
                    f"it and {other} would both be the table {table.name!r}",
                    "ingest them one by one, with --name",
                    file=table.file,
                )
            if is_reserved(table.name):
                raise InputError(
                    f"the name {table.name!r} is kept for a table of seqduck's own",
                    f"give another, such as --name my_{table.name}",
                    file=table.file,
                )


def _files_with_own_sequences(contents: "Contents") -> int:
    """Files that describe the same sequences, such as FASTA and GenBank, count once."""
    if len(contents.files) == 1:
        return 1
    catalogue = contents.catalogue()
    names = catalogue["seq"].combine_chunks().dictionary_encode().indices.to_numpy()
    return len(catalogue["file"].take(np.unique(names, return_index=True)[1]).unique())


def _require_genomes(store: Store, gathered: "Gathered") -> None:
    known = list_collections(store)
    for each in gathered.additions.values():
        if not each.contents.count and each.name not in known:
            raise InputError(
                f"it is annotation, and there is no genome {each.name!r} for it",
                "give it the stem of its genome's file, or ingest it with --on GENOME",
                file=each.contents.files[0],
            )


def _report(plans: Sequence["Plan"]) -> None:
    """What became of collections that were there before."""
    same = [plan.name for plan in plans if plan.changes_nothing]
    if len(same) == 1:
        note(f"collection {same[0]!r} holds all of this already")
    elif same:
        note(f"{len(same):,} collections hold all of this already: {listed(same)}")
    if replaced := [plan.name for plan in plans if plan.replaces]:
        note(f"replaced {counted(len(replaced), 'collection')}: {listed(replaced)}")
    changed = [plan for plan in plans if plan.state and not (plan.changes_nothing or plan.replaces)]
    for plan in changed[:_MOST_TOLD]:
        sets = listed(plan.placed.rows["annotation"].unique().to_pylist())
        dropped = plan.placed.dropped
        note(
            f"added to collection {plan.name!r}: sequences {plan.new_count:,}, "
            f"features {len(plan.placed.rows):,}"
            + f", as annotation {sets}" * bool(sets)
            + f", in place of {listed(list(map(str, dropped)))} ({sum(dropped.values()):,})"
            * bool(dropped)
        )
    if len(changed) > _MOST_TOLD:
        note(f"added likewise to {counted(len(changed) - _MOST_TOLD, 'more collection')}")


def _check_name(name: str) -> None:
    if not name.strip() or name == "-" or name.startswith("sql:") or not name.isprintable():
        raise UsageError(
            f"--name cannot be {name!r}, which could not be given as a source", "choose another"
        )


def _alias_groups(text: str) -> list[list[str]]:
    if confinement.exists(text):
        lines = (line for line in read_lines(text) if not line.startswith("#"))
        return [re.split(r"\t" if "\t" in line else r"[\s,=]+", line.strip()) for line in lines]
    if not all(pair := text.split("=", 1)) or len(pair) < 2:
        raise UsageError(f"--alias cannot be {text!r}", "give two names as A=B, or a file")
    return [pair]
