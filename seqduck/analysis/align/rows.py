"""Paths as rows of `alignments`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from seqduck.analysis.align.engine import Alignments, Engine
from seqduck.analysis.align.steps import Runs, sums, texts
from seqduck.analysis.align.tables import ALIGNMENTS
from seqduck.core.aligner.grid import ACROSS, ACROSS_STEP, DOWN, DOWN_STEP, PAIR_STEP
from seqduck.core.aligner.tracing import ACROSS_START, DOWN_START, ROWS
from seqduck.core.sequences import offsets_of
from seqduck.index.layout import positions_within
from seqduck.inputs.pieces import Pieces

_DASH = ord("-")


def _unless(absent: np.ndarray, values: Any) -> pa.Array:
    return pa.array(np.asarray(values), mask=absent)


@dataclass(frozen=True)
class Describer:
    engine: Engine

    def __call__(self, found: Alignments) -> pa.Table:
        work, paths, runs = self.engine.work, found.paths, Runs.of(found.paths)
        paired, inserted, deleted = map(runs.letters, (PAIR_STEP, DOWN_STEP, ACROSS_STEP))
        spans, width = (paired + inserted, paired + deleted), paired + inserted + deleted
        matches, positives = self._agreement(found, runs)
        identity = matches / np.maximum(width, 1)
        counts_edits = work.options.mode in ("edit", "lcs")
        length, first = work.pairing.target.lengths[found.targets], paths.starts[:, ACROSS]
        first = np.where(found.reverse, length - first - spans[ACROSS], first) % length
        location = self._location(found, first, first + spans[ACROSS])
        no_query, no_target = spans[DOWN] == 0, spans[ACROSS] == 0
        is_minus = np.asarray(location["strand"]) == "-"
        columns = {
            "query": self._names[DOWN].take(found.queries),
            "target": self._names[ACROSS].take(found.targets),
            "score": self.engine.scores.real(paths.scores),
            "identity": _unless(width == 0, identity),
            "distance": (width - matches).astype(float) if counts_edits else 1 - identity,
            **location,
            **{key: _unless(no_target, location[key]) for key in ("start_pos", "end_pos")},
            "query_start": _unless(no_query, paths.starts[:, DOWN] + 1),
            "query_end": _unless(no_query, paths.starts[:, DOWN] + spans[DOWN]),
            "target_start": _unless(no_target, first + 1),
            "target_end": _unless(no_target, first + spans[ACROSS]),
            "reversed": found.reverse,
            "alignment_length": width,
            "matches": matches,
            "mismatches": paired - matches,
            "positives": positives,
            "gap_opens": sums(runs.steps != PAIR_STEP, runs.offsets),
            "gaps": inserted + deleted,
            "query_length": found.pairs[:, ROWS],
            "target_length": length,
            "alignment_rank": found.ranks,
            "optimal_count": found.optimal_counts,
            "cigar": runs.cigars(is_minus),
        }
        if found.significance is not None:
            chances, deviations = found.significance.T
            columns["shuffle_pvalue"] = chances
            columns["shuffle_z"] = _unless(np.isnan(deviations), deviations)
        if not work.pairing.within:
            for way, name, field, gap in (
                (DOWN, "aligned_query", DOWN_START, ACROSS_STEP),
                (ACROSS, "aligned_target", ACROSS_START, DOWN_STEP),
            ):
                line = np.full(len(paths.steps), _DASH, work.points.dtype)
                places = positions_within(found.pairs[:, field] + paths.starts[:, way], spans[way])
                line[paths.steps != gap] = work.points[places]
                columns[name] = texts(line, paths.offsets)
        return ALIGNMENTS.rows(columns)

    @cached_property
    def _names(self) -> list[pa.Array]:
        pairing = self.engine.work.pairing
        return [pa.array(side.names, pa.string()) for side in (pairing.query, pairing.target)]

    def _agreement(self, found: Alignments, runs: Runs) -> tuple[np.ndarray, np.ndarray]:
        """The identical and the positive pairs of each path."""
        letters, is_pair, codes = self.engine.letters, runs.steps == PAIR_STEP, []
        for way, field, gap in ((DOWN, DOWN_START, ACROSS_STEP), (ACROSS, ACROSS_START, DOWN_STEP)):
            before = offsets_of(runs.lengths * (runs.steps != gap))
            shifts = found.pairs[:, field] + found.paths.starts[:, way] - before[runs.offsets[:-1]]
            starts = before[:-1] + np.repeat(shifts, np.diff(runs.offsets))
            codes.append(
                self.engine.codes[positions_within(starts[is_pair], runs.lengths[is_pair])]
            )
        places = codes[DOWN].astype(np.uint16) * np.uint16(len(letters.symbols)) + codes[ACROSS]
        offsets = offsets_of(runs.letters(PAIR_STEP))
        return (
            sums(letters.identical.take(places), offsets),
            sums(letters.positive.take(places), offsets),
        )

    @cached_property
    def _pieces(self) -> Pieces | None:
        source = self.engine.work.pairing.target.source
        return None if source is None else Pieces.spliced(source)

    def _location(self, found: Alignments, first: np.ndarray, end: np.ndarray) -> dict[str, Any]:
        """The location columns, from half-open ranges of the targets."""
        if self._pieces is None:
            names, none = self._names[ACROSS].take(found.targets), pa.nulls(len(first), pa.string())
            return {"seq": names, "start_pos": first + 1, "end_pos": end, "strand": none}
        stored_as = self._pieces.sequences.alphabet
        stranded = self.engine.letters.kind == "dna" and stored_as != "protein"
        coordinates, minus = self._pieces.coordinates, found.reverse if stranded else None
        located = coordinates.located(found.targets, first, end, minus)
        if "blocks" in located:  # the strand that the cigar goes by, even if the blocks differ
            located["strand"] = coordinates.strands(found.targets, minus)
        if self.engine.work.pairing.target.is_typed:
            del located["collection"]
        return located
