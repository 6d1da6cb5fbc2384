"""Rows gathered outside the store's lock, on disk once they are many."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path

import pyarrow as pa

from seqduck.core.errors import InputError
from seqduck.core.files import DISK_FULL
from seqduck.core.scratch import scratch_folder

_MEMORY_BYTES = 256 << 20


def spool(parts: Iterable[pa.Table], schema: pa.Schema) -> pa.Table:
    """The parts as one table. A large one is a memory map of a scratch file."""
    held, size = [schema.empty_table()], 0
    remaining = iter(parts)
    for part in remaining:
        held.append(part)
        size += part.nbytes
        if size > _MEMORY_BYTES:
            break
    else:
        return pa.concat_tables(held)
    with scratch_folder() as folder:
        path = str(Path(folder, "rows.arrow"))
        try:
            with pa.ipc.new_file(path, schema) as writer:
                for part in chain((held.pop(0) for _ in range(len(held))), remaining):
                    writer.write_table(part)
        except OSError as error:
            if error.errno not in DISK_FULL:
                raise
            remedy = "set TMPDIR to a larger one, or ask for fewer rows"
            cause = "the result does not fit the temporary folder"
            raise InputError(cause, remedy, file=Path(folder).parent) from None
        return pa.ipc.open_file(pa.memory_map(path)).read_all()
