"""From a finished alignment to its tables."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from seqduck.analysis.msa.inputs import PLACE_NAMES, Part
from seqduck.analysis.msa.layout import GAP_CODE, codes_of
from seqduck.analysis.msa.limits import MOST_LEAVES
from seqduck.analysis.msa.scores import Columns, row_distances
from seqduck.analysis.msa.scoring import PairScores
from seqduck.analysis.msa.tables import MSA, MSA_COLUMNS, MSA_SUMMARIES
from seqduck.analysis.msa.trees import average_linkage, newick
from seqduck.core.alphabets import CODE_COUNT, DNA_LETTERS, PROTEIN_LETTERS, is_nucleic
from seqduck.formats.sequences.batch import strings_at


def tables_of(
    parts: Sequence[Part], grid: np.ndarray, scores: PairScores, threads: int
) -> dict[str, pa.Table]:
    alphabet, (count, width) = parts[0].alphabet, grid.shape
    nucleic, codes = is_nucleic(alphabet), codes_of(grid, alphabet)
    columns, names = Columns.of(codes), [name for part in parts for name in part.names]
    letters = DNA_LETTERS if nucleic else PROTEIN_LETTERS
    letters = letters.replace("T", "U") if alphabet == "rna" else letters
    consensus = np.frombuffer(letters.ljust(CODE_COUNT, "-").encode(), np.uint8)[columns.consensus]
    distances = (codes != columns.consensus.astype(np.uint8)).sum(axis=1)
    places = [place for part in parts for place in part.places]
    rows = {
        "name": names,
        "aligned": strings_at(grid.ravel(), np.arange(count + 1) * width),
        "row_number": np.arange(count) + 1,
        "description": [text for part in parts for text in part.descriptions],
        **{key: [each and each.get(key) for each in places] for key in PLACE_NAMES},
        "reversed": [each for part in parts for each in part.flipped],
        "consensus_distance": distances,
    }
    by_column = {
        "column_number": np.arange(width) + 1,
        "consensus": strings_at(consensus, np.arange(width + 1)),
        "agreement": columns.counts.max(axis=1) / count,
        "gap_share": columns.counts[:, GAP_CODE] / count,
        "entropy": columns.entropy,
        "conservation": columns.conservation(nucleic),
        "score": columns.pair_scores(scores),
    }
    summary = {
        "row_count": count,
        "column_count": width,
        "sum_of_pairs": by_column["score"].sum() - scores.gap_open * columns.gaps_opened,
        "entropy": by_column["entropy"].sum(),
        "consensus_error": distances.sum(),
        "consensus": consensus.tobytes().decode().replace("-", ""),
    }
    if count <= MOST_LEAVES:
        summary["tree"] = newick(average_linkage(row_distances(codes, nucleic, threads)), names)
    return {
        MSA.name: MSA.rows(rows),
        MSA_COLUMNS.name: MSA_COLUMNS.rows(by_column),
        MSA_SUMMARIES.name: MSA_SUMMARIES.rows({key: [value] for key, value in summary.items()}),
    }
