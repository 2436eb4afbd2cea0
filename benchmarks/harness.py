"""Timing, agreement checks and peers' environments. A `bench_*` module has `run() -> Iterator[Figure]`."""

import json
import math
import os
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

ROOT = Path(__file__).parent.parent

_PEER_PACKAGES = {"financepy": "financepy==1.1.2", "ore": "open-source-risk-engine==1.8.17.0"}


@dataclass(frozen=True)
class Figure:
    """A measured number, with its target if it has one."""

    name: str
    value: float
    unit: str
    detail: str = ""
    at_least: float = -math.inf
    at_most: float = math.inf

    @property
    def met(self) -> bool:
        """Whether the value is within its target."""
        return self.at_least <= self.value <= self.at_most

    def __str__(self) -> str:
        bounds = [f"{sign} {b:g}" for sign, b in (("≥", self.at_least), ("≤", self.at_most)) if math.isfinite(b)]
        target = f" (target {' and '.join(bounds)}: {'met' if self.met else 'MISSED'})" if bounds else ""
        return f"{self.name}: {self.value:,.4g}{self.unit}{target}  {self.detail}".rstrip()


def speed_up(name: str, ours: float, peer: str, theirs: float, at_least: float = -math.inf) -> Figure:
    """How many times faster we are, from both times in seconds."""
    detail = f"ours {1000 * ours:,.4g} ms, {peer} {1000 * theirs:,.5g} ms"
    return Figure(name, theirs / ours, "×", detail, at_least=at_least)


def best_seconds(work: Callable[[], object], budget: float = 1.0, least_runs: int = 3) -> float:
    """The shortest warm run, of as many as fit in `budget` seconds."""
    work()
    times: list[float] = []
    stop = perf_counter() + budget
    while len(times) < least_runs or perf_counter() < stop:
        started = perf_counter()
        work()
        times.append(perf_counter() - started)
    return min(times)


def best_seconds_in_turn(*works: Callable[[], object], rounds: int = 20) -> list[float]:
    """The shortest warm run of each. They take short turns, so that a slow spell of the machine falls on all."""
    turns = [[best_seconds(work, budget=0.05) for work in works] for _ in range(rounds)]
    return [min(times) for times in zip(*turns, strict=True)]


def require_agreement(what: str, ours: ArrayLike, theirs: ArrayLike, relative: float, absolute: float = 0.0) -> None:
    """Stop the run if the answers differ: the speed of a different answer means nothing."""
    if not np.allclose(np.asarray(ours), np.asarray(theirs), rtol=relative, atol=absolute):
        raise SystemExit(f"{what}: the answers disagree: ours {ours!r}, the peer's {theirs!r}")


def run_peer(peer: str, script: str, job: object) -> Any:
    """Run `benchmarks/peers/SCRIPT.py` in the peer's own environment, which is created on first use."""
    command = [str(_peer_python(peer)), str(ROOT / "benchmarks" / "peers" / f"{script}.py")]
    output = subprocess.run(command, input=json.dumps(job), stdout=subprocess.PIPE, text=True, check=True).stdout
    return json.loads(output.splitlines()[-1])


def peak_megabytes(module: str, function: str) -> float:
    """Peak resident memory of a fresh process that calls `module.function()`. Linux only."""
    code = f"import {module}; {module}.{function}(); print(open('/proc/self/status').read())"
    status = subprocess.run([sys.executable, "-c", code], cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True)
    return int(status.stdout.rpartition("VmHWM:")[2].split()[0]) / 1024


def _peer_python(peer: str) -> Path:
    environment = Path(os.environ.get("BENCH_PEERS_DIR", ROOT)) / f".venv-{peer}"
    python, installed = environment / "bin" / "python", environment / "installed"
    if not installed.exists():
        subprocess.run([sys.executable, "-m", "venv", str(environment)], check=True)
        subprocess.run([str(python), "-m", "pip", "install", "--quiet", _PEER_PACKAGES[peer]], check=True)
        installed.touch()
    return python
