"""Hull-White under the bank-account measure, a day at a time, revaluing every coupon on every path.

It shares nothing with the engine but the schedules, which are tested against QuantLib. Curves are flat.
"""

from datetime import date
from functools import cache

import numpy as np
from scipy.stats import norm, qmc

from tests.support import answer

DAY = 1 / 365


@cache
def short_rates(a, sigma, days, paths):
    """r − f(0, t) by day and path, from Sobol points on the principal components."""
    t = DAY * np.arange(1, days + 1)
    covariance = sigma**2 / (2 * a) * (np.exp(-a * abs(t - t[:, None])) - np.exp(-a * (t + t[:, None])))
    variances, vectors = np.linalg.eigh(covariance)
    normals = norm.ppf(qmc.Sobol(days, seed=7).random(paths).clip(1e-12, 1 - 1e-12))
    states = (vectors * np.sqrt(variances))[:, ::-1] @ normals.T
    return np.vstack((np.zeros(paths), states + (sigma * np.expm1(-a * t[:, None]) / a) ** 2 / 2))


def simulate(request, paths=4096):
    """CVA, DVA, and by day the exposures and discount factors of every path."""
    market, model, csa = request["market"], request["model"], request["netting_set"].get("csa")
    a, sigma, rate = model["mean_reversion"], model["volatility"], market["discount_curve"]["rate"]
    today = date.fromisoformat(market["valuation_date"])
    rates_market = {key: value for key, value in market.items() if key not in ("counterparty", "own")}
    flows = [
        (trade, flow)
        for trade in request["netting_set"]["swaps"]
        for flow in answer("swaps", {"market": rates_market, "trade": trade})["cash_flows"]
    ]

    def day_of(text):
        return (date.fromisoformat(text) - today).days

    lag = csa.get("margin_period_days", 0) if csa else 0
    days = max(day_of(flow["payment_date"]) for _, flow in flows) + lag
    x = short_rates(a, sigma, days, paths)
    bank = np.exp(DAY * np.vstack((np.zeros(paths), np.cumsum(rate + (x[1:] + x[:-1]) / 2, axis=0))))

    def bond(first, last, maturity):
        t = DAY * np.arange(first, last)[:, None]
        b, y = -np.expm1(-a * (maturity * DAY - t)) / a, -(sigma**2) * np.expm1(-2 * a * t) / (2 * a)
        return np.exp(-rate * (maturity * DAY - t) - b * x[first:last] - b * b * y / 2)

    values = np.zeros((days + 1, paths))
    for trade, flow in flows:
        start, end, payment = (day_of(flow[key]) for key in ("accrual_start", "accrual_end", "payment_date"))
        fixing = day_of(flow.get("fixing_date", flow["accrual_start"]))
        amount = flow["amount"]
        if flow["leg"] == "fixed" or fixing < 0:
            values[:payment] += amount * bond(0, payment, payment)
        else:
            notional = flow["notional"] * (1 if trade["side"] == "pay_fixed" else -1)
            spread = notional * trade.get("float_spread_bp", 0) * 1e-4 * flow["accrual_fraction"]
            scale = (notional + amount - spread) * np.exp(-rate * (end - start) * DAY)
            growth = np.empty((payment, paths))
            growth[: fixing + 1] = bond(0, fixing + 1, start) / bond(0, fixing + 1, end)
            growth[fixing:] = growth[fixing]
            if "fixing_date" not in flow:
                growth[start:end] = bank[start:end] / bank[start] / bond(start, end, end)
                growth[end:] = bank[end] / bank[start]
            values[:payment] += (scale * growth - notional + spread) * bond(0, payment, payment)

    exposures = values - _collateral(values, csa, lag)

    def adjustment(sign, curve):
        discounted = np.maximum(sign * exposures / bank, 0).mean(axis=1)
        defaults = -np.diff(np.exp(-curve["hazard_rate"] * DAY * np.arange(days + 1)))
        return (1 - curve["recovery"]) * defaults @ discounted[:-1]

    return adjustment(1, market["counterparty"]), adjustment(-1, market["own"]), exposures, 1 / bank


def _collateral(values, csa, lag):
    if csa is None:
        return 0.0
    theirs = np.inf if csa.get("posted_by") == "own" else csa.get("counterparty_threshold", 0)
    ours = np.inf if csa.get("posted_by") == "counterparty" else csa.get("own_threshold", 0)

    def call(value, balance):
        due = np.maximum(value - theirs, 0) - np.maximum(-value - ours, 0)
        lot = csa.get("rounding")
        moved = np.sign(due) * np.ceil(abs(due) / lot) * lot if lot else due
        return np.where(abs(due - balance) > csa.get("minimum_transfer_amount", 0), moved, balance)

    balance = np.full(values.shape[1], csa["balance"]) if "balance" in csa else call(values[0], 0.0)
    history = [balance] * lag
    for day, value in enumerate(values):
        balance = balance if day % csa.get("call_frequency_days", 1) else call(value, balance)
        history.append(balance)
    return np.array(history[: len(values)]) + csa.get("independent_amount", 0)
