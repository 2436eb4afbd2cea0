"""Compiles or loads the kernels, by answering the examples: `python -m app.lanes.warm_up` fills the cache."""

import gc
import os
import subprocess
import sys
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from threading import Thread
from time import sleep

from app.examples import example_body
from app.operations import OPERATIONS
from app.problems import Refusal
from app.settings import available_cores
from pricing.kernel_cache import KernelCache

_MOST_COMPILERS = 4
"""Each takes hundreds of megabytes, and more would only wait for the operation that takes longest."""
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_PARENT_CHECK_SECONDS = 0.2
_OBJECTS_PER_COLLECTION = 50_000


class WarmUpError(Exception):
    """An example was not answered. The message may be logged, as an example holds nothing of a client's."""


def warm_up(operations: Iterable[str] = OPERATIONS) -> None:
    """Answer each example of the named operations. If kernels must be compiled, other processes take a share.

    All take operations from one pipe, the largest first, and get each other's kernels through the cache.
    """
    gc.set_threshold(_OBJECTS_PER_COLLECTION)  # compiling makes millions of objects, and most of them stay
    names = sorted(operations, key=lambda name: -len(OPERATIONS[name].examples))
    queue, filling_end = os.pipe()
    os.write(filling_end, bytes(range(len(names))))
    os.close(filling_end)
    with ExitStack() as compilers:
        compilers.callback(os.close, queue)

        def start_compilers() -> None:
            KernelCache.on_save = None
            command = [sys.executable, "-P", "-m", "app.lanes.warm_up", str(os.getpid()), *names]
            for _ in range(min(available_cores(), _MOST_COMPILERS, len(names)) - 1):
                with suppress(OSError):  # this process can do it all
                    compilers.enter_context(subprocess.Popen(command, stdin=queue, env=child_environment()))

        KernelCache.on_save = start_compilers
        try:
            answered = _answer_from(queue, names)
        finally:
            KernelCache.on_save = None
            os.read(queue, len(names))  # after a failure, the others need not go on
    for name in names:
        if name not in answered:
            _answer_examples(name)


def child_environment() -> dict[str, str]:
    """Return the environment of a process that must import what this one does, and keep to one core."""
    search_path = os.pathsep.join(entry or os.curdir for entry in sys.path)
    return {**os.environ, **dict.fromkeys(_THREAD_VARIABLES, "1"), "PYTHONPATH": search_path}


def _answer_from(queue: int, names: Sequence[str]) -> list[str]:
    answered = []
    while place := os.read(queue, 1):
        answered.append(names[place[0]])
        _answer_examples(answered[-1])
    return answered


def _answer_examples(name: str) -> None:
    for example in OPERATIONS[name].examples:
        try:
            OPERATIONS[name].answer(example_body(name, example))
        except Exception as error:
            found = error.problem().detail if isinstance(error, Refusal) else f"{type(error).__name__}: {error}"
            raise WarmUpError(f"example {name}/{example}: {found}") from error


def _compile_for(parent: str, *names: str) -> None:
    """The parent answers the same examples afterwards, so it is the one to report a failure."""

    def end_with_parent() -> None:
        while os.getppid() == int(parent):
            sleep(_PARENT_CHECK_SECONDS)
        os._exit(0)

    if os.name == "posix":  # on Windows a launcher stands between the two
        Thread(target=end_with_parent, daemon=True).start()
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    try:
        _answer_from(sys.stdin.fileno(), names)
    finally:
        os._exit(0)


if __name__ == "__main__":
    if sys.argv[1:]:
        _compile_for(*sys.argv[1:])
    else:
        warm_up()
