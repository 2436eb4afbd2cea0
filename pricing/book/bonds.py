"""Bonds in a book, each on its name's curve with a shift of the hazard rate that is fitted to its price."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from typing import Any, Self

import numpy as np

from pricing.book.holding import Holding, Reference
from pricing.book.terms import BookBond
from pricing.credit.quoted_amounts import side_sign
from pricing.curves.piecewise import DiscountCurve
from pricing.dates.terms import parse_term
from pricing.errors import InputError, Located, PricingError
from pricing.market.curve_sets import CurveSet
from pricing.market.moves import Move
from pricing.numerics import FloatArray
from pricing.single_name.bonds.built import BuiltBond
from pricing.single_name.bonds.flows import BondFlows, bond_flows, bond_warnings
from pricing.single_name.bonds.schedule import MaturedError, bond_schedule
from pricing.single_name.bonds.terms import Bond


class BondHolding(Holding):
    """A bond's hazard shift is fitted to its price, and with no price is the one that it is told to hold.

    A bond that has matured since the previous market is worth 0. One whose name has defaulted trades with no accrued
    interest: it is worth its price, or else the recovery.
    """

    def __init__(self, positions: Sequence[BookBond], reference: Reference) -> None:
        super().__init__(reference)
        if reference.index:
            raise InputError("a bond is valued on one name's curve, and this is an index: send the issuer's id", "name")
        count = len(positions)
        self._shifts = np.zeros(count)
        self._sizes, self._above_recovery = np.zeros(count), np.zeros(count)
        self._columns = {name: np.full(count, np.nan) for name in ("clean_price", "accrued", "hazard_shift")}
        self._live: dict[int, BuiltBond] = {}
        for place, position in enumerate(positions):
            reference.rates.checkpoint()
            try:
                self._add(place, position)
            except PricingError as error:
                self.errors[place] = error.with_traceback(None)
        self.horizon = max((bond.horizon for bond in self._live.values()), default=0.0)
        self.today = self.value_on(reference.underlying.today, Move())

    def columns(self) -> Mapping[str, Sequence[Any] | FloatArray]:
        """See `Holding`."""
        return self._columns

    def cash_since(self, earlier: Self) -> FloatArray:
        """Return the coupons and the principal of the periods that have ended, before any default."""
        cash = np.zeros(self.today.size)
        for place, bond in () if earlier.reference.underlying.today.has_defaulted else earlier._live.items():
            left = self._live[place].flows.rates.size if place in self._live else 0
            cash[place] = earlier._sizes[place] * bond.flows.payments[: max(bond.flows.rates.size - left, 0)].sum()
        return cash

    def value_on(self, curves: CurveSet, move: Move) -> FloatArray:
        """See `Holding`."""
        values = self._above_recovery.copy()
        for place, bond in self._live.items():
            values[place] += bond.value(curves, self._shifts[place])
        return self._sizes * values + 0.0

    def _add(self, place: int, position: BookBond) -> None:
        curves, latest = self.reference.underlying.today, self.reference.latest
        is_previous = latest is not None and self.reference.since is None
        terms = position.previous_bond if is_previous and position.previous_bond else position.bond
        with Located("bond" if terms is position.bond else "previous_bond"):
            flows = self._flows(terms, curves.discount)
        if flows is None:
            return
        size = side_sign(position.side) * terms.face_value
        size /= self._share_left_today(terms, flows) if is_previous and terms is position.bond else 1.0
        bond, credit = BuiltBond(terms, flows, self.reference.rates.valuation_date), curves.names[0].curve
        # Until the default is replayed, a price from after it says nothing of the hazard rate.
        is_before_default = latest and latest.underlying.today.has_defaulted and not curves.has_defaulted
        price, shift = position.previous_price if is_before_default else position.price, position.hazard_shift
        if curves.has_defaulted:
            clean_price, accrued, shift = price or 100 * credit.recovery, 0.0, 0.0
            self._above_recovery[place] = clean_price / 100 - credit.recovery
        else:
            if shift is None and price is not None:
                with Located("price"):
                    shift = bond.fitted_shift(curves.discount, credit, price)
            self._columns["hazard_shift"][place] = math.nan if shift is None else shift
            shift = shift or 0.0
            clean_price, accrued = bond.clean_price(curves.discount, credit, shift), size * flows.accrued
        self._live[place], self._sizes[place], self._shifts[place] = bond, size, shift
        self._columns["clean_price"][place], self._columns["accrued"][place] = clean_price, accrued
        warnings = bond_warnings(terms, flows, curves.discount, price)
        self.warnings += [replace(each, message=f"bond {position.id!r}: {each.message}") for each in warnings]

    def _flows(self, bond: Bond, discount: DiscountCurve) -> BondFlows | None:
        """Return what is still owed, or None if that was all paid since the previous market."""
        since, today = self.reference.since, self.reference.rates.valuation_date
        if bond.notional is None:
            raise InputError("a bond in a book needs its size: send the face value that is outstanding", "notional")
        with Located("maturity"):
            maturity = parse_term(bond.maturity)
            if since and not isinstance(maturity, date):
                raise InputError(f"found {bond.maturity}, which would move with the valuation date: send a date")
        if today and (default := self.reference.underlying.today.names[0].default):
            today -= timedelta(default.days_ago + 1)  # nothing has been paid since
            bond = replace(bond, settlement_days=0, fixing=None if bond.spread_bp is None else bond.fixing or 0.0)
        try:
            return bond_flows(bond, today, discount)
        except MaturedError:
            if isinstance(maturity, date) and since and since <= maturity:
                return None
            raise

    def _share_left_today(self, bond: Bond, flows: BondFlows) -> float:
        """Return the share of the previous market's principal that is left today, if today's terms tell."""
        latest, periods = self.reference.latest, flows.rates.size
        assert latest is not None
        with suppress(MaturedError):
            if not latest.underlying.today.has_defaulted:
                periods = bond_schedule(bond, latest.rates.valuation_date).accruals.size
        if periods < flows.rates.size and (bond.repayments or bond.spread_bp is not None):
            message = "another coupon period was running: send the bond's fixing, notional and repayments as they were"
            raise InputError(message, "previous_bond")
        return float(flows.outstanding[-periods])
