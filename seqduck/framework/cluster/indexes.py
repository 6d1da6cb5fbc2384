"""Indexes as workers get them: the paths of folders on shared storage, and no store."""

import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from seqduck.core.scratch import scratch_folder
from seqduck.framework.cluster.worker import require_shared
from seqduck.index.files import stay_warm
from seqduck.index.segment import Segment
from seqduck.store.database import Store


class _Arrival:
    """Unpickled on a worker before the segment's files are opened."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrive, (self._path,)


def _arrive(path: Path) -> None:
    require_shared(path)
    stay_warm()  # or each task would verify the same blocks again


def share(segments: Iterable[Segment], store: Store) -> None:
    """Ready them for workers, with the indexes that they have open.

    An index that is not kept is copied beside the store, for as long as its segment lasts.
    """
    for segment in dict.fromkeys(segments):
        for folder in (segment.folder, *segment.opened.values()):
            if store.index_folder not in folder.path.parents:
                scratch = scratch_folder(store.path.parent)
                segment.scratches.append(scratch)
                folder.path = Path(shutil.copytree(folder.path, scratch.name, dirs_exist_ok=True))
        segment.arrival = _Arrival(segment.folder.path)
