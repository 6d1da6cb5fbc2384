"""Assembles the FastAPI app."""

from typing import Any

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse
from fastapi.security import HTTPBearer

from seqduck.core.errors import SeqduckError
from seqduck.core.version import VERSION
from seqduck.service import reference, shapes, web
from seqduck.service.guard import Guard, refused
from seqduck.service.refusals import Refusal, refusal_of
from seqduck.service.routes import data, jobs, runs
from seqduck.service.routes.starting import command_routes
from seqduck.service.state import Service


def _complaint(error: dict[str, Any]) -> str:
    place = [str(each)[:100] for each in error["loc"][1:2]]
    if error["type"] == "json_invalid" or not place:
        return "the body is not a JSON object; send one, with Content-Type: application/json"
    if error["type"] == "extra_forbidden":
        return f"there is no option {place[0]!r}; /api/commands lists them"
    if error["type"] == "string_pattern_mismatch":
        is_output = "A-Z" in error["ctx"]["pattern"]
        return f"{place[0]}: give " + (
            "a bare file name, such as a.svg" if is_output else "plain text"
        )
    return f"{place[0]}: {error['msg']}"


def build_app(service: Service) -> FastAPI:
    app = FastAPI(
        title="seqduck",
        version=VERSION,
        description="Every route needs the header Authorization: Bearer TOKEN.",
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
    )
    app.state.service = service
    for router in (
        data.router,
        command_routes(service.settings.read_only),
        jobs.router,
        runs.router,
    ):
        app.include_router(
            router,
            # This puts the token in the document. The guard checks it, before any body is read.
            dependencies=[Depends(HTTPBearer(auto_error=False))],
            responses={"4XX": {"model": shapes.Refused, "description": "Refused."}},
        )

    @app.exception_handler(Refusal)
    @app.exception_handler(SeqduckError)
    async def refuse(_: Request, error: Refusal | SeqduckError) -> Response:
        refusal = error if isinstance(error, Refusal) else refusal_of(error, service.store)
        return refused(refusal.status, refusal.detail)

    @app.exception_handler(OSError)
    async def refuse_for_the_system(_: Request, error: OSError) -> Response:
        return refused(409, f"{error.strerror or 'a file cannot be used'}; tell the store's owner")

    @app.exception_handler(RequestValidationError)
    async def refuse_request(_: Request, error: RequestValidationError) -> Response:
        return refused(422, "; ".join(map(_complaint, error.errors()[:3])))

    @app.get("/docs", include_in_schema=False)
    def docs() -> Response:
        page = reference.reference_page(app.openapi())
        return HTMLResponse(page, headers={"Content-Security-Policy": reference.POLICY})

    web.mount(app)
    app.add_middleware(Guard, settings=service.settings)
    return app
