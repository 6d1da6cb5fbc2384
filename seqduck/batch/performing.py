"""Doing a job's work, here or on a worker. Its files are written, and its run is handed back."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from seqduck.batch.fingerprint import Fingerprint, fingerprint
from seqduck.batch.jobs import Request
from seqduck.batch.reuse import written_digests
from seqduck.core.errors import InputError, SeqduckError
from seqduck.framework.command import check_destination
from seqduck.store.database import Store
from seqduck.store.withholding import Ingests, UnwrittenStore, Withheld, WithholdingStore


class Survey(NamedTuple):
    """How a job's inputs and files stand before it runs."""

    fingerprint: Fingerprint
    written: dict[str, str | None]


class Performed(NamedTuple):
    withheld: Withheld | None
    written: dict[str, str | None]
    notes: list[str]


class Task(NamedTuple):
    request: Request
    store: Path
    folder: Path  # that its relative paths start from
    run_id: int = 0


@contextmanager
def failing_alone() -> Iterator[None]:
    """Make any failure one of our own errors, which ends this job and no other."""
    try:
        yield
    except (SeqduckError, Ingests):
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
    command = copy.copy(request.command)
    for name, value in options.items():
        if getattr(command, name, True) is None:
            object.__setattr__(command, name, value)
    return request._replace(command=command)


def survey(request: Request, store: Store) -> Survey:
    return Survey(fingerprint(store, request.command), written_digests(request))


def perform(request: Request, store: WithholdingStore) -> Performed:
    for path in request.files.values():
        path.parent.mkdir(parents=True, exist_ok=True)
    if request.output is not None:
        check_destination(request.output, store, "output")
        request.command.check_unshared(request.output, "output")
    result = request.command.execute(store, request.format if request.output else None)
    if request.output is not None:
        result.write(request.output, request.format)
    withheld = store.withheld if request.stores_run else None
    return Performed(withheld, written_digests(request), result.notes)


@contextmanager
def _on_worker(task: Task) -> Iterator[UnwrittenStore]:
    from seqduck.framework.cluster.worker import require_shared, working_in

    require_shared(task.store)
    with working_in(task.folder), failing_alone():
        yield UnwrittenStore(task.store, lambda: task.run_id)


def survey_on_worker(task: Task) -> Survey:
    with _on_worker(task) as store:
        return survey(task.request, store)


def perform_on_worker(task: Task) -> Performed | None:
    """None if the command must first store an input, which no worker may do."""
    try:
        with _on_worker(task) as store:
            return perform(with_options(task.request, threads=1), store)
    except Ingests:
        return None
