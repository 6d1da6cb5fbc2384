"""The default method: close sequences merge into groups, which consistency then aligns."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from seqduck.analysis.msa.chains import Pairs, heaviest_chain
from seqduck.analysis.msa.consistency import Matrix, Placement, consistent, matrix_of
from seqduck.analysis.msa.kmers import kmer_distances
from seqduck.analysis.msa.model import ProfileModel, Scored, scored
from seqduck.analysis.msa.posteriors import align_profiles, likely_pairs
from seqduck.analysis.msa.profiles import Profile
from seqduck.analysis.msa.trees import Tree, average_linkage, leaf_weights
from seqduck.core.parallel import map_in_order
from seqduck.core.report import progress
from seqduck.core.sequences import offsets_of

# All pairs of groups are compared: as many as this many cells allow, within these bounds.
_GROUP_CELLS, _FEWEST_GROUPS, _MOST_GROUPS = 300_000_000, 4, 32
# Sequences that differ in less than this share of letters gain nothing from consistency.
_CLOSE = 0.04
_ROUNDS = 2


def align_progressive(
    sequences: Sequence[np.ndarray], model: ProfileModel, pairwise: bool, threads: int
) -> list[np.ndarray]:
    """The column of each letter. Neither the sequences' order nor their copies matter."""
    texts = sorted({codes.tobytes() for codes in sequences})
    distinct = [np.frombuffer(text, np.uint8) for text in texts]
    if pairwise:
        tree = average_linkage(_pairwise_distances(distinct, model, threads))
    else:
        tree = average_linkage(kmer_distances(distinct, model.nucleic, threads))
    merges = max(
        len(distinct) - _group_count(distinct), int(np.searchsorted(tree.heights, _CLOSE / 2))
    )
    groups, places = _grouped(distinct, tree, merges, model, threads)
    places |= zip(groups, _aligned_groups(list(groups.values()), model, threads), strict=True)
    for merge in reversed(range(merges)):
        above = places.pop(tree.leaves + merge)
        for child in tree.children[merge].tolist():
            places[child] = above[places[child]]
    leaves = {text: leaf for leaf, text in enumerate(texts)}
    return [places[leaves[codes.tobytes()]] for codes in sequences]


def _group_count(sequences: Sequence[np.ndarray]) -> int:
    cells = (sum(map(len, sequences)) / len(sequences)) ** 2
    return min(max(round(math.sqrt(2 * _GROUP_CELLS / cells)), _FEWEST_GROUPS), _MOST_GROUPS)


def _distance(first: Scored, second: Scored, pairs: Pairs) -> float:
    """1 - the share of the shorter that their best alignment is expected to pair correctly."""
    chain = heaviest_chain(pairs)
    shares = np.minimum(first.occupancy[chain.first], second.occupancy[chain.second])
    shorter = min(first.occupancy.sum(), second.occupancy.sum())
    return max(1 - float((chain.weights * shares).sum() / shorter), 0)


def _pairwise_distances(
    sequences: Sequence[np.ndarray], model: ProfileModel, threads: int
) -> np.ndarray:
    """1 - the expected share of the shorter that is paired with the same letter."""
    count, before = len(sequences), offsets_of(list(map(len, sequences)))
    sides = [scored(Profile.of_sequence(codes, 1, model.nucleic), model) for codes in sequences]
    distances = np.zeros((count, count), np.float32)

    def work(one: int) -> None:
        for other in range(one):
            pairs = likely_pairs(sides[one], sides[other])
            same = sequences[one][pairs.first] == sequences[other][pairs.second]
            share = pairs.weights[same].sum() / min(sides[one].width, sides[other].width)
            distances[one, other] = distances[other, one] = max(1 - share, 0)
            advance(sides[one].width * sides[other].width)

    with progress("aligning all pairs", float(before[:-1] @ np.diff(before))) as advance:
        list(map_in_order(work, range(count), threads))
    return distances


def _grouped(
    sequences: Sequence[np.ndarray], tree: Tree, merges: int, model: ProfileModel, threads: int
) -> tuple[dict[int, Profile], dict[int, np.ndarray]]:
    """Make the tree's lowest merges.

    Returns the nodes that are left, and for each of the others its columns' places in its parent.
    """
    weights, profiles, places = leaf_weights(tree), dict[int, Profile](), dict[int, np.ndarray]()
    # Merges at one depth above the leaves are independent, so they run in parallel.
    depths, waves = [0] * tree.leaves, defaultdict(list)
    for node, children in enumerate(tree.children[:merges].tolist(), tree.leaves):
        depths.append(1 + max(depths[child] for child in children))
        waves[depths[node]].append(node)

    def taken(node: int) -> Profile:
        if node < tree.leaves:
            return Profile.of_sequence(sequences[node], weights[node], model.nucleic)
        return profiles.pop(node)

    def merge(node: int) -> None:
        children = tree.children[node - tree.leaves].tolist()
        parts = list(map(taken, children))
        columns = align_profiles(scored(parts[0], model), scored(parts[1], model))
        profiles[node] = Profile.joined(parts, columns)
        places.update(zip(children, (each.astype(np.int32) for each in columns), strict=True))
        advance(1)

    with progress("merging close sequences", merges) as advance:
        for depth in sorted(waves):
            list(map_in_order(merge, waves[depth], min(threads, len(waves[depth]))))
    return {node: taken(node) for node in range(len(depths)) if node not in places}, places


def _aligned_groups(groups: list[Profile], model: ProfileModel, threads: int) -> list[np.ndarray]:
    """The place of each group's columns in the whole alignment."""
    sides = [scored(group, model) for group in groups]
    matrix, tree = _compared(sides, threads)
    for _ in range(_ROUNDS if len(groups) > 2 else 0):
        matrix = consistent(matrix, len(groups), threads)
    placement = Placement(matrix, [side.occupancy for side in sides])
    members = list(np.eye(len(groups), dtype=bool))
    for left, right in tree.children:
        placement.align(members[left], members[right])
        members.append(members[left] | members[right])
    # Refinement: cut each branch of the tree in turn, and align its two sides again.
    for inside in members[:-2] if len(groups) > 2 else ():
        placement.align(inside, ~inside)
    return placement.by_group()


def _compared(sides: list[Scored], threads: int) -> tuple[Matrix, Tree]:
    """The posteriors of all pairs of groups, and the tree that they give."""
    couples = list(combinations(range(len(sides)), 2))
    distances = np.zeros((len(sides), len(sides)), np.float32)

    def work(couple: tuple[int, int]) -> Pairs:
        first, second = (sides[each] for each in couple)
        pairs = likely_pairs(first, second)
        distances[couple] = distances[couple[::-1]] = _distance(first, second, pairs)
        advance(1)
        return pairs

    with progress("comparing groups", len(couples)) as advance:
        found = dict(zip(couples, map_in_order(work, couples, threads), strict=True))
    return matrix_of(found, offsets_of([side.width for side in sides])), average_linkage(distances)
