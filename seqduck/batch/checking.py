"""Checking every job of a batch before the first one runs."""

import os
import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import duckdb

from seqduck.batch.batch_file import Step
from seqduck.batch.ingesting import outdated_copy
from seqduck.batch.jobs import Job, OptionError, Plan, Request, explained
from seqduck.batch.products import Product
from seqduck.batch.samples import Sample, missing_remedy
from seqduck.core.errors import InputError, SeqduckError, UsageError
from seqduck.formats.input.detection import plain_name
from seqduck.framework.command import Analysis, Command
from seqduck.framework.declaration import Parameter
from seqduck.framework.digests import named_collections, named_paths
from seqduck.framework.kinds import FILE, SEQUENCES, Kind
from seqduck.manage.ingest import Ingest
from seqduck.plots.figures import check_plot_path
from seqduck.store.collections import list_collections
from seqduck.store.connection import Connection
from seqduck.store.database import Store
from seqduck.store.locking import settings
from seqduck.store.named_queries import last_views_in
from seqduck.store.sources import file_stem
from seqduck.store.statements import changes_store

_FILE_SUFFIX = re.compile(
    r"\.(f(a|as|asta|na|aa|fn|sa|q|astq)|gb|gbk|gbff|embl|gff3?|gtf|bed|[ct]sv|txt|zip|2bit"
    r"|meme|jaspar|hmm|aln|sto|parquet)",
    re.IGNORECASE,
)
# Stands for what an earlier job will make, which no check can look at yet.
_UNKNOWN = "(made earlier)"
_NOT_LAST = "name the step, as in {genes}, or a run's number"


class _Checker:
    def __init__(self, plan: Plan, store: Store) -> None:
        self._plan, self._store = plan, store
        self._names = {_UNKNOWN, *list_collections(store)}  # that are, or may come to be, stored
        self._names_are_known = True
        self._requests: dict[str, Request] = {}
        self._writers: dict[object, str] = {}
        self._homes: dict[str, str] = {}  # the files that an analysis may store, by stem
        read = filter(None, (plan.batch.path, plan.batch.sheet))
        self._read = dict.fromkeys(map(os.path.realpath, read), "the batch")
        self._read[str(store.path)] = "the store"
        self.doomed: dict[str, SeqduckError] = {}

    @cached_property
    def _parser(self) -> Connection:
        return duckdb.connect(config=settings(None))

    def check(self, job: Job) -> None:
        key = None
        try:
            request = self._requests[job.label] = self._plan.request(job, None, self._stand_ins)
            _check_purpose(request)
            command = request.command
            command = command.expanded() if isinstance(command, Ingest) else command
            for parameter, kind, text in command.inputs():
                key = parameter.name
                self._check_input(job, parameter, kind, text)
            for key, path in request.files.items():
                self._check_output(job, key, path)
            key = "name"
            self._enter_names(job, command)
        except SeqduckError as error:
            key = error.key if isinstance(error, OptionError) else key
            raise explained(self._plan, job, error, key) from None

    def _stand_ins(self, step: Step, samples: Sequence[Sample | None]) -> list[Product]:
        products = []
        for sample in samples:
            request = self._requests[Job(step, sample).label]
            command, output = step.declared.command, str(request.output) if request.output else None
            table = "motifs" if command.startswith("motifs") else "hits"
            tables = [table] * request.stores_run
            name = sample and sample.name
            products.append(Product(name, command, 0, 0, tables, [_UNKNOWN], output))
        return products

    def _check_input(self, job: Job, parameter: Parameter, kind: Kind, text: str) -> None:
        if (query := kind.query_in(text)) is not None:
            _check_sql(self._parser, query, self._store)
        elif text == "-":
            raise UsageError("a step cannot read from a pipe", "save it as a file")
        elif re.fullmatch(r"(run:)?last(_hits|:.*)?", text):
            raise UsageError(f"{text} could be another sample's run", _NOT_LAST)
        elif paths := named_paths(text):
            for path in map(os.path.realpath, paths):
                if path not in self._writers:
                    self._read.setdefault(path, f"an input of {job.label}")
        elif (name := text.partition(":")[0]) in self._homes:
            if outdated := outdated_copy(self._store, name, self._homes[name]):
                self.doomed.setdefault(job.label, outdated)
        elif not self._is_made(text) and (error := self._absence(parameter, kind, text)):
            if job.sample is None or text == job.step.options.get(parameter.name):
                raise error
            self.doomed.setdefault(job.label, error)

    def _is_made(self, text: str) -> bool:
        paths = map(os.path.realpath, (text, text.partition(":")[0]))
        if "\0" in text or text in self._names or any(path in self._writers for path in paths):
            return "\0" not in text
        return bool(named_collections(text, self._names))

    def _absence(self, parameter: Parameter, kind: Kind, text: str) -> InputError | None:
        """Why the text names nothing, where that is certain."""
        if (kind is FILE and parameter.positional) or _FILE_SUFFIX.fullmatch(
            plain_name(text or "x").suffix
        ):
            remedy = missing_remedy(self._plan.batch, text)
            return InputError(f"there is no file {text!r}", remedy)
        if kind is SEQUENCES and self._names_are_known and not text.startswith("run:"):
            try:
                kind.resolve(self._store, text)
            except InputError as error:
                return error
        return None

    def _check_output(self, job: Job, key: str, path: Path) -> None:
        if "\0" in str(path) or str(path) == "-" or (path.exists() and not path.is_file()):
            raise UsageError(f"{key} cannot be {str(path)!r}", "give a file's name")
        real = os.path.realpath(path)
        if real in self._read:
            raise UsageError(f"{path} would overwrite {self._read[real]}", "give another path")
        folder = next(each for each in Path(real).parents if each.exists())
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise UsageError(f"{path} cannot be written in {folder}", "give another path")
        if key in job.step.parameters and job.step.parameters[key].is_picture:
            check_plot_path(folder / path.name)  # its own folder may not be made yet
        self._claim(job, real, f"{path} is written")

    def _claim(self, job: Job, what: object, told: str) -> None:
        if what in self._writers:
            remedy = "give each its own, with {sample} in it"
            raise UsageError(f"{told} by {self._writers[what]} too", remedy)
        self._writers[what] = job.label

    def _enter_names(self, job: Job, command: Command) -> None:
        name = getattr(command, "name", None)
        if name is not None and command.makes:
            self._claim(job, (command.command, name), f"the name {name!r} is given")
        files = [text for *_, text in command.inputs() if os.path.exists(text)]
        if isinstance(command, Analysis):
            self._homes |= {file_stem(each): each for each in files if os.path.isfile(each)}
        files += [t for *_, t in command.inputs() if os.path.realpath(t) in self._writers]
        self._names.update([name] if name else [], map(file_stem, files))
        if isinstance(command, Ingest) and name is None:  # a download names its own collections
            self._names_are_known &= all(os.path.isfile(f) and f[-4:] != ".zip" for f in files)
            # With --each, files of one name go by their folders.
            self._names.update(Path(each).absolute().parent.name for each in files * command.each)


def _check_purpose(request: Request) -> None:
    command = request.command
    if command.command in ("ingest", "index"):
        if request.output is not None:
            raise UsageError(f"{command.command} has no rows to write", "leave out output")
    elif not request.stores_run and not request.files:
        cause = "with save = false it" if isinstance(command, Analysis) else command.command
        raise UsageError(f"{cause} stores nothing", 'add output = "FILE"')
    if getattr(command, "using", None) == "hits" and not getattr(command, "evidence", None):
        raise UsageError("the last search could be another sample's", 'add evidence = "{STEP}"')


def _check_sql(parser: Connection, query: str, store: Store) -> None:
    try:
        statements = parser.extract_statements(query)
    except duckdb.Error as error:
        raise UsageError("SQL: " + str(error).partition("\n")[0], "mend the query") from None
    if (
        not statements
        or any(changes_store(each, store.path) for each in statements)
        or statements[-1].type.name not in ("SELECT", "MULTI")
    ):
        raise UsageError(
            "a step's SQL can only select", "change the store before or after the batch"
        )
    for view in last_views_in(query):
        remedy = f"name the step, as in {{STEP}}, or select from {view[5:]} by run_id"
        raise UsageError(f"{view} could be another sample's run", remedy)


def check_plan(plan: Plan, store: Store) -> dict[str, SeqduckError]:
    """Raise the first error. An input that one sample lacks is returned instead, by job."""
    checker = _Checker(plan, store)
    for jobs in plan.jobs.values():
        for job in jobs:
            checker.check(job)
    return checker.doomed
