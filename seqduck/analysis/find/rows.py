"""Sites and amplicons as rows of `matches`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.analysis.find.amplicons import Amplicons
from seqduck.analysis.find.engine import Sites
from seqduck.analysis.find.tables import MATCHES
from seqduck.analysis.find.verify import LENGTH_SHIFT
from seqduck.core.parallel import split_by_weight
from seqduck.inputs.texts import Texts

_BATCH_BYTES, _ROW_BYTES = 1 << 25, 128


def site_rows(packed: np.ndarray, names: pa.Array, texts: Texts) -> Iterator[pa.Table]:
    for first, end in split_by_weight((packed[:, 1] >> LENGTH_SHIFT) + _ROW_BYTES, _BATCH_BYTES):
        yield MATCHES.rows(_columns(Sites.unpack(packed[first:end], texts), names, texts))


def amplicon_rows(found: Amplicons, names: pa.Array, texts: Texts) -> Iterator[pa.Table]:
    for first, end in split_by_weight(found.sites.lengths + _ROW_BYTES, _BATCH_BYTES):
        whole, left, right = (Sites(*(field[first:end] for field in each)) for each in found)
        reverses = left.owners % 2 + right.owners % 2
        is_reversed = texts.coordinates.is_reversed[whole.entries]
        # What one primer makes alone has no strand, and is read along the +.
        whole = whole._replace(minus=np.where(reverses == 1, whole.minus, is_reversed))
        columns = _columns(whole, names, texts)
        columns |= {
            "strand": pc.if_else(reverses == 1, columns["strand"], None),
            "primers": pa.array(["F+F", "F+R", "R+R"]).take(reverses),
            "start_edits": np.where(is_reversed, right.edits, left.edits),
            "end_edits": np.where(is_reversed, left.edits, right.edits),
        }
        yield MATCHES.rows(columns)


def _columns(sites: Sites, names: pa.Array, texts: Texts) -> dict[str, Any]:
    stretches = sites.entries, sites.places, sites.lengths, sites.minus
    return {
        "pattern": names.take(sites.owners),
        **texts.located(*stretches),
        "edits": sites.edits,
        "mismatches": sites.edits - sites.gaps,
        "gaps": sites.gaps,
        "matched": texts.spelled(*stretches),
    }
