"""Indexes as workers get them: the paths of folders on shared storage, and no store."""

import shutil
import tempfile
from collections.abc import Callable, Iterable
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from seqduck.framework.cluster.worker import require_shared
from seqduck.index.files import IndexFolder, IndexWriter
from seqduck.index.indexed import Indexed
from seqduck.store.database import Store


class SharedIndexes(Indexed):
    """Builds what it is asked for while with the command. A worker can only map those."""

    def __init__(self, own: Indexed, store: Store) -> None:
        super().__init__(own.name, own.alphabet, own.digest, own.translation, own.threads)
        self.origins = own.origins
        self._own, self._store = own, store
        self._copies: list[tempfile.TemporaryDirectory[str]] = []
        self._folders: dict[str, IndexFolder] = {}
        _ = self._text_folder  # every worker needs it

    def __getstate__(self) -> dict[str, Any]:
        facts = ("name", "alphabet", "digest", "translation", "threads", "nucleic", "origins")
        return {name: getattr(self, name) for name in (*facts, "_folders")}

    def _open(self, kind: str, build: Callable[[IndexWriter], None]) -> IndexFolder:
        if kind not in self._folders:
            self._folders[kind] = self._published(self._own._open(kind, build))
        require_shared(self._folders[kind].path)
        return self._folders[kind]

    def _published(self, folder: IndexFolder) -> IndexFolder:
        """An index that is not kept is copied beside the store, while this object lasts."""
        if self._store.index_folder in folder.path.parents:
            return folder
        path = self._store.path
        scratch = tempfile.TemporaryDirectory(
            prefix=f"{path.name}.shared-", dir=path.parent, ignore_cleanup_errors=True
        )
        self._copies.append(scratch)
        published = copy(folder)
        published.path = Path(shutil.copytree(folder.path, scratch.name, dirs_exist_ok=True))
        return published

    def _catalogue(self) -> pa.Table:
        return self._own._catalogue()

    def _letters(self) -> Iterable[np.ndarray]:
        return self._own._letters()
