"""Reads interest rates and exchange rates into the curves of a market."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache

from app.imports.dated import CURRENCY_HEADERS, DATE_HEADERS, rows_on
from app.imports.drafts import Document, Draft
from app.imports.folder import Source, TableKind, refusal
from app.tables.cells import currency_of, listed, quoted, unreadable
from app.tables.columns import listed_headers
from app.tables.documents import Documents, choice_of
from app.tables.fields import Columns, columns_of, layout_of, plain_columns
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
    "currency": f"{CURRENCY_HEADERS}, pair, currency pair",
    "date": DATE_HEADERS,
    "fx_spot": "spot, fx, fx rate",
}


def currencies_table(more: Columns) -> tuple[TableKind, Columns]:
    """Return the table with a row for each currency, which has its spot rate and `more`."""
    columns = plain_columns(currency="text", date="date", fx_spot="number") | more
    return TableKind(layout_of("currency", columns, _FX_HEADERS, "currency"), ("fx_spot", *more), "fx"), columns


class RateTables:
    """Holds the tables of rates and of currencies, and puts their curves into markets."""

    def __init__(self, draft: Draft, fx_columns: Columns) -> None:
        self._draft, self._folder = draft, draft.folder
        self._rates = cache(self._read_rates)
        self._fx = cache(lambda source: draft.folder.documents(source, fx_columns))

    def currency_rows(self, day: str | None, prefix: str = "") -> dict[str, tuple[Document, Source, int]]:
        """Return the row of each currency or pair of them."""
        found: dict[str, tuple[Document, Source, int]] = {}
        if source := self._folder.one(f"{prefix}currencies") or self._folder.one("currencies"):
            for number, row in rows_on(day, source, self._fx(source)).items():
                if found.setdefault(key_of(currency_of(row["currency"])).upper(), (row, source, number))[2] != number:
                    raise refusal(f"{source}: row {number}: {quoted(row['currency'])} has two rows: keep one")
        return found

    def reporting_currency(self, used: Collection[str], day: str | None) -> str | None:
        """Return the one that is stated, or else the only one that the tables leave."""
        if stated := self._draft.options.currency or self._draft.part("/market").get("currency"):
            return str(stated)
        spots = {code: row.get("fx_spot", 1) for code, (row, _, _) in self.currency_rows(day).items()}
        left = {code for code, spot in spots.items() if spot == 1} or {*used} - spots.keys()
        if len(left) != 1 and (len(used) > 1 or spots):
            remedy = "send the reporting `currency`, and give each other one's FX spot in a table of currencies"
            raise refusal(f"the trades and quotes are in {listed(sorted(used)) or 'no stated currency'}: {remedy}")
        return next(iter(left), None)

    def fill(self, pointer: str, day: str | None, used: Collection[str], with_forwards: bool = False) -> None:
        """Give the market at `pointer` its currency, and the curves and spot rates of those that are `used`."""
        draft, prefix = self._draft, "previous_" if "previous" in pointer else ""
        home = draft.part("/market").get("currency") if prefix else self.reporting_currency(used, day)
        draft.put(f"{pointer}/currency", home, "`currency`")
        foreign, spots = sorted({*used} - {home}), self.currency_rows(day, prefix)
        for code in (home, *foreign):
            market, at = (
                (draft.part(pointer), pointer)
                if code == home
                else draft.entry(f"{pointer}/currencies", str(code), "currency")
            )
            self._add_curves(market, at, code, day, prefix, is_home=code == home, with_forwards=with_forwards)
            if "discount_curve" not in market:
                remedy = "send `rate` or `rates`" if code == home and not foreign else "add it to the table of rates"
                raise refusal(
                    f"there is no discount curve{f' for {code}' * bool(foreign)}: {remedy}, or a `request` that has one"
                )
            if code != home:
                self._add_spot(market, at, str(code), str(home), spots)

    def _add_spot(
        self, market: Document, at: str, code: str, home: str, spots: Mapping[str, tuple[Document, Source, int]]
    ) -> None:
        """A pair is read as the market quotes it: EURUSD is dollars for a euro."""
        for label in (code, code + home, home + code):
            if label in spots and (spot := spots[label][0].get("fx_spot")):
                row, source, number = spots[label]
                market["fx_spot"] = 1 / spot if label == home + code else spot
                market |= {"fx_spot_date": row["fx_spot_date"]} if "fx_spot_date" in row else {}
                self._draft.places.add(f"{at}/fx_spot", f"{source}: row {number}")
                return
        if "fx_spot" not in market:
            raise refusal(f"{code} has no spot rate in {home}: add a table with the columns Currency and FX spot")

    def _add_curves(
        self,
        market: Document,
        at: str,
        code: str | None,
        day: str | None,
        prefix: str,
        is_home: bool,
        with_forwards: bool,
    ) -> None:
        draft, sources = self._draft, self._folder.tables(f"{prefix}rates") or self._folder.tables("rates")
        if is_home and draft.options.rate is not None and not (prefix and self._folder.tables("previous_rates")):
            market["discount_curve"] = {"type": "flat", "rate": draft.options.rate}
            return draft.places.add(f"{at}/discount_curve", "`rate`")
        if "discount_curve" in market and not any(source.file.table or not source.title for source in sources):
            return None
        curves = self._curves(sources, code, day, is_home)
        names = {label: _CURVE_NAMES.get(key_of(label)) or choice_of(_INDEX, label) for label, _ in curves}
        ranked = sorted(curves, key=lambda curve: (names[curve[0]] != "discount", names[curve[0]] not in _OVERNIGHT))
        if len(curves) > 1 and (
            not all(names.values()) or len(names) < len(curves) or names[ranked[0][0]] not in ("discount", *_OVERNIGHT)
        ):
            shown = " and ".join(
                f"{quoted(label)} in {source}" if label else str(source) for label, source in ranked[:3]
            )
            raise refusal(f"{shown} may each be the discount curve: in a column Curve, write Discount or an index")
        for number, (label, source) in enumerate(ranked[: None if with_forwards else 1]):
            name, rows = names[label], curves[label, source]
            if number and name != "forward":
                indexed = market["index_curves"] = [
                    each for each in market.get("index_curves") or [] if each.get("index") != name
                ]
                indexed.append(
                    {"index": name, "curve": self._curve(source, rows, name, f"{at}/index_curves/{len(indexed)}/curve")}
                )
            else:
                field = "forward_curve" if number else "discount_curve"
                market[field] = self._curve(source, rows, name, f"{at}/{field}")
        return None

    def _curves(
        self, sources: list[Source], code: str | None, day: str | None, is_home: bool
    ) -> dict[tuple[str, Source], dict[int, Document]]:
        """Return the rows of each of a currency's curves. Rows with no currency are in the reporting one."""
        curves: dict[tuple[str, Source], dict[int, Document]] = defaultdict(dict)
        on_day = [
            each for each in sources if any(row.get("date", day) == day for row in self._rates(each).by_row.values())
        ]
        for source in on_day or sources:
            rows = rows_on(day, source, self._rates(source))
            if not code and len(codes := {row.get("currency") for row in rows.values()}) > 1:
                raise refusal(f"{source} has rates in {listed(sorted(map(str, codes)))}: send the trades' `currency`")
            for number, row in rows.items():
                if (not code or currency_of(row["currency"]) == code) if "currency" in row else is_home:
                    curves[row.get("curve", ""), source][number] = row
        return curves

    def _read_rates(self, source: Source) -> Documents:
        with source.reading():
            sheet = self._folder.open(source, _LAYOUT)
            chosen = sheet.chosen
            if chosen.keys().isdisjoint(("term", "maturity")) and "date" in chosen:
                chosen["maturity"] = chosen.pop("date")
            if "discount_factor" in chosen:
                chosen.pop("rate", None)
            if chosen.keys().isdisjoint(("rate", "discount_factor")) or chosen.keys().isdisjoint(("term", "maturity")):
                remedy = 'name columns Term, and "Zero rate", "Discount factor" or "Rate" with "Instrument"'
                raise unreadable(f"row {sheet.header.row} has {listed_headers(sheet.header.columns)}: {remedy}")
            return Documents(self._folder.records(source), _COLUMNS, chosen.keys() & {"rate", "discount_factor"})

    def _curve(self, source: Source, rows: Mapping[int, Document], index: object, pointer: str) -> Document:
        table, lists = self._rates(source), defaultdict[str, list[int]](list)
        value = "rate" if "rate" in table.sheet.chosen else "discount_factor"
        with source.reading():
            for number, row in rows.items():
                lists[_instrument(table, number, row) if value == "rate" else "points"].append(number)
            if "points" in lists and len(lists) > 1:
                raise unreadable(f"row {lists['points'][0]} is a zero rate, and others are not: give one kind")
            kind = "discount_factors" if value != "rate" else "zero_rates" if "points" in lists else "par_rates"
            curve: Document = {"type": kind}
            self._draft.places.add(pointer, str(source))
            terms = ("term", "maturity") if kind == "par_rates" else ("maturity", "term")
            for name, numbers in lists.items():
                points = [
                    {"term": rows[n].get(terms[0], rows[n].get(terms[1])), value: rows[n][value]} for n in numbers
                ]
                self._draft.add_list(
                    curve, f"{pointer}/{name}", zip(points, (source.place(table, n) for n in numbers), strict=True)
                )
            conventions = {"par_rates": _PAR | {"index": _INDEX}, "zero_rates": _ZERO}.get(kind, {})
            for name, field in conventions.items():
                stated = [row[name] for row in rows.values() if name in row] + [index] * (
                    name == "index" and index in field.options
                )
                if any(each != stated[0] for each in stated):
                    raise unreadable(f"{table.sheet.chosen[name]} differs within one curve: give it one value")
                if not stated and (text := table.sheet.option(name)):
                    stated = [
                        int(text) if field.kind == "integer" and text.isdecimal() else choice_of(field, text) or text
                    ]
                curve |= {name: stated[0]} if stated else {}
                self._draft.places.add(f"{pointer}/{name}", f"{source}: `{name}`")
        return curve


def _instrument(table: Documents, number: int, row: Document) -> str:
    """Return the list of a curve that a rate belongs in, by its row's instrument or else by its header."""
    column = table.sheet.chosen["rate"]
    if "instrument" in table.sheet.chosen:
        if found := _INSTRUMENTS.get(key_of(row.get("instrument", ""))):
            return found
        remedy = "write deposit, swap or zero; futures and FRAs go in a `request`"
        raise unreadable(f"{table.place(number, ['instrument'])}: found {quoted(row.get('instrument', ''))}: {remedy}")
    if found := next(filter(None, map(_INSTRUMENTS.get, column.phrase.words)), None):
        return found
    raise unreadable(
        f'{column} may hold zero or par rates: head it "Zero rate" or "Swap rate", or add a column Instrument'
    )
