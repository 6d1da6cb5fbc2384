"""Scratch files and folders, named so that those of a killed process are known and cleared.

A name holds its maker's process number, and a digest of where that number has its meaning: the
host and the container. Only the same user's next command in the same place can tell that the maker
is dead, so only it deletes anything.
"""

import hashlib
import os
import re
import shutil
import stat
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

# A process looks through a folder at most this often, as a batch writes thousands of files to one.
_SWEEP_SECONDS = 60.0

_swept: dict[Path, float] = {}


@cache
def _place() -> str:
    facts = [os.uname().nodename]
    with suppress(OSError):
        facts.append(Path("/etc/machine-id").read_text())
    with suppress(OSError):
        facts.append(os.readlink("/proc/self/ns/pid"))
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:12]


def scratch_prefix(folder: Path | None = None) -> str:
    """How a name in this folder, or else the temporary one, must begin. The folder is swept."""
    sweep(folder)
    return f"{'.' * (folder is not None)}seqduck-{_place()}-{os.getpid()}-"


def scratch_folder(inside: Path | None = None) -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(
        prefix=scratch_prefix(inside), dir=inside, ignore_cleanup_errors=True
    )


def _is_dead(process: int) -> bool:
    try:
        os.kill(process, 0)  # signal 0 only asks
    except (OSError, OverflowError) as error:
        return isinstance(error, ProcessLookupError)
    return False


def sweep(folder: Path | None = None) -> None:
    """Delete what this user's dead processes left in the folder, or else the temporary one."""
    with suppress(OSError):
        folder = (folder or Path(tempfile.gettempdir())).absolute()
        if time.monotonic() < _swept.get(folder, 0):
            return
        _swept[folder] = time.monotonic() + _SWEEP_SECONDS
        for name in [each for each in os.listdir(folder) if "seqduck-" in each]:
            maker = re.match(rf"\.?seqduck-{_place()}-([0-9]+)-", name)
            if maker and _is_dead(int(maker[1])):
                _delete(folder / name)


def _delete(path: Path) -> None:
    with suppress(OSError):
        facts = path.lstat()
        if facts.st_uid != os.geteuid():
            return
        if stat.S_ISDIR(facts.st_mode):
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()
