import re
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.examples import example_body
from app.operations import OPERATIONS
from pricing import __version__
from tests.live_server import wait_until
from tests.service.support import BULKY_QUOTE, CDS, EXAMPLES, QUOTE, expected_numbers, numbers, problem
from tests.support import example


@pytest.mark.parametrize(("operation", "name"), EXAMPLES)
def test_example_gets_the_numbers_of_the_core(server, operation, name):
    reply = server.client.post(OPERATIONS[operation].path, content=example_body(operation, name))
    assert reply.headers["content-type"] == "application/json"
    assert numbers(reply.json()) == expected_numbers(operation, name)


def test_probes(server):
    assert server.client.get("/healthz").json() == {"status": "ok", "version": __version__}
    assert server.client.get("/readyz").json()["status"] == "ready"
    assert server.client.head("/readyz").is_success


def test_default_address_is_loopback(server):
    assert server.url.startswith("http://127.0.0.1:")


@pytest.mark.parametrize("content_type", ["application/x-www-form-urlencoded", "text/plain", "application/json"])
def test_content_type_does_not_matter(server, content_type):
    assert server.client.post(CDS, content=QUOTE, headers={"content-type": content_type}).is_success


def test_routing_faults_are_problems(server):
    problem(server.client.get("/v1/nothing"), 404, "not_found")
    problem(server.client.get("/static-offline-docs/nothing"), 404, "not_found")
    reply = server.client.get(CDS)
    problem(reply, 405, "method_not_allowed")
    assert reply.headers["allow"] == "POST"


def test_refusal_crosses_from_the_worker(server):
    request = example("cds")
    request["market"]["credit_curve"]["recovery"] = 40
    found = problem(server.client.post(CDS, json=request), 422, "invalid_input")
    assert found.errors[0].pointer == "/market/credit_curve/recovery"


def test_declared_size_is_refused_before_the_body_is_sent(server):
    with socket.create_connection(("127.0.0.1", server.client.base_url.port)) as connection:
        connection.sendall(f"POST {CDS} HTTP/1.1\r\nHost: x\r\nContent-Length: {2**26 + 1}\r\n\r\n".encode())
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_docs_need_nothing_from_elsewhere(server):
    links = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", server.client.get("/docs").text)
    assert len(links) >= 3
    assert all(link.startswith("/") and server.client.get(link).is_success for link in links)


def test_only_large_replies_are_compressed(server):
    request = example("cds") | {"cash_flows": True}
    packed, plain = (
        server.client.post(CDS, json=request, headers={"accept-encoding": e}) for e in ("gzip", "identity")
    )
    assert (packed.headers["content-encoding"], plain.headers.get("content-encoding")) == ("gzip", None)
    assert numbers(packed.json()) == numbers(plain.json())
    assert "content-encoding" not in server.client.post(CDS, content=QUOTE).headers


def test_concurrent_requests_each_get_their_own_answer(server):
    def notional_priced(notional):
        body = (BULKY_QUOTE if notional % 3 else QUOTE).replace(b"10000000", b"%d" % notional)
        result = server.client.post(CDS, content=body).json()
        return round(result["upfront_amount"] / result["upfront"])

    with ThreadPoolExecutor(48) as threads:
        assert list(threads.map(notional_priced, range(1, 200))) == list(range(1, 200))


def test_metrics_count_the_work_of_every_worker(server):
    samples = [f'requests_total{{route="{CDS}",status="200"}}', f'request_seconds_count{{route="{CDS}"}}']
    before = [server.metric(sample) for sample in samples]
    with ThreadPoolExecutor(8) as threads:
        list(threads.map(lambda body: server.client.post(CDS, content=body), [QUOTE, BULKY_QUOTE] * 20))
    assert [server.metric(sample) - count for sample, count in zip(samples, before, strict=True)] == [40, 40]
    assert server.metric('lane_workers{lane="heavy"}') == 2


def test_request_id_is_echoed_and_logged(server):
    reply = server.client.post(CDS, content=QUOTE, headers={"x-request-id": "desk-7:a.1"})
    assert reply.headers["x-request-id"] == "desk-7:a.1"
    [line] = wait_until(lambda: [line for line in server.logs("request") if line["request_id"] == "desk-7:a.1"])
    assert (line["method"], line["route"], line["status"]) == ("POST", CDS, 200)


@pytest.mark.parametrize("offered", [b"", b"two words", b'"}', b"x" * 129, b"caf\xe9"])
def test_unfit_request_id_is_replaced(server, offered):
    reply = server.client.get("/healthz", headers={b"x-request-id": offered})
    assert re.fullmatch("[0-9a-f]{32}", reply.headers["x-request-id"])


def test_nothing_that_a_client_sends_reaches_logs_or_metrics(server):
    server.client.post(f"{CDS}?name=ACME", json={"ACME": "ACME"}, headers={"x-api-key": "ACME"})
    server.client.post("/v1/batch", json={"items": [{"id": "ACME", "operation": "ACME"}]})
    server.client.get("/ACME", headers={"x-request-id": "last-of-three"})
    wait_until(lambda: "last-of-three" in server.log_file.read_text())
    assert "ACME" not in server.log_file.read_text() + server.client.get("/metrics").text
