"""Runs a batch with no server."""

import asyncio
import os
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from contextlib import AsyncExitStack, aclosing, asynccontextmanager

from app.batch.chunks import Answer
from app.batch.items import Item
from app.batch.runner import answer_batch
from app.lanes.jobs import Limits
from app.lanes.lane import Lane, ThreadLane
from app.lanes.processes import ProcessLane
from app.lanes.starters import STARTERS
from app.settings import Settings, read_settings


def run_batch(items: Sequence[Item], workers: int | None = None, scheduler: str | None = None) -> Iterator[Answer]:
    """Each item's answer, in order of completion, from this machine's cores or from a Dask scheduler.

    What is not given, and the limits on one item, come from the settings; a fault there is a `SettingsError`. A cluster
    that cannot be reached is a `Refusal`. Closing the iterator stops the work.
    """
    settings = read_settings(workers=workers, scheduler=scheduler)
    operations = {item.operation for item in items if item.operation}
    with asyncio.Runner() as runner:
        stack = AsyncExitStack()
        try:
            opening = open_lane(settings, operations, "app.batch.chunks", len(items), settings.timeout_seconds)
            lane = runner.run(stack.enter_async_context(opening))
            groups = runner.run(stack.enter_async_context(aclosing(answer_batch(items, lane, Limits.of(settings)))))

            async def next_group() -> list[Answer]:
                return await anext(groups, [])

            while answers := runner.run(next_group()):
                yield from answers
        finally:
            runner.run(stack.aclose())


@asynccontextmanager
async def open_lane(
    settings: Settings, operations: Iterable[str], module: str, tasks: int, timeout_seconds: float
) -> AsyncIterator[Lane]:
    """Open the cluster, or start workers for so many `tasks` of a `module`, with the kernels of `operations` warm."""
    if settings.scheduler:
        from app.batch.cluster import cluster_lane

        async with cluster_lane(settings.scheduler, settings.timeout_seconds) as cluster:
            yield cluster
    elif hasattr(os, "fork"):
        starter = STARTERS[settings.start_method](operations, [module])
        lane = ProcessLane("batch", min(settings.workers, tasks), 0, timeout_seconds)
        with starter.open():
            async with lane.open(starter):
                yield lane
    else:
        yield ThreadLane("batch", settings.workers, 0)
