"""The stored coding sequences of a source, as structures on its contigs."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.analysis.genes.eukaryote.loci import Structure
from seqduck.analysis.genes.inputs import Contigs
from seqduck.formats.annotation.feature import from_rows

# Yeast has introns in 4% of its genes. A prokaryote's few split genes stay far below this.
SPLICED_SHARE, _LIKE_AN_INTRON = 0.02, 20


class Annotation(NamedTuple):
    whole: list[Structure]
    unfit: list[Structure]  # marked in the annotation itself as no whole gene
    reasons: Counter[str]

    @property
    def has_introns(self) -> bool:
        gaps = (gene.exons[1:, 0] - gene.exons[:-1, 1] for gene in self.whole)
        return sum((each >= _LIKE_AN_INTRON).any() for each in gaps) > SPLICED_SHARE * len(
            self.whole
        )


def read_annotation(contigs: Contigs, *, called: bool = False) -> Annotation:
    """With `called`, a collection with no annotated CDS gives its called genes."""
    found, collections = Annotation([], [], Counter()), list(contigs.source.collection_digests)
    if not collections:
        return found
    rows = contigs.known_cds(called=called)
    for collection in collections:
        own = rows.filter(pc.field("collection") == collection)
        coding, is_pseudo = list(from_rows(own)), own["is_pseudo"].to_pylist()
        homes = pa.table({"collection": [collection] * len(coding), "seq": [f.seq for f in coding]})
        start, end = np.array([(f.start_pos, f.end_pos) for f in coding], np.int64).reshape(-1, 2).T
        placed = contigs.inside(homes, np.arange(len(coding)), start, end, clip=start > 0)
        for number, contig, first, size in zip(*(each.tolist() for each in placed), strict=True):
            feature, origin = coding[number], contigs.origins[contig]
            exons = np.array(sorted((part.start_pos - 1, part.end_pos) for part in feature.parts))
            reason = None
            if is_pseudo[number]:
                reason = "a pseudogene"
            elif feature.partial_start or feature.partial_end or feature.phase:
                reason = "partial"
            elif size <= feature.end_pos - feature.start_pos:
                reason = "over an edge of the source"
            elif feature.strand is None:
                reason = "not on one strand"
            cut = (origin.start_pos + first - feature.start_pos) % origin.seq_length
            exons = np.clip(exons - (feature.start_pos - 1) - cut, 0, size) + first
            (found.unfit if reason else found.whole).append(
                Structure(contig, feature.strand == "-", exons)
            )
            found.reasons.update([reason] if reason else [])
    return found
