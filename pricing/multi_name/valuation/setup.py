"""The schedule and the curves that a request resolves to before its payoffs are known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

from pricing.credit.quotes import CurveContext
from pricing.curves.discount_market import DiscountMarket
from pricing.dates.premium_schedule import (
    CdsConvention,
    PremiumSchedule,
    index_convention,
    matured_schedule,
    premium_schedule,
)
from pricing.dates.terms import Term, parse_term
from pricing.dependence.copulas import COPULA_PATH
from pricing.errors import InputError, Located, Notice
from pricing.market.built_curves import BuiltRates
from pricing.market.index.built import BuiltIndex, index_matured
from pricing.market.index.terms import CdsIndexQuote, IndexConstituent
from pricing.multi_name.pool.base_correlation import BaseCorrelation, IndexPool, TradeCurve
from pricing.multi_name.pool.built_pool import BuiltPool, build_pool
from pricing.multi_name.pool.curves import build_curves
from pricing.multi_name.pool.payments import Payments
from pricing.multi_name.pool.payoffs import CapitalStructure
from pricing.multi_name.pool.terms import (
    PoolName,
    PoolTerms,
)
from pricing.multi_name.semi_analytic.index_mapping import CurveMapping, LossProportions
from pricing.multi_name.valuation.model import PoolModel, checked_model, model_warnings
from pricing.numerics import Checkpoint


@dataclass(frozen=True, eq=False)
class PoolSetup:
    """All that tranches and baskets share. With a `given_index`, the pool has its curves, scaled to any quotes."""

    trade: PoolTerms
    rates: BuiltRates
    model: PoolModel
    payments: Payments
    pool: BuiltPool
    is_basket: bool
    given_index: BuiltIndex | None = None

    @classmethod
    def of(
        cls,
        trade: PoolTerms,
        entries: Sequence[PoolName],
        quotes: Sequence[CdsIndexQuote],
        market: DiscountMarket,
        model: PoolModel | None,
        checkpoint: Checkpoint,
        is_basket: bool = False,
    ) -> "PoolSetup":
        """Check the model, and build the schedule and every curve."""
        with Located("model"):
            model = checked_model(model or PoolModel(), is_basket)
        if not is_basket:
            trade = replace(trade, convention=index_convention(trade.convention))
        with Located("trade"):
            schedule = pool_schedule(trade, market.valuation_date)
        with Located("market", "discount_curve"):
            rates = BuiltRates(market.discount_curve, market.valuation_date, checkpoint)
        pool = _pool(entries, rates, schedule, model, is_basket)
        return cls(trade, rates, model, Payments(schedule, rates.curve), pool, is_basket)._scaled_to(quotes)

    @property
    def warnings(self) -> list[Notice]:
        """What to know about the schedule, the market, the model and the pool."""
        maturity = self.payments.maturity
        warnings = [*self.payments.schedule.warnings, *self.payments.discount.warnings(maturity)]
        averages_out = self.is_basket or self.model.method == "large_pool"
        warnings += model_warnings(self.model.copula, self.pool.entries, averages_out)
        return warnings + self._pool_warnings("")

    @cached_property
    def index(self) -> BuiltIndex:
        """The pool as the market moves it, with a constituent for each group of equal names."""
        return self.given_index or self._built_index(())

    def years_to(self, maturity: Term) -> float:
        """Return the life of a contract with the trade's convention and this maturity."""
        return premium_schedule(maturity, self.trade.convention, self.rates.valuation_date).maturity_time

    def trade_curve(self, copula: BaseCorrelation, structure: CapitalStructure) -> TradeCurve:
        """Return the base correlations at this trade's maturity and, if they are an index's, mapped to this pool."""
        with Located(*COPULA_PATH):
            curve = copula.at_maturity(self.payments.maturity, self.years_to)
            if copula.index is None:
                return curve
            if structure not in self._mappings:
                with Located("index"):
                    self._mappings[structure] = self._mapping(copula.index, structure)
            mapping, warnings = self._mappings[structure]
            return replace(mapping.mapped(curve), warnings=[*curve.warnings, *warnings])

    @cached_property
    def _mappings(self) -> dict[CapitalStructure, tuple[CurveMapping, list[Notice]]]:
        return {}

    def _mapping(self, index: IndexPool, structure: CapitalStructure) -> tuple[CurveMapping, list[Notice]]:
        pool = _pool(index.pool, self.rates, self.payments.schedule, self.model, self.is_basket)
        source = replace(self, pool=pool, given_index=None)._scaled_to(index.quotes)
        index_structure = CapitalStructure.of(pool, index.defaulted_names, structure.amortises)
        warnings = [*source._pool_warnings("/model/copula/index"), *pool.names.overruled_by("base correlation")]
        return CurveMapping(source._loss_proportions(index_structure), self._loss_proportions(structure)), warnings

    def _loss_proportions(self, structure: CapitalStructure) -> LossProportions:
        pool, is_large = self.pool, self.model.method == "large_pool"
        structure = structure.after(pool.awaited_defaults)
        return LossProportions(pool, structure, self.payments.maturity, is_large, self.rates.checkpoint)

    def _scaled_to(self, quotes: Sequence[CdsIndexQuote]) -> "PoolSetup":
        if not quotes:
            return self
        index = self._built_index(quotes)
        if index.has_matured and self.payments.maturity:
            raise InputError(index_matured().message, "quotes")
        return replace(self, pool=self.pool.in_index(index.underlying), given_index=index)

    def _built_index(self, quotes: Sequence[CdsIndexQuote]) -> BuiltIndex:
        pool = self.pool
        constituents = [
            IndexConstituent(credit_curve=pool.entries[entry].credit_curve, notional=notional, count=int(count))
            for entry, notional, count in zip(pool.firsts.tolist(), pool.notionals.tolist(), pool.counts, strict=True)
        ]
        convention = CdsConvention(calendar=self.trade.convention.calendar)  # an index is standard, if a tranche is not
        return BuiltIndex(constituents, quotes, None, convention, self.rates, self.payments.schedule)

    def _pool_warnings(self, where: str) -> list[Notice]:
        maturity, is_dated = self.payments.maturity, self.payments.schedule.dates is not None
        warnings = self.pool.input_warnings(maturity, where)
        of_index = self.given_index.underlying.warnings(maturity, {is_dated}) if self.given_index else []
        return warnings + [notice for notice in of_index if all(notice.code != known.code for known in warnings)]


def pool_schedule(terms: PoolTerms, today: date | None) -> PremiumSchedule:
    """Return what is left of a contract's schedule, which is nothing once it has matured. Errors lead to its fields."""
    with Located("maturity"):
        end = parse_term(terms.maturity)
    if today and isinstance(end, date) and end <= today:
        return matured_schedule(today, end, terms.convention)
    return premium_schedule(terms.maturity, terms.convention, today)


def _pool(
    entries: Sequence[PoolName], rates: BuiltRates, schedule: PremiumSchedule, model: PoolModel, is_basket: bool
) -> BuiltPool:
    """Return the pool with the model of recovery that the exact method is to use."""
    context = CurveContext(rates.curve, rates.valuation_date, schedule, rates.checkpoint, takes_defaults=True)
    with Located("pool"):
        fitted = build_curves([entry.credit_curve for entry in entries], context)
    pool = build_pool(entries, fitted, merge=model.method != "monte_carlo")
    only_mean_counts = is_basket or model.method == "large_pool"
    return pool.with_recovery_model(model.minimum_recovery, only_mean_counts)
