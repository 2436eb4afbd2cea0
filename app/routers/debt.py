"""The routes of bonds, loans and firms."""

from app.schemas.single_name.bonds import BondRequest
from app.schemas.single_name.firms import FirmRequest
from app.schemas.single_name.loan_spreads import LoanSpreadRequest
from pricing.numerics import Checkpoint
from pricing.single_name import loan_spreads as loans
from pricing.single_name.bonds import pricer
from pricing.single_name.bonds.results import BondResult
from pricing.single_name.firms import default_risk
from pricing.single_name.firms.terms import FirmResult


def price_bond(request: BondRequest, checkpoint: Checkpoint) -> BondResult:
    """Price, z-spread and implied CDS spread of a fixed bond, a floater, an amortising loan or a credit-linked note."""
    return pricer.price_bond(
        request.bond.to_core(),
        request.market.to_core(),
        request.model.to_core() if request.model else None,
        compounding=request.compounding,
        recovery=request.recovery,
        cash_flows=request.cash_flows,
        checkpoint=checkpoint,
    )


def loan_spreads(request: LoanSpreadRequest, checkpoint: Checkpoint) -> loans.LoanSpreadsResult:
    """The actuarial spread of each loan, split into costs, expected loss and the charge for capital."""
    priced = [loan.to_core() for loan in request.loans]
    return loans.loan_spreads(priced, request.hurdle_rate, request.confidence, checkpoint=checkpoint)


def firm_default_risk(request: FirmRequest, checkpoint: Checkpoint) -> FirmResult:
    """Distance to default, debt value, spread and a credit curve, from a firm's equity or assets."""
    model = request.model.to_core() if request.model else None
    return default_risk.firm_default_risk(request.firm.to_core(), request.market.to_core(), model)
