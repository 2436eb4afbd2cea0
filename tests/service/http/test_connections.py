"""What clients do to a connection, on real servers under both commands."""

import json
import signal
import socket
from contextlib import suppress
from http.client import HTTPResponse

import pytest

from app.http.connections import MAX_HEAD_BYTES
from tests.live_server import SERVE, UVICORN, live_server, wait_until
from tests.service.support import BULKY_QUOTE, CDS, QUOTE, json_lines, problem

OFFER = "Connection: Upgrade, HTTP2-Settings\r\nHTTP2-Settings: AAEAAEAAAAIAAAAB\r\nUpgrade: h2c\r\n"
FAULTY_ITEMS = json_lines({"id": n, "operation": "x" * 60} for n in range(20_000))
"""A batch whose reply is far more than the sockets' buffers hold."""


@pytest.fixture(scope="module", params=[SERVE, UVICORN], ids=["serve", "uvicorn"])
def impatient(request):
    with live_server(request.param, ready=False, workers=1, timeout_seconds=3) as server:
        yield server


def connect(server):
    return socket.create_connection(("127.0.0.1", server.client.base_url.port), timeout=600)


def head(body, headers=OFFER, path=CDS):
    return f"POST {path} HTTP/1.1\r\nHost: x\r\n{headers}Content-Length: {len(body)}\r\n\r\n".encode()


def par_spread(connection):
    with HTTPResponse(connection) as reply:
        reply.begin()
        return json.load(reply)["par_spread_bp"]


def dropped(server, code):
    return server.log_file.read_text().count(f'"message": "connection dropped", "code": "{code}"')


def test_offer_to_upgrade_is_ignored_however_the_request_is_cut(impatient):
    chunked = f"POST {CDS} HTTP/1.1\r\nHost: x\r\n{OFFER}Transfer-Encoding: chunked\r\n\r\n".encode()
    whole = head(QUOTE) + QUOTE
    with connect(impatient) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for pieces in (
            [whole],
            [head(QUOTE), QUOTE],
            [whole[n : n + 7] for n in range(0, len(whole), 7)],
            [chunked + b"%x\r\n%b\r\n0\r\n\r\n" % (len(QUOTE), QUOTE)],
            [head(BULKY_QUOTE) + BULKY_QUOTE],
            [head(QUOTE, "") + QUOTE],
            [head(QUOTE, "Connection: close, Upgrade\r\nUpgrade: h2c\r\n") + QUOTE],
        ):
            for piece in pieces:
                connection.sendall(piece)
            assert par_spread(connection) == pytest.approx(189)


def test_pipelined_offers_are_each_answered(impatient):
    probe = f"GET /healthz HTTP/1.1\r\nHost: x\r\n{OFFER}\r\n".encode()
    with connect(impatient) as connection, connection.makefile("rb") as replies:
        connection.sendall(probe + head(QUOTE) + QUOTE + head(QUOTE, "Connection: close\r\n") + QUOTE)
        assert replies.read().count(b"HTTP/1.1 200 OK") == 3


@pytest.mark.parametrize("size", [MAX_HEAD_BYTES + 1, 20 * 2**20])
@pytest.mark.parametrize("place", ["header", "headers", "target"])
def test_head_over_the_limit_is_refused(impatient, place, size):
    request = {
        "header": lambda: head(QUOTE, f"Padding: {'x' * size}\r\n"),
        "headers": lambda: head(QUOTE, "Pad: xxxxx\r\n" * (size // 8)),
        "target": lambda: head(QUOTE, "", f"{CDS}?{'x' * size}"),
    }[place]()
    with connect(impatient) as connection, HTTPResponse(connection) as reply:
        connection.sendall(request + QUOTE)
        reply.begin()
        assert (reply.status, json.load(reply)["code"]) == (431, "headers_too_large")


def test_head_under_the_limit_is_answered_every_time(impatient):
    with connect(impatient) as connection:
        for body in (QUOTE, BULKY_QUOTE, QUOTE):
            connection.sendall(head(body, f"Padding: {'x' * (MAX_HEAD_BYTES - 200)}\r\n") + body)
            assert par_spread(connection) == pytest.approx(189)


def test_endless_trailer_ends_the_connection(impatient):
    before = dropped(impatient, "headers_too_large")
    with connect(impatient) as connection, suppress(ConnectionError):
        connection.sendall(f"POST {CDS} HTTP/1.1\r\nHost: x\r\nTransfer-Encoding: chunked\r\n\r\n0\r\nPad: ".encode())
        connection.sendall(b"x" * 2**22)
        assert connection.recv(1) == b""
    wait_until(lambda: dropped(impatient, "headers_too_large") > before)


def test_stalled_clients_are_dropped(impatient):
    with connect(impatient) as silent, connect(impatient) as trickling, connect(impatient) as deaf:
        deaf.sendall(head(FAULTY_ITEMS, path="/v1/batch") + FAULTY_ITEMS)
        trickling.sendall(b"POST / HTTP/1.1\r\nX: ")

        def trickle():
            with suppress(ConnectionError):
                trickling.send(b"x")
            return dropped(impatient, "header_timeout") >= 2 and dropped(impatient, "reply_unread")

        wait_until(trickle)
        with suppress(ConnectionResetError):
            assert silent.recv(1) == b""


def test_stalled_clients_do_not_hold_up_a_shutdown():
    with live_server(ready=False, workers=1) as server, connect(server) as deaf, connect(server) as halting:
        halting.sendall(head(QUOTE) + QUOTE[:9])
        deaf.sendall(head(FAULTY_ITEMS, path="/v1/batch") + FAULTY_ITEMS)
        deaf.recv(1)
        server.process.terminate()
        assert server.process.wait(60) == 0
        assert (dropped(server, "reply_unread"), dropped(server, "body_timeout")) == (1, 1)


def test_draining_replica_is_unready_but_answers():
    with live_server(ready=False, workers=1, drain_seconds=900) as server:
        server.process.terminate()
        wait_until(lambda: server.logs("draining for 900 s"))
        problem(server.client.get("/readyz"), 503, "draining")
        reply = server.client.post(CDS, content=QUOTE)
        assert (reply.status_code, reply.headers["connection"]) == (200, "close")
        server.process.send_signal(signal.SIGINT)
        server.process.wait(60)
