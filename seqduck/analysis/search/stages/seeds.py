"""A block's words, and the seeds that they find in a target's index."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from seqduck.analysis.search.stages import dna_seeds, protein_seeds
from seqduck.analysis.search.stages.keys import KeySpace, key_space, seeds_of
from seqduck.analysis.search.stages.plan import Plan
from seqduck.analysis.search.stages.queries import QueryBlock
from seqduck.core.aligner.scan import aligned_bytes
from seqduck.core.alphabets import DNA_LETTERS, IUPAC_BASES, PROTEIN_UNKNOWN
from seqduck.core.parallel import map_in_order, split_by_weight, with_room
from seqduck.index.files import release
from seqduck.index.kmer_index import KmerIndex
from seqduck.index.kmers import KmerShard, bucket_words, word_shape, words_between
from seqduck.index.layout import read_only
from seqduck.index.text import Text, shard_bounds

# A word is frequent if, over all shards, it has more than this many copies plus 100 times the mean.
_FREQUENT_COPIES = 2000
# One context follows at most about this many copies of frequent words.
_FREQUENT_BUDGET = 4_000_000
# Rough nanoseconds: to index a letter, and to test one copy of a word, by whether it is DNA.
_INDEXING, _TESTING = 25, {True: 8, False: 0.5}
_UNITS_PER_THREAD = 4
_EXPECTED_SEEDS = 1 << 21
# For seeding, an IUPAC letter stands for the first of its bases, and N for none.
_SEED_BASES = bytes(
    dna_seeds.NO_BASE if letter == "N" else DNA_LETTERS.index(IUPAC_BASES[letter][0])
    for letter in DNA_LETTERS.ljust(256, "N")
)


class Seeder:
    """`thinned` and `wordless` hold the contexts with too many frequent words, and with no word."""

    def __init__(self, block: QueryBlock, plan: Plan, indexes: Sequence[KmerIndex]) -> None:
        self._block, self._plan = block, plan
        level, contexts, nucleic = plan.level, block.contexts, plan.scoring.nucleic
        self._shape = word_shape(level.pattern, nucleic)
        letters = np.frombuffer(
            bytearray(contexts.letters.data).translate(_SEED_BASES if nucleic else None), np.uint8
        )
        # A word may reach half-way into a masked stretch, so that short flanks can seed.
        masked, reach = np.flatnonzero(contexts.masked), len(level.pattern) // 2
        hidden = masked[contexts.masked[masked - reach] & contexts.masked[masked + reach]]
        letters[hidden] = dna_seeds.NO_BASE if nucleic else PROTEIN_UNKNOWN
        self._letters = read_only(letters)
        if not nucleic:
            self._rows = np.where(contexts.masked, np.uint16(PROTEIN_UNKNOWN), contexts.rows)
            self._table = protein_seeds.class_scores(block.scores, plan.gumbel.ungapped_lambda)
        cuts = np.linspace(0, len(letters), plan.threads + 1).astype(int)
        listed = map_in_order(lambda cut: self._list(*cut), pairwise(cuts), plan.threads)
        self._words, self._places = map(np.concatenate, zip(*listed, strict=True))
        counts = np.diff(np.searchsorted(self._places, contexts.starts), append=len(self._places))
        seeded = np.bincount(block.entries.sequences, counts + block.short)
        self.wordless = np.flatnonzero(seeded[block.entries.sequences] == 0)
        self.thinned = self._thin_frequent_words(indexes)
        self._word_count = len(self._words)
        if not nucleic:
            self._buckets = bucket_words(self._words, self._places, self._shape.word_bits)
            self._words = np.flatnonzero(np.diff(self._buckets.offsets))
            del self._places

    def _list(self, start: int, end: int) -> tuple[np.ndarray, np.ndarray]:
        level = self._plan.level
        text = Text(self._letters, self._block.entries)
        words, places = words_between(text, self._shape, level.query_stride, int(start), int(end))
        places += start
        if self._plan.scoring.nucleic:
            return words, places
        spacing = np.flatnonzero([mark == "1" for mark in level.pattern])
        least = round((level.word_bits - self._plan.easing_bits / 8) * protein_seeds.UNITS_PER_BIT)
        neighbours = partial(
            protein_seeds.list_neighbours, self._rows, words, places, spacing, self._table, least
        )
        pairs = with_room(neighbours, 64 * len(words), 2, dtype=np.int32)
        return pairs[:, 0].astype(np.int64), pairs[:, 1].copy()

    def _thin_frequent_words(self, indexes: Sequence[KmerIndex]) -> np.ndarray:
        """Keep an even sample of a context's frequent words, if they have too many copies."""
        frequent_from = _FREQUENT_COPIES + 100 * self._plan.db_size / 2**self._shape.word_bits
        if sum(index.folder.facts["most_copies"] for index in indexes) <= frequent_from:
            return np.empty(0, np.int64)
        # Counting exactly is slow, so it is left for contexts that a bound does not clear.
        copies = np.sum([index.most_copies(self._words) for index in indexes], axis=0)
        frequent = np.flatnonzero(copies > frequent_from)
        contexts = self._block.contexts_at(self._places[frequent])
        frequent = frequent[np.bincount(contexts, copies[frequent])[contexts] > _FREQUENT_BUDGET]
        if not len(frequent):
            return frequent
        words, which = np.unique(self._words[frequent], return_inverse=True)
        copies[frequent] = np.sum([index.copies(words) for index in indexes], axis=0)[which]
        frequent = frequent[copies[frequent] > frequent_from]
        contexts = self._block.contexts_at(self._places[frequent])
        steps = np.ceil(np.bincount(contexts, copies[frequent]) / _FREQUENT_BUDGET).astype(np.int64)
        if steps.max(initial=0) > 1:
            turns = np.arange(len(contexts)) - np.searchsorted(contexts, contexts)
            dropped = frequent[turns % steps[contexts] > 0]
            self._words, self._places = (
                np.delete(self._words, dropped),
                np.delete(self._places, dropped),
            )
        return np.flatnonzero(steps > 1)

    def is_slowed_by_others(self, index: KmerIndex) -> bool:
        """Whether indexing the selection afresh costs less than meeting the rest of its segment."""
        if index.selection.is_all:
            return False
        own = index.selection.letter_count * (2 if self._plan.translate_target else 1)
        met = self._word_count * (index.letter_count - own) / 2**self._shape.word_bits
        return bool(met * _TESTING[self._plan.scoring.nucleic] > own * _INDEXING)

    def indexed_seeds(self, index: KmerIndex, advance: Callable[[float], None]) -> np.ndarray:
        """The sorted keys of the seeds that pass the window test. `advance` gets 1 in all.

        They lie in the segment's dictionary if it has one, and otherwise in the selection.
        """
        letters, numbers = index.segment.stored.values, index.shard_numbers
        shards = (index.shard(number, self._words) for number in numbers)
        keys = self._seeds(letters, shards, lambda share: advance(share / len(numbers)))
        if index.segment.is_packed or index.selection.is_all:
            return keys
        return keys[index.selection.covers(seeds_of(keys, key_space(self._block, len(letters)))[1])]

    def fresh_seeds(self, text: Text, advance: Callable[[float], None]) -> np.ndarray:
        """The same, for a text that has no index."""
        shape, stride, bounds = self._shape, self._plan.level.index_stride, shard_bounds(text)
        shards = (
            bucket_words(*words_between(text, shape, stride, *each), shape.word_bits, each[0])
            for each in bounds
        )
        return self._seeds(text.letters, shards, lambda share: advance(share / len(bounds)))

    def _seeds(
        self, letters: np.ndarray, shards: Iterable[KmerShard], advance: Callable[[float], None]
    ) -> np.ndarray:
        space, threads = key_space(self._block, len(letters)), self._plan.threads
        found = [np.empty(0, np.int64)]
        for shard in shards:
            units = self._units(shard)
            for keys in map_in_order(partial(self._find, shard, letters, space), units, threads):
                found.append(keys)
                advance(1 / len(units))
            release(letters)
        keys = np.concatenate(found)
        keys.sort()
        return keys

    def _units(self, shard: KmerShard) -> list[tuple[int, int]]:
        count = _UNITS_PER_THREAD * self._plan.threads
        if self._plan.scoring.nucleic:
            return [
                (len(self._words) * unit // count, len(self._words) * (unit + 1) // count)
                for unit in range(count)
            ]
        queries = np.diff(self._buckets.offsets).astype(np.float64)
        work = np.diff(shard.offsets) * (queries + 8 * (queries > 0))
        return split_by_weight(work, work.sum() / count)

    def _find(
        self, shard: KmerShard, letters: np.ndarray, space: KeySpace, unit: tuple[int, int]
    ) -> np.ndarray:
        level, easing = self._plan.level, self._plan.easing_bits
        if self._plan.scoring.nucleic:
            excess = -dna_seeds.WINDOW if level.seeds_needed else level.window_excess - easing
            test = dna_seeds.window_test(level.pattern, excess, thin=not level.seeds_needed)
            words = (self._letters, self._words, self._places, *unit)
            find = partial(
                dna_seeds.find_seeds,
                shard,
                letters,
                *words,
                test,
                space,
                dna_seeds.gather_space(),
            )
        else:
            bits = level.window_bits - easing / 2
            windows = protein_seeds.windows_of(self._rows, self._table, self._shape.span, bits)
            scratch = (
                np.empty(protein_seeds.TILE, np.int32),
                aligned_bytes(protein_seeds.TILE * protein_seeds.WINDOW),
            )
            find = partial(
                protein_seeds.find_seeds,
                shard,
                letters,
                self._buckets,
                *unit,
                windows,
                space,
                *scratch,
            )
        return with_room(find, _EXPECTED_SEEDS).copy()
