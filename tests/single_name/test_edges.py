"""Risk moves a quote beyond the range that can be sent, and must not refuse a request for that."""

import pytest

from tests.support import answer, example, warning_codes


def curves(rate):
    points = [{"term": term, "rate": rate} for term in (1, 5, 10)]
    yield {"type": "flat", "rate": rate}
    yield {"type": "zero_rates", "points": points}
    yield {"type": "par_rates", "fixed_frequency": "annual", "swaps": points}
    yield {"type": "svensson", "beta0": rate, "beta1": 0, "beta2": 0, "beta3": 0, "tau1": 1, "tau2": 2}


@pytest.mark.parametrize("curve", [*curves(1), *curves(-0.5)], ids=lambda curve: curve["type"])
@pytest.mark.parametrize(
    ("operation", "name"), [("cds", "par-spreads"), ("option", "index-payer"), ("bonds", "amortising-loan")]
)
def test_a_rate_at_the_edge_of_its_range_has_the_usual_risk(operation, name, curve):
    request = example(operation, name) | {"risk": True}
    request["market"] |= {
        "discount_curve": curve,
        "credit_curve": {"type": "flat_hazard", "hazard_rate": 0.02, "recovery": 0.4},
    }
    request["market"].pop("price", None)
    result = answer(operation, request)
    assert result["risk"]["ir01"]
    assert not {"risk_step_changed", "risk_unavailable"} & set(warning_codes(result))
