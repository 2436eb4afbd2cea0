"""The form that every copula takes here, and the scenarios within which names default independently."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pricing.dependence.laws import NORMAL, Law, NameLaws, Selection
from pricing.dependence.normal import one_factor_probabilities
from pricing.errors import Notice
from pricing.numerics import FloatArray, IntArray, vector_kernel

ALL = slice(None)
NORMAL_NAMES = NameLaws((NORMAL,))


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class FactorModel:
    """A copula bound to names. Name i has defaulted when (loadingsᵢ·M + residualᵢ·Zᵢ)/S is below its threshold.

    `loadings` has a row for each independent factor M, all of law `factor`. The names' Z follow `own`, ln S follows
    `log_scale` (S is 1 without it), and the whole expression follows `latent`. `simulation_only` names the input that
    rules out quadrature, if one does. Under Student t, S² is χ² over its `degrees_of_freedom`. If `is_mirrored`, the
    one factor and its loadings have the opposite sign to those that were sent.
    """

    loadings: FloatArray
    residuals: FloatArray
    factor: Law = NORMAL
    own: NameLaws = NORMAL_NAMES
    latent: NameLaws = NORMAL_NAMES
    log_scale: Law | None = None
    degrees_of_freedom: float | None = None
    simulation_only: str | None = None
    warnings: Sequence[Notice] = ()
    is_mirrored: bool = False

    def thresholds(self, probabilities: FloatArray) -> FloatArray:
        """Return the thresholds that give these default probabilities; the last axis runs over the names."""
        return self.latent.apply(lambda law, values: law.quantile(values), probabilities)

    def of_names(self, names: IntArray) -> "FactorModel":
        """Return the model of some of the names; one may be taken twice."""
        own, latent = (
            laws if laws.classes is None else NameLaws(laws.laws, laws.classes[names])
            for laws in (self.own, self.latent)
        )
        loadings = np.ascontiguousarray(self.loadings[:, names])
        return replace(self, loadings=loadings, residuals=self.residuals[names], own=own, latent=latent)


@dataclass(frozen=True, slots=True, eq=False)
class FactorScenarios:
    """States of the factors: quadrature nodes or simulated paths.

    Scenario k belongs to the row `horizons[k]` of `thresholds`, and the rows ascend. Quadrature `weights` add up to 1
    within each horizon; simulated ones are likelihood ratios with mean 1.
    """

    model: FactorModel
    thresholds: FloatArray
    horizons: IntArray
    factors: FloatArray
    scales: FloatArray | None
    weights: FloatArray

    def __len__(self) -> int:
        return self.weights.size

    def default_probabilities(self, scenarios: Selection = ALL, names: Selection = ALL) -> FloatArray:
        """Return conditional default probabilities, as scenarios × names."""
        return self._own_cdf(self._margins(scenarios, names), names)

    def bulk_default_probabilities(self, scenarios: slice) -> FloatArray:
        """Return those of all names. It is several times faster under normal laws, but gives 0 below 1e-19."""
        model = self.model
        if model.own.laws != NORMAL_NAMES.laws or len(model.loadings) > 1 or not model.residuals.all():
            return self.default_probabilities(scenarios)
        scales = np.empty(0) if self.scales is None else self.scales[scenarios]
        nodes = self.horizons[scenarios], scales, np.ascontiguousarray(self.factors[scenarios, 0])
        return one_factor_probabilities(
            np.ascontiguousarray(self.thresholds), *nodes, model.loadings[0], model.residuals
        )

    def default_densities(self, scenarios: Selection = ALL) -> FloatArray:
        """Return the slope of each conditional probability in its name's threshold, up to a factor for each name.

        Every residual must be above 0.
        """
        margins, step = self._margins(scenarios, ALL), 1e-3 * self.model.own.cores()[1]
        rise = self._own_cdf(margins + step, ALL) - self._own_cdf(margins - step, ALL)
        return rise if self.scales is None else rise * self.scales[scenarios, None]

    def systematic(self, scenarios: Selection = ALL, names: Selection = ALL) -> FloatArray:
        """Return loadings·M, with a row for each scenario and a column for each name."""
        factors, loadings = self.factors[scenarios], self.model.loadings[:, names]
        if len(loadings) == 1:
            return factors * loadings
        return matrix_product(np.array(factors, order="C"), np.array(loadings, order="C"))

    def _margins(self, scenarios: Selection, names: Selection) -> FloatArray:
        """Return the value of Z below which each name defaults; infinite for a name with no residual."""
        margins = np.ascontiguousarray(self.systematic(scenarios, names))
        thresholds, residuals = np.array(self.thresholds[:, names], order="C"), np.array(self.model.residuals[names])
        scales = np.empty(0) if self.scales is None else np.array(self.scales[scenarios])
        _to_margins(margins, thresholds, np.array(self.horizons[scenarios]), scales, residuals)
        return margins

    def _own_cdf(self, margins: FloatArray, names: Selection) -> FloatArray:
        return self.model.own.apply(lambda law, values: law.cdf(values), margins, names)


@vector_kernel
def _to_margins(
    systematic: FloatArray, thresholds: FloatArray, horizons: IntArray, scales: FloatArray, residuals: FloatArray
) -> None:
    """Replace loadings·M by (threshold·S − loadings·M)/residual. Empty `scales` stand for 1."""
    for scenario in range(systematic.shape[0]):
        scale, horizon = scales[scenario] if scales.size else 1.0, horizons[scenario]
        for name in range(residuals.size):
            gap = thresholds[horizon, name] * scale - systematic[scenario, name]
            systematic[scenario, name] = (
                gap / residuals[name] if residuals[name] > 0 else np.inf if gap >= 0 else -np.inf
            )


@vector_kernel
def matrix_product(left: FloatArray, right: FloatArray) -> FloatArray:
    """Return a matrix product whose rounding, unlike that of BLAS, does not depend on the number of threads."""
    product = np.zeros((left.shape[0], right.shape[1]))
    for row in range(left.shape[0]):
        for inner in range(right.shape[0]):
            weight = left[row, inner]
            for column in range(right.shape[1]):
                product[row, column] += weight * right[inner, column]
    return product
