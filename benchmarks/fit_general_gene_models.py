"""Fit seqduck/analysis/genes/general.npz: python -m benchmarks.fit_general_gene_models

The genomes are public records (NCBI RefSeq and GenBank) as packaged in Debian's cct-examples and
ragout-examples. None is of a genus that the GENES workload scores. Only their letters are used:
each trains itself from its long ORFs, so the fit needs no annotation and no earlier fit.
"""

import gzip
import os
from pathlib import Path

import numpy as np
from Bio import SeqIO

from seqduck.analysis.genes import general, predict, training
from seqduck.analysis.genes.candidates import find_candidates, stop_codons
from seqduck.analysis.genes.layout import lay_out
from seqduck.analysis.genes.model import prokaryote_arrays
from seqduck.core import markov
from seqduck.core.sequences import SequenceSet

DEBIAN = Path(os.environ.get("SEQDUCK_DEBIAN_DATA", Path(__file__).parent / "work/debian"))
GENOMES = {
    "bacteria": [
        "cct-examples/**/NC_004463.gbk.gz",  # Bradyrhizobium japonicum
        "cct-examples/**/R_denitrificans.gbk",  # Roseobacter denitrificans
        "cct-examples/**/prokka_multicontig.gbk",  # an unnamed draft assembly
        "ragout-examples/**/G27.fasta.gz",  # Helicobacter pylori
        "ragout-examples/**/N315.fasta.gz",  # Staphylococcus aureus
        "ragout-examples/**/O395.fasta.gz",  # Vibrio cholerae
    ],
    "archaea": [
        "cct-examples/**/Methanobacterium_thermoautotrophicum.gbk.gz",
        "cct-examples/**/Methanococcus_maripaludis.gbk.gz",
        "cct-examples/**/Methanosarcina_acetivorans.gbk.gz",
        "cct-examples/**/Thermococcus_kodakaraensis.gbk.gz",
    ],
}
CODE = general.FITTED_CODE
# Each genome's genes are split by G+C, so that the slope is also seen within genomes.
GC_GROUPS = 3
NONCODING_ORDER = 2  # longer words between genes are particular to a genome


def read(pattern):
    path = min(DEBIAN.glob(pattern))
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as stream:
        records = list(SeqIO.parse(stream, "genbank" if ".gbk" in path.name else "fasta"))
    return SequenceSet.of((record.id, bytes(record.seq)) for record in records)


def train(sequences):
    """The genome's layout, model and genes, beginning from ORFs scored by their length alone."""
    layout, weights = lay_out(sequences, stop_codons(CODE)), predict.Weights()
    strands = [find_candidates(layout, CODE, reverse) for reverse in (False, True)]
    candidates = predict.joined(strands)
    size = (candidates.end - candidates.first).astype(float)
    by_length = predict.Pool(candidates, (size - 300) / 20, np.zeros(len(size)))
    calls = training.first_calls(layout, by_length, weights)
    pool = by_length._replace(atypical=np.full(len(size), -np.inf))
    for _ in range(3):
        model = training.self_train(layout, pool, calls, "markov", CODE, weights, 1)
        scored = predict.score(layout.bases, pool, model, weights)
        calls = predict.decode(layout, scored, model.gap_scores)
    return layout, model, calls.genes


def regress(design, chains):
    """Least-squares coefficients for each log probability: [design's column, *chain's shape]."""
    chains = np.array(chains)
    fit = np.linalg.lstsq(np.array(design), chains.reshape(len(chains), -1), rcond=None)[0]
    return fit.reshape(-1, *chains.shape[1:])


def main():
    coding_design, coding, noncoding_design, noncoding = [], [], [], []
    models = {domain: [] for domain in general.DOMAINS}
    for domain in general.DOMAINS:
        for pattern in GENOMES[domain]:
            layout, model, genes = train(read(pattern))
            models[domain].append(model)
            long = training.own_genes(layout, genes, training.LONG_ORF)
            for group in np.array_split(np.argsort(long.gc), GC_GROUPS):
                some = long.take(group)
                counts = markov.count_words(layout.bases, some.first + 3, some.end - 3, 5, 3)
                coding.append(markov.fit_chain(counts))
                is_domain = [domain == each for each in general.DOMAINS]
                coding_design.append([*is_domain, some.gc.mean() - 0.5])
            noncoding.append(
                markov.fit_chain(training.noncoding_counts(layout, genes, NONCODING_ORDER))
            )
            noncoding_design.append([1, model.sites.background[1:3].sum() - 0.5])
            print(f"{pattern}: {len(genes.end)} genes, G+C {long.gc.mean():.2f}")
    coding, noncoding = regress(coding_design, coding), regress(noncoding_design, noncoding)
    fitted = {
        "coding": coding[:-1].astype(np.float16),
        "coding_slope": coding[-1].astype(np.float16),
        "noncoding": noncoding[0],
        "noncoding_slope": noncoding[1],
    }

    def averaged(value):
        means = [np.mean([value(each) for each in models[domain]], axis=0) for domain in models]
        return np.array(means, np.float32)

    for key in general.BY_DOMAIN:
        fitted[key] = averaged(lambda model, key=key: prokaryote_arrays(model)[key])
    fitted["composition"] = averaged(lambda model: model.sites.composition / model.sites.background)
    np.savez_compressed(general.PARAMETERS, **fitted)


if __name__ == "__main__":
    main()
