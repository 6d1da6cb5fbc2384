"""The ways to name motifs, wherever a command takes them."""

import hashlib
import re
from collections.abc import Sequence

import numpy as np

from seqduck.core import confinement
from seqduck.core.alphabets import Alphabet, is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import note
from seqduck.core.weight_matrix import Motif, from_pattern, uniform
from seqduck.formats.motifs.numbers import MOST_WIDTH, Values
from seqduck.inputs.motif_rows import motifs_of
from seqduck.store.collections import suggestion
from seqduck.store.database import Store
from seqduck.store.saving import find_run

MOTIFS_HELP = (
    "a MEME, JASPAR, TRANSFAC or HOMER file, FILE:NAME, last, run:NAME, a run's number, a stored "
    "motif's name, an IUPAC word or sql:SELECT ..."
)
VALUES_HELP = (
    "What a file's numbers are: counts or probabilities, additive scores, or additive energies, "
    "of which lower is better."
)

_BASES = re.compile(r"[ACGTURYSWKMBDHVN]{3,}|[acgtun]{4,}")
_SHORTEST_PLAIN_WORD = 6  # a shorter one may be meant as a factor's name: MYC, SRY, GATA
# A factor's name spells residues too, so a word of them must say that it is one.
_RESIDUES = re.compile(r"protein:([ABCDEFGHIJKLMNPQRSTVWXYZ]+)", re.IGNORECASE)
_RUN = re.compile(r"last|\d{1,18}", re.ASCII)


def resolve_motifs(store: Store, text: str, values: Values = "frequencies") -> list[Motif]:
    """The motifs that `text` names, each with a name of its own. `values` is for files alone."""
    from seqduck.formats.motifs.reading import read_motifs, with_unique_names

    if not text.startswith("sql:"):
        if text == "-" or (confinement.exists(text) and not confinement.is_folder(text)):
            return read_motifs(text, values)
        for colon in re.finditer(":", text):
            if confinement.is_file(path := text[: colon.start()]):
                return _named(read_motifs(path, values), text[colon.end() :], path)
    if values != "frequencies":
        raise UsageError(f"--values is for a file, and there is no file {text[:200]!r}", "check it")
    return with_unique_names(_not_from_a_file(store, text))


def are_nucleic(motifs: Sequence[Motif]) -> bool:
    """Whether these motifs, of which there are some, are of DNA or RNA. A mixture is refused."""
    kinds = {is_nucleic(each.alphabet): each.name for each in motifs}
    if len(kinds) > 1:
        raise InputError(
            f"the motifs mix DNA ({kinds[True]}) and protein ({kinds[False]})", "give one kind"
        )
    return True in kinds


def motifs_digest(motifs: Sequence[Motif]) -> str:
    """SHA-256 of all that shapes their sites, for a run's `input_digests`."""
    digest = hashlib.sha256()
    for each in motifs:
        digest.update(repr((each.name, each.alias, each.alphabet, each.site_count)).encode())
        arrays = each.probabilities, each.background, each.transitions, each.scores, each.counted
        for array in arrays:
            digest.update(b"" if array is None else np.ascontiguousarray(array).tobytes())
    return digest.hexdigest()


def _not_from_a_file(store: Store, text: str) -> list[Motif]:
    if text.startswith("sql:"):
        from seqduck.store.sql import select

        return motifs_of(select(store, text.removeprefix("sql:")))
    if residues := _RESIDUES.fullmatch(text):
        return [_of_word(residues[1].upper(), "protein")]
    head, _, names = text.removeprefix("run:").partition(":")
    if _RUN.fullmatch(head):
        run_id = find_run(store, head.lstrip("0") or head, "motifs")
        with store.reading() as connection:
            query = "FROM motifs WHERE run_id = ? ORDER BY rowid"
            rows = connection.execute(query, [run_id]).to_arrow_table()
        return _named(motifs_of(rows), names, f"run {run_id}")
    known: list[str] = []
    if store.exists():
        with store.reading() as connection:
            rows = connection.execute(
                "FROM motifs WHERE ? IN (motif, alias) QUALIFY run_id = max(run_id) OVER () "
                "ORDER BY rowid",
                [text],
            ).to_arrow_table()
            if rows.num_rows:
                return motifs_of(rows)
            known = [name for (name,) in connection.execute("SELECT motif FROM motifs").fetchall()]
    if _BASES.fullmatch(text):
        if len(text) < _SHORTEST_PLAIN_WORD:
            note(f"no file or stored motif is named {text}, so it was read as an IUPAC word")
        return [_of_word(text.upper(), "rna" if "U" in text.upper() else "dna")]
    raise InputError(
        f"there is no file or stored motif {text[:200]!r}",
        suggestion(text, known, "give a file of matrices, last, an IUPAC word or protein:WORD"),
    )


def _of_word(word: str, alphabet: Alphabet) -> Motif:
    if len(word) > MOST_WIDTH:
        raise InputError(f"the word is {len(word):,} positions wide", f"give at most {MOST_WIDTH}")
    return Motif(word, from_pattern(word, alphabet), alphabet, uniform(alphabet))


def _named(motifs: list[Motif], names: str, place: str) -> list[Motif]:
    """Those with these names or aliases, which commas separate. Case counts only if it must."""
    if not names:
        return motifs
    known = [name for each in motifs for name in (each.name, each.alias) if name]
    chosen: list[Motif] = []
    for name in [names] if names in known else names.split(","):
        spellings = {name} if name in known else {e for e in known if e.lower() == name.lower()}
        if not spellings:
            remedy = suggestion(name, known, "give a motif's name or alias")
            raise InputError(f"{place} has no motif {name[:200]!r}", remedy)
        chosen += [each for each in motifs if spellings & {each.name, each.alias}]
    return list(dict.fromkeys(chosen))
