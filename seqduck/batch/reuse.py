"""Finding a job's finished run, and telling whether its files are still as it wrote them."""

import hashlib
import json
from pathlib import Path

from seqduck.batch.jobs import Job, Request
from seqduck.batch.products import Product, naming_table, own_name
from seqduck.core.files import replacing
from seqduck.framework.digests import file_digest
from seqduck.store.database import Store
from seqduck.store.locking import beside


def mark_of(job: Job) -> str:
    """The name of the job's fingerprint among its run's `input_digests`."""
    return f"batch {job.label}"


def finished_run(store: Store, command: str, digest: str) -> Product | None:
    """The newest whole run with this fingerprint."""
    if not store.exists():
        return None
    with store.reading() as connection:
        found = connection.execute(
            "SELECT run_id, row_count, result_tables FROM runs "
            "WHERE command = ? AND contains(input_digests, ?) AND trimmed IS NULL "
            "ORDER BY run_id DESC LIMIT 1",
            [command, digest],
        ).fetchall()
    if not found:
        return None
    product = Product(None, command, *found[0])
    if naming_table(command) and product.row_count and not own_name(store, command, found[0][0]):
        return None
    return product


def written_digests(request: Request) -> dict[str, str | None]:
    """Of its files by option; None for one that the command had no cause to write."""
    return {key: file_digest(p) if p.is_file() else None for key, p in request.files.items()}


class Receipts:
    """Which job wrote each file, and what. Losing a receipt only has its file written again."""

    def __init__(self, store: Store) -> None:
        self.folder = beside(store.path, "batch")

    def _entries(
        self, request: Request, digest: str, run_id: int | None, written: dict[str, str | None]
    ) -> dict[Path, str]:
        entries = {}
        for key, path in request.files.items():
            name = hashlib.sha256(bytes(path.resolve())).hexdigest()[:32]
            format = request.format if key == "output" else None
            entries[self.folder / name] = json.dumps([digest, run_id, key, format, written[key]])
        return entries

    def keep(
        self, request: Request, digest: str, run_id: int | None, written: dict[str, str | None]
    ) -> None:
        for path, text in self._entries(request, digest, run_id, written).items():
            with replacing(path) as scratch:
                scratch.write_text(text)

    def vouch_for(
        self, request: Request, digest: str, run_id: int | None, written: dict[str, str | None]
    ) -> bool:
        entries = self._entries(request, digest, run_id, written)
        return all(
            path.is_file() and path.read_bytes() == entries[path].encode() for path in entries
        )
