"""Steps that a catalogue of sequences goes through, whether or not it is to be stored."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.errors import InputError
from seqduck.core.report import counted, listed, note
from seqduck.formats.loading.contents import place_of, with_column
from seqduck.formats.records import SequenceFacts


def check_lengths(catalogue: pa.Table, files: list[str]) -> None:
    """Empty sequences are kept, so that mates stay paired, unless all are so."""
    empty = np.flatnonzero(catalogue["length"].to_numpy() == 0)
    if not len(empty):
        return
    if len(empty) == catalogue.num_rows:
        raise InputError(
            "it has names but no sequences",
            "put each sequence on the lines below its header",
            **place_of(catalogue, 0, files),
        )
    names = listed(catalogue["seq"].take(empty).to_pylist())
    note(f"no sequence in {counted(len(empty), 'record')}: {names}")


def apply_facts(catalogue: pa.Table, facts: Sequence[SequenceFacts]) -> pa.Table:
    """The catalogue with the topology and genetic codes that annotation gives."""
    if not facts:
        return catalogue
    names = pa.array([each.name for each in facts], pa.string())
    rows = pc.index_in(names, catalogue["seq"].combine_chunks()).to_pylist()
    circular, codes = catalogue["circular"].to_pylist(), catalogue["genetic_code"].to_pylist()
    for row, each in zip(rows, facts, strict=True):
        if row is not None:
            circular[row] = circular[row] or bool(each.circular)
            codes[row] = codes[row] or each.genetic_code
    return with_column(with_column(catalogue, "circular", circular), "genetic_code", codes)
