"""The web page: static files that call the service's API, and a few routes of its own.

static/main.js picks a module of pages/ by the address. results/ shows what a job or run found,
genome/ is the track viewer, and lib/ holds what they share. There is no build step.
"""

from pathlib import Path

from fastapi import FastAPI, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

from seqduck.service.web.routes import router

STATIC = Path(__file__).with_name("static")
# A browser must ask each time, or after an upgrade it would mix old modules with new.
_FRESH = {"Cache-Control": "no-cache"}


class _FreshFiles(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_FRESH)
        return response


def mount(app: FastAPI) -> None:
    @app.get("/", include_in_schema=False)
    def page() -> Response:
        return FileResponse(STATIC / "index.html", headers=_FRESH)

    app.include_router(router)
    app.mount("/static", _FreshFiles(directory=STATIC))
