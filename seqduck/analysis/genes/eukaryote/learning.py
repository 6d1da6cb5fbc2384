"""Training from a source's annotation or hits, with the counts and errors that users see."""

from collections import Counter
from typing import Any

from seqduck.analysis.genes.eukaryote import branch, structures, training
from seqduck.analysis.genes.eukaryote.annotation import Annotation
from seqduck.analysis.genes.eukaryote.evidence import Evidence
from seqduck.analysis.genes.eukaryote.loci import Structure, loci_round
from seqduck.analysis.genes.eukaryote.model import EukaryoteModel
from seqduck.analysis.genes.eukaryote.transcripts import structures_of
from seqduck.analysis.genes.inputs import Contigs, check_code
from seqduck.core.errors import InputError
from seqduck.core.report import counted, note

STANDARD_CODE = 1
FEWEST_GENES, _ENOUGH_GENES = 20, 200
# DNA further from a training gene may hold genes that the annotation, or the hits, lack.
_FLANKS = {"annotation": 5000, "hits": 1000}
_LEAST_BETWEEN = 200  # bases for each gene; yeast has over twice as many

Learned = tuple[EukaryoteModel, dict[str, Any]]  # with its columns of gene_models


def nuclear_code(contigs: Contigs, given: int | None) -> int:
    """The given code, else the one that most of the bases are in."""
    stated, bases = contigs.sequences.genetic_codes or [], Counter({STANDARD_CODE: 0})
    for code, length in zip(stated, contigs.sequences.lengths.tolist(), strict=False):
        bases[code or STANDARD_CODE] += length
    check_code(code := given or bases.most_common(1)[0][0])
    return code


def trained_on_annotation(contigs: Contigs, known: Annotation, code: int, threads: int) -> Learned:
    label, total = contigs.source.label, len(known.whole) + len(known.unfit)
    if not total:
        raise InputError(
            f"{label!r} has no stored CDS features",
            "ingest the genome with its annotation, or train on spliced hits with `--using hits`",
        )
    chosen = structures.choose(contigs.sequences, known.whole, code)
    if 2 * chosen.faults.total() > len(known.whole):
        raise InputError(
            f"the annotation does not fit {label!r}: {chosen.faults.total():,} of "
            f"{counted(total, 'coding sequence')} are broken ({_by_count(chosen.faults)})",
            "check that it is of this assembly, and the genetic code",
        )
    if faults := chosen.faults + known.reasons:
        note(f"skipped {counted(faults.total(), 'broken gene')} of {total:,}: {_by_count(faults)}")
    model, row = _trained(contigs, chosen, known.unfit, code, "annotation", threads)
    return model, row | {"skipped_genes": faults.total()}


def trained_on_hits(contigs: Contigs, evidence: Evidence, code: int, threads: int) -> Learned:
    found = evidence.marks
    if set(+evidence.counts) == {"intron"}:
        raise InputError(
            "introns alone cannot train a model",
            "add spliced transcripts or proteins, or call genes with a --model",
        )
    genes, others = structures_of(contigs.sequences, found, code) if found else ([], [])
    chosen = structures.choose(contigs.sequences, genes, code)
    if chosen.faults:
        note(f"skipped {counted(chosen.faults.total(), 'broken gene')}: {_by_count(chosen.faults)}")
    model, row = _trained(contigs, chosen, others, code, "hits", threads)
    return model, row | {"skipped_genes": chosen.faults.total()}


def _by_count(faults: Counter[str]) -> str:
    return "; ".join(f"{fault}: {count:,}" for fault, count in faults.most_common())


def _trained(
    contigs: Contigs,
    chosen: structures.Chosen,
    others: list[Structure],
    code: int,
    using: str,
    threads: int,
) -> Learned:
    count = len(chosen.genes)
    if count < FEWEST_GENES:
        raise InputError(
            f"found {counted(count, 'whole gene')} in the {using}, "
            f"and training needs {FEWEST_GENES}",
            "give more, or call genes with `--model vertebrate`, fly, worm or yeast",
        )
    introns = sum(len(gene.exons) - 1 for gene in chosen.genes)
    note(
        f"training a eukaryote's model on {count:,} genes with {counted(introns, 'intron')}"
        + f"; {chosen.overlapping:,} more overlap a longer one, as isoforms do"
        * bool(chosen.overlapping)
    )
    if count < _ENOUGH_GENES:
        note(f"a model gains much from more genes, up to {_ENOUGH_GENES} and beyond")
    loci = list(loci_round(contigs.sequences, chosen.genes, chosen.others + others, _FLANKS[using]))
    between = sum(len(locus.letters) for locus in loci)
    between -= sum(gene.end - gene.start for gene in chosen.genes)
    if between < _LEAST_BETWEEN * count:
        note(
            "these genes have little DNA round them, so the model will run neighbours together; "
            "train on sequences with 1,000 bp or more on each side"
        )
    model = training.train(loci, code, threads)
    return model, {
        "collection": contigs.origins[0].collection,
        "domain": "eukaryote",
        "method": "markov",
        "trained_on": using,
        "genetic_code": code,
        "training_genes": count,
        "atg_share": 1.0,
        "branch_point": branch.consensus(model.sensors.branch) if introns >= FEWEST_GENES else None,
    }
