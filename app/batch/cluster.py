"""A Dask cluster as a lane. It needs the `cluster` extra, and is imported only when a scheduler is named."""

import asyncio
import pickle
from collections.abc import AsyncIterator
from concurrent.futures import CancelledError
from contextlib import aclosing, asynccontextmanager, suppress
from functools import partial
from secrets import token_hex
from time import monotonic
from typing import Any, cast

from distributed import Client, KilledWorker, get_worker

from app.batch.cluster_workers import ClusterWorkers
from app.lanes.lane import Lane, Result, Task, WorkerLost, cancel, in_background
from app.problems import Refusal
from pricing import __version__

CONNECT_SECONDS = 5
PATIENCE_SECONDS = 30
"""How long a batch waits for a cluster that can do none of its work, unless an item's deadline is shorter."""

_CHECK_SECONDS = 1
_STRANDED_CHECKS = 3  # the scheduler learns of a submission, and of a start, a little late
_SCHEDULER_LOST = "the connection to the Dask scheduler was lost"
_STRANDED = object()


class ClusterLane(Lane):
    """One batch's connection to the scheduler. A task on a worker that has paused or frozen is moved to another."""

    def __init__(self, client: Any, workers: ClusterWorkers, prefix: str) -> None:
        super().__init__("cluster", max(1, sum(workers.usable.values())), queue=0)
        self._client, self._workers, self._prefix = client, workers, prefix
        self._addresses = list(workers.usable) or workers.of_this_release
        self._fault = ""
        self._checked = asyncio.get_running_loop().create_future()

    async def run(self, task: Task[Result]) -> Result:
        # As bytes, the task passes through a scheduler that could not import it.
        payload = pickle.dumps(partial(_run_on_worker, task, __version__))
        while (outcome := await self._attempt(payload)) is _STRANDED:
            pass
        if isinstance(outcome, Refusal):
            raise outcome
        return cast(Result, outcome)

    async def watch(self, patience: float) -> None:
        """Follow the workers until the cluster is found to be of no use."""
        useful_at = monotonic()
        while not self._fault:
            await asyncio.sleep(_CHECK_SECONDS)
            try:
                async with asyncio.timeout(PATIENCE_SECONDS):
                    await self._workers.refresh()
            except Exception:
                self._fault = _SCHEDULER_LOST
            if usable := self._workers.usable:
                self._addresses = list(usable)
                self.size = sum(usable.values())
            if usable or self._workers.under_way:
                useful_at = monotonic()
            elif monotonic() - useful_at > patience:
                self._fault = self._workers.complaint
            checked, self._checked = self._checked, asyncio.get_running_loop().create_future()
            checked.set_result(None)

    async def _attempt(self, payload: bytes) -> object:
        if self._fault or self._client.status != "running":
            return _unavailable(self._fault or _SCHEDULER_LOST)
        key = self._prefix + token_hex(8)
        future = self._client.submit(lambda task: pickle.loads(task)(), payload, key=key, workers=self._addresses)
        outcome = asyncio.create_task(_outcome(future))
        missed = 0
        try:
            while True:
                await asyncio.wait([outcome, self._checked], return_when=asyncio.FIRST_COMPLETED)
                if outcome.done():
                    return outcome.result()
                missed = 0 if key in self._workers.under_way else missed + 1
                if self._fault or (missed >= _STRANDED_CHECKS and self._workers.usable):
                    return _STRANDED
        finally:
            future.release()
            await cancel(outcome)


@asynccontextmanager
async def cluster_lane(scheduler: str, timeout_seconds: float) -> AsyncIterator[Lane]:
    """A lane on the cluster, or a 503 if the scheduler does not answer or has no worker of this release."""
    client = Client(scheduler, asynchronous=True, set_as_default=False, timeout=CONNECT_SECONDS)
    prefix = f"credit-pricing-{token_hex(8)}"
    try:
        async with aclosing(ClusterWorkers(client, prefix)) as workers:
            await _connect(client, workers)
            lane = ClusterLane(client, workers, prefix)
            async with in_background(lane.watch(min(PATIENCE_SECONDS, timeout_seconds))):
                yield lane
    finally:
        with suppress(OSError):
            await client.close()


async def _connect(client: Any, workers: ClusterWorkers) -> None:
    try:
        async with asyncio.timeout(2 * PATIENCE_SECONDS):
            await client
            await client.wait_for_workers(1, timeout=CONNECT_SECONDS)
            await workers.refresh(wait_seconds=_CHECK_SECONDS)
            if not workers.of_this_release:
                await workers.refresh(wait_seconds=PATIENCE_SECONDS)
    except OSError:
        raise _unavailable("the Dask scheduler does not answer, or has no workers") from None
    if not workers.of_this_release:
        raise _unavailable(workers.complaint)


async def _outcome(future: Any) -> object:
    try:
        return pickle.loads(await future)
    except KilledWorker:
        raise WorkerLost from None
    except (CancelledError, OSError):
        return _unavailable(_SCHEDULER_LOST)
    except Exception as error:
        found = f"Dask could not run the task ({type(error).__name__})"
        return _unavailable(f"{found}, perhaps for a worker's missing package or a scheduler on another Python")


def _run_on_worker(task: Task[object], version: str) -> bytes:
    """Dask cannot stop a running task, so the checkpoint looks whether the task is still wanted."""
    if version != __version__:  # upgraded since it was asked, at the same address
        return pickle.dumps(_unavailable(f"a Dask worker runs release {__version__}, not {version}"))
    worker = get_worker()
    state = worker.state.tasks[worker.get_current_task()]

    def checkpoint() -> None:
        if state.state == "cancelled":
            raise CancelledError

    with suppress(CancelledError):  # Dask would log the arguments of a task that raises
        return pickle.dumps(task(checkpoint))
    return pickle.dumps(_unavailable("the task was cancelled"))


def _unavailable(found: str) -> Refusal:
    return Refusal.of_request(503, "cluster_unavailable", f"{found}: try again when the cluster is mended")
