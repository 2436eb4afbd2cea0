"""Values a netting set's exposure: by quadrature where that is exact, and otherwise by simulation."""

import math
from dataclasses import dataclass

from pricing.counterparty.collateral import Margin
from pricing.counterparty.cva_inputs import CvaModel
from pricing.counterparty.exposure.estimates import Estimate
from pricing.counterparty.exposure.problem import ExposureProblem, Exposures, Profile
from pricing.counterparty.quadrature.exposures import Quadrature, integrate, profiles
from pricing.counterparty.simulation.exposures import Reporting, Simulated, simulate
from pricing.counterparty.simulation.paths import ValuePaths
from pricing.counterparty.simulation.plan import Plan, plan_simulation
from pricing.errors import InputError
from pricing.numerics import FloatArray

MAX_LOADING = 25.0
"""The largest standard deviation of a bond's log price; beyond it prices leave floating point."""
MAX_SIMULATED_LOADING = 8.0
"""The same for a simulation; beyond it a few paths carry the whole mean."""
MAX_DAILY_HAZARD_RATE = 100.0
"""Beyond it default is expected within four days, which daily steps cannot resolve."""


@dataclass(frozen=True, slots=True, eq=False)
class Valuation:
    """A set's exposures. It has a `quadrature` if it is plain, and a `plan` if it was `simulated`.

    `exact_profiles` are the quadrature's at any reporting times: with no collateral, and last with the thresholds.
    """

    problem: ExposureProblem
    quadrature: Quadrature | None
    plan: Plan | None = None
    simulated: Simulated | None = None
    exact_profiles: tuple[Profile, ...] = ()

    @property
    def exact(self) -> Quadrature | None:
        """The quadrature, if it gives the exposure after collateral and not only a control variate."""
        return None if self.problem.margin.is_path_dependent else self.quadrature

    @property
    def exposures(self) -> Exposures:
        """The discounted exposures after any collateral."""
        return self.simulated.exposures if self.simulated else self._integrated.exposures(True)

    @property
    def profile(self) -> Profile | None:
        """The exposure at the reporting times, if there are any."""
        return self.simulated.profile if self.simulated else self.exact_profiles[-1] if self.exact_profiles else None

    @property
    def cva(self) -> Estimate:
        """The unilateral CVA."""
        return self.simulated.cva if self.simulated else Estimate.exact(self._integrated.cva(self.problem))

    @property
    def dva(self) -> Estimate:
        """The unilateral DVA."""
        if self.simulated:
            return self.simulated.dva
        return Estimate.exact(self.exposures.negative.integral(self.problem.own_losses))

    @property
    def cva_error(self) -> float:
        """The standard error of the CVA, together with the error of any quadrature that it rests on."""
        uses_quadrature = self.simulated is None or self.simulated.control_slopes.any()
        return math.hypot(self.cva.standard_error, self._integrated.cva_error(self.problem) if uses_quadrature else 0)

    @property
    def paths(self) -> int:
        """The number of paths that were simulated."""
        return self.simulated.paths if self.simulated else 0

    @property
    def time_nodes(self) -> int:
        """The number of times at which exposure was found."""
        return (self.plan or self._integrated.grid).times.size

    def alike(self, problem: ExposureProblem) -> "Valuation":
        """Value another set by quadrature if this one was, and otherwise on the same paths."""
        quadrature = integrate(problem) if self.quadrature else None
        if not self.plan:
            return Valuation(problem, quadrature)
        simulated = simulate(ValuePaths(problem, self.plan), quadrature, (self.paths, self.paths))
        return Valuation(problem, quadrature, self.plan, simulated)

    def without_collateral(self, model: CvaModel, times: FloatArray) -> "Valuation":
        """Value the same trades with no CSA, at the same reporting times."""
        bare, found = self.problem.without_collateral(), self.quadrature
        if found:
            first = Quadrature(found.grid, found.plain[:1], found.at_default[:1])
            return Valuation(bare, first, exact_profiles=self.exact_profiles[:1])
        return self if self.problem.margin == Margin() else value_exposure(bare, model, times)

    @property
    def _integrated(self) -> Quadrature:
        assert self.quadrature is not None
        return self.quadrature


def value_exposure(problem: ExposureProblem, model: CvaModel, times: FloatArray | None = None) -> Valuation:
    """With reporting `times`, the profile, PFE and Effective EPE are found too."""
    is_simulated = not problem.is_plain or problem.margin.is_path_dependent or model.method == "monte_carlo"
    _require_loadings(problem, *((MAX_SIMULATED_LOADING, "simulated") if is_simulated else (MAX_LOADING, "priced")))
    is_risk_neutral = times is not None and model.pfe_measure == "risk_neutral"
    quadrature = integrate(problem) if problem.is_plain else None
    exact: tuple[Profile, ...] = ()
    if quadrature and times is not None:
        exact = tuple(profiles(problem, times, model.pfe_confidence, is_risk_neutral))
    if not is_simulated:
        return Valuation(problem, quadrature, exact_profiles=exact)
    _require_slow_defaults(problem)
    tail = 0.5 if times is None else 1 - model.pfe_confidence
    plan = plan_simulation(problem, model.seed, times, {0} if is_risk_neutral else set(), tail)
    paths = plan.path_range(model.paths, problem.is_plain and problem.margin.is_path_dependent)
    if tail * (at_once := min(paths[0], plan.batch_paths)) < 1 - 1e-9:
        message = f"fewer than one of the {at_once:,} paths that are simulated at once would lie beyond the PFE"
        remedy = "lower pfe_confidence" + (", or send more paths" if at_once < plan.batch_paths else "")
        raise InputError(f"{message}: {remedy}", "model", "pfe_confidence")
    reporting = None if times is None else Reporting(times, model.pfe_confidence, is_risk_neutral, exact)
    return Valuation(
        problem, quadrature, plan, simulate(ValuePaths(problem, plan), quadrature, paths, reporting), exact
    )


def _require_slow_defaults(problem: ExposureProblem) -> None:
    for party, curve in (("counterparty", problem.counterparty), ("own", problem.own)):
        if problem.margin.is_path_dependent and (rate := float(curve.rate(0.0))) > MAX_DAILY_HAZARD_RATE:
            message = f"a hazard rate of {rate:.4g} a year puts default within days, and margin is followed only daily"
            raise InputError(f"{message}: check its unit, as 2% a year is 0.02", "market", party)


def _require_loadings(problem: ExposureProblem, limit: float, verb: str) -> None:
    """Refuse a model in which bond prices vary by more orders of magnitude than a method can follow."""
    for currency, horizon in {**problem.holdings.ends, 0: problem.last_payment}.items():
        loading = problem.holdings.model.rates[currency].largest_loading(horizon)
        if not loading <= limit:
            raise InputError(
                f"over {horizon:.3g} years this model gives the logarithm of a bond's price a standard deviation of "
                f"{loading:.3g}, and at most {limit:g} can be {verb}: raise the mean reversion or lower the "
                "volatility, which is a decimal of the rate itself (80 bp a year is 0.008)",
                "model",
            )
