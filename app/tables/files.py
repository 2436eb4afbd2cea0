"""Tells a file's format from its content."""

import re
from collections.abc import Mapping

from app.tables.cells import MAX_FILE_BYTES, Cell, Table, too_large, unreadable
from app.tables.delimited import delimited_head, read_delimited
from app.tables.layouts import Reading
from app.tables.workbooks import read_workbook, workbook_heads
from pricing.numerics import Checkpoint

ZIP_SIGNATURE = b"PK\x03\x04"

_SAVE, _UNPACK = "save the table as CSV or xlsx", "unpack it, and send the CSV or xlsx file inside"
_OTHER_FORMATS = (
    (rb"\xd0\xcf\x11\xe0", "an old (xls) or password-protected workbook", "save it as plain xlsx or CSV"),
    (rb"PAR1[\x00-\x1f]", "a Parquet file", _SAVE),
    (rb"ARROW1\x00|FEA1\x00", "an Arrow (Feather) file", _SAVE),
    (rb"SQLite format 3", "an SQLite database", _SAVE),
    (rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*", "a SAS data set", _SAVE),
    (rb"<stata_dta>", "a Stata data set", _SAVE),
    (rb"\x89HDF", "an HDF5 file", _SAVE),
    (rb"\x80[\x02-\x05]", "a Python pickle", _SAVE),
    (rb"%PDF-", "a PDF document", _SAVE),
    (rb"\{\\rtf", "an RTF document", _SAVE),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", _SAVE),
    (rb"\x1f\x8b", "a gzip archive", _UNPACK),
    (rb"BZh\d1AY", "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ", "an xz archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard (zstd) archive", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", _UNPACK),
)
_OTHER_TEXTS = (
    (rb"(?is)(<\?xml.*)?<(!doctype html|html|head|body|table|meta|div|style)\b|MIME-Version:", "an HTML page"),
    (rb"(?s)<\?xml|<\w[^>]*>\s*<", "an XML document"),
    (rb'\[\s*[\[{]|\{\s*"', "JSON"),
)


def read_table(content: bytes, reading: Reading, checkpoint: Checkpoint) -> Table:
    """Return the rows of a CSV file, or of a workbook's sheet."""
    _require_table(content)
    table = (read_workbook if content.startswith(ZIP_SIGNATURE) else read_delimited)(content, reading, checkpoint)
    if not any(table.rows):
        raise unreadable(f"the file is empty: send a header row and a row for each {reading.layout.noun}")
    return table


def read_heads(content: bytes, reading: Reading, checkpoint: Checkpoint) -> Mapping[str, list[list[Cell]]]:
    """Return the rows among which a header may be, by the title of their sheet, which is "" in a text file."""
    _require_table(content)
    if content.startswith(ZIP_SIGNATURE):
        return workbook_heads(content, checkpoint)
    return {"": delimited_head(content, reading)}


def _require_table(content: bytes) -> None:
    if len(content) > MAX_FILE_BYTES:
        raise too_large(f"the file has {len(content):,} bytes", f"{MAX_FILE_BYTES:,}")
    start = content[:1000]
    for signature, name, remedy in _OTHER_FORMATS:
        if re.match(signature, start):
            raise unreadable(f"this is {name}: {remedy}")
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")  # in UTF-8 or UTF-16
    for signature, name in _OTHER_TEXTS:
        if re.match(signature, text):
            raise unreadable(f"this is {name}, whatever the file is called: {_SAVE}")
