"""Which of a Dask cluster's workers a batch can use: those that run this release, answer, and are not paused.

What is sent to Dask here is a lambda, which travels as code: the scheduler needs no copy of this package.
"""

import asyncio
from typing import Any, NamedTuple

from app.lanes.lane import cancel
from app.telemetry.logs import logger
from pricing import __version__

_SILENT_SECONDS = 15
"""A worker with no heartbeat for this long is frozen or cut off. Dask's longest interval is about 5 s."""


class _Worker(NamedTuple):
    threads: int
    running: bool
    last_seen: float
    assigned: list[str]
    started: list[str]


class ClusterWorkers:
    """The state at the last `refresh`, with the tasks whose keys begin with `prefix`."""

    def __init__(self, client: Any, prefix: str) -> None:
        self._client, self._prefix = client, prefix
        self._live: dict[str, _Worker] = {}
        self._releases: dict[str, asyncio.Task[str | None]] = {}

    @property
    def of_this_release(self) -> list[str]:
        """The addresses of the workers that run this release, whether or not they are paused."""
        return [address for address in self._live if self._release(address) == __version__]

    @property
    def usable(self) -> dict[str, int]:
        """The number of threads of each worker that can take a task, by its address."""
        return {address: self._live[address].threads for address in self.of_this_release if self._live[address].running}

    @property
    def under_way(self) -> set[str]:
        """The tasks that will finish where they are. A paused worker finishes what it has started."""
        return {key for one in self._live.values() for key in one.started + one.assigned * one.running}

    @property
    def complaint(self) -> str:
        """The reason, in words, why no worker is usable."""
        if self.of_this_release:
            return "every Dask worker of this release is paused for lack of memory"
        if found := sorted({self._release(address) or "unknown or none" for address in self._live}):
            return f"no Dask worker runs release {__version__} of credit-pricing (found {', '.join(found)})"
        return "the Dask cluster has no workers that answer"

    async def refresh(self, wait_seconds: float = 0.0) -> None:
        """Ask the scheduler, and ask each new worker for its release, waiting that long for the replies."""
        prefix = self._prefix
        now, workers = await self._client.run_on_scheduler(
            lambda dask_scheduler: (
                __import__("time").time(),
                {
                    address: (
                        worker.nthreads,
                        worker.status.name == "running",
                        worker.last_seen,
                        [task.key for task in worker.processing if str(task.key).startswith(prefix)],
                        [
                            task.key
                            for task in (*worker.executing, *worker.has_what)
                            if str(task.key).startswith(prefix)
                        ],
                    )
                    for address, worker in dask_scheduler.workers.items()
                },
            )
        )
        known = {address: _Worker(*fields) for address, fields in workers.items()}
        self._live = {address: worker for address, worker in known.items() if now - worker.last_seen < _SILENT_SECONDS}
        for address in self._live.keys() - self._releases.keys():
            self._releases[address] = asyncio.create_task(self._ask_release(address))
        if wait_seconds and self._releases:
            await asyncio.wait(self._releases.values(), timeout=wait_seconds)

    async def aclose(self) -> None:
        """Stop waiting for replies."""
        await cancel(*self._releases.values())

    def _release(self, address: str) -> str | None:
        asked = self._releases[address]
        return asked.result() if asked.done() else None

    async def _ask_release(self, address: str) -> str | None:
        try:
            release = str(
                (await self._client.run(lambda: __import__("pricing").__version__, workers=[address]))[address]
            )
        except Exception:  # it lacks the package, or has gone
            release = None
        if release != __version__:
            logger.warning("a Dask worker is left out", extra={"fields": {"worker": address, "release": release}})
        return release
