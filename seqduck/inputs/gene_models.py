"""Finding a gene model: one that `genes train` stored, or a ready one."""

from pathlib import Path

from seqduck.core.errors import InputError
from seqduck.core.report import note
from seqduck.store.collections import suggestion
from seqduck.store.database import Store
from seqduck.store.saving import find_run

GENERAL = "general"  # the name of the built-in models for prokaryotes
READY = ("vertebrate", "fly", "worm", "yeast")


def ready_file(name: str) -> Path:
    """benchmarks/fit_eukaryote_models.py writes these."""
    return Path(__file__).parents[1] / "data" / f"genes-{name}.npz"


def find_gene_model(store: Store, text: str) -> bytes | None:
    """The newest model of this name, else a run's or a ready one, as saved. None for GENERAL."""
    if text == GENERAL:
        return None
    if (saved := _newest(store, "name", text)) is not None:
        if text in READY:
            note(f"using the model {text!r} that was trained in this store, not the ready one")
        return saved
    if text in READY:
        return ready_file(text).read_bytes()
    if text.startswith("run:"):
        run_id = find_run(store, text)
        if (saved := _newest(store, "run_id", run_id)) is None:
            raise InputError(f"run {run_id} saved no gene model", "give a run of `genes train`")
        return saved
    names = [name for (name,) in _fetch(store, "SELECT name FROM gene_models") if name]
    otherwise = f"make it with `seqduck genes train`, or use {', '.join(READY)} or {GENERAL}"
    remedy = suggestion(text, [*names, *READY, GENERAL], otherwise)
    raise InputError(f"there is no gene model {text!r}", remedy)


def _newest(store: Store, column: str, value: str | int) -> bytes | None:
    query = f"SELECT arg_max(parameters, run_id) FROM gene_models WHERE {column} = ?"
    return next((saved for (saved,) in _fetch(store, query, value)), None)


def _fetch(store: Store, query: str, *values: str | int) -> list[tuple]:
    if not store.exists():
        return []
    with store.reading() as connection:
        return connection.execute(query, list(values)).fetchall()
