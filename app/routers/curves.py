"""The routes that build one curve."""

from app.schemas.single_name.curve_tables import (
    CreditCurveRequest,
)
from pricing.numerics import Checkpoint
from pricing.single_name import curve_tables as core


def build_credit_curve(request: CreditCurveRequest, checkpoint: Checkpoint) -> core.CreditCurveResult:
    """Survival, hazard rates and par spreads at any terms, and the curve in a form to send back."""
    return core.build_credit_curve(request.market.to_core(), request.terms, checkpoint=checkpoint)
