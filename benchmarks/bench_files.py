"""Reading a large loan file, and refusing small workbooks that unpack to more than the limits. Linux only."""

import base64
import io
import json
from collections.abc import Iterator
from contextlib import suppress
from time import process_time
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook

from app.operations import OPERATIONS
from app.problems import Refusal
from benchmarks.harness import Figure, peak_megabytes

PADDINGS = {
    "15 million empty cells in a row": (b"<row>%b</row>", b"<c/>", 15_000_000),
    "4 million empty cells in a row": (b"<row>%b</row>", b"<c/>", 4_000_000),
    "15 million unknown elements": (b"%b", b"<x/>", 15_000_000),
    "2 million rows of one number": (b"%b", b"<row><c><v>1</v></c></row>", 2_000_000),
    "a million rows of one number": (b"%b", b'<row r="9"><c r="A9"><v>1</v></c></row>', 1_000_000),
}


def run() -> Iterator[Figure]:
    """Time each file, and take the peak memory of refusing them all."""
    rows = "".join(f"L{n},{1000 + 37 * n},0.0{1 + n % 3999:04},0.{20 + n % 50}\n" for n in range(50_000))
    loans = _body(f"ID,EAD,PD,Recovery\n{rows}".encode())
    OPERATIONS["import"].answer(loans)
    started = process_time()
    OPERATIONS["import"].answer(loans)
    yield Figure("Importing 50,000 loans", 1000 * (process_time() - started), "ms")
    for name, padding in PADDINGS.items():
        yield Figure(f"Refusing a workbook with {name}", _refusal_seconds(*padding), "s", at_most=2)
    yield Figure("The same, memory", peak_megabytes(__name__, "refuse_all"), "MB", at_most=300)


def refuse_all() -> None:
    """Refuse each workbook."""
    for padding in PADDINGS.values():
        _refusal_seconds(*padding)


def _refusal_seconds(frame: bytes, element: bytes, times: int) -> float:
    plain, padded = io.BytesIO(), io.BytesIO()
    Workbook().save(plain)
    with ZipFile(plain) as source, ZipFile(padded, "w", ZIP_DEFLATED) as target:
        for name in source.namelist():
            sheet = b"<worksheet><sheetData>%b</sheetData></worksheet>" % frame
            target.writestr(name, sheet % (element * times) if "sheet1" in name else source.read(name))
    started = process_time()
    with suppress(Refusal):
        OPERATIONS["import"].answer(_body(padded.getvalue()))
        raise SystemExit("a workbook past a limit was read")
    return process_time() - started


def _body(content: bytes) -> bytes:
    return json.dumps({"content_base64": base64.b64encode(content).decode(), "correlation": 0.2}).encode()
