"""Taking a batch through its steps. This process alone writes to the store.

A job's files are written first and its run is stored last, in one transaction with its
fingerprint. A run that is found therefore stands for a job that finished.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from seqduck.batch import ingesting, performing
from seqduck.batch.jobs import Job, Plan, Request
from seqduck.batch.ledger import Ledger
from seqduck.batch.performing import Performed, Survey, Task, failing_alone, with_options
from seqduck.batch.products import Product
from seqduck.batch.reuse import Receipts, finished_run, mark_of, written_digests
from seqduck.core.errors import InputError, SeqduckError
from seqduck.core.report import rewording_notes, status
from seqduck.manage.ingest import Ingest
from seqduck.store.comparing import compare_with_run
from seqduck.store.database import Store
from seqduck.store.locking import StoreBusy
from seqduck.store.runs import name_run
from seqduck.store.saving import RunPending, reserve_run_ids
from seqduck.store.sources import Source

if TYPE_CHECKING:
    from seqduck.framework.cluster.client import Cluster

_WRITING_COMMANDS = ("ingest", "index")


@dataclass
class _Due:
    """A job that must be computed. With a `prior` run, that is only to write its files again."""

    job: Job
    request: Request
    survey: Survey
    prior: Product | None

    @property
    def digest(self) -> str:
        return self.survey.fingerprint.digest


class Runner:
    def __init__(
        self, plan: Plan, store: Store, doomed: dict[str, SeqduckError], *, threads: int | None,
        dry_run: bool,
    ) -> None:  # fmt: skip
        """`doomed` has the errors that checking found in single samples, by the job's label."""
        self._plan, self._store, self._doomed = plan, store, doomed
        self._threads, self._dry_run = threads, dry_run
        self._receipts = Receipts(store)
        self.ledger = Ledger(plan, quiet=dry_run)

    def run(self, cluster: "Cluster | None") -> None:
        for jobs in self._plan.jobs.values():
            if cluster and len(jobs) > 1 and jobs[0].step.declared.command not in _WRITING_COMMANDS:
                self._run_on(cluster, jobs)
                continue
            for job in jobs:
                with self._attempting(job):
                    if request := self._request(job):
                        # A step that runs once may spread its own work.
                        address = cluster and cluster.address
                        self._run_here(job, with_options(request, scheduler=address))

    @contextmanager
    def _attempting(self, job: Job) -> Iterator[None]:
        from seqduck.framework.cluster.worker import ClusterError

        try:
            with rewording_notes(lambda text: f"{job.label}: {text}"), failing_alone():
                yield
        except (StoreBusy, RunPending, ClusterError):
            raise  # every other job would fail alike
        except SeqduckError as error:
            self.ledger.enter(job, "failed", message=str(error))

    def _request(self, job: Job) -> Request | None:
        """None if what comes before the job settles it."""
        if failed := self.ledger.failed_before(job):
            self.ledger.enter(job, "skipped", message=f"{failed.label} did not finish")
        elif job.label in self._doomed:
            raise self._doomed[job.label]
        elif before := self.ledger.to_run_before(job):
            self.ledger.enter(
                job, "to run", message=f"unless it can be reused after {before.step.name}"
            )
        else:
            return self._plan.request(job, self._store, self.ledger.finished)
        return None

    def _run_here(self, job: Job, request: Request) -> None:
        request = with_options(request, threads=self._threads)
        survey = performing.survey(request, self._store)
        if isinstance(request.command, Ingest):
            self._ingest(job, request.command.expanded(), survey)
        elif due := self._due(job, request, survey):
            self._compute_here(due)

    def _ingest(self, job: Job, command: Ingest, survey: Survey) -> None:
        digest = survey.fingerprint.digest
        if product := ingesting.finished_ingest(self._store, command, digest):
            self.ledger.enter(job, "reused", product)
            return
        ingesting.refuse_to_mix(self._store, command, mark_of(job))
        if self._dry_run:
            self.ledger.enter(job, "to run")
            return
        product = ingesting.ingest(self._store, command, mark_of(job), digest)
        if changed := survey.fingerprint.changed_file():
            remedy = f"run `seqduck rm {' '.join(product.names)}`, and then the batch again"
            raise InputError("it changed while being ingested", remedy, file=changed)
        self.ledger.enter(job, "done", product)

    def _due(self, job: Job, request: Request, survey: Survey) -> _Due | None:
        """None if there is nothing to compute."""
        name, digest = request.command.command, survey.fingerprint.digest
        if request.stores_run:
            prior = finished_run(self._store, name, digest)
        else:
            prior = Product(None, name) if request.files else None
        run_name = getattr(request.command, "run_name", None)
        if prior and prior.run_id and run_name and not self._dry_run:
            with self._store.writing() as connection:
                name_run(connection, prior.run_id, run_name)
        if prior and self._receipts.vouch_for(request, digest, prior.run_id, survey.written):
            self.ledger.enter(job, "reused", _with_output(prior, request))
            return None
        prior = prior if request.stores_run else None
        if self._dry_run:
            self.ledger.enter(job, "to run", message=prior and "a file is missing or has changed")
            return None
        if prior and prior.run_id and performing.write_again(request, self._store, prior.run_id):
            self._receipts.keep(request, digest, prior.run_id, written_digests(request))
            self.ledger.enter(job, "done", _with_output(prior, request), "wrote its files again")
            return None
        return _Due(job, request, survey, prior)

    def _compute_here(self, due: _Due) -> None:
        run_id = due.prior and due.prior.run_id
        if not run_id and due.request.stores_run and due.request.files:
            run_id = reserve_run_ids(self._store, 1)[0]
        self._land(due, performing.perform(due.request, self._store, run_id))

    def _land(self, due: _Due, performed: Performed) -> None:
        if changed := due.survey.fingerprint.changed_file():
            raise InputError("it changed while being read", "run the batch again", file=changed)
        job, request, store, computed = due.job, due.request, self._store, performed.computed
        product, message = Product(None, request.command.command), None
        run_id = computed.run.run_id if computed else None
        if due.prior and run_id and computed:
            if not all(each.same for each in compare_with_run(store, run_id, computed.tables)):
                self._compute_here(_Due(job, request, due.survey, None))
                return
            product, message = due.prior, "wrote its files again"
        self._receipts.keep(request, due.digest, run_id, performed.written)
        if computed and not due.prior:
            computed.run.input_digests[mark_of(job)] = due.digest
            rows, tables = next(iter(computed.tables.values())), list(computed.tables)
            product = Product(None, product.command, computed.commit(store), len(rows), tables)
        self.ledger.enter(job, "done", _with_output(product, request), message)

    def _run_on(self, cluster: "Cluster", jobs: Sequence[Job]) -> None:
        requests = []
        for job in jobs:
            with self._attempting(job):
                if request := self._request(job):
                    requests.append((job, request))
        if requests and not self._store.exists():
            reserve_run_ids(self._store, 0)  # makes the store, which the workers look for
        tasks = [Task(request, self._store.path, Path.cwd()) for _, request in requests]
        surveys = {at: each for at, each, _ in cluster.as_done(performing.survey_on_worker, tasks)}
        first, twins = dict[str, _Due](), []
        for at, (job, request) in enumerate(requests):
            with self._attempting(job):
                if isinstance(survey := surveys[at], SeqduckError):
                    raise survey
                if request.stores_run and survey.fingerprint.digest in first:
                    twins.append(job)  # it can reuse the run of the first
                elif due := self._due(job, request, survey):
                    first[due.digest if request.stores_run else job.label] = due
        self._compute_on(cluster, list(first.values()))
        if twins:
            self._run_on(cluster, twins)

    def _compute_on(self, cluster: "Cluster", dues: list[_Due]) -> None:
        # Numbered beforehand, so that the order in which they finish does not show.
        count = sum(due.request.stores_run and not due.prior for due in dues)
        numbers = iter(reserve_run_ids(self._store, count) if count else ())
        waiting = []
        for due in dues:
            is_new = due.request.stores_run and not due.prior
            run_id = next(numbers) if is_new else due.prior and due.prior.run_id
            waiting.append((due, Task(due.request, self._store.path, Path.cwd(), run_id)))
        while waiting:
            sent, waiting = waiting, []
            tasks = (task for _, task in sent)
            for at, outcome, _ in cluster.as_done(performing.perform_on_worker, tasks):
                due, task = sent[at]
                with self._attempting(due.job):
                    if isinstance(outcome, SeqduckError):
                        raise outcome
                    if isinstance(outcome, Source):
                        replace(outcome, store=self._store).as_home(save=True)
                        waiting.append((due, task))
                        continue
                    for text in outcome.notes:
                        status(f"note: {due.job.label}: {text}")
                    self._land(due, outcome)


def _with_output(product: Product, request: Request) -> Product:
    return product._replace(output=None if request.output is None else str(request.output))
