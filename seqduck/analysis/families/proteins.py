"""A source's proteins, and the way from their residues back to stored positions."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import counted, note
from seqduck.core.sequences import SequenceSet
from seqduck.formats.annotation.locations import has_remote_parts
from seqduck.inputs.coding import is_pseudo, protein_of
from seqduck.inputs.coordinates import blocks_of
from seqduck.inputs.pieces import Pieces
from seqduck.inputs.selection import Selection, rows_of
from seqduck.store.annotation import feature_types
from seqduck.store.sources import Source

LONGEST_PROTEIN = 100_000  # HMMER's limit


@dataclass
class Proteins:
    sequences: SequenceSet
    pieces: Pieces  # the proteins again, or the DNA of each
    phases: np.ndarray | None  # for DNA, the bases before each one's first codon

    def located(self, protein: np.ndarray, first: np.ndarray, end: np.ndarray) -> dict[str, Any]:
        """The name and location of half-open ranges of residues."""
        minus = None
        if self.phases is not None:
            first, minus = 3 * first + self.phases[protein], np.zeros(len(protein), bool)
            # A last codon of two bases is translated if the third could not matter.
            end = np.minimum(3 * end + self.phases[protein], self.pieces.sequences.lengths[protein])
        columns = self.pieces.located(protein, first, end, minus)
        columns["protein_name"] = columns.pop("name")
        return columns


def proteins_of(source: Source, genetic_code: int | None) -> Proteins:
    if is_nucleic(source.alphabet):
        proteins = _translated(source, genetic_code)
    elif genetic_code is not None:
        raise UsageError(f"{source.label!r} is protein already", "leave out --genetic-code")
    else:
        proteins = Proteins(source.sequences, Pieces.spliced(source), None)
    lengths = proteins.sequences.lengths
    for number in np.flatnonzero(lengths > LONGEST_PROTEIN)[:1]:
        raise InputError(
            f"{proteins.sequences.names[number]!r} is too long: it has "
            f"{counted(lengths[number], 'residue')}, and HMMER takes {LONGEST_PROTEIN:,}",
            "leave it out, or give it as regions",
        )
    return proteins


def _translated(source: Source, genetic_code: int | None) -> Proteins:
    """The translations of a query's rows or, for any other DNA, of its CDS features."""
    selection = Selection(source, (), False, genetic_code)
    home = selection.home
    if not source.is_query:
        if "CDS" not in feature_types(home.store, list(home.collection_digests)):
            raise InputError(
                f"{source.label!r} is DNA with no CDS features",
                'run `seqduck genes call` and give "sql:FROM last_genes", or for coding sequences '
                "give what `seqduck get SOURCE --translate` writes",
            )
        selection.types = ["CDS"]
    every = selection.chosen(selection.features(whole_cds=True))
    chosen = [e for e in every if not (is_pseudo(e.feature) or has_remote_parts(e.feature))]
    if left_out := len(every) - len(chosen):
        note(f"left out {counted(left_out, 'feature')}: pseudogenes, or partly on other sequences")
    spliced = Source(home.store, source.label, rows=rows_of(chosen))
    bases = spliced.sequences
    letters = [
        protein_of(each.feature, bases[number], selection.code_of(each), each.circle)
        for number, each in enumerate(chosen)
    ]
    if broken := sum(b"*" in protein for protein in letters):
        note(
            f"{broken:,} of {counted(len(letters), 'translation')} have a stop inside; "
            "if that is unexpected, check the rows' frames and --genetic-code"
        )
    if home is not source:  # a file that was read into a scratch store
        origins = [origin._replace(collection=source.label) for origin in bases.origins or ()]
        bases = replace(bases, origins=origins)
    return Proteins(
        SequenceSet.of(zip(bases.names, letters, strict=True), "protein"),
        Pieces(bases, source.label, blocks_of(spliced.rows)),
        np.array([each.feature.phase or 0 for each in chosen], np.int64),
    )
