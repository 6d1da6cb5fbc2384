"""The `ingest` command."""

import dataclasses
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import pyarrow as pa

from seqduck.core import confinement
from seqduck.core.alphabets import Alphabet
from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import note
from seqduck.core.tables import INTEGER, TEXT
from seqduck.formats.input.detection import Format
from seqduck.formats.input.opening import label_of, read_lines
from seqduck.framework import kinds
from seqduck.framework.command import Command
from seqduck.framework.declaration import argument, option
from seqduck.framework.result import Result
from seqduck.store.collections import find_collection
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import file_stem

if TYPE_CHECKING:
    from seqduck.store.ingest.gathering import Gathered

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

    Reads FASTA, FASTQ, 2bit, Clustal, Stockholm, GenBank, EMBL, UniProt text, GFF3, GTF, GFF2,
    BED, narrowPeak, CSV, TSV, Parquet and BLAST tabular, told apart by content and compressed or
    not. With the --name of a collection that exists, the files are added to it.

    Example: seqduck ingest ecoli.fna.gz ecoli.gff.gz --name ecoli
    """

    command = "ingest"

    files: Sequence[str] = argument(
        "Files, folders, zips from NCBI Datasets, or - for stdin.", takes=kinds.FILE
    )
    name: str | None = option(
        None, "The collection's or table's name. Default: the first file's stem.", takes=kinds.LABEL
    )
    alphabet: Alphabet | None = option(None, "The alphabet. Default: told from the sequences.")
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
    input_format: Format | None = option(
        None,
        "The files' format, if the guess is wrong: fasta, gff3, bed, table, blast and so on.",
        metavar="FORMAT",
    )
    decimal: Literal["point", "comma"] | None = option(
        None, "A table's decimal mark, where a number such as 1,234 could be read both ways."
    )
    header: Literal["yes", "no"] | None = option(
        None, "Whether a table's first row names its columns, where it looks like data."
    )
    subjects: str | None = option(
        None,
        "The collection that BLAST searched. Default: the one with the subjects' names.",
        metavar="COLLECTION",
        takes=kinds.FILE,
    )

    def run(self, store: Store) -> Result:
        from seqduck.store.ingest.committing import commit
        from seqduck.store.ingest.gathering import Settings, gather

        if not self.files:
            raise UsageError("ingest needs a file")
        if self.name is not None:
            _check_name(self.name)
        if self.subjects is not None:
            find_collection(store, self.subjects)
        run = Run(self.command, dataclasses.asdict(self))
        settings = Settings(
            format=self.input_format,
            alphabet=self.alphabet,
            circular=self.circular,
            rename_duplicates=self.rename_duplicates,
            aliases=[group for text in self.alias for group in _alias_groups(text)],
            decimal=self.decimal,
            header=self.header,
            subjects=self.subjects,
        )
        gathered = gather(self.files, settings, together=self.name is not None)
        run.input_digests = gathered.digests
        self._refuse_idle_options(gathered)
        self._name_collections(gathered)
        self._name_tables(gathered)
        additions = list(gathered.additions.values())
        plans, run_id = commit(store, additions, gathered.tables, settings, run)
        summary: list[dict[str, Any]] = []
        for plan in plans:
            if plan.changes_nothing:
                note(f"collection {plan.name!r} holds all of this already")
            elif plan.state is not None:
                note(
                    f"added to collection {plan.name!r}: sequences {plan.new_count:,}, "
                    f"features {len(plan.placed.rows):,}"
                )
            summary.append(
                {
                    "name": plan.name,
                    "kind": plan.alphabet,
                    "sequences": len(plan.catalogue),
                    "letters": int(plan.catalogue["length"].to_numpy().sum()),
                    "features": len(plan.placed.rows) + (plan.state[1] if plan.state else 0),
                }
            )
        for table in gathered.tables:
            summary.append({"name": table.name, "kind": "table", "rows": len(table.rows)})
        return Result(pa.Table.from_pylist(summary, _SUMMARY), run_id=run_id)

    def _refuse_idle_options(self, gathered: "Gathered") -> None:
        for_sequences = ("alphabet", "circular", "rename_duplicates", "alias")
        for names, what, present in (
            (for_sequences, "sequences and annotation", gathered.additions),
            (("decimal", "header"), "tables", gathered.tables),
            (("subjects",), "BLAST's output", any(each.is_blast for each in gathered.tables)),
        ):
            for name in names:
                if getattr(self, name) and not present:
                    raise UsageError(
                        f"--{name.replace('_', '-')} is for {what}, and there is none here",
                        "leave it out, or give --input-format if a file was mistaken",
                    )

    def _name_collections(self, gathered: "Gathered") -> None:
        table_files = {table.file for table in gathered.tables}
        paths = [path for path in self.files if label_of(path) not in table_files]
        for assembly, addition in gathered.additions.items():
            addition.name = self.name or assembly or _stem(paths[0])
            addition.may_extend = self.name is not None
            # A later command that is given this file may then use the collection in its place.
            as_it_is = not (self.circular or self.alphabet or self.input_format)
            if as_it_is and len(paths) == len(gathered.additions) == 1:
                addition.source_digest = gathered.digests[paths[0]]

    def _name_tables(self, gathered: "Gathered") -> None:
        from seqduck.store.ingest.user_tables import is_reserved

        named = self.name is not None and not gathered.additions
        if named and len(gathered.tables) > 1:
            raise UsageError("--name can name one table only", "ingest the tables one by one")
        for table in gathered.tables:
            plain = re.sub(r"\W+", "_", _stem(table.file))
            table.name = str(self.name) if named else re.sub(r"^(?=\d)", "t_", plain)
            if is_reserved(table.name):
                raise InputError(
                    f"the name {table.name!r} is kept for a table of seqduck's own",
                    f"give another, such as --name my_{table.name}",
                    file=table.file,
                )


def _stem(path: str) -> str:
    stem = (
        os.path.basename(os.path.abspath(path)) if confinement.is_folder(path) else file_stem(path)
    )
    return "".join(letter if letter.isprintable() else "_" for letter in label_of(stem))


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
