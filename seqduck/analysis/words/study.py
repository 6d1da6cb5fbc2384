"""Measuring a set's words against a Markov model or a control set."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from seqduck.analysis.words import background, significance
from seqduck.analysis.words.occurrences import Occurrences, Room, tally
from seqduck.analysis.words.positions import Anchor, Ruler, position_columns
from seqduck.analysis.words.significance import Tested
from seqduck.analysis.words.text import Encoded, Shape
from seqduck.analysis.words.vocabulary import Vocabulary
from seqduck.core.errors import InputError
from seqduck.core.markov import Chain
from seqduck.core.report import note
from seqduck.core.sequences import SequenceSet
from seqduck.store.sources import Source

Test = Literal["occurrences", "sequences"]

# Sequences are tested by default if there are this many, and a typical word occurs in a typical
# one at most this often. A repeat in one sequence then cannot make a word significant.
_LEAST_SEQUENCES, _MOST_PER_SEQUENCE = 10, 1.0
# With fewer counts than this for each (order + 1)-mer, a model is largely its pseudocounts.
_LEAST_PER_PART = 5


class Measured(NamedTuple):
    test: Test
    tested: Tested
    columns: dict[str, Any]


@dataclass
class Study:
    sequences: SequenceSet
    shape: Shape
    mismatches: int
    threads: int

    @cached_property
    def text(self) -> Encoded:
        return Encoded.of(self.sequences, self.shape)

    @cached_property
    def room(self) -> Room:
        return Room.of(self.text, self.shape.size)

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary.of(self.shape, self.mismatches)

    def against_model(
        self, other: Source | str | None, order: int, test: Test | None, anchor: Anchor | None
    ) -> Measured:
        """The model is fitted to `other`, or is uniform for a text, or is the set's own."""
        shape, keys, own = self.shape, self.vocabulary.keys, other is None
        if isinstance(other, str):
            model = Chain.independent(np.full(shape.base, 1 / shape.base))
        elif other is None:
            model = background.fit_model(self.sequences, shape, order, own=True)
        else:
            room = self._other_text(other, "--background", order + 1)[1]
            if room.total < _LEAST_PER_PART * shape.base ** (order + 1):
                raise InputError(
                    f"--background {other.label!r} is too small for a model of order {order}",
                    "give more sequences" + (", or a lower --order" if order else ""),
                )
            model = background.fit_model(other.sequences, shape, order, own=False)
        found, columns = self._tally(anchor)
        expected = background.expect(
            model, own, shape, keys, self.mismatches, self.room, self.threads
        )
        measures = {"occurrences": Tested(found.counts, expected.counts, expected.variances)}
        if not self.mismatches:
            rates = expected.first_rates
            mean, variance = significance.sequences_with(rates, self.room)
            if not own:  # an error in the model's rate moves the mean too
                rise = (significance.sequences_with(rates * 1.01, self.room)[0] - mean) / 0.01
                variance += expected.errors * (rise / expected.counts) ** 2
            measures["sequences"] = Tested(found.sequences, mean, variance)
        if test is None:
            test = "sequences" if not self.mismatches and self._suits(self.room) else "occurrences"
        return self._findings(test, measures, columns | {"expected": expected.counts})

    def against_control(
        self, control: Source, test: Test | None, anchor: Anchor | None
    ) -> Measured:
        text, room = self._other_text(control, "--control", self.shape.size)
        if test != "occurrences":
            suits = test == "sequences" or (self._suits(self.room) and self._suits(room))
            if suits and not significance.are_alike_in_length(self.room, room):
                unlike = "the source's and the control's sequences differ in length"
                if test is not None:
                    raise InputError(
                        f"{unlike}, so more of the longer would have any word",
                        "cut them to one length, or give --test occurrences",
                    )
                note(f"{unlike}, so occurrences are tested")
                suits = False
            test = "sequences" if suits else "occurrences"
        found, columns = self._tally(anchor)
        others = tally(text, self.shape, self.vocabulary, self.threads)
        measures = {
            "occurrences": Tested.against(found.clumps, self.room.total, others.clumps, room.total),
            "sequences": Tested.against(
                found.sequences, self.room.sequences, others.sequences, room.sequences
            ),
        }
        columns |= {
            "expected": others.counts * (self.room.total / room.total),
            "clumps": found.clumps,
            "control_count": others.counts,
            "control_sequences": others.sequences,
            "control_clumps": others.clumps,
        }
        return self._findings(test, measures, columns)

    def _other_text(self, other: Source, flag: str, size: int) -> tuple[Encoded, Room]:
        text = Encoded.of(other.sequences, self.shape._replace(size=size))
        room = Room.of(text, size)
        if not room.total:
            raise InputError(f"{flag} {other.label!r} has no {size}-mer", "give longer sequences")
        return text, room

    def _suits(self, room: Room) -> bool:
        size, others = self.shape.size, self.shape.base - 1
        matches = sum(
            math.comb(size, wrong) * others**wrong for wrong in range(self.mismatches + 1)
        )
        occurrences = room.total * matches / len(self.vocabulary.keys)
        return room.sequences >= _LEAST_SEQUENCES and (
            occurrences <= _MOST_PER_SEQUENCE * room.sequences
        )

    def _tally(self, anchor: Anchor | None) -> tuple[Occurrences, dict[str, Any]]:
        if anchor is None:
            found, columns = tally(self.text, self.shape, self.vocabulary, self.threads), {}
        else:
            ruler = Ruler.of(self.text, self.shape.size, anchor)
            found = tally(self.text, self.shape, self.vocabulary, self.threads, ruler.bins)
            columns = position_columns(ruler, found)
        return found, {"count": found.counts, "sequences": found.sequences, **columns}

    @staticmethod
    def _findings(test: Test, measures: dict[str, Tested], columns: dict[str, Any]) -> Measured:
        columns["ratio"] = significance.ratios(columns["count"], columns["expected"])
        columns["zscore"] = measures["occurrences"].zscores
        if (by_sequence := measures.get("sequences")) is not None:
            columns["expected_sequences"] = by_sequence.expected
            columns["sequences_zscore"] = by_sequence.zscores
        return Measured(test, measures[test], columns)
