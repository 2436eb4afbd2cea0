"""What any lane offers, and the lane that needs no processes."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Callable, Coroutine, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import asynccontextmanager, contextmanager
from threading import Event
from time import monotonic
from typing import Any, TypeVar

from app.problems import Refusal
from app.telemetry.metrics import LANE_REQUESTS
from pricing.numerics import Checkpoint

Result = TypeVar("Result")
Task = Callable[[Checkpoint], Result]
"""Work that can be pickled, and run twice without harm."""

ATTEMPTS = 3
"""How many workers a task may lose before it is taken for the cause."""


class WorkerLost(Exception):
    """The worker ended before it answered."""


def lost_workers() -> Refusal:
    """The answer to work that has used up its attempts."""
    message = f"{ATTEMPTS} workers in turn ended on this request, perhaps out of memory: try again, or split it"
    return Refusal.of_request(503, "worker_lost", message)


class Lane(ABC):
    """A lane runs `size` tasks at once, and lets `queue` more requests wait."""

    def __init__(self, name: str, size: int, queue: int) -> None:
        self.name = name
        self.size = size
        self._queue = queue
        self._places = size + queue
        self._requests = LANE_REQUESTS.labels(name)

    @property
    def ready(self) -> bool:
        """Whether there is a worker to run a task."""
        return True

    @property
    def has_idle_worker(self) -> bool:
        """Whether a new request would start at once."""
        return self._places > self._queue

    @contextmanager
    def admit(self) -> Iterator[None]:
        """Hold one request's place, or refuse it."""
        if not self._places:
            message = f"the queue for {self.name} work is full: try again after the seconds in Retry-After"
            raise Refusal.of_request(503, "overloaded", message)
        self._places -= 1
        self._requests.inc()
        try:
            yield
        finally:
            self._places += 1
            self._requests.dec()

    @abstractmethod
    async def run(self, task: Task[Result]) -> Result:
        """Return the task's result, or raise its `Refusal` or `WorkerLost`. Cancelling the call stops the task."""


class ThreadLane(Lane):
    """This lane uses threads. It serves an application that has no lifespan, and systems that cannot fork."""

    def __init__(self, name: str, size: int, queue: int) -> None:
        super().__init__(name, size, queue)
        self._threads = ThreadPoolExecutor(size, name)

    async def run(self, task: Task[Result]) -> Result:
        abandoned = Event()

        def checkpoint() -> None:
            if abandoned.is_set():
                raise CancelledError

        try:
            return await asyncio.wrap_future(self._threads.submit(task, checkpoint))
        finally:
            abandoned.set()


def in_one_turn(results: Iterable[Result], seconds: float) -> list[Result]:
    """The first of some lazy results, and as many more as can be started within `seconds`."""
    reached = []
    turn_ends = monotonic() + seconds
    for result in results:
        reached.append(result)
        if monotonic() > turn_ends:
            break
    return reached


@asynccontextmanager
async def in_background(*coroutines: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
    """Run the coroutines until the block is left."""
    tasks = [asyncio.create_task(coroutine) for coroutine in coroutines]
    try:
        yield
    finally:
        await cancel(*tasks)


async def cancel(*tasks: "asyncio.Future[Any]") -> None:
    """Cancel the tasks and wait until they have tidied up."""
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
