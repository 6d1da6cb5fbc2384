"""Calling a source's genes, part by part, as rows of `genes`."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pyarrow as pa

from seqduck.analysis.genes.eukaryote import finder, marks
from seqduck.analysis.genes.eukaryote.evidence import Evidence
from seqduck.analysis.genes.eukaryote.hints import has_signals
from seqduck.analysis.genes.eukaryote.model import EukaryoteModel
from seqduck.analysis.genes.inputs import Contigs
from seqduck.analysis.genes.predict import joined
from seqduck.analysis.genes.scheduling import called
from seqduck.analysis.genes.tables import GENES
from seqduck.core.alphabets import COMPLEMENT_CODES, DNA_CODES
from seqduck.core.errors import InputError
from seqduck.core.genetic_codes import genetic_code
from seqduck.core.parallel import split_by_weight
from seqduck.core.report import counted, listed, note, progress
from seqduck.core.sequences import SequenceSet

_TASK_BASES = 32_000_000  # a longer chromosome is a task by itself


def tasks(
    contigs: Contigs, model: EukaryoteModel, evidence: Evidence, *, softmask: bool
) -> Iterator[tuple[range, finder.Task]]:
    everything, found = contigs.sequences, evidence.marks
    for bounds in split_by_weight(everything.lengths + 200, _TASK_BASES):
        own = range(*bounds)
        sequences = everything if len(own) == len(everything) else everything.take(own)
        parts = [found.within(own)] if found else []
        parts += [marks.masked(sequences.letters, sequences.offsets)] if softmask else []
        pairings = tuple(each.within(own) for each in evidence.pairings)
        yield own, finder.Task(sequences, model, joined(parts) if parts else None, pairings)


def _call_task(
    unit: tuple[range, finder.Task], threads: int, advance: Callable[[float], None] = lambda _: None
) -> tuple[finder.Genes, int]:
    own, task = unit
    genes = finder.call(task, threads, advance)
    return genes._replace(places=genes.places.renumbered(np.array(own))), len(
        task.sequences.letters
    )


def called_genes(
    contigs: Contigs,
    model: EukaryoteModel,
    evidence: Evidence,
    *,
    softmask: bool,
    any_code: bool,
    threads: int,
    scheduler: str | None = None,
) -> pa.Table:
    """Without `any_code`, sequences whose files state another genetic code get no genes."""
    if softmask:
        _check_mask(contigs)
    _check_introns(contigs.sequences, evidence)
    left_out = [] if any_code else _in_other_codes(contigs.sequences, model)
    if not any_code and _differs(evidence.genetic_code, model):
        note(
            f"the evidence was found with genetic code {evidence.genetic_code}, "
            f"but the model calls genes in code {model.genetic_code}"
        )
    parts = []
    with progress("calling genes", len(contigs.sequences.letters)) as advance:
        units = tasks(contigs, model, evidence, softmask=softmask)
        call = _call_task if scheduler else partial(_call_task, advance=advance)
        for genes, size in called(call, units, scheduler, threads):
            parts.append(genes)
            advance(size if scheduler else 0)
    places, *others = joined(parts)
    kept = ~np.isin(places.contig, left_out)
    columns = {
        name: each[kept] for name, each in zip(finder.Genes._fields[1:], others, strict=True)
    }
    columns = contigs.named_in_order(places._make(each[kept] for each in places), columns)
    blocks = [
        [{"start_pos": at + a, "end_pos": at + b - 1, "strand": strand} for a, b in exons.tolist()]
        if len(exons) > 1
        else None
        for at, strand, exons in zip(
            columns["start_pos"].tolist(),
            columns["strand"].tolist(),
            columns.pop("exons"),
            strict=True,
        )
    ]
    del columns["frame"]
    if not evidence.counts:
        del columns["has_evidence"]
    return GENES.rows(columns | {"blocks": blocks})


def _differs(code: int | None, model: EukaryoteModel) -> bool:
    own = genetic_code(model.genetic_code)
    return genetic_code(code or model.genetic_code).residues != own.residues


def _in_other_codes(sequences: SequenceSet, model: EukaryoteModel) -> list[int]:
    stated = sequences.genetic_codes or []
    others = [number for number, code in enumerate(stated) if _differs(code, model)]
    if len(others) == len(sequences):
        raise InputError(
            f"the source is in genetic code {stated[0]}, and the model in {model.genetic_code}",
            f"train a model on it, or give --genetic-code {model.genetic_code} to call it so",
        )
    if others:
        note(
            f"left out {listed([sequences.names[number] for number in others])}, in another "
            f"genetic code than the model's; --genetic-code {model.genetic_code} overrides that"
        )
    return others


def _check_mask(contigs: Contigs) -> None:
    lower = np.count_nonzero(contigs.sequences.letters >= ord("a"))
    if lower == len(contigs.sequences.letters):
        raise InputError(
            f"all of {contigs.source.label!r} is lower case, so --softmask would hide every gene",
            "leave it out",
        )
    if not lower:
        note("the source has no lower case, so --softmask changes nothing")


def _check_introns(sequences: SequenceSet, evidence: Evidence) -> None:
    """An intron table that is off by one would otherwise be ignored in silence."""
    if not evidence.counts["intron"] or (found := evidence.marks) is None:
        return
    found = found.take((found.kind == marks.INTRON) & (found.size >= 4))
    first = sequences.offsets[found.contig] + found.start
    ends = np.column_stack([first, first + 1, first + found.size - 2, first + found.size - 1])
    bases = DNA_CODES[sequences.letters[np.minimum(ends, len(sequences.letters) - 1)]]
    bases = np.where(found.minus[:, None], COMPLEMENT_CODES[bases[:, ::-1]], bases)
    fits = has_signals(bases.ravel(), 4 * np.arange(len(bases)), 4 * np.arange(len(bases)) + 4)
    total, good = len(np.unique(found.row)), len(np.unique(found.row[fits]))
    if 2 * good < total:
        raise InputError(
            f"only {good:,} of the evidence's {counted(total, 'intron')} are GT-AG or GC-AG",
            "give each intron's own first and last base, counted from 1, and its strand or NULL",
        )
    if good < total:
        note(f"left out {counted(total - good, 'intron')} of the evidence: not GT-AG or GC-AG")
