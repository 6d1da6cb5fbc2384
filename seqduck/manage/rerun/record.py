"""From a row of `runs` back to a command."""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

from seqduck.core import confinement
from seqduck.core.errors import InputError
from seqduck.framework.catalog import COMMANDS, declaration
from seqduck.framework.command import WITHOUT_EFFECT, Analysis
from seqduck.framework.declaration import Parameter, parameters
from seqduck.store.collections import list_collections
from seqduck.store.database import Store
from seqduck.store.named_queries import with_queries
from seqduck.store.runs import find_run_id
from seqduck.store.statements import words_of


class Record(NamedTuple):
    run_id: int
    declared: type[Analysis]
    options: dict[str, Any]
    input_digests: dict[str, str]
    collections: list[str]
    version: str
    newest_before: dict[str, int]  # for each table, the last run to write to it before this one

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {each.name: each for each in parameters(self.declared)}

    @property
    def files(self) -> dict[str, str]:
        """What it wrote beside its rows, by option."""
        written = (name for name, each in self.parameters.items() if each.kind is Path)
        return {name: self.options[name] for name in written if self.options.get(name)}


def read_record(store: Store, run: str) -> Record:
    with store.reading() as connection:
        run_id = find_run_id(connection, run)
        ((command, written, digests, collections, version),) = connection.execute(
            "SELECT command, options, input_digests, collections, version FROM runs "
            "WHERE run_id = ?",
            [run_id],
        ).fetchall()
        newest = connection.execute(
            "SELECT name, max(run_id) FROM (SELECT unnest(result_tables) AS name, run_id "
            "FROM runs WHERE run_id < ?) GROUP BY name",
            [run_id],
        ).fetchall()
    declared = declaration(command) if command in COMMANDS else None
    if declared is None or not issubclass(declared, Analysis):
        raise InputError(
            f"run {run_id} is of `{command}`, which has no rows to compare",
            "give an analysis; `seqduck check` verifies what was ingested",
        )
    options = {k: v for k, v in json.loads(written).items() if k not in WITHOUT_EFFECT}
    record = Record(
        run_id, declared, options, json.loads(digests), collections, version, dict(newest)
    )
    if unknown := options.keys() - record.parameters.keys():
        raise InputError(
            f"run {run_id} has the option {min(unknown)}, which this release lacks",
            f"repeat it with seqduck {version}",
        )
    return record


def pinned_options(store: Store, record: Record) -> dict[str, Any]:
    """The options, with `last` and `last_X` standing for the runs that they did then."""
    options, collections = dict(record.options), list_collections(store)
    if options.get("using") == "hits" and not options.get("evidence"):
        options["evidence"] = ["last"]

    def pinned(parameter: Parameter, text: Any) -> Any:
        if isinstance(text, list):
            return [pinned(parameter, each) for each in text]
        if parameter.kind is not str or not isinstance(text, str) or confinement.is_file(text):
            return text
        if text == "last_hits" and text not in collections and record.declared.command == "msa":
            text = "sql:FROM last_hits"
        if text.startswith("sql:"):
            return "sql:" + _pinned_sql(text.removeprefix("sql:"), record)
        if re.fullmatch("last(:.*)?", text) and "last" not in collections:
            table = _table_of_last(record.declared.command, parameter)
            if table is not None and table not in record.newest_before:
                raise InputError(
                    f"the run that was {parameter.flag} of run {record.run_id} is gone"
                )
            if table is not None:
                return str(record.newest_before[table]) + text.removeprefix("last")
        return text

    return {name: pinned(record.parameters[name], value) for name, value in options.items()}


def _pinned_sql(query: str, record: Record) -> str:
    words = [each.strip("'").lower() for each in words_of(query)]
    own = {word for at, word in enumerate(words) if words[at + 1 : at + 3] == ["as", "("]}
    return with_queries(
        query,
        {
            f"last_{table}": f"FROM {table} WHERE run_id = {run_id}"
            for table, run_id in record.newest_before.items()
            if f"last_{table}" in set(words) - own
        },
    )


def _table_of_last(command: str, parameter: Parameter) -> str | None:
    if parameter.name == "evidence":
        return "hits"
    if command == "genes compare":
        return "genes"
    if parameter.metavar == "MOTIFS" or parameter.name in ("motifs", "library"):
        return "motifs"
    return "msa" if parameter.positional or parameter.metavar == "ALIGNMENT" else None
