"""Parents and children for flat files, which only imply them by shared names."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

from seqduck.formats.annotation.feature import Feature
from seqduck.formats.annotation.feature_types import is_transcript_type


def is_transcript(feature: Feature) -> bool:
    return is_transcript_type(feature.feature_type)


def link(features: Sequence[Feature], taken: Counter[str]) -> None:
    """Give one record's features identifiers and parents. `taken` counts the file's identifiers."""
    if any("ID" in each.attributes or "Parent" in each.attributes for each in features):
        for feature in features:  # the file was made from GFF3
            feature.identifier = feature.first("ID")
            feature.parents = feature.attributes.get("Parent", [])
        return
    genes: dict[str, list[Feature]] = defaultdict(list)
    for feature in features:
        kind, tag = feature.feature_type, _tag(feature)
        if kind in ("gene", "CDS") or is_transcript(feature) or feature.blocks:
            own = feature.first("protein_id" if kind == "CDS" else "transcript_id")
            name = f"{kind.lower()}-{own or tag or f'{feature.seq}:{feature.start_pos}'}"
            taken[name] += 1
            feature.identifier = name if taken[name] == 1 else f"{name}#{taken[name]}"
        if kind == "gene" and tag:
            genes[tag].append(feature)
    messengers: dict[str, list[Feature]] = defaultdict(list)
    for feature in features:
        if feature.feature_type != "gene":
            for gene in genes.get(_tag(feature) or "", ()):
                if gene.start_pos <= feature.end_pos and feature.start_pos <= gene.end_pos:
                    feature.parents = [str(gene.identifier)]
                    if feature.feature_type == "mRNA":
                        messengers[feature.parents[0]].append(feature)
                    break
    for feature in features:
        if feature.feature_type == "CDS" and feature.parents:
            # Records list a gene's mRNAs and CDSs in the same order, so the first free one fits.
            free = messengers[feature.parents[0]]
            for number, messenger in enumerate(free):
                if _encodes(messenger, feature):
                    feature.parents = [str(free.pop(number).identifier)]
                    break


def _tag(feature: Feature) -> str | None:
    return feature.first("locus_tag") or feature.first("gene")


def _introns(feature: Feature) -> set[tuple[int, int]]:
    return {(a.end_pos, b.start_pos) for a, b in pairwise(sorted(feature.parts))}


def _encodes(messenger: Feature, cds: Feature) -> bool:
    within = {
        (end, start)
        for end, start in _introns(messenger)
        if end < cds.end_pos and start > cds.start_pos
    }
    spans = messenger.start_pos <= cds.start_pos and cds.end_pos <= messenger.end_pos
    return spans and messenger.strand == cds.strand and within == _introns(cds)
