"""Equity and debt as claims on lognormal assets, with or without a default barrier.

Sources: Merton (1974), On the Pricing of Corporate Debt; Black and Cox (1976), Valuing Corporate Securities.
Probabilities are kept as logarithms, because the reflection term is a huge power times a tiny probability.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx, log_ndtr

from pricing.credit.roots import OutOfReach, first_root, root_between
from pricing.errors import CalibrationError
from pricing.numerics import FloatArray

_LEAST_VOLATILITY = 1e-11
_LEAST_VOLATILITY_AT_BARRIER = 1e-5
"""Below it, assets that hug a barrier above the discounted debt are closer to it than floating point can tell."""
_VOLATILITY_STEP = 0.7


@dataclass(frozen=True, slots=True)
class FirmClaims:
    """A zero-coupon `debt` due in `maturity` years, at a continuous risk-free `rate`.

    The firm defaults if its assets end below the debt, or first touch barrier·exp(−growth·(maturity − t)). A barrier
    of 0 is Merton's model.
    """

    debt: float
    maturity: float
    rate: float
    barrier: float = 0.0
    growth: float = 0.0

    @property
    def risk_free_debt(self) -> float:
        """Today's value of the debt if it were certain."""
        return self.debt * math.exp(-self.rate * self.maturity)

    @property
    def barrier_today(self) -> float:
        """The asset value at which the firm would default now."""
        return self.barrier * math.exp(-self.growth * self.maturity)

    def log_default_probability(self, assets: float, volatility: float, drift: float) -> float:
        """ln P(default by maturity), when the assets are expected to grow at `drift`."""
        distance, reflected = self._terms(assets, volatility, drift)
        return min(float(np.logaddexp(log_ndtr(-distance), reflected)), 0.0)

    def log_survival(self, assets: float, volatility: float, drift: float) -> float:
        """ln P(no default by maturity), accurate where default is almost certain."""
        distance, reflected = self._terms(assets, volatility, drift)
        return float(_log_difference(log_ndtr(distance), reflected))

    def log_assets_in_default(self, assets: float, volatility: float) -> float:
        """ln of today's value of the assets that the lenders take over."""
        return math.log(assets) + self.log_default_probability(assets, volatility, self.rate + volatility**2)

    def equity(self, assets: float, volatility: float) -> tuple[float, float]:
        """The equity, a down-and-out call on the assets, and its derivative with respect to ln(assets)."""
        value = slope = 0.0
        for amount, drift in ((assets, self.rate + volatility**2), (-self.risk_free_debt, self.rate)):
            distance, reflected = self._terms(assets, volatility, drift)
            direct, knocked_out = math.exp(log_ndtr(distance)), math.exp(reflected)
            value += amount * (direct - knocked_out)
            slope += amount * knocked_out * self._power(volatility, drift)
            if amount > 0:
                slope += amount * (direct - knocked_out)
        return value, slope

    def barrier_hazard(self, assets: float, volatility: float, times: FloatArray) -> FloatArray:
        """−ln P(the barrier is not touched by each time), risk-neutral."""
        room, trend = math.log(assets / self.barrier_today), self.rate - self.growth - volatility**2 / 2
        width = volatility * np.sqrt(times)
        reflected = log_ndtr((trend * times - room) / width) - self._power(volatility, self.rate) * room
        return -_log_difference(log_ndtr((trend * times + room) / width), reflected)

    def calibrated(self, equity: float, equity_volatility: float) -> tuple[float, float]:
        """The asset value and volatility that give this equity; of several, the most volatile."""

        def assets_at(volatility: float) -> float:
            low = max(equity, self.barrier_today) * (1 - 1e-12)
            high = 2 * (equity + self.risk_free_debt + self.barrier_today)
            return root_between(lambda assets: self.equity(assets, volatility)[0], equity, low, high)

        def implied(volatility: float) -> float:
            return volatility * self.equity(assets_at(volatility), volatility)[1] / equity

        least = _LEAST_VOLATILITY_AT_BARRIER if self.barrier_today > self.risk_free_debt else _LEAST_VOLATILITY
        steps = math.ceil(math.log(least / equity_volatility, _VOLATILITY_STEP))
        grid = [equity_volatility * _VOLATILITY_STEP**step for step in range(steps)]
        volatility = first_root(implied, equity_volatility, grid)
        if isinstance(volatility, OutOfReach):
            raise CalibrationError(
                f"no asset value and volatility give an equity volatility of {equity_volatility:g} with this debt and "
                f"barrier: send {volatility.least:.6g} or more, or a lower barrier",
                "equity_volatility",
            )
        return assets_at(volatility), volatility

    def _power(self, volatility: float, drift: float) -> float:
        return 2 * (drift - self.growth) / volatility**2 - 1

    def _terms(self, assets: float, volatility: float, drift: float) -> tuple[float, float]:
        """The distance to default at maturity, and ln P(the assets touch the barrier yet end above the debt)."""
        width = volatility * math.sqrt(self.maturity)
        distance = (math.log(assets / self.debt) + drift * self.maturity) / width - width / 2
        if not self.barrier:
            return distance, -math.inf
        room = max(math.log(assets / self.barrier_today), 0.0)
        mirrored = distance - 2 * room / width
        if mirrored > 0:
            return distance, float(log_ndtr(mirrored)) - self._power(volatility, drift) * room
        # The same, with the two exponents that nearly cancel at a low volatility added up beforehand.
        exponent = 2 * room * math.log(self.barrier / self.debt) / width**2 - distance**2 / 2
        return distance, exponent + math.log(erfcx(-mirrored / math.sqrt(2)) / 2)


def _log_difference(larger: FloatArray | float, smaller: FloatArray | float) -> FloatArray:
    """ln(exp(larger) − exp(smaller)), kept finite where rounding leaves no difference."""
    return np.asarray(larger + np.log1p(-np.exp(np.minimum(smaller - larger, -1e-15))))


def uncertain_barrier_logs(
    cover: float, volatility: float, uncertainty: float, times: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """ln P(default) and ln P(survival) for driftless assets that are `cover` times the mean of a lognormal barrier.

    Source: Finger and others (2002), CreditGrades Technical Document.
    """
    room, width = math.log(cover) + uncertainty**2, np.sqrt(volatility**2 * times + uncertainty**2)
    distance, reflected = room / width - width / 2, room + log_ndtr(-room / width - width / 2)
    return np.logaddexp(log_ndtr(-distance), reflected).clip(max=0.0), _log_difference(log_ndtr(distance), reflected)
