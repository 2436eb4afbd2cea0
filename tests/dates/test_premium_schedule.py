from datetime import date, timedelta

import pytest
import QuantLib as ql

from pricing import CdsConvention, InputError
from pricing.dates.premium_schedule import ACCRUAL, RISK_END, RISK_START, premium_schedule
from tests.quantlib import ql_date

STANDARD = CdsConvention()


@pytest.mark.parametrize("tenor", ["3M", "6m", "1Y", "5y"])
def test_standard_maturity_matches_quantlib_on_every_day(tenor):
    for today in (date(2026, 1, 1) + timedelta(n) for n in range(366)):
        expected = ql.cdsMaturity(ql_date(today), ql.Period(tenor), ql.DateGeneration.CDS2015).to_date()
        if expected > today:
            assert premium_schedule(tenor, STANDARD, today).dates.maturity == expected


@pytest.mark.parametrize(
    ("today", "days"),
    [
        (date(2026, 3, 18), 87),
        (date(2026, 3, 19), 0),  # step-in is the coupon date
        (date(2026, 6, 20), 93),  # the 20th is a Saturday, so the coupon is paid on the 22nd
        (date(2026, 6, 21), 0),
        (date(2030, 12, 19), 91),  # step-in is the maturity
    ],
)
def test_accrued_runs_from_the_last_adjusted_coupon_date(today, days):
    assert premium_schedule("2030-12-20", STANDARD, today).accrued_days == days


@pytest.mark.parametrize("frequency", ["monthly", "quarterly", "semiannual", "annual"])
@pytest.mark.parametrize("maturity", ["2031-06-20", "2031-05-15", "2026-03-17", "2026-06-21"])
def test_periods_cover_every_day_once(frequency, maturity):
    today = date(2026, 3, 16)
    schedule = premium_schedule(maturity, CdsConvention(frequency=frequency, calendar=["US", "UK"]), today)
    periods, days = schedule.periods, (date.fromisoformat(maturity) - today).days
    assert [*periods[:, RISK_START], days / 365] == [0, *periods[:, RISK_END]]
    assert periods[:, ACCRUAL].sum() * 360 == pytest.approx(days + schedule.accrued_days)


def test_idealised_periods_count_back_from_maturity():
    periods = premium_schedule(1.1, CdsConvention(frequency="semiannual"), None).periods
    assert periods[:, ACCRUAL] == pytest.approx([0.1, 0.5, 0.5])


def test_forward_start_accrues_from_its_start():
    schedule = premium_schedule("5Y", STANDARD, date(2026, 3, 16), "2027-05-03")
    assert (schedule.dates.accrual_start(0), schedule.accrued_days) == (date(2027, 5, 3), 0)


@pytest.mark.parametrize(
    ("maturity", "start", "field"),
    [("4M", None, "maturity"), (0, None, "maturity"), ("5Y", 1, "start"), (2, 2, "start"), ("1Y", "2Y", "start")],
)
def test_bad_terms_name_their_field(maturity, start, field):
    with pytest.raises(InputError) as caught:
        premium_schedule(maturity, STANDARD, date(2026, 3, 16), start)
    assert caught.value.path == (field,)
