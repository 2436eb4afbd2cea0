"""Values a set of swaps in the reporting currency: by quadrature, unless its collateral depends on the path."""

from collections.abc import Sequence
from dataclasses import replace

from pricing.counterparty.adjustments import running_spread_bp
from pricing.counterparty.contributions import swap_contributions
from pricing.counterparty.cva_inputs import CvaModel, Setting
from pricing.counterparty.cva_risk import count_revaluations, cva_risk
from pricing.counterparty.cva_warnings import rounding_warnings
from pricing.counterparty.exposure.quadrature import integrate, profiles
from pricing.counterparty.exposure.simulation import Reporting
from pricing.counterparty.exposure.time_rules import profile_times
from pricing.counterparty.method_choice import value_position
from pricing.counterparty.trades.resolution import Entry
from pricing.counterparty.valuation import Comparison, Extras, Outcome, Valuation
from pricing.errors import Located
from pricing.rates.market_warnings import swap_warnings
from pricing.rates.projection import Projection
from pricing.rates.swaps import Swap


def are_plain_swaps(setting: Setting, entries: Sequence[Entry]) -> bool:
    """Whether every trade is a swap in the reporting currency."""
    return all(isinstance(trade, Swap) and not setting.currencies.of_swap(trade, *path) for _, path, trade in entries)


def value_swaps(setting: Setting, entries: Sequence[Entry], model: CvaModel, extras: Extras) -> Valuation:
    """The entries must be `are_plain_swaps`."""
    checkpoint, projection = setting.checkpoint, _project(setting, entries)
    position, netting = setting.position(projection)
    with Located("model", "grid"):
        times = profile_times(model.grid, position.horizon, setting.market.valuation_date)
    revaluations = count_revaluations(setting, position.horizon) if extras.risk and model.paths else 0
    risk_neutral, further = model.pfe_measure == "risk_neutral", 2 * extras.proposal + 4 * extras.contributions
    runs = 1 + risk_neutral + setting.margin.is_path_dependent * (further + revaluations)
    exact = profiles(position, times, model.pfe_confidence, risk_neutral, checkpoint)
    base = value_position(position, model, runs, checkpoint, Reporting(times, model.pfe_confidence, exact))
    warnings = [*swap_warnings(setting.market, projection), *rounding_warnings([netting.swap_flows])]
    terms, simulated = setting.model.rate_terms[0], base.simulated
    uses_quadrature = simulated is None or simulated.control_slopes.any()
    return Valuation(
        account=position,
        times=times,
        exposures=base.exposures,
        profile=(simulated and simulated.profile) or exact[-1],
        bare_exposures=base.quadrature.exposures(False),
        bare_profile=exact[0],
        simulated=simulated,
        time_nodes=(base.source.plan if base.source else base.quadrature.grid).times.size,
        quadrature_error=base.quadrature.cva_error(position) if uses_quadrature else 0.0,
        running_spread_bp=running_spread_bp(
            base.exposures.at_default.integral(position.counterparty_losses), projection, position.counterparty
        ),
        risk=cva_risk(setting, projection, base, model.paths, terms, warnings) if extras.risk else None,
        contributions=swap_contributions(base, netting, projection, checkpoint) if extras.contributions else None,
        warnings=warnings,
    )


def compare_swaps(setting: Setting, held: Sequence[Entry], proposed: Sequence[Entry], model: CvaModel) -> Comparison:
    """The change in CVA is also given as a spread on the proposed swaps."""
    checkpoint, enlarged = setting.checkpoint, _project(setting, [*held, *proposed])
    position = setting.position(_project(setting, held))[0]
    after = value_position(setting.position(enlarged)[0], replace(model, method="auto"), 2, checkpoint)
    before = after.of(position, integrate(position, checkpoint), checkpoint)
    return Comparison(
        Outcome(position, before.exposures, before.cva),
        Outcome(after.position, after.exposures, after.cva),
        value=float(enlarged.values[len(held) :].sum()),
        is_simulated=after.simulated is not None,
        warnings=swap_warnings(setting.market, enlarged),
        running_spread_bp=running_spread_bp(
            after.cva.value - before.cva.value, enlarged, position.counterparty, len(held)
        ),
    )


def _project(setting: Setting, entries: Sequence[Entry]) -> Projection:
    swaps = [trade for _, _, trade in entries if isinstance(trade, Swap)]
    return setting.project(swaps, [path for _, path, _ in entries])
