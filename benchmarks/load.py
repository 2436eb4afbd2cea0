"""A lean HTTP client for load on loopback: a full one would cost more than the service that it measures."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager
from time import perf_counter
from urllib.parse import urlsplit

HANGING_SECONDS = 150


def post(path: str, body: bytes) -> bytes:
    """A request, as it goes on the wire."""
    head = f"POST {path} HTTP/1.1\r\nHost: loopback\r\nContent-Type: application/json\r\nContent-Length: {len(body)}"
    return head.encode() + b"\r\n\r\n" + body


class Connection:
    """Sends one request at a time; replies must have a Content-Length."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer

    async def exchange(self, request: bytes) -> tuple[int, bytes]:
        """The reply's status and body."""
        self._writer.write(request)
        head = await self._reader.readuntil(b"\r\n\r\n")
        length = int(head.partition(b"content-length: ")[2].partition(b"\r")[0])
        return int(head[9:12]), await self._reader.readexactly(length)

    async def answer(self, request: bytes) -> bytes:
        """The body of a reply that must be a success."""
        status, body = await self.exchange(request)
        if status != 200:
            raise SystemExit(f"the service answered {status}: {body[:300]!r}")
        return body


@asynccontextmanager
async def connect(url: str) -> AsyncIterator[Connection]:
    """A kept-alive connection."""
    address = urlsplit(url)
    reader, writer = await asyncio.open_connection(address.hostname, address.port, limit=2**20)
    try:
        yield Connection(reader, writer)
    finally:
        writer.close()


async def requests_per_second(url: str, request: bytes, connections: int, seconds: float) -> float:
    """The rate of successes when every connection asks again as soon as it is answered."""

    async def ask() -> int:
        count = 0
        async with connect(url) as connection:
            while perf_counter() < started + seconds:
                await connection.answer(request)
                count += 1
        return count

    started = perf_counter()
    return sum(await asyncio.gather(*(ask() for _ in range(connections)))) / (perf_counter() - started)


async def latencies(url: str, request: bytes, count: int, pause: float) -> list[float]:
    """The seconds that each of `count` requests takes, with a pause after each as a screen would make."""
    seconds = []
    async with connect(url) as connection:
        for _ in range(count):
            started = perf_counter()
            await connection.answer(request)
            seconds.append(perf_counter() - started)
            await asyncio.sleep(pause)
    return seconds


async def send_all(
    url: str, requests: Iterator[bytes], connections: int, check: Callable[[bytes, int, bytes], None]
) -> None:
    """Send every request and give it to `check` with its status and body; status 0 is a request left hanging."""

    async def ask() -> None:
        async with connect(url) as connection:
            for request in requests:
                try:
                    async with asyncio.timeout(HANGING_SECONDS):
                        check(request, *await connection.exchange(request))
                except TimeoutError:
                    check(request, 0, b"")
                    return

    await asyncio.gather(*(ask() for _ in range(connections)))
