"""A lane of worker processes."""

import asyncio
import math
from collections import deque
from contextlib import AbstractAsyncContextManager
from copy import copy
from dataclasses import dataclass
from typing import Any, cast

from app.lanes.lane import Lane, Result, Task, WorkerLost, in_background
from app.lanes.starters import Starter
from app.lanes.worker import Worker
from app.problems import Refusal
from app.telemetry.logs import logger
from app.telemetry.metrics import LANE_WORKERS, WORKERS_LOST

# Python seldom gives memory back, so a worker is replaced after an exchange this large.
_RETIRE_AFTER_BYTES = 8 * 2**20
# A batch item stops itself at its deadline; a worker that is silent this much longer is stuck.
_GRACE_SECONDS = 5


@dataclass(slots=True, eq=False)
class _Entry:
    """A task in the lane. `worker` is set while one has this task and no other."""

    task: Task[Any]
    outcome: "asyncio.Future[object]"
    alone: bool = False
    worker: Worker | None = None

    def settle(self, outcome: object) -> None:
        if not self.outcome.done():
            self.outcome.set_result(outcome)


class ProcessLane(Lane):
    """This lane gives tasks to its workers in order of arrival, and replaces any worker that ends.

    Switching between processes costs more than a quote does. So when tasks queue up, a worker takes up to `group` of
    them at once, and hands back those that it has not reached within a few milliseconds.
    """

    def __init__(self, name: str, size: int, queue: int, timeout: float, *, niceness: int = 0, group: int = 1) -> None:
        super().__init__(name, size, queue)
        self.all_started = asyncio.Event()
        self._niceness = niceness
        self._group = group
        self._stuck_after = timeout + _GRACE_SECONDS
        self._live = 0
        self._failure: Refusal | None = None
        self._waiting: deque[_Entry] = deque()
        self._idle: list[Worker] = []

    @property
    def ready(self) -> bool:
        return self._live > 0

    @property
    def has_idle_worker(self) -> bool:
        return super().has_idle_worker and bool(self._idle)  # a batch holds one place, but may use every worker

    def open(self, starter: Starter) -> AbstractAsyncContextManager[None]:
        """Keep `size` workers running until the block is left."""
        return in_background(*(self._keep_one_worker(starter) for _ in range(self.size)))

    async def run_cold_worker(self, starter: Starter) -> None:
        """Until the warm workers start, run a cold one, which compiles only the kernels that its tasks need."""
        worker = await starter.new_worker(self._niceness, warm=False)
        self._idle.append(worker)
        try:
            self._hand_out()
            await self.all_started.wait()
            worker.retiring = True
            if worker not in self._idle:
                await worker.ended.wait()
        finally:
            worker.kill()

    async def run(self, task: Task[Result]) -> Result:
        loop = asyncio.get_running_loop()
        entry = _Entry(task, loop.create_future())
        self._waiting.append(entry)
        loop.call_soon(self._hand_out)  # after the other requests that have just arrived
        try:
            outcome = await entry.outcome
        except asyncio.CancelledError:
            if entry.worker:
                entry.worker.kill()
            elif entry in self._waiting:
                self._waiting.remove(entry)
            raise
        if isinstance(outcome, Refusal | WorkerLost):
            raise copy(outcome)  # a copy, so that no cycle through the traceback keeps the body alive
        return cast(Result, outcome)

    def _hand_out(self) -> None:
        while self._waiting and self._failure:
            self._waiting.popleft().settle(self._failure)
        while self._waiting and self._idle:
            if (worker := self._idle.pop()).usable:
                self._send(worker, self._next_group())

    def _next_group(self) -> list[_Entry]:
        most = min(self._group, math.ceil(len(self._waiting) / (len(self._idle) + 1)))
        group = [self._waiting.popleft()]
        while len(group) < most and not group[0].alone and not self._waiting[0].alone:
            group.append(self._waiting.popleft())
        return group

    def _send(self, worker: Worker, group: list[_Entry]) -> None:
        watchdog = asyncio.get_running_loop().call_later(self._stuck_after, worker.kill)
        group[0].worker = worker if len(group) == 1 else None

        def receive(outcomes: list[object] | None) -> None:
            watchdog.cancel()
            self._settle(group, outcomes)
            if worker.retiring or worker.last_exchange_bytes > _RETIRE_AFTER_BYTES:
                worker.kill()
            if worker.usable:
                self._idle.append(worker)
            self._hand_out()

        worker.ask([entry.task for entry in group], receive)

    def _settle(self, group: list[_Entry], outcomes: list[object] | None) -> None:
        """The tasks of a lost group are tried one by one, so that only the one at fault is reported."""
        group[0].worker = None
        if outcomes is None:
            outcomes = [WorkerLost()] if len(group) == 1 else []
            for entry in group:
                entry.alone = True
        for entry, outcome in zip(group, outcomes, strict=False):
            entry.settle(outcome)
        self._waiting.extendleft(entry for entry in reversed(group) if not entry.outcome.done())

    async def _keep_one_worker(self, starter: Starter) -> None:
        lost = WORKERS_LOST.labels(self.name)
        while True:
            try:
                worker = await starter.new_worker(self._niceness)
            except Refusal as failure:
                self._failure = failure
                self._hand_out()
                return
            await self._use_until_it_ends(worker)
            if not worker.killed:
                lost.inc()
                logger.warning("worker lost", extra={"fields": {"lane": self.name, "pid": worker.pid}})

    async def _use_until_it_ends(self, worker: Worker) -> None:
        logger.info("worker started", extra={"fields": {"lane": self.name, "pid": worker.pid}})
        self._count(+1)
        self._idle.append(worker)
        try:
            self._hand_out()
            await worker.ended.wait()
        finally:
            worker.kill()
            self._count(-1)
            if worker in self._idle:
                self._idle.remove(worker)

    def _count(self, change: int) -> None:
        self._live += change
        LANE_WORKERS.labels(self.name).inc(change)
        if self._live == self.size:
            self.all_started.set()
