"""Alignments as input: the ways to name one, wherever a command takes it."""

import hashlib
import re
from functools import partial
from typing import NamedTuple

import pyarrow as pa

from seqduck.core import confinement
from seqduck.core.errors import InputError
from seqduck.core.sequences import SequenceSet
from seqduck.formats.alignments.block import Block
from seqduck.formats.input.opening import label_of
from seqduck.formats.loading.alignment_batches import second_alignment
from seqduck.formats.loading.alignments import Alignment, alignment_of, read_alignments
from seqduck.store.collections import list_collections
from seqduck.store.database import Store
from seqduck.store.saving import find_run
from seqduck.store.sources import Source, file_stem

_ROW = r"[A-Za-z*.~-]+"
_SQL = "the sql: source"


class Alignments(NamedTuple):
    source: Source  # for the run's record and for a label; it holds no sequences
    blocks: list[Alignment]  # none if the input is empty
    stored: pa.Table | None = None  # the rows of `msa`, if a run was named

    def only(self) -> Alignment | None:
        """The one alignment, or None for empty input. Several are refused."""
        if len(self.blocks) > 1:
            if self.source.label == "sql":
                raise InputError(f"{_SQL} has several alignments", "choose one with WHERE")
            raise second_alignment(self.source.file or self.source.label, self.blocks[1].line)
        return self.blocks[0] if self.blocks else None


def resolve_alignments(
    store: Store, text: str, *, any_letters: bool = False, any_names: bool = False
) -> Alignments:
    """The alignments that `text` names: see ALIGNMENT_HELP, and `read_alignments` for files.

    A query gives `name` and `aligned` (or `sequence`); each `block` or `run_id` is one alignment.
    Rows may also be written out, as AC-T,ACGT.
    """
    stored, read = None, partial(read_alignments, any_letters=any_letters, any_names=any_names)
    if text.startswith("sql:"):
        from seqduck.store.sql import select

        label, blocks = "sql", _of_rows(select(store, text.removeprefix("sql:")), any_letters)
    elif confinement.is_file(text):
        return Alignments(Source(store, file_stem(text), file=text), read(text))
    elif re.fullmatch(r"last|\d{1,17}|run:.+", text):
        run_id = find_run(store, text, "msa")
        query = "FROM msa WHERE run_id = ? ORDER BY row_number"
        with store.reading() as connection:
            stored = connection.execute(query, [run_id]).to_arrow_table()
        label, blocks = f"msa{run_id}", _of_rows(stored, any_letters)
    elif text == "-" or confinement.exists(text):
        label, blocks = "stdin" if text == "-" else file_stem(text), read(text)
    elif text in list_collections(store):
        raise InputError(
            f"{text!r} is a collection, which keeps no gaps",
            "give the alignment's file, or run `seqduck msa` on it and give last",
        )
    elif re.fullmatch(f"{_ROW}(,{_ROW})+", text) and text.isupper():
        block = Block(0)
        for number, letters in enumerate(text.split(","), 1):
            block.add(f"row{number}", letters, 0)
        label, blocks = "literal", [alignment_of(block, "the rows", any_letters)]
    else:
        raise InputError(
            "there is no such file",
            "give an alignment as a file, -, last, a run of msa or sql:SELECT name, aligned ...",
            file=label_of(text[:200]),
        )
    source = Source(store, label, loose=SequenceSet.of([], "dna"))
    digests = "".join(each.rows.digest() for each in blocks)
    source.digest = hashlib.sha256(digests.encode()).hexdigest()
    return Alignments(source, blocks, stored)


def _of_rows(rows: pa.Table, any_letters: bool) -> list[Alignment]:
    letters = next((name for name in ("aligned", "sequence") if name in rows.column_names), None)
    if letters is None or "name" not in rows.column_names:
        raise InputError(
            f"{_SQL} returns {', '.join(rows.column_names)}", "select name and aligned"
        )
    blocks: dict[str, Block] = {}
    for row in rows.to_pylist():
        name, text = row["name"], row[letters]
        if name is None or not isinstance(text, str) or not re.fullmatch(_ROW, text):
            raise InputError(
                f"{_SQL} has a row (name {name!r}) without a name or aligned letters",
                "leave it out with WHERE",
            )
        title = None if row.get("block") is None else str(row["block"])
        block = blocks.setdefault(f"{title}/{row.get('run_id')}", Block(0, title))
        if str(name) in block.pieces:
            raise InputError(f"{_SQL} has two rows named {name!r}", "select a name that is unique")
        block.add(str(name), text, 0)
        if row.get("description"):
            block.descriptions[str(name)] = str(row["description"])
    return [alignment_of(block, _SQL, any_letters) for block in blocks.values()]
