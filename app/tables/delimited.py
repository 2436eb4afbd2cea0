"""Reads a text file, and finds its delimiter."""

import codecs
import csv
import io
import math
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from charset_normalizer import from_bytes

from app.tables.cells import HEADER_ROWS, MAX_CELLS, Cell, Table, quoted, require_size, unreadable
from app.tables.headers import best_header
from app.tables.layouts import Reading
from pricing.errors import Notice
from pricing.numerics import Checkpoint

_DELIMITERS = (",", ";", "\t", "|")
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_CHARACTER_SETS = re.compile(r"utf-(8|16|32)|cp\d|iso8859|mac-|koi8|ascii|shift_jis|euc_|gb|big5")
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_NOT_WESTERN = re.compile(r"[^\0-\x7f\xa0]{3}|\w[ƒ„†‡ˆ‰‹“”•˜›¡¢£¤¥¦§¨©¬¯±³¶¸¹¼½¾¿÷]+[^\W\d]|[ÞþÐðŸ][^\0-\x7f]")
_PADDING = " \t\r\n\xa0\u2007\u202f\u3000\u200b\ufeff\x1a"


def read_delimited(content: bytes, reading: Reading, checkpoint: Checkpoint) -> Table:
    """Return the rows of a CSV file."""
    if reading.option("sheet") is not None:
        raise unreadable("this is a text file, which has no sheets: remove this option", option="sheet")
    text, encoding = _decoded(content, reading.option("encoding"))
    warnings = [_western_or_refused(text)] if encoding == "cp1252" and not reading.option("encoding") else []
    delimiter = _delimiter(text, reading)
    require_size(0, text.count(delimiter) if len(text) > MAX_CELLS else 0)
    rows: list[list[Cell]] = []
    try:
        for row in _rows(text, delimiter):
            rows.append(row)
            if len(rows) % 10_000 == 1:
                checkpoint()
                require_size(len(rows), 0)
    except csv.Error:
        raise unreadable(f"row {len(rows) + 1}: a cell runs on without end: close its quotation mark") from None
    return Table(rows=rows, encoding=encoding, delimiter=delimiter, has_quotes='"' in text, warnings=warnings)


def delimited_head(content: bytes, reading: Reading) -> list[list[Cell]]:
    """Return the first rows of a CSV file."""
    text = _decoded(content, reading.option("encoding"))[0]
    return _head(text, _delimiter(text, reading))


def _head(text: str, delimiter: str) -> list[list[Cell]]:
    return list(islice(_rows(text[: csv.field_size_limit() - 1], delimiter), HEADER_ROWS))


def _western_or_refused(text: str) -> Notice:
    """Other character sets read as Windows-1252 too, but as nonsense, and a byte of theirs may pass for a delimiter."""
    if garbled := _NOT_WESTERN.search(text):
        shown = quoted(text[max(garbled.start() - 5, 0) : garbled.end() + 5].strip())
        remedy = 'save it as "CSV UTF-8", or send its `encoding`, such as cp1251, cp1250, shift_jis, gbk or cp1252'
        raise unreadable(f"the file is not UTF-8, and in Windows-1252 it has {shown}: {remedy}")
    return Notice("encoding_assumed", "the file was read as Windows-1252: if accents look wrong, send its `encoding`")


def _rows(text: str, delimiter: str) -> Iterator[list[Cell]]:
    rows: Iterator[Any] = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    is_padded = any(mark in text for mark in {*_PADDING, '"'} - {delimiter, "\r", "\n"})
    return ([cell.strip(_PADDING) for cell in row] for row in rows) if is_padded else rows


def _delimiter(text: str, reading: Reading) -> str:
    """Return the one that is stated, or else the one under which some row looks most like a header."""
    if stated := reading.option("delimiter"):
        return "\t" if stated == "tab" else str(stated)
    if (declared := _DECLARED_DELIMITER.match(text)) and declared[1] in _DELIMITERS:
        return declared[1]
    heads = {delimiter: _head(text, delimiter) for delimiter in _DELIMITERS}
    return max(heads, key=lambda each: (best_header(heads[each], reading)[0], sum(map(len, heads[each]))))


def _decoded(content: bytes, encoding: str | None) -> tuple[str, str]:
    """Return the text and the name of its encoding."""
    if not encoding:
        # Of the matches, best first, UTF-8 is preferred: the ranking can put Windows-1252 above it in a short file.
        matches = from_bytes(content, cp_isolation=_ENCODINGS, threshold=math.inf)
        match = min(matches, key=lambda each: each.encoding != "utf_8" or 0 in content, default=None)
        encoding = match.encoding.replace("_", "-") if match else "utf-8"
    try:
        if not _CHARACTER_SETS.match(codecs.lookup(encoding).name):  # Python also has codecs such as punycode
            raise LookupError(encoding)
        text = content.decode(encoding).lstrip("\ufeff").rstrip("\0")
    except UnicodeError:
        raise unreadable(f'this is not text in {encoding}: save it as "CSV UTF-8", or send its `encoding`') from None
    except (LookupError, ValueError):
        remedy = "send a character set such as utf-8, utf-16 or cp1250"
        raise unreadable(f"found {encoding!r}: {remedy}", option="encoding") from None
    if "\0" in text:
        raise unreadable(
            'the file has a NUL byte, so it is neither text nor a workbook: save it as "CSV UTF-8" or xlsx'
        )
    return text, encoding
