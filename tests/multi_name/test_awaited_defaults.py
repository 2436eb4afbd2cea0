"""Names that await their auction, settled defaults in baskets, and contracts that have matured."""

import numpy as np
import pytest

from tests.multi_name.support import RATE, baskets, cds, column, gaussian, name, request, tranche_request, tranches
from tests.multi_name.test_correlation import SKEW
from tests.support import answer, refusal

TERMS = {"maturity": "2031-12-20", "notional": 1e7}
LIVE = [name(0.01, count=20), name(0.03, 0.3, count=4)]
SIMULATED = {"method": "monte_carlo", "paths": 20_000}


def awaiting(recovery, default_date="2026-10-01", settlement_date="2026-11-05", **fields):
    dates = {"default_date": default_date, "settlement_date": settlement_date}
    return {"credit_curve": {"type": "defaulted", "recovery": recovery, **dates}, **fields}


def index(pool, **trade):
    sent = request(pool, None, TERMS | {"coupon_bp": 100} | trade, risk=True)
    return answer("index", {key: value for key, value in sent.items() if key != "model"})


@pytest.mark.parametrize(
    ("copula", "model"),
    [(gaussian(0.3), {}), (SKEW, {"minimum_recovery": 0.25}), (gaussian(0.3), {"method": "large_pool"})],
)
def test_the_whole_pool_is_the_index(copula, model):
    pool = [awaiting(0.2), *LIVE, awaiting(0.1, "2026-09-10", count=2)]  # the second was before a coupon date
    (whole,), expected = tranches(pool, copula, [(0, 1, 100)], TERMS, model, risk=True), index(pool)
    for field in ("value", "accrued", "par_spread_bp", "protection_leg"):
        assert whole[field] == pytest.approx(expected[field], rel=1e-6)
    for field in ("cs01", "ir01", "recovery01"):
        assert whole["risk"][field] == pytest.approx(expected["risk"][field], rel=1e-4)
    for field in ("cs01", "jump_to_default"):
        wanted = column(expected["risk"]["names"], field)
        assert column(whole["risk"]["names"], field) == pytest.approx(wanted, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(("copula", "model"), [(gaussian(0.3), {}), (SKEW, {}), (gaussian(0.3), SIMULATED)])
def test_a_tranche_is_its_claim_and_what_the_default_leaves(copula, model):
    layers = [(0, 0.03, 500), (0.03, 0.08, 100), (0.08, 0.5, 100), (0.5, 1, 100)]
    results = tranches([*LIVE, awaiting(0.2)], copula, layers, TERMS, model)
    left = tranches(LIVE, copula, layers[1:], TERMS | {"defaulted_names": [{"recovery": 0.2}]})
    lost, amortised = np.array([1, 0.002 / 0.05, 0, 0]), np.array([0, 0, 0, 0.008 / 0.5])
    premium = np.array([0.05, 0.01, 0.01, 0.01]) * 11 / 360  # from 21 September to 1 October
    claims = 1e7 * np.exp(-RATE * 21 / 365) * (lost - premium * (lost + amortised))
    errors = np.array([each.get("standard_error", 0) for each in results])
    assert (abs(column(results, "value") - claims - [0, *column(left, "value")]) <= 4 * errors + 20).all()
    assert column(results, "outstanding_notional").tolist() == [1e7] * 4
    assert results[0]["par_spread_bp"] == 0


def test_baskets_are_triggered_in_the_order_of_default():
    late, early, trade = awaiting(0.5, "2026-10-10"), awaiting(0.2), TERMS | {"coupon_bp": 100}
    first, second, third = baskets([late, *LIVE, early], gaussian(0.3), trade | {"ranks": [1, 2, 3]}, risk=True)
    assert (first["value"], second["value"]) == pytest.approx([cds(each, **trade)["value"] for each in (early, late)])
    assert third["value"] == pytest.approx(baskets(LIVE, gaussian(0.3), trade | {"ranks": [1]})[0]["value"], rel=1e-6)
    assert column(first["risk"]["names"], "jump_to_default") == pytest.approx(0, abs=0.01)
    assert baskets([early], gaussian(0.3), trade, risk=True)[0]["value"] == pytest.approx(first["value"])


def test_ranks_count_the_defaults_that_have_settled():
    trade = {"defaulted_names": [{"recovery": 0.2}], "notional": 1e7}
    seasoned, fresh = (baskets(LIVE[1:], gaussian(0.3), each) for each in (trade, {"notional": 1e7}))
    assert column(seasoned, "rank").tolist() == [2, 3, 4, 5]
    assert column(seasoned, "protection_leg") == pytest.approx(column(fresh, "protection_leg"))
    assert refusal("baskets", request(LIVE, gaussian(0.3), trade | {"ranks": [1]})).code == "tranche_exhausted"


def test_a_tranche_that_a_default_has_hit_needs_its_coupon():
    sent = tranche_request([*LIVE, awaiting(0.2)], gaussian(0.3), [(0.1, 0.2), (0, 0.1)], TERMS)
    assert refusal("tranches", sent).errors[0].pointer == "/trade/tranches/1/coupon_bp"


def test_quotes_on_a_pool_with_a_claim_give_their_curve_back():
    pool, layers = [name(0.012, count=59), awaiting(0.2)], [(0, 0.03, 500), (0.03, 0.06, 100)]
    priced = tranches(pool, SKEW, layers, TERMS)
    quotes = [{key: each[key] for key in ("attachment", "detachment", "coupon_bp", "upfront")} for each in priced]
    sent = request(pool, None, {"maturity": TERMS["maturity"]}, quotes=quotes) | {"model": {}}
    points = answer("implied-correlation", sent)["copula"]["points"]
    assert column(points, "correlation") == pytest.approx([0.2, 0.3], abs=1e-5)


@pytest.mark.parametrize("maturity", ["2026-10-15", "2026-09-20"])
def test_a_matured_contract_keeps_only_its_claims(maturity):
    trade = {"maturity": maturity, "notional": 1e7}
    (ended,) = tranches(
        LIVE, SKEW | {"index": {"pool": LIVE}}, [(0, 0.03, 500)], trade, risk=True, sweep_correlations=[0]
    )
    assert (ended["value"], ended["risk"]["cs01"], ended["risk"]["names"][0]["jump_to_default"]) == (0, 0, 0)
    pool, trade = [*LIVE, awaiting(0.2, "2026-09-15")], trade | {"coupon_bp": 100}
    first, second = baskets(pool, gaussian(0.3), trade | {"ranks": [1, 2]}, SIMULATED)
    assert (first["value"], second["value"]) == (pytest.approx(cds(pool[-1], **trade)["value"]), 0)


def test_a_default_after_maturity_is_not_covered():
    trade = {"maturity": "2026-09-20", "coupon_bp": 100, "ranks": [1]}
    assert baskets([*LIVE, awaiting(0.2, "2026-09-21")], gaussian(0.3), trade)[0]["value"] == 0
