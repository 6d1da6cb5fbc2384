"""A worker process: runs one job at a time, confined, and stays warm between them."""

import dataclasses
import importlib
import os
import signal
import sys
import threading
import time
import traceback
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import pyarrow as pa

from seqduck.core import confinement
from seqduck.core.errors import SeqduckError
from seqduck.core.report import report_to
from seqduck.core.tables import is_located
from seqduck.formats.tables import SHARED_FORMATS
from seqduck.framework.catalog import declaration
from seqduck.framework.command import Analysis, Command
from seqduck.framework.declaration import parameters
from seqduck.framework.executor import execute
from seqduck.framework.result import Result
from seqduck.index.files import stay_warm
from seqduck.service.messages import Advance, Done, Export, Setup, Task
from seqduck.service.refusals import Refusal, refusal_of, without_paths
from seqduck.store.connection_cache import CachingStore
from seqduck.store.database import Store

_REPORT_SECONDS = 0.1
# A command's own formats are written from more than its rows, so the newest results are held.
_HELD_RESULTS, _HELD_BYTES = 32, 256 << 20
_LOCATED_FORMATS = ("bed", "gff3")


class Work:
    def __init__(self, setup: Setup, jobs: Connection) -> None:
        self._setup, self._jobs = setup, jobs
        self._store = Store(setup.store, read_only=setup.read_only)
        self._caching = CachingStore(setup.store, read_only=setup.read_only)
        self._held: OrderedDict[str, tuple[Result, int]] = OrderedDict()
        self._sending, self._reported = threading.Lock(), 0.0
        self._said: list[str] = []
        self._given: frozenset[str] = frozenset()

    def status(self, text: str) -> None:
        self._said.append(text := without_paths(text, self._store))
        self._report(Advance(text))

    def progress(self, description: str, done: float, total: float) -> None:
        if not done or time.monotonic() - self._reported > _REPORT_SECONDS:
            self._report(Advance(without_paths(description, self._store), done, total))

    def _report(self, advance: Advance) -> None:
        if threading.current_thread().name != "exports":
            self._reported = time.monotonic()
            self.send(advance)

    def send(self, message: object) -> None:
        with self._sending:
            self._jobs.send(message)

    def audit(self, event: str, arguments: tuple[Any, ...]) -> None:
        """A last guard, for code that would open an option's text without asking `confinement`."""
        if event in ("open", "os.listdir", "os.scandir") and isinstance(arguments[0], str | Path):
            path = str(arguments[0])
            if path in self._given and not confinement.may_read(path):
                raise FileNotFoundError(2, "there is no such file", path)

    def answer(self, action: Callable[[Any], object], request: Task | Export) -> object:
        try:
            return action(request)
        except SeqduckError as error:
            return refusal_of(error, self._store)
        except MemoryError:
            return Refusal(400, "out of memory; give a smaller input")
        except OSError as error:
            return Refusal(409, without_paths(error.strerror or str(error), self._store))
        except Exception as error:
            traceback.print_exc()
            return Refusal(
                500, f"a fault in seqduck ({type(error).__name__}); see the server's log"
            )

    def run(self, task: Task) -> Done:
        declared, outputs = declaration(task.command), f"files/{task.job_id}"
        confinement.confine(dataclasses.replace(self._setup.limits, outputs=outputs))
        options, self._said = dict(task.options), []
        for each in parameters(declared):
            if each.kind is Path and options.get(each.name):
                os.makedirs(outputs, exist_ok=True)
                options[each.name] = f"{outputs}/{options[each.name]}"
        values = (each if isinstance(each, list) else [each] for each in task.options.values())
        self._given = frozenset(text for each in values for text in each if isinstance(text, str))
        try:
            result = self._execute(declared(**options))
            rows = result.to_arrow()
        finally:
            self._given = frozenset()
        with pa.ipc.new_file(str(task.rows), rows.schema) as writer:
            writer.write_table(rows)
        own = list(result._own_formats)
        if type(result) is not Result:  # such as `get`, whose BED is not made from its rows
            own += _LOCATED_FORMATS
        if own:
            self._hold(task.job_id, result, rows.get_total_buffer_size())
        shared = [each for each in SHARED_FORMATS if each not in _LOCATED_FORMATS]
        formats = [*shared, *_LOCATED_FORMATS * is_located(rows), *own]
        # A command without rows, such as `rm`, says what it did.
        notes = result.notes if rows.num_columns else self._said
        if result._failure is not None:  # as from `rerun`, whose rows say what differs
            notes = [*notes, str(result._failure)]
        notes = [without_paths(each, self._store) for each in notes]
        return Done(result.run_id, rows.num_rows, notes, list(dict.fromkeys(formats)), own)

    def _execute(self, command: Command) -> Result:
        if not isinstance(command, Analysis):
            self._caching.release()
            return execute(command, self._store)
        stay_warm()
        self._caching.expects_run = command.save and not self._store.read_only
        try:
            return execute(command, self._caching)
        finally:
            self._caching.expects_run = False

    def _hold(self, job_id: str, result: Result, size: int) -> None:
        while self._held and (
            len(self._held) >= _HELD_RESULTS
            or size + sum(size for _, size in self._held.values()) > _HELD_BYTES
        ):
            self._held.popitem(last=False)
        self._held[job_id] = result, size

    def export(self, request: Export) -> bool:
        if held := self._held.get(request.job_id):
            with open(request.path, "wb") as stream:
                held[0].write(stream, request.format)
        return held is not None

    def serve_exports(self, exports: Connection) -> None:
        """On a thread, so that a download need not wait for a long job."""
        with suppress(EOFError, OSError):
            while True:
                exports.send(self.answer(self.export, exports.recv()))
        os._exit(0)  # the service has gone, and nobody wants the job at hand


def main() -> None:
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    sys.stdin = None
    jobs, exports = (Connection(int(each)) for each in sys.argv[1:])
    with suppress(EOFError, ConnectionError):
        setup: Setup = jobs.recv()
        os.chdir(setup.folder)
        confinement.confine(setup.limits)
        work = Work(setup, jobs)
        report_to(work)
        threading.Thread(
            target=work.serve_exports, args=[exports], name="exports", daemon=True
        ).start()
        if setup.analyses:
            declaration("search")
            importlib.import_module("seqduck.analysis.search.engine")
        sys.addaudithook(work.audit)
        while True:
            work.send(work.answer(work.run, jobs.recv()))


if __name__ == "__main__":
    main()
