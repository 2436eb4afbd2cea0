"""The swap routes: CVA, the default-free price, and the calibration of the rate model."""

from datetime import date

from app.operation import Operation
from app.schemas.cva import CvaRequest
from app.schemas.cva_response import CvaResponse
from app.schemas.swap_calibration import SwaptionCalibrationRequest, SwaptionCalibrationResponse
from app.schemas.swaps import SwapRequest, SwapResponse
from pricing.counterparty import calibration, cva, swap_price
from pricing.counterparty.cva_results import CvaResult
from pricing.counterparty.simulation_plan import BATCH_PATHS
from pricing.dates.terms import DAYS_PER_YEAR, Tenor, parse_term, term_time
from pricing.numerics import Checkpoint


def price_cva(request: CvaRequest, checkpoint: Checkpoint) -> CvaResult:
    """Exposure, CVA and DVA of a netting set of swaps in the LGM / Hull-White model, with and without collateral."""
    return cva.price_cva(
        request.netting_set.to_core(),
        request.market.to_core(),
        request.model.to_core(),
        contributions=request.contributions,
        risk=request.risk,
        proposed_swaps=[swap.to_core() for swap in request.proposed_swaps or ()],
        checkpoint=checkpoint,
    )


def price_swap(request: SwapRequest, checkpoint: Checkpoint) -> swap_price.SwapResult:
    """Default-free value, par rate, DV01 and cash flows of a fixed-for-floating swap."""
    return swap_price.price_swap(request.trade.to_core(), request.market.to_core())


def calibrate_volatility(
    request: SwaptionCalibrationRequest, checkpoint: Checkpoint
) -> calibration.VolatilityCalibration:
    """Fit piecewise-constant Hull-White volatility to swaption normal volatilities, for use as the CVA's `model`."""
    quotes = [quote.to_core() for quote in request.swaptions]
    return calibration.calibrate_volatility(
        quotes, request.market.to_core(), request.model.to_core(), checkpoint=checkpoint
    )


def _years(term: str | float | None, today: date | None) -> float:
    """Roughly, and with no error if the valuation date is missing."""
    parsed = parse_term(term or 0.0)
    if isinstance(parsed, Tenor):
        return parsed.months / 12 + parsed.days / DAYS_PER_YEAR
    return max(term_time(parsed, today), 0.0) if today or isinstance(parsed, float) else 0.0


def _cva_seconds(request: CvaRequest) -> float:
    model, csa, today = request.model, request.netting_set.csa, request.market.valuation_date
    swaps = [*request.netting_set.swaps, *(request.proposed_swaps or ())]
    lives = [_years(swap.maturity, today) + _years(swap.start, today) for swap in swaps]
    days, coupons = max(lives) * DAYS_PER_YEAR + 1, min(len(swaps), 300)
    credit_points = sum(
        len(getattr(curve, "points", ())) for curve in (request.market.counterparty, request.market.own)
    )
    nodes, node_seconds = 30 + min(20 * sum(lives), days) + 3 * credit_points, 4e-6 + 1e-7 * coupons
    valuation = 1e-3 + 2e-6 * sum(lives) + nodes * node_seconds * (1 + bool(csa) + bool(model.rate_default_correlation))
    daily = csa and (
        csa.margin_period_days or csa.minimum_transfer_amount or csa.rounding or csa.call_frequency_days > 1
    )
    path_step = 8e-9 * (1 + coupons / 20)
    simulation = (model.paths or 2 * BATCH_PATHS) * days * path_step if daily else 0.0
    if model.method == "monte_carlo" and not daily:
        valuation += (model.paths or 8 * BATCH_PATHS) * nodes * path_step
    bumps = 2 * (8 + min(len(model.volatilities or ()), 100)) * request.risk
    step = 0.25 if isinstance(model.grid, list) else _years(model.grid, today) or 0.25
    points = len(model.grid) if isinstance(model.grid, list) else min(max(lives) / step, 40_000)
    seconds = (valuation + simulation) * (1 + bumps + 2 * bool(request.proposed_swaps)) + points * (
        3e-5 + 2 * node_seconds
    )
    return seconds + request.contributions * (4 * valuation + 8e-4 * len(swaps) + 1e-4 * sum(lives))


OPERATIONS = (
    Operation(
        name="cva",
        path="/v1/swaps/cva",
        tag="Swaps",
        summary="Price the counterparty risk of a netting set",
        request_type=CvaRequest,
        response_type=CvaResponse,
        run=price_cva,
        estimate_seconds=_cva_seconds,
        examples=("collateralised", "doko-receiver", "pre-trade"),
    ),
    Operation(
        name="swaps",
        path="/v1/swaps/price",
        tag="Swaps",
        summary="Price an interest rate swap",
        request_type=SwapRequest,
        response_type=SwapResponse,
        run=price_swap,
        estimate_seconds=lambda request: 0.002,
        examples=("seasoned-euribor", "amortising-sofr"),
    ),
    Operation(
        name="calibrate",
        path="/v1/swaps/calibrate",
        tag="Swaps",
        summary="Fit the rate model to swaptions",
        request_type=SwaptionCalibrationRequest,
        response_type=SwaptionCalibrationResponse,
        run=calibrate_volatility,
        estimate_seconds=lambda request: 0.003 * len(request.swaptions),
        examples=("coterminal",),
    ),
)
