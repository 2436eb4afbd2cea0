"""Sensitivities of the CVA by currency, from moved markets on the same nodes or the same paths.

See "Sensitivities" in docs/methods/exposure.md.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing.counterparty.collateral import margin_due
from pricing.counterparty.cva_results import CurrencyRisk, CvaBucket, CvaRisk
from pricing.counterparty.exposure.estimates import Estimate
from pricing.counterparty.exposure.problem import ExposureProblem
from pricing.counterparty.market import ForwardShift, ModelledMarket
from pricing.counterparty.netting_sets import BuiltSet
from pricing.counterparty.quadrature.exposures import evaluate
from pricing.counterparty.simulation.exposures import simulate
from pricing.counterparty.simulation.path_slopes import SmallMove, cva_changes, narrowing
from pricing.counterparty.simulation.paths import ValuePaths
from pricing.counterparty.simulation.plan import plan_simulation
from pricing.counterparty.valuation import Valuation
from pricing.curves.piecewise import CreditCurve
from pricing.dates.terms import DAYS_PER_YEAR, Term
from pricing.errors import Notice
from pricing.market.moves import Bucket
from pricing.market.risk import spread_shift
from pricing.numerics import BASIS_POINT
from pricing.rates.rate_curves import Bump
from pricing.rates.rate_model import Dynamics, decayed_span, piecewise_dynamics

_RATE_BUCKET_ENDS = (1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0)
_SHORTEST_BUCKET = 0.25
"""In years. A shorter last bucket joins the one before."""
_PER_CENT = 0.01
_RATE_STEP, _FX_STEP, _VOLATILITY_SHARE = BASIS_POINT, 0.002, 0.0125
"""Of central differences: wide enough to move many paths across an exercise boundary, and small beside a day's move."""
_LEAST_VOLATILITY_STEP = 1e-5
"""For a volatility of 0, which can only rise."""
_ONE_SIDED_SHARE = 0.02
"""Of that step, for the slopes of values along margined paths."""
_WIDE_SHARE = 0.2
"""Of a standard deviation, or of a volatility: see `SmallMove`."""
_PATHS = 4096
"""Unless paths are asked for. Deltas then have standard errors of about 0.5% of their gross size."""
_MOVES_AT_ONCE, _CURRENCIES_AT_ONCE = 8, 60
"""Each move holds a bumped book and its paths, which take about 5 MB for each currency."""


class _Shift(NamedTuple):
    """A setting as a function of one input's shift, the `unit` of the result, and the steps of its differences."""

    setting: Callable[[float], ModelledMarket]
    unit: float
    up: float
    down: float
    wide: float
    early: float


_Shifts = dict[tuple[int, str, int], _Shift]
"""By currency, measure and bucket."""


def cva_risk(held: BuiltSet, valuation: Valuation, warnings: list[Notice]) -> CvaRisk:
    """The totals are sums over the currencies. Adds to `warnings`."""
    setting, problem = held.market, held.problem
    ends = [*(end for end in _RATE_BUCKET_ENDS if end < problem.horizon - _SHORTEST_BUCKET), problem.horizon]
    used = sorted({0, *problem.holdings.ends})
    shifts = dict(item for currency in used for item in _shifts(held, currency, [*pairwise([0.0, *ends])]))
    credit = _credit_shifts(held, warnings)
    curves = [curve for fits in credit.values() for curve, _ in fits]
    method = _along_paths if problem.margin.is_path_dependent else _by_revaluation
    changes = method(held, valuation, [*shifts.values()], curves)
    slopes = dict(zip(shifts, changes, strict=False))
    cs01s = {bucket: next(changes).times(weight) for bucket, fits in credit.items() for _, weight in fits}
    cs01 = cs01s.pop(None, None)

    def error(slope: Estimate) -> float | None:
        return None if valuation.exact else slope.standard_error

    def bucket(term: Term | None, slope: Estimate) -> CvaBucket:
        return CvaBucket(term, slope.value, error(slope))

    def total(name: str, currencies: Sequence[int], buckets: Sequence[int] | None = None) -> Estimate:
        keys = (key for key in slopes if key[0] in currencies and key[1] == name)
        return Estimate.total([slopes[key] for key in keys if buckets is None or key[2] in buckets])

    def buckets(name: str, currencies: Sequence[int], terms: Sequence[Term | None]) -> list[CvaBucket]:
        return [bucket(term, total(name, currencies, [step])) for step, term in enumerate(terms)]

    terms, by_currency = setting.model, []
    vegas: dict[Term | None, list[Estimate]] = defaultdict(list)
    for currency in used:
        ir01, vega, delta, fx_vega = (total(name, [currency]) for name in ("ir01", "vega", "fx_delta", "fx_vega"))
        for step, term in enumerate(terms.rate_terms[currency]):
            vegas[term].append(total("vega", [currency], [step]))
        foreign = {
            "fx_delta": delta.value,
            "fx_vega": fx_vega.value,
            "fx_delta_standard_error": delta.standard_error,
            "fx_vega_standard_error": fx_vega.standard_error,
        }
        by_currency.append(
            CurrencyRisk(
                currency=setting.currencies.names[currency],
                ir01=ir01.value,
                ir01_buckets=buckets("forwards", [currency], ends),
                vega=vega.value,
                vega_buckets=buckets("vega", [currency], terms.rate_terms[currency]),
                ir01_standard_error=ir01.standard_error,
                vega_standard_error=vega.standard_error,
                fx_vega_buckets=buckets("fx_vega", [currency], terms.fx_terms[currency]) if currency else None,
                **(foreign if currency else {}),
            )
        )
    ir01, vega = total("ir01", used), total("vega", used)
    return CvaRisk(
        cs01=cs01.value if cs01 else None,
        cs01_buckets=[bucket(each.term, slope) for each, slope in cs01s.items() if each],
        ir01=ir01.value,
        ir01_buckets=buckets("forwards", used, ends),
        vega=vega.value,
        vega_buckets=[bucket(term, Estimate.total(parts)) for term, parts in vegas.items()],
        cs01_standard_error=error(cs01) if cs01 else None,
        ir01_standard_error=error(ir01),
        vega_standard_error=error(vega),
        currencies=None if problem.is_plain else by_currency,
    )


def _credit_shifts(held: BuiltSet, warnings: list[Notice]) -> dict[Bucket | None, list[tuple[CreditCurve, float]]]:
    """Return the counterparty's moved curve and its weight, for each quote and for all; none where no curve fits."""
    credit, horizon = held.counterparty, held.problem.horizon
    return {
        bucket: spread_shift(bucket).fit(lambda move: credit.moved(move, horizon).names[0].curve, warnings)
        for bucket in (*credit.buckets(), None)
    }


def _rate_steps(dynamics: Dynamics, horizon: float) -> tuple[float, float]:
    """Return the wide and early shifts of a `SmallMove` in rates. They follow the zero rate to the horizon."""
    times = np.array([horizon / 3, min(0.25 / DAYS_PER_YEAR, horizon / 3)])
    deviations = np.sqrt(dynamics.variance(times)) * decayed_span(dynamics.mean_reversion, horizon - times)
    later, today = (deviations / (horizon - times)).tolist()
    return _WIDE_SHARE * later, today


def _shifts(
    held: BuiltSet, currency: int, spans: Sequence[tuple[float, float]]
) -> Iterator[tuple[tuple[int, str, int], _Shift]]:
    """Of every input of one currency that can move the CVA."""
    setting, model = held.market, held.market.model.dynamics
    end = held.problem.holdings.ends[currency] if currency else held.problem.horizon

    def of_curves(bump_by: Callable[[float], Bump]) -> _Shift:
        steps = _RATE_STEP, _RATE_STEP, *_rate_steps(model.rates[currency], end)
        return _Shift(lambda by: setting.bumped(bump_by(by), currency), BASIS_POINT, *steps)

    def of_forwards(start: float, stop: float) -> _Shift:
        return of_curves(lambda by: lambda quotes: ForwardShift(quotes, start, stop, by))

    def of_volatility(is_fx: bool, step: int) -> _Shift:
        dynamics = (model.fx if is_fx else model.rates)[currency]
        volatility = float(dynamics.volatilities[step])
        up, wide = max(_VOLATILITY_SHARE * volatility, _LEAST_VOLATILITY_STEP), _WIDE_SHARE * volatility

        def moved(by: float) -> ModelledMarket:
            changed = _with_volatility(dynamics, step, volatility + by)
            return setting.with_dynamics(model.replacing(currency, changed, is_fx))

        return _Shift(moved, _PER_CENT if is_fx else BASIS_POINT, up, min(up, volatility), wide, wide)

    yield (currency, "ir01", 0), of_curves(lambda by: lambda quotes: quotes.shifted(by))
    for bucket, (start, stop) in enumerate(spans):
        if start < end:
            yield (currency, "forwards", bucket), of_forwards(start, stop)
    for step in np.flatnonzero(model.rates[currency].step_starts < end).tolist():
        yield (currency, "vega", step), of_volatility(False, step)
    if currency:
        later, today = np.sqrt(model.fx_variances(np.array([end / 3, 0.25 / DAYS_PER_YEAR]), currency)).tolist()
        steps = _FX_STEP, _FX_STEP, _WIDE_SHARE * later, today
        yield (currency, "fx_delta", 0), _Shift(lambda by: setting.with_spot(currency, 1 + by), _PER_CENT, *steps)
        for step in np.flatnonzero(model.fx[currency].step_starts < end).tolist():
            yield (currency, "fx_vega", step), of_volatility(True, step)


def _with_volatility(dynamics: Dynamics, step: int, volatility: float) -> Dynamics:
    volatilities = np.where(np.arange(dynamics.volatilities.size) == step, volatility, dynamics.volatilities)
    return piecewise_dynamics(dynamics.mean_reversion, dynamics.step_starts, volatilities)


def _by_revaluation(
    held: BuiltSet, valuation: Valuation, shifts: Sequence[_Shift], curves: Sequence[CreditCurve]
) -> Iterator[Estimate]:
    """Yield central differences, which also see the paths that change their exercise; then each curve's change."""
    settings, problem = held.market.settings, held.problem
    plan = None if valuation.exact else plan_simulation(problem, settings.seed)

    def cva(moved: ExposureProblem) -> Estimate:
        if plan:
            return simulate(ValuePaths(moved, plan), None, (settings.paths or _PATHS,) * 2).cva
        assert valuation.exact is not None
        is_same = moved.holdings is problem.holdings and not problem.correlation
        return Estimate.exact((valuation.exact if is_same else evaluate(moved, valuation.exact.grid)).cva(moved))

    for shift in shifts:
        high, low = (cva(held.moved(shift.setting(by)).problem) for by in (shift.up, -shift.down))
        yield high.less(low).times(shift.unit / (shift.up + shift.down))
    today = cva(problem)
    yield from (cva(replace(problem, counterparty=curve)).less(today) for curve in curves)


def _along_paths(
    held: BuiltSet, valuation: Valuation, shifts: Sequence[_Shift], curves: Sequence[CreditCurve]
) -> Iterator[Estimate]:
    """Yield the same under path-dependent collateral."""
    problem, settings = held.problem, held.market.settings
    base = ValuePaths(problem, plan_simulation(problem, settings.seed))
    paths = settings.paths or base.plan.path_range(None, False)[0]
    due = margin_due(problem.margin, problem.holdings.value)
    follows = problem.stated_balance is None and abs(due) >= problem.margin.minimum_transfer
    narrow = narrowing(base, valuation.cva.value)

    def small_move(shift: _Shift) -> SmallMove:
        moved = held.moved(shift.setting(step := _ONE_SIDED_SHARE * shift.up)).problem
        balance = problem.balance + follows * (margin_due(problem.margin, moved.holdings.value) - due)
        wide, early = (max(size / step, 1.0) for size in (narrow * shift.wide, min(narrow * shift.wide, shift.early)))
        return SmallMove(ValuePaths(replace(moved, stated_balance=balance), base.plan), wide, early)

    at_once = min(_MOVES_AT_ONCE, max(_CURRENCIES_AT_ONCE // len(base.plan.currencies), 1))
    for first in range(0, len(shifts), at_once):
        some = shifts[first : first + at_once]
        for shift, change in zip(some, cva_changes(base, [*map(small_move, some)], paths), strict=True):
            yield change.times(shift.unit / (_ONE_SIDED_SHARE * shift.up))
    moves = [SmallMove(ValuePaths(replace(problem, counterparty=curve), base.plan)) for curve in curves]
    yield from cva_changes(base, moves, paths)
