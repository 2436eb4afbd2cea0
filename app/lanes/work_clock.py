"""The CPU time that a thread has spent on requests. Compiling and loading kernels is not a request's work."""

import threading
from time import thread_time

from numba.core import event


class _Compiling(threading.local):
    """A thread's CPU seconds under Numba's compiler lock, which it takes again for each kernel that a kernel calls."""

    seconds = 0.0
    depth = 0


_compiling = _Compiling()


class _Listener(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        if not _compiling.depth:
            _compiling.seconds -= thread_time()
        _compiling.depth += 1

    def on_end(self, _: object) -> None:
        _compiling.depth -= 1
        if not _compiling.depth:
            _compiling.seconds += thread_time()


event.register("numba:compiler_lock", _Listener())


def work_seconds() -> float:
    """The clock of the calling thread. Only the difference of two readings has a meaning."""
    return thread_time() - _compiling.seconds
