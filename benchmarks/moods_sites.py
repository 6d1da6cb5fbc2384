"""MOODS on a FASTA file, as a process to time: JASPAR FASTA PVALUE PSEUDOCOUNT [SITES.npz].

It prints the number of sites. With SITES.npz it also keeps them and its thresholds, in bits.
"""

import gzip
import math
import sys

UNIFORM = [0.25] * 4
WINDOW = 7  # MOODS's default


def records(path):
    with (gzip.open if str(path).endswith(".gz") else open)(path, "rt") as stream:
        return [record.splitlines() for record in stream.read().split(">")[1:]]


def scanner_of(library, pvalue, pseudocount):
    """A scanner with each matrix and then each reverse complement, and the thresholds in bits."""
    # Here, since tests import this module, by way of scan.py, where MOODS is not installed.
    import MOODS.scan
    import MOODS.tools

    counts = [
        [[float(count) for count in row[1:].strip(" []").split()] for row in record[1:5]]
        for record in records(library)
    ]
    matrices = [MOODS.tools.log_odds(each, UNIFORM, pseudocount) for each in counts]
    thresholds = [MOODS.tools.threshold_from_p(each, UNIFORM, pvalue) for each in matrices]
    scanner = MOODS.scan.Scanner(WINDOW)
    turned = [MOODS.tools.reverse_complement(each) for each in matrices]
    scanner.set_motifs(matrices + turned, UNIFORM, thresholds * 2)
    return scanner, [each / math.log(2) for each in thresholds]


def sites_of(scanner, motifs, sequences):
    """(motif, sequence, start from 1, 1 for the - strand) and the score in bits."""
    return {
        (matrix % motifs, number, site.pos + 1, matrix // motifs): site.score / math.log(2)
        for number, letters in enumerate(sequences)
        for matrix, sites in enumerate(scanner.scan(letters))
        for site in sites
    }


def main(library, fasta, pvalue, pseudocount, kept=None):
    scanner, thresholds = scanner_of(library, float(pvalue), float(pseudocount))
    sequences = ["".join(record[1:]) for record in records(fasta)]
    if kept is None:
        print(sum(len(sites) for letters in sequences for sites in scanner.scan(letters)))
        return
    import numpy as np

    sites = sites_of(scanner, len(thresholds), sequences)
    np.savez(kept, sites=list(sites), scores=list(sites.values()), thresholds=thresholds)


if __name__ == "__main__":
    main(*sys.argv[1:])
