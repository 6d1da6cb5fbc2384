"""A worker process: runs one job at a time, confined, and stays warm between them."""

import dataclasses
import importlib
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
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
from seqduck.framework.stored_run import StoredRun
from seqduck.index.files import stay_warm
from seqduck.service import exports
from seqduck.service.messages import Advance, Done, Export, Setup, Task
from seqduck.service.refusals import Refusal, refusal_of, without_paths
from seqduck.store.connection_cache import CachingStore
from seqduck.store.database import Store

_REPORT_SECONDS = 0.1
_LOCATED_FORMATS = ("bed", "gff3")


class Work:
    def __init__(self, setup: Setup, jobs: Connection) -> None:
        self._setup, self._jobs = setup, jobs
        self._store = Store(setup.store, read_only=setup.read_only)
        self._caching = CachingStore(setup.store, read_only=setup.read_only)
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

    def answer(self, request: Task | Export) -> object:
        try:
            return self.run(request) if isinstance(request, Task) else self.export(request)
        except SeqduckError as error:
            refusal = refusal_of(error, self._store)
            # No download has bad input of its own: what it needs is gone or has changed.
            is_gone = isinstance(request, Export) and refusal.status == 400
            return Refusal(409, refusal.detail) if is_gone else refusal
        except MemoryError:
            return Refusal(400, "out of memory; give a smaller input")
        except OSError as error:
            return Refusal(409, without_paths(error.strerror or str(error), self._store))
        except Exception as error:
            traceback.print_exc()
            return Refusal(
                500, f"a fault in seqduck ({type(error).__name__}); see the server's log"
            )

    @contextmanager
    def _guarding(self, options: Mapping[str, Any]) -> Iterator[None]:
        values = (each if isinstance(each, list) else [each] for each in options.values())
        self._given = frozenset(text for each in values for text in each if isinstance(text, str))
        try:
            yield
        finally:
            self._given = frozenset()

    def _command(self, task: Task) -> Command:
        """With its side files in the job's own folder, the only one that it may write to."""
        declared, outputs = declaration(task.command), f"files/{task.job_id}"
        confinement.confine(dataclasses.replace(self._setup.limits, outputs=outputs))
        options = dict(task.options)
        for each in parameters(declared):
            if each.kind is Path and options.get(each.name):
                os.makedirs(outputs, exist_ok=True)
                options[each.name] = f"{outputs}/{options[each.name]}"
        return declared(**options)

    def run(self, task: Task) -> Done:
        self._said = []
        with self._guarding(task.options):
            result = self._execute(self._command(task), task)
            rows = result.to_arrow()
        with pa.ipc.new_file(str(task.rows), rows.schema) as writer:
            writer.write_table(rows)
        own = list(result._own_formats)
        if type(result) is not Result:  # such as `get`, whose BED is not made from its rows
            own += _LOCATED_FORMATS
        shared = [each for each in SHARED_FORMATS if each not in _LOCATED_FORMATS]
        formats = [*shared, *_LOCATED_FORMATS * is_located(rows), *own]
        # A command without rows, such as `rm`, says what it did.
        notes = result.notes if rows.num_columns else self._said
        if result._failure is not None:  # as from `rerun`, whose rows say what differs
            notes = [*notes, str(result._failure)]
        notes = [without_paths(each, self._store) for each in notes]
        return Done(result.run_id, rows.num_rows, notes, list(dict.fromkeys(formats)), own)

    def _execute(self, command: Command, task: Task) -> Result:
        if not isinstance(command, Analysis):
            self._caching.release()
            exports.keep_default_format(result := execute(command, self._store), task)
            return result
        stay_warm()
        self._caching.expects_run = command.save and not self._store.read_only
        try:
            return execute(
                command, self._caching, keep=partial(exports.keep_run, task, self._caching)
            )
        finally:
            self._caching.expects_run = False

    def export(self, export: Export) -> bool:
        self._caching.release()
        if isinstance(task := export.result, Task):
            with self._guarding(task.options):
                exports.write_job(self._command(task), task, self._store, export)
        else:
            confinement.confine(self._setup.limits)
            stored = StoredRun.find(self._store, str(export.result))
            with self._guarding(stored.options):
                exports.write_run(stored.finished(export.table), export)
        return True


def _end_with_service(lifeline: Connection) -> None:
    """Nothing is ever sent on it. Once it closes, nobody wants the job at hand."""
    with suppress(EOFError, OSError):
        lifeline.recv()
    os._exit(0)


def main() -> None:
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    sys.stdin = None
    jobs, lifeline = (Connection(int(each)) for each in sys.argv[1:])
    with suppress(EOFError, ConnectionError):
        setup: Setup = jobs.recv()
        os.chdir(setup.folder)
        confinement.confine(setup.limits)
        work = Work(setup, jobs)
        report_to(work)
        threading.Thread(target=_end_with_service, args=[lifeline], daemon=True).start()
        if setup.analyses:
            declaration("search")
            importlib.import_module("seqduck.analysis.search.engine")
        sys.addaudithook(work.audit)
        while True:
            work.send(work.answer(jobs.recv()))


if __name__ == "__main__":
    main()
