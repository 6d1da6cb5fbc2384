"""The segments of a column of numbers. If its rows are located, so are they."""

import hashlib
import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.analysis.segments.karlin_altschul import Chain
from seqduck.analysis.segments.limits import Limits, significance
from seqduck.analysis.segments.maximal import BARRIER, Steps, maximal_segments, whole_numbers
from seqduck.analysis.segments.tables import SEGMENTS
from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import counted, listed, note
from seqduck.core.tables import LOCATION_NAMES
from seqduck.formats.writers.located import LandmarkLookup, checked_locations
from seqduck.formats.writers.text import is_number
from seqduck.inputs.user_tables import table_of
from seqduck.store.database import Store

_PLACE = LOCATION_NAMES[:4]
_NOT_VALUES = {*LOCATION_NAMES, "run_id"}
# Neighbours that are more alike than this make the E-values too small.
_MOST_CORRELATION = 0.1


@dataclass
class Numbers:
    values: np.ndarray  # NaN where there is none
    places: pa.Table | None  # the five location columns
    groups: pa.Table  # the columns whose values split the rows into series that are summed apart

    @classmethod
    def read(cls, store: Store, text: str, column: str | None) -> "Numbers":
        rows = table_of(store, text)
        if rows is None:
            try:
                rows = pa.table(
                    {"score": [float(x) for x in re.split(r"\s*[,\s]\s*", text.strip())]}
                )
            except ValueError:
                raise UsageError(
                    f"--numbers {text[:60]!r} is no file",
                    "give a file, sql:SELECT ... or a list such as 4,-5,3",
                ) from None
        names = rows.column_names
        rows = rows.select([names.index(name) for name in dict.fromkeys(names)])
        values = _values(rows, column)
        if not set(_PLACE) <= set(names):
            if {"start_pos", "end_pos"} & set(names):
                note(f"the segments have no place, as the rows lack one of {', '.join(_PLACE)}")
            keys = [name for name in ("collection", "seq", "strand") if name in names]
            return cls(values, None, rows.select(keys))
        if "strand" not in names:
            rows = rows.append_column("strand", pa.nulls(rows.num_rows, pa.string()))
        places = checked_locations(rows.select(LOCATION_NAMES), "--numbers")
        return cls(values, places, places.select(["collection", "seq", "strand"]))

    def digest(self) -> str:
        digest = hashlib.sha256(self.values.tobytes() + self._group_numbers().tobytes())
        for name in ("start_pos", "end_pos") if self.places is not None else ():
            digest.update(self._positions(name).tobytes())
        return digest.hexdigest()

    def _positions(self, name: str) -> np.ndarray:
        assert self.places is not None
        return np.asarray(self.places[name].to_numpy())

    def _group_numbers(self) -> np.ndarray:
        numbers = np.zeros(len(self.values), np.int64)
        for column in self.groups.columns:
            texts = column.cast(pa.string())
            distinct = pc.unique(texts)
            numbers = numbers * len(distinct) + pc.index_in(texts, distinct).to_numpy()
        return numbers

    def _tracks(self, landmarks: LandmarkLookup) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows in the order that they are summed, their tracks, and each circle's length."""
        groups = self._group_numbers()
        keys = [] if self.places is None else [self._positions(n) for n in ("end_pos", "start_pos")]
        order = np.lexsort([*keys, groups])
        offsets = np.flatnonzero(np.diff(groups[order], prepend=-1))
        sizes = np.diff(offsets, append=len(order))
        is_ring, circles = np.zeros_like(sizes), np.zeros_like(sizes)
        if self.places is not None:
            heads = self.places.take(order[offsets])
            homes = landmarks(heads)
            named = zip(heads["collection"].to_pylist(), heads["seq"].to_pylist(), strict=True)
            for track, home in enumerate(map(homes.get, named)):
                if home is not None and home.circular:
                    own = order[offsets[track] :][: sizes[track]]
                    starts, ends = keys[1][own], keys[0][own]
                    reach = np.maximum(np.maximum.accumulate(ends), ends.max() - home.length)
                    gaps = np.append(starts[1:], starts[0] + home.length) - reach - 1
                    circles[track], is_ring[track] = home.length, gaps.max() <= 0
                    own[:] = np.roll(own, -1 - gaps.argmax())  # opened at its widest gap
        tracks = np.column_stack([offsets, sizes, np.zeros_like(sizes), sizes, is_ring])
        return order, tracks, circles

    def segments(self, landmarks: LandmarkLookup, limits: Limits, threads: int) -> pa.Table:
        if not np.isfinite(self.values).any() and not (self.values > 0).any():
            note("there are no numbers, so there are no segments")
            return SEGMENTS.rows()
        order, tracks, circles = self._tracks(landmarks)
        scores, scale = whole_numbers(self.values[order], len(order))
        known = scores != BARRIER
        if not known.all():
            note(f"segments stop at {counted(int((~known).sum()), 'row')} with no number")
        chain = Chain.independent(*np.unique(scores[known], return_counts=True))
        steps = np.add.reduceat(known, tracks[:, 0], dtype=float)
        chance = limits.chance("the column", [chain], scale, steps, tracks[:, 4] > 0)
        if chance is not None:
            _check_independence(scores[known])
        found = maximal_segments(Steps(scores), tracks, limits.least(chance, scale), threads)
        kept = np.flatnonzero(limits.passes(found.score / scale, found.steps))
        kept = kept[np.lexsort((found.first[kept], found.track[kept], -found.score[kept]))]
        first, size, score, track = (column[kept] for column in found)
        offset, length = tracks[track, 0], tracks[track, 1]
        first_row, last_row = order[offset + first], order[offset + (first + size - 1) % length]
        columns = {"score": score / scale, "length": size}
        columns |= {"first_row": first_row + 1, "last_row": last_row + 1}
        columns |= significance(chance, score, track)
        if "seq" in self.groups.column_names:
            columns["name"] = self.groups["seq"].take(first_row)
        if self.places is not None:
            columns |= {name: self.places[name].take(first_row) for name in LOCATION_NAMES}
            columns["end_pos"] = self._ends(order, offset, length, first, size, circles[track])
        return SEGMENTS.rows(columns)

    def _ends(self, order: np.ndarray, *segments: np.ndarray) -> np.ndarray:
        """The furthest end of each segment's rows, which may nest or lie past an origin."""
        offset, length, first, size, circle = segments
        if not len(size):
            return size
        heads = np.cumsum(size) - size
        owner = np.repeat(np.arange(len(size)), size)
        steps = np.arange(len(owner)) - heads[owner]
        rows = order[offset[owner] + (first[owner] + steps) % length[owner]]
        starts, ends = self._positions("start_pos")[rows], self._positions("end_pos")[rows]
        ends = ends + np.where(starts < starts[heads][owner], circle[owner], 0)
        furthest = np.maximum.reduceat(ends, heads)
        return np.where(circle > 0, np.minimum(furthest, starts[heads] + circle - 1), furthest)


def _values(rows: pa.Table, column: str | None) -> np.ndarray:
    names = rows.column_names
    if column is None:
        others = [name for name in names if name not in _NOT_VALUES]
        numeric = [name for name in others if is_number(rows[name].type)]
        choices = ["score"] if "score" in names else numeric or others
        if len(choices) != 1:
            raise UsageError(
                "it is not clear which column holds the numbers",
                f"give --column with one of {listed(choices or names, 12)}",
            )
        column = choices[0]
        if len(others) > 1:
            note(f"the numbers are those of the column {column!r}")
    if column not in names:
        raise UsageError(f"there is no column {column!r}", f"give one of {listed(names, 12)}")
    try:
        return np.asarray(rows[column].cast(pa.float64(), safe=False).to_numpy())
    except pa.ArrowException as error:
        raise InputError(
            f"the column {column!r} does not hold numbers ({error})", "mend it, or give --column"
        ) from None


def _check_independence(scores: np.ndarray) -> None:
    centred = scores - scores.mean()
    correlation = (centred[1:] @ centred[:-1]) / (centred @ centred)
    if correlation > max(_MOST_CORRELATION, 3 / len(scores) ** 0.5):
        note(
            f"neighbouring numbers are alike (correlation {correlation:.2f}); if that is how they "
            "were made, as with overlapping windows, the E-values are too small"
        )
