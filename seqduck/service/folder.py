"""The service's own files, in STORE.service. None of it is needed to read the store.

jobs/ID.json, jobs/ID.arrow    a job's record and its rows
jobs/ID.kept/                  what its own formats and its picture need beside the rows
files/ID/NAME                  its side files, which last as long as its run
upload:DIGEST/NAME             an upload; workers run here, so its source is its path
scratch/                       emptied at each start
"""

import itertools
import os
import secrets
import shutil
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

from seqduck.core.scratch import scratch_prefix
from seqduck.store.database import Store
from seqduck.store.locking import FileLock, beside


class Folder:
    def __init__(self, store: Store) -> None:
        self._lasting, self._uploading = os.access(store.path.parent, os.W_OK), threading.Lock()
        for number in itertools.count(1):  # several services, of several users, may share a store
            if self._lasting:
                self.path = beside(store.path, "service" if number == 1 else f"service-{number}")
                self.path.mkdir(mode=0o700, exist_ok=True)
            else:
                self.path = Path(tempfile.mkdtemp(prefix=scratch_prefix()))
            self._lock = FileLock(self.path / "lock")
            if os.access(self.path, os.W_OK) and self._lock.try_acquire():
                break
        self.jobs, self.files = self.path / "jobs", self.path / "files"
        self._scratch = self.path / "scratch"
        shutil.rmtree(self._scratch, ignore_errors=True)
        for each in (self.jobs, self.files, self._scratch):
            each.mkdir(exist_ok=True)

    def close(self) -> None:
        shutil.rmtree(self._scratch if self._lasting else self.path, ignore_errors=True)
        self._lock.release()

    def scratch(self) -> Path:
        return self._scratch / secrets.token_hex(8)

    def record(self, job_id: str) -> Path:
        return self.jobs / f"{job_id}.json"

    def rows(self, job_id: str) -> Path:
        return self.jobs / f"{job_id}.arrow"

    def kept(self, job_id: str) -> Path:
        return self.jobs / f"{job_id}.kept"

    def drop_result(self, job_id: str) -> None:
        self.rows(job_id).unlink(missing_ok=True)
        shutil.rmtree(self.kept(job_id), ignore_errors=True)

    def keep_upload(self, received: Path, digest: str, name: str, quota: int) -> str:
        """Its source. The same file again gets the same one, and the oldest make room."""
        source = f"upload:{digest[:16]}/{name}"
        with self._uploading:
            (self.path / source).parent.mkdir(exist_ok=True)
            received.replace(self.path / source)
            uploads = [(each.stat(), each) for each in self.path.glob("upload:*/*")]
            for facts, path in sorted(uploads, key=lambda each: -each[0].st_mtime_ns):
                quota -= facts.st_size + facts.st_blksize
                if quota < 0 and path != self.path / source:
                    path.unlink()
                    with suppress(OSError):
                        path.parent.rmdir()
        return source
