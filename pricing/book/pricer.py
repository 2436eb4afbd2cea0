"""Prices a book: each curve is built once, and each distinct contract on it is valued once."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import MISSING
from itertools import accumulate, compress, pairwise
from typing import Annotated, Any, NamedTuple, TypeVar, cast

import numpy as np
from annotated_types import MaxLen

from pricing.book.checked_trades import CheckedTrades
from pricing.book.failures import FailedItems, failure_rows
from pricing.book.history import BookHistory
from pricing.book.results import BookDiagnostics, BookNameTotal, BookResult, BookTotal, BookTradeRisk, BookTradeValue
from pricing.book.terms import (
    MAX_POSITIONS,
    MAX_TRADES,
    BookBasket,
    BookBond,
    BookMarket,
    BookOption,
    BookTrade,
    BookTranche,
)
from pricing.book.totals import CurveTotal, subtotal_fields
from pricing.credit.quoted_amounts import no_par_coupon, no_par_spread
from pricing.credit.schedule_table import ScheduleTable, ValuationColumns
from pricing.errors import InputError, Located, Notice, PricingError
from pricing.fields import ByColumn, FailAlone
from pricing.market.built_curves import BuiltRates, Underlying
from pricing.market.built_market import NO_CURVE, BuiltMarket
from pricing.market.curve_sets import CurveSet
from pricing.market.moves import NO_FIT
from pricing.market.risk import SHIFTS, sensitivities
from pricing.market.scenarios import Scenario, Scenarios, check_scenarios, under
from pricing.numerics import BASIS_POINT, Checkpoint, FloatArray, IntArray, never_stop
from pricing.rows import Rows, Unreadable

_ByName = dict[int, tuple[list[CurveTotal], list[Notice]]]
"""The sums and the warnings of each name or index, by its place."""
_REQUIRED: Any = MISSING
"""The default of an argument that must be sent, though an optional one comes before it."""
_Position = TypeVar("_Position")
_Positions = Annotated[Sequence[_Position], MaxLen(MAX_POSITIONS), FailAlone()]


def price_book(
    trades: Annotated[
        Sequence[BookTrade],
        MaxLen(MAX_TRADES),
        ByColumn(),
        FailAlone(),
        "CDS and index trades. In this list and the next four, a bad position goes to `failures`.",
    ] = (),
    market: BookMarket = _REQUIRED,
    *,
    risk: Annotated[bool, "Whether to return sensitivities by position, by name and in total."] = False,
    scenarios: Scenarios = (),
    options: Annotated[_Positions[BookOption], "Options on CDS and on indices."] = (),
    tranches: Annotated[_Positions[BookTranche], "Tranches."] = (),
    baskets: Annotated[_Positions[BookBasket], "Nth-to-default baskets."] = (),
    bonds: Annotated[_Positions[BookBond], "Bonds, floaters, loans and notes."] = (),
    look_through: Annotated[bool, "Whether to return the risk to each name, through indices and pools."] = False,
    history: Annotated[BookHistory | None, "Past daily moves, for value at risk by full revaluation."] = None,
    previous_market: Annotated[BookMarket | None, "The whole market of an earlier date, for profit and loss."] = None,
    checkpoint: Checkpoint = never_stop,
) -> BookResult:
    """Values and risk by trade, by name and in total. A bad trade or curve is reported by id; the rest is priced.

    Only what spoils the whole book raises: its discount curve, its scenarios or its size.
    """
    with Located("market", "discount_curve"):
        rates = BuiltRates(market.discount_curve, market.valuation_date, checkpoint)
    warnings = check_scenarios(scenarios, rates.shifted)
    if not (market.names or market.indices):
        raise InputError("found no curves: send at least one name or index", "market", "names")
    built = BuiltMarket(market.names, market.indices, rates)
    return _BookPricer(Rows.of(BookTrade, trades), built, rates, risk, scenarios).price(warnings)


class _Curve(NamedTuple):
    """What was built for the entry at `place`, and the run of pairs that it values."""

    place: int
    underlying: Underlying
    first: int
    stop: int


class _BookPricer:
    """The state of one call.

    A pair is a name with a schedule. Pairs ascend by name, and `pairs` gives each trade's: legs are found by pair, name
    by name, and all else for the whole book at once.
    """

    def __init__(
        self,
        trades: Rows[BookTrade],
        market: BuiltMarket,
        rates: BuiltRates,
        risk: bool,
        scenarios: Sequence[Scenario],
    ) -> None:
        self.trades, self.market, self.rates = trades, market, rates
        self.risk, self.scenarios = risk, scenarios
        self.checked = checked = CheckedTrades(trades, market.places, market.default_dates(), rates, market.first_index)
        self.faults, self.table = checked.faults, ScheduleTable(checked.distinct.schedules, rates.curve)
        sound = self.faults.sound
        self.faults.add(sound & (checked.names == NO_CURVE), _curve_failed())
        width = len(self.table.schedules) or 1
        keys, inverse = np.unique((checked.names * width + checked.rows)[sound], return_inverse=True)
        self.pairs = np.zeros(sound.size, dtype=np.int64)
        self.pairs[sound] = inverse
        self.pair_names, self.pair_rows = np.divmod(keys, width)
        self.pair_legs = np.zeros((3, keys.size))
        self.pair_curves = np.full(keys.size, -1)
        self.curves: list[_Curve] = []

    def price(self, warnings: list[Notice]) -> BookResult:
        """Return the result, with these warnings among its own."""
        self._build()
        priced, owners, notionals, amounts = self._value()
        bought = self.checked.signs[priced] * notionals
        values = self.checked.signs[priced] * amounts.value + 0.0  # never −0.0
        sums = [np.bincount(owners, each, len(self.curves)).tolist() for each in (None, values, notionals, bought)]
        parts = list(map(CurveTotal, *sums))
        measures = np.empty((4, priced.size if self.risk else 0))
        order = owners.argsort(kind="stable") if self.risk or self.scenarios else owners[:0]
        times, is_dated = self.table.maturity_times[self.pair_rows], self.table.is_dated[self.pair_rows].tolist()
        by_name: _ByName = {}
        for curve, part, stop in zip(self.curves, parts, accumulate(part.trades for part in parts), strict=True):
            if not part.trades:
                continue
            own_parts, own_warnings = by_name.setdefault(curve.place, ([], []))
            horizon = max(times[curve.first : curve.stop].tolist())
            own_parts.append(part)
            own_warnings += curve.underlying.warnings(horizon, set(is_dated[curve.first : curve.stop]))
            if order.size:
                members = order[stop - part.trades : stop]
                positions = priced[members], bought[members], amounts.coupon_bp[members] * BASIS_POINT
                if own := self._move(curve, positions, horizon, part, own_warnings):
                    measures[:, members] = own

        names, failed = self._name_totals(by_name), int((~self.faults.sound).sum())
        fields = subtotal_fields([part for part in parts if part.trades], self.risk, self.scenarios)
        totals = BookTotal(**fields, complete=not failed, failed_trades=failed)
        warnings = _book_warnings(totals, names, len(self.market.errors)) + warnings
        warnings += self._input_warnings(float(times.max(initial=0.0)))
        errors = [source.repricing_error for curve in self.curves for source in curve.underlying.sources]
        diagnostics = BookDiagnostics(
            method="isda_standard_model" if self.table.is_dated.any() else "idealised_schedule",
            warnings=warnings,
            curves_built=len(errors),
            distinct_schedules=len(self.table.schedules),
            repricing_error=max(errors, default=0.0),
        )
        risks = (
            Rows(BookTradeRisk, dict(zip(BookTradeRisk.__slots__, measures + 0.0, strict=True))) if self.risk else None
        )
        failures = failure_rows(self._failures())
        trades = self._columns(priced, notionals, values, amounts, risks)
        return BookResult(totals=totals, names=names, trades=trades, failures=failures, diagnostics=diagnostics)

    def _build(self) -> None:
        """Fill `curves`, and for the pairs that have one `pair_curves` and `pair_legs`."""
        market, table = self.market, self.table
        bounds = self.pair_names.searchsorted(np.arange(len(market.entries) + 1)).tolist()
        for place, (entry, run) in enumerate(zip(market.entries, pairwise(bounds), strict=True)):
            if isinstance(entry, Unreadable) or market.places[entry.id] != place:
                continue
            by_trade = market.refers_to_trade(entry)
            for first, stop in pairwise(range(run[0], run[1] + 1)) if by_trade else (run,):
                try:
                    underlying = market.build(entry, table.schedules[self.pair_rows[first]] if by_trade else None)
                except PricingError as error:
                    market.fail(place, error)
                    continue
                if first < stop:
                    rows, self.pair_curves[first:stop] = self.pair_rows[first:stop], len(self.curves)
                    self.pair_legs[:, first:stop] = underlying.today.table_legs(table, rows, self.rates.checkpoint)
                self.curves.append(_Curve(place, underlying, first, stop))

    def _value(self) -> tuple[IntArray, IntArray, FloatArray, ValuationColumns]:
        """Return the priced trades' places, their places among `curves`, their current notionals and amounts."""
        checked, places = self.checked, np.flatnonzero(self.faults.sound)
        self.faults.add(places[self.pair_curves[self.pairs[places]] < 0], _curve_failed())
        places = np.flatnonzero(self.faults.sound)
        pairs, rows, coupons_bp = self.pairs[places], checked.rows[places], checked.coupons_bp[places]
        owners, legs = self.pair_curves[pairs], _paid_legs(self.pair_legs[:, pairs], checked.recoveries[places])
        notionals = checked.notionals[places] * np.array([curve.underlying.factor for curve in self.curves])[owners]
        defaulted = np.array([curve.underlying.today.has_defaulted for curve in self.curves], dtype=np.bool_)[owners]
        ended = defaulted | (self.table.maturity_times[rows] == 0)
        amounts = self.table.amounts(rows, legs, notionals, coupons_bp, ended)
        self.faults.add(places[~np.isfinite(amounts.par_spread_bp)], no_par_spread())
        self.faults.add(places[defaulted & np.isnan(coupons_bp) & (legs[0] != 0)], no_par_coupon())
        return (places, owners, notionals, amounts) if self.faults.sound[places].all() else self._value()

    def _move(
        self,
        curve: _Curve,
        positions: tuple[IntArray, FloatArray, FloatArray],
        horizon: float,
        part: CurveTotal,
        warnings: list[Notice],
    ) -> list[FloatArray]:
        """Add risk and scenarios to `part`, and return the risk by trade, from places, signed notionals and coupons."""
        places, bought, coupons = positions
        rows, pairs = self.pair_rows[curve.first : curve.stop], self.pairs[places] - curve.first
        recoveries, underlying, measures = self.checked.recoveries[places], curve.underlying, list[FloatArray]()

        def values(curves: CurveSet) -> FloatArray:
            legs = _paid_legs(curves.table_legs(self.table, rows, self.rates.checkpoint)[:, pairs], recoveries)
            return np.asarray(bought * (legs[0] - coupons * legs[1]))

        if self.risk:
            columns = sensitivities(underlying.sources, values, horizon, warnings)
            part.measures = {measure: float(column.sum()) for measure, column in columns.items()}
            measures = [columns[shift.measure] for shift in SHIFTS]
        today = values(underlying.today) if self.scenarios else bought
        for scenario in self.scenarios:
            try:
                part.changes.append(float((values(underlying.moved(scenario.move(), horizon)) - today).sum()))
            except NO_FIT as error:
                part.changes.append(math.nan)
                message = f"{scenario.id!r} is left out: {under(scenario, error).message}"
                warnings.append(Notice("scenario_unavailable", message))
        return measures

    def _name_totals(self, by_name: _ByName) -> list[BookNameTotal]:
        incomplete = set(self.checked.names[~self.faults.sound].tolist())
        return [
            BookNameTotal(
                **subtotal_fields(parts, self.risk, self.scenarios),
                id=self.market.entries[place].id or "",
                complete=place not in incomplete,
                warnings=list(dict.fromkeys(warnings)),
            )
            for place, (parts, warnings) in by_name.items()
        ]

    def _failures(self) -> list[FailedItems]:
        market, lists = self.market, []
        for field, first, stop in (("names", 0, market.first_index), ("indices", market.first_index, math.inf)):
            places = sorted(place for place in market.errors if first <= place < stop)
            ids, errors = [market.entries[place].id for place in places], [market.errors[place] for place in places]
            lists.append(FailedItems("name", ("market", field), [place - first for place in places], ids, errors))
        places = np.flatnonzero(~self.faults.sound).tolist()
        ids = list(map(self.trades.id.__getitem__, places))
        return [*lists, FailedItems("trade", ("trades",), places, ids, self.faults.errors[places].tolist())]

    def _input_warnings(self, horizon: float) -> list[Notice]:
        market = self.market
        warnings = self.checked.warnings()
        counts = np.bincount(self.checked.names.clip(min=NO_CURVE) + 1, minlength=len(market.entries) + 1)[1:].tolist()
        in_index = market.constituent_ids()
        places = market.places.items()
        if unused := [
            label for label, place in places if place != NO_CURVE and not counts[place] and label not in in_index
        ]:
            others = f" and {len(unused) - 1:,} more" if len(unused) > 1 else ""
            warnings.append(
                Notice("curve_not_used", f"no trade is written on {unused[0]!r}{others}: check their names")
            )
        return warnings + self.rates.curve.warnings(horizon)

    def _columns(
        self,
        priced: IntArray,
        notionals: FloatArray,
        values: FloatArray,
        amounts: ValuationColumns,
        risk: Rows[BookTradeRisk] | None,
    ) -> Rows[BookTradeValue]:
        trades, sound = self.trades, self.faults.sound

        def labels(column: Sequence[str | None]) -> list[str]:
            return cast(list[str], list(column if sound.all() else compress(column, sound.tolist())))

        has_changed = any(trades.notional_steps) or any(curve.underlying.factor != 1 for curve in self.curves)
        columns = {
            "id": labels(trades.id),
            "name": labels(trades.name),
            "value": values,
            "par_spread_bp": amounts.par_spread_bp,
            "coupon_bp": amounts.coupon_bp,
            "upfront": amounts.upfront,
            "upfront_amount": amounts.upfront * notionals,
            "accrued": amounts.accrued,
            "cash_settlement": amounts.cash_settlement,
            "risky_annuity": amounts.risky_annuity,
            "maturity_date": self.table.maturity_dates(self.checked.rows[priced]),
            "current_notional": notionals if has_changed else None,
            "price": 100 * (1 - amounts.upfront),
            "risk": risk,
        }
        return Rows(BookTradeValue, columns)


def _paid_legs(legs: FloatArray, recoveries: FloatArray) -> FloatArray:
    """Return `CurveSet.table_legs` with the protection net of a trade's fixed recovery, where that is not NaN."""
    np.copyto(legs[0], (1 - recoveries) * legs[2], where=recoveries >= 0)
    return legs


def _curve_failed() -> InputError:
    message = "the curve of this trade's name was not built: mend it as that name's failure says"
    return InputError(message, "name", code="curve_failed")


def _book_warnings(totals: BookTotal, names: Sequence[BookNameTotal], failed_names: int) -> list[Notice]:
    warnings = []
    if not totals.complete:
        count = totals.priced_trades + totals.failed_trades
        message = f"the totals leave out {totals.failed_trades:,} of {count:,} trades: see failures"
        warnings.append(Notice("totals_incomplete", message))
    if failed_names:
        warnings.append(Notice("curves_failed", f"{failed_names:,} of the names' curves were not built: see failures"))
    codes = Counter(code for name in names for code in dict.fromkeys(warning.code for warning in name.warnings))
    return warnings + [Notice(code, f"{n:,} of the names have this warning: see names") for code, n in codes.items()]
