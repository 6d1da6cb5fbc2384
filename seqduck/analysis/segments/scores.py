"""Scores for k-mers or codons: the user's own, or a preset's."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from seqduck.analysis.segments.limits import Limits
from seqduck.core.alphabets import Alphabet, is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.kmers import Words
from seqduck.core.report import listed
from seqduck.inputs.user_tables import table_of
from seqduck.store.database import Store

OTHER = "OTHER"
_LONGEST_DNA_WORD, _LONGEST_PROTEIN_WORD = 6, 3
# Taken from each hydropathy, so that the loops between membrane helices lose score.
_HYDROPATHY_OFFSET = 1.0
_FORM = "write WORD=SCORE pairs such as CG=17,other=-1, or give a file or sql:SELECT word, score"


class Preset(NamedTuple):
    is_nucleic: bool
    size: int
    limits: Limits


USUAL_LIMITS = Limits(evalue=0.05, is_asked=False)
PRESETS = {
    "cpg": Preset(True, 2, Limits(min_length=200)),
    "gc": Preset(True, 1, USUAL_LIMITS),
    "at": Preset(True, 1, USUAL_LIMITS),
    "hydrophobic": Preset(False, 1, Limits(min_score=15, min_length=12)),
}


def preset_scores(name: str, words: Words, counts: np.ndarray) -> np.ndarray:
    """The preset's score for each word, in a collection that has these counts of them."""
    if name == "cpg":
        return np.where(np.array(words.spelled()) == "CG", 17.0, -1.0)
    if name == "hydrophobic":
        from Bio.SeqUtils.ProtParamData import kd

        return np.array([kd[residue] for residue in words.letters]) - _HYDROPATHY_OFFSET
    # Log-odds, in bits, of a stretch where the odds of these two bases are twice the usual.
    favoured = np.array([base in name.upper() for base in words.letters])
    share = counts[favoured].sum() / counts.sum()
    return np.round(favoured - math.log2(1 + share), 6)


def read_scores(store: Store, text: str) -> dict[str, float]:
    """Each word's score, with the word in upper case."""
    rows = table_of(store, text)
    pairs: Iterable[tuple[object, object]]
    if rows is None:
        if "=" not in text:
            raise UsageError(f"--scores {text!r} is no file", _FORM)
        items = re.split(r"[,;\s]+", re.sub(r"\s*=\s*", "=", text).strip(",; "))
        pairs = [item.partition("=")[::2] for item in items]
    else:
        if {"word", "score"} <= set(rows.column_names):
            rows = rows.select(["word", "score"])
        if rows.num_columns != 2 or not rows.num_rows:
            raise InputError("--scores needs rows of two columns", "give a word and its score")
        pairs = zip(rows[0].to_pylist(), rows[1].to_pylist(), strict=True)
    scores: dict[str, float] = {}
    for word, value in pairs:
        try:
            score = float(str(value))
        except ValueError:
            score = math.nan
        if math.isnan(score) or not isinstance(word, str):
            raise InputError(f"--scores gives {word!r} the score {value!r}", _FORM)
        if scores.setdefault(word.strip().upper(), score) != score:
            raise InputError(f"--scores gives {word!r} two scores", "keep one")
    return scores


def score_table(scores: dict[str, float], alphabet: Alphabet) -> tuple[Words, np.ndarray]:
    """The kind of word that is scored, and the score of each."""
    nucleic = is_nucleic(alphabet)
    given: dict[str, float] = {}
    for word, score in scores.items():
        if given.setdefault(word.replace("U", "T") if nucleic else word, score) != score:
            raise InputError(f"--scores gives {word!r} two scores", "U is read as T; keep one")
    other = given.pop(OTHER, None)
    sizes = sorted({len(word) for word in given})
    longest = _LONGEST_DNA_WORD if nucleic else _LONGEST_PROTEIN_WORD
    if len(sizes) != 1 or not 1 <= sizes[0] <= longest:
        raise InputError(
            f"--scores has k-mers of {' and '.join(map(str, sizes)) or 'no'} letters",
            f"give k-mers of one length, from 1 to {longest}",
        )
    words = Words.of(alphabet, sizes[0])
    spelled = words.spelled()
    if wrong := sorted(set(given) - set(spelled)):
        raise InputError(
            f"the source is {'DNA' if nucleic else 'protein'}, and --scores has {listed(wrong)}",
            f"use only the letters {words.letters}",
        )
    if other is None and (missing := [word for word in spelled if word not in given]):
        raise InputError(f"--scores leaves out {listed(missing)}", "add them, or other=SCORE")
    return words, np.array([given.get(word, other) for word in spelled])
