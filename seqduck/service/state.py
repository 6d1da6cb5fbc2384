"""What a running service holds."""

from contextlib import suppress
from typing import Annotated

from fastapi import Depends, Request

from seqduck.core.errors import StoreError
from seqduck.service.folder import Folder
from seqduck.service.jobs import Jobs
from seqduck.service.settings import Settings
from seqduck.service.stored import sweep_side_files
from seqduck.store.database import Store


class Service:
    def __init__(self, store: Store, settings: Settings) -> None:
        if not store.exists() and not settings.read_only:
            with store.writing():
                pass
        with store.reading():  # what is no store is refused now, and an old one is migrated
            pass
        self.store, self.settings = Store(store.path, read_only=settings.read_only), settings
        self.folder = Folder(store)
        self.jobs = Jobs(store, self.folder, settings)
        with suppress(StoreError):
            sweep_side_files(store, self.folder, {each.job.id for each in self.jobs.newest_first()})

    def close(self) -> None:
        self.jobs.close()
        self.folder.close()


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Served = Annotated[Service, Depends(_service)]
