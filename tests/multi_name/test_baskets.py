from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.multi_name.support import (
    assert_spreads,
    baskets,
    cds,
    column,
    conditional,
    gaussian,
    name,
    request,
    spreads_bp,
    time_grid,
)
from tests.support import refusal

COPULAS = [
    {"type": "student_t", "degrees_of_freedom": 4, "correlation": 0.3},
    {"type": "double_t", "market_degrees_of_freedom": 3, "name_degrees_of_freedom": 6, "correlation": 0.5},
    {"type": "nig", "alpha": 0.6, "beta": -0.2, "correlation": 0.3},
    {"type": "clayton", "theta": 2},
    {"type": "gumbel", "theta": 1.6},
]


def stepped_spreads(hazards, payouts, correlation):
    """In each short step a name's default has the rank that the others' defaults by mid-step give it."""
    times, size = time_grid(5, 600), len(hazards)
    sets = np.array(list(product((0, 1), repeat=size - 1)))
    weights = conditional(0.5, correlation, 81)[0]
    chances = np.array([conditional(-np.expm1(-np.array(hazards) * time), correlation, 81)[1] for time in times])
    middles, rates = (chances[1:] + chances[:-1]) / 2, np.zeros((size, times.size, size))
    for index, defaulted in product(range(size), sets):
        others = np.delete(middles, index, axis=2)
        joint = np.where(defaulted, others, 1 - others).prod(axis=2) * np.diff(chances[..., index], axis=0)
        rates[index, 1:, defaulted.sum()] += joint @ weights
    return spreads_bp(times, np.tensordot(payouts, rates, 1).cumsum(axis=0), rates.sum(axis=0).cumsum(axis=0))


@pytest.mark.parametrize("correlation", [0, 0.4, 0.85])
def test_each_rank_pays_the_loss_of_the_name_that_triggers_it(correlation):
    hazards, recoveries, sizes = [0.01, 0.2, 0.04, 0.04], np.array([0.1, 0.8, 0.4, 0.4]), np.array([3, 1, 2, 2])
    pool = [name(0.01, 0.1, notional=3), name(0.2, 0.8), name(0.04, notional=2, count=2)]
    expected = stepped_spreads(hazards, sizes * (1 - recoveries) / 2, correlation)
    assert_spreads(baskets(pool, gaussian(correlation)), expected)


def test_independent_first_to_default_is_a_cds_on_the_summed_hazard():
    terms = {"maturity": "7Y", "coupon_bp": 500, "notional": 1e7}
    (first,) = baskets([name(0.01), name(0.03, count=2)], gaussian(0), {"ranks": [1], **terms})
    assert first["cash_settlement"] == pytest.approx(cds(name(0.07), **terms)["cash_settlement"], abs=1)


@pytest.mark.parametrize("copula", [gaussian(0.999), *COPULAS])
def test_one_name_is_the_cds(copula):
    (only,) = baskets([name(0.03, 0.25)], copula, {"maturity": "5Y"})
    assert only["par_spread_bp"] == pytest.approx(cds(name(0.03, 0.25), maturity="5Y")["par_spread_bp"], rel=2e-5)


def test_names_that_default_together_do_so_in_random_order():
    results = baskets([name(0.02, 0.2), name(0.02, 0.6), name(0.05, 0.0)], gaussian(1))
    expected = [cds(entry)["par_spread_bp"] for entry in (name(0.05, 0.0), name(0.02, 0.4), name(0.02, 0.4))]
    assert_spreads(results, np.array(expected))


@given(
    st.lists(
        st.tuples(st.floats(0, 0.5), st.floats(0, 1), st.floats(0.5, 2), st.integers(1, 2)), min_size=1, max_size=3
    ),
    st.sampled_from(COPULAS) | st.floats(0, 1).map(gaussian),
)
def test_protection_over_all_ranks_is_that_of_the_single_names(rows, copula):
    pool = [name(hazard, recovery, notional=size, count=count) for hazard, recovery, size, count in rows]
    singles = column(pool, "count") @ column([cds(entry) for entry in pool], "protection_leg")
    assert column(baskets(pool, copula), "protection_leg").sum() == pytest.approx(singles, rel=1e-4, abs=1e-6)


def test_ranks_come_in_the_order_asked():
    pool = [name(0.02, count=6)]
    every, some = baskets(pool, gaussian(0.3)), baskets(pool, gaussian(0.3), {"ranks": [3, 1]})
    assert column(some, "rank").tolist() == [3, 1]
    assert_spreads(some, column(every, "par_spread_bp")[[2, 0]])
    assert column(every, "trigger_probability").sum() == pytest.approx(-6 * np.expm1(-0.1), rel=1e-6)


@pytest.mark.parametrize(
    ("count", "trade", "pointer"), [(3, {"ranks": [1, 4]}, "/trade/ranks/1"), (2000, {}, "/trade/ranks")]
)
def test_ranks_out_of_range_are_refused(count, trade, pointer):
    assert refusal("baskets", request([name(0.01, count=count)], gaussian(0.3), trade)).errors[0].pointer == pointer
