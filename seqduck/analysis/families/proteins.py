"""A source's proteins."""

from dataclasses import replace

import numpy as np

from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import counted
from seqduck.inputs.coordinates import blocks_of
from seqduck.inputs.pieces import Pieces
from seqduck.inputs.selection import Selection
from seqduck.store.proteins import read_proteins
from seqduck.store.sources import Source

LONGEST_PROTEIN = 100_000  # HMMER's limit


def proteins_of(source: Source, genetic_code: int | None) -> Pieces:
    if is_nucleic(source.alphabet):
        proteins = _translated(source, genetic_code)
    elif genetic_code is not None:
        raise UsageError(f"{source.label!r} is protein already", "leave out --genetic-code")
    else:
        proteins = Pieces.spliced(source)
    lengths = proteins.sequences.lengths
    for number in np.flatnonzero(lengths > LONGEST_PROTEIN)[:1]:
        raise InputError(
            f"{proteins.sequences.names[number]!r} is too long: it has "
            f"{counted(lengths[number], 'residue')}, and HMMER takes {LONGEST_PROTEIN:,}",
            "leave it out, or give it as regions",
        )
    return proteins


def _translated(source: Source, genetic_code: int | None) -> Pieces:
    """The translations of a query's rows or, for any other DNA, of its CDSs."""
    try:
        selection = Selection(source, () if source.is_query else ["CDS"], True, genetic_code)
    except InputError:
        raise InputError(
            f"{source.label!r} is DNA with no CDS features",
            "run `seqduck genes call` first, or for coding sequences give what "
            "`seqduck get SOURCE --translate` writes",
        ) from None
    store = selection.home.store
    rows = selection.readable(selection.located(selection.features(whole=True)), coding=True)
    proteins = read_proteins(store, rows, genetic_code)
    if store is not source.store:  # a file that was read into a scratch store
        origins = [origin._replace(collection=source.label) for origin in proteins.origins or ()]
        proteins = replace(proteins, origins=origins)
    return Pieces(proteins, source.label, blocks_of(rows), rows["phase"].fill_null(0).to_numpy())
