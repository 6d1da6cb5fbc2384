"""Where each pair's sequences lie in memory, and the limits on a run's size."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seqduck.analysis.align.inputs import Pairing
from seqduck.analysis.align.settings import PathSettings
from seqduck.core.aligner.tracing import COLUMNS, HIGH, LOW, ROWS
from seqduck.core.errors import InputError
from seqduck.core.report import note
from seqduck.core.sequences import offsets_of

# Each keeps a run to about a gigabyte, a pair to minutes, and the whole to an hour or so.
_MOST_PAIRS = 20_000_000
_MOST_LETTERS = 3e7
_MOST_KEPT_CELLS = 16_000_000
_MOST_FOR_A_PAIR, _MOST_IN_ALL = 1.1e12, 1e13
# The cost of a lattice cell, and of trying one gap length there, in cells of the vector kernel.
_KEPT_CELL, _TRIED_GAP = 50, 2
_MOST_TRIED_GAPS = 5e10


@dataclass(frozen=True)
class Workload:
    options: PathSettings
    pairing: Pairing
    is_general: bool  # whether some gap cost is not affine

    @property
    def strands(self) -> tuple[bool, ...]:
        """For each strand to be aligned, whether it is the reverse complement."""
        return {"forward": (False,), "reverse": (True,), "both": (False, True)}[self.options.strand]

    @property
    def keeps_grid(self) -> bool:
        return self.is_general or self.options.co_optimal is not None

    @cached_property
    def wrapped(self) -> np.ndarray:
        """The targets that are laid out twice, so that an alignment may cross their origin."""
        options = self.options
        plain = not self.keeps_grid and options.best is None and options.band is None
        return self.pairing.target.circular & (plain and options.mode in ("local", "semi-global"))

    @cached_property
    def _target_offsets(self) -> np.ndarray:
        return offsets_of(self.pairing.target.lengths * (1 + self.wrapped))

    @cached_property
    def points(self) -> np.ndarray:
        """The queries, the targets, and the targets' reverse complements if they are wanted."""
        target = self.pairing.target
        ahead = target.points
        if self.wrapped.any():
            pieces = zip(np.split(ahead, target.offsets[1:-1]), self.wrapped, strict=True)
            ahead = np.concatenate([np.tile(piece, 1 + twice) for piece, twice in pieces])
        behind = [target.reverse_complement(ahead)] if True in self.strands else []
        return np.concatenate([self.pairing.query.points, ahead, *behind])

    def pairs(
        self, queries: np.ndarray, targets: np.ndarray, reverse: bool, *, wrap: bool = True
    ) -> np.ndarray:
        """As `core.aligner.tracing` takes them, with ranges of `points`."""
        query, bounds = self.pairing.query, self._target_offsets
        rows = query.offsets[queries + 1] - query.offsets[queries]
        columns = (bounds[targets + 1] - bounds[targets]) // (1 + self.wrapped[targets])
        if wrap:
            columns += self.wrapped[targets] * np.minimum(columns - 1, 2 * rows)
        starts = 2 * bounds[-1] - bounds[targets + 1] if reverse else bounds[targets]
        low, high = -rows, columns
        if self.options.band is not None:
            low = np.maximum(low, np.minimum(columns - rows, 0) - self.options.band)
            high = np.minimum(high, np.maximum(columns - rows, 0) + self.options.band)
        fields = [query.offsets[queries], rows, len(query.points) + starts, columns, low, high]
        return np.column_stack(fields)

    def effort(self, pairs: np.ndarray, *, counting: bool = True) -> np.ndarray:
        """What it takes to align each once, in cells of the vector kernel."""
        rows, columns = pairs[:, ROWS] + 1.0, pairs[:, COLUMNS] + 1.0
        if self.is_general or (self.keeps_grid and counting):
            tried = _TRIED_GAP * self.is_general * (rows + columns) / 2
            return np.asarray(rows * columns * (_KEPT_CELL + tried))
        width = pairs[:, HIGH] - pairs[:, LOW] + 1
        return np.asarray(np.minimum(rows * columns, np.minimum(rows, columns) * width))

    def whole_effort(self, pairs: np.ndarray) -> np.ndarray:
        shuffling = (self.options.shuffles or 0) * self.effort(pairs, counting=False)
        return len(self.strands) * ((self.options.best or 1) * self.effort(pairs) + shuffling)

    def checked(self) -> tuple[float, float]:
        """The effort in all and that of the largest pair, or an error if it is too much."""
        if len(self.pairing) > _MOST_PAIRS:
            raise InputError(
                f"these are {len(self.pairing):,} pairs, and align takes {_MOST_PAIRS:,}",
                "use `search`, which aligns only related pairs",
            )
        total = largest = 0.0
        for queries, targets in self.pairing.blocks():
            pairs = self.pairs(queries, targets, False)
            self._check_sizes(pairs, queries, targets)
            total += self.whole_effort(pairs).sum()
            largest = max(largest, self.effort(pairs).max())
        if total > _MOST_IN_ALL:
            raise InputError(
                f"this is {total:.2g} cells of work, and align takes {_MOST_IN_ALL:.0g}",
                "ask for fewer sequences, --shuffles or --best, add --band, or use `search`",
            )
        if self.pairing.query.circular.any() or (self.pairing.target.circular > self.wrapped).any():
            note("a circular sequence was cut at its origin; give a region to cut it elsewhere")
        return total, largest

    def _check_sizes(self, pairs: np.ndarray, queries: np.ndarray, targets: np.ndarray) -> None:
        rows, columns = pairs[:, ROWS].astype(float), pairs[:, COLUMNS].astype(float)
        cells, elsewhere = rows * columns, "give regions, or use `search`"
        limits = [(np.maximum(rows, columns), _MOST_LETTERS, "letters", "align", elsewhere)]
        if self.is_general:
            tried, method = cells * (rows + columns) / 2, "a --gap-cost that is not affine"
            remedy = "use --gap-open and --gap-extend, or give regions"
            limits.append((tried, _MOST_TRIED_GAPS, "steps", method, remedy))
            limits.append((cells, _MOST_KEPT_CELLS, "cells", method, remedy))
        elif self.keeps_grid:
            remedy = "leave it out, or give regions"
            limits.append((cells, _MOST_KEPT_CELLS, "cells", "--co-optimal", remedy))
        else:
            remedy = "narrow it with --band, " + elsewhere
            limits.append((self.effort(pairs), _MOST_FOR_A_PAIR, "cells", "align", remedy))
        for sizes, most, unit, method, remedy in limits:
            if sizes[worst := int(sizes.argmax())] > most:
                sides = (self.pairing.query, queries[worst]), (self.pairing.target, targets[worst])
                first, second = (
                    f"{side.names[n][:60]!r} ({side.lengths[n]:,} letters)" for side, n in sides
                )
                raise InputError(
                    f"{first} against {second} is too large: {sizes[worst]:.3g} {unit}, and "
                    f"{method} takes {most:.3g}",
                    remedy,
                )
