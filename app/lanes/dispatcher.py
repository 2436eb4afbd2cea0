"""Chooses a request's lane, and holds it to its deadline.

Nothing predicts a request's cost. The operation and the size of the body choose the lane, and work that outlasts a
short try is handed over to the heavy lane, where it starts again.
"""

import asyncio
import os
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterable
from contextlib import asynccontextmanager, suppress
from typing import Any

from app.lanes.jobs import Job, Limits, deadline_exceeded
from app.lanes.lane import ATTEMPTS, Lane, Result, Task, ThreadLane, WorkerLost, cancel, in_background, lost_workers
from app.lanes.processes import ProcessLane
from app.lanes.starters import STARTERS, Starter
from app.operations import OPERATIONS
from app.problems import Refusal
from app.settings import Settings
from app.telemetry.logs import logger

LIGHT_BODY_BYTES = 128 * 2**10
WARM_UP_ALLOWANCE_SECONDS = 600
_LIGHT_GROUP = 32
_REPLACEMENT_SECONDS = 0.2  # ample to fork a worker: a routine replacement must not take the replica out of use

Disconnect = Callable[[], Coroutine[Any, Any, None]]
"""Returns when the client has gone."""


class Dispatcher:
    """The three lanes. They are threads until `open` gives them worker processes.

    The light lane takes quotes alone, so that they never wait for a simulation. The trial lane tries other small
    requests while every heavy worker is busy, so that the quick ones among them do not wait either.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.limits = Limits.of(settings)
        self.light: Lane = ThreadLane("light", settings.workers, settings.light_queue)
        self.trial: Lane = ThreadLane("trial", settings.workers, settings.light_queue)
        self.heavy: Lane = ThreadLane("heavy", settings.workers, settings.heavy_queue)
        self._allowance = 0

    async def is_ready(self) -> bool:
        """Whether the warm-up is over and the light and heavy lanes have a worker, or have one again in a moment."""
        if not self._allowance and not (self.light.ready and self.heavy.ready):
            await asyncio.sleep(_REPLACEMENT_SECONDS)
        return not self._allowance and self.light.ready and self.heavy.ready

    @asynccontextmanager
    async def open(self, preload: Iterable[str] = ()) -> AsyncIterator[None]:
        """Run the workers until the block is left. Requests that come during the warm-up are answered, slowly.

        `preload` names the modules of any tasks other than jobs.
        """
        if not hasattr(os, "fork"):
            yield
            return
        settings = self.settings
        threads = (self.light, self.trial, self.heavy)
        starter = STARTERS[settings.start_method](OPERATIONS, preload)
        size, seconds = settings.workers, settings.timeout_seconds
        self.light = light = ProcessLane("light", size, settings.light_queue, seconds, group=_LIGHT_GROUP)
        self.trial = trial = ProcessLane("trial", size, settings.light_queue, seconds, niceness=settings.heavy_niceness)
        self.heavy = heavy = ProcessLane("heavy", size, settings.heavy_queue, seconds, niceness=settings.heavy_niceness)
        self._allowance = WARM_UP_ALLOWANCE_SECONDS
        try:
            with starter.open():
                async with (
                    in_background(light.run_cold_worker(starter), heavy.run_cold_worker(starter)),
                    in_background(self._warm(light, trial, heavy), _exit_if_given_up(starter)),
                    light.open(starter),
                    heavy.open(starter),
                    trial.open(starter),
                ):
                    yield
        finally:
            self.light, self.trial, self.heavy = threads
            self._allowance = 0

    async def answer(self, job: Job, disconnect: Disconnect) -> bytes:
        """Return the job's response, or raise a `Refusal`."""
        async with self.deadline():
            if lane := self._lane_to_try(job):
                with lane.admit():
                    if (response := await run_to_the_end(lane, job.answer_if_quick)) is not None:
                        return response
            with self.heavy.admit():
                return await unless_disconnected(run_to_the_end(self.heavy, job.answer), disconnect)

    @asynccontextmanager
    async def deadline(self) -> AsyncIterator[None]:
        """Stop the block, waiting included, after the time that one request may take."""
        try:
            async with asyncio.timeout(self.limits.timeout_seconds + self._allowance):
                yield
        except TimeoutError:
            raise deadline_exceeded(self.limits.timeout_seconds) from None

    def _lane_to_try(self, job: Job) -> Lane | None:
        """The lane that has a short try before the heavy one, if any has."""
        if len(job.body) > LIGHT_BODY_BYTES:
            return None
        if OPERATIONS[job.operation].is_quote:
            return self.light
        return self.trial if self.trial.ready and not self.heavy.has_idle_worker else None

    async def _warm(self, *lanes: ProcessLane) -> None:
        logger.info("warming up: the first start compiles the kernels, and answers slowly until it is ready")
        for lane in lanes:
            await lane.all_started.wait()
        self._allowance = 0
        logger.info("ready")


async def _exit_if_given_up(starter: Starter) -> None:
    """A server that can start no worker would stay alive and unready for ever, and hide the cause."""
    await starter.gave_up.wait()
    logger.critical("the warm-up keeps failing: exiting", extra={"fields": {"cause": starter.cause}})
    os._exit(1)  # no worker is left to drain, and an ASGI application has no other way to set the status


async def run_to_the_end(lane: Lane, task: Task[Result]) -> Result:
    """Pricing has no side effects, so a task whose worker is lost is given to another."""
    for _ in range(ATTEMPTS):
        with suppress(WorkerLost):
            return await lane.run(task)
    raise lost_workers()


async def unless_disconnected(work: Awaitable[Result], disconnect: Disconnect) -> Result:
    """The result of `work`, which is cancelled if the client goes first."""
    working, disconnected = asyncio.ensure_future(work), asyncio.create_task(disconnect())
    try:
        await asyncio.wait((working, disconnected), return_when=asyncio.FIRST_COMPLETED)
        if not working.done():
            raise client_disconnected()
        return working.result()
    finally:
        await cancel(working, disconnected)


def client_disconnected() -> Refusal:
    """Nobody reads this answer: it puts nginx's status for a closed connection into the log and the metrics."""
    return Refusal.of_request(499, "client_departed", "the client closed the connection")
