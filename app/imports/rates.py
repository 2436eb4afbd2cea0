"""Reads interest rates and exchange rates into the curves of a market."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from app.imports.dated import CURRENCY_HEADERS, DATE_HEADERS, rows_on
from app.imports.drafts import Document, Draft
from app.imports.folder import Source, TableKind, refusal
from app.imports.places import Place, Row
from app.tables.cells import currency_of, listed, unreadable
from app.tables.columns import listed_headers
from app.tables.documents import Documents, choice_of
from app.tables.fields import Columns, FieldKind, columns_of, layout_of, plain_columns
from app.tables.sheets import Sheet
from app.tables.words import by_word, key_of
from pricing.curves.discount_quotes import ZeroRates
from pricing.curves.par_rates import ParRates

_PAR, _ZERO = ({n: f for n, f in columns_of(kind).items() if f.kind != "pairs"} for kind in (ParRates, ZeroRates))
_INDEX = _PAR.pop("index")
_OVERNIGHT = ("SOFR", "ESTR", "SONIA", "SARON", "TONA")
_CURVE_NAMES = by_word({"discount": "discount discounting ois", "forward": "forward forecast projection"})
_INSTRUMENTS = by_word(
    {
        "deposits": "m mm d depo deposit deposits cash moneymarket",
        "swaps": "s o swap swaps irs ois par",
        "points": "z zero zerorate zerocoupon spot",
    }
)
_COLUMNS = plain_columns(date="date", term="term", maturity="term", rate="number", discount_factor="number")
_COLUMNS |= plain_columns(instrument="text", currency="text", curve="text") | _PAR | _ZERO
_HEADERS = {
    "date": DATE_HEADERS,
    "term": "tenor, horizon, pillar",
    "maturity": "maturity date, end date, pillar date",
    "rate": "par rate, swap rate, quote, mid",
    "discount_factor": "df",
    "instrument": "instrument type, type, rate type",
    "currency": CURRENCY_HEADERS,
    "curve": "curve name, index, float index",
}
_LAYOUT = layout_of("rate", _COLUMNS, _HEADERS)
_LAYOUT = replace(
    _LAYOUT,
    names={**_LAYOUT.names, "rate": ("zero rate, zero, zero coupon rate, spot rate", *_LAYOUT.names["rate"])},
    usual="Term and Zero rate",
    required=("term",),
)
RATES = TableKind(
    replace(_LAYOUT, names={**_LAYOUT.names, "term": (*_LAYOUT.names["term"], "maturity, maturity date, date")}),
    ("rate", "discount_factor"),
    "curve curves",
    (*_PAR, *_ZERO, "index"),
)
_FX_HEADERS = {
    "pair": f"currency, {CURRENCY_HEADERS}, currency pair",
    "date": DATE_HEADERS,
    "fx_spot": "spot, fx, fx rate",
}


def currencies_table(more: Columns) -> tuple[TableKind, Columns]:
    """Return the table with a row for each currency or pair, which has its spot rate and `more`."""
    columns = plain_columns(pair="text", date="date", fx_spot="number") | more
    return TableKind(layout_of("currency", columns, _FX_HEADERS, "pair"), ("fx_spot", *more), "fx"), columns


class _Curve(NamedTuple):
    """These are one curve's rows. `name` is "discount", "forward" or an index, if its label is one of those."""

    name: object
    source: Source
    rows: list[Row]


class RateTables:
    """Holds the tables of rates and of currencies, and puts their curves into markets."""

    def __init__(self, draft: Draft, fx_columns: Columns, with_forwards: bool = False) -> None:
        self._draft, self._folder, self._with_forwards = draft, draft.folder, with_forwards
        self._rates = cache(self._read_rates)
        self._fx = cache(lambda source: draft.folder.rows(source, fx_columns))

    def currency_rows(self, day: str | None, prefix: str = "") -> dict[str, Row]:
        """Return the row of each currency or pair of them."""
        found: dict[str, Row] = {}
        if source := self._folder.one(f"{prefix}currencies") or self._folder.one("currencies"):
            for row in rows_on(day, source, self._fx(source)):
                if found.setdefault(key_of(currency_of(row.cells["pair"])).upper(), row) is not row:
                    raise refusal(f"{row.place(['pair'])}: an earlier row is for the same currency: keep one")
        return found

    def settle_currency(self, used: Collection[str], day: str | None) -> str | None:
        """Set and return the reporting currency: the one that is stated, or else the only one that the tables leave."""
        if not (home := self._draft.options.currency or self._draft.part("/market").get("currency")):
            spots = {code: row.cells.get("fx_spot", 1) for code, row in self.currency_rows(day).items()}
            left = {code for code, spot in spots.items() if spot == 1} or {*used} - spots.keys()
            if len(left) != 1 and (len(used) > 1 or spots):
                remedy = "send the reporting `currency`, and give each other one's FX spot in a table of currencies"
                raise refusal(f"the trades and quotes are in {listed(sorted(used)) or 'no stated currency'}: {remedy}")
            home = next(iter(left), None)
        self._draft.put("/market/currency", home, "`currency`")
        return home

    def fill(self, pointer: str, day: str | None, used: Collection[str]) -> None:
        """Give the market at `pointer` the curves and spot rates of the reporting currency and of those `used`."""
        home, prefix = self._draft.part("/market").get("currency"), "previous_" * pointer.startswith("/previous")
        self._draft.put(f"{pointer}/currency", home, "`currency`")
        foreign, spots = sorted({*used} - {home}), self.currency_rows(day, prefix)
        for code in (home, *foreign):
            market, at = self._draft.in_currency(pointer, code)
            previous = self._folder.tables("previous_rates") if prefix else []
            sources = previous or self._folder.tables("rates")
            if code == home and self._draft.options.rate is not None and not previous:
                market["discount_curve"] = {"type": "flat", "rate": self._draft.options.rate}
                self._draft.places.add(f"{at}/discount_curve", "`rate`")
            elif "discount_curve" not in market or any(each.file.table or not each.title for each in sources):
                self._add_curves(market, at, self._curves(sources, code, day, is_home=code == home))
            if "discount_curve" not in market:
                remedy = f" for {code}: add it to the `rates`" if foreign else ": send `rate` or `rates`"
                raise refusal(f"there is no discount curve{remedy}, or a `request` that has one")
            if code != home:
                self._add_spot(market, at, f"{code}{home}", spots)

    def _add_spot(self, market: Document, at: str, pair: str, spots: Mapping[str, Row]) -> None:
        """A pair is read as the market quotes it: EURUSD is dollars for a euro."""
        code, home = pair[:3], pair[3:]
        for label in filter(spots.__contains__, (code, pair, home + code)):
            cells, place = spots[label]
            market |= {name: cells[name] for name in ("fx_spot", "fx_spot_date") if name in cells}
            market |= {"fx_spot": 1 / cells["fx_spot"]} if label == home + code and cells.get("fx_spot") else {}
            self._draft.places.add(f"{at}/fx_spot", place(["fx_spot"]))
        if "fx_spot" not in market:
            raise refusal(f"{code} has no spot rate in {home}: add a table with the columns Currency and FX spot")

    def _add_curves(self, market: Document, at: str, curves: Sequence[_Curve]) -> None:
        """The first is the discount curve."""
        for number, curve in enumerate(curves if self._with_forwards else curves[:1]):
            if number and curve.name != "forward":
                others = [each for each in market.get("index_curves") or [] if each.get("index") != curve.name]
                document = self._document(curve, f"{at}/index_curves/{len(others)}/curve")
                market["index_curves"] = [*others, {"index": curve.name, "curve": document}]
            else:
                field = "forward_curve" if number else "discount_curve"
                market[field] = self._document(curve, f"{at}/{field}")

    def _curves(self, sources: list[Source], code: str | None, day: str | None, is_home: bool) -> list[_Curve]:
        """Return a currency's curves, the one for discounting first. Rows with no currency are in the reporting one."""
        groups = defaultdict[tuple[str, Source], list[Row]](list)
        on_day = [each for each in sources if any(row.cells.get("date", day) == day for row in self._rates(each))]
        for source in on_day or sources:
            rows = rows_on(day, source, self._rates(source))
            if not code and len(codes := {str(row.cells.get("currency")) for row in rows}) > 1:
                raise refusal(f"{source} has rates in {listed(sorted(codes))}: send the trades' `currency`")
            for row in rows:
                if code in (None, row.cells["currency"]) if "currency" in row.cells else is_home:
                    groups[key_of(row.cells.get("curve", "").replace("€", "E")), source].append(row)
        curves = [
            _Curve(_CURVE_NAMES.get(key) or choice_of(_INDEX, key), source, rows)
            for (key, source), rows in groups.items()
        ]
        curves.sort(key=lambda curve: (curve.name != "discount", curve.name not in _OVERNIGHT))
        names = {curve.name for curve in curves} - {None}
        if len(curves) > 1 and (len(names) < len(curves) or curves[0].name not in ("discount", *_OVERNIGHT)):
            shown = " and ".join(curve.rows[0].place(()) for curve in curves[:3])
            raise refusal(
                f"{shown} start curves, and either may discount: in a column Curve, write Discount or an index"
            )
        return curves

    def _read_rates(self, source: Source) -> list[Row]:
        with source.reading():
            sheet = self._folder.open(source, _LAYOUT)
            chosen = sheet.chosen
            if chosen.keys().isdisjoint(("term", "maturity")) and "date" in chosen:
                chosen["maturity"] = chosen.pop("date")
            if "discount_factor" in chosen:
                chosen.pop("rate", None)
            values = chosen.keys() & {"rate", "discount_factor"}
            if not values or chosen.keys().isdisjoint(("term", "maturity")):
                remedy = 'name columns Term, and "Zero rate", "Discount factor" or "Rate" with "Instrument"'
                raise unreadable(f"row {sheet.header.row} has {listed_headers(sheet.header.columns)}: {remedy}")
            return source.rows_of(Documents(self._folder.records(source), _COLUMNS, values))

    def _document(self, curve: _Curve, pointer: str) -> Document:
        """A par rate goes by its tenor, if it has one, and any other by its date."""
        sheet, lists = curve.source.sheet, defaultdict[str, list[tuple[Document, Place]]](list)
        value = "rate" if "rate" in sheet.chosen else "discount_factor"
        for cells, place in curve.rows:
            name = _instrument(sheet, Row(cells, place)) if value == "rate" else "points"
            terms = [cells.get("term"), cells.get("maturity")][:: -1 if name == "points" else 1]
            lists[name].append(({"term": terms[0] or terms[1], value: cells[value]}, place))
        if "points" in lists and len(lists) > 1:
            raise refusal(f"{lists['points'][0][1](())} is a zero rate, and others are not: give one kind")
        kind = "discount_factors" if value != "rate" else "zero_rates" if "points" in lists else "par_rates"
        document: Document = {"type": kind}
        self._draft.places.add(pointer, str(curve.source))
        for name, points in lists.items():
            self._draft.add_list(document, f"{pointer}/{name}", points)
        for name, field in {"par_rates": _PAR | {"index": _INDEX}, "zero_rates": _ZERO}.get(kind, {}).items():
            document |= {} if (stated := _convention(curve, name, field)) is None else {name: stated}
            self._draft.places.add(f"{pointer}/{name}", f"{curve.source}: `{name}`")
        return document


def _convention(curve: _Curve, name: str, field: FieldKind) -> object:
    """Return what a curve's rows say, or else an option. Its label may be its index."""
    if name == "index" and curve.name in field.options:
        return curve.name
    if rows := [row for row in curve.rows if name in row.cells]:
        if other := next((row for row in rows if row.cells[name] != rows[0].cells[name]), None):
            raise refusal(f"{other.place([name])}: this differs from the curve's other rows: give it one value")
        return rows[0].cells[name]
    text = curve.source.sheet.option(name)
    return text and (int(text) if field.kind == "integer" and text.isdecimal() else choice_of(field, text) or text)


def _instrument(sheet: Sheet, row: Row) -> str:
    """Return the list of a curve that a rate belongs in, by its row's instrument or else by its header."""
    if "instrument" in sheet.chosen:
        words, field = [key_of(row.cells.get("instrument", ""))], "instrument"
        cause = "write deposit, swap or zero; futures and FRAs go in a `request`"
    else:
        words, field = list(sheet.chosen["rate"].phrase.words), "rate"
        cause = 'these may be zero or par rates: head them "Zero rate" or "Swap rate", or add a column Instrument'
    if not (found := next(filter(None, map(_INSTRUMENTS.get, words)), None)):
        raise refusal(f"{row.place([field])}: {cause}")
    return found
