"""Cash settlement of a swaption on the par yield: its swap's coupons are discounted at the swap rate itself."""

from typing import NamedTuple

import numpy as np

from pricing.numerics import FloatArray

_LEAST_RATE = -0.5
"""A lower swap rate, which only the far tail of a model reaches, discounts as this one does."""


class ParYield(NamedTuple):
    """The fixed leg that an option settles on. `sign` is +1 for a payer, and the cash is paid at `settlement`.

    By period: `coupons` are the notional times the accrual, `annuities` their present values, and `compoundings` the
    number of periods of 1/`per_year` years that have accrued by their end.
    """

    sign: float
    strike: float
    settlement: float
    discount: float
    per_year: float
    payments: FloatArray
    coupons: FloatArray
    annuities: FloatArray
    compoundings: FloatArray

    def cash_annuity(self, gains: FloatArray) -> FloatArray:
        """What a rate of 1 is worth at settlement, where the swap rate is each of `gains` in the money."""
        rates = np.maximum(self.strike + self.sign * gains, _LEAST_RATE)
        return np.asarray(np.exp(-np.multiply.outer(np.log1p(rates / self.per_year), self.compoundings)) @ self.coupons)
