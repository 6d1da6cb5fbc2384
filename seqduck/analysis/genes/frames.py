"""Open reading frames with their chance at random, and coding scores in windows of each frame."""

from typing import Any, Literal, NamedTuple

import numpy as np

from seqduck.analysis.genes import general, training
from seqduck.analysis.genes.candidates import Candidates, stop_codons
from seqduck.analysis.genes.coding import coding_scores, codon_chain, fit_coding, log_odds
from seqduck.analysis.genes.finder import BITS, kmers_at, only_where, proteins_of
from seqduck.analysis.genes.genome import Genome
from seqduck.analysis.genes.layout import Layout, Places
from seqduck.analysis.genes.model import GeneModel
from seqduck.core import markov, weight_matrix
from seqduck.core.genetic_codes import CODONS, genetic_code
from seqduck.core.jit import kernel
from seqduck.core.orfs import codon_at, find_orfs

Starts = Literal["atg", "alternative", "any"]
# GeneMark's prior: half of all windows are not coding, and each frame has a twelfth.
_FRAME_PRIOR = 1 / 6


def start_codons(starts: Starts, code: int) -> np.ndarray:
    if starts == "any":
        return ~stop_codons(code)
    return genetic_code(code).is_start if starts == "alternative" else np.array(CODONS) == "ATG"


class Chance(NamedTuple):
    """ORFs in independent bases. An ORF runs from the first start after a stop to the next stop."""

    stop: float  # the chance that a codon is a stop
    start: float
    lengths: np.ndarray  # of the sequences, in known bases, sorted
    circular: np.ndarray  # the same for the circular ones

    @classmethod
    def of(cls, genome: Genome, starts: Starts) -> "Chance":
        composition = genome.base_counts.sum(axis=0) + 1e-9
        codons = weight_matrix.word_chances(np.tile(composition / composition.sum(), (3, 1)))
        known, circular = genome.base_counts.sum(axis=1), genome.sequences.circular
        stop = codons[stop_codons(genome.code)].sum()
        start = codons[start_codons(starts, genome.code)].sum()
        return cls(stop, start, np.sort(known[~circular]), np.sort(known[circular]))

    def to_kept(self) -> dict[str, Any]:
        """Stored runs hold these keys, so they never change."""
        return {
            "stop_probability": self.stop,
            "start_probability": self.start,
            "linear_lengths": self.lengths.tolist(),
            "circular_lengths": self.circular.tolist(),
        }

    @classmethod
    def from_kept(cls, kept: dict[str, Any]) -> "Chance":
        lengths = (np.array(kept[key], float) for key in ("linear_lengths", "circular_lengths"))
        return cls(kept["stop_probability"], kept["start_probability"], *lengths)

    def pvalue(self, codons: np.ndarray) -> np.ndarray:
        return (1 - self.stop) ** (codons - 1.0)

    def expected(self, codons: np.ndarray) -> np.ndarray:
        """The number of ORFs with this many codons or more, on both strands."""
        size = 3 * codons
        linear, bases = _at_least(self.lengths, size)
        places = bases - linear * (size - 1) + _at_least(self.circular, size)[1]
        either = max(self.start + self.stop, 1e-300)
        # A start opens an ORF if a stop came since the last start, or if nothing came before.
        opened = places * self.start * self.stop / either + 3 * linear * (self.start / either) ** 2
        return 2 * opened * self.pvalue(codons)


def _at_least(lengths: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How many of the sorted lengths reach each size, and their sum."""
    shorter = np.searchsorted(lengths, size)
    return len(lengths) - shorter, lengths.sum() - np.append(0, np.cumsum(lengths))[shorter]


def nearest_general(genome: Genome) -> GeneModel:
    counts = genome.base_counts.sum(axis=0) + 1
    level = general.gc_level(counts[1:3].sum() / counts.sum())
    return general.general_model("bacteria", int(level), genome.code)


def frame_tables(genome: Genome, model: GeneModel | None) -> dict[str, np.ndarray]:
    """Log-odds tables for `codon_score` and `hexamer_score`: the model's, else the genome's own."""
    layout = genome.layout
    if model is None:
        genes = genome.first_calls.genes
        long = training.own_genes(layout, genes, training.LONG_ORF)
        coding = fit_coding("markov", layout.bases, long.first, long.end)
        noncoding = markov.fit_chain(training.noncoding_counts(layout, genes, 2))
    else:
        coding, noncoding = model.coding, model.noncoding
    usage = markov.shortened(markov.word_frequencies(coding), 2)[2]
    composition = np.log(markov.shortened(markov.word_frequencies(noncoding), 0))
    return {
        "codon_score": log_odds(codon_chain(usage * 1e5), composition)[None],
        "hexamer_score": log_odds(coding, noncoding)[None],
    }


def _scores(layout: Layout, first: np.ndarray, end: np.ndarray, table: np.ndarray) -> np.ndarray:
    """The log-odds, in nats, of all the codons of each range."""
    blank = np.zeros(len(first))
    ranges = Candidates(first - 3, end, blank.astype(np.int8), blank == 0, blank.astype(np.float32))
    return coding_scores(layout.bases, ranges, table)


def orf_columns(
    genome: Genome, starts: Starts, min_length: int, tables: dict[str, np.ndarray]
) -> tuple[Places, dict[str, np.ndarray]]:
    layout, code = genome.layout, genome.code
    first, end, open_first, open_end = find_orfs(layout.bases, stop_codons(code), min_length)
    if starts != "any":
        _move_to_starts(layout.bases, first, end, np.append(start_codons(starts, code), False))
        open_first[:] = False
    codons = (end - first) // 3 - ~open_end
    # A frame with no stop runs round its circle for ever, and is left out.
    fits = end - first <= layout.length[layout.contig_of(end - 1)]
    kept = np.flatnonzero((end - first >= min_length) & (codons > 0) & fits & layout.is_own(end))
    first, end, codons = first[kept], end[kept], codons[kept]
    chance, started = Chance.of(genome, starts), np.full(len(kept), starts != "any")
    columns = {
        "start_codon": only_where(started, kmers_at(layout, first, 3)),
        "codons": codons,
        "pvalue": chance.pvalue(codons),
        "evalue": chance.expected(codons),
        "genetic_code": np.full(len(kept), code),
        "protein": proteins_of(layout, first, first + 3 * codons, started, code),
    }
    for name, table in tables.items():
        columns[name] = np.round(_scores(layout, first, first + 3 * codons, table) * BITS, 2)
    return layout.places(first, end, open_first[kept], open_end[kept]), columns


@kernel
def _move_to_starts(
    bases: np.ndarray, first: np.ndarray, end: np.ndarray, is_start: np.ndarray
) -> None:
    for orf in range(len(first)):
        while first[orf] < end[orf] and not is_start[codon_at(bases, first[orf])]:
            first[orf] += 3


def window_columns(
    genome: Genome, window: int, step: int, tables: dict[str, np.ndarray]
) -> tuple[Places, dict[str, np.ndarray]]:
    """Six rows for each window: its codons as read from 0, 1 and 2 bases in, on each strand."""
    layout, size = genome.layout, window // 3 * 3
    room = np.where(genome.sequences.circular, layout.length - 3, layout.length - size - 2)
    counts = np.where(layout.length >= size + 2, np.maximum(room, 0) // step + 1, 0)
    contig = np.repeat(np.arange(len(counts)), 6 * counts)
    row = np.arange(len(contig)) - np.repeat(6 * (np.cumsum(counts) - counts), 6 * counts)
    start, minus = row // 6 * step + row % 3, row % 6 >= 3
    sizes = np.full(len(row), size)
    first = layout.place(contig, start, sizes, minus)
    nats = {name: _scores(layout, first, first + size, table) for name, table in tables.items()}
    odds = nats["hexamer_score"].reshape(-1, 6) + np.log(_FRAME_PRIOR)
    total = np.logaddexp(np.logaddexp.reduce(odds, axis=1, keepdims=True), 0)
    columns = {name: np.round(scores * BITS, 2) for name, scores in nats.items()}
    columns["probability"] = np.round(np.exp(odds - total).ravel(), 4)
    known = np.repeat(nats["hexamer_score"].reshape(-1, 6).any(axis=1), 6)  # not all in a gap
    places = Places(*(each[known] for each in (contig, start, sizes, minus, sizes < 0, sizes < 0)))
    return places, {name: column[known] for name, column in columns.items()}
