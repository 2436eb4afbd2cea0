"""A bond's risk and basis, against requests on moved quotes."""

import pytest

from tests.single_name.requests import cds, flat, hazard, market, quoted_spreads
from tests.support import answer, refusal, warning_codes

DATES = {"maturity": "2031-05-15", "frequency": "semiannual", "day_count": "ACT/360", "notional": 1e7}
FIXED = {"type": "fixed", "coupon_rate": 0.05, **DATES}
FLOATER = {"spread_bp": 150, "fixing": 0.03, **DATES}
SPREADS = {"1Y": 60, "3Y": 110, "7Y": 170}


def priced(bond, spreads=SPREADS, recovery=0.4, rate=0.03, request=None, **fields):
    curve = {"credit_curve": quoted_spreads(spreads, recovery=recovery)} if spreads else {}
    return answer("bonds", {"market": market(rate, **curve, **fields), "bond": bond, **(request or {})})


@pytest.mark.parametrize(
    ("bond", "fields", "model"),
    [
        (FIXED, {}, None),
        (FIXED, {}, {"type": "hazard_curve", "recovery_model": "market_value"}),
        ({"type": "amortising_loan", "amortisation": "annuity", **FLOATER}, {}, None),
        ({"type": "floating", **FLOATER}, {"forward_curve": flat(0.035)}, None),
        ({"type": "credit_linked_note", **FLOATER}, {"issuer_curve": quoted_spreads({"7Y": 50})}, None),
    ],
)
def test_risk_is_the_change_on_moved_quotes(bond, fields, model):
    today = priced(bond, request={"risk": True, "model": model}, **fields)

    def change(**moved):
        return priced(bond, request={"model": model}, **(fields | moved))["value"] - today["value"]

    risk, forward = today["risk"], {"forward_curve": flat(0.0351)} if "forward_curve" in fields else {}
    assert risk["cs01"] == pytest.approx(change(spreads={term: each + 1 for term, each in SPREADS.items()}))
    assert risk["cs01_buckets"][1] == {"term": "3Y", "value": pytest.approx(change(spreads=SPREADS | {"3Y": 111}))}
    assert risk["ir01"] == pytest.approx(change(rate=0.0301, **forward))
    assert risk["recovery01"] == pytest.approx(50 * (change(recovery=0.4001) - change(recovery=0.3999)), abs=0.01)
    assert risk["jump_to_default"] == pytest.approx(4e6 - today["value"])


@pytest.mark.parametrize("shift", [0.02, -0.005, -0.03])
def test_the_shift_that_made_a_price_is_found_and_held(shift):
    made = priced(FIXED, None, credit_curve=hazard(max(0.02 + shift, 0)), request={"risk": True})
    price = made["clean_price"] + (shift == -0.03)
    found = priced(FIXED, None, credit_curve=hazard(0.02), price=price, request={"risk": True})
    if shift == -0.03:  # dearer than a risk-free bond
        assert found["hazard_shift"] < -0.02
        assert found["cds_basis_bp"] > 120
        return
    assert found["hazard_shift"] == pytest.approx(shift)
    assert found["market_value"] == pytest.approx(made["value"])
    for measure in ("cs01", "ir01", "jump_to_default"):
        assert found["risk"][measure] == pytest.approx(made["risk"][measure])
    spreads = [cds(hazard(rate), {"maturity": FIXED["maturity"]})["par_spread_bp"] for rate in (0.02, 0.02 + shift)]
    assert found["cds_basis_bp"] == pytest.approx(spreads[0] - spreads[1])


def test_a_price_and_a_recovery_are_enough_for_risk():
    alone = priced(FIXED, None, price=95, request={"risk": True, "recovery": 0.3})
    on_curve = priced(FIXED, None, credit_curve=hazard(alone["implied_hazard_rate"], 0.3), request={"risk": True})
    assert alone["risk"] == on_curve["risk"]
    assert refusal("bonds", {"market": market(price=95), "bond": FIXED, "risk": True}).errors[0].pointer == "/risk"


def test_a_price_below_the_recovery_has_no_basis_and_no_risk():
    assert warning_codes(priced(FIXED, price=20)) == ["basis_unavailable"]
    request = {"market": market(credit_curve=hazard(0.02), price=20), "bond": FIXED, "risk": True}
    assert refusal("bonds", request).errors[0].pointer == "/market/price"
