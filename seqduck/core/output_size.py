"""Refusing a result of absurd size before it is made, and announcing a very large one."""

import os
import re
import shutil
import tempfile

from seqduck.core.errors import UsageError
from seqduck.core.report import status

_GB = 10**9
_LARGE_BYTES = _GB
# A result is absurd if it passes both: a large input may fairly give a large output.
_ABSURD_BYTES, _ABSURD_BYTES_A_LETTER = 10 * _GB, 1000
_SETTING = "SEQDUCK_MAX_OUTPUT_GB"


def _in_words(size: float) -> str:
    return f"{size / _GB:,.1f} GB" if size < 1000 * _GB else f"{size / _GB / 1000:,.1f} TB"


def _limit(letters: int) -> tuple[float, str]:
    """In bytes, and as the end of a sentence."""
    if text := os.environ.get(_SETTING):
        if not re.fullmatch(r"[0-9]+\.?[0-9]*", text):
            raise UsageError(f"{_SETTING} cannot be {text!r}", "give a number of gigabytes")
        return float(text) * _GB, f"the limit is {text} GB"
    most = max(_ABSURD_BYTES, _ABSURD_BYTES_A_LETTER * letters)
    # A large result is gathered there before it is stored or written.
    free = max(shutil.disk_usage(tempfile.gettempdir()).free, _LARGE_BYTES)
    if free < most:
        return free, "the temporary folder ($TMPDIR) has less room"
    return most, f"the limit for this input is {_in_words(most)}"


def check_output_size(rows: float, row_bytes: float, letters: int, remedy: str) -> None:
    """For a result of about this many rows, from an input of this many bases or residues."""
    size, (most, limit) = float(rows) * float(row_bytes), _limit(letters)
    what = f"about {_in_words(size)} in {rows:,.0f} rows"
    if size > most:
        raise UsageError(f"the result would be {what}, and {limit}", f"{remedy}, or set {_SETTING}")
    if size > _LARGE_BYTES:
        status(f"note: the result will be {what}")
