"""Defines what a file of any format is read into, and the refusal of one that cannot be."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Literal, NamedTuple

from app.problems import MAX_LISTED_ERRORS, Refusal, field_error
from pricing.errors import Notice

MAX_FILE_BYTES = 32 * 2**20
MAX_ROWS = 1_048_576
MAX_CELLS = 5_000_000
UNREADABLE = "invalid_table"
HEADER_ROWS = 100
"""The header is looked for this far down."""

_CURRENCY_CODES = (
    "EUR USD GBP CHF JPY CAD AUD NZD SEK NOK DKK PLN CZK HUF CNY HKD SGD INR BRL MXN ZAR KRW TRY RON RUB ILS AED SAR "
    "THB TWD IDR MYR CLP COP"
)
CURRENCY_CODES = tuple(_CURRENCY_CODES.split())
CURRENCY_SIGNS = {"€": "EUR", "$": "USD", "£": "GBP", "¥": "JPY", "₹": "INR", "₩": "KRW"}

_STOPS = str.maketrans("", "", " .,")

Unit = Literal["decimal", "percent", "per_mille", "basis_points"]


class Number(NamedTuple):
    """A cell has one value if the decimal separator is a point and one if it is a comma; None where it cannot be.

    A `unit` that the cell states has been applied. `text` has all the digits of a workbook's number that may be an id.
    """

    with_point: float | None
    with_comma: float | None
    unit: Unit | None = None
    currency: str | None = None
    text: str = ""

    def value(self, separator: str | None = None) -> float:
        """Return the reading with a decimal separator or, failing that, the other one."""
        first, second = (self.with_comma, self.with_point) if separator == "," else (self.with_point, self.with_comma)
        return first if first is not None else second or 0.0


class Uncalculated(str):
    """This is the text of a workbook's formula that no spreadsheet has worked out."""


class Area(NamedTuple):
    """Merged cells span these row numbers, from 1, and column indices, from 0."""

    rows: range
    columns: range


Cell = str | float | Number
"""A cell is text without surrounding space, or a workbook's number: a `Number` if its format says something."""


@dataclass(frozen=True, kw_only=True)
class Table:
    """A table has all rows of a file or sheet, and says how they were obtained.

    `zero_formulas` are the indices of columns whose formulas all have the value 0, in a sheet that has no other value
    from any formula. A text file that `has_quotes` may have line breaks within cells.
    """

    rows: list[list[Cell]]
    encoding: str | None = None
    delimiter: str | None = None
    has_quotes: bool = False
    sheet: str | None = None
    merged: list[Area] = field(default_factory=list)
    zero_formulas: frozenset[int] = frozenset()
    other_sheets: tuple[str, ...] = ()
    warnings: list[Notice] = field(default_factory=list)


def unreadable(*messages: str, option: str = "content_base64", code: str = UNREADABLE) -> Refusal:
    """Return the refusal of a file, or of one of the options for reading it."""
    return Refusal(422, code, [field_error((option,), message) for message in messages])


def refuse_any(messages: Iterable[str]) -> None:
    """Refuse the file if there are any messages; only the first few are taken."""
    if first := list(islice(messages, MAX_LISTED_ERRORS)):
        raise unreadable(*first)


def too_large(found: str, limit: str) -> Refusal:
    """Return the refusal of a file beyond a limit."""
    remedy = "remove what is not needed, or split the file and join the results"
    return unreadable(f"{found}, but the limit is {limit}: {remedy}", code="limit_exceeded")


def require_size(rows: int, cells: int) -> None:
    """Refuse a table that has grown too large."""
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise too_large("the table is too large", f"{MAX_ROWS:,} rows and {MAX_CELLS:,} cells")


def text_of(cell: Cell) -> str:
    """Return a cell as text; a workbook's whole number has no decimal point."""
    if isinstance(cell, Number):
        return cell.text or text_of(cell.value())
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def label_of(cell: Cell) -> str:
    """Return a cell as a name, in one form for what looks the same: a Mac writes é as two characters."""
    text = text_of(cell)
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")


def currency_of(cell: Cell) -> str:
    """Return the code of a currency that is written as a code or a sign."""
    text = folded(text_of(cell)).upper()
    return CURRENCY_SIGNS.get(text, text)


def folded(label: str) -> str:
    """Return a label without its capitals, spaces and stops."""
    return unicodedata.normalize("NFKC", label).casefold().translate(_STOPS)


def near_twins(labels: Iterable[str]) -> tuple[str, str] | None:
    """Find two labels that differ only in capitals, spaces and stops, and so may be one name."""
    seen: dict[str, str] = {}
    for label in dict.fromkeys(labels):
        if (twin := seen.setdefault(folded(label), label)) != label:
            return twin, label
    return None


def quoted(cell: Cell) -> str:
    """Return a cell as a message shows it."""
    text = text_of(cell)
    return f'"{text}"' if len(text) <= 60 else f'"{text[:60]}…"'


def listed(cells: Iterable[Cell]) -> str:
    """Return the first few cells as a message shows them."""
    return ", ".join(map(quoted, islice(cells, 30)))
