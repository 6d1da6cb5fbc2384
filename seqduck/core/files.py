"""Atomic writes: a file appears whole or not at all."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from seqduck.core.scratch import scratch_prefix

DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` if the block succeeds."""
    if path.exists() and not path.is_file():  # a pipe or a device is written in place
        yield path
        return
    path = path.resolve()
    name = scratch_prefix(path.parent) + secrets.token_hex(4)
    scratch = path.with_name(f"{name}.partial{path.suffix}")
    try:
        yield scratch
        os.replace(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)
