"""Calling one prokaryote's genes: by a given model, by its own, or by the general ones."""

from typing import Any, NamedTuple

import numpy as np

from seqduck.analysis.genes import finder
from seqduck.analysis.genes.coding import Method
from seqduck.analysis.genes.genome import Genome
from seqduck.analysis.genes.model import GeneModel
from seqduck.analysis.genes.summary import summarise
from seqduck.core.errors import InputError
from seqduck.core.report import counted, note

# Twice the largest known prokaryote: more than this is a mixture of genomes.
_LARGEST_GENOME = 32_000_000


class Unit(NamedTuple):
    """The contigs of one collection and genetic code."""

    collection: str
    contigs: np.ndarray  # their numbers in the source
    genome: Genome
    is_code_guessed: bool


class Settings(NamedTuple):
    model: GeneModel | None
    may_train: bool
    method: Method | None
    rrna_tail: str | None


def call(settings: Settings, unit: Unit, threads: int) -> tuple[finder.Genes, list[dict[str, Any]]]:
    """Its genes, and the row of `gene_models` for the model that it trained, if any."""
    genome, model, learned = unit.genome, settings.model, []
    genome.threads = threads
    if settings.may_train and (own := _trainable(unit, settings)):
        genome, how = own, {"method": settings.method or "markov", "trained_on": "orfs"}
        note_code(unit, own)
        model = own.self_trained(settings.method or "markov")
        learned.append(summarise(model, unit.collection, settings.rrna_tail) | how)
    if model is not None:
        return finder.call_with_model(genome, model).renumbered(unit.contigs), learned
    genes = finder.call_with_general_models(genome, detect_code=unit.is_code_guessed)
    if count := len(np.unique(genes.places.contig[genes.genetic_code != genome.code])):
        note(f"TGA is read as tryptophan in {counted(count, 'sequence')}: genetic code 4")
    return genes.renumbered(unit.contigs), learned


def _trainable(unit: Unit, settings: Settings) -> Genome | None:
    """The genome in its own genetic code, if it can train a model."""
    reason = f"{unit.collection!r} is larger than any prokaryote"
    if len(unit.genome.sequences.letters) <= _LARGEST_GENOME:
        reason = f"{unit.collection!r} has too few long genes to train on"
        own = unit.genome.in_its_own_code() if unit.is_code_guessed else unit.genome
        if own.can_train_itself:
            return own
    if settings.method is not None or settings.rrna_tail is not None:
        raise InputError(reason, "leave out --method and --rrna")
    note(f"{reason}, so the general models are used; a eukaryote needs a --model")
    return None


def note_code(unit: Unit, own: Genome) -> None:
    if own.code != unit.genome.code:
        note(f"{unit.collection!r} reads TGA as tryptophan, so genetic code {own.code} is used")
