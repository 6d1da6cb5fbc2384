"""The `find` command."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pyarrow as pa

from seqduck.analysis.find.reading import Given, read_patterns
from seqduck.analysis.find.tables import MATCHES
from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.parallel import split_by_weight
from seqduck.core.report import counted, listed, note, progress
from seqduck.core.tables import LOCATION_NAMES
from seqduck.formats.writers.compression import output_file
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import argument, option, optional, side_file
from seqduck.framework.finished_run import FinishedRun
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import SOURCE_HELP, resolve
from seqduck.store.spool import spool

if TYPE_CHECKING:
    from seqduck.analysis.find.patterns import Patterns, Rules
    from seqduck.inputs.texts import Texts

# A pattern that matches more than this share of random positions is refused. CG matches 1 in 8.
_VAGUE = 0.2
_AMPLICON_LENGTH = 5000
_MOST_ROWS = 20_000_000
# The total length of the patterns in one pass over the target; each counts as 32 or more.
_BATCH_LETTERS = 1 << 23
_MOST_EDITS = 100  # they are counted in bytes


def _write_unmatched(run: FinishedRun[Any], path: Path) -> None:
    unmatched = run.kept("unmatched").to_pydict()
    with output_file(path) as stream:
        for name, pattern in zip(unmatched["name"], unmatched["pattern"], strict=True):
            stream.write(f">{'_'.join(name.split())}\n{pattern}\n".encode())


@dataclass(frozen=True)
class Find(Analysis):
    """Find every occurrence of each pattern, with up to N mismatches or edits.

    Patterns are IUPAC codes (GANTC) or PROSITE's notation (C-x(2,4)-[DE]). DNA is read on both
    strands and over a circle's origin; a palindrome gives a row on each strand. Rows go to the
    table `matches`.

    Example: seqduck find guides.fa ecoli --pam NGG --mismatches 3
    """

    command = "find"
    reads_annotation = False
    preview = ("pattern", "seq", "start_pos", "end_pos", "strand", "edits", "matched")

    patterns: str = argument(
        "Patterns with commas between them, a list or table, PROSITE entries, or any source.",
        takes=kinds.SEQUENCES_OR_TEXT,
    )
    target: str = argument(f"Where to look: {SOURCE_HELP}", takes=kinds.SEQUENCES)
    mismatches: int | None = optional(
        "Substitutions allowed. Default: 0.",
        minimum=0,
        maximum=_MOST_EDITS,
        metavar="N",
        excludes=("edits",),
    )
    edits: int | None = optional(
        "Substitutions, insertions and deletions allowed.",
        minimum=0,
        maximum=_MOST_EDITS,
        metavar="N",
    )
    strand: Literal["both", "forward", "reverse"] = option(
        "both", "The strands of DNA to read. A region's forward strand is its own."
    )
    unknown: Literal["skip", "mismatch", "match"] = option(
        "skip", "What N or another ambiguous base of the target is. With skip, no site covers one."
    )
    pairs: bool = option(
        False,
        "PATTERNS are primers, paired by name (X_F, X_R) or else in order: find amplicons.",
        excludes=("pam", "strand"),
    )
    max_length: int | None = optional(
        f"The longest amplicon in bp, with its primers. Default: {_AMPLICON_LENGTH}.",
        minimum=1,
        needs=("pairs",),
    )
    pam: str | None = optional(
        "PATTERNS are CRISPR guides, and a site needs this PAM (IUPAC codes) beside it, unedited.",
        metavar="LETTERS",
        takes=kinds.LABEL,
    )
    pam_side: Literal["after", "before"] | None = optional(
        "Where the PAM lies: after the guide (3', Cas9; the default) or before it (Cas12a).",
        needs=("pam",),
    )
    unmatched: Path | None = side_file(
        _write_unmatched, "Write the patterns with no row to this FASTA file."
    )
    max_rows: int = option(
        _MOST_ROWS,
        "Stop with an error if there are more rows. 0 allows any number, and any vague pattern.",
        minimum=0,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pam is not None and not re.fullmatch("(?ai)[ACGTUNRYSWKMBDHV]+", self.pam):
            raise UsageError(f"--pam cannot be {self.pam!r}", "give IUPAC codes, such as NGG")

    def compute(self, store: Store, run: Run) -> Findings:
        given = read_patterns(store, self.patterns, pairs=self.pairs)
        only_residues = re.search("[EFIJLOPQZx-]", "".join(given.texts))
        target = resolve(
            store, self.target, spans=True, fitting="protein" if only_residues else "dna"
        )
        inputs = {"patterns": given.source} if given.source else {}
        if given.source is None:
            run.input_digests["patterns"] = given.digest()
        rows, names = MATCHES.rows(), given.pair_names() if self.pairs else given.names
        missing = list(range(len(names)))
        if not given.texts or target.is_empty:
            note(f"{'the target is empty' if given.texts else 'there is no pattern'}: no matches")
        else:
            from seqduck.inputs.texts import Texts, without_twins

            # Every pattern is checked before a target file is ingested.
            rules = self._rules(target.label, is_nucleic(target.alphabet), given)
            searched = given.as_dna() if rules.nucleic else given
            batches = self._batches(searched)
            compiled = [self._compiled(searched, *batch, rules) for batch in batches[:1]]
            for batch in batches[1:]:
                self._compiled(searched, *batch, rules)
            target = target.as_home(save=self.save)
            texts = Texts(target, self.thread_count, stranded=self.strand != "both", joined=True)
            rows = spool(self._rows(searched, names, batches, compiled, rules, texts), rows.schema)
            if texts.are_regions:
                rows = without_twins(rows, ["pattern", *LOCATION_NAMES, "primers", "blocks"])
            found = set(rows["pattern"].unique().to_pylist())
            if missing := [number for number in missing if names[number] not in found]:
                each, what = ("pair", "amplicon") if self.pairs else ("pattern", "match")
                shown = listed([names[number] for number in missing])
                note(f"no {what} for {counted(len(missing), each)}: {shown}")
        together = 1 + self.pairs
        own = [together * number + each for number in missing for each in range(together)]
        unmatched = {
            "name": pa.array([given.names[number] for number in own], pa.large_string()),
            "pattern": pa.array([given.texts[number] for number in own], pa.large_string()),
        }
        kept = {"unmatched": pa.table(unmatched)}
        return Findings({MATCHES.name: rows}, inputs | {"target": target}, kept)

    def _rules(self, label: str, nucleic: bool, given: Given) -> "Rules":
        from seqduck.analysis.find.patterns import Rules

        for_dna = {
            "--strand": self.strand != "both",
            "--unknown": self.unknown != "skip",
            "--pairs": self.pairs,
            "--pam": self.pam,
        }
        for flag, used in for_dna.items():
            if used and not nucleic:
                raise InputError(f"{label!r} is protein, and {flag} is for DNA", "leave it out")
        if not nucleic and re.fullmatch("(?i)[ACGTUN]{12,}", given.texts[0]):
            note(f"{given.names[0][:60]!r} looks like DNA, but is read as protein, like the target")
        return Rules(
            nucleic,
            self.edits or self.mismatches or 0,
            bool(self.edits),
            self.strand,
            self.unknown,
            self.pam or "",
            self.pam_side == "before",
        )

    def _batches(self, given: Given) -> list[tuple[int, int]]:
        together = 1 + self.pairs
        sizes = np.maximum(np.fromiter(map(len, given.texts), np.int64), 32)
        ranges = split_by_weight(sizes.reshape(-1, together).sum(axis=1), _BATCH_LETTERS)
        return [(first * together, end * together) for first, end in ranges]

    def _compiled(self, given: Given, first: int, end: int, rules: "Rules") -> "Patterns":
        from seqduck.analysis.find.patterns import chances, compile_patterns

        patterns = compile_patterns(given, first, end, rules)
        if self.max_rows:
            for number in np.flatnonzero(chances(patterns, rules.nucleic) > _VAGUE)[:1].tolist():
                fewer = "allow fewer differences, " * bool(rules.edits)
                raise given.refusal(
                    first + number,
                    "is so vague that it would match nearly everywhere",
                    f"{fewer}lengthen it, or list all its sites with --max-rows 0",
                )
        return patterns

    def _rows(
        self,
        given: Given,
        names: list[str],
        batches: list[tuple[int, int]],
        compiled: "list[Patterns]",
        rules: "Rules",
        texts: "Texts",
    ) -> Iterator[pa.Table]:
        """`compiled` holds the first batch."""
        from seqduck.analysis.find.amplicons import pair_up
        from seqduck.analysis.find.engine import Sites, TooMany, find_sites
        from seqduck.analysis.find.patterns import palindromes
        from seqduck.analysis.find.rows import amplicon_rows, site_rows

        left, threads = min(self.max_rows or 1 << 60, 1 << 60), self.thread_count
        doubled: list[str] = []
        with progress("finding patterns", len(batches)) as advance:
            for first, end in batches:
                patterns = compiled.pop() if compiled else self._compiled(given, first, end, rules)
                if rules.nucleic and rules.strand == "both" and not self.pairs:
                    doubled += [names[first + number] for number in palindromes(patterns)]
                try:
                    most = max(left, _MOST_ROWS) if self.pairs else left
                    found = find_sites(patterns, rules, texts, most, threads, advance)
                    if self.pairs:
                        longest = self.max_length or _AMPLICON_LENGTH
                        paired = pair_up(Sites.unpack(found, texts), texts, longest, left)
                        left -= len(paired.sites.owners)
                        yield from amplicon_rows(
                            paired, pa.array(names[first // 2 : end // 2]), texts
                        )
                    else:
                        left -= len(found)
                        yield from site_rows(found, pa.array(names[first:end]), texts)
                except TooMany as error:
                    commonest = given.names[first + error.args[0]][:60]
                    raise InputError(
                        f"there are more than {self.max_rows:,} matches, led by {commonest!r}",
                        "make the patterns more exact, or raise --max-rows",
                    ) from None
        if doubled:
            note(
                f"each site of a palindrome ({listed(doubled)}) has a row on each strand; "
                "--strand forward gives one"
            )
