"""The bytes of a saved gene model: NumPy's .npz, as in `gene_models.parameters` and data/.

Stores keep these for good, so the keys below never change, whatever becomes of the fields. The
weights also rest on what they were fitted with: the eukaryote's probes, length tails and named
measures. A change to any of that needs a new version, which must write its number under
`format_version` and still read the old ones.

Version 1 has no such key. Adding it would change the bytes, which `rerun` compares with those of
a run from release 0.1.0.
"""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np

from seqduck.analysis.genes.eukaryote.branch import Branch
from seqduck.analysis.genes.eukaryote.content import Content
from seqduck.analysis.genes.eukaryote.curves import Curves
from seqduck.analysis.genes.eukaryote.lengths import Lengths
from seqduck.analysis.genes.eukaryote.model import EukaryoteModel, Sensors, SignalWeights
from seqduck.analysis.genes.model import GeneModel, prokaryote_arrays, prokaryote_model
from seqduck.core.errors import InputError

VERSION = 1
_EUKARYOTE = "eukaryote1."  # starts each key of a eukaryote's model


def pack(model: GeneModel | EukaryoteModel) -> bytes:
    if isinstance(model, EukaryoteModel):
        arrays = {_EUKARYOTE + key: each for key, each in _eukaryote_arrays(model).items()}
    else:
        arrays = prokaryote_arrays(model)
    stream = io.BytesIO()
    np.savez_compressed(stream, **arrays)
    return stream.getvalue()


def unpack(packed: bytes, name: str) -> GeneModel | EukaryoteModel:
    with np.load(io.BytesIO(packed), allow_pickle=False) as saved:
        if (version := int(saved.get("format_version", 1))) > VERSION:
            raise InputError(
                f"a newer seqduck wrote the gene model {name!r} (format {version})",
                "upgrade seqduck, or train the model again",
            )
        arrays = {key.removeprefix(_EUKARYOTE): each for key, each in saved.items()}
        is_eukaryote = any(key.startswith(_EUKARYOTE) for key in saved)
    return _eukaryote_model(arrays) if is_eukaryote else prokaryote_model(arrays)


def _eukaryote_arrays(model: EukaryoteModel) -> dict[str, Any]:
    sensors = model.sensors
    return {
        "sensors.genetic_code": sensors.genetic_code,
        "sensors.content.gc_levels": sensors.content.gc_levels,
        "sensors.content.hexamers": sensors.content.hexamers,
        "sensors.content.codons": sensors.content.codons,
        "sensors.signals.start": sensors.signals.start,
        "sensors.signals.acceptor": sensors.signals.acceptor,
        "sensors.signals.donor": sensors.signals.donor,
        "sensors.signals.stop": sensors.signals.stop,
        "sensors.branch.odds": sensors.branch.odds,
        "sensors.branch.distances": sensors.branch.distances,
        "sensors.lengths.exons": sensors.lengths.exons,
        "sensors.lengths.alone": sensors.lengths.alone,
        "sensors.lengths.links": sensors.lengths.links,
        "curves.names": model.curves.names,
        "curves.knots": model.curves.knots,
        "curves.heights": model.curves.heights,
        "links": model.links,
    }


def _eukaryote_model(arrays: Mapping[str, np.ndarray]) -> EukaryoteModel:
    sensors = Sensors(
        genetic_code=int(arrays["sensors.genetic_code"]),
        content=Content(
            gc_levels=arrays["sensors.content.gc_levels"],
            hexamers=arrays["sensors.content.hexamers"],
            codons=arrays["sensors.content.codons"],
        ),
        signals=SignalWeights(
            start=arrays["sensors.signals.start"],
            acceptor=arrays["sensors.signals.acceptor"],
            donor=arrays["sensors.signals.donor"],
            stop=arrays["sensors.signals.stop"],
        ),
        branch=Branch(
            odds=arrays["sensors.branch.odds"], distances=arrays["sensors.branch.distances"]
        ),
        lengths=Lengths(
            exons=arrays["sensors.lengths.exons"],
            alone=arrays["sensors.lengths.alone"],
            links=arrays["sensors.lengths.links"],
        ),
    )
    curves = Curves(
        names=arrays["curves.names"], knots=arrays["curves.knots"], heights=arrays["curves.heights"]
    )
    return EukaryoteModel(sensors=sensors, curves=curves, links=arrays["links"])
