"""Running each model over the proteins, as hmmsearch does."""

import math
import threading
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import pyarrow as pa
from pyhmmer import easel, plan7

from seqduck.analysis.families.models import AMINO, Library
from seqduck.core.parallel import map_in_order, split_by_weight
from seqduck.core.report import progress
from seqduck.core.sequences import SequenceSet

# hmmsearch's defaults: it reports proteins up to the first, and marks as significant the domains
# whose protein and conditional E-values are both up to the second.
_REPORTED, SIGNIFICANT = 10.0, 0.01
_SHARE_RESIDUES = 500_000  # so that threads share one model, and setting it up again costs little


class _ShareDomains(NamedTuple):
    """What one model finds in one share of the proteins."""

    model_length: int
    reported: int  # proteins
    domains: list[dict[str, Any]]
    pvalues: list[float]  # of each domain that has still to prove significant; otherwise 0


class _Pipelines(threading.local):
    """Each thread's own. A dropped one would hold its matrices until the collector ran."""

    def __init__(self, count: int, evalue: float | None) -> None:
        self.gathering = plan7.Pipeline(AMINO, Z=count, bit_cutoffs="gathering")
        self.plain = plan7.Pipeline(AMINO, Z=count, E=_REPORTED if evalue is None else math.inf)


def find_domains(
    library: Library, proteins: SequenceSet, evalue: float | None, threads: int
) -> Iterator[pa.Table]:
    """A table of `_domain` rows for each model that has any. E-values count all the proteins."""

    def digital(number: int) -> easel.DigitalSequence:
        text = easel.TextSequence(name=str(number), sequence=proteins[number].decode())
        return text.digitize(AMINO)

    shares = [
        easel.DigitalSequenceBlock(AMINO, map(digital, range(*part)))
        for part in split_by_weight(proteins.lengths, _SHARE_RESIDUES)
    ]
    units = ((model, share) for model in library for share in shares)
    pipelines = _Pipelines(len(proteins), evalue)
    outcomes = map_in_order(lambda unit: _search(*unit, pipelines, evalue), units, threads)
    with progress("searching", sum(library.lengths)) as advance:
        while own := list(islice(outcomes, len(shares))):
            # A conditional E-value counts the proteins that are reported in all the shares.
            reported = sum(found.reported for found in own)
            domains = [
                domain
                for found in own
                for domain, pvalue in zip(found.domains, found.pvalues, strict=True)
                if pvalue * reported <= SIGNIFICANT
            ]
            if domains:
                yield pa.Table.from_pylist(domains)
            advance(own[0].model_length)


def _search(
    model: plan7.HMM, share: Any, pipelines: _Pipelines, evalue: float | None
) -> _ShareDomains:
    by_gathering = evalue is None and model.cutoffs.gathering_available()
    pipeline = pipelines.gathering if by_gathering else pipelines.plain
    hits = list(pipeline.search_hmm(model, share).reported)
    pipeline.clear()
    found = _ShareDomains(model.M, len(hits), [], [])
    for hit in hits:
        for domain in hit.domains:
            if evalue is not None:
                is_kept = domain.i_evalue <= evalue
            else:
                is_kept = domain.included if by_gathering else hit.evalue <= SIGNIFICANT
            if is_kept:
                found.domains.append(_domain(model, hit, domain))
                found.pvalues.append(0 if by_gathering or evalue is not None else domain.pvalue)
    return found


def _domain(model: plan7.HMM, hit: plan7.Hit, domain: plan7.Domain) -> dict[str, Any]:
    """The protein's number, then columns of `domains`."""
    aligned = domain.alignment
    return {
        "protein": int(hit.name),
        "protein_start": aligned.target_from,
        "protein_end": aligned.target_to,
        "evalue": domain.i_evalue,
        "bit_score": round(domain.score, 2),
        "bias": round(domain.bias, 2),
        "envelope_start": domain.env_from,
        "envelope_end": domain.env_to,
        "model_start": aligned.hmm_from,
        "model_end": aligned.hmm_to,
        "model_length": model.M,
        "protein_length": aligned.target_length,
        "protein_evalue": hit.evalue,
        "protein_score": round(hit.score, 2),
        "family": model.name,
        "accession": model.accession,
        "description": model.description,
    }
