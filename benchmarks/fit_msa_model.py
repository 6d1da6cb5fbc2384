"""Fit the protein model of `msa`: python -m benchmarks.fit_msa_model [--hold-out] [-o FILE]

An example is two profiles, each a sequence or a subtree of one of BAliBASE's training sets. Adam
raises the conditional likelihood of the reference's core pairs: the gradient is what the model
expects when those pairs get a bonus, less what it expects without. It takes about three minutes.
"""

import argparse
import json
from functools import cache
from pathlib import Path

import numba
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks import balibase
from benchmarks.families import simulate
from seqduck.analysis.msa import model as layout
from seqduck.analysis.msa.kmers import kmer_distances
from seqduck.analysis.msa.model import BIAS, CONTEXT, EXTENDS, GAIN, ProfileModel
from seqduck.analysis.msa.profiles import SHAPE, Profile
from seqduck.analysis.msa.trees import average_linkage, leaf_weights
from seqduck.core.alphabets import encode
from seqduck.core.scoring import named_scoring

WINDOW, PROPERTIES, CONTEXTS = 13, 6, 8
# Outside the core the reference is a hint, which keeps loops from drifting.
CORE_BONUS, OTHER_BONUS = 5.0, 0.15
# BAliBASE has only whole sequences, and users have fragments too.
FRAGMENT_SHARE = 0.15
# A reference's core has no gaps by definition. From references alone the model would learn that
# conserved stretches never get one, so simulated families are added, this many for each real one.
SIMULATED_SHARE = 0.25
BATCH, TYPICAL_CELLS = 8, 100_000
RATES = ProfileModel(0.006, 0.006, 0.003, 0.015)
# Each step also moves this share of its rate back towards where it started.
DECAYS = ProfileModel(0.3, 0.05, 0.4, 0.0)


@numba.njit(fastmath=True)
def expectations(odds, first, second):
    """Posteriors of pairs, and expected uses of each gap factor. See posteriors.py."""
    rows, columns = odds.shape
    states, scales = np.zeros((rows + 1, columns + 1, 5)), np.ones(rows + 1)
    starts, total, start = np.zeros(rows), 1e-6, 1.0
    for i in range(rows):
        scale = scales[i] = 1 / total
        start = starts[i] = max(start * scale, 1e-250)
        total, a = 1.0, first[i]
        for j in range(columns):
            b, here = second[j], states[i + 1, j + 1]
            above, left, corner = states[i, j + 1], states[i + 1, j], states[i, j]
            arriving = (corner[0] + corner[1] + corner[2] + corner[3] + corner[4]) * scale
            here[0] = odds[i, j] * (arriving + start * a[5] * b[5])
            for k in range(2):
                here[1 + k] = scale * (above[0] * a[k] * b[4] + above[1 + k] * a[2 + k])
                here[3 + k] = left[0] * b[k] * a[4] + left[3 + k] * b[2 + k]
            total += here[0] * a[6] * b[6]
    pairs, uses_a, uses_b = np.empty_like(odds), np.zeros_like(first), np.zeros_like(second)
    below, own, ending = np.zeros((columns + 1, 5)), np.zeros((columns + 1, 5)), 1 / total
    for i in range(rows - 1, -1, -1):
        a, scale, used_a = first[i], scales[i], uses_a[i]
        own, below = below, own
        below[:] = 0
        for j in range(columns - 1, -1, -1):
            b, back, used_b = second[j], own[j + 1], uses_b[j]
            above, left = states[i, j + 1], states[i + 1, j]
            match = back[0] + ending * a[6] * b[6]
            pairs[i, j] = match * states[i + 1, j + 1, 0]
            ended = ending * a[6] * b[6] * states[i + 1, j + 1, 0]
            begun = match * odds[i, j] * starts[i] * a[5] * b[5]
            used_a[5], used_b[5] = used_a[5] + begun, used_b[5] + begun
            used_a[6], used_b[6] = used_a[6] + ended, used_b[6] + ended
            for k in range(5):
                below[j, k] += match * odds[i, j] * scale
            for k in range(2):
                down, across = back[1 + k] * scale, back[3 + k]
                below[j + 1, 0] += down * a[k] * b[4]
                below[j + 1, 1 + k] += down * a[2 + k]
                own[j, 0] += across * b[k] * a[4]
                own[j, 3 + k] += across * b[2 + k]
                opened_a, opened_b = down * a[k] * b[4] * above[0], across * b[k] * a[4] * left[0]
                used_a[k], used_b[4] = used_a[k] + opened_a, used_b[4] + opened_a
                used_b[k], used_a[4] = used_b[k] + opened_b, used_a[4] + opened_b
                used_a[2 + k] += down * a[2 + k] * above[1 + k]
                used_b[2 + k] += across * b[2 + k] * left[3 + k]
        ending = max(ending * scale, 1e-280)
    return pairs, uses_a, uses_b


class Family:
    def __init__(self, grid):
        self.grid = grid
        self.core = ((self.grid >= ord("A")) & (self.grid <= ord("Z"))).any(axis=0)
        self.codes = [encode(row[row != balibase.GAP], "protein") for row in self.grid]
        tree = average_linkage(kmer_distances(self.codes, False, 1))
        self.weights, self.members = leaf_weights(tree), [{row} for row in range(tree.leaves)]
        for left, right in tree.children[:-1]:
            self.members.append(self.members[left] | self.members[right])
        self.node = cache(self._node)

    def _node(self, node, random=None):
        """A subtree, with its columns numbered as in the reference; with `random`, in fragments."""
        rows, own, places = sorted(self.members[node]), [], []
        for row in rows:
            kept, length = slice(None), len(self.codes[row])
            if random is not None and (len(rows) == 1 or random.random() < 0.5):
                start, end = (random.random(2) < 0.6) * random.integers(0, length * 0.35, 2)
                kept = slice(start, length - end)
            own.append(self.codes[row][kept])
            places.append(np.flatnonzero(self.grid[row] != balibase.GAP)[kept])
        width = self.grid.shape[1]
        return Profile.of_rows(own, places, self.weights[rows], width, False).described()

    def example(self, random):
        while True:
            count = len(self.grid) if random.random() < 0.35 else len(self.members)
            one, other = random.integers(count, size=2)
            if not self.members[one] & self.members[other]:
                cut = random.random() < FRAGMENT_SHARE
                return self._node(one, random) if cut else self.node(one), self.node(other)


class Side:
    """`model.scored`, keeping what its gradient needs."""

    def __init__(self, described, model):
        self.model, self.frequencies = model, described.frequencies
        inputs = np.hstack([described.shape, self.frequencies @ model.properties])
        inputs = np.pad(inputs, ((WINDOW // 2,) * 2, (0, 0)))
        self.windows = sliding_window_view(inputs, WINDOW, 0).transpose(0, 2, 1)
        self.windows = self.windows.reshape(len(self.frequencies), -1)
        self.outputs = self.windows @ model.filters.reshape(-1, len(model.offsets)) + model.offsets
        self.gaps = np.exp(self.outputs[:, :GAIN])
        self.gaps[:, EXTENDS] /= 1 + self.gaps[:, EXTENDS]
        self.letters = self.frequencies * np.exp(self.outputs[:, GAIN, None])
        self.softness = 1 / (1 + np.abs(self.outputs[:, CONTEXT:]))
        self.context = self.outputs[:, CONTEXT:] * self.softness

    def gradient(self, other, pairs, uses):
        facing = pairs @ other.letters
        uses[:, EXTENDS] *= 1 - self.gaps[:, EXTENDS]
        gain = (self.letters @ self.model.substitution * facing).sum(axis=1)
        context = pairs @ other.context * self.softness**2
        outputs = np.column_stack([uses, gain, pairs.sum(axis=1), context])
        inputs = np.zeros((len(outputs) + WINDOW - 1, PROPERTIES))
        for shift, weights in enumerate(self.model.filters):
            inputs[shift:][: len(outputs)] += outputs @ weights[len(SHAPE) :].T
        return ProfileModel(
            self.letters.T @ facing,
            self.frequencies.T @ inputs[WINDOW // 2 :][: len(outputs)],
            (self.windows.T @ outputs).reshape(self.model.filters.shape),
            outputs.sum(axis=0),
        )


def learn_from(family, example, model):
    """The example's gradients, and the mean posterior of its core pairs."""
    first, second = (Side(each, model) for each in example)
    scores = first.letters @ model.substitution @ second.letters.T
    scores += first.context @ second.context.T
    odds = np.exp(scores + first.outputs[:, BIAS, None] + second.outputs[:, BIAS])
    shared, *cells = np.intersect1d(example[0].columns, example[1].columns, return_indices=True)
    free, core = expectations(odds, first.gaps, second.gaps), family.core[shared]
    odds[*cells] *= np.exp(np.where(core, CORE_BONUS, OTHER_BONUS))
    pairs, *uses = (
        (wanted - expected) / np.sqrt(core.sum() + 20)
        for wanted, expected in zip(expectations(odds, first.gaps, second.gaps), free, strict=True)
    )
    gradients = first.gradient(second, pairs, uses[0]), second.gradient(first, pairs.T, uses[1])
    return gradients, free[0][*cells][core].sum() / max(core.sum(), 1)


def simulated_grid(seed):
    """A simulated family's true alignment, all of it core."""
    random = np.random.default_rng(seed)
    count, height = int(10 ** random.uniform(1, 2.3)), random.uniform(0.3, 1.0)
    sequences, columns = simulate(count, 180, height, seed=seed)
    grid = np.full((count, columns.max() + 1), balibase.GAP, np.uint8)
    rows = np.repeat(np.arange(count), list(map(len, sequences.values())))
    grid[rows, columns] = np.frombuffer("".join(sequences.values()).encode(), np.uint8)
    return grid


def starting_model(random):
    """BLOSUM62, with its principal components as the residues' properties."""
    substitution = 0.3 * named_scoring().standard_scores
    plain = layout.plain_model(substitution, (4.0, 6.0), (0.6, 0.1))
    centred = substitution - substitution.mean(axis=0)
    properties = np.linalg.svd(centred)[0][:, :PROPERTIES] * np.sqrt(20) / 2
    filters = np.zeros((WINDOW, len(SHAPE) + PROPERTIES, CONTEXT + CONTEXTS))
    filters[WINDOW // 2 - 1 :][:3, : len(SHAPE), :CONTEXT] = plain.filters
    filters[:, :, CONTEXT:] = random.normal(0, 0.02, filters[:, :, CONTEXT:].shape)
    return ProfileModel(
        substitution, properties, filters, np.append(plain.offsets, np.zeros(CONTEXTS))
    )


def fit(families, steps):
    random = np.random.default_rng(1)
    start = starting_model(random)
    model = ProfileModel(*(part.copy() for part in start))
    means, squares = ([np.zeros_like(part) for part in model] for _ in range(2))
    recalls = []
    for step in range(1, steps + 1):
        gradients = []
        while len(gradients) < 2 * BATCH:
            family = families[random.integers(len(families))]
            example = family.example(random)
            cells = len(example[0].columns) * len(example[1].columns)
            if cells < 20 * TYPICAL_CELLS and random.random() * cells < TYPICAL_CELLS:
                found, recall = learn_from(family, example, model)
                gradients += found
                recalls.append(recall)
        pace = min(step / 20, 1) * min(1.5 * (1 - step / steps) + 0.02, 1)
        for part, values in enumerate(model):
            gradient = sum(each[part] for each in gradients)
            means[part] += 0.1 * (gradient - means[part])
            squares[part] += max(0.01, 1 / step) * (gradient**2 - squares[part])
            pull = DECAYS[part] * (start[part] - values)
            values += pace * RATES[part] * (means[part] / (np.sqrt(squares[part]) + 1e-8) + pull)
        model.substitution[:] = (model.substitution + model.substitution.T) / 2
        if step % 100 == 0:
            print(f"step {step}: mean posterior of core pairs {np.mean(recalls):.3f}", flush=True)
            recalls.clear()
    return model


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hold-out", action="store_true", help="leave out every third set")
    parser.add_argument("--steps", type=int, default=2000)
    parser.add_argument("-o", type=Path, default=layout.FITTED)
    options = parser.parse_args()
    names = balibase.training_sets()
    names = [name for n, name in enumerate(names) if n % 3 or not options.hold_out]
    grids = [balibase.grid_of(balibase.reference(name).values()) for name in names]
    grids += [simulated_grid(1000 + n) for n in range(round(SIMULATED_SHARE * len(names)))]
    model = fit(list(map(Family, grids)), options.steps)
    saved = {"credit": "Fitted to BAliBASE 3 (Thompson et al. 2005), starting from BLOSUM62."}
    saved |= {name: part.round(4).tolist() for name, part in model._asdict().items()}
    options.o.write_text(json.dumps(saved, separators=(",", ":")).replace("]],", "]],\n") + "\n")


if __name__ == "__main__":
    main()
