"""CVA of a netting set in several currencies beside ORE, and how it scales. Our times run from JSON to JSON."""

import json
from collections.abc import Iterator
from typing import Any

from app.operations import OPERATIONS
from benchmarks.harness import Figure, best_seconds, peak_megabytes, require_agreement, run_peer, speed_up
from benchmarks.mixed_sets import ten_currencies, three_currencies
from benchmarks.ore.common import Json, cva_of
from benchmarks.ore.mixed_set import ore_files

_VALUE, _CVA = 2_206_996, 192_920
"""Of the hundred trades, by an independent simulation whose CVA has a standard error of 70."""
_ORE_CVA = 185_777
"""ORE can log an error and report 0. Its sum over the ends of quarters lies some 3% below the integral."""
_ORE_PATHS, _ORE_RUNS, _ORE_SENSITIVITIES = 2000, 3, 58


def _timed(request: Json) -> tuple[float, Any]:
    body, operation = json.dumps(request).encode(), OPERATIONS["cva"]
    answers: list[bytes] = []
    return best_seconds(lambda: answers.append(operation.answer(body)), least_runs=2), json.loads(answers[-1])


def _precision(answer: Any) -> str:
    diagnostics = answer["diagnostics"]
    return f"CVA {answer['cva']:,.0f} ± {diagnostics['standard_error']:,.0f} on {diagnostics['paths']:,} paths"


def a_thousand_trades() -> None:
    """The work whose memory is measured."""
    OPERATIONS["cva"].answer(json.dumps(three_currencies(10)).encode())


def run() -> Iterator[Figure]:
    """ORE runs in its fastest mode, wholly on its computation graph, and for risk with its backward pass."""
    name, request = "CVA of 100 trades in three currencies", three_currencies()
    theirs = run_peer("ore", "ore_xva", {"files": ore_files(request, _ORE_PATHS, "engine"), "runs": _ORE_RUNS})
    seconds, ours = _timed(request)
    their_cva = cva_of(theirs, request["market"])
    require_agreement(f"{name}: value", ours["value"], _VALUE, 1e-4)
    require_agreement(f"{name}: ORE against its known CVA", _ORE_CVA, their_cva, 1e-3)
    yield speed_up(name, seconds, "ORE", theirs["seconds"], at_least=10)
    miss = 100 * abs(ours["cva"] / _CVA - 1)
    yield Figure(f"Its distance from {_CVA:,}", miss, "%", f"{_precision(ours)}; ORE {their_cva:,.0f}", at_most=0.5)
    theirs = run_peer("ore", "ore_xva", {"files": ore_files(request, _ORE_PATHS, "adjoint"), "runs": _ORE_RUNS})
    require_agreement(f"{name}: the count of ORE's sensitivities", _ORE_SENSITIVITIES, theirs["sensitivities"], 0)
    yield speed_up("The same with all risk", _timed(request | {"risk": True})[0], "ORE", theirs["seconds"], at_least=4)
    large, answer = _timed(three_currencies(10))
    detail = f"{1000 * large:,.0f} ms against {1000 * seconds:,.0f} ms; {_precision(answer)}"
    yield Figure("1,000 such trades against 100", large / seconds, "× the time", detail, at_most=12)
    yield Figure(
        "Peak memory of 1,000 trades", peak_megabytes(__name__, a_thousand_trades.__name__), " MB", at_most=1000
    )
    wide, answer = _timed(ten_currencies())
    yield Figure("100 trades in ten currencies", 1000 * wide, " ms", _precision(answer))
