"""The `motifs scan` command."""

import hashlib
import math
import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from seqduck.analysis.motifs import backgrounds
from seqduck.analysis.motifs.tables import MOTIF_SITES
from seqduck.core import confinement
from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.output_size import check_output_size
from seqduck.core.report import note
from seqduck.core.weight_matrix import PSEUDOCOUNT, Motif
from seqduck.formats.motifs.numbers import Values
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import argument, option, optional
from seqduck.inputs.motifs import (
    MOTIFS_HELP,
    VALUES_HELP,
    are_nucleic,
    motifs_digest,
    resolve_motifs,
)
from seqduck.inputs.pieces import Pieces
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.sources import SOURCE_HELP, Source, resolve
from seqduck.store.spool import spool

if TYPE_CHECKING:
    from seqduck.analysis.motifs.scan.target import Target

_USUAL_PVALUE = 1e-4
_NOTABLE_SKEW = 0.01  # between a base's frequency and its complement's


@dataclass(frozen=True)
class Scan(Analysis):
    """Find the sites of motifs, with exact p-values and q-values.

    Every site within the limits is kept. With no limit given, sites have a p-value up to 0.0001.
    Rows go to the table `motif_sites`, by motif and then by place.

    Example: seqduck motifs scan jaspar.meme:CTCF genome --pvalue 1e-5 -o ctcf.bed
    """

    command = "motifs scan"
    reads_annotation = False
    preview = ("motif", "alias", "seq", "start_pos", "end_pos", "strand", "score", "pvalue", "site")

    motifs: str = argument(f"What to look for: {MOTIFS_HELP}", takes=kinds.MOTIFS)
    target: str = argument(f"Where to look: {SOURCE_HELP}", takes=kinds.SEQUENCES)
    pvalue: float | None = optional("Keep sites with a p-value up to this.", minimum=0, maximum=1)
    min_score: float | None = optional("Keep sites with this score or more.")
    qvalue: float | None = optional(
        "Of the sites within those limits, keep q-values (FDR) up to this.", minimum=0, maximum=1
    )
    best: bool = option(
        False,
        "Keep only each motif's best site in each sequence or region, by default however weak.",
        excludes=("qvalue",),
    )
    or_consensus: bool = option(
        False,
        "For a motif too short to reach --pvalue, keep the sites of its best score, as MOODS does.",
    )
    background: str = option(
        "motif",
        f"Frequencies: motif (each motif's own), target, {backgrounds.BACKGROUND_HELP}.",
        takes=kinds.SEQUENCES_OR_TEXT,
    )
    strand: Literal["both", "forward"] | None = optional(
        "A region's forward strand is its own. Default: both for DNA, forward for RNA."
    )
    pseudocount: float | None = optional(
        f"Sites of background added to each position of a PWM. Default: {PSEUDOCOUNT}.",
        minimum=0,
        maximum=1e9,
    )
    values: Values = option("frequencies", VALUES_HELP)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.or_consensus and self._pvalue == 1:
            raise UsageError("--or-consensus needs a limit on p-values", "give --pvalue")

    @property
    def _pvalue(self) -> float:
        if self.pvalue is not None:
            return self.pvalue
        return 1.0 if self.best or self.min_score is not None else _USUAL_PVALUE

    def compute(self, store: Store, run: Run) -> Findings:
        from seqduck.analysis.motifs.scan.sites import Scanner

        motifs = resolve_motifs(store, self.motifs, self.values)
        run.input_digests["motifs"] = motifs_digest(motifs)
        source, rows = (
            resolve(
                store, self.target, spans=True, fitting=motifs[0].alphabet if motifs else "dna"
            ),
            MOTIF_SITES.rows(),
        )
        if not motifs or source.is_empty:
            note("the target is empty" if motifs else "there are no motifs to scan for")
            return Findings({MOTIF_SITES.name: rows}, {"target": source})
        self._check(motifs, source)
        both = self.strand == "both" or (self.strand is None and source.alphabet == "dna")
        motifs = self._with_background(store, motifs, source, both)
        used = np.concatenate([each.background for each in motifs])
        run.input_digests["background"] = hashlib.sha256(used.tobytes()).hexdigest()
        if not self.best and self.min_score is None and self.qvalue in (None, 1):
            letters = source.letter_count
            by_chance = self._pvalue * letters * (1 + both) * len(motifs)
            check_output_size(by_chance, 8 * len(MOTIF_SITES.columns), letters, "lower --pvalue")
        source = source.as_home(save=self.save)
        scanner = Scanner(
            self._targets(source),
            strands=1 + both,
            pvalue=self._pvalue,
            min_score=-math.inf if self.min_score is None else self.min_score,
            qvalue=self.qvalue,
            pseudocount=PSEUDOCOUNT if self.pseudocount is None else self.pseudocount,
            best_only=self.best,
            or_consensus=self.or_consensus,
            threads=self.thread_count,
        )
        rows = spool(scanner.rows(motifs), rows.schema)
        if not rows.num_rows:
            note("no site is within the limits; --best alone shows each sequence's best")
        self._note_weaker_sites(store, motifs)
        return Findings({MOTIF_SITES.name: rows}, {"target": source})

    def _note_weaker_sites(self, store: Store, motifs: list[Motif]) -> None:
        """Say if the threshold is stricter than some of the sites that made the motifs."""
        if not store.exists() or confinement.exists(self.motifs):
            return
        # `last` and `run:NAME` arrive as run:NUMBER; a bare name is the newest run's motif.
        number = re.fullmatch(r"(?:run:)?(\d{1,18})(:.*)?", self.motifs)
        with store.reading() as connection:
            ((total, weaker, weakest),) = connection.execute(
                """SELECT count(*), count_if(pvalue > $1), max(pvalue) FROM motif_sites
                WHERE motif IN $2 AND run_id = coalesce(
                    $3::BIGINT, (SELECT max(run_id) FROM motifs WHERE $4 IN (motif, alias)))""",
                [self._pvalue, [each.name for each in motifs], number and number[1], self.motifs],
            ).fetchall()
        if weaker:
            note(
                f"--pvalue {self._pvalue:g} leaves out {weaker:,} of the {total:,} sites that "
                f"the motifs were made from; the weakest has {weakest:.2g}"
            )

    def _check(self, motifs: list[Motif], source: Source) -> None:
        nucleic = are_nucleic(motifs)
        if nucleic != is_nucleic(source.alphabet):
            kinds = ("DNA", "protein") if nucleic else ("protein", "DNA")
            raise InputError(
                f"the motifs are of {kinds[0]}, and {source.label!r} is {kinds[1]}",
                "give motifs of protein" if nucleic else "try `seqduck get SOURCE --translate`",
            )
        if self.strand == "both" and not nucleic:
            raise InputError(f"{source.label!r} is protein, with no strands", "leave out --strand")
        if self.pseudocount is not None and all(each.scores is not None for each in motifs):
            raise UsageError("scores and energies take no --pseudocount", "leave it out")

    def _with_background(
        self, store: Store, motifs: list[Motif], source: Source, both_strands: bool
    ) -> list[Motif]:
        chosen = [each.background for each in motifs]
        if self.background == "target":
            chosen = [backgrounds.composition(source)] * len(motifs)
        elif self.background != "motif":
            named = backgrounds.named_background(store, self.background, source.alphabet)
            chosen = [named] * len(motifs)
        if both_strands:
            if max(np.abs(each - each[::-1]).max() for each in chosen) > _NOTABLE_SKEW:
                note("both strands are scanned, so the background averages A with T and C with G")
            chosen = list(map(backgrounds.on_both_strands, chosen))
        return [replace(each, background=own) for each, own in zip(motifs, chosen, strict=True)]

    def _targets(self, source: Source) -> list["Target"]:
        from seqduck.analysis.motifs.scan.target import Target
        from seqduck.index.indexed import indexed_collections, indexed_sequences

        store, threads = source.store, self.thread_count
        if not source.collections:
            pieces = Pieces.scanned(source)
            return [
                Target(indexed_sequences(pieces.sequences, source.label, None, threads), pieces)
            ]
        indexed = indexed_collections(store, source.collections, threads)
        return [Target(each, None, each.has_suffixes) for each in indexed]
