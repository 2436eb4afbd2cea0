"""The schedule and the curves that a request resolves to before its payoffs are known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from pricing.credit.quotes import CurveContext
from pricing.curves.discount_market import DiscountMarket
from pricing.dates.premium_schedule import premium_schedule
from pricing.dates.terms import Term
from pricing.dependence.copulas import COPULA_PATH
from pricing.errors import Located, Notice
from pricing.market.built_curves import BuiltRates
from pricing.market.index.built import BuiltIndex
from pricing.market.index.terms import IndexConstituent
from pricing.multi_name.pool.base_correlation import BaseCorrelation, BaseCorrelationPoint, IndexPool, TradeCurve
from pricing.multi_name.pool.built_pool import BuiltPool, build_pool
from pricing.multi_name.pool.payments import Payments
from pricing.multi_name.pool.payoffs import CapitalStructure
from pricing.multi_name.pool.terms import (
    PoolName,
    PoolTerms,
)
from pricing.multi_name.semi_analytic.index_mapping import LossProportions, mapped_curve
from pricing.multi_name.valuation.model import PoolModel, check_model, model_warnings
from pricing.numerics import Checkpoint


@dataclass(frozen=True, eq=False)
class PoolSetup:
    """All that tranches and baskets share."""

    trade: PoolTerms
    rates: BuiltRates
    model: PoolModel
    context: CurveContext
    payments: Payments
    pool: BuiltPool
    is_basket: bool

    @classmethod
    def of(
        cls,
        trade: PoolTerms,
        entries: Sequence[PoolName],
        market: DiscountMarket,
        model: PoolModel | None,
        checkpoint: Checkpoint,
        is_basket: bool = False,
    ) -> "PoolSetup":
        """Check the model, and build the schedule and every curve."""
        model = model or PoolModel()
        with Located("model"):
            check_model(model)
        with Located("trade"):
            schedule = premium_schedule(trade.maturity, trade.convention, market.valuation_date)
        with Located("market", "discount_curve"):
            rates = BuiltRates(market.discount_curve, market.valuation_date, checkpoint)
        context = CurveContext(rates.curve, market.valuation_date, schedule, checkpoint)
        pool = _pool(entries, context, model, is_basket)
        return cls(trade, rates, model, context, Payments(schedule, rates.curve), pool, is_basket)

    @property
    def warnings(self) -> list[Notice]:
        """What to know about the schedule, the market, the model and the pool."""
        maturity = self.payments.maturity
        warnings = [*self.payments.schedule.warnings, *self.payments.discount.warnings(maturity)]
        if not self.is_basket:  # an index never rolled quarterly
            warnings = [notice for notice in warnings if notice.code != "maturity_roll"]
        averages_out = self.is_basket or self.model.method == "large_pool"
        warnings += model_warnings(self.model.copula, self.pool.entries, averages_out)
        return warnings + self.pool.input_warnings(maturity)

    @cached_property
    def index(self) -> BuiltIndex:
        """The pool as the market moves it, with a constituent for each group of equal names."""
        pool = self.pool
        constituents = [
            IndexConstituent(credit_curve=pool.entries[entry].credit_curve, notional=notional, count=int(count))
            for entry, notional, count in zip(pool.firsts.tolist(), pool.notionals.tolist(), pool.counts, strict=True)
        ]
        return BuiltIndex(constituents, (), None, self.trade.convention, self.rates, self.payments.schedule)

    def years_to(self, maturity: Term) -> float:
        """Return the life of a contract with the trade's convention and this maturity."""
        return premium_schedule(maturity, self.trade.convention, self.rates.valuation_date).maturity_time

    def trade_curve(self, copula: BaseCorrelation, structure: CapitalStructure) -> TradeCurve:
        """Return the base correlations at this trade's maturity and, if they are an index's, mapped to this pool."""
        if (key := tuple(copula.points)) not in self._trade_curves:
            with Located(*COPULA_PATH):
                curve = copula.at_maturity(self.payments.maturity, self.years_to)
                if copula.index is not None:
                    curve = self._mapped(curve, copula.index, structure)
            self._trade_curves[key] = curve
        return self._trade_curves[key]

    @cached_property
    def _trade_curves(self) -> dict[tuple[BaseCorrelationPoint, ...], TradeCurve]:
        return {}

    def _mapped(self, curve: TradeCurve, index: IndexPool, structure: CapitalStructure) -> TradeCurve:
        maturity, where = self.payments.maturity, "/model/copula/index"
        with Located("index"):
            pool = _pool(index.pool, self.context, self.model, self.is_basket)
            warnings = [*pool.input_warnings(maturity, where), *pool.names.overruled_by("base correlation")]
            index_structure = CapitalStructure.of(pool, index.defaulted_names, structure.amortises)
        warnings += [Notice(notice.code, f"{where}: {notice.message}") for notice in index_structure.warnings]
        terms = maturity, self.model.method == "large_pool", self.context.checkpoint
        sides = LossProportions(pool, index_structure, *terms), LossProportions(self.pool, structure, *terms)
        return replace(mapped_curve(curve, *sides), warnings=[*curve.warnings, *warnings])


def _pool(entries: Sequence[PoolName], context: CurveContext, model: PoolModel, is_basket: bool) -> BuiltPool:
    """Return the pool with the model of recovery that the exact method is to use."""
    pool = build_pool(entries, context, merge=model.method != "monte_carlo")
    only_mean_counts = is_basket or model.method == "large_pool"
    return pool.with_recovery_model(model.minimum_recovery, only_mean_counts)
