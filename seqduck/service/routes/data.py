"""The service's status, stored sequence and uploads."""

import hashlib
import re
from typing import Annotated

import pyarrow as pa
from fastapi import APIRouter, Query, Request
from fastapi.responses import PlainTextResponse
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from seqduck.core.tables import LOCATION_NAMES
from seqduck.core.version import VERSION
from seqduck.service import shapes
from seqduck.service.refusals import Refusal
from seqduck.service.routes.parameters import Position
from seqduck.service.routes.sending import scratch_file
from seqduck.service.settings import UPLOAD_MULTIPLE
from seqduck.service.state import Served
from seqduck.store.regions import read_regions

router = APIRouter(prefix="/api", tags=["store"])

_MOST_LETTERS = 10_000_000
_BYTES = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}


@router.get("/status")
async def get_status(service: Served) -> shapes.Status:
    """The version, the store's name and the limits."""
    settings = service.settings
    limits = {name: getattr(settings, name) for name in shapes.Limits.model_fields}
    return shapes.Status(
        version=VERSION,
        store=service.store.path.name,
        read_only=settings.read_only,
        limits=shapes.Limits(**limits),
    )


@router.get("/letters", response_class=PlainTextResponse)
def get_letters(
    service: Served, collection: str, seq: str, start_pos: Position, end_pos: Position
) -> PlainTextResponse:
    """The bases or residues of a region, on the + strand. Both ends are included."""
    if end_pos - start_pos >= _MOST_LETTERS:
        raise Refusal(422, f"the region is over {_MOST_LETTERS:,} long; use the command get")
    row = dict(zip(LOCATION_NAMES, (collection, seq, start_pos, end_pos, "+"), strict=True))
    region = read_regions(service.store, pa.Table.from_pylist([row]))
    return PlainTextResponse(region.letters.tobytes())


@router.post("/uploads", openapi_extra={"requestBody": {"content": _BYTES}})
async def upload(
    service: Served,
    request: Request,
    name: Annotated[str, Query(description="The file's name, without a folder.")] = "upload",
) -> shapes.Upload:
    """Keep the request's body, as it is, as a file that commands can take."""
    if re.search(r"[/\\]", name):
        raise Refusal(422, "name cannot hold a folder; give the file's name alone")
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise Refusal(422, "send the file itself, not a form; with curl, --data-binary @FILE")
    name = re.sub(r"[^\w.+-]", "_", name, flags=re.ASCII)[-120:].lstrip(".+-") or "upload"
    digest, size = hashlib.sha256(), 0
    with scratch_file(service.folder) as path:
        try:
            with open(path, "wb") as stream:
                async for block in request.stream():
                    digest.update(block)
                    size += await run_in_threadpool(stream.write, block)
        except ClientDisconnect:
            raise Refusal(400, "the upload was cut short") from None
        quota = service.settings.upload_bytes * UPLOAD_MULTIPLE
        keep = service.folder.keep_upload
        source = await run_in_threadpool(keep, path, digest.hexdigest(), name, quota)
    return shapes.Upload(source=source, bytes=size)
