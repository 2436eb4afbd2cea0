"""Values any set of trades by simulation."""

from collections.abc import Sequence

import numpy as np

from pricing.counterparty.cva_inputs import CvaModel, Setting
from pricing.counterparty.cva_warnings import rounding_warnings
from pricing.counterparty.exposure.simulation import Reporting
from pricing.counterparty.exposure.time_rules import profile_times
from pricing.counterparty.mixed.contributions import trade_contributions
from pricing.counterparty.mixed.risk import mixed_risk
from pricing.counterparty.mixed.sets import MixedSet, resolve_set
from pricing.counterparty.trades.resolution import Entry
from pricing.counterparty.valuation import Comparison, Extras, Outcome, Valuation
from pricing.errors import Located, Notice

_CONTRIBUTION_RUNS = 4
"""The work of contributions, in simulations."""


def value_mixed(setting: Setting, entries: Sequence[Entry], model: CvaModel, extras: Extras) -> Valuation:
    """With a CSA the set is simulated twice, with and without it."""
    held = resolve_set(setting, entries)
    account, warnings = held.account, _warnings(held)
    with Located("model", "grid"):
        times = profile_times(model.grid, account.horizon, setting.market.valuation_date)
    reporting = Reporting(times, model.pfe_confidence)
    runs = 1 + 2 * extras.proposal + _CONTRIBUTION_RUNS * extras.contributions
    layout, simulated = held.simulate(model, runs, reporting)
    uncollateralised = held.without_collateral()
    is_bare = account.margin == uncollateralised.account.margin
    bare = simulated if is_bare else uncollateralised.simulate(model, runs, reporting)[1]
    assert simulated.profile is not None
    assert bare.profile is not None
    return Valuation(
        account=account,
        times=times,
        exposures=simulated.exposures,
        profile=simulated.profile,
        bare_exposures=bare.exposures,
        bare_profile=bare.profile,
        simulated=simulated,
        time_nodes=layout.plan.times.size,
        quadrature_error=0.0,
        bare_error=None if is_bare else bare.cva.standard_error,
        risk=mixed_risk(held, model, simulated.cva.value, warnings) if extras.risk else None,
        contributions=trade_contributions(held, model, simulated) if extras.contributions else None,
        warnings=warnings,
    )


def compare_mixed(setting: Setting, held: Sequence[Entry], proposed: Sequence[Entry], model: CvaModel) -> Comparison:
    """The set is valued again on the paths of the enlarged one, which has its currencies and dates."""
    smaller, enlarged = resolve_set(setting, held), resolve_set(setting, [*held, *proposed])
    layout, after = enlarged.simulate(model, 2)
    before = smaller.simulate_on(layout, after.paths)
    return Comparison(
        Outcome(smaller.account, before.exposures, before.cva),
        Outcome(enlarged.account, after.exposures, after.cva),
        value=float(np.sum(enlarged.builder.values[len(held) :])),
        is_simulated=True,
        warnings=_warnings(enlarged),
    )


def _warnings(trades: MixedSet) -> list[Notice]:
    return [*trades.builder.warnings(), *rounding_warnings(trades.book.flows.values())]
