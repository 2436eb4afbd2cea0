"""A mixed netting set in its market, and its simulation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pricing.counterparty.claims.holdings import Holdings
from pricing.counterparty.cva_inputs import MAX_SIMULATED_LOADING, CvaModel, Setting, require_loading
from pricing.counterparty.exposure.problem import Account
from pricing.counterparty.exposure.simulation import Reporting, Simulated, simulate
from pricing.counterparty.exposure.simulation_plan import MAX_PATH_STEPS, path_range
from pricing.counterparty.mixed.paths import MixedPaths
from pricing.counterparty.mixed.plan import MixedPlan, plan_mixed
from pricing.counterparty.trades.resolution import Entry, resolve_trades
from pricing.counterparty.trades.resolved import ResolvedTrades, Schedules
from pricing.errors import Located

_CHEAP_PATH_STEPS, _MOST_CHEAP_PATHS = 1.8e7, 32_768
"""A small set starts with more paths, for up to this much work. They steady its profile and a small DVA, which the
stopping rule does not ask for."""
_LEAST_PATHS = 512
"""A set that is too large for a whole batch starts with fewer paths, down to this many."""


@dataclass(frozen=True, slots=True, eq=False)
class MixedSet:
    """Resolved trades, with what is needed to resolve them again in another setting."""

    setting: Setting
    entries: Sequence[Entry]
    schedules: Schedules
    builder: ResolvedTrades
    book: Holdings
    account: Account

    def moved(self, setting: Setting) -> "MixedSet":
        """In a bumped market or model; what was struck at par keeps its rate."""
        return resolve_set(setting, self.entries, self.schedules)

    def without_collateral(self) -> "MixedSet":
        """The same trades with no CSA."""
        return replace(self, account=self.account.without_collateral())

    def plan(self, seed: int, reporting: Reporting | None = None) -> MixedPlan:
        """With no `reporting` the observed times are those of the rule in time."""
        return plan_mixed(self.account, self.book, reporting.times if reporting else np.empty(0), seed)

    def paths(self, layout: MixedPlan, risk_neutral_pfe: bool = False) -> MixedPaths:
        """The layout may be that of a larger or a bumped set."""
        return MixedPaths(self.book, layout, self.setting.model.devaluations, risk_neutral_pfe)

    def simulate(self, model: CvaModel, runs: int, reporting: Reporting | None = None) -> tuple[MixedPlan, Simulated]:
        """`runs` is how many simulations the whole request may need, which limits the paths of each."""
        layout = self.plan(model.seed, reporting)
        plan, least = layout.plan, layout.plan.batch_paths
        while 2 * least <= min(_CHEAP_PATH_STEPS / plan.path_cost, _MOST_CHEAP_PATHS):
            least *= 2
        while least > max(MAX_PATH_STEPS / plan.path_cost / runs, _LEAST_PATHS):
            least //= 2
        with Located("model"):
            least, most = path_range(replace(plan, batch_paths=least), model.paths, runs)
        source = self.paths(layout, reporting is not None and model.pfe_measure == "risk_neutral")
        paths, checkpoint = (least, max(least, most)), self.setting.checkpoint
        return layout, simulate(self.account, plan, source, None, paths, checkpoint, reporting)

    def simulate_on(self, layout: MixedPlan, paths: int) -> Simulated:
        """On paths that another set has used."""
        return simulate(self.account, layout.plan, self.paths(layout), None, (paths, paths), self.setting.checkpoint)


def resolve_set(setting: Setting, entries: Sequence[Entry], schedules: Schedules | None = None) -> MixedSet:
    """Errors lead to the entries' paths."""
    schedules, dynamics = {} if schedules is None else schedules, setting.model.dynamics
    builder = resolve_trades(entries, setting.currencies, dynamics, schedules, setting.checkpoint)
    book = builder.holdings()
    last_payment = max(book.ends.values())
    for currency, end in {**book.ends, 0: last_payment}.items():
        require_loading(dynamics.rates[currency], end, MAX_SIMULATED_LOADING, "simulated")
    return MixedSet(setting, entries, schedules, builder, book, setting.account(book.value, book.gross, last_payment))
