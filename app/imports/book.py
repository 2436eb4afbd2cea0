"""Puts a book's request together from a desk's tables."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from app.imports.curves import CurveKey, QuotedCurve
from app.imports.drafts import Document, Draft, SheetOptions
from app.imports.folder import File, refusal
from app.imports.history import HISTORY, add_history
from app.imports.places import Row
from app.imports.pools import POOL_TABLES, PoolTables
from app.imports.positions import INDEX_WORDS, POSITIONS
from app.imports.quotes import QUOTES, Quotes
from app.imports.rates import RATES, RateTables, currencies_table
from app.imports.trades import Trade
from app.tables.cells import folded, quoted
from pricing.numerics import Checkpoint, never_stop

_CURRENCIES, _FX_COLUMNS = currencies_table({})
_MARKET_TABLES = {"quotes": QUOTES, "rates": RATES, "currencies": _CURRENCIES, **POOL_TABLES}
BOOK_TABLES = {
    "trades": POSITIONS.kind,
    **_MARKET_TABLES,
    **{f"previous_{table}": kind for table, kind in _MARKET_TABLES.items()},
    "history": HISTORY,
}
_PRICE_STRIKES, _HIGH_YIELD_COUPON = (50, 125), 500  # such an index may be struck on its price, in this range


def book_draft(
    files: Sequence[File], options: SheetOptions, start: Mapping[str, Any] | None, checkpoint: Checkpoint = never_stop
) -> Draft:
    """Return the request of the `book` operation."""
    with Draft(files, BOOK_TABLES, options, start, checkpoint) as draft:
        _Book(draft).fill()
    return draft


class _Market(NamedTuple):
    """One market of the request is at `pointer`. `entries` collects its names and indices with their currencies."""

    pointer: str
    quotes: Quotes
    day: str | None
    entries: list[tuple[Document, str | None]]


class _Book:
    """Finds each position's curve among today's quotes, and then builds each market from the same curves."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.trades = draft, POSITIONS.read(draft.folder, draft.options.valuation_date)
        self.rates, self.pools = RateTables(draft, _FX_COLUMNS), PoolTables(draft)
        given = draft.given("/market/indices")
        pools = [index["pool"] for index in given.values() if isinstance(index.get("pool"), list)]
        self.given_members = {str(each.get("id")) for pool in pools for each in pool if isinstance(each, dict)}
        self.names = {trade.record["name"] for trade in self.trades} | self.pools.members | self.given_members
        self.indices = {name for name in self.names if folded(name) in self.pools.indices} | given.keys()
        self.indices |= {t.record["name"] for t in self.trades if {*t.labels["words"]} & {*INDEX_WORDS.split()}}
        self.quotes = Quotes(draft, "quotes", self.names)
        self.day = draft.valuation_day(self.quotes.dates)
        self.quotes.require_day(self.day)
        self.ids: dict[CurveKey, str] = {}

    def fill(self) -> None:
        draft, keys = self.draft, self._keys()
        counts = Counter(key.name for key in set(keys))
        self.ids = {key: key.name if counts[key.name] == 1 else str(key) for key in keys}
        for trade, key in zip(self.trades, keys, strict=True):
            trade.record["name"] = self.ids[key]
            if "previous_bond" in trade.record:  # a sheet has only the terms that differed
                trade.record["previous_bond"] = trade.record["bond"] | trade.record["previous_bond"]
            self._refuse_doubtful_strike(trade)
        for product in POSITIONS.products:
            own = ((trade.record, trade.place) for trade in self.trades if trade.product == product)
            draft.add_list(draft.request, f"/{product}", own)
        wanted = {CurveKey(name): name for name in sorted(self.given_members - {*self.ids.values()})} | self.ids
        self._build(_Market("/market", self.quotes, self.day, []), wanted)
        if not (known := draft.given("/market/names") | draft.given("/market/indices")):
            first = quoted(self.trades[0].record["name"])
            raise refusal(f"no position's name, such as {first}, has a curve: send `quotes`, or a `request` with them")
        if previous := self._previous_market():
            self._build(previous, wanted)
        curves = {label: CurveKey(label) for label in known} | {i: key for key, i in self.ids.items() if i in known}
        add_history(draft, curves, self._moving(known), self.day)

    def _keys(self) -> list[CurveKey]:
        """Return each position's curve. Quotes with no currency are in the position's, or else the reporting one."""
        asked = [(trade.record["name"], trade.record.get("maturity"), *trade.labels.items()) for trade in self.trades]
        found, askers = dict[tuple[Any, ...], CurveKey](), dict[CurveKey, CurveKey]()
        for question, trade in dict(zip(asked, self.trades, strict=True)).items():
            wanted = CurveKey.of(trade.record["name"], trade.labels)
            curve = self.quotes.find(wanted, self.day, trade.place(()), trade.record.get("maturity"))
            key = curve.key if curve else CurveKey(wanted.name)
            found[question] = key = key._replace(currency=key.currency or wanted.currency)
            if not (other := askers.setdefault(key, wanted._replace(clause=None))).admits(wanted):
                remedy = "add the column that tells them apart to the quotes, or send its header in `ignore`"
                raise refusal(f"{trade.place(())}: {wanted} and {other} would share one curve: {remedy}")
        home = self.rates.settle_currency({key.currency for key in askers if key.currency}, self.day)
        given = self.draft.given("/market/names") | self.draft.given("/market/indices")
        usual = {key.name: given.get(key.name, {}).get("currency") or home for key in askers}
        found = {question: key._replace(currency=key.currency or usual[key.name]) for question, key in found.items()}
        return [found[question] for question in asked]

    def _build(self, market: _Market, wanted: Mapping[CurveKey, str]) -> None:
        draft, pointer = self.draft, market.pointer
        given, home = draft.given(f"{pointer}/names"), draft.part("/market").get("currency")
        for key, label in wanted.items():
            # A default makes a new version of an index, so yesterday's may be another.
            curve = market.quotes.find(key if pointer == "/market" else key._replace(version=None), market.day, label)
            if key.name in self.indices or key.series:
                self._add_index(market, label, key, curve)
            elif curve:
                self._add_name(market, label, key, curve)
            elif label in given and key.currency not in (None, own := given[label].get("currency") or home):
                raise refusal(f"{quoted(label)} is traded in {key.currency}, but is in {own} in the `request`")
        self.rates.fill(pointer, market.day, {currency for _, currency in market.entries if currency})
        for entry, currency in market.entries:
            entry |= {} if currency in (None, home) else {"currency": currency}

    def _add_name(self, market: _Market, label: str, key: CurveKey, curve: QuotedCurve) -> None:
        name, at = self.draft.entry(f"{market.pointer}/names", label)
        name["credit_curve"] = curve.credit_curve(self.draft, f"{at}/credit_curve")
        market.entries.append((name, key.currency))

    def _add_index(self, market: _Market, label: str, key: CurveKey, curve: QuotedCurve | None) -> None:
        index, at = self.draft.entry(f"{market.pointer}/indices", label)
        self.draft.places.add(at, f"index {quoted(label)}")
        market.entries.append((index, key.currency))
        rows = self.pools.rows("members", at, market.day, (label, key.name))
        members = [(self._member(market, row, key), row.place) for row in rows]
        self.draft.add_list(index, f"{at}/pool", (each for each in members if "recovery" not in each[0]))
        self.draft.add_list(index, f"{at}/defaulted_names", (each for each in members if "recovery" in each[0]))
        self.pools.add_model(index, at, market.day, (label, key.name))
        if curve:
            own = (trade.record for trade in self.trades if trade.product in ("trades", "options"))
            coupons = {record["coupon_bp"] for record in own if record["name"] == label and "coupon_bp" in record}
            index |= curve.index_fields(self.draft, at, coupons.pop() if len(coupons) == 1 else None)
            if curve.key.version not in (None, "1") and not (members or "index_factor" in index):
                raise curve.fault(
                    "has had defaults: give its Index factor, which is 1 if the notionals are net of them"
                )

    def _member(self, market: _Market, row: Row, index: CurveKey) -> Document:
        """Return a pool's entry, and add its curve to the market. Only one that has defaulted has a recovery."""
        cells = row.cells
        member = {"id": cells["name"]} | ({"notional": cells["notional"]} if "notional" in cells else {})
        if cells.get("defaulted"):
            return member | ({"recovery": cells["recovery"]} if "recovery" in cells else {"defaulted": True})
        wanted = CurveKey.of(cells["name"], cells)
        wanted = wanted._replace(currency=wanted.currency or index.currency)
        if curve := market.quotes.find(wanted, market.day, row.place(())):
            key = curve.key._replace(currency=curve.key.currency or wanted.currency)
            member["id"] = self.ids.setdefault(key, str(key) if key.name in self.ids.values() else key.name)
            self._add_name(market, member["id"], key, curve)
        return member

    def _previous_market(self) -> _Market | None:
        """The previous day is stated, or is the latest earlier one in a table that does not have today."""
        own, stated = Quotes(self.draft, "previous_quotes", self.names), self.draft.options.previous_date
        quotes = own if own.sheets else self.quotes
        dates = own.dates or [day for sheet in quotes.sheets if self.day not in sheet.dates for day in sheet.dates]
        day = stated.isoformat() if stated else max((each for each in dates if each < str(self.day)), default=None)
        if not (day or own.sheets):
            return None
        day = day or self.draft.part("/previous_market").get("valuation_date")
        if not day or not (own.sheets or quotes.dates):
            raise refusal("profit and loss needs `previous_quotes` and `previous_date`, or quotes with earlier dates")
        quotes.require_day(day)
        self.draft.put("/previous_market/valuation_date", day, "`previous_date`")
        return _Market("/previous_market", quotes, day, [])

    def _moving(self, known: Mapping[str, Document]) -> dict[str, str]:
        """Return the curves that move the positions, each with one of those. A bespoke pool moves with its members."""
        moving = {}
        for label, position in {trade.record["name"]: trade.record["id"] for trade in self.trades}.items():
            pool = () if known.get(label, {}).get("quotes") else known.get(label, {}).get("pool")
            for each in [member.get("id") for member in pool] if pool else [label]:
                if each in known and (known[each].get("credit_curve") or {}).get("type") != "defaulted":
                    moving[each] = position
        return moving

    def _refuse_doubtful_strike(self, trade: Trade) -> None:
        low, high = _PRICE_STRIKES
        if low <= trade.record.get("strike_bp", 0) <= high and trade.record.get("coupon_bp") == _HIGH_YIELD_COUPON:
            columns = (source.sheet.chosen.get("strike_bp") for source in self.draft.folder.tables("trades"))
            if any(column and not column.phrase.unit and column.phrase.words == ("strike",) for column in columns):
                remedy = 'head it "Strike (bp)" or "Strike price"'
                raise refusal(f"{trade.place(['strike_bp'])}: this may be a spread or a price: {remedy}")
