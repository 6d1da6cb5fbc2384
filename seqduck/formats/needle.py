"""Pairwise alignments in the layout of EMBOSS needle and water (`srspair`)."""

import re
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa

from seqduck.formats.writers.fasta import one_word
from seqduck.formats.writers.text import small_batches

_LINE_LETTERS = 50
_MARGIN, _NAME = 21, 13
_HASHES, _BAR, _RULE = ("#" + character * 39 for character in "#=-")
_EXACT_COUNT = 2**53


class Scores(NamedTuple):
    mode: str
    matrix: str
    gaps: str  # in words
    affine: tuple[float, float] | None  # opening and extension, if these say it all
    codes: np.ndarray  # by code point
    marks: np.ndarray  # [code, code]: what stands between two letters


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _number(value: float) -> str:
    return repr(round(value, 9) + 0.0)


def steps_of(row: dict[str, Any]) -> np.ndarray:
    """M, I or D for each column. Plain text may have dashes of its own."""
    runs = re.findall(r"(\d+)(\D)", row["cigar"])[:: -1 if row["strand"] == "-" else 1]
    return np.repeat([step for _, step in runs], np.array([size for size, _ in runs], int))


def _shown(letters: str) -> str:
    letters = letters.replace(" ", "␣").replace("\n", "¶")
    if letters.isprintable():
        return letters
    return "".join(letter if letter.isprintable() else "·" for letter in letters)


def _line_starts(present: list[np.ndarray]) -> list[int]:
    """No row's first letter is left alone on its line: parsers need two for the strand."""
    starts = [0]
    firsts = [np.flatnonzero(each)[:2] for each in present]
    while starts[-1] < len(present[0]):
        end = starts[-1] + _LINE_LETTERS
        lone = [int(each[0]) for each in firsts if len(each) == 2 and each[0] < end <= each[1]]
        starts.append(min([end, *(column for column in lone if column > starts[-1])]))
    return starts


def _lines(row: dict[str, Any], side: str, present: np.ndarray, starts: list[int]) -> Iterator[str]:
    letters, name = _shown(row[f"aligned_{side}"]), _name(row, side)
    backwards, length = side == "target" and row["reversed"], row[f"{side}_length"]
    origin, sense = (row[f"{side}_end"], -1) if backwards else (row[f"{side}_start"], 1)
    used = np.append(0, np.cumsum(present))[np.minimum(starts, len(present))].tolist()
    digits = max(len(str(length)), _MARGIN - _NAME - 2)
    room = _MARGIN - digits - 2
    for line, start in enumerate(starts[:-1]):
        # A line of gaps repeats the last position.
        first, last = (
            (origin + sense * (count - 1) - 1) % length + 1 if count else 0
            for count in (min(used[line] + 1, used[line + 1]), used[line + 1])
        )
        piece = letters[start : starts[line + 1]]
        yield f"{name[:room]:<{room}} {first:>{digits}} {piece} {last:>{digits}}\n"


def _name(row: dict[str, Any], side: str) -> str:
    return _shown(one_word(row[side]).replace(":", "_"))  # readers split the line at a colon


def _blocks(row: dict[str, Any], scores: Scores) -> Iterator[str]:
    steps = steps_of(row)
    paired, marks = steps == "M", np.full(len(steps), b" ")
    upper, lower = (
        scores.codes[np.frombuffer(row[name].encode("utf-32-le"), "<u4")[paired]]
        for name in ("aligned_query", "aligned_target")
    )
    marks[paired] = scores.marks[upper, lower]
    middle, present = marks.tobytes().decode(), [steps != "D", steps != "I"]
    starts = _line_starts(present)
    sides = _lines(row, "query", present[0], starts), _lines(row, "target", present[1], starts)
    for start, end, query, target in zip(starts[:-1], starts[1:], *sides, strict=True):
        yield f"{query}{' ' * _MARGIN}{middle[start:end]}\n{target}\n"


def _heading(row: dict[str, Any], scores: Scores) -> str:
    width = row["alignment_length"]
    lines = ["", "Aligned_sequences: 2", f"1: {_name(row, 'query')}", f"2: {_name(row, 'target')}"]
    lines.append(f"Matrix: {_one_line(scores.matrix)}")
    if scores.affine:  # EMBOSS's penalty includes a gap's first letter
        lines.append(f"Gap_penalty: {_number(sum(scores.affine))}")
        lines.append(f"Extend_penalty: {_number(scores.affine[1])}")
    lines += ["", f"Length: {width}"]
    for title, name in {"Identity": "matches", "Similarity": "positives", "Gaps": "gaps"}.items():
        lines.append(f"{title + ':':<12}{row[name]:>5}/{width} ({100 * row[name] / width:4.1f}%)")
    lines += [f"Score: {_number(row['score'])}", "", ""]
    return "".join([f"{_BAR}\n", *(f"# {line}".rstrip() + "\n" for line in lines), f"{_BAR}\n\n"])


def _remarks(row: dict[str, Any], mode: str) -> list[str]:
    """What EMBOSS has no line for. Readers skip what follows the rule under an alignment."""
    remarks = []
    if not row["alignment_length"]:
        remarks.append(f"nothing of {_name(row, 'query')} aligns with {_name(row, 'target')}")
    if mode == "edit":
        remarks.append(f"edit distance {row['distance']:.0f}")
    if mode == "lcs":
        remarks.append(f"longest common subsequence {row['matches']}")
    if count := row["optimal_count"]:
        shown = f"{count:,.0f}" if count < _EXACT_COUNT else f"{count:.6g}"
        shown = shown if np.isfinite(count) else "over 1e308"
        remarks.append(f"optimal alignment {row['alignment_rank']} of {shown}")
    if row["shuffle_pvalue"] is not None:
        deviations = "" if row["shuffle_z"] is None else f", z = {row['shuffle_z']:.1f}"
        remarks.append(f"by shuffling p = {row['shuffle_pvalue']:.3g}{deviations}")
    return remarks


def write_needle(rows: pa.Table, stream: BinaryIO, scores: Scores) -> None:
    facts = {"Program": "seqduck align", "Mode": scores.mode, "Gap_cost": _one_line(scores.gaps)}
    lines = [f"# {key}: {value}" for key, value in (facts | {"Align_format": "srspair"}).items()]
    stream.write("\n".join([_HASHES, *lines, _HASHES, ""]).encode())
    for batch in small_batches(rows):
        for row in batch.to_pylist():
            parts = ["\n"]
            if row["alignment_length"]:
                parts += [_heading(row, scores), *_blocks(row, scores)]
            parts.append(f"{_RULE} {'; '.join(_remarks(row, scores.mode))}".rstrip() + "\n")
            stream.write("".join(parts).encode())
    stream.write(f"{_RULE}\n".encode())
