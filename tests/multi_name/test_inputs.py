import pytest

from tests.multi_name.support import baskets, column, gaussian, name, request, tranche_request, tranches
from tests.support import answer, refusal, warning_codes

IN_MONEY = [name(0.01, count=123, notional=8e6)]
UNEQUAL = [*IN_MONEY, name(0.01, notional=5e6)]
EQUITY = {"attachment": 0, "detachment": 0.03, "coupon_bp": 500}


@pytest.mark.parametrize(
    ("pool", "past", "pointer"),
    [
        (UNEQUAL, [{"recovery": 0.25}], "/trade/defaulted_names/0/notional"),
        (
            [name(0.01, notional=0.02), name(0.01, notional=0.03)],
            [{"recovery": 0}],
            "/trade/defaulted_names/0/notional",
        ),
        ([name(0.01, count=124)], [{"recovery": 0, "notional": 8e6}], "/trade/defaulted_names/0/notional"),
        ([*UNEQUAL, name(0.02)], [], "/pool/2/notional"),
        ([name(0.01)], [{"recovery": 0.25, "id": "a"}] * 2, "/trade/defaulted_names/1/id"),
    ],
)
def test_a_name_of_unknown_size_or_that_defaults_twice_is_refused(pool, past, pointer):
    trade = {"defaulted_names": past}
    assert refusal("tranches", tranche_request(pool, gaussian(0.3), trade=trade)).errors[0].pointer == pointer
    implied = request(pool, None, trade, quotes=[EQUITY | {"upfront": 0.3}]) | {"model": {}}
    assert refusal("implied-correlation", implied).errors[0].pointer == pointer


@pytest.mark.parametrize(
    ("changes", "codes"),
    [
        ({"pool": [*IN_MONEY, name(0.02)]}, ["notional_assumed"]),
        ({"pool": [name(0.01, notional=5), name(0.02)]}, []),
        ({"layers": [(0, 0.1)], "trade": {"maturity": "2030-12-20", "notional": 1e7}}, ["priced_at_par"]),
        ({"layers": [(0, 0.1)], "trade": {"defaulted_names": [{"recovery": 0.5}]}}, ["priced_at_par"]),
        ({"layers": [(0, 0.1)], "trade": {"maturity": "5Y", "notional": 1e7}}, []),
        ({"trade": {"convention": {"calendar": "US"}}}, ["fields_not_used"]),
        ({"layers": [(0, 0.03, 0.05)]}, ["suspicious_unit"]),
        ({"pool": [name(0.01, correlation=0.2)]}, ["correlation_not_used"]),
        ({"copula": gaussian(0.3) | {"repair_matrix": True}}, ["fields_not_used"]),
        ({"market": {"discount_curve": {"type": "flat", "rate": 0.75}}}, ["suspicious_unit"]),
    ],
)
def test_unlikely_inputs_get_a_warning(changes, codes):
    usual = {"pool": [name(0.01, count=10)], "copula": gaussian(0.3), "layers": [(0, 0.1, 500)]}
    assert warning_codes(answer("tranches", tranche_request(**usual | changes))) == codes


def test_a_quote_without_its_upfront_or_with_two_is_refused():
    def sent(**fields):
        return request([name(0.01, count=50)], None, quotes=[EQUITY | fields]) | {"model": {}}

    assert refusal("implied-correlation", sent()).errors[0].pointer == "/quotes/0/upfront"
    assert answer("implied-correlation", sent(upfront=0))["tranches"][0]["repricing_error"] == pytest.approx(
        0, abs=1e-7
    )
    assert warning_codes(answer("implied-correlation", sent(upfront=0, price=80))) == []
    assert refusal("implied-correlation", sent(upfront=0.2, price=80)).errors[0].pointer == "/quotes/0/price"


def test_empty_lists_are_absent():
    pool, copula = (
        [name(0.01, count=3, factor_loadings=[])],
        {"correlation_matrix": [], "factor_correlation_matrix": []},
    )
    results = baskets(pool, gaussian(0.3) | copula, {"ranks": []}, sweep_correlations=[])
    assert results == baskets([name(0.01, count=3)], gaussian(0.3))


@pytest.mark.parametrize("method", ["exact", "large_pool"])
@pytest.mark.parametrize("sign", [1, -1])
def test_one_factor_loading_is_the_root_of_a_correlation(method, sign):
    loaded = [name(0.02, count=10, factor_loadings=[sign * loading]) for loading in (0.3, 0.7, 0)]
    correlated = [name(0.02, count=10, correlation=loading**2) for loading in (0.3, 0.7, 0)]
    results, expected = (
        tranches(pool, {"type": "gaussian"}, model={"method": method}) for pool in (loaded, correlated)
    )
    assert column(results, "par_spread_bp") == pytest.approx(column(expected, "par_spread_bp"), rel=1e-9)


def test_a_name_with_no_notional_takes_that_of_all_the_others():
    trade = {"notional": 1e7, "defaulted_names": [{"recovery": 0.25}, {"recovery": 0.1}]}
    pool = [name(0.01, count=122, notional=8e6), name(0.01)]
    (equity,) = tranches(pool, gaussian(0.3), [(0, 0.03, 100)], trade)
    assert equity["outstanding_notional"] == pytest.approx(1e7 * (1 - 1.65 / 125 / 0.03))


@pytest.mark.parametrize("notional", [0.008, 0.8, 8])
def test_a_defaulted_name_with_no_notional_is_like_the_live_ones(notional):
    trade = {"notional": 1e7, "defaulted_names": [{"recovery": 0.25}]}
    (equity,) = tranches([name(0.01, count=124, notional=notional)], gaussian(0.3), [(0, 0.03, 100)], trade)
    assert equity["outstanding_notional"] == pytest.approx(1e7 * (1 - 0.75 / 125 / 0.03))


def test_a_notional_of_one_that_was_sent_is_kept():
    def spreads(one):
        pool = [name(0.2, notional=one), name(0.01, notional=1000, count=2)]
        trade = {"defaulted_names": [{"recovery": 0.3, "notional": one}]}
        return column(tranches(pool, gaussian(0.3), [(0, 0.2, 100), (0, 1, 100)], trade), "par_spread_bp")

    assert spreads(1) == pytest.approx(spreads(1.000000001), rel=1e-6)
