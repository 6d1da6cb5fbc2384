"""Add the public surface to tests/releases/surface.txt, at a release: python -m tools.surface

A line is `OWNER: FACT`. The facts are read as a user meets them, so private modules may move.
"""

import inspect
import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from http.client import HTTPConnection
from pathlib import Path
from typing import Literal, get_args, get_origin

import duckdb
import typer
from typer.testing import CliRunner

import seqduck
from seqduck.cli import build_app

SNAPSHOT = Path(__file__).parents[1] / "tests/releases/surface.txt"
# A fact with this ending binds the user, so it is the one kind that may go and may not be added.
REQUIRED = " is required"
_PROTOCOLS = ("__enter__", "__exit__", "__iter__", "__len__", "_repr_html_")
_BATCH_FILE_KEYS = ("inputs", "samples", "steps")
_BATCH_STEP_KEYS = ("combine", "format", "output")


def signature_facts(owner, function):
    yield f"{owner}: exists"
    for position, (name, each) in enumerate(inspect.signature(function).parameters.items()):
        if each.kind is not each.POSITIONAL_ONLY:
            yield f"{owner}: {name} by keyword"
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            yield f"{owner}: {name} at position {position}"
        given = REQUIRED if each.default is each.empty else f" defaults to {each.default!r}"
        yield f"{owner}: {name}{given}"


def members(thing):
    return {name: getattr(thing, name) for name in dir(thing) if not name.startswith("_")}


def methods(db):
    """Each command's method, by the command's words."""
    for name, member in members(db).items():
        if callable(member):
            yield name, member
        elif not isinstance(member, Path):
            yield from ((f"{name} {word}", each) for word, each in members(member).items())


def python_facts(db):
    yield from (f"python seqduck: {name}" for name in seqduck.__all__)
    yield from signature_facts("python seqduck.connect", seqduck.connect)
    yield from signature_facts("python seqduck.Database", seqduck.Database)
    for command, method in methods(db):
        yield from signature_facts(f"python Database.{command.replace(' ', '.')}", method)
    result = db.sql("SELECT 1")
    for kind, thing in (("Database", db), ("Result", result)):
        names = [*members(thing), *(name for name in _PROTOCOLS if hasattr(type(thing), name))]
        yield from (f"python {kind}: {name}" for name in names)
    for name, member in members(result).items():
        if callable(member):
            yield from signature_facts(f"python Result.{name}", member)


def parameter_facts(name, parameter):
    """`name` is a flag, or an argument's position."""
    yield name + (REQUIRED if parameter.required else f" defaults to {parameter.default!r}")
    yield f"{name} takes {'no value' if getattr(parameter, 'is_flag', False) else 'a value'}"
    if parameter.multiple or parameter.nargs == -1:
        yield f"{name} may be repeated"
    if get_origin(kind := parameter.type_descriptor.annotation) is Literal:
        yield from (f"{name} may be {each}" for each in get_args(kind))
    if name == "--format":  # it takes any text, and only its help lists the formats
        formats, default = re.match(r"One of (.*?)\. .* (\S+)\.$", parameter.help).groups()
        yield from (f"{name} may be {each}" for each in formats.split(", "))
        yield f"writes {default} by default"


def command_facts(app, command, words=()):
    facts, position = ["exists"], 0
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            position += 1
            facts += parameter_facts(f"argument {position}", parameter)
        else:
            flag, *others = parameter.opts + parameter.secondary_opts
            facts += parameter_facts(flag, parameter)
            facts += (f"{flag} has the form {other}" for other in others)
    if command.context_settings.get("ignore_unknown_options"):  # BLAST's flags bypass Typer
        text = CliRunner().invoke(app, [*words, "-help"]).output
        facts += re.findall(r"^  (-\w+)", text, re.MULTILINE)
        if columns := re.search(r"Columns: (.*?)\n\n", text, re.DOTALL):
            facts += (f"-outfmt has the column {each}" for each in columns[1].split())
    yield from (f"{' '.join(['cli seqduck', *words])}: {fact}" for fact in facts)
    for word, below in getattr(command, "commands", {}).items():
        yield from command_facts(app, below, (*words, word))


def cli_facts(db):
    app = build_app()
    return command_facts(app, typer.main.get_command(app))


def batch_facts(db):
    """A word is known if a batch file is not refused for it as it is for a nonsense word."""

    def refusal(template, word):
        Path("batch.toml").write_text(template.replace("WORD", word))
        try:
            db.batch("batch.toml", dry_run=True)
        except seqduck.SeqduckError as error:
            return str(error).partition(";")[0]
        return None

    def known(template, words, unknown="nonsense"):
        usual = refusal(template, unknown)
        return [word for word in words if refusal(template, word) != usual.replace(unknown, word)]

    yield from (f"batch: key {key}" for key in known('WORD = "x"', _BATCH_FILE_KEYS))
    commands, step = dict(methods(db)), '[steps.one]\ncommand = "WORD"\n'
    for command in known(step, known(step, commands), unknown="rm"):  # rm can never be a step
        keys = [*inspect.signature(commands[command]).parameters, *_BATCH_STEP_KEYS]
        for key in known(step.replace("WORD", command) + 'WORD = "x"', keys):
            yield f"batch {command}: key {key}"


def openapi(db):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "seqduck", "serve", "--db", db.path, "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            while server.poll() is None:
                try:
                    client = HTTPConnection("127.0.0.1", port, timeout=120)
                    client.request("GET", "/openapi.json")
                    return json.load(client.getresponse())
                except ConnectionRefusedError:
                    time.sleep(0.1)
            raise RuntimeError("the service did not start")
        finally:
            server.terminate()


def http_facts(db):
    document = openapi(db)

    def resolved(schema):
        name = schema.get("$ref", "").rpartition("/")[2]
        return document["components"]["schemas"][name] if name else schema

    def shapes(schema):
        schema = resolved(schema)
        yield schema
        for each in [*schema.get("anyOf", ()), *filter(None, [schema.get("items")])]:
            yield from shapes(each)

    def json_in(message):
        return shapes(message.get("content", {}).get("application/json", {}).get("schema", {}))

    def input_facts(name, schema, required):
        yield name + (REQUIRED if required else f" defaults to {json.dumps(schema.get('default'))}")
        yield from (f"{name} may be {each['type']}" for each in shapes(schema) if "type" in each)

    for path, operations in document["paths"].items():
        if path.startswith("/api/page/"):  # private
            continue
        # A client never sees the names of a path's own parameters.
        route = re.sub(r"\{.*?\}", "{}", path)
        for method, operation in operations.items():
            facts = ["exists"]
            for each in operation.get("parameters", ()):
                if each["in"] == "query":
                    facts += input_facts(f"?{each['name']}", each["schema"], each["required"])
            for body in json_in(operation.get("requestBody", {})):
                for name, schema in body.get("properties", {}).items():
                    facts += input_facts(f"body {name}", schema, name in body.get("required", ()))
            for answer in json_in(operation["responses"].get("200", {})):
                facts += (f"answers with {name}" for name in answer.get("properties", ()))
            yield from (f"http {method.upper()} {route}: {fact}" for fact in facts)


def sql_facts(db):
    with duckdb.connect(db.path, read_only=True) as connection:
        columns = connection.execute(
            "SELECT table_type = 'VIEW', table_schema, table_name, column_name, data_type, "
            "ordinal_position FROM information_schema.columns JOIN information_schema.tables "
            "USING (table_catalog, table_schema, table_name)"
        ).fetchall()
        macros = connection.execute(
            "SELECT function_type, schema_name, function_name, parameters "
            "FROM duckdb_functions() WHERE NOT internal"
        ).fetchall()
    for is_view, schema, table, column, kind, position in columns:
        owner = f"sql {'view' if is_view else 'table'} {schema}.{table}"
        yield f"{owner}: column {position:02} is {column} {kind}"
    for kind, schema, name, parameters in macros:
        yield f"sql {kind} {schema}.{name}: exists"
        for position, parameter in enumerate(parameters):
            yield f"sql {kind} {schema}.{name}: {parameter} at position {position}"


PARTS = {
    "batch": batch_facts,
    "cli": cli_facts,
    "http": http_facts,
    "python": python_facts,
    "sql": sql_facts,
}


def current(part):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        db = seqduck.connect("seqduck.duckdb")
        db.sql("CREATE TABLE first_write (x INT); DROP TABLE first_write")
        return set(PARTS[part](db))


def released(part):
    return {line for line in SNAPSHOT.read_text().splitlines() if line.startswith(part)}


def broken(then, now):
    """The facts that are gone, and what an existing command, method or route newly requires."""
    owners = {line.partition(": ")[0] for line in then}
    gone = [f"gone: {line}" for line in then - now if not line.endswith(REQUIRED)]
    added = (line for line in now - then if line.endswith(REQUIRED))
    return sorted(gone + [f"new: {line}" for line in added if line.partition(": ")[0] in owners])


def main():
    os.environ.pop("SEQDUCK_DB", None)
    SNAPSHOT.touch()
    now = {part: current(part) for part in PARTS}
    if faults := [fault for part in PARTS for fault in broken(released(part), now[part])]:
        sys.exit("\n".join(faults))
    SNAPSHOT.write_text("".join(f"{line}\n" for line in sorted(set().union(*now.values()))))


if __name__ == "__main__":
    main()
