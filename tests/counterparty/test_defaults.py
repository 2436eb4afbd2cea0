"""What a CVA gives where a request leaves something out."""

import numpy as np
import pytest
from scipy.stats import norm

from tests.counterparty import mixed_builders
from tests.counterparty.builders import cva, cva_request, swap
from tests.counterparty.mixed_builders import exchange
from tests.support import answer


@pytest.mark.parametrize(("confidence", "tolerance"), [(0.95, 0.005), (0.999, 0.03)])
@pytest.mark.parametrize("others", [[], [swap(10, notional=100)]])
def test_the_peak_pfe_of_a_short_fx_forward_is_just_before_its_delivery(others, confidence, tolerance):
    trades = {"fx_forwards": [exchange("GBP", 1e7, "EUR", 1.17e7, maturity=0.07)], "swaps": others}
    result = mixed_builders.cva(trades, settings={"pfe_confidence": confidence, "paths": None})
    deviation = 0.08 * np.sqrt(0.07)
    growth = np.exp((0.025 - 0.035) * 0.07 + deviation * (norm.ppf(confidence) - deviation / 2))
    assert result["peak_pfe"] == pytest.approx(1.17e7 * (growth - 1), rel=tolerance + 0.015 * bool(others))
    assert max(result["profile"]["pfe"]) < 1000


@pytest.mark.parametrize("trades", [[swap(7, 0.04)], [swap(9, 0.02, "pay_fixed"), swap(0.3, 0.5, notional=1e6)]])
def test_the_peak_pfe_by_quadrature_is_that_of_a_very_fine_grid(trades):
    fine = max(cva(trades, model={"grid": 0.004})["profile"]["pfe"])
    assert fine <= cva(trades, model={"grid": ["1D"]})["peak_pfe"] <= 1.002 * fine


def test_a_csa_with_no_margin_period_has_ten_business_days_and_says_so():
    assumed, sent = (cva([swap(1)], csa, model={"paths": 256}) for csa in ({}, {"margin_period_business_days": 10}))
    assert assumed["cva"] == sent["cva"] > 0
    assert assumed["diagnostics"]["margin_period_days"] == 14
    assert assumed["diagnostics"]["is_margin_period_assumed"]
    assert "is_margin_period_assumed" not in sent["diagnostics"]


def test_a_balance_of_the_unexpected_sign_is_used_once_it_is_confirmed():
    result = cva([swap(1, 0.05)], {"balance": -2.4e5, "balance_posted_by": "own"}, model={"paths": 256})
    assert result["profile"]["ee"][0] == pytest.approx(result["value"] + 2.4e5)


@pytest.mark.parametrize("csa", [None, {}])
def test_the_first_trade_with_a_counterparty_adds_its_own_cva(csa):
    options = {"contributions": True, "capital": {}, "model": {"paths": 256} if csa == {} else {}}
    body = cva_request(None, csa, proposed_swaps=[swap(1)], **options)
    result, alone = answer("cva", {**body, "netting_set": {"csa": csa}}), cva([swap(1)], csa, **options)
    assert (result["cva"], result["value"], result["peak_pfe"], result["contributions"]) == (0, 0, 0, [])
    assert result["incremental"]["cva"] == pytest.approx(alone["cva"], rel=1e-9)
    assert result["capital"]["incremental"]["exposure_at_default"] == alone["capital"]["exposure_at_default"]
