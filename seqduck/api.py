"""The Python API, made from the same declarations as the command line."""

import inspect
import os
from collections.abc import Callable
from inspect import Parameter
from pathlib import Path
from typing import Any

from seqduck.core.errors import UsageError
from seqduck.framework.catalog import COMMANDS, declaration
from seqduck.framework.declaration import REQUIRED, parameters
from seqduck.framework.executor import execute
from seqduck.framework.result import Result
from seqduck.store.database import Store


def _method(store: Store, name: str) -> Callable[..., Result]:
    declared = declaration(name)
    listed = []
    for each in parameters(declared):
        kind = Parameter.POSITIONAL_OR_KEYWORD if each.positional else Parameter.KEYWORD_ONLY
        default = Parameter.empty if each.default is REQUIRED else each.default
        listed.append(Parameter(each.name, kind, default=default))
    signature = inspect.Signature(listed, return_annotation=Result)

    def method(*arguments: Any, **options: Any) -> Result:
        try:
            given = signature.bind(*arguments, **options).arguments
        except TypeError as error:
            raise UsageError(f"{name}: {error}", f"see help(db.{method.__qualname__})") from None
        return execute(declared(**given), store)

    method.__name__, method.__qualname__ = name.split()[-1], name.replace(" ", ".")
    method.__signature__ = signature  # type: ignore[attr-defined]
    details = "\n".join(f"{each.name}: {each.help}" for each in parameters(declared))
    method.__doc__ = f"{inspect.getdoc(declared)}\n\n{details}"
    return method


class _Commands:
    """The commands whose names start with `prefix`, as methods."""

    def __init__(self, store: Store, prefix: str = "") -> None:
        self._store, self._prefix = store, prefix

    def __getattr__(self, word: str) -> Any:
        if not word.startswith("_"):
            name = self._prefix + word
            if name in COMMANDS:
                return _method(self._store, name)
            if any(each.startswith(name + " ") for each in COMMANDS):
                return _Commands(self._store, name + " ")
        raise AttributeError(f"seqduck has no command {word!r}")

    def __dir__(self) -> list[str]:
        below = (
            name.removeprefix(self._prefix) for name in COMMANDS if name.startswith(self._prefix)
        )
        return sorted({*super().__dir__(), *(name.split()[0] for name in below)})


class Database(_Commands):
    """A store. Each command is a method: `db.ingest(...)`, `db.search(...)`, `db.sql(...)`.

    The file is held only while a method reads or writes it, so there is nothing to close.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        super().__init__(Store(path))

    @property
    def path(self) -> Path:
        return self._store.path

    def __enter__(self) -> "Database":
        return self

    def __exit__(self, *_: object) -> None:
        return None

    def __repr__(self) -> str:
        return f"seqduck.connect({str(self.path)!r})"


def connect(path: str | os.PathLike[str] | None = None) -> Database:
    """The store at `path`, else at $SEQDUCK_DB, else ./seqduck.duckdb, made on first write."""
    return Database(path)
