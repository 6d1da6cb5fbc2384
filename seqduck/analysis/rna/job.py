"""Sharing a source's stretches among threads, and making rows of their structures."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from seqduck.analysis.rna.energies import UNITS_PER_KCAL, EnergyModel, model
from seqduck.analysis.rna.folding import fold, work_of
from seqduck.analysis.rna.stretches import Limits, Stretches, batch_of
from seqduck.analysis.rna.tables import STRUCTURES
from seqduck.analysis.rna.trace import NO_STRUCTURE
from seqduck.core.errors import InputError
from seqduck.core.parallel import map_in_order, split_by_weight
from seqduck.core.report import progress
from seqduck.formats.hits.columns import packed
from seqduck.inputs.pieces import Pieces

_BATCH_WORK = 3e8  # a few hundredths of a second, so that threads finish together
_BASE_WORK = 1000  # bounds the bases, and so the memory, of a batch


@dataclass
class Job:
    pieces: Pieces
    stretches: Stretches
    rules: np.ndarray | None
    limits: Limits
    threads: int

    def rows(self) -> Iterator[pa.Table]:
        stretches = self.stretches
        energies = model(int(stretches.spans.max(initial=0)))
        work = work_of(stretches.length, stretches.spans)
        letters = stretches.fold_count * stretches.fold_size
        parts = split_by_weight(work + _BASE_WORK * letters, _BATCH_WORK)
        with progress("folding", work.sum()) as advance:
            yield from map_in_order(
                lambda part: self._rows_of(stretches.between(*part), energies, advance),
                parts,
                self.threads if len(parts) > 1 else 1,
            )

    def _rows_of(
        self, stretches: Stretches, energies: EnergyModel, advance: Callable[[float], None]
    ) -> pa.Table:
        sequences = self.pieces.sequences
        batch, (piece, is_minus, first, size), rna = batch_of(
            stretches, sequences, self.rules, self.limits
        )
        brackets, offsets, energy = fold(batch, energies, advance)
        for number in piece[energy == NO_STRUCTURE][:1]:
            raise InputError(
                f"no structure of {sequences.names[number]!r} meets its constraint",
                "free some of the bases that must pair, or allow any loop with --max-loop 0",
            )

        place = self.pieces.located(piece, first, first + size, is_minus)
        found = {
            "energy": energy / UNITS_PER_KCAL,
            "structure": packed(brackets, offsets),
            "rna": packed(rna, offsets),
            "length": size,
            "pairs": np.add.reduceat(brackets == ord("("), offsets[:-1]),
            "circular": np.repeat(stretches.period > 0, stretches.fold_count),
        }
        return STRUCTURES.rows(place | found)
