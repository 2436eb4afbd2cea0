"""Tranches and baskets, beside FinancePy.

FinancePy samples losses at coupon dates and does not amortise recoveries, which is what the tolerances allow for.
Its semi-analytic basket is too cheap by about the first period's protection (a one-name basket on 100 bp comes out at
94.6 bp just after a coupon date), so the valuation date is two days before one.
It gives no standard error, so that of its plain simulation is taken from our own plain one with as many paths.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

import pricing
from app.operations import OPERATIONS
from benchmarks.harness import Figure, best_seconds, require_agreement, run_peer, speed_up
from pricing.curves.discount_market import DiscountMarket
from pricing.dependence.copulas import GaussianCopula, StudentTCopula
from pricing.multi_name.baskets import BasketsResult, BasketTrade, price_baskets
from pricing.multi_name.pool.terms import PoolName
from pricing.multi_name.tranches import Tranche, TrancheTrade, price_tranches
from pricing.multi_name.valuation.model import PoolModel

_TODAY, _MATURITY = date(2026, 3, 18), date(2031, 6, 20)
_RATE, _RECOVERY, _CORRELATION, _DEGREES_OF_FREEDOM, _PATHS = 0.03, 0.4, 0.3, 5, 10_000
_TRANCHES = ((0.0, 0.03), (0.03, 0.06), (0.06, 0.09), (0.09, 0.12), (0.12, 0.22), (0.22, 0.6))
_SKEW = {0.03: 0.4, 0.07: 0.52, 0.15: 0.65}
_MARKET = DiscountMarket(valuation_date=_TODAY, discount_curve=pricing.FlatRate(_RATE))
_GAUSSIAN = PoolModel(copula=GaussianCopula(correlation=_CORRELATION))


def run() -> Iterator[Figure]:
    """Tranches with their bootstraps, first from JSON to JSON; baskets on curves that both sides have already built."""
    yield from _desk_requests()
    yield from _tranches()
    yield from _baskets()


def _peer(product: str, terms: Sequence[date], spreads_bp: Sequence[Sequence[float]], **more: object) -> Any:
    job = {"today": str(_TODAY), "maturity": str(_MATURITY), "terms": list(map(str, terms)), "spreads_bp": spreads_bp}
    market = {"rate": _RATE, "recovery": _RECOVERY, "correlation": _CORRELATION}
    return run_peer("financepy", "financepy_pools", {"product": product, **job, **market, **more})


def _desk_requests() -> Iterator[Figure]:
    """125 curves of eight quotes and four tranches, on names of one size and of many. FinancePy needs one size."""
    terms = [date(2026, 12, 20), *(date(2026 + years, 6, 20) for years in (1, 2, 3, 4, 5, 7, 10))]
    spreads_bp = np.outer(np.geomspace(25, 220, 125), (0.4, 0.5, 0.6, 0.75, 0.9, 1.0, 1.1, 1.15)).round(2).tolist()
    generator = np.random.default_rng(1)
    sizes = {
        "equal": [(1, _RECOVERY)] * 125,
        "unequal": zip(
            generator.integers(4, 25, 125).tolist(), generator.choice((0.2, 0.3, 0.4), 125).tolist(), strict=True
        ),
    }
    for kind, rows in sizes.items():
        pool = [
            {"notional": notional, "credit_curve": _par_spreads(terms, spreads, recovery)}
            for (notional, recovery), spreads in zip(rows, spreads_bp, strict=True)
        ]
        jobs = _desk_jobs(pool)
        answers = {name: json.loads(job()) for name, job in jobs.items()}
        found = [point["correlation"] for point in answers["implied base correlation"]["copula"]["points"]]
        require_agreement("implied correlations", found, list(_SKEW.values()), 1e-4)
        seconds = {name: best_seconds(job, 0.5) for name, job in jobs.items()}
        for name, taken in seconds.items():
            yield Figure(f"125 {kind} names, {name}, JSON to JSON", 1000 * taken, " ms")
        if kind == "equal":
            theirs = _peer("base_correlation", terms, spreads_bp, skew=list(_SKEW.items()))
            ours = [tranche["par_spread_bp"] for tranche in answers["base correlation"]["tranches"]]
            require_agreement("base correlation spreads", ours, theirs["base correlation"]["spreads_bp"], 0.01)
            for name, answer in theirs.items():
                yield speed_up(f"125 equal names, {name}", seconds[name], "FinancePy", answer["seconds"], at_least=15)


def _par_spreads(terms: Sequence[date], spreads_bp: Sequence[float], recovery: float) -> dict[str, Any]:
    points = [{"term": str(term), "spread_bp": spread} for term, spread in zip(terms, spreads_bp, strict=True)]
    return {"type": "par_spreads", "recovery": recovery, "points": points}


def _desk_jobs(pool: list[dict[str, Any]]) -> dict[str, Callable[[], bytes]]:
    market = {"valuation_date": str(_TODAY), "discount_curve": {"type": "flat", "rate": _RATE}}
    terms = {"maturity": str(_MATURITY), "amortise_recoveries": False}
    tranches = [{"attachment": low, "detachment": high, "coupon_bp": 100} for low, high in pairwise((0, *_SKEW, 1))]

    def job(operation: str, **fields: object) -> Callable[[], bytes]:
        return partial(OPERATIONS[operation].answer, json.dumps({"market": market, "pool": pool, **fields}).encode())

    def priced(copula: dict[str, Any], risk: bool = False) -> Callable[[], bytes]:
        return job("tranches", trade=terms | {"tranches": tranches}, model={"copula": copula}, risk=risk)

    skew = {"type": "base_correlation", "points": [{"detachment": at, "correlation": rho} for at, rho in _SKEW.items()]}
    student = {"type": "student_t", "correlation": _CORRELATION, "degrees_of_freedom": _DEGREES_OF_FREEDOM}
    prices = json.loads(priced(skew)())["tranches"]
    quotes = [tranche | {"upfront": price["upfront"]} for tranche, price in zip(tranches[:-1], prices, strict=False)]
    return {
        "base correlation": priced(skew),
        "base correlation with risk": priced(skew, risk=True),
        "Student t": priced(student),
        "implied base correlation": job("implied-correlation", trade=terms, quotes=quotes),
    }


def _tranches() -> Iterator[Figure]:
    terms = [date(2026 + years, 6, 20) for years in (3, 5, 7, 10)]
    spreads_bp = np.outer(np.geomspace(20, 300, 125), (0.8, 1.0, 1.1, 1.2)).tolist()

    def ours() -> list[float]:
        curves = (pricing.ParSpreads(list(map(pricing.SpreadPoint, terms, row)), _RECOVERY) for row in spreads_bp)
        layers = [Tranche(*points) for points in _TRANCHES]
        trade = TrancheTrade(maturity=_MATURITY, tranches=layers, amortise_recoveries=False)
        result = price_tranches(trade, [PoolName(credit_curve=curve) for curve in curves], _MARKET, _GAUSSIAN)
        return [tranche.par_spread_bp for tranche in result.tranches]

    theirs, seconds = _peer("tranches", terms, spreads_bp, tranches=_TRANCHES), best_seconds(ours)
    require_agreement("tranche spreads", ours(), theirs["with_curves"]["spreads_bp"], 0.01)
    yield speed_up("125 curves and six tranches", seconds, "FinancePy", theirs["with_curves"]["seconds"], at_least=15)
    yield speed_up("the same, FinancePy's curves already built", seconds, "FinancePy", theirs["built"]["seconds"])


def _baskets() -> Iterator[Figure]:
    spreads_bp = np.geomspace(40, 200, 10).tolist()
    pool = [PoolName(credit_curve=_flat_hazard(spread)) for spread in spreads_bp]
    quotes = [[spread] for spread in spreads_bp]
    theirs = _peer("baskets", [_MATURITY], quotes, degrees_of_freedom=_DEGREES_OF_FREEDOM, paths=_PATHS)

    def ours(model: PoolModel, ranks: Sequence[int] | None = None) -> BasketsResult:
        return price_baskets(BasketTrade(maturity=_MATURITY, ranks=ranks), pool, _MARKET, model)

    spreads = [basket.par_spread_bp for basket in ours(_GAUSSIAN).baskets]
    require_agreement("basket spreads", spreads, theirs["gaussian"]["spreads_bp"], 0.01, 0.01)
    seconds = best_seconds(lambda: ours(_GAUSSIAN))
    yield speed_up("ten names, all ranks", seconds, "FinancePy", theirs["gaussian"]["seconds"], at_least=10)

    matrix = (_CORRELATION + (1 - _CORRELATION) * np.eye(len(pool))).tolist()
    copula = StudentTCopula(degrees_of_freedom=_DEGREES_OF_FREEDOM, correlation_matrix=matrix)
    model = PoolModel(method="monte_carlo", copula=copula, paths=_PATHS)
    (reduced,), (plain,) = (ours(each, [1]).baskets for each in (model, replace(model, variance_reduction=False)))
    error, their_error = reduced.standard_error_bp or 0.0, plain.standard_error_bp or 0.0
    require_agreement("Student t", reduced.par_spread_bp, theirs["student_t"]["spreads_bp"], 0, 4 * their_error)
    seconds = best_seconds(lambda: ours(model, [1])) * max(1.0, error / their_error) ** 2
    name = f"Student t basket by simulation, standard error {error:.2g} bp against {their_error:.2g}"
    yield speed_up(name, seconds, "FinancePy", theirs["student_t"]["seconds"], at_least=100)


def _flat_hazard(spread_bp: float) -> pricing.FlatHazard:
    quote = pricing.QuotedSpread(spread_bp, _RECOVERY)
    market = pricing.CdsMarket(valuation_date=_TODAY, discount_curve=_MARKET.discount_curve, credit_curve=quote)
    (node,) = pricing.price_cds(pricing.Cds(maturity=_MATURITY), market).diagnostics.credit_curve
    return pricing.FlatHazard(node.hazard_rate, _RECOVERY)
