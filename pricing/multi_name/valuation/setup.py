"""A pool's model, and the schedule and curves that a request resolves to before its payoffs are known."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Protocol, cast

from pricing.checks import require_between, require_choice
from pricing.credit.quotes import CurveContext
from pricing.curves.discount_market import DiscountMarket
from pricing.dates.premium_schedule import CdsConvention, premium_schedule
from pricing.dates.terms import Term
from pricing.dependence.copulas import COPULA_PATH, Copula, GaussianCopula
from pricing.errors import InputError, Located, Notice
from pricing.multi_name.monte_carlo.intensities import CommonIntensity, Contagion
from pricing.multi_name.monte_carlo.simulation import MAX_PATHS, MIN_PATHS
from pricing.multi_name.pool.base_correlation import BaseCorrelation, BaseCorrelationPoint, IndexPool, TradeCurve
from pricing.multi_name.pool.names import BuiltPool, PoolName, resolve_pool
from pricing.multi_name.pool.payments import Payments
from pricing.multi_name.pool.payoffs import CapitalStructure
from pricing.multi_name.semi_analytic.index_mapping import LossProportions, mapped_curve
from pricing.multi_name.valuation.model import model_warnings
from pricing.numerics import DEFAULT_SEED, Checkpoint

PoolMethod = Literal["exact", "large_pool", "monte_carlo"]
PoolDependence = Copula | BaseCorrelation | CommonIntensity | Contagion


@dataclass(frozen=True, slots=True, kw_only=True)
class PoolModel:
    """How defaults depend on each other, and how the legs are computed.

    `exact` is the finite pool's own distribution, and `large_pool` its limit of infinitely many small names. With a
    `minimum_recovery`, their recoveries fall with the common factor, down to that. `paths`, `seed` and
    `variance_reduction` are for `monte_carlo`: by default 100,000 paths, a fixed seed, and variance reduction.
    """

    method: PoolMethod = "exact"
    copula: PoolDependence = field(default_factory=GaussianCopula)
    paths: int | None = None
    seed: int | None = None
    variance_reduction: bool | None = None
    minimum_recovery: float | None = None

    @property
    def used_seed(self) -> int:
        """The seed, or the default one."""
        return DEFAULT_SEED if self.seed is None else self.seed

    @property
    def reduces_variance(self) -> bool:
        """True unless switched off."""
        return self.variance_reduction is not False


class PoolTerms(Protocol):
    """The schedule that every trade on a pool states."""

    @property
    def maturity(self) -> Term:
        """The end of protection."""

    @property
    def convention(self) -> CdsConvention:
        """How premium and protection are paid."""


@dataclass(frozen=True, eq=False)
class PoolSetup:
    """All that tranches and baskets share."""

    trade: PoolTerms
    market: DiscountMarket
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
            _check(model)
        with Located("trade"):
            schedule = premium_schedule(trade.maturity, trade.convention, market.valuation_date)
        with Located("market", "discount_curve"):
            discount = market.discount_curve.build(market.valuation_date)
        context = CurveContext(discount, market.valuation_date, schedule, checkpoint)
        pool = _pool(entries, context, model, is_basket)
        return cls(trade, market, model, context, Payments(schedule, discount), pool, is_basket)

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

    def moved(self, rate_shift: float = 0.0, recovery_shift: float = 0.0) -> "PoolSetup":
        """With all rates or all live names' recoveries higher, as decimals, and the credit quotes held."""
        market, entries = self.market, list(self.pool.entries)
        if rate_shift:
            market = replace(market, discount_curve=market.discount_curve.shifted(rate_shift))
        for index, group in enumerate(self.pool.groups.tolist() if recovery_shift else ()):
            recovery = float(self.pool.recoveries[group]) + recovery_shift
            quotes = replace(cast(Any, entries[index].credit_curve), recovery=recovery)
            entries[index] = replace(entries[index], credit_curve=quotes)
        return PoolSetup.of(self.trade, entries, market, self.model, self.context.checkpoint, self.is_basket)

    def years_to(self, maturity: Term) -> float:
        """The life of a contract with the trade's convention and this maturity."""
        return premium_schedule(maturity, self.trade.convention, self.market.valuation_date).maturity_time

    def trade_curve(self, copula: BaseCorrelation, structure: CapitalStructure) -> TradeCurve:
        """The base correlations at this trade's maturity and, if they are an index's, mapped to this pool."""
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
    """The pool with the model of recovery that the exact method is to use."""
    pool = resolve_pool(entries, context, model.method != "monte_carlo")
    if (least := model.minimum_recovery) is not None:
        for entry, recovery in zip(pool.firsts.tolist(), pool.recoveries.tolist(), strict=True):
            if recovery < least:
                message = f"found {recovery:g}, below the model's minimum_recovery of {least:g}: lower that"
                raise InputError(message, "pool", entry, "credit_curve", "recovery")
            if entries[entry].recovery_standard_deviation:
                message = "with a minimum_recovery the factor sets every recovery: remove one of the two"
                raise InputError(message, "pool", entry, "recovery_standard_deviation")
        if (pool.recoveries > least).any():
            return replace(pool, minimum_recovery=least)
    if is_basket or model.method == "large_pool":  # only the mean recovery counts
        return replace(pool, recovery_deviations=0 * pool.recovery_deviations)
    return pool


def _check(model: PoolModel) -> None:
    require_choice(model.method, ("exact", "large_pool", "monte_carlo"), "method")
    for name in ("paths", "seed", "variance_reduction"):
        if model.method != "monte_carlo" and getattr(model, name) is not None:
            raise InputError(f'only a simulation has {name}: remove it, or send the method "monte_carlo"', name)
    if model.paths is not None:
        require_between(model.paths, MIN_PATHS, MAX_PATHS, "paths")
    require_between(model.used_seed, 0, 2**63, "seed")
    if model.minimum_recovery is not None:
        require_between(model.minimum_recovery, 0, 1, "minimum_recovery")
        if model.method == "monte_carlo":
            message = 'it sets the losses by each date, not those of a path: send the method "exact" or "large_pool"'
            raise InputError(message, "minimum_recovery")
