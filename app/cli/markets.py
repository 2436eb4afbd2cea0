"""Holds what `book` and `cva` share: a request that starts from a JSON file or from nothing, and its market's flags."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from app.cli.sources import Sources
from app.cli.terminal import CommandError, add_read_option, read_bytes, tell

if TYPE_CHECKING:
    from app.tables.documents import Documents
    from app.tables.quotes import QuoteSheet

_TEXT_OPTIONS = ("encoding", "delimiter")
_CHOICES = {
    "delimiter": (",", ";", "tab", "|"),
    "decimal_separator": (".", ","),
    "date_order": ("day_first", "month_first"),
}
_READ_OPTIONS = ("encoding", *_CHOICES, "sheet", "header_row", "quotes_sheet", "rates_sheet")


def add_market_options(parser: ArgumentParser, quotes_help: str) -> None:
    """Declare where the market comes from."""
    option, rates = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    option("--valuation-date", metavar="YYYY-MM-DD", help="the date of the valuation")
    rates("--rate", type=float, help="a flat, continuously compounded zero rate, as a decimal")
    rates("--rates", metavar="FILE", help="a table with the columns Term, and Zero rate or Discount factor")
    option("--quotes", metavar="FILE", help=f"{quotes_help} (default: another sheet of the workbook)")
    option("--quote-type", choices=("par_spreads", "quoted_spreads", "upfronts"), help="if the headers do not say")
    option("--recovery", type=float, help="recovery, as a decimal, of quoted names that have none")
    option(
        "--request", metavar="FILE", help="a JSON request with whatever else is needed; flags and tables override it"
    )
    option("--risk", action="store_true", help="add sensitivities")
    add_read_option(parser, f"FIELD_column, or one of {', '.join(_READ_OPTIONS)}")


class TradeRequest:
    """Holds the `request` for a sheet of trades, as far as it has been put together, and its `sources`."""

    def __init__(self, options: Namespace, flags: Mapping[str, str]) -> None:
        self._options, self._read, self._contents = options, dict(options.read), dict[str, bytes]()
        self._sheets_read: list[tuple[str, str | None]] = []
        own = {"/quote_type": "--quote-type", "/recovery": "--recovery", "/request": "--request", "/risk": "--risk"}
        own |= {f"/{name}": f"--read {name}" for name in (*_READ_OPTIONS, *self._read)}
        self.sources = Sources(options.request or "--request", own)
        self.request = self._started()
        self.put("/risk", options.risk or None)
        self.put("/market/valuation_date", options.valuation_date, "--valuation-date")
        for pointer, flag in flags.items():
            self.put(pointer, getattr(options, flag[2:].replace("-", "_")), flag)

    def part(self, pointer: str) -> dict[str, Any]:
        """Return an object in the request, which is added if need be."""
        part = self.request
        for key in pointer.split("/")[1:]:
            if part.get(key) is None:
                part[key] = {}
            if not isinstance(part := part[key], dict):
                raise CommandError(f"{self._options.request}: {pointer}: send an object")
        return part

    def put(self, pointer: str, value: object, flag: str | None = None) -> None:
        """Set a field, unless `value` is None. Faults name the `flag`, unless the JSON file gave the field."""
        parent, _, key = pointer.rpartition("/")
        if value is not None:
            self.part(parent)[key] = value
        if flag and (value is not None or key not in self.part(parent)):
            self.sources.add_flag(pointer, flag)

    def trades(self, read: Callable[[bytes, Mapping[str, Any]], "Documents"], rate: str) -> "Documents":
        """Read the main file. Trades with no `rate` are at par, which a sheet's empty cell may not have meant."""
        file = self._options.file
        own = {name: value for name, value in self._read.items() if name.endswith("_column") or name == "header_row"}
        with self.sources.reading(file):
            table = read(self._content(file), self._reading(file, "sheet") | own)
        self._describe(file, table)
        if at_par := [row for row, document in table.by_row.items() if rate not in document]:
            message = f"{len(at_par):,} trades have no {rate}, row {at_par[0]} first, and were priced at par"
            self.sources.warn("priced_at_par", f"{file}: {message}")
        return table

    def quotes(self, trades: "Documents", is_needed: bool) -> "tuple[str, QuoteSheet] | None":
        """Read the quotes of --quotes or, if they are needed, of another sheet of the trades' workbook."""
        from app.tables.quotes import QuoteSheet

        options = self._options
        has_sheet = (is_needed and trades.sheet.table.other_sheets) or "quotes_sheet" in self._read
        if not (file := options.quotes or (options.file if has_sheet else None)):
            if is_needed:
                raise CommandError("there are no credit curves: add --quotes, or a --request that has them")
            for flag in ("recovery", "quote_type"):
                if getattr(options, flag) is not None:
                    self.sources.warn("option_not_used", f"--{flag.replace('_', '-')} was not used without --quotes")
            return None
        with self.sources.reading(file, sheet_flag="--read quotes_sheet"):
            reading = self._reading(file, "quotes_sheet")
            quotes = QuoteSheet(self._content(file), reading, options.quote_type, options.recovery)
        self._describe(file, quotes.table)
        if options.recovery is not None and not quotes.uses_recovery:
            self.sources.warn("option_not_used", f"--recovery was not used, as {file} gives one for every name")
        return file, quotes

    def add_discount_curve(self, trades: "Documents") -> None:
        """Take it from --rate, --rates, the JSON file, or else a sheet of the trades' workbook that is still unread."""
        from app.tables.quotes import read_discount_curve

        options, pointer = self._options, "/market/discount_curve"
        if options.rate is not None:
            self.put(pointer, {"type": "flat", "rate": options.rate})
            self.sources.add(pointer, lambda _: "--rate")
            return
        is_needed = "discount_curve" not in self.part("/market")
        unread = {(options.file, title) for title in trades.sheet.table.other_sheets} - set(self._sheets_read)
        if file := options.rates or (options.file if (is_needed and unread) or "rates_sheet" in self._read else None):
            with self.sources.reading(file, sheet_flag="--read rates_sheet"):
                curve, table = read_discount_curve(self._content(file), self._reading(file, "rates_sheet"))
            self._describe(file, table)
            self.put(pointer, curve)
            self.sources.add(pointer, lambda _: file)
            self.sources.add_rows(f"{pointer}/points", file, table)
        elif is_needed:
            raise CommandError("there is no discount curve: add --rate, --rates, or a --request that has one")

    def answer(self, operation: str) -> dict[str, Any]:
        """Return the response to the finished request."""
        has_text = any(sheet is None for _, sheet in self._sheets_read)
        idle = {name: "no table is a text file" for name in _TEXT_OPTIONS if not has_text}
        idle |= {} if self._options.rate is None else {"rates_sheet": "--rate gives the curve"}
        for name in sorted(idle.keys() & self._read):
            self.sources.warn("option_not_used", f"--read {name} was not used, as {idle[name]}")
        return self.sources.answer(operation, self.request)

    def _started(self) -> dict[str, Any]:
        from app.bodies.json_body import parse_json

        for name, value in self._read.items():
            if name not in _READ_OPTIONS and not name.endswith("_column"):
                raise CommandError(f"--read {name}: use FIELD_column, or one of {', '.join(_READ_OPTIONS)}")
            if value not in _CHOICES.get(name, (value,)):
                raise CommandError(f"--read {name}: found {value!r}: write one of {' '.join(_CHOICES[name])}")
            if name == "header_row" and not isinstance(value, int):
                raise CommandError(f"--read {name}: found {value!r}: write a row's number")
        if not (file := self._options.request):
            return {}
        with self.sources.reading(file):
            document = parse_json(read_bytes(file))
        if not isinstance(document, dict):
            raise CommandError(f"{file}: send a JSON object")
        return document

    def _content(self, file: str) -> bytes:
        if file not in self._contents:
            self._contents[file] = read_bytes(file)
        return self._contents[file]

    def _reading(self, file: str, sheet_option: str) -> dict[str, Any]:
        """Return the options of a `Reading`. Those for text pass over a workbook, as another file may need them."""
        from app.tables.files import ZIP_SIGNATURE

        names = (
            "decimal_separator",
            "date_order",
            *_TEXT_OPTIONS * (not self._content(file).startswith(ZIP_SIGNATURE)),
        )
        taken = tuple(title for other, title in self._sheets_read if other == file and title)
        return {name: self._read.get(name) for name in names} | {"sheet": self._read.get(sheet_option), "taken": taken}

    def _describe(self, file: str, table: "Documents") -> None:
        sheet = table.sheet
        self._sheets_read.append((file, sheet.table.sheet))
        columns = sorted(sheet.chosen.items(), key=lambda item: item[1].index)
        used = ", ".join(f"{column.header} as {name.rpartition(' ')[2]}" for name, column in columns)
        place = f"{file}, sheet {sheet.table.sheet}" if sheet.table.sheet else file
        tell("note", f"read {len(table.by_row):,} rows of {sheet.layout.noun}s from {place}: {used}")
        self.sources.warn_of(file, table.sheet.warnings)
