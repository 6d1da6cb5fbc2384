"""The command's side of a cluster: connecting, and feeding it units a few at a time."""

import logging
import queue
import secrets
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from seqduck.core.errors import SeqduckError, UsageError
from seqduck.core.report import note, status
from seqduck.core.version import VERSION
from seqduck.framework.cluster.transport import pack, unpack
from seqduck.framework.cluster.worker import ClusterError, run_unit
from seqduck.framework.result import require

Unit = TypeVar("Unit")
Outcome = TypeVar("Outcome")

LOCAL = "local"
_UNITS_PER_SLOT = 3  # sent and not yet used, which bounds the memory at both ends
_POLL_SECONDS = 1.0


def check_scheduler(scheduler: str | None) -> None:
    """Refuse what can be refused without connecting."""
    if scheduler is None:
        return
    require("distributed", "cluster")
    from distributed.comm import get_address_host_port

    try:
        if scheduler != LOCAL:
            get_address_host_port(scheduler)
    except (ValueError, TypeError, NotImplementedError):
        raise UsageError(
            f"--scheduler cannot be {scheduler!r}", f"give tcp://HOST:PORT or {LOCAL}"
        ) from None


@contextmanager
def connected(scheduler: str, local_workers: int) -> Iterator["Cluster"]:
    check_scheduler(scheduler)
    import distributed

    with ExitStack() as stack:
        stack.enter_context(_quiet())
        address = scheduler
        if scheduler == LOCAL:
            address = stack.enter_context(local_cluster(local_workers)).scheduler_address
        try:
            client = distributed.Client(address, set_as_default=False)
        except (OSError, TypeError) as error:  # TypeError: TLS without certificates
            raise ClusterError(
                f"no Dask scheduler answers at {address} ({error})",
                "check the address, and that the scheduler is running",
            ) from None
        stack.callback(client.close)
        yield Cluster(client, address)


def local_cluster(workers: int) -> Any:
    """Worker processes of one thread each, which listen on loopback alone."""
    import distributed

    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        # Even without a dashboard, a scheduler would serve its health on a fixed port.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        memory_limit=0,  # Dask would count mapped indexes as the worker's own memory
        silence_logs=logging.CRITICAL,
    )


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for what we tell in one line."""
    levels = {each: each.level for each in logging.getLogger("distributed").handlers}
    for handler in levels:
        handler.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for handler, level in levels.items():
            handler.setLevel(level)


class Cluster:
    """`work` must be picklable, and safe to run twice: a lost worker's units are run again."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self.address = client, address
        self._slots, self._counted_at, self._told_to_wait = 0, float("-inf"), False

    @property
    def slots(self) -> int:
        """How many units can run at once, or 1 while there is no worker."""
        if time.monotonic() - self._counted_at > _POLL_SECONDS:
            with self._explaining():
                self._slots = sum(self._client.nthreads().values())
            self._counted_at = time.monotonic()
            if not self._slots and not self._told_to_wait:
                status(f"waiting for workers to join {self.address}")
            self._told_to_wait = not self._slots
        return max(self._slots, 1)

    def await_slots(self) -> int:
        """As `slots`, once there is a worker. For work that is cut to fit the cluster."""
        while self.slots and not self._slots:
            time.sleep(_POLL_SECONDS / 4)
        return self._slots

    def in_order(self, work: Callable[[Unit], Outcome], units: Iterable[Unit]) -> Iterator[Outcome]:
        """As `map_in_order`. The workers' notes are made here, in the same order."""
        for _, outcome, notes in self._outcomes(work, units, ordered=True):
            for text in notes:
                note(text)
            if isinstance(outcome, SeqduckError):
                raise outcome
            yield outcome

    def as_done(
        self, work: Callable[[Unit], Outcome], units: Iterable[Unit]
    ) -> Iterator[tuple[int, Outcome | SeqduckError, list[str]]]:
        """Each unit's place among `units`, its outcome or its own error, and its notes."""
        return self._outcomes(work, units, ordered=False)

    def _outcomes(
        self, work: Callable[[Unit], Any], units: Iterable[Unit], *, ordered: bool
    ) -> Iterator[tuple[int, Any, list[str]]]:
        # A task rather than scattered data, which would be lost with the worker that held it.
        shared = self._submit("work", bytes, pack(work))
        unsent, sent = enumerate(units), dict[int, Any]()
        woken: queue.SimpleQueue[object] = queue.SimpleQueue()
        try:
            while True:
                room = _UNITS_PER_SLOT * self.slots
                while len(sent) < room and (following := next(unsent, None)):
                    number, unit = following
                    sent[number] = self._submit("unit", run_unit, VERSION, shared, pack(unit))
                    sent[number].add_done_callback(lambda _: woken.put(None))
                if not sent:
                    return
                wanted = [min(sent)] if ordered else list(sent)
                if (done := next((each for each in wanted if sent[each].done()), None)) is not None:
                    yield done, *self._received(sent.pop(done))
                    continue
                try:
                    woken.get(timeout=_POLL_SECONDS)
                except queue.Empty:
                    continue
        finally:
            for future in (shared, *sent.values()):
                future.release()

    def _submit(self, kind: str, function: Callable[..., Any], *arguments: Any) -> Any:
        with self._explaining(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            key = f"seqduck_{kind}-{secrets.token_hex(16)}"
            return self._client.submit(function, *arguments, key=key)

    def _received(self, future: Any) -> tuple[Any, list[str]]:
        from distributed import KilledWorker

        try:
            with self._explaining():
                outcome, notes = unpack(future.result())
            return outcome, notes
        except KilledWorker:
            cause = "several workers in turn died on one unit of work"
            return SeqduckError(cause, "give them more memory, or see their logs"), []
        finally:
            future.release()

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except SeqduckError:
            raise
        except Exception as error:
            if isinstance(error, CancelledError) or self._client.status != "running":
                raise ClusterError(
                    f"the scheduler at {self.address} has gone", "start it, and run this again"
                ) from error
            if isinstance(error, ImportError) or isinstance(error.__cause__, ImportError):
                raise ClusterError(
                    f"the cluster lacks a package ({error.__cause__ or error})",
                    "start the scheduler and workers from an environment like this one",
                ) from error
            raise
