"""One digest of all that shapes a job's rows: the release, the options, and what each names."""

import hashlib
import json
from pathlib import Path
from typing import Any, NamedTuple

from seqduck.core.version import VERSION
from seqduck.framework.command import Command
from seqduck.framework.declaration import parameters
from seqduck.framework.digests import InputDigests, Stamp, stamp_of
from seqduck.framework.executor import pinned
from seqduck.manage.ingest import Ingest
from seqduck.store.database import Store

# A later option counts only where it is used, so that an earlier release's ingests are recognised.
_FIRST_INGEST_OPTIONS = (
    "files", "name", "alphabet", "circular", "rename_duplicates", "alias", "input_format",
    "decimal", "header", "subjects",
)  # fmt: skip


class Fingerprint(NamedTuple):
    digest: str
    stamps: dict[str, Stamp | None]  # of the files that it read

    def changed_file(self) -> str | None:
        return next((path for path, then in self.stamps.items() if stamp_of(path) != then), None)


def fingerprint(store: Store, command: Command) -> Fingerprint:
    is_ingest = isinstance(command, Ingest)
    command = pinned(command.expanded() if isinstance(command, Ingest) else command, store, {})
    values = {
        each.name: getattr(command, each.name)
        for each in parameters(type(command))
        if each.kind is not Path and each.shapes_rows
        if not is_ingest
        or each.name in _FIRST_INGEST_OPTIONS
        or getattr(command, each.name) != each.default
    }
    digests = InputDigests(store, with_features=command.reads_annotation)
    inputs: dict[str, list[Any]] = {}
    for parameter, kind, text in command.inputs():
        inputs.setdefault(parameter.name, []).append(kind.digest(digests, text))
    # What an earlier release ingested is carried forward with the store.
    version = None if is_ingest else VERSION
    whole = json.dumps([version, command.command, values | inputs, digests.files], sort_keys=True)
    return Fingerprint(hashlib.sha256(whole.encode()).hexdigest(), digests.stamps)
