"""Seeded requests across every operation's sizes and options: the worst peak of memory, and the worst growth of time.

A draw changes a few fields of an example, and ends with a size: the length of a list, or a number of paths or names.
It is answered at that size and at a tenth of it, each in a forked worker under a cap on memory. Linux only.
`BENCH_SEED`, `BENCH_DRAWS` and `BENCH_OPERATIONS` (names with commas) choose other draws.
"""

import json
import multiprocessing
import os
import re
import resource
from collections.abc import Iterator
from multiprocessing.connection import Connection
from random import Random
from typing import NamedTuple

from app.examples import example_body
from app.lanes.jobs import Job, Limits
from app.lanes.warm_up import warm_up
from app.lanes.work_clock import work_seconds
from app.operations import OPERATIONS
from app.problems import Refusal
from benchmarks.harness import Figure
from benchmarks.resizing import Json, resized
from pricing.numerics import never_stop

_WORK_SECONDS, _KILLED_AFTER_SECONDS = 4, 60
_CAP_BYTES, _BODY_BYTES = 4 * 2**30, 16e6
_MOST_CHANGES, _ATTEMPTS = 4, 30
_LEAST_TIMED_SECONDS = 0.005
"""A shorter time is mostly noise, and counts as this."""
_STOPPED = "work_limit_exceeded"
_EXPLAINED = re.compile(r"(baskets|tranches|implied-correlation)/.*/pool × \d+|(var|migration)/.*/portfolio × \d{1,3}")
"""The draws for which docs/performance.md says why time grows faster than size."""


class _Outcome(NamedTuple):
    """`code` is "priced", a refusal's code, or "failed" for an exception, which the cap on memory raises too."""

    code: str
    seconds: float
    megabytes: float


class _Draw(NamedTuple):
    """One request at two sizes, with its changes in words."""

    changes: str
    small: _Outcome
    large: _Outcome

    @property
    def growth(self) -> float:
        """The ratio of the times; it is a lower bound if the larger request was stopped."""
        return self.large.seconds / max(self.small.seconds, _LEAST_TIMED_SECONDS)


def run() -> Iterator[Figure]:
    """Each figure names its worst draw."""
    names = os.environ.get("BENCH_OPERATIONS", ",".join(OPERATIONS)).split(",")
    seed, count = os.environ.get("BENCH_SEED", "1"), int(os.environ.get("BENCH_DRAWS", "12"))
    warm_up(names)
    draws = [draw for name in names for number in range(count) if (draw := _draw(name, f"{seed} {name} {number}"))]
    failed = [draw.changes for draw in draws if draw.large.code == "failed"]
    yield Figure(f"Failed, of {len(draws)} draws", len(failed), "", "; ".join(failed), at_most=0)
    for draw in sorted(draws, key=lambda draw: -draw.large.megabytes)[:3]:
        yield Figure("Peak memory of a worker", draw.large.megabytes, " MB", draw.changes, at_most=1000)
    steepest = sorted(draws, key=lambda draw: -draw.growth)
    others = [draw for draw in steepest if not _EXPLAINED.fullmatch(draw.changes)]
    for draw in dict.fromkeys([*steepest[:2], *others[:3]]):
        detail = f"{draw.large.seconds:.2f} s against {draw.small.seconds:.3f} s: {draw.changes}"
        if _EXPLAINED.fullmatch(draw.changes):
            yield Figure("Time at ten times the size, which the manual explains", draw.growth, "×", detail)
        else:
            yield Figure("Time at ten times the size", draw.growth, "×", detail, at_most=15)
    slowest = max(draws, key=lambda draw: draw.large.seconds)
    yield Figure(f"Longest time under a limit of {_WORK_SECONDS} s", slowest.large.seconds, " s", slowest.changes)


def _draw(operation: str, seed: str) -> _Draw | None:
    """A change that makes the request invalid, or too much work to grow further, is dropped."""
    random = Random(seed)
    example = random.choice(OPERATIONS[operation].examples)
    request, changes = json.loads(example_body(operation, example)), [f"{operation}/{example}"]
    for _ in range(random.randint(0, _MOST_CHANGES)):
        changed = resized(operation, request, random, _BODY_BYTES / 100, divisor=10)
        if (outcome := _outcome(operation, changed.request)).code == "failed":
            return _Draw(", ".join([*changes, changed.change]), outcome, outcome)
        if outcome.code == "priced" and outcome.seconds < _WORK_SECONDS / 10:
            request, changes = changed.request, [*changes, changed.change]
    for attempt in range(_ATTEMPTS):
        tenth = resized(operation, request, Random(f"{seed} {attempt}"), _BODY_BYTES, divisor=10)
        if (tenth.size or 0) >= 2 and (small := _outcome(operation, tenth.request)).code in ("priced", "failed"):
            whole = resized(operation, request, Random(f"{seed} {attempt}"), _BODY_BYTES)
            if (large := _outcome(operation, whole.request)).code in ("priced", "failed", _STOPPED):
                return _Draw(", ".join([*changes, whole.change]), small, large)
    return None


def _outcome(operation: str, request: Json) -> _Outcome:
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    job = Job(operation, json.dumps(request).encode(), Limits(32, _WORK_SECONDS, 10 * _KILLED_AFTER_SECONDS))
    worker = context.Process(target=_answer, args=(job, sender))
    worker.start()
    worker.join()
    return receiver.recv() if receiver.poll() else _Outcome("failed", 0.0, 0.0)


def _answer(job: Job, sender: Connection) -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (_CAP_BYTES, _CAP_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (_KILLED_AFTER_SECONDS, _KILLED_AFTER_SECONDS))
    started, code = work_seconds(), "priced"
    try:
        job.answer(never_stop)
    except Refusal as refusal:
        code = refusal.code
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    sender.send(_Outcome(code, work_seconds() - started, megabytes))
