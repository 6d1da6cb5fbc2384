"""Doing a job's work, here or on a worker. Its files are written, and its run is handed back."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from seqduck.batch.fingerprint import Fingerprint, fingerprint
from seqduck.batch.jobs import Request
from seqduck.batch.reuse import written_digests
from seqduck.core.errors import InputError, SeqduckError
from seqduck.framework import executor
from seqduck.framework.command import Analysis
from seqduck.framework.stored_run import StoredRun
from seqduck.store.database import Store
from seqduck.store.sources import NotStored, Source


class Survey(NamedTuple):
    """How a job's inputs and files stand before it runs."""

    fingerprint: Fingerprint
    written: dict[str, str | None]


class Performed(NamedTuple):
    computed: executor.Computed | None  # if it has a run to store
    written: dict[str, str | None]
    notes: list[str]


class Task(NamedTuple):
    request: Request
    store: Path
    folder: Path  # that its relative paths start from
    run_id: int | None = None  # that its files name


@contextmanager
def failing_alone() -> Iterator[None]:
    """Make any failure one of our own errors, which ends this job and no other."""
    try:
        yield
    except SeqduckError:
        raise
    except OSError as error:
        raise InputError(error.strerror or str(error), file=error.filename) from error
    except MemoryError:
        raise SeqduckError("out of memory", "use fewer --threads or a smaller input") from None
    except Exception as error:
        remedy = "run the command by itself to see more, and report it"
        raise SeqduckError(f"unexpected {type(error).__name__}: {error}", remedy) from error


def with_options(request: Request, **options: Any) -> Request:
    """The request with those of these options that it has, and leaves unset."""
    unset = {key: each for key, each in options.items() if getattr(request.command, key, 0) is None}
    return request._replace(command=request.command.with_options(**unset))


def survey(request: Request, store: Store) -> Survey:
    return Survey(fingerprint(store, request.command), written_digests(request))


def perform(request: Request, store: Store, run_id: int | None) -> Performed:
    command, computed = request.command, None
    for path in request.files.values():
        path.parent.mkdir(parents=True, exist_ok=True)
    if request.output is not None:
        command.check_output(request.output, "output", store)
    format = request.format if request.output else None
    if isinstance(command, Analysis) and command.save:
        with executor.carrying_out(command, store, format) as command:
            computed = executor.compute(command, store)
            computed.run.run_id = run_id
            result = computed.written(store)
    else:
        result = executor.execute(command, store, format)
    if request.output is not None:
        result.write(request.output, request.asked_format)
    if computed:
        computed.at_hand = {}  # it cannot leave this process
    return Performed(computed, written_digests(request), result.notes)


def write_again(request: Request, store: Store, run_id: int) -> bool:
    """Write a finished job's files from its stored run. False if one needs the work done again."""
    files = request.command.side_files()
    if not all(each.writer for each in files):
        return False
    finished = StoredRun.find(store, str(run_id)).finished()
    for path in request.files.values():
        path.parent.mkdir(parents=True, exist_ok=True)
    for parameter, path in files.items():
        assert parameter.writer is not None
        parameter.writer(finished, path)
    if request.output is not None:
        finished.result().write(request.output, request.asked_format)
    return True


@contextmanager
def _on_worker(task: Task) -> Iterator[Store]:
    from seqduck.framework.cluster.worker import require_shared, working_in

    require_shared(task.store)
    with working_in(task.folder), failing_alone():
        yield Store(task.store, read_only=True)


def survey_on_worker(task: Task) -> Survey:
    with _on_worker(task) as store:
        return survey(task.request, store)


def perform_on_worker(task: Task) -> Performed | Source:
    """Or the input that must be stored first, which no worker may do."""
    try:
        with _on_worker(task) as store:
            return perform(with_options(task.request, threads=1), store, task.run_id)
    except NotStored as error:
        return error.source
