"""Curves that are fitted together equal those fitted one by one, and reprice their quotes by the plain legs."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from pricing import CdsConvention, ParSpreads, QuotedSpreadPoint, QuotedSpreads, SpreadPoint, UpfrontPoint, Upfronts
from pricing.credit.bumps import shifted_curve
from pricing.credit.cds_legs import unit_legs
from pricing.credit.flat_quotes import ConventionalStrip
from pricing.credit.moved_curves import QuoteStack
from pricing.credit.quotes import CurveContext, bootstrapped
from pricing.credit.schedule_table import ScheduleTable
from pricing.curves.piecewise import DiscountCurve
from pricing.dates.premium_schedule import matured_schedule, premium_schedule

TODAY, TERMS, SPREADS = date(2026, 3, 16), ("6M", "2Y", "5Y", "10Y"), np.array([40.0, 70, 110, 130])
DISCOUNT = DiscountCurve.from_forward_rates([0.1, 1, 3.3, 7], [0.02, -0.01, 0.05, 0.04])
CONTEXT = CurveContext(DISCOUNT, TODAY)
CONVENTIONS = [
    CdsConvention(),
    CdsConvention(frequency="annual", accrued_on_default=False, protection_paid="at_period_end"),
]


def fitted(kind, scale, recovery, convention):
    quotes = list(zip(TERMS, (scale * SPREADS).tolist(), strict=True))
    if kind == "par":
        return ParSpreads([SpreadPoint(*quote) for quote in quotes], recovery, convention).build(CONTEXT)
    if kind == "quoted":
        return QuotedSpreads([QuotedSpreadPoint(*quote, 100) for quote in quotes], recovery, convention).build(CONTEXT)
    points = [UpfrontPoint(term, (spread - 100) * 0.4e-4 * (1 + 2 * n), 100) for n, (term, spread) in enumerate(quotes)]
    curve = Upfronts(points, recovery, convention).build(CONTEXT)
    index = ConventionalStrip(curve.strip.pillars, curve.strip.packed)
    return curve if kind == "upfront" else bootstrapped(index, recovery, CONTEXT, ())


@pytest.mark.parametrize("convention", CONVENTIONS)
@pytest.mark.parametrize("kind", ["par", "quoted", "upfront", "index"])
def test_a_stack_equals_single_bootstraps(kind, convention):
    recoveries = np.array([0.4, 0.25])
    curves = [fitted(kind, scale, recovery, convention) for scale, recovery in zip((1, 6), recoveries, strict=True)]
    assert len({curve.strip.stack_key for curve in curves}) == 1
    stack, names, factors = QuoteStack([c.strip for c in curves]), np.array([1, 0, 1]), np.array([0.5, 1.3, 1.1])
    spreads = stack.spreads(DISCOUNT, recoveries)[names] * factors[:, None] + 1e-4
    moved, held = stack.fit(DISCOUNT, names, recoveries[names], spreads), stack.fit(DISCOUNT, names, recoveries[names])
    assert moved.is_fitted.all()
    for place, (name, factor) in enumerate(zip(names, factors, strict=True)):
        alone = shifted_curve(curves[name], DISCOUNT, 1e-4, factor=factor)
        assert moved.curve(place).nodes == pytest.approx(alone.nodes, rel=1e-11)
        assert (held.curve(place).nodes == curves[name].curve.nodes).all()
        restated = curves[name].strip.spreads(moved.curve(place), DISCOUNT)
        assert kind != "upfront" or restated == pytest.approx(spreads[place], rel=1e-12)


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_legs_by_segment_equal_legs_by_period(convention):
    stack = QuoteStack([fitted("par", scale, 0.0, convention).strip for scale in (0.01, 1, 15)])
    moved = stack.fit(DISCOUNT, np.arange(3), np.zeros(3))
    schedules = [premium_schedule(*terms) for terms in (("30Y", convention, TODAY), (2.3, convention, None, 0.1))]
    schedules += [premium_schedule("5Y", convention, TODAY, "4Y"), matured_schedule(TODAY, TODAY, convention)]
    schedules.append(replace(schedules[0], periods=schedules[0].periods * [1, 1, 1, 1, 1, 1, 0.5]))
    schedules[-1].periods.flags.writeable = False
    rows, curves = np.tile(np.arange(5), 3), np.repeat(np.arange(3), 5)
    wanted = [unit_legs(schedules[row], DISCOUNT, moved.curve(curve)) for row, curve in zip(rows, curves, strict=True)]
    assert pytest.approx(np.array(wanted), rel=1e-13) == moved.legs(ScheduleTable(schedules, DISCOUNT), rows, curves).T


@pytest.mark.parametrize("kind", ["par", "quoted"])
def test_a_curve_that_nothing_fits_fails_alone(kind):
    stack = QuoteStack([fitted(kind, 1, 0.4, CONVENTIONS[0]).strip])
    spreads = 1e-4 * np.array([SPREADS, [40, 900, 10, 130], -SPREADS, [40, np.nan, 110, 130], SPREADS, SPREADS])
    moved = stack.fit(DISCOUNT, np.zeros(6, int), np.array([0.4, 0.4, 0.4, 0.4, 1.0, -0.1]), spreads)
    assert moved.is_fitted.tolist() == [True] + [False] * 5
