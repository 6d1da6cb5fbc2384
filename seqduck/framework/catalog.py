"""Every declared command. Modules load on demand, so a command pays only for its own imports.

Each folder of `analysis/` names its commands in its `__init__.py`, as `module:Class`. Two words
make a group: `genes call` is `db.genes.call`.
"""

import importlib
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from seqduck.framework.command import Command

COMMANDS = {"ingest": "manage.ingest:Ingest", "index": "manage.index:Index"}
GROUPS: dict[str, str] = {}  # each group's help

for _path in sorted(Path(__file__).parents[1].glob("analysis/*/__init__.py")):
    _package = f"analysis.{_path.parent.name}"
    _analysis = importlib.import_module(f"seqduck.{_package}")
    for _name, _place in _analysis.COMMANDS.items():
        COMMANDS[_name] = f"{_package}.{_place}"
        if " " in _name:
            GROUPS[_name.split()[0]] = _analysis.GROUP_HELP

COMMANDS |= {
    "batch": "batch.command:Batch",
    "show": "manage.show:Show",
    "rerun": "manage.rerun:Rerun",
    "ls": "manage.contents:Ls",
    "info": "manage.contents:Info",
    "stats": "manage.stats:Stats",
    "get": "manage.get:Get",
    "sql": "manage.sql:Sql",
    "runs": "manage.upkeep:Runs",
    "rm": "manage.upkeep:Rm",
    "copy": "manage.upkeep:Copy",
    "check": "manage.upkeep:Check",
}


def declaration(name: str) -> "type[Command]":
    module, _, attribute = COMMANDS[name].partition(":")
    found: type[Command] = getattr(importlib.import_module(f"seqduck.{module}"), attribute)
    return found
