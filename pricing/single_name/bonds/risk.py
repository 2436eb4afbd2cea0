"""A bond beside its name's CDS: its basis to their curve, and its sensitivities to their quotes."""

from collections.abc import Sequence

from pricing.credit.cds_legs import unit_legs
from pricing.credit.quoted_amounts import value_legs
from pricing.credit.quotes import CreditQuotes, CurveContext
from pricing.curves.piecewise import CreditCurve
from pricing.dates.premium_schedule import STANDARD_CONVENTION, premium_schedule
from pricing.errors import Located, Notice
from pricing.market.built_curves import BuiltCredit, BuiltRates
from pricing.market.moves import Move
from pricing.market.risk import SHIFTS, CdsRisk, risk_fields, spread_shift
from pricing.single_name.bonds.built import BuiltBond, shifted_hazard
from pricing.single_name.bonds.curve import last_payment_time
from pricing.single_name.bonds.flows import BondFlows


def par_spread_bp(flows: BondFlows, context: CurveContext, credit: CreditCurve) -> float:
    """Return the par spread of a standard CDS that ends with the bond."""
    maturity = flows.schedule.maturity or last_payment_time(flows)
    with Located("bond"):
        cds = premium_schedule(maturity, STANDARD_CONVENTION, context.valuation_date)
        legs = unit_legs(cds, context.discount, credit)
        return value_legs(*legs, cds, context.discount, side="buy", notional=1.0, coupon_bp=None).par_spread_bp


def cds_basis(
    bond: BuiltBond, context: CurveContext, curves: Sequence[CreditCurve], dirty_price: float
) -> tuple[float, float]:
    """Return the hazard shift that gives a price per unit of notional, and the basis in basis points.

    `curves` has the name's curve, and any issuer's.
    """
    credit, flows = curves[0], bond.flows
    shift = bond.fitted_shift(context.discount, credit, 100 * (dirty_price - flows.accrued), *curves[1:])
    implied = shifted_hazard(credit, shift)
    return shift, par_spread_bp(flows, context, credit) - par_spread_bp(flows, context, implied)


def bond_risk(
    bond: BuiltBond,
    shift: float,
    quotes: CreditQuotes,
    issuer_quotes: CreditQuotes | None,
    rates: BuiltRates,
    forecasts: BuiltRates,
    warnings: list[Notice],
) -> CdsRisk:
    """Return the sensitivities of the value with `shift` and an issuer's quotes held. Adds to `warnings`."""
    credit, issuer = BuiltCredit(quotes, rates), BuiltCredit(issuer_quotes, rates) if issuer_quotes else None

    def value(move: Move) -> float:
        held = issuer.moved(Move(rate_shift=move.rate_shift), bond.horizon).names[0].curve if issuer else None
        curves, forwards = credit.moved(move, bond.horizon), forecasts.shifted(move.rate_shift)
        return bond.bond.face_value * bond.value(curves, shift, forwards, held)

    today, shifts = value(Move()), (*SHIFTS, *map(spread_shift, credit.buckets()))
    return CdsRisk(**risk_fields({each.measure: each.change(value, today, warnings) for each in shifts}))
