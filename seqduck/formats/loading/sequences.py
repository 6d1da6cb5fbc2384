"""Reading sequences into memory, from a file of any format."""

import numpy as np
import pyarrow as pa

from seqduck.core.alphabets import Alphabet, guess_alphabet
from seqduck.core.errors import InputError
from seqduck.core.report import note
from seqduck.core.sequences import SequenceSet, offsets_of
from seqduck.formats.input.detection import TABLE_FORMATS
from seqduck.formats.input.opening import Opened
from seqduck.formats.loading.alphabet import settle_alphabet
from seqduck.formats.loading.checks import apply_facts, check_lengths
from seqduck.formats.loading.contents import Contents, no_records
from seqduck.formats.loading.duplicates import distinct


def read_sequences(
    path: str, alphabet: Alphabet | None = None, *, as_reads: bool = False
) -> SequenceSet:
    """All sequences of a file, folder or zip, or of stdin for `-`. An empty file gives none."""
    contents, opened, empty = Contents(as_reads=as_reads), Opened(path), True
    for input in opened:
        if input.format in TABLE_FORMATS:
            raise InputError(
                "it is a table, not sequences",
                "ingest it and give `sql:SELECT name, sequence FROM ...`",
                file=input.file,
            )
        empty &= input.format is None
        for _ in contents.add_file(input):
            pass
    if empty:
        return SequenceSet.of([], "dna")
    if contents.feature_parts and not contents.count:
        raise InputError(
            "it has features but no sequence",
            "ingest it with its sequences and give `sql:SELECT * FROM features WHERE ...`",
            file=opened.label,
        )
    if not contents.count:
        raise no_records(opened.label)
    return sequences_of(contents, contents.catalogue(), alphabet=alphabet)


def sequences_of(
    contents: Contents,
    catalogue: pa.Table,
    *,
    any_letters: bool = False,
    alphabet: Alphabet | None = None,
) -> SequenceSet:
    """What was read, checked. With `any_letters` the alphabet is only guessed."""
    check_lengths(catalogue, contents.files)
    if any_letters:
        start = np.frombuffer(contents.letters.read(0, 1 << 20), np.uint8)
        alphabet = guess_alphabet(np.bincount(start, minlength=256))
    else:
        alphabet = settle_alphabet(contents, catalogue, alphabet)
    catalogue, _, notes = distinct(catalogue, contents.letters, contents.files, rename=False)
    for text in notes:
        note(text)
    catalogue = apply_facts(catalogue, [facts for _, facts in contents.facts])
    lengths = catalogue["length"].to_numpy()
    letters = contents.letters.select(catalogue["start"].to_numpy(), lengths)
    return SequenceSet(
        catalogue["seq"].to_pylist(),
        catalogue["description"].to_pylist(),
        np.frombuffer(letters.read(0, letters.size), np.uint8),
        offsets_of(lengths),
        catalogue["circular"].to_numpy(),
        alphabet,
        genetic_codes=catalogue["genetic_code"].to_pylist(),
    )
