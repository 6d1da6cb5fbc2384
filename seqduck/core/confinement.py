"""Which files a process may touch when it runs a remote user's job, as the service's workers do.

Code that asks whether a user's text names a file asks here, never `os.path`. In a confined process
only uploads exist, so that no answer reveals whether a path exists on the server.
"""

import glob
import os
import re
from dataclasses import dataclass
from pathlib import Path

from seqduck.core.errors import UsageError

FILE_NAME = r"[A-Za-z0-9_][A-Za-z0-9_.+-]{0,119}"
# Both are relative to the confined process's working folder.
UPLOAD = re.compile(rf"upload:[0-9a-f]{{16}}/{FILE_NAME}")
OUTPUT = re.compile(rf"files/[0-9a-f]{{16}}/{FILE_NAME}")
# Options that would send the work to another machine.
REMOTE_OPTIONS = frozenset({"scheduler"})


@dataclass(frozen=True)
class Confinement:
    unpacked_bytes: int
    sql_seconds: float
    sql_megabytes: int
    sql_rows: int
    outputs: str = ""  # the one folder in which side files may be written


_current: Confinement | None = None


def confine(limits: Confinement) -> None:
    """Confine the whole process for good, since work runs on threads that we do not start."""
    global _current
    _current = limits


def confinement() -> Confinement | None:
    return _current


def may_read(path: str) -> bool:
    return _current is None or UPLOAD.fullmatch(path) is not None


def exists(path: str) -> bool:
    return may_read(path) and os.path.exists(path)


def is_file(path: str) -> bool:
    return may_read(path) and os.path.isfile(path)


def is_folder(path: str) -> bool:
    return may_read(path) and os.path.isdir(path)


def globbed(path: str) -> list[str]:
    """The paths that it matches, unless it is one itself or nothing may be listed."""
    is_glob = _current is None and not os.path.lexists(path)
    return (is_glob and sorted(glob.glob(path, recursive=True))) or [path]


def check_option(name: str, value: object) -> None:
    """Refuse an option that reaches outside. A stored run's options bypass the service's checks."""
    if _current is None:
        return
    strays = isinstance(value, Path) and not (
        OUTPUT.fullmatch(str(value)) and str(value.parent) == _current.outputs
    )
    if strays or name in REMOTE_OPTIONS:
        raise UsageError(
            f"--{name.replace('_', '-')} would reach outside the service", "use the command line"
        )
