"""The program of the fork server and of the workers.

Arguments: the role, `fork-server` or `worker:NICENESS`; the descriptors of its socket and of the server's pipe; the
modules to preload, separated by commas; and the operations to warm up.
"""

import gc
import logging
import os
import pickle
import signal
import socket
import sys
import warnings
from functools import cache
from importlib import import_module
from threading import Thread

from app.lanes.lane import Task, in_one_turn
from app.lanes.memory import tune_memory
from app.lanes.warm_up import WarmUpError, warm_up
from app.lanes.wire import LENGTH, frame
from app.problems import Failure, Refusal
from app.telemetry.logs import log_as_json
from pricing.numerics import never_stop

_TURN_SECONDS = 0.005


def main(role: str, descriptor: str, pipe_descriptor: str, preload: str, *operations: str) -> None:
    """Run until the server ends."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a supervisor may signal every process, but the server drains first
    _end_with_server(parent_pipe := int(pipe_descriptor))
    log_as_json(logging.getLogger("pricing"), "warning")
    for module in filter(None, preload.split(",")):
        import_module(module)
    with socket.socket(fileno=int(descriptor)) as connection:
        if role == "fork-server":
            _fork_workers(connection, parent_pipe, operations)
        elif _is_prepared(operations, connection):
            _work(connection, int(role.removeprefix("worker:")))


def _fork_workers(control: socket.socket, parent_pipe: int, operations: tuple[str, ...]) -> None:
    """Fork a worker for each command: a socket, a niceness, and whether the kernels must be warm first."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # leaves no zombies
    # The one other thread waits on the pipe and holds no lock, so forking is safe.
    warnings.filterwarnings("ignore", ".*is multi-threaded, use of fork", DeprecationWarning)
    while True:
        command, descriptors, _, _ = socket.recv_fds(control, 2, 1)
        if not command:
            return
        niceness, warm = command
        with socket.socket(fileno=descriptors[0]) as connection:
            if _is_prepared(operations if warm else (), connection) and os.fork() == 0:
                try:
                    control.close()
                    _end_with_server(parent_pipe)
                    _work(connection, niceness)
                finally:
                    os._exit(0)


def _end_with_server(parent_pipe: int) -> None:
    """Only the server holds the other end of this pipe, so reading returns when it is gone, however it went."""

    def watch() -> None:
        os.read(parent_pipe, 1)
        os._exit(0)

    Thread(target=watch, daemon=True).start()


def _is_prepared(operations: tuple[str, ...], connection: socket.socket) -> bool:
    """Warm up, and return whether that worked. If it did not, the server is told why."""
    try:
        _prepare(operations)
    except WarmUpError as error:
        connection.sendall(b"".join(frame(str(error))))
        return False
    return True


@cache
def _prepare(operations: tuple[str, ...]) -> None:
    warm_up(operations)
    gc.collect()
    gc.freeze()  # the collector then leaves the pages that workers share untouched


def _work(connection: socket.socket, niceness: int) -> None:
    os.nice(niceness)
    tune_memory()
    connection.sendall(b"".join(frame(os.getpid())))
    with connection.makefile("rb") as incoming:
        while header := incoming.read(LENGTH.size):
            connection.sendall(b"".join(frame(_one_turn(pickle.loads(incoming.read(LENGTH.unpack(header)[0]))))))
            gc.collect(1)  # SciPy's root finders leave cycles, which hold a request's arrays


def _one_turn(tasks: list[Task[object]]) -> list[object]:
    return in_one_turn(map(_outcome, tasks), _TURN_SECONDS)


def _outcome(task: Task[object]) -> object:
    try:
        return task(never_stop)  # the server stops a worker by killing it
    except Refusal as refusal:
        return refusal.with_traceback(None)
    except Exception as error:
        return Failure.from_exception(error)


if __name__ == "__main__":
    main(*sys.argv[1:])
