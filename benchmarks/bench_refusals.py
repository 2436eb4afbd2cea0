"""Refusing 250,000 loans against answering as many good ones, on the route with the least work for each. Linux only."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from time import process_time

from app.lanes.warm_up import warm_up
from app.operations import OPERATIONS
from app.problems import Refusal
from benchmarks.harness import Figure, peak_megabytes

LOANS = 250_000


def run() -> Iterator[Figure]:
    """Each fault is a share of the good request's cost."""
    warm_up(["capital"])
    seconds, megabytes = _seconds(good), peak_megabytes(__name__, "good")
    for fault, name in ((misnamed, "wrong field names"), (last_bad, "a bad last loan"), (not_json, "a NaN at the end")):
        ours, peak = _seconds(fault), peak_megabytes(__name__, fault.__name__)
        yield Figure(f"Refusing {name}, time", ours / seconds, "×", f"{ours:.2f} s and {seconds:.2f} s", at_most=1)
        yield Figure("The same, memory", peak / megabytes, "×", f"{peak:.0f} MB and {megabytes:.0f} MB", at_most=1)


def good() -> None:
    """Answer the request."""
    OPERATIONS["capital"].answer(_body())


def misnamed() -> None:
    """Refuse every field of every loan."""
    _refuse(_body().replace(b'": ', b'_": ').replace(b"portfolio_", b"portfolio"))


def last_bad() -> None:
    """Refuse after validating all the others."""
    _refuse(_body().removesuffix(b"]}") + b", {}]}")


def not_json() -> None:
    """Refuse after parsing twice, the second time for the pointer."""
    _refuse(_body().removesuffix(b"]}") + b", NaN]}")


def _refuse(body: bytes) -> None:
    with suppress(Refusal):
        OPERATIONS["capital"].answer(body)
        raise SystemExit("a bad request was answered")


def _body() -> bytes:
    loan = b'{"id": "L%d", "exposure": 1000.0, "default_probability": 0.01, "recovery": 0.4}'
    return b'{"asset_class": "corporate", "portfolio": [%b]}' % b", ".join(loan % n for n in range(LOANS))


def _seconds(work: Callable[[], None]) -> float:
    started = process_time()
    work()
    return process_time() - started
