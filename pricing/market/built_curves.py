"""Built curves that remember their quotes, so that risk and scenarios can rebuild them in a moved market."""

import math
from collections.abc import Iterable, Sequence, Set
from dataclasses import replace
from datetime import date
from typing import Any, Protocol, cast

import numpy as np

from pricing.credit.bumps import nodes_within, shifted_curve
from pricing.credit.curve_report import curve_warnings
from pricing.credit.quotes import CreditQuotes, CurveContext, FittedCurve, require_loss
from pricing.curves.discount_quotes import DiscountQuotes
from pricing.curves.piecewise import CreditCurve, DiscountCurve
from pricing.dates.premium_schedule import PremiumSchedule
from pricing.errors import InputError, Notice
from pricing.market.curve_sets import CurveSet, WeightedCurve
from pricing.market.moves import NO_FIT, Bucket, Move, Names
from pricing.numerics import Checkpoint, FloatArray, never_stop

_MOST_KEPT_NODES = 500_000
"""This bounds the memory of the shifted discount curves of a long history."""
_ZERO_HAZARD = 1e-11
"""A fitted hazard rate below this differs from 0 only by rounding."""


class BuiltRates:
    """The discount curve of one request, each shifted copy of it built once, and the request's checkpoint."""

    __slots__ = ("_quotes", "_shifted", "checkpoint", "curve", "valuation_date")

    def __init__(self, quotes: DiscountQuotes, valuation_date: date | None, checkpoint: Checkpoint = never_stop):
        self._quotes, self.valuation_date, self.checkpoint = quotes, valuation_date, checkpoint
        self.curve = quotes.build(valuation_date)
        self._shifted = {0.0: self.curve}

    def shifted(self, shift: float) -> DiscountCurve:
        """Return the curve with every quoted rate raised by `shift`, a decimal."""
        if shift not in self._shifted:
            self.checkpoint()
            if len(self._shifted) * self.curve.times.size > _MOST_KEPT_NODES:
                self._shifted = {0.0: self.curve}
            self._shifted[shift] = self._quotes.shifted(shift).build(self.valuation_date)
        return self._shifted[shift]


class CreditSource(Protocol):
    """Credit quotes that move on their own, and the curves that they give. Moved curves hold up to `horizon` years."""

    @property
    def today(self) -> CurveSet:
        """The curves as quoted."""

    @property
    def repricing_error(self) -> float:
        """This is the largest repricing error of any quote, as a share of notional."""

    def buckets(self) -> list[Bucket]:
        """Return the buckets of CS01, ascending."""

    def spreads(self) -> list[tuple[Names, FloatArray]]:
        """Return today's spreads on which a move acts, as decimals, for each name or index that has some."""

    def moved(self, move: Move, horizon: float) -> CurveSet:
        """Return the curves after a move, or `today` itself if it changes nothing. Raises `NO_FIT`."""

    def warnings(self, horizon: float, dated: Set[bool]) -> list[Notice]:
        """Return the warnings for trades that end by `horizon`, and whose schedules are `dated` or not."""


class Underlying:
    """What a trade is written on, as a `CreditSource` in which all the `sources` move together.

    `factor` is the share of the original notional that survives.
    """

    __slots__ = ("_own_warnings", "factor", "sources", "today")

    def __init__(self, sources: Sequence[CreditSource], factor: float = 1.0, warnings: Sequence[Notice] = ()) -> None:
        self.sources, self.factor, self._own_warnings = sources, factor, warnings
        self.today = _joined([source.today for source in sources])

    @property
    def repricing_error(self) -> float:
        """This is the largest repricing error of any quote, as a share of notional."""
        return max(source.repricing_error for source in self.sources)

    def buckets(self) -> list[Bucket]:
        """Return the buckets of all sources, ascending."""
        return sorted({bucket: None for source in self.sources for bucket in source.buckets()})

    def spreads(self) -> list[tuple[Names, FloatArray]]:
        """Return the spreads of all sources."""
        return [each for source in self.sources for each in source.spreads()]

    def moved(self, move: Move, horizon: float) -> CurveSet:
        """Return the curves of all sources after a move."""
        sets = [source.moved(move, horizon) for source in self.sources]
        is_unchanged = all(curves is source.today for curves, source in zip(sets, self.sources, strict=True))
        return self.today if is_unchanged else _joined(sets)

    def warnings(self, horizon: float, dated: Set[bool]) -> list[Notice]:
        """Return its own warnings, and each kind of warning from the first source that has it."""
        warnings = self.sources[0].warnings(horizon, dated)
        for source in self.sources[1:]:
            known = {warning.code for warning in warnings}
            warnings += [warning for warning in source.warnings(horizon, dated) if warning.code not in known]
        return [*self._own_warnings, *warnings]


def schedule_warnings(name: str, quotes_dated: Set[bool], trades_dated: Set[bool]) -> list[Notice]:
    """Warn if quotes and trades are not all standard contracts, or all idealised ones."""
    message = (
        f"{name} and the trade mix standard contracts with idealised ones, whose spreads are 1.4% higher: "
        'write every term alike, as a tenor such as "5Y" or as a number of years'
    )
    return [Notice("mixed_schedules", message)] if trades_dated and quotes_dated != trades_dated else []


def numbers_as_terms(warnings: Iterable[Notice]) -> InputError | None:
    """Return the refusal of a dated trade, if its warnings say that quotes have numbers as terms: tenors were meant."""
    warning = next((warning for warning in warnings if warning.code == "mixed_schedules"), None)
    return InputError(warning.message, "maturity", code=warning.code) if warning else None


def _joined(sets: Sequence[CurveSet]) -> CurveSet:
    return sets[0] if len(sets) == 1 else CurveSet(sets[0].discount, [name for each in sets for name in each.names])


class BuiltCredit:
    """One name's credit curve, as a `CreditSource`. `trade` is the contract to which a quoted spread refers.

    A constituent of an index has a `weight`, and a `label` for messages. A move addresses it by one of its `names`.
    """

    __slots__ = ("_buckets", "_label", "_quotes", "_trade", "fitted", "names", "rates", "today")

    def __init__(
        self,
        quotes: CreditQuotes,
        rates: BuiltRates,
        trade: PremiumSchedule | None = None,
        weight: float = 1.0,
        label: str | None = None,
        names: Names = (),
    ) -> None:
        self._quotes, self._trade, self._label = quotes, trade, label
        self.rates, self.names = rates, names
        self._buckets: list[Bucket] | None = None
        self.fitted = fitted = quotes.build(self._context(rates.curve))
        self.today = CurveSet(rates.curve, (WeightedCurve(fitted.curve, weight, fitted.default),))

    @property
    def repricing_error(self) -> float:
        """This is the largest repricing error of any quote, as a share of notional."""
        return max(map(abs, self.fitted.repricing_errors), default=0.0)

    def buckets(self) -> list[Bucket]:
        """Return a bucket for each quote."""
        if self._buckets is None:
            times, terms, named = self.fitted.curve.times.tolist(), self.fitted.terms, self.fitted.named_nodes
            self._buckets = [Bucket(math.inf if terms[node] is None else times[node], terms[node]) for node in named]
        return self._buckets

    def spreads(self) -> list[tuple[Names, FloatArray]]:
        """Return the quotes' spreads, or else the hazard rates times the loss on default."""
        curve, strip = self.fitted.curve, self.fitted.strip
        spreads = strip.spreads(curve, self.rates.curve) if strip else curve.rates * (1 - curve.recovery)
        return [] if self.fitted.default else [(self.names, spreads)]

    def moved(self, move: Move, horizon: float) -> CurveSet:
        """See `CreditSource`."""
        self.rates.checkpoint()
        move = move.of(*self.names)
        discount, recovery = self.rates.shifted(move.rate_shift), move.recovery(self.fitted.curve.recovery)
        try:
            curve = self._moved_curve(move, discount, recovery, horizon)
        except NO_FIT as error:
            error.message = f"for {self._label}, {error.message}" if self._label else error.message
            raise
        if move.floors_spreads and not self.fitted.default and curve.rates.min() < _ZERO_HAZARD:
            ((_, spreads),), places = self.spreads(), np.flatnonzero(curve.rates < _ZERO_HAZARD).tolist()
            move.note_zero_hazards(next(iter(self.names), None) or self, spreads, places)
        is_unchanged = curve is self.fitted.curve and discount is self.rates.curve
        curves = self.today if is_unchanged else CurveSet(discount, (self.today.names[0]._replace(curve=curve),))
        return curves.on_default() if move.defaults else curves

    def warnings(self, horizon: float, dated: Set[bool]) -> list[Notice]:
        """See `CreditSource`."""
        fitted, name = self.fitted, f"the curve of {self._label}" if self._label else "the credit curve"
        warnings = curve_warnings(fitted, horizon, name)
        return warnings + (schedule_warnings(name, fitted.strip.packed.is_dated, dated) if fitted.strip else [])

    def _moved_curve(self, move: Move, discount: DiscountCurve, recovery: float, horizon: float) -> CreditCurve:
        fitted, buckets = self.fitted, self.buckets() if move.bucket else []
        if fitted.default or not move.moves_spreads or (move.bucket and move.bucket not in buckets):
            return self._rebuilt(discount, recovery, horizon).curve
        if not (fitted.strip and fitted.strip.holds_spreads):
            fitted = self._rebuilt(discount, recovery, horizon)
        elif move.recovery_shift:  # only the end state has to fit
            require_loss(recovery)
            fitted = replace(fitted, curve=CreditCurve(fitted.curve.nodes, recovery))
        bucket = buckets.index(move.bucket) if move.bucket else None
        return shifted_curve(
            fitted, discount, move.spread_shift, bucket, horizon, move.spread_factor, move.least_spread
        )

    def _context(self, discount: DiscountCurve) -> CurveContext:
        return CurveContext(discount, self.rates.valuation_date, self._trade, self.rates.checkpoint, True)

    def _rebuilt(self, discount: DiscountCurve, recovery: float, horizon: float) -> FittedCurve:
        """Fit the same quotes at least up to `horizon` years on another discount curve and recovery."""
        fitted = self.fitted
        if discount is self.rates.curve and recovery == fitted.curve.recovery:
            return fitted
        if fitted.strip:
            require_loss(recovery)
            count = nodes_within(fitted.curve, horizon)
            curve = fitted.strip.refit(recovery, discount, count)
            return FittedCurve(curve, fitted.method, fitted.terms[:count], fitted.strip)
        quotes: CreditQuotes = replace(cast(Any, self._quotes), recovery=recovery)
        return quotes.build(self._context(discount))
