"""The JSON that the service answers with. These names are public."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

State = Literal["queued", "running", "done", "failed", "cancelled", "interrupted"]
ValueType = Literal["text", "integer", "number", "boolean"]


class Refused(BaseModel):
    detail: str = Field(description="The cause, and the remedy.")


class Limits(BaseModel):
    upload_bytes: int
    queue: int
    sql_seconds: float
    sql_rows: int


class Status(BaseModel):
    version: str
    store: str
    read_only: bool
    limits: Limits


class Option(BaseModel):
    name: str
    flag: str
    help: str
    type: Literal[ValueType, "output"]
    default: Any
    required: bool
    positional: bool
    many: bool
    choices: list[Any]
    minimum: int | float | None
    maximum: int | float | None
    takes: str | None = Field(description="What a text stands for, such as sequences or run.")
    reads_files: bool = Field(description="Whether it may be an upload.")
    is_picture: bool


class Command(BaseModel):
    name: str
    path: str
    help: str
    stores_run: bool
    formats: list[str]
    default_format: str
    preview: list[str]
    options: list[Option]


class Column(BaseModel):
    name: str
    type: Literal[ValueType, "other"]


class Page(BaseModel):
    columns: list[Column]
    rows: list[list[Any]]
    offset: int
    total: int


class Progress(BaseModel):
    description: str
    done: float
    total: float


class Job(BaseModel):
    id: str
    command: str
    options: dict[str, Any]
    state: State = "queued"
    submitted_at: datetime
    seconds: float | None = None
    progress: Progress | None = None
    notes: list[str] = []
    error: str | None = None
    run_id: int | None = None
    row_count: int | None = None
    formats: list[str] = []
    files: list[str] = []
    page: Page | None = None


class Run(BaseModel):
    run_id: int
    name: str | None
    command: str
    options: dict[str, Any]
    started_at: datetime
    seconds: float | None
    notes: list[str]
    row_count: int | None
    tables: list[str]
    formats: list[str]
    files: list[str]


class Upload(BaseModel):
    source: str = Field(description="Give this wherever a command takes a file.")
    bytes: int
