"""What the Basel Framework (CRE31 and CRE32, in force from 2023) prescribes for each loan, by its asset class."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing.errors import InputError, Notice
from pricing.numerics import FloatArray
from pricing.portfolio.columns import flags, label_groups, numbers
from pricing.portfolio.loans import AssetClass, Loan
from pricing.rows import Rows


class _Rules(NamedTuple):
    """The correlation at a default probability of 0 and of 1, its rate of decay, and the floors if unsecured."""

    highest_correlation: float
    lowest_correlation: float
    decay: float
    probability_floor: float
    severity_floor: float


# Banks and other financials have no floor on LGD, as they may not estimate it themselves.
_RULES: dict[AssetClass, _Rules] = {
    "corporate": _Rules(0.24, 0.12, 50, 0.0005, 0.25),
    "sovereign": _Rules(0.24, 0.12, 50, 0.0, 0.0),
    "bank": _Rules(0.24, 0.12, 50, 0.0005, 0.0),
    "large_financial": _Rules(1.25 * 0.24, 1.25 * 0.12, 50, 0.0005, 0.0),
    "high_volatility_real_estate": _Rules(0.30, 0.12, 50, 0.0005, 0.25),
    "residential_mortgage": _Rules(0.15, 0.15, 1, 0.0005, 0.05),
    "qualifying_revolving": _Rules(0.04, 0.04, 1, 0.001, 0.50),
    "other_retail": _Rules(0.16, 0.03, 35, 0.0005, 0.30),
}
_SECURED_FLOORS = {None: 0.0, "financial": 0.0, "receivables": 0.10, "real_estate": 0.10, "other_physical": 0.15}
_TRANSACTOR_FLOOR = 0.0005
_USUAL_MATURITY, _LONGEST_MATURITY, _ONE_DAY = 2.5, 5.0, 1 / 365
_HIGH_SALES = 1e5  # millions: very few firms sell as much, so a book of them gives its sales in euros


class IrbTerms:
    """The loans' checked terms for capital, as columns; a number that is not given is NaN."""

    def __init__(self, portfolio: Rows[Loan], fallback: AssetClass | None, defaulted: NDArray[np.bool_]) -> None:
        self._portfolio, self.defaulted = portfolio, defaulted
        stated, places = label_groups(portfolio.asset_class)
        named: list[Any] = [name or fallback for name in stated]
        if None in named:
            message = "no asset class was given: send one here, or for all loans as /asset_class"
            raise InputError(message, "portfolio", portfolio.asset_class.index(None), "asset_class")
        self.classes, merged = label_groups(named)
        self.class_of = merged[places]
        self._rules = np.array([_RULES[name] for name in self.classes]).T[:, self.class_of]
        self.retail = self.of_class("residential_mortgage", "qualifying_revolving", "other_retail")
        self._securable = self.of_class("corporate", "high_volatility_real_estate", "other_retail")
        self.maturity = numbers(portfolio.maturity_years)
        self.sales = numbers(portfolio.annual_sales_millions)
        self.best_estimate = numbers(portfolio.expected_loss_best_estimate)
        self._secured_share = numbers(portfolio.secured_share)
        self._short_term = flags(portfolio.short_term)
        self._secured = flags(portfolio.collateral)
        self._transactor = flags(portfolio.transactor)
        for index in np.flatnonzero(self._short_term & np.isnan(self.maturity))[:1].tolist():
            message = "a short_term loan counts with its own maturity: send it"
            raise InputError(message, "portfolio", index, "maturity_years")
        for index in np.flatnonzero(~self._secured & ~np.isnan(self._secured_share))[:1].tolist():
            message = "a secured_share needs the kind of its collateral: send it"
            raise InputError(message, "portfolio", index, "collateral")
        if 2 * np.sum(self.sales >= _HIGH_SALES) > np.sum(self.sales >= 0):
            message = "most of these sales are 100 billion or more: send millions of euros, or none for a firm so large"
            raise InputError(message, "portfolio", int(np.argmax(self.sales >= _HIGH_SALES)), "annual_sales_millions")

    def of_class(self, *names: AssetClass) -> NDArray[np.bool_]:
        """Which loans are of one of these classes."""
        return np.asarray(np.array([name in names for name in self.classes])[self.class_of])

    def correlations(self, probability: FloatArray) -> FloatArray:
        """Basel's correlation, lowered by up to 0.04 for firms with sales below 50 million euros."""
        highest, lowest, decay = self._rules[:3]
        sales = np.where(self.of_class("corporate") & (self.sales < 50), self.sales.clip(min=5), 50)
        weight = np.expm1(-decay * probability) / np.expm1(-decay)
        return np.asarray(highest + (lowest - highest) * weight - 0.04 * (50 - sales) / 45)

    def maturities(self) -> FloatArray:
        """The maturity in years, from one year, or one day for an exempt short-term loan, to five years."""
        stated = np.where(np.isnan(self.maturity), _USUAL_MATURITY, self.maturity)
        return stated.clip(np.where(self._short_term, _ONE_DAY, 1.0), _LONGEST_MATURITY)

    def probability_floors(self) -> FloatArray:
        """The least default probability (CRE32.4 and CRE32.58)."""
        return np.where(self._transactor & self.of_class("qualifying_revolving"), _TRANSACTOR_FLOOR, self._rules[3])

    def severity_floors(self) -> FloatArray:
        """The least loss given default, averaged over the secured and unsecured parts (CRE32.16, 17, 58 and 59)."""
        share = np.where(np.isnan(self._secured_share), self._secured, self._secured_share)
        kinds, places = label_groups(self._portfolio.collateral)
        secured = np.array([_SECURED_FLOORS[kind] for kind in kinds])[places]
        return np.asarray(self._rules[4] + share * self._securable * (secured - self._rules[4]))

    def unused_fields(self) -> list[Notice]:
        """A warning for each field that loans set although it plays no part for them."""
        idle = {
            "maturity_years": (~np.isnan(self.maturity) & self.retail, "retail loans"),
            "short_term": (self._short_term & self.retail, "retail loans"),
            "annual_sales_millions": (~np.isnan(self.sales) & ~self.of_class("corporate"), "non-corporate loans"),
            "expected_loss_best_estimate": (~np.isnan(self.best_estimate) & ~self.defaulted, "loans not in default"),
            "collateral": (self._secured & ~self._securable, "loans whose class has one floor on LGD, or none"),
            "transactor": (self._transactor & ~self.of_class("qualifying_revolving"), "loans that do not revolve"),
        }
        return [
            Notice("fields_not_used", f"{field} plays no part for {whom}, and {which.sum():,} of them give it")
            for field, (which, whom) in idle.items()
            if which.any()
        ]
