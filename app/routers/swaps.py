"""The swap routes: the default-free price, and the calibration of the rate model."""

from app.schemas.rates.calibration import SwaptionCalibrationRequest
from app.schemas.rates.swaps import SwapRequest
from pricing.numerics import Checkpoint
from pricing.rates import calibration, swap_price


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
