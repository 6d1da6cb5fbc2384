"""A model of a eukaryote's genes."""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.genes.eukaryote.branch import Branch
from seqduck.analysis.genes.eukaryote.content import Content
from seqduck.analysis.genes.eukaryote.curves import Curves
from seqduck.analysis.genes.eukaryote.lengths import Lengths


class SignalWeights(NamedTuple):
    """In the order of the kinds of site."""

    start: np.ndarray
    acceptor: np.ndarray
    donor: np.ndarray
    stop: np.ndarray


class Sensors(NamedTuple):
    """The parts that are each fitted by themselves."""

    genetic_code: int
    content: Content
    signals: SignalWeights
    branch: Branch
    lengths: Lengths


class EukaryoteModel(NamedTuple):
    sensors: Sensors
    curves: Curves  # added to the sensors' score for an exon
    links: np.ndarray  # [kind of link, length or tail]; see lattice.py

    @property
    def genetic_code(self) -> int:
        return self.sensors.genetic_code
