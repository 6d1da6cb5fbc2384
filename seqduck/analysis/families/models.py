"""What HMMS names: a library of profile HMMs, or alignments to build them from."""

import hashlib
import io
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pyhmmer import easel, errors, plan7

from seqduck.core import confinement
from seqduck.core.errors import InputError
from seqduck.core.report import listed, note, progress
from seqduck.core.scratch import scratch_folder
from seqduck.formats.hmm import Record, library_files, read_records
from seqduck.formats.input.opening import label_of, unpacked_blocks
from seqduck.formats.loading.alignments import Alignment
from seqduck.formats.writers.compression import output_file
from seqduck.formats.writers.fasta import one_word
from seqduck.inputs.alignments import resolve_alignments
from seqduck.store.database import Store

AMINO = easel.Alphabet.amino()
_ENGINE_ERRORS = (ValueError, EOFError, RuntimeError, MemoryError, errors.EaselError)
_DAMAGED = "the model that starts here is damaged"
_TOLERANCE = 0.01  # for probabilities that should sum to 1; HMMER 2 kept three digits


@dataclass
class Library:
    """Checked models in a scratch file, since Pfam's would take most of a gigabyte of memory."""

    path: Path
    digest: str
    lengths: list[int]
    without_thresholds: list[str]

    def __iter__(self) -> Iterator[plan7.HMM]:
        if self.lengths:
            with plan7.HMMFile(self.path, db=False) as models:
                yield from models

    def write(self, path: Path) -> None:
        with output_file(path) as stream:
            for model in self:
                text = io.BytesIO()
                model.write(text)
                stream.write(text.getvalue())


@contextmanager
def open_library(store: Store, text: str) -> Iterator[Library]:
    """Every model is read before any is searched, so that a damaged one is found at once."""
    with scratch_folder() as folder:
        path, piped = text, os.path.join(folder, "stdin")
        if text == "-" or (confinement.exists(text) and Path(text).is_fifo()):
            with open(path := piped, "wb") as stream:  # its kind shows only once it is read
                stream.writelines(unpacked_blocks(text))
        try:
            library = _written_library(_models(store, path), Path(folder, "models"))
        except InputError as error:
            file, remedy = label_of(text) if error.file == piped else error.file, error.remedy
            if error.cause == "there is no such file":
                remedy = "HMMS comes first, and is a file of profile HMMs or an alignment"
            raise InputError(error.cause, remedy, file=file, line=error.line) from None
        yield library


def _written_library(models: Iterable[plan7.HMM], path: Path) -> Library:
    lengths, without_thresholds, names, repeated = [], [], set(), []
    with path.open("w+b") as stream:
        for model in models:
            model.creation_time = model.command_line = None  # the digest is of the model alone
            model.write(stream, binary=True)
            lengths.append(model.M)
            without_thresholds += [model.name] * (not model.cutoffs.gathering_available())
            repeated += [model.name] * (model.name in names)
            names.add(model.name)
        stream.seek(0)
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    if repeated:
        note(f"several models share a name, and each gives its own rows: {listed(repeated)}")
    return Library(path, digest, lengths, without_thresholds)


def _models(store: Store, text: str) -> Iterator[plan7.HMM]:
    if files := library_files(text):
        for file in files:
            yield from map(_parsed, read_records(file))
        return
    source, alignments, _ = resolve_alignments(store, text)
    with progress("building models", len(alignments)) as advance:
        for number, alignment in enumerate(alignments, 1):
            name = alignment.name or source.label + f"_{number}" * (len(alignments) > 1)
            yield _built(alignment, one_word(name), source.file)
            advance(1)


def _parsed(record: Record) -> plan7.HMM:
    try:
        with plan7.HMMFile(io.BytesIO(record.text)) as file:
            model = file.read()
        if model is None:
            raise EOFError("it is cut short")
        model.validate(_TOLERANCE)
    except errors.InvalidHMM:  # HMMER reads a word that is no number as 0, which only sums show
        raise record.error(f"{_DAMAGED}: its probabilities do not add up") from None
    except _ENGINE_ERRORS as error:
        reason = str(error).removeprefix("Invalid format in file: ").strip(" .\n")
        raise record.error(f"{_DAMAGED}: {reason[:200]}") from None
    if not model.alphabet.is_amino():
        cause = f"{model.name!r} is a model of DNA or RNA, and families is for proteins"
        raise record.error(cause, "leave it out")
    if None in (model.evalue_parameters.f_tau, model.evalue_parameters.f_lambda):
        raise record.error(f"{model.name!r} has no STATS lines, which E-values need")
    return model


def _built(alignment: Alignment, name: str, file: str | None) -> plan7.HMM:
    """As hmmbuild builds it by default."""

    def refusal(cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, file=file, line=alignment.line or None)

    if alignment.rows.alphabet != "protein":
        cause = f"the alignment {name!r} is DNA or RNA, and families is for proteins"
        raise refusal(cause, "align the translations")
    rows = [
        easel.TextSequence(name=str(number), sequence=row.tobytes().decode())
        for number, row in enumerate(np.ascontiguousarray(alignment.grid))
    ]
    try:
        aligned = easel.TextMSA(name=name, sequences=rows).digitize(AMINO)
        return plan7.Builder(AMINO).build_msa(aligned, plan7.Background(AMINO))[0]
    except _ENGINE_ERRORS as error:
        cause = f"no model can be built from {name!r} ({str(error).strip().rstrip('.')[:200]})"
        raise refusal(cause, "check that its rows share columns") from None
