"""Numbers sent in the wrong unit get a warning, or a refusal that says what to send."""

import pytest

from tests.single_name.requests import hazard, market
from tests.support import answer, refusal, warning_codes

BOND = {"type": "fixed", "maturity": "2031-06-15", "frequency": "annual", "day_count": "30/360", "coupon_rate": 0.05}
FIRM = {"debt": 100, "maturity": 2, "equity_value": 40}
LOAN = {"exposure": 1e6, "default_probability": 0.01, "recovery": 0.4}


def requests(unit):
    trade, names = {"maturity": "5Y", "coupon_bp": 100 * unit}, [{"id": "A", "credit_curve": hazard(0.02)}]
    return {
        "cds": {"market": market(credit_curve=hazard(0.02)), "trade": trade},
        "book": {"market": market(names=names), "trades": [trade | {"id": "1", "name": "A"}]},
        "convert": {"market": market(), "quotes": [trade | {"price": 98}]},
        "index": {"market": market(), "pool": names, "trade": trade},
        "bonds": {"market": market(price=98 * unit**0.5), "bond": BOND},
        "loans": {"hurdle_rate": 0.1, "loans": [LOAN | {"economic_capital": 8000 * unit}]},
    }


@pytest.mark.parametrize("operation", requests(1))
def test_a_decimal_in_place_of_another_unit_warns(operation):
    assert warning_codes(answer(operation, requests(1)[operation])) == []
    assert warning_codes(answer(operation, requests(5e-5)[operation])) == ["suspicious_unit"]


@pytest.mark.parametrize(
    ("operation", "request_body", "pointer", "words"),
    [
        (
            "discount-curve",
            {
                "market": {
                    "discount_curve": {"type": "discount_factors", "points": [{"term": 1, "discount_factor": 97}]}
                }
            },
            "/market/discount_curve/points/0/discount_factor",
            "not of 100",
        ),
        ("firms", {"market": market(), "firm": FIRM | {"equity_volatility": 33}}, "/firm/equity_volatility", "0.33"),
        ("bonds", {"market": market(price=98), "bond": BOND | {"day_count": "A/A"}}, "/bond/day_count", "ACT/ACT ICMA"),
    ],
)
def test_the_refusal_points_at_the_field_and_gives_the_remedy(operation, request_body, pointer, words):
    (error,) = refusal(operation, request_body).errors
    assert error.pointer == pointer
    assert words in error.message
