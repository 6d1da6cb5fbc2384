"""The service's side of a worker process.

Work runs in processes because a kernel or a query cannot be stopped from inside, and because one
that runs out of memory must not take the service with it. The store survives a kill at any moment.
"""

import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path

from seqduck.service.messages import Advance, Done, Export, Setup, Task
from seqduck.service.refusals import Refusal
from seqduck.service.settings import MEGABYTE
from seqduck.store.confined_sql import too_slow

_WATCH_SECONDS = 0.05


class Worker:
    def __init__(self, setup: Setup, scratch: Path, megabytes: int) -> None:
        self._setup, self._scratch, self._megabytes = setup, scratch, megabytes
        scratch.mkdir(parents=True)
        (self._jobs, jobs), (self._lifeline, lifeline) = Pipe(), Pipe()
        environment = {
            "OPENBLAS_NUM_THREADS": "1",
            **os.environ,
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
            "TMPDIR": str(scratch),  # so that a kill leaves nothing behind
        }
        environment.pop("SEQDUCK_TOKEN", None)
        with jobs, lifeline:
            ends = [jobs.fileno(), lifeline.fileno()]
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "seqduck.service.work", *map(str, ends)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=ends,
                env=environment,
                start_new_session=True,  # Ctrl-C is for the service to pass on
            )
        self._jobs.send(setup)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        self.kill()
        self._jobs.close()
        self._lifeline.close()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _own_bytes(self) -> int:
        """Its memory without mapped files, which the system can take back. 0 without /proc."""
        with suppress(OSError, ValueError):
            _, resident, shared, *_ = Path(f"/proc/{self._process.pid}/statm").read_text().split()
            return (int(resident) - int(shared)) * os.sysconf("SC_PAGE_SIZE")
        return 0

    def run(
        self,
        task: Task | Export,
        advance: Callable[[Advance], None],
        is_unwanted: Callable[[], bool],
    ) -> Done | bool | Refusal | None:
        """None if the task was stopped as unwanted."""
        try:
            self._jobs.send(task)
            while True:
                if self._jobs.poll(_WATCH_SECONDS):
                    message = self._jobs.recv()
                    if isinstance(message, Done | bool | Refusal):
                        return message
                    advance(message)
                if is_unwanted():
                    self.kill()
                    return None
                if self._own_bytes() > self._megabytes * MEGABYTE:
                    self.kill()
                    return Refusal(
                        400, f"it needs over {self._megabytes:,} MB of memory; ask for less"
                    )
        except (EOFError, OSError):
            code = self._process.wait()
        if code == -signal.SIGALRM:
            return Refusal(400, str(too_slow(self._setup.limits)))
        if code == -signal.SIGKILL:
            return Refusal(409, "the job was killed, most likely for want of memory; ask for less")
        return Refusal(500, f"the worker ended with code {code}; see the server's log")
