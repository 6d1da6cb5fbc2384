"""A segment's k-mer hash as a search reads it: verified where it is touched, for a selection."""

from collections.abc import Iterator

import numpy as np

from seqduck.core.parallel import split_by_weight
from seqduck.index.files import IndexWriter, Mapped
from seqduck.index.kmers import (
    LEVELS_PER_BIT,
    KmerShard,
    bucket_of,
    build_kmers,
    word_shape,
    words_between,
)
from seqduck.index.layout import frozen, positions_within
from seqduck.index.phrases import WINDOW, copies_of_windows
from seqduck.index.selection import Selection
from seqduck.index.text import Text, shard_bounds

_POSITIONS_AT_ONCE = 1 << 18
_COPIES_OF_LEVEL = (2 ** (np.arange(256) / LEVELS_PER_BIT)).astype(np.int64)


class KmerIndex:
    def __init__(self, selection: Selection, pattern: str, stride: int = 1) -> None:
        self.selection, self.segment = selection, selection.segment
        self.shape, self.stride = word_shape(pattern, self.segment.nucleic), stride
        self.lead = (WINDOW - len(pattern)) // 2  # the letters before a word in its window
        self._spacing = np.flatnonzero([mark == "1" for mark in pattern])
        kind = f"kmers-{pattern}" + (f"-every-{stride}" if stride > 1 else "")
        self.folder = self.segment.open(kind, self._build)
        self._starts = np.array([start for start, _ in self.folder.facts["places"]])
        self._ends = np.append(self._starts[1:], len(self.segment.stored.values))

    def _build(self, writer: IndexWriter) -> None:
        segment, text = self.segment, self.segment.stored_text
        if not segment.is_packed:
            return build_kmers(writer, text, self.shape, self.stride, segment.threads)
        parse, (letters, fragments) = segment.parse, text
        # One word for each window.
        starts, lengths = fragments.starts + self.lead, fragments.lengths - WINDOW + 1
        text = Text(letters, frozen(fragments._replace(starts=starts, lengths=lengths)))
        copies = np.roll(copies_of_windows(parse), self.lead)
        # The stride is applied to the copies, as each lies elsewhere in its entry.
        return build_kmers(writer, text, self.shape, 1, segment.threads, copies)

    @property
    def shard_numbers(self) -> list[int]:
        """Those that can hold words of the selection."""
        if self.segment.is_packed:
            return list(range(len(self._starts)))
        starts, ends = self.selection.spans.T
        before = np.searchsorted(ends, self._starts, side="right")
        return np.flatnonzero(np.searchsorted(starts, self._ends) > before).tolist()

    @property
    def letter_count(self) -> int:
        """In those shards."""
        return int((self._ends - self._starts)[self.shard_numbers].sum())

    def _buckets(self, number: int, words: np.ndarray) -> np.ndarray:
        shift = self.folder.facts["places"][number][1]
        return np.asarray(bucket_of.py_func(words, shift))  # type: ignore[attr-defined]

    def _offsets(self, number: int, buckets: np.ndarray) -> np.ndarray:
        offsets = Mapped(self.folder, f"offsets-{number}")
        if offsets.blocks_left <= len(buckets) or not self.segment.nucleic:  # all are weighed
            return offsets.whole(self.segment.threads)
        offsets.verify(buckets, buckets + 2)
        return offsets.values

    def shard(self, number: int, words: np.ndarray) -> KmerShard:
        """It may be read for these words, and so may the window around each of their positions."""
        start, shift = self.folder.facts["places"][number]
        positions, letters = Mapped(self.folder, f"positions-{number}"), self.segment.stored
        buckets, threads = self._buckets(number, words), self.segment.threads
        offsets, end = self._offsets(number, buckets), self._ends[number]
        blocks = letters.blocks_left * (end - start) // len(letters.values)
        if len(words) * len(positions.values) >= blocks * len(offsets):  # most would be touched
            letters.between(max(start - WINDOW, 0), end + WINDOW, threads)
            blocks = 0
        if len(words) >= positions.blocks_left and not blocks:
            positions.whole(threads)
        else:
            firsts, ends = offsets[buckets], offsets[buckets + 1]
            positions.verify(firsts, ends)
            if blocks:
                places = positions.values[positions_within(firsts, ends - firsts)] + np.int64(start)
                letters.verify(places - WINDOW, places + WINDOW)
        return KmerShard(offsets, positions.values, start, shift)

    def most_copies(self, words: np.ndarray) -> np.ndarray:
        """For each word, a number that its copies do not exceed."""
        total = np.zeros(len(words), np.int64)
        for number in self.shard_numbers:
            buckets = self._buckets(number, words)
            if self.segment.is_packed:
                total += _COPIES_OF_LEVEL[self.folder[f"copy_levels-{number}"][buckets]]
            else:
                offsets = self._offsets(number, buckets)
                total += offsets[buckets + 1] - offsets[buckets]
        return total

    def copies(self, words: np.ndarray) -> np.ndarray:
        """How often each of these rising words is in the selection itself."""
        if self.most_copies(words).sum() > self.selection.letter_count * 2:
            return self._copies_by_reading(words)
        total, packed = np.zeros(len(words), np.int64), self.segment.is_packed
        for number in self.shard_numbers:
            buckets = self._buckets(number, words)
            offsets = self._offsets(number, buckets)
            sizes = offsets[buckets + 1] - offsets[buckets]
            if self.selection.is_all and not packed and not self.folder.facts["places"][number][1]:
                total += sizes
                continue
            for which, positions in self._listed(self.shard(number, words), buckets, sizes):
                same = self._words_at(positions) == words[which]  # a bucket may hold others
                copied, places = self.segment.copies(positions[same], self.lead)
                held = self.selection.holds(places, self.stride)
                total += np.bincount(which[same][copied[held]], minlength=len(words))
        return total

    def _copies_by_reading(self, words: np.ndarray) -> np.ndarray:
        total = np.zeros(len(words), np.int64)
        for _, text in self.selection.texts():
            for start, end in shard_bounds(text):
                own = np.sort(words_between(text, self.shape, self.stride, start, end)[0])
                total += np.searchsorted(own, words, side="right") - np.searchsorted(own, words)
        return total

    def _listed(
        self, shard: KmerShard, buckets: np.ndarray, sizes: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Batches of (which bucket, position)."""
        for first, end in split_by_weight(sizes, _POSITIONS_AT_ONCE):
            own = positions_within(shard.offsets[buckets[first:end]], sizes[first:end])
            which = np.repeat(np.arange(first, end), sizes[first:end])
            yield which, shard.positions[own] + np.int64(shard.start)

    def _words_at(self, positions: np.ndarray) -> np.ndarray:
        words, letters = np.zeros(len(positions), np.int64), self.segment.stored.values
        for offset in self._spacing:
            words = (
                words << self.shape.letter_bits | self.shape.class_of[letters[positions + offset]]
            )
        return words
