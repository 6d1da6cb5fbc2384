"""Making a figure and saving it whole, with no window and no global state."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from seqduck.core.errors import UsageError
from seqduck.core.files import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNDATED: dict[str, dict] = {"svg": {"Date": None}, "png": {}, "pdf": {"CreationDate": None}}


def check_plot_path(path: Path) -> None:
    """Refuse a plot that could not be saved, before any work is done for it."""
    if path.suffix[1:].lower() not in _UNDATED:
        raise UsageError("--plot cannot tell the format", "end it in .svg, .png or .pdf", file=path)
    if not os.access(path.absolute().parent, os.W_OK):
        raise UsageError("its folder is missing or read-only", "give another path", file=path)


@contextmanager
def figure(path: Path, width: float, height: float) -> Iterator["Figure"]:
    """A figure of this size in inches, which is saved if the block succeeds."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    canvas = Figure(figsize=(width, height), layout="constrained")
    yield canvas
    format = path.suffix[1:].lower()
    # Without a date or random IDs, a picture of the same rows has the same bytes.
    with replacing(path) as scratch, rc_context({"svg.hashsalt": "seqduck"}):
        canvas.savefig(scratch, format=format, dpi=150, metadata=_UNDATED[format])
