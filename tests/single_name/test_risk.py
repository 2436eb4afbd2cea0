import pytest

from tests.single_name.requests import cds, hazard, market, spreads
from tests.support import answer, example, refusal, warning_codes

QUOTES = {"1Y": 90, "3Y": 140, "5Y": 190, "7Y": 195, "10Y": 200}
TRADE = {"maturity": "2032-06-20", "notional": 1e7, "coupon_bp": 100}


def raised(quotes, by=1, only=None):
    return {term: spread + by * (only in (None, term)) for term, spread in quotes.items()}


@pytest.mark.parametrize("method", ["bootstrap", "triangle"])
@pytest.mark.parametrize("trade", [TRADE, TRADE | {"side": "sell", "start": "2Y"}, TRADE | {"maturity": 12}])
def test_risk_is_the_change_on_rebuilding_with_bumped_quotes(trade, method):
    def value(quotes=QUOTES, recovery=0.4, rate=0.03):
        return cds(spreads(quotes, recovery, method=method), trade, rate)["value"]

    risk = cds(spreads(dict(reversed(QUOTES.items())), method=method), trade, risk=True)["risk"]
    assert risk["cs01"] == pytest.approx(value(raised(QUOTES)) - value(), abs=1e-6)
    assert [bucket["term"] for bucket in risk["cs01_buckets"]] == list(QUOTES)
    for bucket in risk["cs01_buckets"]:
        assert bucket["value"] == pytest.approx(value(raised(QUOTES, only=bucket["term"])) - value(), abs=1e-6)
    assert risk["ir01"] == pytest.approx(value(rate=0.0301) - value(), abs=1e-6)
    assert risk["recovery01"] == pytest.approx((value(recovery=0.4001) - value(recovery=0.3999)) * 50, abs=1e-2)


def test_a_par_trade_keeps_its_coupon_and_has_risk_only_in_its_own_bucket():
    result = cds(spreads(QUOTES), {"maturity": "5Y", "notional": 1e7}, risk=True)
    buckets = {bucket["term"]: bucket["value"] for bucket in result["risk"]["cs01_buckets"]}
    assert buckets.pop("5Y") == pytest.approx(1e3 * result["risky_annuity"], rel=1e-3)
    assert list(buckets.values()) == pytest.approx([0] * 4, abs=1e-6)


def test_upfronts_move_as_their_par_spreads_but_are_held_for_rates_and_recovery():
    points = [
        {
            "term": term,
            "coupon_bp": 100,
            "upfront": cds(spreads(QUOTES), {"maturity": term, "coupon_bp": 100})["upfront"],
        }
        for term in QUOTES
    ]
    upfronts = {"type": "upfronts", "points": points, "recovery": 0.4}
    result, by_spreads = cds(upfronts, TRADE, risk=True), cds(spreads(QUOTES), TRADE, risk=True)["risk"]
    for ours, theirs in zip(result["risk"]["cs01_buckets"], by_spreads["cs01_buckets"], strict=True):
        assert ours["value"] == pytest.approx(theirs["value"], abs=1e-5)
    assert result["risk"]["ir01"] == pytest.approx(cds(upfronts, TRADE, 0.0301)["value"] - result["value"], abs=1e-6)


def test_a_quoted_spread_and_a_hazard_rate_have_one_bucket():
    quoted = {"type": "quoted_spread", "spread_bp": 250, "recovery": 0.4}
    for curve, bumped in ((quoted, quoted | {"spread_bp": 251}), (hazard(0.03), hazard(0.03 + 1e-4 / 0.6))):
        result = cds(curve, TRADE, risk=True)
        assert result["risk"]["cs01"] == pytest.approx(cds(bumped, TRADE)["value"] - result["value"], abs=1e-6)
        assert [bucket["value"] for bucket in result["risk"]["cs01_buckets"]] == [result["risk"]["cs01"]]


@pytest.mark.parametrize("name", ["bond-prices", "rating-table", "migration-matrix", "cir"])
def test_any_other_curve_has_its_hazard_rates_raised(name):
    curve = example("credit-curve", name)["market"]["credit_curve"]
    result, bumped = cds(curve, TRADE, risk=True), answer("credit-curve", {"market": market(credit_curve=curve)})
    for point in bumped["credit_curve"]["points"]:
        point["hazard_rate"] += 1e-4 / (1 - curve["recovery"])
    assert result["risk"]["cs01"] == pytest.approx(cds(bumped["credit_curve"], TRADE)["value"] - result["value"])
    assert sum(b["value"] for b in result["risk"]["cs01_buckets"]) == pytest.approx(result["risk"]["cs01"], rel=1e-3)


def test_jump_to_default_is_the_limit_of_an_infinite_hazard_rate():
    for trade in (
        TRADE | {"side": "sell"},
        TRADE | {"start": "1Y"},
        TRADE | {"convention": {"accrued_on_default": False}},
    ):
        result = cds(hazard(0.02), trade, risk=True)
        paid = 0 if "start" in trade else 6e6 - (0 if "convention" in trade else result["accrued"])
        assert result["risk"]["jump_to_default"] == pytest.approx(
            (-1 if "side" in trade else 1) * paid - result["value"]
        )
    trade = TRADE | {"maturity": 5, "convention": {"protection_paid": "at_period_end"}}
    result = cds(hazard(0.02), trade, risk=True)
    assert result["risk"]["jump_to_default"] == pytest.approx(cds(hazard(1e9), trade)["value"] - result["value"])


def test_a_bucket_that_cannot_rise_is_taken_from_a_fall_with_a_warning():
    problem = refusal("cds", {"market": market(credit_curve=spreads({"1Y": 1000, "3Y": 1})), "trade": TRADE})
    quotes = {"1Y": 1000, "3Y": float(problem.detail.split("from ")[1].split()[0]) + 0.05}
    result = cds(spreads(quotes), TRADE, risk=True)
    fall = cds(spreads(raised(quotes, -1, "1Y")), TRADE)["value"] - result["value"]
    assert result["risk"]["cs01_buckets"][0]["value"] == pytest.approx(-fall, abs=1e-6)
    assert "risk_step_changed" in warning_codes(result)
    assert warning_codes(cds(spreads(quotes), TRADE | {"maturity": "1Y"}, risk=True)) == []


def test_a_number_that_no_curve_supports_is_left_out_and_the_price_kept():
    result = cds(spreads({"1Y": 0, "10Y": 0}), TRADE, risk=True)
    assert result["risk"]["cs01_buckets"][0] == {"term": "1Y"}
    assert result["risk"]["cs01"] > 0
    assert warning_codes(result) == ["risk_unavailable"]
    assert "cs01" not in cds(hazard(0.02, recovery=1), TRADE, risk=True)["risk"]


def test_recovery01_and_ir01_survive_the_edges_of_their_ranges():
    result, lower = (cds(hazard(0.02, recovery=0), TRADE, rate, risk=True) for rate in (1, 0.9999))
    assert result["risk"]["recovery01"] == pytest.approx(-0.01 * result["protection_leg"], rel=1e-6)
    assert result["risk"]["ir01"] == pytest.approx(result["value"] - lower["value"], rel=1e-3)  # a step up, and down


def test_a_scenario_is_the_price_in_the_moved_market():
    move = {"id": "all", "spread_factor": 2, "spread_shift_bp": -20, "rate_shift_bp": -350, "recovery_shift": -0.15}
    result = cds(spreads(QUOTES), TRADE, scenarios=[{"id": "none"}, move])
    moved = cds(spreads({term: 2 * spread - 20 for term, spread in QUOTES.items()}, 0.25), TRADE, -0.005)["value"]
    assert result["scenarios"][0]["change"] == 0
    assert result["scenarios"][1] == pytest.approx({"id": "all", "value": moved, "change": moved - result["value"]})


@pytest.mark.parametrize(
    ("scenario", "pointer", "words"),
    [
        ({"spread_factor": 1000}, "/scenarios/1", "3Y quote of 140000 bp"),
        ({"names": [{"id": "other"}]}, "/scenarios/1/names/0/id", "no name"),
        ({"fx": [{"currency": "EUR", "factor": 1.1}]}, "/scenarios/1/fx/0/currency", "no currency"),
        ({"recovery_shift": 0.7}, "/scenarios/1/recovery_shift", "from -0.4 to 0.6"),
        ({"rate_shift_bp": -9000}, "/scenarios/1/rate_shift_bp", "smaller shift"),
        ({"id": "first"}, "/scenarios/1/id", "rename"),
    ],
)
def test_an_impossible_scenario_is_refused_by_name(scenario, pointer, words):
    scenarios = [{"id": "first"}, {"id": "second"} | scenario]
    problem = refusal("cds", {"market": market(credit_curve=spreads(QUOTES)), "trade": TRADE, "scenarios": scenarios})
    assert problem.errors[0].pointer == pointer
    assert words in problem.detail


def test_heidorn_annual_cds():
    convention = {"frequency": "annual", "accrued_on_default": False, "protection_paid": "at_period_end"}

    def priced(quotes, **trade):
        discount, curve = (
            {"type": "flat", "rate": 0.096, "compounding": "annual"},
            spreads(quotes, 0.2, convention=convention),
        )
        trade = {"maturity": 2, "notional": 1e7, "convention": convention, **trade}
        result = answer("cds", {"market": {"discount_curve": discount, "credit_curve": curve}, "trade": trade})
        return result, [node["hazard_rate"] for node in result["diagnostics"]["credit_curve"]]

    result, hazard_rates = priced({2: 40}, coupon_bp=30)
    assert hazard_rates == pytest.approx([0.00498754], abs=5e-9)
    assert result["value"] == pytest.approx(17_320.96, abs=5e-3)
    result, hazard_rates = priced({1: 35, 2: 40}, start=1)
    assert hazard_rates == pytest.approx([0.00436546, 0.00567278], abs=5e-9)
    assert result["par_spread_bp"] == pytest.approx(45.511, abs=5e-4)
