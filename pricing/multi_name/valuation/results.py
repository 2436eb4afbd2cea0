"""What tranches and baskets report alike: valuations, their errors, risk, sweeps and diagnostics."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, Any

import numpy as np
from annotated_types import MaxLen

from pricing.credit.quoted_amounts import Side, Valuation, side_sign, valuation_fields, value_legs
from pricing.credit.unit_warnings import coupon_warnings
from pricing.dates.terms import Term, parse_term
from pricing.errors import InputError, Located, Notice, Path
from pricing.fields import Fraction
from pricing.multi_name.monte_carlo.simulation import SimulatedLegs
from pricing.multi_name.pool.base_correlation import BaseCorrelationPoint
from pricing.multi_name.pool.payments import ANNUITY, EXPECTED_LOSS, PROTECTION
from pricing.multi_name.semi_analytic.arbitrage import require_possible_loss
from pricing.multi_name.semi_analytic.time_integration import IntegratedLegs
from pricing.multi_name.valuation.correlation_moves import at_correlation
from pricing.multi_name.valuation.positions import PoolPositions, estimates, par_spread_samples
from pricing.multi_name.valuation.pricer import PoolPricer, PricedLegs
from pricing.multi_name.valuation.risk import PoolRisk, StandardError, pool_risk
from pricing.numerics import BASIS_POINT, FloatArray
from pricing.results import Diagnostics, Result

_FEW_LOSS_PATHS = 100
"""With fewer, most batches have no loss and their scatter is not near normal."""

MAX_SWEEP_POINTS = 201

WithRisk = Annotated[bool, "Whether to return each contract's sensitivities."]
SweepCorrelations = Annotated[
    Sequence[Fraction],
    MaxLen(MAX_SWEEP_POINTS),
    "Correlations, as decimals, at which to price each contract as well. Each replaces every correlation of the "
    "request; a base correlation curve gives way to the Gaussian copula.",
]
_SpreadError = Annotated[float | None, "The standard error of the par spread, in basis points; simulations only."]


@dataclass(frozen=True, slots=True, kw_only=True)
class SweepPoint(Result):
    """A contract at one flat correlation."""

    correlation: Annotated[float, "The correlation of all names, as a decimal."]
    par_spread_bp: Annotated[float | None, "Par spread, in basis points per year; absent if no premium is expected."]
    upfront: Annotated[float, "The buyer's clean upfront at the contract's coupon, as a share of notional."]
    value: Annotated[float, "Dirty present value to `side` at the contract's coupon, in money."]
    standard_error_bp: _SpreadError


@dataclass(frozen=True, slots=True, kw_only=True)
class PoolValuation(Valuation):
    """The price of a contract on a pool."""

    notional: Annotated[float, "The contract's original notional, in money."]
    expected_loss: Annotated[float, "Expected protection payments up to maturity, undiscounted, in money."]
    error_estimate_bp: Annotated[
        float | None, "A cautious estimate of the par spread's numerical error, in basis points; not if simulated."
    ]
    standard_error: Annotated[float | None, "The standard error of `value`, in money; simulations only."]
    standard_error_bp: _SpreadError
    expected_loss_standard_error: StandardError
    risk: Annotated[PoolRisk | None, "Sensitivities, if asked for."]
    sweep: Annotated[Sequence[SweepPoint] | None, "The contract at each of `sweep_correlations`, in order."]


@dataclass(frozen=True, slots=True, kw_only=True)
class PoolDiagnostics(Diagnostics):
    """How contracts on a pool were priced."""

    names: Annotated[int, "Number of live names."]
    max_repricing_error: Annotated[float | None, "The largest misfit of any CDS quote, as a decimal share of notional."]
    base_correlations: Annotated[
        Sequence[BaseCorrelationPoint] | None, "The curve that was used: at the trade's maturity, and on its own pool."
    ] = None
    time_nodes: Annotated[int | None, "Number of times at which losses were computed."] = None
    factor_nodes: Annotated[int | None, "Number of factor nodes for one time, at the finest check."] = None
    error_estimate_bp: Annotated[float | None, "The largest of any contract, in basis points."] = None
    paths: Annotated[int | None, "Number of simulated paths."] = None
    seed: Annotated[int | None, "Seed of the simulation."] = None
    standard_error: Annotated[float | None, "The largest of any contract's `value`, in money."] = None
    standard_error_bp: Annotated[float | None, "The largest of any par spread, in basis points."] = None


@dataclass(frozen=True, slots=True)
class PoolContract:
    """One contract's `notional`, what is `outstanding` of it, and where it stands in the request."""

    label: str
    path: Path
    notional: float
    outstanding: float
    coupon_bp: float | None


def value_contracts(
    pricer: PoolPricer,
    contracts: Sequence[PoolContract],
    side: Side,
    risk: bool,
    sweep_correlations: Sequence[float],
    input_warnings: Sequence[Notice],
) -> tuple[list[dict[str, Any]], FloatArray, PoolDiagnostics]:
    """Return the fields of a `PoolValuation` for each contract, the legs behind them, and the diagnostics."""
    swept = _swept(pricer, sweep_correlations)
    priced = pricer.price()
    legs = without_rounding(priced)
    valuations = [contract_valuation(pricer, legs, place, contract, side) for place, contract in enumerate(contracts)]
    outstanding = np.array([contract.outstanding for contract in contracts])
    positions = PoolPositions(
        side_sign(side) * outstanding, np.array([each.coupon_bp for each in valuations]) * BASIS_POINT
    )
    columns = _errors(pricer, priced, positions)
    diagnostics = _diagnostics(pricer, priced, contracts, columns)
    columns["notional"] = [contract.notional for contract in contracts]
    columns["expected_loss"] = (outstanding * legs[EXPECTED_LOSS]).tolist()
    columns["risk"] = columns["sweep"] = [None] * len(contracts)
    warnings = [*input_warnings, *coupon_warnings(contract.coupon_bp for contract in contracts), *diagnostics.warnings]
    if risk:
        columns["risk"], risk_warnings = pool_risk(pricer, priced, positions)
        warnings += risk_warnings
    if swept:
        points = [_sweep_points(correlation, other, positions, contracts, warnings) for correlation, other in swept]
        columns["sweep"] = list(zip(*points, strict=True))
    fields = [
        dict(zip(columns, row, strict=True), **valuation_fields(valuation))
        for valuation, *row in zip(valuations, *columns.values(), strict=True)
    ]
    return fields, legs, replace(diagnostics, warnings=warnings)


def accuracy_warnings(priced: PricedLegs, labels: Sequence[str]) -> list[Notice]:
    """Return a warning if some contracts' numbers are less certain than usual."""
    if (source := priced.source) is None:
        return []
    if isinstance(source, SimulatedLegs):
        code, doubtful = "few_simulated_losses", source.loss_paths < _FEW_LOSS_PATHS
        problem = f"losses on fewer than {_FEW_LOSS_PATHS} paths, too few to trust the standard errors: send more paths"
    else:
        code, doubtful = "accuracy_not_reached", source.spread_errors > source.allowed_errors
        problem = "the limits on work were reached before 0.05% or 0.01 bp was: see error_estimate_bp"
    names = [labels[index] for index in doubtful.nonzero()[0].tolist()]
    more = f" and {len(names) - 5} more" if len(names) > 5 else ""
    return [Notice(code, f"{', '.join(names[:5])}{more}: {problem}")] if names else []


def without_rounding(priced: PricedLegs) -> FloatArray:
    """Return the legs without the rounding that can carry a share just outside [0, 1]."""
    legs = priced.legs.copy()
    if not any(notice.code == "negative_tranche_loss" for notice in priced.warnings):
        for row in (PROTECTION, EXPECTED_LOSS):
            np.maximum(legs[row], 0.0, out=legs[row])
    return legs


def contract_valuation(
    pricer: PoolPricer, all_legs: FloatArray, place: int, contract: PoolContract, side: Side
) -> Valuation:
    """Return the price of the contract whose legs are in this place, or refuse one that has none."""
    payments, legs, claimed = pricer.payments, all_legs[:, place], pricer.claims.shares[place]
    if claimed and contract.coupon_bp is None:
        message = f"a default has hit {contract.label}, so that it cannot be at par: send its coupon"
        raise InputError(message, *contract.path, "coupon_bp", code="no_par_spread")
    if pricer.trade_curve is not None:
        with Located(*contract.path):
            require_possible_loss(float(legs[EXPECTED_LOSS]), contract.label)
    has_ended = not payments.maturity or bool(
        claimed and payments.clean_annuity(legs[:, None]) <= payments.least_annuity
    )
    try:
        return value_legs(
            float(legs[PROTECTION]),
            float(legs[ANNUITY]) if claimed or legs[ANNUITY] > payments.least_annuity else 0.0,
            payments.schedule,
            payments.discount,
            side=side,
            notional=contract.outstanding,
            coupon_bp=contract.coupon_bp,
            has_ended=has_ended,
        )
    except InputError as error:
        raise InputError(f"{contract.label}: {error.message}", *contract.path, code=error.code) from None


def _errors(pricer: PoolPricer, priced: PricedLegs, positions: PoolPositions) -> dict[str, Sequence[Any]]:
    samples, nothing = priced.samples, [None] * positions.bought.size
    simulated = ("standard_error", "standard_error_bp", "expected_loss_standard_error")
    if not isinstance(source := priced.source, SimulatedLegs):
        errors = (source.spread_errors / BASIS_POINT).tolist() if source else nothing
        return {"error_estimate_bp": errors, **dict.fromkeys(simulated, nothing)}
    with np.errstate(divide="ignore", invalid="ignore"):  # a contract that has ended has no par spread
        spreads = par_spread_samples(samples, pricer.payments.clean_annuity(samples)) / BASIS_POINT
    spreads[:, ~np.isfinite(spreads).all(axis=0)] = 0.0
    measures = (positions.values(samples), spreads, positions.bought * samples[:, EXPECTED_LOSS])
    columns = {name: [error for _, error in estimates(each)] for name, each in zip(simulated, measures, strict=True)}
    return {"error_estimate_bp": nothing, **columns}


def _diagnostics(
    pricer: PoolPricer, priced: PricedLegs, contracts: Sequence[PoolContract], errors: dict[str, Sequence[Any]]
) -> PoolDiagnostics:
    setup, pool, source, curve = pricer.setup, pricer.pool, priced.source, pricer.trade_curve
    warnings = [*setup.warnings, *priced.warnings]
    misfits = [fit.repricing_error for fit in pool.built]
    misfits += [setup.index.underlying.repricing_error] if setup.given_index else []
    common = PoolDiagnostics(
        method=pricer.model.method,
        warnings=warnings + accuracy_warnings(priced, [contract.label for contract in contracts]),
        names=int(pool.live_counts.sum()),
        max_repricing_error=max((error for error in misfits if error is not None), default=None),
        base_correlations=curve.points if curve else None,
    )
    if source is None:
        return common
    if isinstance(source, IntegratedLegs):
        panels, nodes = source.grid.times.shape
        worst = max(errors["error_estimate_bp"])
        return replace(
            common, time_nodes=panels * (nodes - 1), factor_nodes=source.factor_nodes, error_estimate_bp=worst
        )
    largest = {name: max(errors[name]) for name in ("standard_error", "standard_error_bp")}
    return replace(common, paths=source.paths, seed=pricer.model.used_seed, **largest)


def _swept(pricer: PoolPricer, correlations: Sequence[float]) -> list[tuple[float, PoolPricer]]:
    with Located("sweep_correlations"):
        return [(correlation, at_correlation(pricer, correlation)) for correlation in correlations]


def _sweep_points(
    correlation: float,
    pricer: PoolPricer,
    positions: PoolPositions,
    contracts: Sequence[PoolContract],
    warnings: list[Notice],
) -> list[SweepPoint]:
    """Return each contract at one correlation. The first warning of each kind is added to `warnings`."""
    priced, payments = pricer.price(), pricer.payments
    for notice in accuracy_warnings(priced, [contract.label for contract in contracts]):
        if all(notice.code != known.code for known in warnings):
            warnings.append(Notice(notice.code, f"at a correlation of {correlation:g}, {notice.message}"))
    legs, annuities = without_rounding(priced), payments.clean_annuity(priced.samples)
    with np.errstate(divide="ignore", invalid="ignore"):
        spreads = estimates(par_spread_samples(priced.samples, annuities) / BASIS_POINT)
    upfronts, values = payments.upfronts(legs, positions.coupons).tolist(), positions.values(legs).tolist()
    return [
        SweepPoint(
            correlation=correlation,
            par_spread_bp=max(spread or 0.0, 0.0) if has_spread else None,
            upfront=upfront,
            value=value,
            standard_error_bp=error if has_spread else None,
        )
        for (spread, error), has_spread, upfront, value in zip(
            spreads, annuities.mean(axis=0) > payments.least_annuity, upfronts, values, strict=True
        )
    ]


def looks_booked(maturity: Term, notional: float | None) -> bool:
    """Return whether a trade has the marks of one in a book: a maturity date and an amount."""
    return notional is not None and isinstance(parse_term(maturity), date)
