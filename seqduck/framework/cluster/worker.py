"""What a task runs on a worker."""

import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from seqduck.core.errors import SeqduckError
from seqduck.core.report import collecting_notes, notes_so_far, rewording_notes
from seqduck.core.version import VERSION
from seqduck.framework.cluster.transport import pack_outcome, unpack


class ClusterError(SeqduckError):
    """The cluster cannot do the work, whatever the input."""


def run_unit(version: str, work: bytes, unit: bytes) -> bytes:
    """The packed outcome of `work(unit)`, or its error, with the notes that it made."""
    if version != VERSION:
        raise ClusterError(
            f"a worker on {socket.gethostname()} has seqduck {VERSION}, and this is {version}",
            "install the same release everywhere",
        )
    with collecting_notes(), rewording_notes(lambda _: None):
        try:
            outcome = unpack(work)(unpack(unit))
        except ClusterError:
            raise
        except SeqduckError as error:
            outcome = error
        except MemoryError:
            outcome = SeqduckError("a worker ran out of memory", "give it more, or fewer threads")
        return pack_outcome((outcome, notes_so_far()))


def require_shared(path: Path) -> None:
    if not path.exists():
        raise ClusterError(
            f"a worker on {socket.gethostname()} cannot see this",
            "keep it on storage that every worker has under the same path",
            file=path,
        )


class _WorkingFolder:
    """A process has one, so tasks from different folders take turns."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._folder = self._before = Path()
        self._users = 0

    @contextmanager
    def __call__(self, folder: Path) -> Iterator[None]:
        require_shared(folder)
        with self._changed:
            self._changed.wait_for(lambda: not self._users or self._folder == folder)
            if not self._users:
                self._folder, self._before = folder, Path.cwd()
                os.chdir(folder)
            self._users += 1
        try:
            yield
        finally:
            with self._changed:
                self._users -= 1
                if not self._users:
                    self._changed.notify_all()
                    os.chdir(self._before)


working_in = _WorkingFolder()
