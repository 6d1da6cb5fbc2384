"""The coding sequences of a source, counted by codon."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seqduck.core.errors import InputError
from seqduck.core.genetic_codes import genetic_code
from seqduck.core.jit import kernel
from seqduck.core.kmers import UNKNOWN, Words, word_at
from seqduck.core.report import counted, note
from seqduck.formats.annotation.translation import DEFAULT_CODE
from seqduck.inputs.coordinates import blocks_of
from seqduck.inputs.pieces import Pieces
from seqduck.inputs.selection import Selection
from seqduck.store.regions import read_regions
from seqduck.store.sources import Source


class Genes(NamedTuple):
    pieces: Pieces
    codes: np.ndarray  # each gene's genetic code
    counts: np.ndarray  # [genes, 64]


def residues_of(code: int) -> np.ndarray:
    return np.array(list(genetic_code(code).residues))


def read_genes(source: Source, code: int | None) -> Genes:
    """The source's CDS features if it is whole collections that have some; else each piece."""
    selection = Selection(source, (), translate=True, genetic_code=code)
    rows = selection.features(whole=True) if selection.types else selection.rows
    if rows is None:
        sequences = source.sequences
        phases = np.zeros(len(sequences), np.int64)
        codes = [
            code or own or DEFAULT_CODE for own in sequences.genetic_codes or [0] * len(phases)
        ]
    else:
        rows = selection.readable(selection.located(rows), coding=True)
        sequences = read_regions(selection.home.store, rows)
        if selection.home.store is not source.store:  # a file that is read through a scratch store
            origins = [each._replace(collection=source.label) for each in sequences.origins or ()]
            sequences = replace(sequences, origins=origins)
        phases = rows["phase"].fill_null(0).to_numpy()
        stated = zip(rows["genetic_code"].to_pylist(), sequences.genetic_codes or (), strict=True)
        codes = [code or own or home or DEFAULT_CODE for own, home in stated]
    pieces = Pieces(sequences, source.label, blocks_of(rows))
    return _counted(pieces, np.array(codes), phases, must_read=rows is None)


def _counted(pieces: Pieces, codes: np.ndarray, phases: np.ndarray, must_read: bool) -> Genes:
    """With `must_read`, sequences that are mostly full of stop codons are refused."""
    sequences = pieces.sequences
    counts, finals = np.zeros((len(phases), 64), np.int64), np.full(len(phases), UNKNOWN)
    _count_codons(sequences.letters, sequences.offsets, phases, Words.of("dna", 3), counts, finals)
    inner_stops = np.zeros(len(phases), np.int64)
    for code in np.unique(codes).tolist():
        own, is_stop = codes == code, residues_of(code) == "*"
        inner_stops[own] = counts[own] @ is_stop - (is_stop[finals[own]] & (finals[own] != UNKNOWN))
    if broken := np.count_nonzero(inner_stops):
        cause = f"{broken:,} of {counted(len(phases), 'sequence')} read as genes have a stop inside"
        # One stop may be selenocysteine; a whole genome read in one frame is full of them.
        if must_read and 2 * counts[inner_stops > 1].sum() > counts.sum():
            raise InputError(
                f"{pieces.label!r} has no CDS features, and {cause}",
                "ingest its annotation, give its genes, or check --genetic-code",
            )
        note(f"{cause}; if that is unexpected, check the frame and --genetic-code")
    return Genes(pieces, codes, counts)


@kernel
def _count_codons(
    letters: np.ndarray,
    offsets: np.ndarray,
    phases: np.ndarray,
    words: Words,
    counts: np.ndarray,
    finals: np.ndarray,
) -> None:
    for gene in range(len(phases)):
        length = offsets[gene + 1] - offsets[gene]
        for position in range(phases[gene], length - 2, 3):
            finals[gene] = word_at(letters, offsets[gene], length, position, words)
            if finals[gene] != UNKNOWN:
                counts[gene, finals[gene]] += 1
