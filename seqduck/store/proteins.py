"""The proteins of located rows, such as those of `transcripts.read_cds`."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import UsageError
from seqduck.core.report import counted, listed, note
from seqduck.core.sequences import SequenceSet
from seqduck.formats.annotation.translation import Translator, for_translation
from seqduck.store.database import Store
from seqduck.store.regions import Regions, are_within


def readable(store: Store, rows: pa.Table, *, coding: bool, translate: bool = False) -> pa.Table:
    """Features without those that cannot be read, with notes. `coding` leaves pseudogenes out."""

    def flagged(name: str) -> np.ndarray:
        if name not in rows.column_names:
            return np.zeros(len(rows), bool)
        return np.asarray(rows[name].fill_null(False), bool)

    is_pseudo = flagged("is_pseudo") & coding
    is_remote = flagged("is_remote") & ~is_pseudo
    if translate and is_remote.any():
        is_remote &= np.asarray(rows["translation"].is_null())
    is_outside = ~(are_within(store, rows) | is_pseudo | is_remote)
    if is_pseudo.any():
        note(f"left out {counted(int(is_pseudo.sum()), 'pseudogene')}")
    if is_remote.any():
        note(f"left out {counted(int(is_remote.sum()), 'feature')} partly on other sequences")
    if is_outside.any():
        place = "{collection}:{seq}:{start_pos}-{end_pos}"
        names = [
            f"{row['name'] or 'one'} at {place.format(**row)}"
            for row in rows.filter(is_outside).to_pylist()
        ]
        note(
            f"left out {counted(len(names), 'feature')} not within a stored sequence: "
            + listed(names, 3)
        )
    left_out = is_pseudo | is_remote | is_outside
    return rows.filter(~left_out) if left_out.any() else rows


def read_proteins(store: Store, rows: pa.Table, code: int | None = None) -> SequenceSet:
    """A protein for each row, which is empty if it has no codon. `code` overrides the rows' own.

    A called gene's stored `protein` is taken as it is.
    """
    regions, translator = Regions(store, rows), Translator(code)
    if not is_nucleic(regions.alphabet):
        raise UsageError("the rows lie in protein already", "leave out --translate")
    homes, proteins = regions.homes, [b""] * len(rows)
    unknown = np.arange(len(rows))
    if code is None and "protein" in rows.column_names:
        unknown = np.flatnonzero(rows["protein"].is_null())
        proteins = rows["protein"].fill_null("").cast(pa.large_binary()).to_pylist()
    coding = for_translation(
        rows,
        circle=pc.if_else(homes["circular"], homes["length"], None),
        description=homes["description"],
        genetic_code=homes["genetic_code"],
    )
    for numbers, bases in regions.in_batches(unknown):
        made = translator.proteins(bases, coding.take(numbers))
        for number, protein in zip(numbers.tolist(), made, strict=True):
            proteins[number] = protein
    translator.say()
    return regions.named(proteins, "protein")
