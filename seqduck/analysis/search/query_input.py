"""What QUERY names: sequences, an alignment or saved profiles."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from seqduck.analysis.search.iterated import profile_files
from seqduck.core.alphabets import DNA_LETTERS, Alphabet, encode
from seqduck.core.errors import InputError, UsageError
from seqduck.core.scoring import Scoring
from seqduck.core.sequences import SequenceSet
from seqduck.store.database import Store
from seqduck.store.sources import Source, resolve

if TYPE_CHECKING:
    from seqduck.analysis.search.iterated.profiles import Profiles


@dataclass
class QueryInput:
    source: Source
    sequences: SequenceSet
    alignment: SequenceSet | None = None  # its first row, without gaps, is the one sequence
    saved: profile_files.SavedProfiles | None = None

    def profiles(self, scoring: Scoring, ungapped_lambda: float) -> "Profiles | None":
        """The scores to start from, unless they are the matrix's."""
        from seqduck.analysis.search.iterated import profiles

        if self.alignment is not None:
            rows = self.alignment.letters.reshape(len(self.alignment), -1)
            codes = encode(self.alignment.letters, "protein").reshape(rows.shape)
            stack = profiles.stack_of_alignment(rows, codes)
            return profiles.Profiles([profiles.profile_of(stack, scoring, ungapped_lambda)], stack)
        if self.saved is None:
            return None
        if abs(self.saved.ungapped_lambda - ungapped_lambda) > 1e-4:
            raise UsageError(
                f"the profiles are on the scale of {self.saved.matrix}, not of {scoring.name}",
                f"add --matrix {self.saved.matrix}",
                file=self.source.file,
            )
        table = profiles.with_other_letters(self.saved.scores, self.sequences.codes(), scoring)
        scores = np.split(table, self.sequences.offsets[1:-1])
        for name, own in zip(self.sequences.names, scores, strict=True):
            if not profiles.is_on_scale(own, scoring, ungapped_lambda):
                raise InputError(
                    f"profile {name!r} scores random residues too well for E-values to hold",
                    "give a file as --save-profile wrote it",
                    file=self.source.file,
                )
        return profiles.Profiles(scores)


def read_query(store: Store, text: str, alphabet: Alphabet | None, *, aligned: bool) -> QueryInput:
    if aligned:
        return _alignment(store, text, alphabet)
    source = resolve(store, text)
    if source.file is not None and profile_files.is_profile_file(source.file):
        saved = profile_files.read_profiles(source.file)
        return QueryInput(source, in_alphabet(saved.queries, alphabet), saved=saved)
    return QueryInput(source, in_alphabet(source.sequences, alphabet))


def _alignment(store: Store, path: str, alphabet: Alphabet | None) -> QueryInput:
    from seqduck.inputs.alignments import resolve_alignments

    given = resolve_alignments(store, path)
    source, alignment = given.source, given.only()
    if alignment is None:
        return QueryInput(source, SequenceSet.of([], "dna"))
    rows = alignment.rows
    letters = rows[0].replace(b"-", b"")
    if not letters:
        raise InputError("the first row is all gaps", "put a whole sequence first", file=path)
    first = SequenceSet.of(
        [(rows.names[0], letters)], rows.alphabet, descriptions=rows.descriptions[:1]
    )
    return QueryInput(source, in_alphabet(first, alphabet), alignment=rows)


def in_alphabet(queries: SequenceSet, alphabet: Alphabet | None) -> SequenceSet:
    if alphabet == "dna":
        allowed = (DNA_LETTERS + "U" + DNA_LETTERS.lower() + "u").encode()
        if wrong := queries.letters.tobytes().translate(None, allowed):
            raise InputError(
                f"the query has the letter {chr(wrong[0])!r}, which is no base",
                "leave --query-alphabet out",
            )
    return replace(queries, alphabet=alphabet or queries.alphabet)
