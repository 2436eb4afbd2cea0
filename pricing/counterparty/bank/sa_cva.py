"""The standardised approach to CVA capital: paragraphs 50.42 to 50.65 of chapter MAR50 of the Basel Framework."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from pricing.counterparty.capital.ba_cva import ASSETS_PER_CAPITAL, CounterpartySector, CreditQuality, risk_weight
from pricing.numerics import FloatArray
from pricing.results import Result

RATE_TENORS = (1.0, 2.0, 5.0, 10.0, 30.0)
CREDIT_TENORS = (0.5, 1.0, 3.0, 5.0, 10.0)
"""Both are in years."""

_HEDGING_DISALLOWANCE = 0.01
_CURRENCIES_BY_TENOR = ("USD", "EUR", "GBP", "AUD", "CAD", "SEK", "JPY")
"""These and the reporting currency have a factor for each tenor; any other has one for its whole curve."""
_RATE_WEIGHTS, _OTHER_RATE_WEIGHT = np.array([0.0111, 0.0093, 0.0074, 0.0074, 0.0074]), 0.0158
_RATE_CORRELATIONS = np.array(
    [
        [1.00, 0.91, 0.72, 0.55, 0.31],
        [0.91, 1.00, 0.87, 0.72, 0.45],
        [0.72, 0.87, 1.00, 0.91, 0.68],
        [0.55, 0.72, 0.91, 1.00, 0.83],
        [0.31, 0.45, 0.68, 0.83, 1.00],
    ]
)
_FX_WEIGHT, _VEGA_WEIGHT = 0.11, 1.0
_BETWEEN_RATES, _BETWEEN_FX = 0.5, 0.6
_CREDIT_BUCKETS: dict[CounterpartySector, int] = {
    "sovereign": 0,
    "local_government": 0,
    "financial": 1,
    "industrial": 2,
    "consumer": 3,
    "technology": 4,
    "health_utilities": 5,
    "other": 6,
}
_BETWEEN_SECTORS = np.array(
    [
        [1.00, 0.10, 0.20, 0.25, 0.20, 0.15, 0.0],
        [0.10, 1.00, 0.05, 0.15, 0.20, 0.05, 0.0],
        [0.20, 0.05, 1.00, 0.20, 0.25, 0.05, 0.0],
        [0.25, 0.15, 0.20, 1.00, 0.25, 0.05, 0.0],
        [0.20, 0.20, 0.25, 0.25, 1.00, 0.05, 0.0],
        [0.15, 0.05, 0.05, 0.05, 0.05, 1.00, 0.0],
        [0.00, 0.00, 0.00, 0.00, 0.00, 0.00, 1.0],
    ]
)
_OTHER_TENOR, _OTHER_QUALITY, _RELATED_NAME, _OTHER_NAME = 0.9, 0.8, 0.9, 0.5
"""Two credit factors of one bucket correlate by the product of those that apply."""


@dataclass(frozen=True, slots=True, kw_only=True)
class SaCvaCapital(Result):
    """Capital for CVA risk by the standardised approach, with a multiplier of 1."""

    capital: Annotated[float, "The sum of the five parts, in money."]
    risk_weighted_assets: Annotated[float, "12.5 × `capital`, in money."]
    rate_delta: Annotated[float, "For interest rates, in money."]
    rate_vega: Annotated[float, "For their volatilities, in money."]
    fx_delta: Annotated[float, "For FX rates, in money."]
    fx_vega: Annotated[float, "For their volatilities, in money."]
    credit_delta: Annotated[float, "For the counterparties' spreads, in money."]


class MarketSlopes(NamedTuple):
    """The slopes of a CVA by currency number: in each tenor's zero rate, and in the logarithm of each other factor."""

    rates: FloatArray
    rate_volatility: FloatArray
    fx_spot: FloatArray
    fx_volatility: FloatArray


class CreditSlopes(NamedTuple):
    """The slopes of one counterparty's CVA, and of the value of its hedges, in the spread of each tenor."""

    sector: CounterpartySector
    quality: CreditQuality
    group: str | None
    cva: FloatArray
    hedges: FloatArray


class _Bucket(NamedTuple):
    """Basel's K_b, and S_b, which is the sum of the weighted sensitivities held within ±K_b."""

    capital: float
    net: float


def sa_cva_capital(
    currencies: Sequence[str | None], market: MarketSlopes, hedge_rates: FloatArray, credit: Sequence[CreditSlopes]
) -> SaCvaCapital:
    """`hedge_rates` are the slopes of the hedges' value in the reporting currency's zero rates."""
    rates = [_tenor_bucket(market.rates[0], hedge_rates)]
    for name, slopes in zip(currencies[1:], market.rates[1:], strict=True):
        by_tenor = name in _CURRENCIES_BY_TENOR
        rates.append(_tenor_bucket(slopes, 0 * slopes) if by_tenor else _one_factor(_OTHER_RATE_WEIGHT * slopes.sum()))
    by_sector: list[list[CreditSlopes]] = [[] for _ in _BETWEEN_SECTORS]
    for name_slopes in credit:
        by_sector[_CREDIT_BUCKETS[name_slopes.sector]].append(name_slopes)
    parts = {
        "rate_delta": _across(rates, _BETWEEN_RATES),
        "rate_vega": _across([*map(_one_factor, _VEGA_WEIGHT * market.rate_volatility)], _BETWEEN_RATES),
        "fx_delta": _across([*map(_one_factor, _FX_WEIGHT * market.fx_spot)], _BETWEEN_FX),
        "fx_vega": _across([*map(_one_factor, _VEGA_WEIGHT * market.fx_volatility)], _BETWEEN_FX),
        "credit_delta": _across([*map(_credit_bucket, by_sector)], _BETWEEN_SECTORS),
    }
    capital = sum(parts.values())
    return SaCvaCapital(capital=capital, risk_weighted_assets=ASSETS_PER_CAPITAL * capital, **parts)


def _one_factor(weighted: float) -> _Bucket:
    return _Bucket(abs(weighted), weighted)


def _tenor_bucket(cva: FloatArray, hedges: FloatArray) -> _Bucket:
    net = _RATE_WEIGHTS * (cva - hedges)
    return _bucket(float(net @ _RATE_CORRELATIONS @ net), net, _RATE_WEIGHTS * hedges)


def _credit_bucket(names: Sequence[CreditSlopes]) -> _Bucket:
    """The sum over all pairs is taken as squares of sums over the bucket, its groups and its names, in linear time."""
    if not names:
        return _Bucket(0.0, 0.0)
    weights = np.array([[risk_weight(name.sector, name.quality)] for name in names])
    hedges = weights * [name.hedges for name in names]
    net = weights * [name.cva for name in names] - hedges
    by_quality = np.zeros((len(names), 2, len(CREDIT_TENORS)))
    by_quality[np.arange(len(names)), [int(name.quality == "investment_grade") for name in names]] = net
    groups: dict[str | int, FloatArray] = defaultdict(lambda: np.zeros(by_quality.shape[1:]))
    for place, name in enumerate(names):
        groups[name.group or place] += by_quality[place]
    variance = (
        _OTHER_NAME * _squares(by_quality.sum(axis=0, keepdims=True))
        + (_RELATED_NAME - _OTHER_NAME) * _squares(np.array([*groups.values()]))
        + (1 - _RELATED_NAME) * _squares(by_quality)
    )
    return _bucket(variance, net, hedges)


def _squares(weighted: FloatArray) -> float:
    """Sum, over the first axis, the quadratic form of sensitivities by quality and tenor."""
    qualities, tenors = _correlations(2, _OTHER_QUALITY), _correlations(len(CREDIT_TENORS), _OTHER_TENOR)
    return float((qualities @ weighted @ tenors * weighted).sum())


def _correlations(size: int, between: float | FloatArray) -> FloatArray:
    return np.where(np.eye(size, dtype=bool), 1.0, between)


def _bucket(variance: float, net: FloatArray, hedges: FloatArray) -> _Bucket:
    capital = math.sqrt(max(variance, 0.0) + _HEDGING_DISALLOWANCE * float((hedges**2).sum()))
    return _Bucket(capital, float(np.clip(net.sum(), -capital, capital)))


def _across(buckets: Sequence[_Bucket], between: float | FloatArray) -> float:
    capitals, nets = np.array(buckets).T
    cross = nets @ _correlations(len(buckets), between) @ nets - nets @ nets
    return math.sqrt(max(float(capitals @ capitals + cross), 0.0))
