"""Batches on a real Dask scheduler with worker processes, all on loopback."""

import json
import os
import signal
import sys
from contextlib import ExitStack, contextmanager

import pytest

from app.batch import cluster, cluster_workers, read_batch, run_batch, summary_line
from app.batch.xva import answer_xva
from app.problems import Refusal
from app.settings import Settings
from tests.live_server import ROOT, live_server, logged, running
from tests.service.support import (
    assert_each_answered_once,
    expected_numbers,
    json_lines,
    mixed_items,
    numbers,
    problem,
    quote_items,
)
from tests.support import example

_LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
NO_PACKAGE = "import sys; sys.modules.update(app=None, pricing=None)"
OTHER_RELEASE = "import pricing; pricing.__version__ = '0.0.1'"
# Dask pauses a worker whose memory is over 80% of its limit.
PAUSING = """
import os, distributed.system_monitor as monitor
monitor.SystemMonitor.get_process_memory = lambda _: 2**50 * os.path.exists({!r})
"""


@contextmanager
def dask_cluster(folder, *workers):
    """The address, then the scheduler's process and the workers'. A worker is given as the code that it runs first."""
    options = {"cwd": ROOT, "env": {**os.environ, "DASK_TEMPORARY_DIRECTORY": str(folder), "OPENBLAS_NUM_THREADS": "1"}}
    with ExitStack() as stack:

        def start(name, first, *arguments):
            command = [sys.executable, "-c", f"{first}\nfrom dask.__main__ import main; main()", *arguments, *_LOCAL]
            process = stack.enter_context(running(command, folder / f"{name}.log", **options))
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", NO_PACKAGE, "scheduler", "--port", "0")
        address = logged(scheduler, folder / "scheduler.log", r"Scheduler at: +(\S+)")
        arguments = "worker", address, "--nthreads", "1", "--no-nanny"
        processes = [start(n, first, *arguments) for n, first in enumerate(workers)]
        for n, process in enumerate(processes):
            logged(process, folder / f"{n}.log", "(Registered to)")
        yield address, scheduler, processes


def lines_of(items, address, after_first=lambda: None):
    answers = run_batch(read_batch(json_lines(items)), scheduler=address)
    first = next(answers)
    after_first()
    return [first.line, *(answer.line for answer in answers), summary_line(len(items), 0)]


def test_every_item_is_answered_once_while_the_cluster_falls_apart(tmp_path):
    items, plain = quote_items(12_000) + mixed_items(), {"accept-encoding": "identity"}
    with dask_cluster(tmp_path, "", "") as (address, scheduler, workers), live_server(scheduler=address) as server:
        # The reply is far larger than a socket's buffers, so each batch is still running when a process is killed.
        with server.client.stream("POST", "/v1/batch", content=json_lines(items), headers=plain) as reply:
            lines = reply.iter_lines()
            first = next(lines)
            workers[0].kill()
            assert server.metric('batch_items_total{outcome="result"}') < len(items)
            assert_each_answered_once([first, *lines], items)

        assert_each_answered_once(lines_of(mixed_items(), address), mixed_items())
        shared_out = json.loads(answer_xva(example("xva"), Settings(scheduler=address), lambda _: None))
        assert numbers(shared_out) == expected_numbers("xva", "small-bank")

        with server.client.stream("POST", "/v1/batch", content=json_lines(items), headers=plain) as reply:
            lines = reply.iter_lines()
            first = next(lines)
            scheduler.kill()
            *answers, summary = map(json.loads, [first, *lines])
        assert sorted(line["index"] for line in answers) == list(range(len(items)))
        assert {line["problem"]["code"] for line in answers if "problem" in line} == {"cluster_unavailable"}
        assert summary["failed"] == sum("problem" in line for line in answers)

        problem(server.client.post("/v1/batch", content=json_lines(items[:1])), 503, "cluster_unavailable")
        assert server.logs("request")


def test_cluster_without_workers_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with dask_cluster(tmp_path) as (address, _, _), pytest.raises(Refusal, match="cluster_unavailable"):
        next(run_batch(read_batch(json_lines(quote_items(1))), scheduler=address))


def test_workers_of_another_release_or_of_none_are_left_out(tmp_path):
    items = quote_items(50)
    with dask_cluster(tmp_path, "", OTHER_RELEASE, NO_PACKAGE) as (address, _, workers):
        assert_each_answered_once(lines_of(items, address), items)
        workers[0].kill()
        logged(workers[1], tmp_path / "scheduler.log", "(Remove worker)")
        with pytest.raises(Refusal, match=r"no Dask worker runs release .*found 0\.0\.1, unknown or none"):
            lines_of(items, address)


def test_paused_worker_gives_its_items_up_and_a_paused_cluster_is_refused(tmp_path, monkeypatch):
    items, switches = quote_items(3000), [tmp_path / "first", tmp_path / "second"]
    with dask_cluster(tmp_path, *(PAUSING.format(str(switch)) for switch in switches)) as (address, _, _):
        assert_each_answered_once(lines_of(items, address, switches[0].touch), items)
        monkeypatch.setenv("CREDIT_PRICING_TIMEOUT_SECONDS", "2")
        *answers, _ = map(json.loads, lines_of(quote_items(20_000), address, switches[1].touch))
    assert len(answers) == 20_000
    assert "paused for lack of memory" in answers[-1]["problem"]["detail"]


def test_frozen_worker_gives_its_items_up(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_workers, "_SILENT_SECONDS", 4)
    items = quote_items(3000)
    with dask_cluster(tmp_path, "", "") as (address, _, workers):
        assert_each_answered_once(lines_of(items, address, lambda: workers[0].send_signal(signal.SIGSTOP)), items)
