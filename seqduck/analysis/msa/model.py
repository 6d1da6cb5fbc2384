"""The position-specific scores of a profile, in nats.

Columns i and j of two profiles, with letter frequencies f, score

    gain[i] gain[j] f[i] S f[j] + bias[i] + bias[j] + context[i] . context[j]

Gain, bias, context and the gap weights are each a linear filter over a window of columns, followed
by a fixed curve. The filter reads a few properties of each column's residues, and its shape: gaps,
ends and diversity. For protein, benchmarks/fit_msa_model.py fits all of it.
"""

import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seqduck.analysis.msa.profiles import BEGINS, ENDS, GAPPED, SHAPE, Profile
from seqduck.core.jit import kernel

FITTED = Path(__file__).parents[2] / "data" / "msa_protein_model.json"
# The filters. Gaps are of two kinds, short and long. OPEN is for the first column that a gap
# skips, EXTEND for each further one, FACE for the column that the other side's insertion follows.
OPEN_SHORT, OPEN_LONG, EXTEND_SHORT, EXTEND_LONG, FACE, START, END, GAIN, BIAS, CONTEXT = range(10)
EXTENDS = slice(EXTEND_SHORT, EXTEND_LONG + 1)

# DNA about 75% identical, with transitions twice as common as transversions.
_SAME_BASE, _TRANSITION, _TRANSVERSION = 1.05, -0.65, -1.3
_DNA_OPENS, _DNA_EXTENDS = (4.4, 7.0), (0.45, 0.02)
# The cost of leaving one end of a sequence unaligned.
_OVERHANG = 3.0
_NEVER = 40.0


class ProfileModel(NamedTuple):
    substitution: np.ndarray  # [letters, letters]
    properties: np.ndarray  # [letters, properties]
    filters: np.ndarray  # [window, SHAPE + properties, outputs]
    offsets: np.ndarray  # [outputs]

    @property
    def nucleic(self) -> bool:
        return len(self.substitution) == 4


class Scored(NamedTuple):
    """A profile's columns. A pair scores first.as_first[i] . second.as_second[:, j]."""

    columns: np.ndarray  # which of the profile's columns these are
    as_first: np.ndarray  # float32[columns, terms]
    as_second: np.ndarray  # float32[terms, columns]
    gaps: np.ndarray  # float64[columns, GAIN]: the filters up to END, as factors
    commonest: np.ndarray  # each column's commonest letter, or a code beyond the standard ones
    occupancy: np.ndarray  # for every column of the profile, the share of rows with a letter
    nucleic: bool

    @property
    def width(self) -> int:
        return len(self.occupancy)

    def part(self, first: int, end: int) -> "Scored":
        return self._replace(
            columns=self.columns[first:end],
            as_first=self.as_first[first:end],
            as_second=np.ascontiguousarray(self.as_second[:, first:end]),
            gaps=self.gaps[first:end],
            commonest=self.commonest[first:end],
        )


@cache
def protein_model() -> ProfileModel:
    saved = json.loads(FITTED.read_text())
    return ProfileModel(*(np.array(saved[name]) for name in ProfileModel._fields))


def dna_model() -> ProfileModel:
    apart = np.abs(np.arange(4)[:, None] - np.arange(4))  # in ACGT, a transition is two apart
    substitution = np.array([_SAME_BASE, _TRANSVERSION, _TRANSITION, _TRANSVERSION])[apart]
    return plain_model(substitution, _DNA_OPENS, _DNA_EXTENDS)


def plain_model(
    substitution: np.ndarray, opens: tuple[float, ...], extends: tuple[float, ...]
) -> ProfileModel:
    """A model without context, with the costs in nats of one or two kinds of gap.

    A gap is cheaper where a profile's rows have gaps already, and a match scores less there.
    """
    opens, extends = (*opens, _NEVER)[:2], (*extends, _NEVER)[:2]
    filters, offsets = np.zeros((3, len(SHAPE), CONTEXT)), np.zeros(CONTEXT)
    before, here, after = filters
    offsets[[OPEN_SHORT, OPEN_LONG]] = np.negative(opens)
    offsets[EXTENDS] = -np.log(np.expm1(extends))
    here[GAPPED, [OPEN_SHORT, OPEN_LONG]] = 0.9 * min(opens)
    here[GAPPED, EXTENDS] = 3
    before[GAPPED, EXTENDS] = -1
    after[GAPPED, FACE] = 0.1 * min(opens)
    here[GAPPED, BIAS] = -1
    here[GAPPED, GAIN] = -0.3
    offsets[[START, END]] = -_OVERHANG
    here[BEGINS, START] = here[ENDS, END] = _OVERHANG
    return ProfileModel(substitution, np.zeros((len(substitution), 0)), filters, offsets)


def scored(profile: Profile, model: ProfileModel) -> Scored:
    columns, frequencies, shape = profile.described()
    count, letters = frequencies.shape
    mixed = _product(frequencies, count, np.hstack([model.substitution, model.properties]))
    window, channels, _ = model.filters.shape
    inputs = np.zeros((count + window - 1, channels))
    inputs[window // 2 :][:count] = np.hstack([shape, mixed[:, letters:]])
    outputs = _product(inputs, count, model.filters.reshape(window * channels, -1)) + model.offsets
    # Rounding hides the last bit of exp, which differs between processors.
    factors = np.exp(np.clip(outputs[:, :BIAS], -_NEVER, 12)).astype(np.float32).astype(np.float64)
    factors[:, EXTENDS] /= 1 + factors[:, EXTENDS]
    gain, bias, ones = factors[:, GAIN:], outputs[:, BIAS:CONTEXT], np.ones((count, 1))
    context = outputs[:, CONTEXT:] / (1 + np.abs(outputs[:, CONTEXT:]))
    return Scored(
        columns,
        np.hstack([frequencies * gain, context, bias, ones], dtype=np.float32),
        np.hstack([mixed[:, :letters] * gain, context, ones, bias], dtype=np.float32).T.copy(),
        factors[:, :GAIN].copy(),
        np.where(frequencies.any(axis=1), frequencies.argmax(axis=1), letters),
        profile.occupancy,
        model.nucleic,
    )


def _product(inputs: np.ndarray, count: int, weights: np.ndarray) -> np.ndarray:
    out = np.zeros((count, weights.shape[1]))
    _multiply(inputs.ravel(), inputs.shape[1], weights, out)
    return out


@kernel
def _multiply(values: np.ndarray, stride: int, weights: np.ndarray, out: np.ndarray) -> None:
    """out[i] = values[i x stride :][: len(weights)] @ weights. BLAS would round by processor."""
    for row in range(len(out)):
        for term in range(len(weights)):
            value = values[row * stride + term]
            if value != 0:
                for column in range(out.shape[1]):
                    out[row, column] += value * weights[term, column]
