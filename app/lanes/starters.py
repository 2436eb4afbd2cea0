"""The two ways to start a worker: forking it from a warm fork server, or spawning a new interpreter."""

import asyncio
import os
import socket
import subprocess
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from threading import Thread

from app.lanes.lane import ATTEMPTS
from app.lanes.warm_up import child_environment
from app.lanes.worker import Worker
from app.problems import Refusal
from app.telemetry.logs import logger

_RETRY_SECONDS = 0.5


class Starter(ABC):
    """The source of workers that have warmed up `operations` and imported the modules of their tasks, `preload`."""

    def __init__(self, operations: Iterable[str], preload: Iterable[str]) -> None:
        self.gave_up = asyncio.Event()
        self.cause = ""
        self._operations = tuple(operations)
        self._preload = ",".join(preload)
        self._first = asyncio.Lock()
        self._kernels_compiled = False

    @contextmanager
    def open(self) -> Iterator[None]:
        """Leaving the block ends every worker, as does the death of this process: they watch a pipe that it holds."""
        self._pipe, held_end = os.pipe()
        try:
            yield
        finally:
            os.close(held_end)
            os.close(self._pipe)

    async def new_worker(self, niceness: int, warm: bool = True) -> Worker:
        """A worker that is ready for a task, or a `Refusal`. The first warm one compiles the kernels for the rest."""
        if warm:
            async with self._first:
                if not self._kernels_compiled:
                    worker = await self._keep_trying(niceness, warm)
                    self._kernels_compiled = True
                    return worker
        return await self._keep_trying(niceness, warm)

    async def _keep_trying(self, niceness: int, warm: bool) -> Worker:
        failures = 0
        while not self.gave_up.is_set():
            try:
                if (worker := await self._try(niceness, warm)).pid:
                    return worker
            except OSError:  # this process is short of descriptors or memory, which may pass
                logger.exception("a worker could not be started: trying again")
            else:
                self.cause = worker.failure or "the process ended without a word, perhaps out of memory"
                logger.error("a worker failed to start", extra={"fields": {"cause": self.cause}})
                if (failures := failures + 1) == ATTEMPTS:
                    self.gave_up.set()
            await asyncio.sleep(_RETRY_SECONDS)
        raise Refusal.of_request(503, "warm_up_failed", f"the warm-up failed {ATTEMPTS} times: {self.cause}")

    async def _try(self, niceness: int, warm: bool) -> Worker:
        ours, theirs = socket.socketpair()
        with theirs:
            _, worker = await asyncio.get_running_loop().create_unix_connection(Worker, sock=ours)
            try:
                self._start(theirs.fileno(), niceness, warm)
                theirs.close()
                await worker.started.wait()
            except BaseException:
                worker.kill()
                raise
        return worker

    @abstractmethod
    def _start(self, connection: int, niceness: int, warm: bool) -> None:
        """Have a new process work on the socket `connection`."""

    def _run_child(self, role: str, descriptor: int, operations: Iterable[str]) -> "subprocess.Popen[bytes]":
        arguments = role, str(descriptor), str(self._pipe), self._preload, *operations
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "app.lanes.child", *arguments],
            env=child_environment(),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            pass_fds=(descriptor, self._pipe),
            process_group=0,  # Ctrl-C reaches the server alone
        )


class ForkServer(Starter):
    """Workers start in milliseconds, and share the memory of one process that holds the kernels."""

    _process: "subprocess.Popen[bytes] | None" = None

    @contextmanager
    def open(self) -> Iterator[None]:
        with super().open():
            try:
                yield
            finally:
                self._stop()

    def _start(self, connection: int, niceness: int, warm: bool) -> None:
        if self._process and self._process.poll() is not None:
            logger.error(
                "the fork server ended: starting another", extra={"fields": {"exit": self._process.returncode}}
            )
            self._stop()
        if not self._process:
            self._control, theirs = socket.socketpair()
            with theirs:
                self._control.setblocking(False)
                self._process = self._run_child("fork-server", theirs.fileno(), self._operations)
        socket.send_fds(self._control, [bytes([niceness, warm])], [connection])

    def _stop(self) -> None:
        if self._process:
            with self._control, self._process:
                self._process.kill()
            self._process = None


class Spawner(Starter):
    """Each worker loads the kernels for itself. This is for macOS, whose libraries are not safe to use after a fork."""

    def _start(self, connection: int, niceness: int, warm: bool) -> None:
        process = self._run_child(f"worker:{niceness}", connection, self._operations if warm else ())
        Thread(target=process.wait, daemon=True).start()  # leaves no zombie


STARTERS: dict[str, type[ForkServer | Spawner]] = {"fork": ForkServer, "spawn": Spawner}
