"""Overload and the loss of processes, on real servers."""

import os
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest

from app.examples import example_body
from app.operations import OPERATIONS
from tests.live_server import UVICORN, live_server, wait_until
from tests.service.support import BULKY_QUOTE, CDS, QUOTE, has_ended, paused, problem

BODIES = {"light": QUOTE, "heavy": BULKY_QUOTE}


@pytest.fixture(scope="module")
def small():
    with live_server(workers=1, light_queue=1, heavy_queue=1) as server:
        yield server


@pytest.fixture
def send():
    with ThreadPoolExecutor() as threads:
        yield lambda server, body: threads.submit(server.client.post, CDS, content=body)


def current_worker(server, lane):
    return wait_until(lambda: next((pid for pid in server.workers(lane) if not has_ended(pid)), None))


def wait_for_requests(server, lane, count):
    wait_until(lambda: server.metric(f'lane_requests{{lane="{lane}"}}') == count)


def descendants(server):
    return [process.pid for process in psutil.Process(server.pid).children(recursive=True)]


@pytest.mark.parametrize(("lane", "other"), [("heavy", "light"), ("light", "heavy")])
def test_full_lane_refuses_while_the_other_answers(small, send, lane, other):
    with paused(current_worker(small, lane)):
        admitted = [send(small, BODIES[lane]) for _ in range(2)]
        wait_for_requests(small, lane, 2)
        refused = small.client.post(CDS, content=BODIES[lane])
        problem(refused, 503, "overloaded")
        assert int(refused.headers["retry-after"]) >= 1
        assert small.client.post(CDS, content=BODIES[other]).is_success
        assert small.client.get("/readyz").is_success
    assert all(reply.result().is_success for reply in admitted)


def test_a_simulation_never_enters_the_light_lane(small):
    with paused(current_worker(small, "light")):
        assert small.client.post(OPERATIONS["cva"].path, content=example_body("cva", "collateralised")).is_success


def test_quick_work_passes_a_busy_heavy_lane_and_slow_work_joins_it(small, send):
    def post(operation, name):
        return small.client.post(OPERATIONS[operation].path, content=example_body(operation, name))

    with ThreadPoolExecutor() as threads, paused(current_worker(small, "heavy")):
        running = send(small, BULKY_QUOTE)
        wait_for_requests(small, "heavy", 1)
        assert post("capital", "asset-classes").is_success
        slow = threads.submit(post, "implied-correlation", "high-yield-prices")
        wait_for_requests(small, "heavy", 2)
    assert running.result().is_success
    assert slow.result().is_success


def test_workers_have_one_blas_thread_and_heavy_ones_yield(small):
    light, heavy = (psutil.Process(current_worker(small, lane)) for lane in BODIES)
    assert heavy.nice() == min(19, light.nice() + 10)
    assert heavy.environ()["OPENBLAS_NUM_THREADS"] == "1"


def test_disconnected_clients_free_the_core_and_the_queue(small):
    worker = current_worker(small, "heavy")
    head = f"POST {CDS} HTTP/1.1\r\nHost: x\r\nContent-Length: {len(BULKY_QUOTE)}\r\n\r\n".encode()
    address = ("127.0.0.1", small.client.base_url.port)
    with paused(worker):
        with socket.create_connection(address) as running, socket.create_connection(address) as waiting:
            running.sendall(head + BULKY_QUOTE)
            waiting.sendall(head + BULKY_QUOTE)
            wait_for_requests(small, "heavy", 2)
        wait_until(lambda: has_ended(worker))
    wait_for_requests(small, "heavy", 0)
    assert small.metric(f'requests_total{{route="{CDS}",status="499"}}') == 2
    assert small.client.post(CDS, content=BULKY_QUOTE).is_success


@pytest.mark.parametrize("lane", BODIES)
def test_request_survives_its_worker(small, send, lane):
    worker, lost = current_worker(small, lane), f'workers_lost_total{{lane="{lane}"}}'
    before = small.metric(lost)
    with paused(worker):
        reply = send(small, BODIES[lane])
        wait_for_requests(small, lane, 1)
        os.kill(worker, signal.SIGKILL)
    assert reply.result().json()["par_spread_bp"] == pytest.approx(189)
    assert small.metric(lost) == before + 1


def test_worker_is_replaced_after_a_large_request(small):
    worker = current_worker(small, "heavy")
    assert small.client.post(CDS, content=QUOTE + b" " * 2**24).is_success
    wait_until(lambda: has_ended(worker))
    assert small.client.post(CDS, content=BULKY_QUOTE).is_success


def test_workers_outlive_their_fork_server_and_it_is_replaced(small):
    heavy = current_worker(small, "heavy")
    [fork_server] = psutil.Process(small.pid).children()
    fork_server.kill()
    assert small.client.post(CDS, content=QUOTE).is_success
    os.kill(heavy, signal.SIGKILL)
    assert small.client.post(CDS, content=BULKY_QUOTE).is_success


def test_replica_is_unready_while_it_has_no_heavy_worker(small):
    [fork_server] = psutil.Process(small.pid).children()
    with paused(fork_server.pid):
        os.kill(current_worker(small, "heavy"), signal.SIGKILL)
        wait_until(lambda: small.metric('lane_workers{lane="heavy"}') == 0)
        problem(small.client.get("/readyz"), 503, "warming_up")
    wait_until(lambda: small.client.get("/readyz").is_success)


def test_deadline_frees_the_core_and_sigkill_leaves_no_orphans():
    with live_server(workers=1, timeout_seconds=1) as server:
        worker = current_worker(server, "heavy")
        with paused(worker):
            problem(server.client.post(CDS, content=BULKY_QUOTE), 504, "deadline_exceeded")
            wait_until(lambda: has_ended(worker))
        current_worker(server, "heavy")
        wait_until(lambda: len(descendants(server)) == 4)
        family = descendants(server)
        server.process.kill()
        wait_until(lambda: all(map(has_ended, family)))


def test_sigterm_finishes_what_is_in_flight(send):
    with live_server(workers=1) as server:
        wait_until(lambda: len(descendants(server)) == 4)  # the cold worker has left
        family = descendants(server)
        with paused(current_worker(server, "heavy")):
            replies = [send(server, BULKY_QUOTE) for _ in range(2)]
            wait_for_requests(server, "heavy", 2)
            for pid in (server.pid, *family):  # as systemd does
                os.kill(pid, signal.SIGTERM)
            wait_until(lambda: any("Waiting for connections" in line["message"] for line in server.logs()))
            with pytest.raises(httpx.ConnectError):
                httpx.get(f"{server.url}/readyz", trust_env=False)
        assert all(reply.result().is_success for reply in replies)
        assert server.process.wait(60) == 0
        assert not server.logs("worker lost")
        wait_until(lambda: all(map(has_ended, family)))


def test_plain_uvicorn_answers_a_request_that_comes_before_the_warm_up_ends(send):
    with live_server(UVICORN, ready=False) as server:
        [fork_server] = wait_until(lambda: descendants(server))
        with paused(fork_server):
            reply = send(server, QUOTE)
            wait_for_requests(server, "light", 1)
            problem(server.client.get("/readyz"), 503, "warming_up")
            assert server.client.get("/healthz").is_success
        assert reply.result().is_success


def test_quote_does_not_wait_for_the_other_products_to_compile(tmp_path):
    with live_server(ready=False, environment={"NUMBA_CACHE_DIR": str(tmp_path)}) as server:
        wait_until(lambda: len(descendants(server)) >= 3)
        [fork_server] = psutil.Process(server.pid).children()
        with paused(fork_server.pid):
            assert server.client.post(CDS, content=QUOTE).json()["par_spread_bp"] == pytest.approx(189)
            problem(server.client.get("/readyz"), 503, "warming_up")
