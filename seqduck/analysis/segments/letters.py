"""The segments of sequences, under scores for their k-mers or codons."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.analysis.segments.karlin_altschul import Chain
from seqduck.analysis.segments.limits import Limits, significance
from seqduck.analysis.segments.maximal import (
    MaximalSegments,
    Steps,
    maximal_segments,
    whole_numbers,
)
from seqduck.analysis.segments.tables import SEGMENTS
from seqduck.core.alphabets import is_nucleic
from seqduck.core.kmers import Words, count_words, reverse_complemented, word_starts
from seqduck.core.report import counted, note
from seqduck.inputs.coordinates import reading_frames
from seqduck.inputs.pieces import Pieces, explain_nothing


@dataclass
class Scan:
    pieces: Pieces
    words: Words
    scores_for: Callable[[np.ndarray], np.ndarray]  # from the counts of the k-mers
    codons: bool
    strand: str
    limits: Limits
    threads: int

    @property
    def stride(self) -> int:
        return 3 if self.codons else 1

    def rows(self) -> Iterator[pa.Table]:
        sequences = self.pieces.sequences
        for collection, members in self.pieces.by_collection.items():
            counts, known = count_words(sequences, members, self.words)
            if not counts.any():
                explain_nothing(collection, sequences, members, self.words.size)
                continue
            if unknown := int((word_starts(sequences, self.words)[members] - known).sum()):
                places = counted(unknown, "position")
                kind = "bases" if is_nucleic(sequences.alphabet) else "residues"
                note(f"{collection!r} has unknown {kind} at {places}; segments stop at them")
            if sequences.lengths[members].max() < self.limits.min_length:
                explain_nothing(collection, sequences, members, self.limits.min_length)
            yield self._rows_in(collection, members, counts, known)

    def _rows_in(
        self, collection: str, members: np.ndarray, counts: np.ndarray, known: np.ndarray
    ) -> pa.Table:
        sequences, words = self.pieces.sequences, self.words
        lengths = sequences.lengths[members]
        forward, scale = whole_numbers(self.scores_for(counts), int(lengths.max()))
        tables, has_strand = {False: forward}, False
        if is_nucleic(sequences.alphabet):
            reverse = reverse_complemented(forward, words.size)
            has_strand = self.codons or not np.array_equal(forward, reverse)
            if has_strand:
                tables = {} if self.strand == "reverse" else tables
                tables |= {} if self.strand == "forward" else {True: reverse}
        chains = [
            Chain.independent(table, counts)
            if self.codons or words.size == 1
            else Chain.overlapping(table, counts, words.base)
            for table in tables.values()
        ]
        steps, is_ring = known / self.stride, sequences.circular[members]
        chance = self.limits.chance(repr(collection), chains, scale, steps, is_ring, self.stride)
        least = self.limits.least(chance, scale)
        owners, tracks = self._tracks(members)
        walks = (Steps(table, sequences.letters, words, self.stride) for table in tables.values())
        parts = [maximal_segments(each, tracks, least, self.threads) for each in walks]
        minus = np.repeat(list(tables), [len(part.first) for part in parts])
        found = MaximalSegments(*map(np.concatenate, zip(*parts, strict=True)))
        owner = owners[found.track]
        size = (found.steps - 1) * self.stride + words.size
        if (size > lengths[owner] + words.size).any():
            note("a segment runs round its circle in several frames; its row shows one turn")
        size = np.minimum(size, lengths[owner])
        kept = np.flatnonzero(self.limits.passes(found.score / scale, size))
        kept = kept[np.lexsort((minus[kept], found.first[kept], owner[kept], -found.score[kept]))]
        first, size, score, owner = found.first[kept], size[kept], found.score[kept], owner[kept]
        columns = self.pieces.located(members[owner], first, first + size, minus[kept])
        if not has_strand and "blocks" not in columns and self.pieces.phases is None:
            del columns["strand"]
        if self.codons:
            columns["frame"] = self._frames(columns, members[owner])
        columns |= {"score": score / scale, "length": size} | significance(chance, score, owner)
        return SEGMENTS.rows(columns)

    def _tracks(self, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A track for each frame of each member, and which member it belongs to."""
        sequences, stride = self.pieces.sequences, self.stride
        owner, first = np.divmod(np.arange(len(members) * stride), stride)
        piece = members[owner]
        length, is_ring = sequences.lengths[piece], sequences.circular[piece]
        starts = word_starts(sequences, self.words)[piece]
        # Unless a circle is whole codons, its frames run into each other and make one ring.
        steps = np.where(
            is_ring & (length % stride > 0), starts * (first == 0), -((first - starts) // stride)
        )
        tracks = np.column_stack([sequences.offsets[piece], length, first, steps, is_ring])
        return owner[steps > 0], tracks[steps > 0]

    def _frames(self, located: dict[str, np.ndarray], piece: np.ndarray) -> np.ndarray:
        length = self.pieces.coordinates.seq_lengths[piece]
        is_minus = np.asarray(pc.equal(located["strand"], "-"))
        end_pos = (located["end_pos"] - 1) % length + 1  # where the first codon of a - row lies
        return reading_frames(located["start_pos"], end_pos, is_minus, length)
