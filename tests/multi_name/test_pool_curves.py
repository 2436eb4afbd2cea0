from datetime import date

import numpy as np
import pytest

from pricing.credit.quotes import CurveContext, ParSpreads, SpreadPoint
from pricing.curves.piecewise import DiscountCurve
from pricing.dates.premium_schedule import CdsConvention
from pricing.errors import PricingError
from pricing.multi_name.pool.curves import build_curves

CONTEXT = CurveContext(DiscountCurve.from_forward_rates([0.3, 2.1, 6], [0.05, -0.01, 0.04]), date(2026, 3, 19))
TERMS = ("5Y", "6M", "1Y", "10Y", "3Y")
SHAPE = np.array([1, 0.7, 0.8, 1.05, 0.9])


def quotes(spreads, recovery=0.4, terms=TERMS, **convention):
    return ParSpreads(tuple(map(SpreadPoint, terms, spreads)), recovery, CdsConvention(**convention))


@pytest.mark.parametrize("terms", [TERMS, (5, 0.4, 1, 10, 3.3)])
@pytest.mark.parametrize(
    "convention", [{}, {"frequency": "annual", "protection_paid": "at_period_end"}, {"accrued_on_default": False}]
)
def test_curves_fitted_together_are_those_of_the_bootstrap(terms, convention):
    levels = np.geomspace(8, 1200, 30)
    names = [quotes((level * SHAPE).tolist(), 0.2 * (i % 3), terms, **convention) for i, level in enumerate(levels)]
    built = build_curves(names, CONTEXT)
    for own, curve in zip(names, built, strict=True):
        assert curve.curve.nodes == pytest.approx(own.build(CONTEXT).curve.nodes, rel=1e-10)
    assert len({curve.like for curve in built}) == 1


@pytest.mark.parametrize(
    "odd",
    [quotes([50, 900, 900, 50, 50]), quotes([50] * 5, 1)],
)
def test_a_bad_curve_among_many_gets_the_refusal_of_the_bootstrap(odd):
    with pytest.raises(PricingError) as alone:
        odd.build(CONTEXT)
    with pytest.raises(PricingError) as among:
        build_curves([*(quotes((level * SHAPE).tolist()) for level in range(50, 80)), odd], CONTEXT)
    assert (among.value.path, among.value.message) == ((30, "credit_curve", *alone.value.path), alone.value.message)


def test_equal_quotes_share_a_curve_and_a_slip_keeps_its_warning():
    names = [quotes((level * SHAPE).tolist()) for level in (1, *range(50, 80), 60, 2)]
    built = build_curves(names, CONTEXT)
    assert built[-2] is built[11]
    assert [list(curve.like.warnings) for curve in built] == [list(own.build(CONTEXT).warnings) for own in names]
