"""What became of each job, and which jobs that holds up."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import pyarrow as pa

from seqduck.batch.batch_file import Step
from seqduck.batch.jobs import Job, Plan, templates
from seqduck.batch.products import Product
from seqduck.batch.samples import Sample
from seqduck.core.report import counted, status
from seqduck.core.tables import INTEGER, TEXT

State = Literal["done", "reused", "to run", "failed", "skipped"]

_SUMMARY = pa.schema(
    {
        "step": TEXT,
        "sample": TEXT,
        "command": TEXT,
        "status": TEXT,
        "run_id": INTEGER,
        "row_count": INTEGER,
        "output": TEXT,
        "message": TEXT,
    }
)
_Key = tuple[str, str | None]


def _key(step: Step, sample: Sample | None) -> _Key:
    return step.name, sample.name if sample else None


class Ledger:
    """A step may read what an earlier one stored without naming it, so all earlier ones count."""

    def __init__(self, plan: Plan, *, quiet: bool) -> None:
        self._keys = [_key(*job) for jobs in plan.jobs.values() for job in jobs]
        self._quiet = quiet
        self._rows: dict[_Key, dict[str, object]] = {}
        self._products: dict[_Key, Product] = {}
        # By sample, or None for the steps that run once: the first job that failed, or is to run.
        self._failed: dict[str | None, Job] = {}
        self._unfinished: dict[str | None, Job] = {}
        # A step for all samples that one of them held up. It must not stop the others in turn.
        self._left_out: list[Job] = []

    def enter(
        self, job: Job, state: State, product: Product | None = None, message: str | None = None
    ) -> None:
        step, sample = key = _key(*job)
        row: dict[str, object] = {"step": step, "sample": sample, "status": state}
        row |= {"command": job.step.declared.command, "message": message}
        details = [] if message is None else [message]
        if product is not None:
            self._products[key] = product = product._replace(sample=sample)
            row_count = product.row_count if product.tables else None
            row |= {"run_id": product.run_id, "row_count": row_count, "output": product.output}
            details += [f"run {product.run_id}"] if product.run_id else []
            details += [] if row_count is None else [counted(row_count, "row")]
        if state == "skipped" and sample is None:
            self._left_out.append(job)
        elif state in ("failed", "skipped", "to run"):
            (self._unfinished if state == "to run" else self._failed).setdefault(sample, job)
        self._rows[key] = row
        if not self._quiet:
            told = ": " * bool(details) + ", ".join(details)
            status(f"[{len(self._rows)}/{len(self._keys)}] {job.label} {state}{told}")

    def finished(self, step: Step, samples: Sequence[Sample | None]) -> list[Product]:
        return [self._products[_key(step, each)] for each in samples]

    def failed_before(self, job: Job) -> Job | None:
        named = (each for each in self._left_out if _names(job.step, each.step))
        return _first(self._failed, job, any_sample=job.step.combines) or next(named, None)

    def to_run_before(self, job: Job) -> Job | None:
        return _first(self._unfinished, job, any_sample=job.sample is None)

    def counts(self) -> Counter[object]:
        return Counter(row["status"] for row in self._rows.values())

    def summary(self) -> pa.Table:
        return pa.Table.from_pylist([self._rows[key] for key in self._keys], _SUMMARY)


def _first(by_sample: dict[str | None, Job], job: Job, *, any_sample: bool) -> Job | None:
    if any_sample:
        return next(iter(by_sample.values()), None)
    return by_sample.get(_key(*job)[1]) or by_sample.get(None)


def _names(step: Step, earlier: Step) -> bool:
    """Whether the step mentions the earlier one, or a name or file that it gives."""
    paths = (key for key, each in earlier.parameters.items() if each.kind is Path)
    giving = ("name", "output", *paths)
    given = [os.path.basename(text) for key, text in templates(earlier) if key in giving]
    mentions = [f"{{{earlier.name}}}", f"{{{earlier.name}.", *given]
    return any(each in text for _, text in templates(step) for each in mentions)
