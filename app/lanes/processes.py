"""A lane of worker processes."""

import asyncio
from collections import deque
from contextlib import AbstractAsyncContextManager
from typing import cast

from app.lanes.lane import Lane, Result, Task, in_background
from app.lanes.nursery import Nursery
from app.lanes.worker import Worker
from app.logs import logger
from app.metrics import LANE_WORKERS, WORKERS_LOST
from app.problems import Refusal

# Python seldom gives memory back, so a worker is replaced after an exchange this large.
_RETIRE_AFTER_BYTES = 8 * 2**20
# A batch item stops itself at its deadline; a worker that is silent this much longer is stuck.
_GRACE_SECONDS = 5


class ProcessLane(Lane):
    """Gives tasks to its workers in order of arrival, and replaces any worker that ends."""

    def __init__(self, name: str, size: int, queue: int, timeout_seconds: float, niceness: int = 0) -> None:
        super().__init__(name, size, queue)
        self.staffed = asyncio.Event()
        self._niceness = niceness
        self._stuck_after = timeout_seconds + _GRACE_SECONDS
        self._live = 0
        self._idle: list[Worker] = []
        self._waiting: deque[asyncio.Future[Worker]] = deque()

    @property
    def ready(self) -> bool:
        return self._live > 0

    def open(self, nursery: Nursery) -> AbstractAsyncContextManager[None]:
        """Keep the lane staffed until the block is left."""
        return in_background(*(self._keep_one_worker(nursery) for _ in range(self.size)))

    async def run(self, task: Task[Result]) -> Result:
        worker = self._idle.pop() if self._idle else await self._wait_for_worker()
        backstop = asyncio.get_running_loop().call_later(self._stuck_after, worker.dismiss)
        try:
            outcome = await worker.call(task)
        except BaseException:
            worker.dismiss()
            raise
        finally:
            backstop.cancel()
        if worker.last_exchange_bytes > _RETIRE_AFTER_BYTES:
            worker.dismiss()
        self._offer(worker)
        if isinstance(outcome, Refusal):
            raise outcome
        return cast(Result, outcome)

    async def _wait_for_worker(self) -> Worker:
        turn: asyncio.Future[Worker] = asyncio.get_running_loop().create_future()
        self._waiting.append(turn)
        try:
            return await turn
        except asyncio.CancelledError:
            if not turn.cancelled():  # the worker came in the same instant
                self._offer(turn.result())
            elif turn in self._waiting:
                self._waiting.remove(turn)
            raise

    def _offer(self, worker: Worker) -> None:
        if not worker.usable:
            return
        while self._waiting:
            turn = self._waiting.popleft()
            if not turn.cancelled():
                turn.set_result(worker)
                return
        self._idle.append(worker)

    async def _keep_one_worker(self, nursery: Nursery) -> None:
        lost = WORKERS_LOST.labels(self.name)
        while True:
            worker = await nursery.new_worker(self._niceness)
            await self._employ(worker)
            if not worker.dismissed:
                lost.inc()
                logger.warning("worker lost", extra={"fields": {"lane": self.name, "pid": worker.pid}})

    async def _employ(self, worker: Worker) -> None:
        logger.info("worker started", extra={"fields": {"lane": self.name, "pid": worker.pid}})
        self._count(+1)
        self._offer(worker)
        try:
            await worker.ended.wait()
        finally:
            worker.dismiss()
            self._count(-1)
            if worker in self._idle:
                self._idle.remove(worker)

    def _count(self, change: int) -> None:
        self._live += change
        LANE_WORKERS.labels(self.name).inc(change)
        if self._live == self.size:
            self.staffed.set()
