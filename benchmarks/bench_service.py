"""The service under load, on loopback: throughput, latency beside heavy work, endurance, and batches. Linux only."""

import asyncio
import json
import os
import re
import signal
import sys
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import cycle, islice
from random import Random
from statistics import median
from time import perf_counter

import numpy as np
import psutil
import uvloop

from app.examples import example_body
from app.lanes.lane import in_background
from app.operations import OPERATIONS
from app.problems import Refusal
from app.settings import available_cores
from benchmarks.harness import Figure, best_seconds
from benchmarks.load import connect, latencies, post, requests_per_second, send_all
from tests.live_server import LiveServer, live_server

CONNECTIONS = 32
ROUNDS = 3
RUNS = 5
MIXED_REQUESTS = 100_000
BATCH_ITEMS = 2_000

_QUOTES_PER_EXAMPLE = 99
_LARGEST_ITEM_SECONDS = 0.05
_BARE = (sys.executable, "-m", "uvicorn", "benchmarks.bare_service:app", "--port", "0", "--no-access-log")
_QUOTE_BODY = example_body("cds", "par-spreads")
_QUOTE = post(OPERATIONS["cds"].path, _QUOTE_BODY)
_ELAPSED = re.compile(rb'"elapsed_ms":[^,}]*')


def run() -> Iterator[Figure]:
    """The service runs with its default settings; the load comes from this process, on the same cores."""
    with live_server(workers=available_cores()) as server:
        yield from _throughput(server)
        yield _latency(server)
        yield from _endurance(server)
    yield _batch_scaling()


def _throughput(server: LiveServer) -> Iterator[Figure]:
    with live_server(_BARE, ready=False) as bare:
        runs = [(_quote_load(server), _quote_load(bare)) for _ in range(RUNS)]
    ratios = sorted(ours[0] / theirs[0] for ours, theirs in runs)
    (rate, cpu), (bare_rate, bare_cpu) = np.median(runs, axis=0)
    detail = f"{', '.join(f'{ratio:.2f}' for ratio in ratios)}; ours {rate:,.0f} a second, bare {bare_rate:,.0f}"
    name = f"CDS quotes against a bare FastAPI route, the worst of {RUNS} runs"
    yield Figure(name, ratios[0], "×", f"{detail}, on {CONNECTIONS} connections", at_least=1 / 3)
    yield Figure("CPU of a quote, over all processes", 1e6 * cpu, " µs", f"bare {1e6 * bare_cpu:.0f} µs")


def _quote_load(server: LiveServer, seconds: float = 2) -> tuple[float, float]:
    """Requests a second, and the CPU seconds of each."""

    def cpu_seconds() -> float:
        return sum(sum(process.cpu_times()[:2]) for process in _processes(server))

    before = cpu_seconds()
    rate = uvloop.run(requests_per_second(server.url, _QUOTE, CONNECTIONS, seconds))
    return rate, (cpu_seconds() - before) / (rate * seconds)


def _processes(server: LiveServer) -> list[psutil.Process]:
    parent = psutil.Process(server.pid)
    return [parent, *parent.children(recursive=True)]


def _heavy_cva() -> bytes:
    swaps = [
        {
            "side": ("pay_fixed", "receive_fixed")[n % 2],
            "notional": 1e7,
            "maturity": f"{1 + n % 30}Y",
            "fixed_rate": 0.03,
        }
        for n in range(50)
    ]
    market = {
        "valuation_date": "2026-03-16",
        "discount_curve": {"type": "flat", "rate": 0.03},
        "counterparty": {"type": "flat_hazard", "hazard_rate": 0.02, "recovery": 0.4},
    }
    model = {"type": "hull_white", "mean_reversion": 0.03, "volatility": 0.01, "method": "monte_carlo", "paths": 4096}
    request = {"market": market, "netting_set": {"swaps": swaps}, "model": model}
    return post(OPERATIONS["cva"].path, json.dumps(request).encode())


def _latency(server: LiveServer) -> Figure:
    runs = [uvloop.run(_latency_under_load(server)) for _ in range(RUNS)]
    detail = ", ".join(f"{loaded:.2f} ms against {idle:.2f}" for loaded, idle in runs)
    worst = max(loaded / idle for loaded, idle in runs)
    return Figure(f"CDS p99 under saturation against idle, the worst of {RUNS} runs", worst, "×", detail, at_most=3)


async def _latency_under_load(server: LiveServer) -> tuple[float, float]:
    """A quote's p99 in milliseconds, beside four CVA clients for each core, and idle."""

    async def p99() -> float:
        return 1000 * float(np.percentile(await latencies(server.url, _QUOTE, count=1000, pause=0.002), 99))

    async def simulate() -> None:
        async with connect(server.url) as connection:
            while True:
                await connection.answer(request)

    request, idle, loaded, clients = _heavy_cva(), [], [], 4 * available_cores()
    for _ in range(ROUNDS):
        idle.append(await p99())
        async with in_background(*(simulate() for _ in range(clients))):
            await asyncio.sleep(0.5)
            loaded.append(await p99())
            if server.metric('lane_requests{lane="heavy"}') < available_cores():
                raise SystemExit("the CVA requests did not saturate the heavy lane")
        await asyncio.sleep(0.5)
    return median(loaded), median(idle)


def _mix() -> tuple[list[bytes], dict[bytes, tuple[int, bytes]]]:
    """Every example and a faulty request among many different quotes, with the answers of the core in this process."""
    bodies = [(name, example_body(name, example)) for name in OPERATIONS for example in OPERATIONS[name].examples]
    bodies.append(("cds", _QUOTE_BODY.replace(b"0.4", b"40")))
    bodies += [
        ("cds", _QUOTE_BODY.replace(b"10000000", b"%d" % (n + 1))) for n in range(_QUOTES_PER_EXAMPLE * len(bodies))
    ]
    expected = {}
    for name, body in bodies:
        try:
            reply = 200, _ELAPSED.sub(b"", OPERATIONS[name].answer(body))
        except Refusal as refusal:
            reply = refusal.status, refusal.problem().model_dump_json().encode()
        expected[post(OPERATIONS[name].path, body)] = reply
    requests = list(expected)
    Random(1).shuffle(requests)
    return requests, expected


def _endurance(server: LiveServer) -> Iterator[Figure]:
    requests, expected = _mix()
    outcomes: Counter[str] = Counter()
    megabytes = []

    def check(request: bytes, status: int, body: bytes) -> None:
        right = (status, _ELAPSED.sub(b"", body)) == expected[request]
        outcomes["right" if right else "wrong" if status else "hanging"] += 1
        if outcomes.total() % (MIXED_REQUESTS // 10) == 0:
            megabytes.append(_megabytes(server))
        if outcomes.total() == MIXED_REQUESTS // 2:
            for lane in ("light", "heavy"):
                os.kill(server.workers(lane)[-1], signal.SIGKILL)

    started = perf_counter()
    uvloop.run(send_all(server.url, islice(cycle(requests), MIXED_REQUESTS), CONNECTIONS, check))
    seconds, killed = perf_counter() - started, len(server.logs("worker lost"))
    detail = f"{outcomes['hanging']} hanging, {killed} workers killed, in {seconds:.0f} s"
    yield Figure(
        f"Wrong or unanswered of {MIXED_REQUESTS:,} mixed", MIXED_REQUESTS - outcomes["right"], "", detail, at_most=0
    )
    detail = f"{megabytes[-1]:.0f} MB at the end, {megabytes[1]:.0f} MB after a fifth"
    yield Figure("Memory of all processes, end against start", megabytes[-1] / megabytes[1], "×", detail, at_most=1.1)


def _megabytes(server: LiveServer) -> float:
    """Proportional set size, so that the pages which the workers share count once."""
    return float(sum(process.memory_full_info().pss for process in _processes(server))) / 2**20


def _batch_scaling() -> Figure:
    bodies = [(each, example_body(name, example)) for name, each in OPERATIONS.items() for example in each.examples]
    examples = [
        (operation.name, json.loads(body))
        for operation, body in bodies
        if best_seconds(partial(operation.answer, body)) < _LARGEST_ITEM_SECONDS
    ]
    items = enumerate(islice(cycle(examples), BATCH_ITEMS))
    body = "".join(json.dumps({"id": n, "operation": name, "request": request}) + "\n" for n, (name, request) in items)

    def seconds(server: LiveServer) -> float:
        started = perf_counter()
        reply = server.client.post("/v1/batch", content=body, headers={"Accept-Encoding": "identity"})
        elapsed = perf_counter() - started
        if json.loads(reply.content.splitlines()[-1]).get("succeeded") != BATCH_ITEMS:
            raise SystemExit("the batch was not answered in full")
        return elapsed

    with live_server(workers=1) as one, live_server(workers=2) as two:
        single, double = map(min, zip(*((seconds(one), seconds(two)) for _ in range(ROUNDS)), strict=True))
    detail = f"{BATCH_ITEMS:,} mixed items in {double:.2f} s and {single:.2f} s"
    return Figure("Batch on two workers against one", single / double, "×", detail, at_least=1.7)
