"""Times that differ only by rounding."""

import pytest

from tests.support import answer, example


def forwards(*maturities):
    request = example("cva", "three-currencies")
    legs = {"receive": {"currency": "USD", "amount": 1e6}, "pay": {"currency": "EUR", "amount": 9e5}}
    netting_set = {"fx_forwards": [legs | {"maturity": years} for years in maturities]}
    return answer("cva", {"market": request["market"], "model": request["model"], "netting_set": netting_set})


@pytest.mark.parametrize("gap", [3e-13, -3e-13, 1e-10])
def test_payments_a_rounding_apart_are_as_one(gap):
    near, same = forwards(2 / 3, 2 / 3 + gap), forwards(2 / 3, 2 / 3)
    assert near["cva"] == pytest.approx(same["cva"], rel=0.01)
    assert near["peak_pfe"] == pytest.approx(same["peak_pfe"], rel=0.05)
