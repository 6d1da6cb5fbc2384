"""Indexed texts without a store."""

from seqduck.core.sequences import SequenceSet
from seqduck.inputs.texts import Texts
from seqduck.store.sources import Source


def texts_of(sequences, alphabet="dna"):
    """`sequences` are pairs of letters and whether they are a circle."""
    named = [(str(number), letters.encode()) for number, (letters, _) in enumerate(sequences)]
    loose = SequenceSet.of(named, alphabet, circular=[ring for _, ring in sequences])
    return Texts(Source(None, "test", loose=loose), 1)


def listed(fields):
    """A tuple of arrays as sorted rows."""
    return sorted(zip(*(field.tolist() for field in fields), strict=True))
