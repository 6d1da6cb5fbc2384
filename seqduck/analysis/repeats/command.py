"""The `repeats` command."""

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.analysis.repeats.tables import REPEATS
from seqduck.core.errors import InputError, UsageError
from seqduck.core.report import note
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import argument, option, optional, picture
from seqduck.framework.finished_run import FinishedRun
from seqduck.matching.pairs import Pairs, TooMany
from seqduck.matching.sides import Sides
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import SOURCE_HELP
from seqduck.store.spool import spool

if TYPE_CHECKING:
    from seqduck.inputs.texts import Texts

_LEAST_BASES, _LEAST_RESIDUES = 20, 10
_MAX_GAP = 5000
_MOST_ROWS = 10_000_000
# A block needs anchors of this many times --min-length in all; chance gives single ones.
_ANCHORED = 5
# The longest match is sought among those of each of these lengths or more, until there is one.
_LONGEST_STEPS = (255, 64, 32, 24, 20, 17, *range(14, 0, -1))


def _draw(run: FinishedRun[Any], path: Path) -> None:
    from seqduck.matching.picture import draw

    if run.command.kind == "tandem":
        raise UsageError("cannot use --plot with a run of --kind tandem", "leave it out")
    if run.kept("dot_plot") is None:
        note(f"{path} was not drawn")
    else:
        draw(run.rows, run.kept, path)


@dataclass(frozen=True)
class Repeats(Analysis):
    """Find exact matches between two genomes, repeats within one, or collinear blocks.

    With B, the default is the unique matches, as in MUMmer. Without it, the default is every
    maximal repeat of A, direct or inverted. Rows go to the table `repeats`.

    Example: seqduck repeats k12 o157 --kind blocks --plot synteny.png
    """

    command = "repeats"
    located_in = "a"
    preview = ("start_pos", "end_pos", "strand", "other_start", "other_end", "length", "identity")

    a: str = argument(f"The sequences: {SOURCE_HELP}", takes=kinds.SEQUENCES)
    b: str | None = argument(
        "The sequences to compare them with. Default: A itself.", None, takes=kinds.SEQUENCES
    )
    kind: Literal["unique", "maximal", "blocks", "longest", "inverted", "tandem"] | None = optional(
        "maximal: every exact match that cannot be extended. unique: those that occur once in A "
        "and once in B. blocks: chains of these, with their identity. longest: the longest match. "
        "inverted: those on opposite strands. tandem: adjacent exact copies in A."
    )
    min_length: int | None = optional(
        f"The shortest match, anchor or tandem array. Default: {_LEAST_BASES} bases or "
        f"{_LEAST_RESIDUES} residues; for longest, any.",
        minimum=1,
        maximum=1 << 40,
    )
    strand: Literal["both", "forward", "reverse"] = option(
        "both", "Keep matches on the same strand (forward) or on opposite strands (reverse)."
    )
    max_gap: int | None = optional(
        f"The most bases or residues between two anchors of a block. Default: {_MAX_GAP}.",
        minimum=0,
        maximum=1 << 40,
    )
    max_rows: int = option(
        _MOST_ROWS, "Stop with an error if there are more matches; 0 allows any number.", minimum=0
    )
    plot: Path | None = picture(_draw, "Draw the rows as a dot plot: .svg, .png or .pdf.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.kind is None:
            object.__setattr__(self, "kind", "maximal" if self.b is None else "unique")
        if self.b is None and self.kind in ("unique", "blocks"):
            raise UsageError(f"--kind {self.kind} compares two sources", "give B too")

    def conflicts(self) -> dict[str, object]:
        return {
            "B with --kind tandem": self.b is not None and self.kind == "tandem",
            "--plot with --kind tandem": self.plot and self.kind == "tandem",
            f"--strand with --kind {self.kind}": self.strand != "both"
            and self.kind in ("tandem", "inverted"),
            "--max-gap without --kind blocks": self.max_gap is not None and self.kind != "blocks",
        }

    def compute(self, store: Store, run: Run) -> Findings:
        sides = Sides.read(store, self.a, self.b)
        if sides.is_empty:
            return Findings({REPEATS.name: REPEATS.rows()}, sides.sources, {"dot_plot": None})
        strands = sides.strands("reverse" if self.kind == "inverted" else self.strand)
        one, other = sides.texts(save=self.save, threads=self.thread_count)
        least = self.min_length or (_LEAST_BASES if one.nucleic else _LEAST_RESIDUES)
        parts: Iterable[dict[str, Any]]
        kept: dict[str, Any] = {}
        try:
            if self.kind == "tandem":
                parts = [self._tandems(one, least)]
            else:
                parts, kept = self._paired(store, one, other, least, strands)
        except TooMany:
            raise InputError(
                f"there are more than {self.max_rows:,} matches", "raise --min-length or --max-rows"
            ) from None
        rows = sides.distinct(spool(map(self._rows, parts), REPEATS.rows().schema))
        if one.are_regions and self.b is None:  # regions that overlap are no repeat
            same = pc.field("start_pos") == pc.field("other_start")
            for name in ("collection", "seq"):
                same &= pc.field(name) == pc.field(f"other_{name}")
            if one.nucleic:
                same &= pc.field("strand") == "+"
            rows = rows.filter(~same | pc.field("period").is_valid())
        return Findings({REPEATS.name: rows}, sides.sources, kept)

    @property
    def _most(self) -> int:
        return min(self.max_rows or 1 << 60, 1 << 60)

    def _rows(self, columns: dict[str, Any]) -> pa.Table:
        count = len(columns["length"])
        return REPEATS.rows(
            {"identity": np.ones(count), "kind": pa.repeat(self.kind, count)} | columns
        )

    def _paired(
        self, store: Store, one: "Texts", other: "Texts", least: int, strands: tuple[bool, ...]
    ) -> tuple[Iterable[dict[str, Any]], dict[str, Any]]:
        """The rows' columns in batches, and what their plot needs."""
        from seqduck.matching.picture import kept_for_plot, types_to_draw

        parts: Iterable[dict[str, Any]]
        title, other_lengths = f"{self.kind} matches", None
        if self.kind == "blocks":
            from seqduck.analysis.repeats.blocks import collinear_blocks

            # Both strands take part in choosing anchors and blocks, whichever are wanted.
            pairs = self._matches(one, other, least, (False, True)[: 1 + one.nucleic])
            gap = _MAX_GAP if self.max_gap is None else self.max_gap
            blocks = collinear_blocks(pairs, one, other, gap, _ANCHORED * least, self.thread_count)
            wanted = np.isin(blocks.spans.minus, strands)
            pairs, other_lengths = blocks.spans.take(wanted), blocks.other_lengths[wanted]
            own = {key: getattr(blocks, key)[wanted] for key in ("identity", "aligned", "anchors")}
            title, parts = "collinear blocks", [pairs.columns(one, other, other_lengths) | own]
        else:
            if self.kind == "longest":
                pairs = self._longest(one, other, strands)
            else:
                pairs = self._matches(one, other, least, strands)
            pairs = pairs.take(pairs.order())
            parts = (pairs.take(batch).columns(one, other) for batch in pairs.batches())
        if len(pairs.lengths) > self._most:
            raise TooMany
        if not (self.save or self.plot):
            return parts, {}
        with store.reading() if one.are_stored or other.are_stored else nullcontext():  # open once
            types = types_to_draw(store, (one, other), None)
            return parts, kept_for_plot(store, one, other, types, title, pairs, other_lengths)

    def _matches(
        self, one: "Texts", other: "Texts", least: int, strands: tuple[bool, ...]
    ) -> Pairs:
        from seqduck.matching.maximal import maximal_matches
        from seqduck.matching.unique import anchors_of, unique_matches

        def finished(pairs: Pairs) -> Pairs:
            pairs = (pairs.each_once() if self.b is None else pairs).within_laps(one, other)
            shortest = pairs.lengths.max(initial=least) if self.kind == "longest" else least
            return pairs.take(pairs.lengths >= shortest)

        # Other kinds give few of the matches that they look at.
        most = self._most if self.kind in ("maximal", "inverted") else max(self._most, _MOST_ROWS)
        search = (one, other, least, strands, most, self.thread_count)
        if self.kind not in ("unique", "blocks"):
            return maximal_matches(*search, keep=finished)
        choose = unique_matches if self.kind == "unique" else anchors_of
        return finished(choose(maximal_matches(*search, best_only=True), one, other))

    def _longest(self, one: "Texts", other: "Texts", strands: tuple[bool, ...]) -> Pairs:
        shortest = self.min_length or 1
        for least in (*(step for step in _LONGEST_STEPS if step > shortest), shortest):
            pairs = self._matches(one, other, least, strands)
            if len(pairs.lengths):
                break
        return pairs.take(pairs.lengths == pairs.lengths.max(initial=0))

    def _tandems(self, texts: "Texts", least: int) -> dict[str, Any]:
        from seqduck.analysis.repeats.tandem import tandem_repeats

        entries, places, lengths, periods = tandem_repeats(
            texts, least, self._most, self.thread_count
        )
        forward = np.zeros(len(entries), bool)
        return texts.located(entries, places, lengths, forward) | {
            "length": lengths,
            "period": periods,
            "copies": lengths / periods,
            "unit": texts.spelled(entries, places, periods, forward),
        }
