"""Refuses a workbook that is past a limit before any of it is parsed. Counting its tags is a hundred times quicker."""

import re
from zipfile import ZipFile

from app.tables.cells import MAX_CELLS, MAX_ROWS, quoted, require_size, too_large

MAX_UNPACKED_BYTES = 64 * 2**20
MAX_FILLED_ROWS = 251_000
"""The most loans, with room for titles and totals."""

_MAX_PARTS = 2000
_MAX_WHOLE_BYTES, _MAX_WHOLE_ELEMENTS = 8 * 2**20, 200_000  # a row, the styles or the list of sheets is parsed whole
_MAX_TEXT_ELEMENTS = 2_000_000
_ELEMENTS_PER_CELL = 4  # the cell, a formula, and a value or an inline text
_NEVER_PARSED = re.compile("media/|calcchain|pivotcache/|drawings/|comments")
_PREFIX = re.compile(rb"<(\w{1,40}:|)sheetData\b")
_COLUMN = re.compile(rb'[^>]{0,200}?\br="([A-Z]{1,3})(\d{1,9})"')


def require_modest_workbook(archive: ZipFile) -> None:
    """Bound the sizes that the archive declares, which unpacking never exceeds, and then the elements of each part."""
    parts = archive.infolist()
    total, cells = sum(part.file_size for part in parts), 0
    if total > MAX_UNPACKED_BYTES or len(parts) > _MAX_PARTS:
        limit = f"{MAX_UNPACKED_BYTES:,} bytes in {_MAX_PARTS:,} parts"
        raise too_large(f"the workbook unpacks to {total:,} bytes in {len(parts):,} parts", limit)
    for part in parts:
        name, shown = part.filename.lower(), quoted(part.filename)
        if re.search("sheets/[^/]*$", name):
            cells += _cells_of_sheet(archive.read(part), shown)
            require_size(0, cells)
        elif "strings" in name:
            _require(shown, _elements(archive.read(part)), "elements", _MAX_TEXT_ELEMENTS)
        elif not _NEVER_PARSED.search(name):
            _require_small(archive.read(part), shown)


def _cells_of_sheet(xml: bytes, shown: str) -> int:
    """Check a sheet, and return the number of its cell elements."""
    prefix = found[1] if (found := _PREFIX.search(xml, 0, _MAX_WHOLE_BYTES)) else b""
    cell, end = b"<%bc" % prefix, b"</%brow>" % prefix
    rows, cells = xml.count(b"<%brow" % prefix), sum(xml.count(cell + after) for after in (b" ", b">", b"/"))
    require_size(max(rows, xml.count(end)), cells)
    others = max(_elements(xml) - rows - _ELEMENTS_PER_CELL * cells, 0)
    _require(shown, others, "elements that are no cells", _MAX_WHOLE_ELEMENTS)
    start = filled = width = 0
    while start < len(xml):
        stop = place + len(end) if (place := xml.find(end, start)) >= 0 else len(xml)
        if stop - start > _MAX_WHOLE_ELEMENTS:
            _require_small(xml[start:stop], f"a row of {shown}", spared=xml.count(b"<%brow" % prefix, start, stop))
        if (value := max(xml.rfind(b"v>", start, stop), xml.rfind(b"is>", start, stop))) >= 0:
            filled += 1
            last = _COLUMN.match(xml, max(xml.rfind(cell + b" ", start, value), start))
            width += _column_number(last[1]) if last else 0
            if filled > MAX_FILLED_ROWS or width > MAX_CELLS or (last and int(last[2]) > MAX_ROWS):
                raise too_large(f"{shown} is too large", f"{MAX_FILLED_ROWS:,} filled rows and {MAX_CELLS:,} cells")
        start = stop
    return cells


def _column_number(letters: bytes) -> int:
    return letters[0] - 64 if len(letters) == 1 else 26 * _column_number(letters[:-1]) + letters[-1] - 64


def _elements(xml: bytes) -> int:
    return xml.count(b"<") - xml.count(b"</")


def _require_small(xml: bytes, shown: str, spared: int = 0) -> None:
    """`spared` rows have only a format, and close themselves."""
    _require(shown, _elements(xml) - spared, "elements", _MAX_WHOLE_ELEMENTS)
    _require(shown, len(xml) - 200 * spared, "bytes", _MAX_WHOLE_BYTES)


def _require(shown: str, found: int, unit: str, limit: int) -> None:
    if found > limit:
        raise too_large(f"{shown} has {found:,} {unit}", f"{limit:,}")
