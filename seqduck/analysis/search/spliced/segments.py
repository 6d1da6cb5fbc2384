"""From local alignments to segments: gapless pieces that score well throughout."""

from functools import partial

import numpy as np
import pyarrow as pa

from seqduck.analysis.search.spliced.model import SpliceScores
from seqduck.analysis.search.spliced.signals import BIT
from seqduck.analysis.search.stages.queries import Contexts, QueryBlock
from seqduck.core.aligner.profile import letter_at
from seqduck.core.alphabets import CODE_COUNT
from seqduck.core.jit import kernel
from seqduck.core.parallel import with_room
from seqduck.core.vectors import item
from seqduck.formats.hits.columns import ALIGNED, operations
from seqduck.index.text import Text, entry_target

# A segment is a row of these. TARGET counts bases along the strand that REVERSE names, and LETTERS
# is its length in the query. DIFFERENT counts mismatches, but for those within RIM of an end.
# CLEAR counts the unmasked positions before it in the queries' text.
(
    CONTEXT, SEQUENCE, REVERSE, TARGET, QUERY, LETTERS, SCORE, DIFFERENT, CLEAR, SEGMENT_FIELDS,
) = range(10)  # fmt: skip
# Local alignments run on a little into introns.
RIM = 6
_LEAST_SCORE, _DROP = 10 * BIT, 15 * BIT
# A low-complexity region's score is divided by this, or distant repeats would be chained.
_MASKED_SHARE = 4


def segments_of(
    found: pa.Table, block: QueryBlock, text: Text, lengths: np.ndarray, model: SpliceScores
) -> np.ndarray:
    """Sorted segments. `found` is as `describe` gives it; `lengths` are those of the sequences."""
    if not found.num_rows:
        return np.empty((0, SEGMENT_FIELDS), np.int64)
    path = operations(found)
    homes = np.column_stack([found["context"], found["entry"]])[path.rows[path.kinds == ALIGNED]]
    firsts = (found[name].to_numpy() for name in ("query_first", "target_first"))
    runs = np.column_stack([homes, path.runs(*firsts)])
    cut = partial(_cut, runs, block.contexts, text, np.array(lengths), model)
    out = with_room(cut, 2 * len(runs), SEGMENT_FIELDS)
    clear = np.cumsum(~block.contexts.masked, dtype=np.int32)
    out[:, CLEAR] = clear[block.entries.starts[out[:, CONTEXT]] + out[:, QUERY] - 1]
    return out[np.lexsort(out.T[::-1])]


@kernel
def _cut(
    runs: np.ndarray, contexts: Contexts, text: Text, lengths: np.ndarray, model: SpliceScores,
    out: np.ndarray,
) -> int:  # fmt: skip
    """Returns the number of segments, which are written as far as `out` has room."""
    count, step = 0, model.step
    for run in range(len(runs)):
        context, entry, query = runs[run, 0], runs[run, 1], runs[run, 2]
        place, letters = runs[run, 3], runs[run, 4]
        rows, target = contexts.rows[contexts.starts[context] + query :], entry_target(text, entry)
        sequence, frame = text.entries.sequences[entry], text.entries.frames[entry]
        masked, first = contexts.masked[contexts.starts[context] + query :], 0
        while first < letters:
            start = ((place + first) % target.length * step + abs(frame) - 1) % lengths[sequence]
            before_origin = first + (lengths[sequence] - start) // step
            total, best, end = 0, 0, first
            for letter in range(first, min(letters, before_origin)):
                pair = item(rows, letter) * CODE_COUNT + letter_at(target, place + letter)
                total += model.scores[0, pair]
                if total > best:
                    best, end = total, letter + 1
                if total <= max(best - _DROP, 0):
                    break
            if best >= _LEAST_SCORE:
                if count < len(out):
                    segment = out[count]
                    segment[CONTEXT], segment[SEQUENCE] = context, sequence
                    segment[REVERSE], segment[TARGET] = frame < 0, start
                    segment[QUERY], segment[LETTERS] = query + first, end - first
                    segment[SCORE], segment[DIFFERENT] = 0, 0
                    for letter in range(first, end):
                        pair = item(rows, letter) * CODE_COUNT + letter_at(target, place + letter)
                        share = _MASKED_SHARE if masked[letter] else 1
                        segment[SCORE] += model.scores[0, pair] // share
                        is_inner = first + RIM <= letter < end - RIM
                        segment[DIFFERENT] += is_inner and not model.identical[pair]
                count += 1
            first = max(end, first + 1)
    return count
