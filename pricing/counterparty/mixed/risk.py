"""Sensitivities of a mixed set's CVA by currency, from bumped sets on the same paths.

See "Sensitivities" in docs/methods/currencies.md.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricing.counterparty.collateral import margin_due
from pricing.counterparty.cva_inputs import CvaModel, Setting
from pricing.counterparty.cva_results import CurrencyRisk, CvaBucket, CvaRisk
from pricing.counterparty.cva_risk import ForwardShift, rate_buckets, rate_steps
from pricing.counterparty.exposure.path_slopes import Move, cva_changes, narrowing
from pricing.counterparty.exposure.path_source import REPLICATES, Estimate, PathBlock
from pricing.counterparty.exposure.problem import Account
from pricing.counterparty.exposure.simulation_plan import path_range, risk_paths
from pricing.counterparty.mixed.plan import MixedPlan
from pricing.counterparty.mixed.sets import MixedSet
from pricing.credit.bumps import bucket_terms, spread_bump
from pricing.dates.terms import DAYS_PER_YEAR, Term
from pricing.errors import Located, Notice
from pricing.numerics import BASIS_POINT
from pricing.rates.rate_curves import Bump
from pricing.rates.rate_model import Dynamics, piecewise_dynamics

_PER_CENT = 0.01
_RATE_STEP, _FX_STEP, _VOLATILITY_SHARE = 2 * BASIS_POINT, 0.002, 0.05
"""Of central differences: wide enough to move many paths across an exercise boundary, and small beside a day's move."""
_LEAST_VOLATILITY_STEP = 1e-5
"""For a volatility of 0, which can only rise."""
_ONE_SIDED_SHARE = 0.05
"""Of that step, for the slopes of values along margined paths."""
_WIDE_SHARE = 0.2
"""Of a standard deviation, or of a volatility: see `Move`."""
_PATHS, _DAILY_PATHS = 4096, 1024
"""Unless paths are asked for. Deltas then have standard errors of about 0.5% of their gross size, or 3% if margined."""
_MOVES_AT_ONCE, _CURRENCIES_AT_ONCE = 8, 60
"""Each move holds a bumped book and its paths, which take about 5 MB for each currency."""
_NO_CHANGE = Estimate(0.0, np.zeros(REPLICATES))


class _Shift(NamedTuple):
    """A setting as a function of one input's shift, the `unit` of the result, and the steps of its differences."""

    setting: Callable[[float], Setting]
    unit: float
    up: float
    down: float
    wide: float
    early: float


_Shifts = dict[tuple[int, str, int], _Shift]
"""By currency, measure and bucket."""


def mixed_risk(held: MixedSet, model: CvaModel, cva: float, warnings: list[Notice]) -> CvaRisk:
    """The totals are sums over the currencies. Adds to `warnings`."""
    setting, account, layout = held.setting, held.account, held.plan(model.seed)
    spans, is_daily = rate_buckets(account.horizon), account.margin.is_path_dependent
    shifts = dict(item for currency in layout.currencies for item in _shifts(held, currency, spans))
    with Located("model"):
        runs = (1 if is_daily else 2) * len(shifts) + 1
        if model.paths:
            paths = path_range(layout.plan, model.paths, runs)[0]
        else:
            paths = risk_paths(layout.plan, runs, _DAILY_PATHS if is_daily else _PATHS)[0]
    inputs = held, layout, [*shifts.values()], paths
    slopes = dict(zip(shifts, _along_paths(*inputs, cva) if is_daily else _by_revaluation(*inputs), strict=True))

    def total(name: str, currencies: Sequence[int], buckets: Sequence[int] | None = None) -> Estimate:
        keys = (key for key in slopes if key[0] in currencies and key[1] == name)
        return _sum([slopes[key] for key in keys if buckets is None or key[2] in buckets])

    def buckets(name: str, currencies: Sequence[int], terms: Sequence[Term | None]) -> list[CvaBucket]:
        return [_bucket(term, total(name, currencies, [step])) for step, term in enumerate(terms)]

    ends, terms, by_currency = [end for _, end in spans], setting.model, []
    vegas: dict[Term | None, list[Estimate]] = defaultdict(list)
    for currency in layout.currencies:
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
    *cs01s, cs01 = _cs01s(held, layout, paths, warnings)
    ir01, vega = total("ir01", layout.currencies), total("vega", layout.currencies)
    return CvaRisk(
        cs01=cs01.value if cs01 else None,
        cs01_buckets=[bucket for bucket in cs01s if bucket],
        ir01=ir01.value,
        ir01_buckets=buckets("forwards", layout.currencies, ends),
        vega=vega.value,
        vega_buckets=[_bucket(term, _sum(parts)) for term, parts in vegas.items()],
        cs01_standard_error=cs01.standard_error if cs01 else None,
        ir01_standard_error=ir01.standard_error,
        vega_standard_error=vega.standard_error,
        currencies=by_currency,
    )


def _sum(parts: Sequence[Estimate]) -> Estimate:
    replicates = np.sum([part.replicates for part in (_NO_CHANGE, *parts)], axis=0)
    return Estimate(math.fsum(part.value for part in parts), replicates)


def _bucket(term: Term | None, slope: Estimate) -> CvaBucket:
    return CvaBucket(term, slope.value, slope.standard_error)


def _shifts(
    held: MixedSet, currency: int, spans: Sequence[tuple[float, float]]
) -> Iterator[tuple[tuple[int, str, int], _Shift]]:
    """Of every input of one currency that can move the CVA."""
    setting, model = held.setting, held.setting.model.dynamics
    end = held.book.ends[currency] if currency else held.account.horizon

    def of_curves(bump_by: Callable[[float], Bump]) -> _Shift:
        steps = _RATE_STEP, _RATE_STEP, *rate_steps(model.rates[currency], end)
        return _Shift(lambda by: setting.bumped(bump_by(by), currency), BASIS_POINT, *steps)

    def of_forwards(start: float, stop: float) -> _Shift:
        return of_curves(lambda by: lambda quotes: ForwardShift(quotes, start, stop, by))

    def of_volatility(is_fx: bool, step: int) -> _Shift:
        dynamics = (model.fx if is_fx else model.rates)[currency]
        volatility = float(dynamics.volatilities[step])
        up, wide = max(_VOLATILITY_SHARE * volatility, _LEAST_VOLATILITY_STEP), _WIDE_SHARE * volatility

        def moved(by: float) -> Setting:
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


def _by_revaluation(held: MixedSet, layout: MixedPlan, shifts: Sequence[_Shift], paths: int) -> Iterator[Estimate]:
    """Central differences, which also see the paths that change their exercise."""
    for shift in shifts:
        high, low = (held.moved(shift.setting(by)).simulate_on(layout, paths).cva for by in (shift.up, -shift.down))
        scale = shift.unit / (shift.up + shift.down)
        yield Estimate(scale * (high.value - low.value), scale * (high.replicates - low.replicates))


def _along_paths(
    held: MixedSet, layout: MixedPlan, shifts: Sequence[_Shift], paths: int, cva: float
) -> Iterator[Estimate]:
    """Under path-dependent collateral, as for swaps."""
    account = held.account
    due = margin_due(account.margin, account.value)
    follows = held.setting.balance is None and abs(due) >= account.margin.minimum_transfer
    narrow = narrowing(account, layout.plan, held.paths(layout), None, cva, held.setting.checkpoint)
    at_once = min(_MOVES_AT_ONCE, max(_CURRENCIES_AT_ONCE // len(layout.currencies), 1))
    for first in range(0, len(shifts), at_once):
        some, moves, sets = shifts[first : first + at_once], [], []
        for shift in some:
            sets.append(moved := held.moved(shift.setting(step := _ONE_SIDED_SHARE * shift.up)))
            balance = account.balance + follows * (margin_due(account.margin, moved.account.value) - due)
            wide, early = (
                max(size / step, 1.0) for size in (narrow * shift.wide, min(narrow * shift.wide, shift.early))
            )
            moves.append(Move(replace(moved.account, balance=balance), wide, early))
        for shift, change in zip(some, _changes(held, layout, moves, sets, paths), strict=True):
            scale = shift.unit / (_ONE_SIDED_SHARE * shift.up)
            yield Estimate(scale * change.value, scale * change.replicates)


def _cs01s(held: MixedSet, layout: MixedPlan, paths: int, warnings: list[Notice]) -> list[CvaBucket | None]:
    """For each of the counterparty's quotes, and then for all. The values on the paths stay as they are."""
    account, fitted = held.account, held.setting.counterparty
    quotes = [*range(len(bucket_terms(fitted))), None]
    bumps = [spread_bump(fitted, account.discount, quote, account.horizon) for quote in quotes]
    warnings += [bump.warning for bump in bumps if bump.warning]
    moves = [Move(replace(account, counterparty=bump.curve or account.counterparty)) for bump in bumps]
    return [
        CvaBucket(bump.term, bump.scale * change.value, abs(bump.scale) * change.standard_error) if bump.curve else None
        for bump, change in zip(bumps, _changes(held, layout, moves, [], paths), strict=True)
    ]


def _changes(
    held: MixedSet, layout: MixedPlan, moves: Sequence[Move[Account]], sets: Sequence[MixedSet], paths: int
) -> list[Estimate]:
    """`sets` are those of the moves, or none if they leave the values alone."""
    base = held.paths(layout)
    sources = {id(move.account): each.paths(layout) for move, each in zip(moves, sets, strict=False)}

    def joint_blocks(accounts: Sequence[Account], first: int, count: int) -> Iterator[Sequence[PathBlock]]:
        if not sources:
            return ([block] * len(accounts) for block in base.blocks(first, count))
        return zip(*(sources.get(id(each), base).blocks(first, count) for each in accounts), strict=True)

    checkpoint = held.setting.checkpoint
    return next(cva_changes(held.account, moves, layout.plan, joint_blocks, np.zeros(2), [paths], checkpoint))
