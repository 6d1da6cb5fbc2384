"""Reading BED (3 to 12 columns, and any after them), narrowPeak, bedGraph and interval lists."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice

from seqduck.core.report import note
from seqduck.formats.annotation.columns import (
    BadLineError,
    cells,
    is_comment,
    is_score,
    position,
    score,
    skip_title,
    strand,
)
from seqduck.formats.annotation.feature import Block, Feature, batches
from seqduck.formats.records import Item

DISPLAY_COLUMNS = ("thickStart", "thickEnd", "itemRgb")
_SAMPLE_LINES = 1000
_PEAK_COLUMNS = ("signalValue", "pValue", "qValue", "peak")


def read_bed(lines: Iterator[str], file: str) -> Iterator[Item]:
    head = list(islice(lines, _SAMPLE_LINES))
    loose = _LooseColumns([_columns(line) for line in head if not is_comment(line)], file)
    return batches(_features(chain(head, lines), file, loose.feature))


def read_narrowpeak(lines: Iterator[str], file: str) -> Iterator[Item]:
    return batches(_features(lines, file, lambda columns: _feature(columns, "peak")))


def read_bedgraph(lines: Iterator[str], file: str) -> Iterator[Item]:
    def feature(columns: list[str]) -> Feature:
        if len(columns) != 4:
            cause = f"this line has {len(columns)} columns, and bedGraph 4"
            raise BadLineError(cause, "mend it, or give --input-format bed or table")
        return _feature([*columns[:3], ".", columns[3]], "region")

    return batches(_features(lines, file, feature))


def read_interval_list(lines: Iterator[str], file: str) -> Iterator[Item]:
    """Picard's: a SAM header, then a sequence, a start from 1, an end, a strand and a name."""

    def feature(columns: list[str]) -> Feature:
        seq, start, end, strand_text, name = (columns + ["."] * 4)[:5]
        before = str(position(start, "start", 1) - 1)
        return _feature([seq, before, end, name, ".", strand_text], "region")

    return batches(_features(("" if line[:1] == "@" else line for line in lines), file, feature))


def _columns(line: str) -> list[str]:
    columns = cells(line)
    return columns if len(columns) > 2 else line.split()


def _features(
    lines: Iterator[str], file: str, feature: Callable[[list[str]], Feature]
) -> Iterator[Feature]:
    started = False
    for number, line in enumerate(lines, 1):
        if is_comment(line) or (not started and skip_title(line, number, file)):
            continue
        started = True
        try:
            yield feature(_columns(line))
        except BadLineError as error:
            raise error.at(file, number) from None


class _LooseColumns:
    """Many programs write columns of their own after the third or fourth. Those are kept."""

    def __init__(self, sample: list[list[str]], file: str) -> None:
        self._file, self._told = file, set[int]()
        rows = [row for row in sample if row[1:2] and row[1][:1].isdigit()]
        seen = {n: [row[n - 1] for row in rows if len(row) >= n] for n in (6, 5, 4)}
        # A stray value among strands is a fault of its line. A - alone may stand for no score.
        stranded = (
            number
            for number, values in seen.items()
            if 2 * sum(value in ("+", "-", ".", "*") for value in values) > len(values)
            and (number == 6 or "+" in values or (number == 4 and "-" in values))
        )
        self._strand_column = next(stranded, None)
        if self._strand_column in (4, 5):
            note(f"{file}: column {self._strand_column} was read as the strand")

    def feature(self, columns: list[str]) -> Feature:
        own = {}
        if self._strand_column == 6 and len(columns) > 5 and columns[5] == "*":  # as R writes
            columns[5] = "."
        elif self._strand_column != 6 and len(columns) > 3:
            strand_text = "."
            columns += ["."] * (6 - len(columns))
            if place := self._strand_column:
                strand_text, columns[place - 1] = columns[place - 1].replace("*", "."), "."
            if columns[5] in ("+", "-") and not place:
                strand_text = columns[5]
            elif columns[5] not in (".", "", "?"):
                own[6] = columns[5]
            columns[5] = strand_text
        if len(columns) > 4 and not is_score(columns[4]):
            own[5], columns[4] = columns[4], "."
        feature = _feature(columns, "region")
        for number, text in sorted(own.items()):
            feature.attributes[f"column_{number}"] = [text]
            if number not in self._told:
                self._told.add(number)
                note(
                    f"{self._file}: {text[:40]!r} in column {number} is no "
                    f"{'score' if number == 5 else 'strand'}, so such values are kept as the "
                    f"attribute column_{number}"
                )
        return feature


def _feature(columns: list[str], kind: str) -> Feature:
    if len(columns) < 3 or not columns[0]:
        raise BadLineError(
            "this line lacks a sequence, a start or an end", "start a comment with #"
        )
    seq, start_text, end_text, name, score_text, strand_text = (columns + ["."] * 3)[:6]
    start, end = position(start_text, "start", 0), position(end_text, "end", 0)
    if start > end:
        raise BadLineError(f"the start {start} is after the end {end}", "put the lower one first")
    feature = Feature(seq, start + 1, end, strand(strand_text), kind, score=score(score_text))
    if start == end:
        feature.start_pos = feature.end_pos = max(start, 1)
        site = f"{start}^{start + 1}"
        feature.location = f"complement({site})" if feature.strand == "-" else site
    if name not in (".", ""):
        feature.feature_name, feature.attributes["Name"] = name, [name]
    rest = dict(enumerate(columns[6:], 7))
    if kind == "peak":
        for number, key in enumerate(_PEAK_COLUMNS, 7):
            if number in rest:
                score(rest[number])
                feature.attributes[key] = [rest.pop(number).replace(",", ".")]
    elif _is_thick_range(columns[6:8], start, end):
        if len(columns) >= 12 and columns[9].isdigit():
            blocks = _blocks(feature, start, [rest.pop(number) for number in (10, 11, 12)])
            if start < end:
                feature.place(blocks)
        for number, key, default in zip((7, 8, 9), DISPLAY_COLUMNS, (start, end, 0), strict=True):
            if (text := rest.pop(number, str(default))) != str(default):
                feature.attributes[key] = [text]
    feature.attributes |= {f"column_{number}": [text] for number, text in rest.items()}
    return feature


def _is_thick_range(texts: Sequence[str], start: int, end: int) -> bool:
    """Columns 7 and 8 are often a program's own, and are then kept by number."""
    return len(texts) == 2 and all(
        text == "0" or (text.isdecimal() and len(text) < 20 and start <= int(text) <= end)
        for text in texts
    )


def _blocks(feature: Feature, start: int, texts: list[str]) -> list[Block]:
    count = position(texts[0], "block count", 1)
    sizes, offsets = (
        [position(each.strip(), what, 0) for each in text.rstrip(",").split(",")]
        for text, what in zip(texts[1:], ("block size", "block start"), strict=True)
    )
    if not count == len(sizes) == len(offsets):
        raise BadLineError(
            f"there are {len(sizes)} block sizes and {len(offsets)} starts for {count} blocks",
            "make columns 10 to 12 agree",
        )
    blocks = sorted(
        Block(start + offset + 1, start + offset + size, feature.strand)
        for offset, size in zip(offsets, sizes, strict=True)
        if size
    )
    covered = blocks and (blocks[0].start_pos, max(block.end_pos for block in blocks))
    if feature.location is None and covered != (feature.start_pos, feature.end_pos):
        raise BadLineError(
            "the blocks do not run from the start to the end",
            "count block starts from the line's own start",
        )
    return blocks[::-1] if feature.strand == "-" else blocks


def has_thick_range(feature: Feature) -> bool:
    """Whether it says that less than all of it is thick."""
    return any(key in feature.attributes for key in DISPLAY_COLUMNS[:2])


def thick_range(feature: Feature) -> tuple[int, ...]:
    """Its thickStart and thickEnd, which count from 0."""
    texts = (feature.first(key) or "" for key in DISPLAY_COLUMNS[:2])
    edges = (feature.start_pos - 1, feature.end_pos)
    return tuple(int(x) if x.isdecimal() else edge for x, edge in zip(texts, edges, strict=True))
