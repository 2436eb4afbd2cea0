"""The ASGI application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from threading import Event, Thread

from fastapi import FastAPI, Request, Response
from fastapi_offline import FastAPIOffline

from app.problems import MEDIA_TYPE, Refusal
from app.routers import OPERATIONS
from app.routes import add_operation
from app.warm_up import warm_up
from pricing import __version__


def create_app() -> FastAPI:
    """The service, with a route for each operation."""
    ready = Event()

    def become_ready() -> None:
        warm_up()
        ready.set()

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        Thread(target=become_ready, daemon=True).start()
        yield

    service = FastAPIOffline(title="credit-pricing", version=__version__, lifespan=lifespan, redoc_url=None)
    for operation in OPERATIONS.values():
        add_operation(service.router, operation)

    @service.exception_handler(Refusal)
    async def refuse(_: Request, refusal: Refusal) -> Response:
        return Response(refusal.problem().model_dump_json(), refusal.status, media_type=MEDIA_TYPE)

    @service.get("/healthz", operation_id="health", tags=["Service"])
    async def health() -> dict[str, str]:
        """Answers as long as the process is alive."""
        return {"status": "ok"}

    @service.get("/readyz", operation_id="ready", tags=["Service"])
    async def readiness() -> dict[str, str]:
        """Answers 200 once the kernels are warm."""
        if not ready.is_set():
            raise Refusal.of_request(503, "warming_up", "the kernels are being compiled: try again shortly")
        return {"status": "ready"}

    return service


app = create_app()
