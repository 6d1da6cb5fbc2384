"""Queries as a text. Each strand or frame of a query is an entry of it, here called a context."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from seqduck.analysis.search.stages.masking import low_complexity
from seqduck.analysis.search.stages.plan import Plan
from seqduck.core.aligner.profile import Costs
from seqduck.core.alphabets import CODE_COUNT, encode
from seqduck.core.scoring import PATTERN_ROWS
from seqduck.core.sequences import SequenceSet
from seqduck.core.statistics import costs_of
from seqduck.index.layout import (
    PADDING,
    Entries,
    frozen,
    lay_out,
    plan_entries,
    positions_within,
    read_only,
    reader_of,
)

# A query shorter than this is a primer or a peptide; see `short`.
SHORT_QUERY = 40
# Rows are named in 16 bits, which limits the positions of one block's profiles.
MOST_PROFILE_ROWS = (1 << 16) - 2 * CODE_COUNT


class Contexts(NamedTuple):
    """What kernels need of a block."""

    starts: np.ndarray
    lengths: np.ndarray
    rows: np.ndarray  # uint16: each position's row of scores
    letters: np.ndarray
    masked: np.ndarray


@dataclass
class QueryBlock:
    numbers: np.ndarray  # of its queries among all queries
    query_lengths: np.ndarray
    entries: Entries  # `sequences` counts within the block
    contexts: Contexts
    scores: np.ndarray  # int8[rows, CODE_COUNT]: the matrix, then any profiles
    costs: Costs
    short: np.ndarray  # bool for each context

    @cached_property
    def context_of(self) -> np.ndarray:
        """The context of a letter, at its position // PADDING: no two contexts share such a bin."""
        ends = np.append(self.entries.starts[1:], len(self.contexts.rows) + PADDING) // PADDING
        return np.repeat(np.arange(len(ends), dtype=np.int32), np.diff(ends, prepend=0))

    def contexts_at(self, positions: np.ndarray) -> np.ndarray:
        return np.asarray(self.context_of[positions // PADDING])


def query_block(
    sequences: SequenceSet,
    first: int,
    end: int,
    plan: Plan,
    genetic_codes: np.ndarray | None = None,
    profiles: Sequence[np.ndarray] | None = None,
) -> QueryBlock:
    """Queries `first` to `end`, each read as linear.

    `profiles` gives each of these protein queries its own int8[length, CODE_COUNT] scores, on the
    matrix's scale and with NEVER for codes that are no letter.
    """
    offsets = sequences.offsets[first : end + 1]
    lengths = np.diff(offsets)
    codes = encode(sequences.letters[offsets[0] : offsets[-1]], sequences.alphabet)
    linear = np.zeros(len(lengths), bool)
    entries, total = plan_entries(lengths, linear, plan.query_frames, plan.translate_query)
    reader = reader_of(
        codes, offsets - offsets[0], None if genetic_codes is None else genetic_codes[first:end]
    )
    letters = lay_out(reader, entries, 0, total)
    nucleic, scores, rows = plan.scoring.nucleic, plan.scoring.scores, letters.astype(np.uint16)
    masked = low_complexity(letters, nucleic) if plan.mask else np.zeros(total, bool)
    short = (entries.lengths < SHORT_QUERY) & (not plan.translate_query and profiles is None)
    within_short = positions_within(entries.starts[short], entries.lengths[short])
    masked[within_short] = False
    rows[within_short] += PATTERN_ROWS if nucleic else 0
    if profiles is not None:
        scores = np.concatenate([scores, *profiles])
        assert len(scores) - CODE_COUNT == lengths.sum() <= MOST_PROFILE_ROWS
        rows[positions_within(entries.starts, lengths)] = np.arange(CODE_COUNT, len(scores))
    entries = frozen(entries)
    contexts = Contexts(entries.starts, entries.lengths, rows, read_only(letters), masked)
    costs = costs_of(plan.scoring, scores)
    return QueryBlock(np.arange(first, end), lengths, entries, contexts, scores, costs, short)
