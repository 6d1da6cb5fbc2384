"""What `--matrix` names, for every command: a file, a published matrix or a built one."""

import hashlib
import json
import os
from typing import NamedTuple

import pyarrow as pa

from seqduck.core import confinement
from seqduck.core.errors import InputError
from seqduck.core.scoring import (
    LARGEST_SCORE,
    Scoring,
    from_matrix,
    matrix_names,
    parse_matrix,
    published,
)
from seqduck.store.collections import suggestion
from seqduck.store.database import Store
from seqduck.store.saving import find_run

MATRIX_HELP = (
    "BLOSUM45, 50, 62, 80 or 90, PAM30, 70 or 250, NUC.4.4, a name or run:N of `matrix build`, "
    "or a file."
)


class Matrix(NamedTuple):
    name: str
    scores: dict[str, dict[str, float]]  # by row and column, in upper case
    built: pa.Table | None = None  # its rows of `matrices`

    @property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps(self.scores).encode()).hexdigest()

    def scoring(self, nucleic: bool, gaps: tuple[int | None, int | None]) -> Scoring:
        """As the byte kernels take it. Gap costs that are None get their defaults."""
        values = [score for row in self.scores.values() for score in row.values()]
        if any(score != int(score) or abs(score) > LARGEST_SCORE for score in values):
            raise InputError(
                f"{self.name} has scores that are fractions or beyond {LARGEST_SCORE} either way",
                "only `align` takes those; give another --matrix",
            )
        return from_matrix(self.scores, self.name, nucleic, gaps)


def published_names() -> list[str]:
    """NCBI's matrices, then Biopython's others, apart from those over codons."""
    from Bio.Align import substitution_matrices

    names = dict.fromkeys([*matrix_names(), *substitution_matrices.load()])
    return [name for name in names if published_matrix(name)]


def published_matrix(name: str) -> Matrix | None:
    """NCBI's matrix of this name, else Biopython's. EMBOSS's names work too."""
    name = name.upper().replace("EBLOSUM", "BLOSUM").replace("EPAM", "PAM")
    name = "NUC.4.4" if name in ("EDNAFULL", "DNAFULL") else name
    if name in matrix_names():
        return Matrix(name, parse_matrix(published()[name]["matrix"], name))
    from Bio.Align import substitution_matrices

    if name not in substitution_matrices.load():
        return None
    table = substitution_matrices.load(name)
    if len(table.alphabet[0]) > 1:  # codons
        return None
    letters = list(table.alphabet)
    return Matrix(name, {one: {two: float(table[one, two]) for two in letters} for one in letters})


def _built_matrix(store: Store, condition: str, value: str | int) -> Matrix:
    """That of the newest run whose rows meet the condition."""
    query = f"FROM matrices WHERE run_id = (SELECT max(run_id) FROM matrices WHERE {condition})"
    with store.reading() as connection:
        rows = connection.execute(f"{query} ORDER BY rowid", [value]).to_arrow_table()
    if not rows.num_rows:
        raise InputError(f"run {value} made no matrix", "give another --matrix")
    scores: dict[str, dict[str, float]] = {}
    for row in rows.to_pylist():
        scores.setdefault(row["letter_a"], {})[row["letter_b"]] = row["score"]
    return Matrix(rows["name"][0].as_py(), scores, rows)


def built_names(store: Store) -> list[str]:
    if not store.exists():
        return []
    with store.reading() as connection:
        query = "SELECT DISTINCT name FROM matrices WHERE name IS NOT NULL ORDER BY name"
        return [name for (name,) in connection.execute(query).fetchall()]


def find_matrix(store: Store, text: str, *, whole: bool = False) -> Matrix:
    """With `whole`, a file's scores must be whole numbers that fit the byte kernels."""
    if confinement.exists(text) and not confinement.is_folder(text):
        from seqduck.formats.input.opening import read_lines

        # Named by its path, so that a file called BLOSUM62 does not get the published constants.
        return Matrix(os.path.join(os.curdir, text), parse_matrix(read_lines(text), text, whole))
    if text.startswith("run:"):
        return _built_matrix(store, "run_id = ?", find_run(store, text, "matrices"))
    built = [] if text.upper() in matrix_names() else built_names(store)
    if text in built:
        return _built_matrix(store, "name = ?", text)
    if (found := published_matrix(text)) is not None:
        return found
    known = [*matrix_names(), "NUC.4.4", *built]
    raise InputError(
        f"there is no matrix or file {text!r}",
        suggestion(text, known, f"give a file or one of {', '.join(known)}"),
    )


def matrix_scoring(
    store: Store, text: str, nucleic: bool, gaps: tuple[int | None, int | None] = (None, None)
) -> Scoring:
    return find_matrix(store, text, whole=True).scoring(nucleic, gaps)
