"""Sending units of work to Dask distributed.

`client` runs where the command was given, which is the only process that writes to the store.
`worker` is what a task runs, `transport` is how values travel, and `indexes` lets a worker map the
command's indexes from shared storage.
"""

from typing import Any

from seqduck.framework.declaration import optional
from seqduck.framework.kinds import LABEL


def scheduler_option(units: str) -> Any:
    return optional(
        f"Send {units} to the workers of this Dask scheduler, such as tcp://node1:8786. local "
        "starts a worker for each of --threads on this machine.",
        metavar="ADDRESS",
        takes=LABEL,
        shapes_rows=False,
    )
