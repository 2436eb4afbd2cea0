import numpy as np
import pytest

from tests.multi_name.support import baskets, cds, column, gaussian, name, tranche_request, tranches
from tests.multi_name.test_correlation import SKEW, curve
from tests.support import answer, warning_codes

LAYERS = [(0, 0.15, 500), (0.15, 0.3, 100), (0.3, 1, 25)]
COMMON_INTENSITY = {
    "type": "common_intensity",
    "hazard_rate": 0.02,
    "long_run_hazard_rate": 0.02,
    "mean_reversion": 0.5,
    "volatility": 0.2,
}
CONTAGION = {
    "type": "contagion",
    "credit_curves": "own",
    "links": [{"primary": "1", "secondary": "3", "hazard_jump": 0.2}],
}


def quoted(spread_bp, recovery=0.4, **fields):
    return {"credit_curve": {"type": "quoted_spread", "spread_bp": spread_bp, "recovery": recovery}, **fields}


def pool(first=0, rest=0):
    others = [quoted(60 + rest, 0.25, notional=2, count=4), quoted(300 + rest, notional=2**0.5), quoted(90 + rest)]
    return [quoted(150 + first, id="first"), *others]


def risks(results, field, entry=None):
    return column([each["risk"] if entry is None else each["risk"]["names"][entry] for each in results], field)


@pytest.mark.parametrize(
    ("copula", "method"),
    [(gaussian(0.3), "exact"), (gaussian(1), "exact"), (SKEW, "exact"), (gaussian(0.3), "large_pool")],
)
def test_tranche_risk_matches_repricing(copula, method):
    def priced(names, trade=None, **extras):
        return tranches(names, copula, LAYERS, {"side": "sell", **(trade or {})}, {"method": method}, **extras)

    results = priced(pool(), risk=True)
    values = column(results, "value")
    assert risks(results, "cs01") == pytest.approx(column(priced(pool(1, 1)), "value") - values, rel=2e-3, abs=1e-7)
    assert risks(results, "cs01", 0) == pytest.approx(column(priced(pool(1)), "value") - values, rel=2e-3, abs=1e-7)
    after = column(priced(pool()[1:], {"defaulted_names": [{"recovery": 0.4}]}), "value") - [0.6, 0, 0]
    assert risks(results, "jump_to_default", 0) == pytest.approx(after - values, abs=2e-5)


def test_the_names_cs01s_add_up_to_the_total():
    results = tranches(pool(), gaussian(0.3), LAYERS, risk=True)
    by_name = sum(entry.get("count", 1) * risks(results, "cs01", index) for index, entry in enumerate(pool()))
    assert by_name == pytest.approx(risks(results, "cs01"), rel=0.01, abs=1e-6)


def test_correlation01_matches_repricing():
    results, higher = tranches(pool(), gaussian(0.3), LAYERS, risk=True), tranches(pool(), gaussian(0.31), LAYERS)
    assert risks(results, "correlation01") == pytest.approx(column(higher, "value") - column(results, "value"))


def test_the_whole_pool_has_a_delta_of_one_and_no_correlation_risk():
    (whole,) = tranches(pool(), gaussian(0.3), [(0, 1)], {"maturity": "5Y"}, risk=True)
    assert whole["risk"]["index_delta"] == pytest.approx(1, abs=1e-5)
    assert whole["risk"]["correlation01"] == pytest.approx(0, abs=1e-9)


def test_basket_risk_matches_repricing():
    trade = {"coupon_bp": 100, "notional": 1, "ranks": [1, 2, 3]}
    names = [quoted(150, 0.2), quoted(60, count=2), quoted(300, 0.6)]
    results = baskets(names, gaussian(0.3), trade, risk=True)
    values = column(results, "value")
    bumped = column(baskets([quoted(151, 0.2), *names[1:]], gaussian(0.3), trade), "value")
    assert risks(results, "cs01", 0) == pytest.approx(bumped - values, rel=1e-3)
    after = [0.8, *column(baskets(names[1:], gaussian(0.3), trade | {"ranks": [1, 2]}), "value")]
    assert risks(results, "jump_to_default", 0) == pytest.approx(after - values, abs=1e-5)


@pytest.mark.parametrize("recovery", [0.4, 0.1])
@pytest.mark.parametrize("correlation", [0.3, 0.999, 1])
def test_a_basket_entry_gives_the_risk_of_one_of_its_names(correlation, recovery):
    def priced(names, ranks=(1, 2, 3), **extras):
        trade = {"coupon_bp": 100, "ranks": list(ranks)}
        return baskets([quoted(300, recovery), *names], gaussian(correlation), trade, **extras)

    results = priced([quoted(20, count=3)], risk=True)
    values = column(results, "value")
    bumped = column(priced([quoted(20, count=2), quoted(21)]), "value")
    assert risks(results, "cs01", 1) == pytest.approx(bumped - values, rel=5e-3, abs=2e-7)
    after = [0.6, *column(priced([quoted(20, count=2)], (1, 2)), "value")]
    assert risks(results, "jump_to_default", 1) == pytest.approx(after - values, abs=1e-5)


def test_a_large_pool_entry_gives_the_cs01_of_one_of_its_names():
    def priced(names, **extras):
        return tranches(
            [quoted(90), quoted(90), *names], gaussian(0.9), LAYERS, model={"method": "large_pool"}, **extras
        )

    results, bumped = priced([quoted(5, count=3)], risk=True), priced([quoted(5, count=2), quoted(6)])
    change = column(bumped, "value") - column(results, "value")
    assert risks(results, "cs01", 2) == pytest.approx(change, rel=1e-3, abs=1e-7)


@pytest.mark.parametrize("copula", [gaussian(0.3), gaussian(1), COMMON_INTENSITY, CONTAGION])
@pytest.mark.parametrize(
    ("price", "arguments"), [(tranches, (LAYERS,)), (baskets, ({"coupon_bp": 100, "ranks": [2, 3, 5]},))]
)
def test_simulated_name_risk_is_repricing_on_the_same_paths(price, arguments, copula):
    hazards, model = [0.3, 0.1, 0.2, 0.1, 0.15], {"method": "monte_carlo", "paths": 4000, "variance_reduction": False}

    def priced(entry=None, rise=0.0, **extras):
        names = [
            name(
                hazard + rise * (index == entry),
                id=str(index),
                notional=1 + index // 3,
                recovery_standard_deviation=0.1 * (index > 2),
            )
            for index, hazard in enumerate(hazards)
        ]
        return price(names, copula, *arguments, model=model, **extras)

    results = priced(risk=True)
    values = column(results, "value")
    for entry in (1, 2, 4):
        if copula != gaussian(0.3):  # whose CS01s come from changes in density
            bumped = column(priced(entry, 1e-4 / 0.6), "value")
            assert risks(results, "cs01", entry) == pytest.approx(bumped - values, rel=1e-6, abs=1e-12)
        after = column(priced(entry, 1e5), "value")
        assert risks(results, "jump_to_default", entry) == pytest.approx(after - values, abs=2e-5)


@pytest.mark.parametrize(
    ("copula", "count"),
    [(gaussian(0.9), 3), (gaussian(1), 3), ({"type": "clayton", "theta": 1}, 3), (gaussian(0.3), 50)],
)
def test_the_risk_to_each_of_unlike_names_is_that_of_repricing(copula, count):
    def values(names, ranks):
        return column(baskets(names, copula, {"coupon_bp": 100, "notional": 1, "ranks": ranks}), "value")

    spreads, recoveries, counts = (150, 60, 900), (0.2, 0.4, 0.6), (1, count, 2)
    names = [quoted(spread, recovery, count=n) for spread, recovery, n in zip(spreads, recoveries, counts, strict=True)]
    results = baskets(names, copula, {"coupon_bp": 100, "notional": 1, "ranks": [1, 2, 4]}, risk=True)
    today = column(results, "value")
    for entry, (spread, recovery) in enumerate(zip(spreads, recoveries, strict=True)):
        others = [each | {"count": each["count"] - (each is names[entry])} for each in names]
        others = [each for each in others if each["count"]]
        cs01 = values([*others, quoted(spread + 1, recovery)], [1, 2, 4]) - today
        assert risks(results, "cs01", entry) == pytest.approx(cs01, rel=2e-3, abs=2e-7)
        jumps = np.append(1 - recovery, values(others, [1, 3])) - today
        assert risks(results, "jump_to_default", entry) == pytest.approx(jumps, abs=2e-5)


@pytest.mark.parametrize("copula", [gaussian(0.3), {"type": "student_t", "degrees_of_freedom": 4, "correlation": 0.3}])
def test_a_one_name_basket_has_the_risk_of_the_cds(copula):
    terms = {"maturity": "5Y", "coupon_bp": 100}
    (only,) = baskets([quoted(150)], copula, terms, risk=True)
    single, bumped = cds(quoted(150), **terms), cds(quoted(151), **terms)
    assert only["risk"]["cs01"] == pytest.approx(bumped["value"] - single["value"], rel=1e-4)
    paid = 0.6 - single["accrued"]
    assert only["risk"]["names"][0]["jump_to_default"] == pytest.approx(paid - single["value"], abs=1e-6)


@pytest.mark.parametrize(
    ("price", "arguments"), [(tranches, (LAYERS,)), (baskets, ({"coupon_bp": 100, "ranks": [1, 2]},))]
)
def test_simulated_risk_is_within_its_standard_errors(price, arguments):
    exact = price(pool(), gaussian(0.3), *arguments, risk=True)
    simulated = price(pool(), gaussian(0.3), *arguments, model={"method": "monte_carlo", "paths": 30_000}, risk=True)
    for field, entry in (("cs01", None), ("correlation01", None), ("cs01", 1), ("jump_to_default", 1)):
        errors = np.abs(risks(simulated, field, entry) - risks(exact, field, entry))
        assert (errors <= 4 * risks(simulated, f"{field}_standard_error", entry)).all()


@pytest.mark.parametrize(
    ("price", "arguments"), [(tranches, (LAYERS,)), (baskets, ({"coupon_bp": 100, "ranks": [2, 3]},))]
)
def test_simulated_cs01s_with_random_recovery_are_within_their_standard_errors(price, arguments):
    names = [
        name(hazard, notional=1 + index // 3, recovery_standard_deviation=0.1 * (index > 2))
        for index, hazard in enumerate([0.3, 0.1, 0.2, 0.1, 0.15])
    ]
    exact = price(names, gaussian(0.3), *arguments, risk=True)
    simulated = price(names, gaussian(0.3), *arguments, model={"method": "monte_carlo", "paths": 30_000}, risk=True)
    for entry in (1, 2, 4):
        errors = np.abs(risks(simulated, "cs01", entry) - risks(exact, "cs01", entry))
        assert (errors <= 4 * risks(simulated, "cs01_standard_error", entry)).all()


def test_a_name_that_cannot_lose_has_no_cs01():
    (first,) = baskets([name(0.02, 1.0), name(0.02)], gaussian(0.3), {"ranks": [1]}, risk=True)
    assert ["cs01" in each for each in first["risk"]["names"]] == [False, True]


def many_names(first=0, **fields):
    sizes = np.random.default_rng(3).uniform(1, 3, 40).tolist()
    others = [quoted(30 + 12 * i, (0.4, 0.25)[i % 2], notional=size, **fields) for i, size in enumerate(sizes)]
    return [quoted(150 + first, notional=2.5), quoted(80, notional=2, count=3), *others]


@pytest.mark.parametrize(
    ("copula", "model", "fields", "layers"),
    [
        (SKEW, {}, {}, [(0, 0.06, 500), (0.06, 0.2, 100), (0.2, 1, 25)]),
        (gaussian(0.3), {}, {}, [(0, 0.05 + k / 50, 100) for k in range(14)]),
        ({"type": "clayton", "theta": 0.5}, {"minimum_recovery": 0.1}, {}, LAYERS),
        ({"type": "student_t", "correlation": 0.3, "degrees_of_freedom": 5}, {"minimum_recovery": 0.2}, {}, LAYERS),
        (gaussian(0.4), {}, {"recovery_standard_deviation": 0.2}, LAYERS),
        (SKEW | {"interpolation": "expected_loss"}, {"minimum_recovery": 0}, {}, [(0, 0.045, 500), (0.045, 0.2, 100)]),
    ],
    ids=[
        "backward pass",
        "laws without each name",
        "falling recovery",
        "Student t",
        "random recovery",
        "expected loss",
    ],
)
def test_one_pass_gives_the_risk_of_repricing_a_name(copula, model, fields, layers):
    def priced(names, trade=None, **extras):
        return tranches(names, copula, layers, trade, model, **extras)

    results = priced(many_names(**fields), risk=True)
    values, low = column(results, "value"), np.array(layers)[:, 0]
    bumped = column(priced(many_names(1, **fields)), "value")
    assert risks(results, "cs01", 0) == pytest.approx(bumped - values, rel=2e-3)
    after = priced(many_names(**fields)[1:], {"defaulted_names": [{"recovery": 0.4, "notional": 2.5}]})
    assert risks(results, "jump_to_default", 0) == pytest.approx(
        column(after, "value") + 1.5 * (low == 0) - values, abs=2e-4
    )


def test_a_jump_past_points_of_the_curve_is_that_of_repricing():
    names = [name(0.02, notional=size) for size in (0.2, 1, 2, 4)] + [name(0.01 + i / 1e3) for i in range(10)]
    copula, layers = (
        curve((0.02, 0.2), (0.05, 0.25), (0.1, 0.3), (0.3, 0.45), (0.5, 0.55)),
        [(0.04, 0.2, 100), (0.2, 0.6, 100)],
    )
    results = tranches(names, copula, layers, risk=True)
    for entry in range(4):
        size, others = names[entry]["notional"], names[:entry] + names[entry + 1 :]
        jumped = [*others, {"credit_curve": {"type": "defaulted", "recovery": 0.4}, "notional": size}]
        change = column(tranches(jumped, copula, layers), "value") - column(results, "value")
        assert risks(results, "jump_to_default", entry) == pytest.approx(change, abs=2e-4)


@pytest.mark.parametrize(("count", "singles"), [(1, 20), (12, 0)])
def test_a_name_with_a_random_recovery_jumps_to_a_random_loss(count, singles):
    others = [name(0.02, notional=1, count=count), *(name(0.01 + i / 1e3) for i in range(singles))]
    names = [name(0.03, notional=2, recovery_standard_deviation=0.25), *others]
    results = tranches(names, gaussian(0.3), LAYERS, risk=True)
    sure = [name(1e4, notional=2, recovery_standard_deviation=0.25), *others]
    change = column(tranches(sure, gaussian(0.3), LAYERS), "value") - column(results, "value")
    assert risks(results, "jump_to_default", 0) == pytest.approx(change, abs=2e-4)


def test_the_whole_pool_has_the_rate_and_recovery_risk_of_the_cds():
    terms = {"maturity": "5Y", "notional": 1e7}
    (whole,) = tranches([quoted(300, count=20)], gaussian(0.3), [(0, 1, 100)], terms, risk=True)
    market = tranche_request([], None)["market"] | quoted(300)
    single = answer("cds", {"market": market, "trade": terms | {"coupon_bp": 100}, "risk": True})["risk"]
    for field in ("ir01", "recovery01"):
        assert whole["risk"][field] == pytest.approx(single[field], rel=2e-4)


def test_recovery01_of_a_tranche_holds_the_quotes():
    def priced(recovery, **extras):
        return tranches([quoted(100, recovery, count=50)], gaussian(0.3), LAYERS, **extras)

    expected = column(priced(0.405), "value") - column(priced(0.395), "value")
    assert risks(priced(0.4, risk=True), "recovery01") == pytest.approx(expected, rel=1e-9)


def test_recoveries_at_both_edges_leave_recovery01_out():
    response = answer("tranches", tranche_request([name(0.02, 0), name(0.02, 1)], gaussian(0.3), LAYERS, risk=True))
    assert "recovery01" not in response["tranches"][0]["risk"]
    assert "risk_unavailable" in warning_codes(response)


def test_correlation_buckets_are_repricings_and_add_up():
    layers, points = [(0.03, 0.06, 100), (0.045, 0.12, 100)], [(0.12, 0.42), (0.03, 0.2), (0.06, 0.3)]
    results = tranches([quoted(70, count=60)], curve(*points), layers, risk=True)
    buckets = np.array([column(result["risk"]["correlation01_buckets"], "correlation01") for result in results])
    for index, (at, correlation) in enumerate(points):
        moved = curve(*points[:index], (at, correlation + 0.01), *points[index + 1 :])
        change = column(tranches([quoted(70, count=60)], moved, layers), "value") - column(results, "value")
        assert buckets[:, index] == pytest.approx(change, abs=1e-12)
    assert buckets[0, 0] == 0
    assert buckets.sum(axis=1) == pytest.approx(risks(results, "correlation01"), abs=0.01 * np.abs(buckets).max())


@pytest.mark.parametrize("correlation", [0.3, 0.97, 1])
@pytest.mark.parametrize(("price", "terms"), [(tranches, LAYERS), (baskets, {"coupon_bp": 100, "ranks": [1, 2]})])
def test_simulated_cs01s_by_name_lie_within_their_errors(price, terms, correlation):
    exact, scores = price(pool(), gaussian(correlation), terms, risk=True), []
    for seed in range(12):
        model = {"method": "monte_carlo", "paths": 3_000, "seed": seed}
        results = price(pool(), gaussian(correlation), terms, model=model, risk=True)
        for entry in range(4):
            miss = risks(results, "cs01", entry) - risks(exact, "cs01", entry)
            scores.append(miss / risks(results, "cs01_standard_error", entry))
    assert (np.abs(scores) > 2).mean() < 0.12
    assert (np.abs(scores) > 3).mean() < 0.03
    assert correlation > 0.9 or np.std(scores) > 0.7
