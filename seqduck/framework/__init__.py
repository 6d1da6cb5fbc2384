"""What every command is made with: declarations, typed inputs, the executor and outputs."""

from collections.abc import Sequence

import pyarrow as pa

from seqduck.store.database import Store
from seqduck.store.word_functions import WordFunctions


def _answer_words(
    store: Store, function: str, collection: str, words: Sequence[str]
) -> list[int | pa.Table]:
    from seqduck.index.lookup import answer_words

    return answer_words(store, function, collection, words)


# Set here because any command may be given a sql: source.
WordFunctions.answer = _answer_words
