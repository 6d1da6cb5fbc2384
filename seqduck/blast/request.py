"""From BLAST's flags to the options of `search`, and to a layout of the output."""

from typing import Any, NamedTuple

from seqduck.blast.flags import TASKS, Given
from seqduck.core.errors import UsageError
from seqduck.core.report import note
from seqduck.core.scoring import LARGEST_SCORE, matrix_names, published
from seqduck.formats.hits.blast_reports import Scheme
from seqduck.formats.hits.blast_tabular import FIELDS, NEEDING_LETTERS, STANDARD
from seqduck.formats.hits.pairwise import LINE_LETTERS

MEGABLAST_WORD = 28
PAIRWISE, XML, TABS, COMMENTED, COMMAS = "0", "5", "6", "7", "10"
_LONGEST_WORD = 31
# For each task of blastn: its scores, and its word size (0 for our spaced seed, of weight 11).
_DNA_TASKS = {
    "megablast": (Scheme(None, 1, -2, 0, 0), MEGABLAST_WORD),
    "dc-megablast": (Scheme(None, 2, -3, 5, 2), 0),
    "blastn": (Scheme(None, 2, -3, 5, 2), 0),
    "blastn-short": (Scheme(None, 1, -3, 5, 2), 7),
}
_STRANDS = {"both": "both", "plus": "forward", "minus": "reverse"}
_DEFAULT_MASKS = {"dust": "20 64 1", "seg": "12 2.2 2.5"}
_TRUE, _FALSE = ("true", "t", "yes", "y", "1"), ("false", "f", "no", "n", "0")


class Layout(NamedTuple):
    format: str
    fields: tuple[str, ...]
    separator: str
    descriptions: int
    alignments: int
    line_length: int

    @property
    def needs_letters(self) -> bool:
        return not self.fields or not NEEDING_LETTERS.isdisjoint(self.fields)

    @property
    def needs_titles(self) -> bool:
        return not self.fields or not {"stitle", "salltitles"}.isdisjoint(self.fields)


class Request(NamedTuple):
    options: dict[str, Any]  # of `search`
    scheme: Scheme
    scale: int  # our scores are this many times BLAST's
    layout: Layout
    adjusts: bool  # whether scores are adjusted for composition; see `composition`


def request_of(given: Given) -> Request:
    program, layout = given.program, _layout(given)
    tasks = TASKS.get(program, (program,))
    task = given.choice("task", tasks, tasks[0])
    scheme, scale, options = _dna(given, task) if program == "blastn" else _protein(given, task)
    evalue, coverage = given.number("evalue", 0), given.number("qcov_hsp_perc", 0, 100) or 0
    options |= {
        "evalue": 10.0 if evalue is None else evalue,
        "max_hits": max(layout.descriptions, layout.alignments),
        "max_rows_per_pair": given.whole("max_hsps", 0, 1),
        "min_identity": _share(given.number("perc_identity", 0, 100) or 0),
        # BLAST compares the percentage as it shows it: rounded, but never up to 100.
        "min_coverage": _share(coverage - 0.5 * (coverage <= 99)),
        "strand": _STRANDS[given.choice("strand", _STRANDS, "both")],
        "query_alphabet": "protein" if program in ("blastp", "tblastn") else "dna",
        "mask": _masks(given),
        "db_size": given.whole("dbsize", 0, 0) or None,
        "threads": given.whole("num_threads", 1, 1),
    }
    adjusts = task == "blastp-short" and options["composition"]
    options["composition"] &= not adjusts
    return Request(options, scheme, scale, layout, adjusts)


def _share(percent: float) -> float:
    """A hair lower, so that rounding never drops a row that is exactly at the threshold."""
    return max(percent / 100 - 1e-12, 0)


def _dna(given: Given, task: str) -> tuple[Scheme, int, dict[str, Any]]:
    usual, word = _DNA_TASKS[task]
    scheme = Scheme(
        None,
        given.whole("reward", usual.reward, 1, LARGEST_SCORE // 3),
        given.whole("penalty", usual.penalty, -LARGEST_SCORE // 3, -1),
        given.whole("gapopen", usual.gap_open, 0, LARGEST_SCORE),
        given.whole("gapextend", usual.gap_extend, 0, LARGEST_SCORE),
    )
    scale, extension = 1, scheme.gap_extend
    if not extension:
        if scheme.gap_open:
            raise UsageError("-gapopen needs a -gapextend of 1 or more", "give both, or neither")
        # Each base of a gap costs reward / 2 - penalty: a whole number once scores are doubled.
        scale = 1 + scheme.reward % 2
        extension = scale * scheme.reward // 2 - scale * scheme.penalty
    word = min(given.whole("word_size", word, 4), _LONGEST_WORD)
    options = {
        "reward": scale * scheme.reward,
        "penalty": scale * scheme.penalty,
        "gap_open": scheme.gap_open,
        "gap_extend": extension,
        "word_size": word or None,
        "sensitivity": "sensitive" if 0 < word < 11 else "default",
        "composition": False,
    }
    return scheme, scale, options


def _protein(given: Given, task: str) -> tuple[Scheme, int, dict[str, Any]]:
    program, short = given.program, task.endswith("-short")
    matrix = given.get("matrix", "PAM30" if short else "BLOSUM62").upper()
    if matrix not in matrix_names():
        raise given.refusal("matrix", f"give one of {', '.join(matrix_names())}")
    opening, extension = published()[matrix]["default_gaps"]
    opening = given.whole("gapopen", opening, 0, LARGEST_SCORE)
    extension = given.whole("gapextend", extension, 1, LARGEST_SCORE)
    word = given.whole("word_size", 6 if task.endswith("-fast") else 3, 2, 7)
    plain = program == "tblastx"
    correction = given.choice("comp_based_stats", list("0123DdFfTt"), "0" if plain else "2")
    options = {
        "matrix": matrix,
        "gap_open": opening,
        "gap_extend": extension,
        "sensitivity": "default" if word > 3 else "exact" if short else "sensitive",
        "composition": correction not in "0Ff",
        "translate": program == "tblastx",
    }
    if program.endswith("x"):
        options["query_genetic_code"] = given.whole("query_gencode", 1, 1)
    if program.startswith("t"):
        options["genetic_code"] = given.whole("db_gencode", 1, 1)
    return Scheme(matrix, 0, 0, opening, extension), 1, options


def _masks(given: Given) -> bool:
    flag = "dust" if given.program == "blastn" else "seg"
    usual = "no" if given.program == "blastp" else "yes"
    masks = given.choice(flag, ("yes", "no", _DEFAULT_MASKS[flag]), usual) != "no"
    soft = given.get("soft_masking", "true").lower()
    if soft not in _TRUE and (masks or soft not in _FALSE):
        raise given.refusal("soft_masking", f"masks are always soft; give true, or -{flag} no")
    return masks


def _layout(given: Given) -> Layout:
    format, *words = given.get("outfmt", PAIRWISE).split() or [""]
    if format not in (PAIRWISE, XML, TABS, COMMENTED, COMMAS):
        raise given.refusal("outfmt", "give 0, 5, 6, 7 or 10; `seqduck search` writes SAM and JSON")
    tabular, separator = format not in (PAIRWISE, XML), "," if format == COMMAS else "\t"
    if words and not tabular:
        raise given.refusal("outfmt", "only 6, 7 and 10 take columns")
    if words and words[0].startswith("delim="):
        separator = words.pop(0).removeprefix("delim=") or separator
    named = [name for word in words or ["std"] for name in (STANDARD if word == "std" else [word])]
    if unknown := [name for name in named if name not in FIELDS]:
        raise UsageError(
            f"seqduck {given.program} does not support the -outfmt column {', '.join(unknown)}",
            f"`seqduck {given.program} -help` lists its columns",
        )
    given.exclude("max_target_seqs", "num_descriptions", "num_alignments")
    most = given.whole("max_target_seqs", 0, 1)
    if format == PAIRWISE:
        descriptions = given.whole("num_descriptions", most or 500, 0)
        alignments = given.whole("num_alignments", most or 250, 0 if descriptions else 1)
    else:
        descriptions, alignments = 0, given.whole("num_alignments", most or 500, 1)
        for flag in ("num_descriptions", "line_length"):
            if flag in given:
                given.whole(flag, 0, 0)
                note(f"-{flag} bears only on -outfmt 0, as in BLAST+")
    fields = tuple(dict.fromkeys(named)) if tabular else ()  # BLAST shows a repeated column once
    width = given.whole("line_length", LINE_LETTERS, 1)
    return Layout(format, fields, separator, descriptions, alignments, width)
