"""The ASGI application."""

import gc
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException

from app.batch.route import add_batch
from app.http.contract import DESCRIPTION, complete_document
from app.http.host import Host
from app.http.intake import KEY_HEADER, Intake
from app.http.middleware import Cors, DirectRouting, Observe, Prefix, refuse
from app.http.probes import add_probes
from app.http.routes import add_operation
from app.http.workbench import add_workbench
from app.lanes.dispatcher import Dispatcher
from app.operations import OPERATIONS
from app.problems import Refusal
from app.settings import Settings, read_settings
from app.telemetry.logs import log_as_json, logger
from pricing import __version__


def create_app(settings: Settings) -> FastAPI:
    """The service, with a route for each operation."""
    host, intake, dispatcher = Host(settings), Intake(settings), Dispatcher(settings)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        log_as_json(logger, settings.log_level)
        gc.freeze()  # a collection that walked all the imported modules would stall every request for 0.1 s
        async with host.adapt(), dispatcher.open(preload=["app.batch.chunks"]):
            yield

    service = FastAPIOffline(
        title="credit-pricing",
        description=DESCRIPTION,
        version=__version__,
        lifespan=lifespan,
        redoc_url=None,
        exception_handlers={Refusal: refuse, HTTPException: refuse},
    )
    for operation in OPERATIONS.values():
        add_operation(service.router, operation, intake, dispatcher)
    add_batch(service.router, intake, dispatcher)
    add_probes(service.router, host, intake, dispatcher)
    add_workbench(service)
    complete_document(service)
    _add_middleware(service, settings, host)
    return service


def _add_middleware(service: FastAPI, settings: Settings, host: Host) -> None:
    """Add the middleware, from the innermost to the outermost."""
    service.add_middleware(
        DirectRouting, routes=service.routes, paths={operation.path for operation in OPERATIONS.values()}
    )
    if settings.cors_origins:
        service.add_middleware(
            Cors,
            allow_origins=settings.cors_origins,
            allow_methods=("GET", "POST"),
            allow_headers=("Authorization", KEY_HEADER, "X-Request-ID", *settings.cors_headers),
            expose_headers=("Retry-After", "X-Request-ID"),
        )
    if settings.path_prefix:
        service.add_middleware(Prefix, prefix=settings.path_prefix)
    service.add_middleware(Observe, host=host)


app = create_app(read_settings())
