"""The route that fits FX volatility to options."""

from app.schemas.counterparty.fx_calibration import FxCalibrationRequest
from pricing.counterparty.currencies import fx_calibration as core
from pricing.numerics import Checkpoint


def calibrate_fx_volatility(request: FxCalibrationRequest, checkpoint: Checkpoint) -> core.FxVolatilityCalibration:
    """Fit piecewise-constant FX volatility to implied volatilities at the money, for use as the CVA's `model`."""
    quotes = [quote.to_core() for quote in request.fx_options]
    return core.calibrate_fx_volatility(
        quotes, request.market.to_core(), request.model.to_core(), checkpoint=checkpoint
    )
