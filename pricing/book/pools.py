"""Tranches and baskets in a book. Those of one index, maturity and convention are priced together."""

from abc import abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np

from pricing.book.curves import settled_between
from pricing.book.holding import Holding, Reference
from pricing.book.terms import BookBasket, BookIndex, BookPoolPosition, BookTranche
from pricing.credit.quoted_amounts import Valuation, side_sign
from pricing.credit.quotes import DefaultEvent
from pricing.credit.unit_warnings import coupon_warnings
from pricing.dates.premium_schedule import ACCRUAL, PremiumSchedule, index_convention
from pricing.errors import InputError, PricingError
from pricing.market.curve_sets import CurveSet
from pricing.market.index.built import BuiltIndex, index_matured
from pricing.market.moves import Move
from pricing.multi_name.baskets import checked_ranks, original_basket
from pricing.multi_name.pool.built_pool import PoolDefault, build_pool
from pricing.multi_name.pool.claims import Claims
from pricing.multi_name.pool.curves import NameCurve
from pricing.multi_name.pool.payments import ANNUITY, EXPECTED_LOSS, Payments
from pricing.multi_name.pool.payoffs import BasketRanks, CapitalStructure, TrancheStrikes, defaulted_notional
from pricing.multi_name.pool.terms import MAX_TRANCHES, DefaultedName, PoolName, PoolTerms
from pricing.multi_name.tranches import Tranche, checked_strikes, outstanding_notional
from pricing.multi_name.valuation.correlation_moves import with_correlations_shifted
from pricing.multi_name.valuation.joint_maturities import joined
from pricing.multi_name.valuation.model import checked_model
from pricing.multi_name.valuation.positions import PoolPositions
from pricing.multi_name.valuation.pricer import PoolPricer
from pricing.multi_name.valuation.results import PoolContract, accuracy_warnings, contract_valuation, without_rounding
from pricing.multi_name.valuation.revaluations import Revaluations
from pricing.multi_name.valuation.risk import RECOVERY_STEP
from pricing.multi_name.valuation.setup import PoolSetup, pool_schedule
from pricing.numerics import BASIS_POINT, FloatArray

_Position = TypeVar("_Position", bound=BookPoolPosition)
_TICKET = ("par_spread_bp", "upfront", "upfront_amount", "accrued", "cash_settlement", "risky_annuity")


class _Batch(NamedTuple):
    """The positions in these `places`, which share their distributions of loss."""

    places: list[int]
    revaluations: Revaluations


class _PoolHolding(Holding, Generic[_Position]):
    """Contracts on one index's pool. One that settled defaults have ended since the previous market is worth 0."""

    recovery_step = RECOVERY_STEP
    _is_basket: ClassVar[bool]

    def __init__(self, positions: Sequence[_Position], reference: Reference) -> None:
        super().__init__(reference)
        self._positions, (self._entry, self._index) = positions, _pooled_index(reference)
        self._batches, self._valuations = list[_Batch](), dict[int, Valuation]()
        self._outstanding, self.today = np.zeros(len(positions)), np.zeros(len(positions))
        with self._at_fault():
            self._build_pool()
        alike: dict[Hashable, list[tuple[int, PoolContract]]] = {}
        for place, position in enumerate(positions):
            try:
                self._schedule(position)
                contract = self._contract(position)
            except PricingError as error:
                if not (reference.since and error.code == "tranche_exhausted"):
                    self.errors[place] = error
                continue
            amortises = isinstance(position, BookTranche) and position.amortise_recoveries
            alike.setdefault((self._terms(position), amortises), []).append((place, contract))
        for members in alike.values():
            for first in range(0, len(members), MAX_TRANCHES):
                self._price(dict(members[first : first + MAX_TRANCHES]))
        self.horizon = max((batch.revaluations.pricer.payments.maturity for batch in self._batches), default=0.0)
        self.warnings[:] = dict.fromkeys([*self.warnings, *coupon_warnings(each.coupon_bp for each in positions)])

    def value_on(self, curves: CurveSet, move: Move) -> FloatArray:
        """See `Holding`. A mapped base correlation curve is held, as in a tranche's own risk."""
        values, is_unchanged = self.today.copy(), curves is self.reference.underlying.today
        if is_unchanged and not move.correlation_shift:
            return values
        pool = self._pool.on(curves)
        for places, revaluations in self._joined_batches:
            pricer = revaluations.pricer.on(curves.discount, pool)
            if move.correlation_shift:
                pricer = with_correlations_shifted(pricer, move.correlation_shift)
            values[places] += revaluations.change_to(pricer).mean(axis=0)
        return values

    def columns(self) -> Mapping[str, Sequence[Any] | FloatArray]:
        """See `Holding`."""
        valuations = [self._valuations.get(place) for place in range(self.today.size)]
        return {
            **{name: [getattr(valuation, name, 0.0) for valuation in valuations] for name in _TICKET},
            "coupon_bp": [position.coupon_bp for position in self._positions],
            "maturity_date": [valuation and valuation.maturity_date for valuation in valuations],
            "current_notional": self._outstanding,
        }

    def greeks(self, cs01: FloatArray) -> Mapping[str, FloatArray]:
        """See `Holding`."""
        correlation01, index_delta = np.zeros(cs01.size), np.full(cs01.size, np.nan)
        moved = cache(partial(self.reference.underlying.moved, horizon=self.horizon))
        for places, revaluations in self._joined_batches:
            correlation01[places] = revaluations.correlation().mean(axis=0)
        for places, revaluations in self._batches:
            index_delta[places] = revaluations.index_deltas(cs01[places], moved)
        return {"correlation01": correlation01, "index_delta": index_delta}

    def risk_by_name(self) -> tuple[FloatArray, FloatArray]:
        """See `Holding`."""
        raised, weights = self._index.raised_names(self.horizon, self.warnings)
        cs01, jumps = np.zeros((2, weights.size, self.today.size))
        for places, revaluations in self._joined_batches:
            changes, defaults, _ = revaluations.by_name(raised)
            cs01[:, places], jumps[:, places] = weights[:, None] * changes.mean(axis=1), defaults.mean(axis=1)
        return cs01, jumps

    def cash_since(self, earlier: Self) -> FloatArray:
        """Return the coupons, and the losses and accrued premium of the defaults that have settled."""
        pool, cash = earlier._pool, np.zeros(self.today.size)
        events = {pool.entries[group].id: replace(event, payment_time=0.0) for group, event in pool.awaited.items()}
        awaited, sudden = list[PoolDefault](), list[PoolDefault]()  # the sudden ones are taken to have defaulted today
        for name in settled_between(earlier._entry, self._entry):
            event, notional = events.get(name.id, DefaultEvent(0, 0.0)), defaulted_notional(name.notional, pool)
            (awaited if name.id in events else sudden).append(PoolDefault(event, name.count, notional, name.recovery))
        for places, revaluations in earlier._batches:
            payments, positions = revaluations.pricer.payments, revaluations.positions
            left = pool_schedule(revaluations.pricer.setup.trade, self.reference.rates.valuation_date)
            accruals = payments.schedule.periods[:, ACCRUAL]
            paid = accruals[: accruals.size - (len(left.periods) if left.maturity_time else 0)].sum()
            first = Claims.of(revaluations.pricer.payoffs, awaited, payments)
            second = Claims.of(first.open, sudden, payments)
            up_to_default = first.legs[ANNUITY] + first.shares * payments.full_annuity
            premium = up_to_default + (1 - first.shares) * paid + second.shares * left.accrued
            losses = first.legs[EXPECTED_LOSS] + second.legs[EXPECTED_LOSS]
            cash[places] = positions.bought * (losses - positions.coupons * premium)
        return cash

    @abstractmethod
    def _contract(self, position: _Position) -> PoolContract:
        """Check a position against the pool. Errors start at the position."""

    @abstractmethod
    def _payoffs(self, positions: Sequence[_Position]) -> TrancheStrikes | BasketRanks:
        """Return the payoffs of positions that have passed that check."""

    @cached_property
    def _joined_batches(self) -> list[_Batch]:
        """The batches, with those that differ only in their schedules joined."""
        return [
            _Batch([place for member in members for place in self._batches[member].places], revaluations)
            for members, revaluations in joined([batch.revaluations for batch in self._batches], self.warnings)
        ]

    def _build_pool(self) -> None:
        entry, survivors = self._entry, self._index.survivors
        assert entry.model is not None
        self._model = checked_model(entry.model, self._is_basket)
        has_notionals = any(name.notional for name in entry.pool)
        names = [
            PoolName(
                credit_curve=name.credit_curve,
                id=name.id,
                notional=notional if has_notionals else None,
                count=name.count,
            )
            for name, notional, _ in survivors
            if name.credit_curve
        ]
        curves = [NameCurve(built.fitted.curve, None, built.fitted) for _, _, built in survivors]
        pool = build_pool(names, curves, merge=False).with_recovery_model(self._model.minimum_recovery)
        self._pool = pool.in_index(self.reference.underlying) if entry.quotes else pool
        self._defaulted = _settled_names(entry)
        self._structure = CapitalStructure.of(self._pool, self._defaulted, amortises=True)

    def _terms(self, position: _Position) -> PoolTerms:
        convention = position.convention if self._is_basket else index_convention(position.convention)
        return PoolTerms(maturity=position.maturity, convention=convention)

    def _schedule(self, position: _Position) -> PremiumSchedule:
        schedule = pool_schedule(self._terms(position), self.reference.rates.valuation_date)
        if self._index.has_matured and schedule.maturity_time:
            raise index_matured()
        return schedule

    def _price(self, contracts: Mapping[int, PoolContract]) -> None:
        """Add a batch, or else its error to each of its positions."""
        places, rates = list(contracts), self.reference.rates
        positions = [self._positions[place] for place in places]
        payments = Payments(self._schedule(positions[0]), rates.curve)
        setup = PoolSetup(
            self._terms(positions[0]), rates, self._model, payments, self._pool, self._is_basket, self._index
        )
        pricer = PoolPricer.of(setup, self._payoffs(positions))
        try:
            with self._at_fault():
                priced = pricer.price()
        except PricingError as error:
            self.errors.update(dict.fromkeys(places, error))
            return
        legs = without_rounding(priced)
        for column, (place, position) in enumerate(zip(places, positions, strict=True)):
            try:
                self._valuations[place] = contract_valuation(pricer, legs, column, contracts[place], position.side)
            except PricingError as error:
                self.errors[place] = error
            else:
                self.today[place] = self._valuations[place].value
            self._outstanding[place] = contracts[place].outstanding
        bought = self._outstanding[places] * [side_sign(position.side) for position in positions]
        held = PoolPositions(bought, np.array([position.coupon_bp for position in positions]) * BASIS_POINT)
        self._batches.append(_Batch(places, Revaluations(pricer, priced, held, self.warnings)))
        self.warnings += payments.schedule.warnings
        self.warnings += [*priced.warnings, *accuracy_warnings(priced, [position.id for position in positions])]

    @contextmanager
    def _at_fault(self) -> Iterator[None]:
        """Turn an error in the index's pool or model into one at the position's `name`."""
        try:
            yield
        except PricingError as error:
            field = "/".join(map(str, error.path)) or "model"
            raise type(error)(f"in {field} of {self._entry.id!r}: {error.message}", "name", code=error.code) from None


class TrancheHolding(_PoolHolding[BookTranche]):
    """The tranches of one index."""

    _is_basket = False

    def _contract(self, position: BookTranche) -> PoolContract:
        tranche = Tranche(position.attachment, position.detachment)
        try:
            size = float(checked_strikes([tranche], self._structure_of(position)).sizes[0])
        except PricingError as error:
            error.path = error.path[1:]
            raise
        original = (tranche.detachment - tranche.attachment) * self._structure.notional
        outstanding = outstanding_notional(position.notional, size, original)
        return PoolContract(tranche.label, (), position.notional, outstanding, position.coupon_bp)

    def _payoffs(self, positions: Sequence[BookTranche]) -> TrancheStrikes:
        points = np.array([(position.attachment, position.detachment) for position in positions], dtype=np.float64)
        return TrancheStrikes.of(self._structure_of(positions[0]), points.T)

    def _structure_of(self, position: BookTranche) -> CapitalStructure:
        structure = self._structure
        return structure if position.amortise_recoveries else replace(structure, amortised=0.0, amortises=False)


class BasketHolding(_PoolHolding[BookBasket]):
    """The baskets on one pool."""

    _is_basket = True

    def _contract(self, position: BookBasket) -> PoolContract:
        settled, names, _ = original_basket(self._defaulted, self._pool)
        try:
            checked_ranks([position.rank], settled, names)
        except PricingError as error:
            error.path = ("rank",)
            raise
        return PoolContract(f"rank {position.rank}", (), position.notional, position.notional, position.coupon_bp)

    def _payoffs(self, positions: Sequence[BookBasket]) -> BasketRanks:
        settled, names, average = original_basket(self._defaulted, self._pool)
        return BasketRanks(np.array([position.rank - settled for position in positions]), average, names - settled)


def _pooled_index(reference: Reference) -> tuple[BookIndex, BuiltIndex]:
    entry, index = reference.entry, reference.index
    if not (isinstance(entry, BookIndex) and index and index.survivors):
        message = f"{entry.id!r} has no pool of names: send the id of one of `market.indices` that has a `pool`"
        raise InputError(message, "name", code="pool_missing")
    if entry.model is None:
        message = f"{entry.id!r} does not say how its names' defaults depend on each other: give it a `model`"
        raise InputError(message, "name", code="model_missing")
    return entry, index


def _settled_names(entry: BookIndex) -> list[DefaultedName]:
    """Return `defaulted_names`, which must have the recovery of each constituent that is marked as defaulted."""
    marked, listed = [name for name in entry.pool if name.defaulted], entry.defaulted_names
    notionals = {name.id: name.notional for name in entry.pool if name.id}
    unlisted = sorted({name.id for name in marked if name.id} - {name.id for name in listed})
    if unlisted or sum(name.count for name in marked) > sum(name.count for name in listed):
        who = repr(unlisted[0]) if unlisted else "a constituent"
        raise InputError(f"{who} has defaulted, and its recovery is not known: list it here", "defaulted_names")
    return [replace(name, notional=name.notional or notionals.get(name.id or "")) for name in listed]
