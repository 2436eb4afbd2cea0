"""The Taylor series that values netted bonds on paths, against the exponentials themselves."""

import numpy as np

from pricing.counterparty.claims.flows import _SERIES_REACH, _add_series


def test_the_series_gives_values_and_slopes_out_to_its_reach():
    states, weights = np.linspace(-4.75, 4.75, 77), np.array([-3.0, 2.0, 1.0])
    loadings, units = np.array([0.0, 0.1, _SERIES_REACH / 4.75]), np.linspace(0, 1, 77)[::-1].copy()
    values, slopes = np.ones(77), np.zeros(77)
    _add_series(weights, loadings, states, units, values, slopes)
    prices = units[:, None] * np.exp(-loadings * (states[:, None] + loadings / 2))
    np.testing.assert_allclose(values, 1 + prices @ weights, rtol=0, atol=2e-6)
    np.testing.assert_allclose(slopes, -prices @ (weights * loadings), rtol=0, atol=4e-6)
