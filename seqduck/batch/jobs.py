"""A job is one step for one sample. Its request is the step with the placeholders filled in."""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from seqduck.batch import placeholders, products
from seqduck.batch.batch_file import BatchFile, Step
from seqduck.batch.products import Product, naming_table
from seqduck.batch.samples import Sample, Samples, column_key
from seqduck.core.errors import SeqduckError, UsageError
from seqduck.framework.command import Analysis, Command
from seqduck.framework.declaration import REQUIRED, Parameter, checked
from seqduck.framework.kinds import SQL
from seqduck.framework.result import choose_format
from seqduck.store.collections import suggestion
from seqduck.store.database import Store
from seqduck.store.named_queries import with_queries
from seqduck.store.tables import result_tables

_OUTPUT = Parameter("output", Path, None, "", False, False, True, ())


class Job(NamedTuple):
    step: Step
    sample: Sample | None

    @property
    def label(self) -> str:
        return self.step.name + (f" {self.sample.name}" if self.sample else "")


class Request(NamedTuple):
    command: Command
    output: Path | None
    format: str
    asked_format: str | None  # None leaves it to the suffix, among the formats of the result

    @property
    def stores_run(self) -> bool:
        return isinstance(self.command, Analysis) and self.command.save

    @property
    def files(self) -> dict[str, Path]:
        """What it writes, by option."""
        files = {each.name: path for each, path in self.command.side_files().items()}
        return files | ({} if self.output is None else {"output": self.output})


class OptionError(UsageError):
    """An error in the value of `key`."""

    key: str | None = None


# Gives the finished jobs of a step, for these samples.
Finished = Callable[[Step, Sequence[Sample | None]], list[Product]]


def is_sql(step: Step, key: str, template: str) -> bool:
    takes = step.parameters[key].takes if key in step.parameters else None
    return template.startswith("sql:") or takes is SQL


def templates(step: Step) -> Iterator[tuple[str, str]]:
    """Each text of the step, with its key."""
    for key, value in (*step.options.items(), ("output", step.output)):
        for each in value if isinstance(value, list) else [value]:
            if isinstance(each, str):
                yield key, each


class Plan:
    """The jobs of each step. A step runs for each sample if anything that it names does."""

    def __init__(self, batch: BatchFile) -> None:
        self.batch, self.samples = batch, Samples(batch)
        self.jobs: dict[str, list[Job]] = {}
        for step in batch.steps.values():
            if column_key(step.name) in self.samples.columns:
                cause = "a column of the samples has this name too"
                raise batch.step_error(step.name, None, cause, "rename the step")
            varying = [
                (key, name)
                for key, template in templates(step)
                for name in placeholders.names_in(template, is_sql=is_sql(step, key, template))
                if self._varies(step, key, name)
            ]
            self.jobs[step.name] = [Job(step, e) for e in (self.samples.all if varying else [None])]

    def is_for_each(self, step: Step) -> bool:
        return self.jobs[step.name][0].sample is not None

    def _varies(self, step: Step, key: str, name: str) -> bool:
        """Whether the placeholder differs by sample. One that stands for nothing is refused."""

        def refuse(cause: str, remedy: str) -> UsageError:
            return self.batch.step_error(step.name, key, f"{{{name}}} {cause}", remedy)

        if column_key(name) in self.samples.columns:
            if step.combines:
                raise refuse("is one sample's, and this step is for all", "leave out combine")
            return True
        head, _, part = name.partition(".")
        if head not in self.batch.steps:
            remedy = f"write {{{{{name}}}}} for the braces themselves"
            remedy = (
                remedy if self.samples.all else f"name samples or inputs at the top, or {remedy}"
            )
            known = [*self.samples.columns, *self.jobs]
            raise refuse("is no column or step", suggestion(head, known, remedy))
        if head not in self.jobs:
            raise refuse("is not an earlier step", f"move [steps.{head}] above this one")
        earlier = self.batch.steps[head]
        has_run = (
            issubclass(earlier.declared, Analysis) and earlier.options.get("save") is not False
        )
        is_named = earlier.declared.command == "ingest"
        if part == "output" or not (part or has_run or is_named):
            if earlier.output is None:
                raise refuse("needs that step's file", f"give [steps.{head}] an output")
        elif part and not (has_run and part in result_tables()):
            known = ["output", *list(result_tables()) * has_run]
            raise refuse("names nothing", suggestion(part, known, "give .output or a result table"))
        return self.is_for_each(earlier) and not step.combines

    def request(self, job: Job, store: Store | None, finished: Finished) -> Request:
        """Without a store, names that only a finished run knows are stood in for."""
        return _Filling(self, job, store, finished).request()


class _Filling:
    def __init__(self, plan: Plan, job: Job, store: Store | None, finished: Finished) -> None:
        self._plan, self._store, self._finished = plan, store, finished
        self._step, self._sample = job

    def request(self) -> Request:
        step, options, key = self._step, {}, None
        try:
            for key, written in step.options.items():
                parameter = step.parameters[key]
                if (value := self._value(parameter, written)) is not None:
                    options[key] = checked(parameter, value)
                elif parameter.default is REQUIRED or step.declared.command == "sql":
                    raise UsageError(f"{key} is empty", "fill in the cell")
            key = "output"
            output = None if step.output is None else self._value(_OUTPUT, step.output)
            key = None
            command = step.declared(**options)
            key = "format" if step.format else "output"
            format = choose_format(
                step.format, output, command.formats or (), command.default_format
            )
        except UsageError as error:
            located = OptionError(error.cause, error.remedy)
            located.key = key
            raise located from None
        return Request(command, None if output is None else Path(output), format, step.format)

    def _value(self, parameter: Parameter, written: Any) -> Any:
        """None for an empty cell, which leaves the option at its default."""
        if isinstance(written, list) and parameter.many:
            values = [value for each in written for value in self._values(parameter, each)]
            return values or None
        values = self._values(parameter, written)
        if len(values) > 1 and not parameter.many:
            raise UsageError(f"{parameter.name} takes one file, not every sample's", "use SQL")
        return (values if parameter.many else values[0]) if values else None

    def _values(self, parameter: Parameter, template: Any) -> list[Any]:
        if not isinstance(template, str):
            return [template]
        if is_sql(self._step, parameter.name, template):
            return [self._sql(template)]
        name = placeholders.sole_name(template)
        if name and (column := self._column(name)):
            assert self._sample is not None
            if not self._sample.values[column]:
                return []
            if parameter.kind in (int, float, bool):
                return [self._plan.samples.as_kind(self._sample, column, parameter.kind)]
        elif name and parameter.kind is not Path:
            return self._results(name, parameter)
        filled = placeholders.fill_path if parameter.kind is Path else placeholders.fill
        text = filled(template, self._text)
        if text.startswith("sql:"):
            remedy = "write the query in the batch file, with placeholders for its values"
            raise UsageError(f"the value {text[:60]!r} would be run as SQL", remedy)
        return [os.path.expanduser(text) if text.startswith("~/") else text]

    def _column(self, name: str) -> str | None:
        return column_key(name) if column_key(name) in self._plan.samples.columns else None

    def _products(self, name: str) -> tuple[list[Product], str, bool]:
        """A step's products, the part of them that is named, and if they are every sample's."""
        head, _, part = name.partition(".")
        earlier = self._plan.batch.steps[head]
        for_each = self._plan.is_for_each(earlier)
        combined = for_each and self._step.combines
        samples = self._plan.samples.all if combined else [self._sample if for_each else None]
        found = self._finished(earlier, samples)
        if not part and (found[0].command == "ingest" or naming_table(found[0].command)):
            part = "name"
        elif not part and not found[0].tables:
            part = "output"
        if part == "output" and any(each.output is None for each in found):
            raise UsageError(f"{{{name}}} has no file", "fill in the cell of its output")
        return found, part, combined

    def _results(self, name: str, parameter: Parameter) -> list[str]:
        found, part, combined = self._products(name)
        if part == "output":
            return [str(each.output) for each in found]
        if part == "name":
            return [self._text(name)]
        if part:
            return ["sql:" + products.rows_query(found, part, with_sample=combined)]
        return products.as_arguments(found, parameter.takes, with_sample=combined)

    def _text(self, name: str) -> str:
        if column := self._column(name):
            assert self._sample is not None
            return self._sample.values[column]
        found, part, combined = self._products(name)
        if part == "name":
            if self._store is None:
                return ",".join(name for each in found for name in each.names)
            return products.names_of(self._store, found)
        if part == "output" and not combined:
            return str(found[0].output)
        if not part and not combined and found[0].tables[0] == "motifs":
            return f"run:{found[0].run_id}"
        raise UsageError(
            f"{{{name}}} cannot be part of a longer text", "give it alone, or within sql:SELECT ..."
        )

    def _sql(self, template: str) -> str:
        views: dict[str, str] = {}

        def lookup(name: str) -> str:
            if self._column(name):
                return self._text(name)
            found, part, combined = self._products(name)
            if part in ("name", "output"):
                if combined:
                    remedy = "select from a step that has rows, which have a column `sample`"
                    raise UsageError(f"{{{name}}} has a value for each sample", remedy)
                return self._text(name)
            query = products.rows_query(found, part or None, with_sample=combined)
            view = next((each for each in views if views[each] == query), f"_step{len(views) + 1}")
            views[view] = query
            return view

        prefix = "sql:" * template.startswith("sql:")
        sql = placeholders.fill_sql(template.removeprefix(prefix), lookup)
        return prefix + with_queries(sql, views)


def explained(plan: Plan, job: Job, error: SeqduckError, key: str | None = None) -> UsageError:
    """The error, at its line of the batch file and with its sample if it has to do with one."""
    key, step = key or getattr(error, "key", None), job.step
    varies = any(key in (None, each) and "{" in text for each, text in templates(step))
    whose = f"for {plan.samples.described(job.sample)}, " if job.sample and varies else ""
    file = "" if error.file is None else f"{error.file}: "
    return plan.batch.step_error(step.name, key, whose + file + error.cause, error.remedy)
