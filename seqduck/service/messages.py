"""What passes between the service and a worker process."""

from pathlib import Path
from typing import Any, NamedTuple

from seqduck.core.confinement import Confinement


class Setup(NamedTuple):
    store: Path
    read_only: bool
    folder: Path
    limits: Confinement
    analyses: bool  # whether to load the kernels ahead


class Task(NamedTuple):
    job_id: str
    command: str
    options: dict[str, Any]
    rows: Path
    kept: Path  # a folder for what its formats need beside the rows


class Advance(NamedTuple):
    description: str
    done: float = 0
    total: float = 0


class Done(NamedTuple):
    run_id: int | None
    row_count: int
    notes: list[str]
    formats: list[str]
    own_formats: list[str]  # those that need more than the rows


class Export(NamedTuple):
    """A file to be written from a result. Answered with True or a Refusal."""

    result: Task | int  # a finished job, or a stored run's number
    format: str
    path: Path
    table: str | None = None  # of a stored run, if not the one that its command wrote
    is_picture: bool = False
    repeats_run: bool = False  # a run from revision 0001 kept only its rows
