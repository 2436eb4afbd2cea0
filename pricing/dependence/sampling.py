"""Draws the factors of any copula, with importance sampling towards large losses, and random recoveries."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from pricing.dependence.factor_model import FactorModel, FactorScenarios
from pricing.errors import InputError
from pricing.numerics import FloatArray, IntArray


class FactorSampler:
    """Draws scenarios for one horizon's default `probabilities`.

    The factors' normal scores are moved along the direction in which the loss of `amounts` (one for each column,
    times its count) rises fastest. Each path takes one of the `shifts`, in standard deviations, with equal
    probability, and is weighted against the whole mixture: with a 0 among k shifts, no weight exceeds k.
    """

    def __init__(
        self, model: FactorModel, probabilities: FloatArray, amounts: FloatArray, shifts: Sequence[float] = (0.0,)
    ) -> None:
        self.model = model
        self._thresholds = model.thresholds(probabilities[None, :])
        scores = special.ndtri(probabilities).clip(-8.0, 8.0)
        sensitivities = amounts * np.exp(-0.5 * scores**2)
        slopes = -(model.loadings * sensitivities).sum(axis=1)
        if model.log_scale is not None:
            slopes = np.append(slopes, (sensitivities * scores).sum() * model.log_scale.core[1])
        length = math.hypot(*slopes)
        self._direction = slopes / length if length else np.eye(slopes.size)[0]
        self._shifts = np.array(shifts if length else (0.0,))

    def draw(self, generator: np.random.Generator, positions: FloatArray) -> FactorScenarios:
        """Return a scenario for each of the `positions`, which are uniform numbers that set the main factor."""
        model, direction = self.model, self._direction
        components, within = np.divmod(positions.clip(max=1 - 1e-16) * self._shifts.size, 1.0)
        along = self._shifts[components.astype(np.int64)] + special.ndtri(within.clip(1e-16, 1 - 1e-16))
        weights = 1 / np.exp(self._shifts[:, None] * (along - self._shifts[:, None] / 2)).mean(axis=0)
        scores = generator.standard_normal((positions.size, direction.size))
        scores += (along - np.einsum("pf,f->p", scores, direction))[:, None] * direction
        factors = model.factor.at_score(scores[:, : len(model.loadings)])
        scales = None if model.log_scale is None else np.exp(model.log_scale.at_score(scores[:, -1]))
        return FactorScenarios(model, self._thresholds, np.zeros(positions.size, np.int64), factors, scales, weights)


def draw_defaults(
    scenarios: FactorScenarios, columns: IntArray, generator: np.random.Generator
) -> tuple[IntArray, IntArray, FloatArray]:
    """Return the defaults of independent names, one for each of `columns`, ordered by name.

    Returns each default's scenario, its index in `columns`, and the cumulative default probability at which it happens.
    """
    model = scenarios.model
    own = model.own.apply(
        lambda law, scores: law.at_score(scores), generator.standard_normal((len(scenarios), columns.size)), columns
    )
    latents = scenarios.systematic(names=columns)
    latents += own * model.residuals[columns]
    if scenarios.scales is not None:
        latents /= scenarios.scales[:, None]
    names, paths = np.nonzero((latents <= scenarios.thresholds[0, columns]).T)
    levels = model.latent.apply(lambda law, values: law.cdf(values), latents[paths, names], columns[names])
    return paths, names, levels


class Recoveries:
    """Each name's recovery: fixed, or beta distributed and independent of everything else.

    A standard deviation of 0 means fixed. Errors lead to `field`/index/recovery_standard_deviation.
    """

    def __init__(self, means: FloatArray, standard_deviations: FloatArray, field: str) -> None:
        self.means, self.deviations = means, standard_deviations
        random = standard_deviations.nonzero()[0].tolist()
        for index in random:
            widest = math.sqrt(means[index] * (1 - means[index]))
            if not 0 < standard_deviations[index] < widest:
                raise InputError(
                    f"found {standard_deviations[index]:g}, but a recovery with mean {means[index]:g} can only have a "
                    f"standard deviation from 0 to below {widest:.6g}",
                    *(field, index, "recovery_standard_deviation"),
                )
        self.is_random = bool(random)

    def shapes(self, columns: IntArray) -> tuple[FloatArray, FloatArray]:
        """Return the two parameters of the beta laws of names with a random recovery."""
        means, deviations = self.means[columns], self.deviations[columns]
        concentrations = (means * (1 - means) / deviations.clip(min=1e-12) ** 2 - 1).clip(min=1e-12)
        return means * concentrations, (1 - means) * concentrations

    def cumulants(self) -> FloatArray:
        """Return the second to fourth cumulants of each name's recovery, as three rows."""
        variances, lean = self.deviations**2, 1 - 2 * self.means
        total = np.add(*self.shapes(np.arange(len(variances)))) + 2
        fourth = 6 * variances * (lean**2 - variances * total) / (total * (total + 1))
        return np.array([variances, 2 * variances * lean / total, fourth])

    def draw(self, generator: np.random.Generator, columns: IntArray) -> FloatArray:
        """Return a recovery for each default of a name in `columns`."""
        recoveries, random = self.means[columns], self.deviations[columns] != 0
        recoveries[random] = generator.beta(*self.shapes(columns[random]))
        return recoveries
