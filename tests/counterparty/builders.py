"""Requests for the swap routes, with plain defaults."""

from tests.support import answer

TODAY = "2026-03-16"
RATE, HAZARD, OWN_HAZARD, RECOVERY = 0.025, 0.02, 0.01, 0.4
AT_ONCE = {"margin_period_days": 0}


def flat(rate):
    return {"type": "flat", "rate": rate}


def hazard(rate, recovery=RECOVERY):
    return {"type": "flat_hazard", "hazard_rate": rate, "recovery": recovery}


def swap(maturity=3, fixed_rate=0.0259, side="receive_fixed", notional=1e7, **terms):
    return {"side": side, "notional": notional, "maturity": maturity, "fixed_rate": fixed_rate, **terms}


def opposite(trade):
    return {**trade, "side": "pay_fixed" if trade["side"] == "receive_fixed" else "receive_fixed"}


def cva_request(swaps=None, csa=None, market=(), model=(), **options):
    curves = {"discount_curve": flat(RATE), "counterparty": hazard(HAZARD), "own": hazard(OWN_HAZARD)}
    return {
        "market": {"valuation_date": TODAY, **curves, **dict(market)},
        "netting_set": {"swaps": swaps or [swap()], "csa": csa},
        "model": {"type": "lgm", "mean_reversion": 0.02, "volatility": 0.008, **dict(model)},
        **options,
    }


def cva(*args, **kwargs):
    return answer("cva", cva_request(*args, **kwargs))


SCATTERED = [
    swap("2028-01-20", 0.024, "pay_fixed", 2e7, start="2026-04-20", float_frequency="quarterly"),
    swap(
        "2027-11-05", 0.0255, "receive_fixed", 3e7, start="2025-11-05", float_spread_bp=12, fixed_frequency="semiannual"
    ),
    swap("18M", 0.025, "pay_fixed", 1.5e7, float_type="overnight", payment_lag_days=2),
    swap("2Y", 0.026, "receive_fixed", 1e7, start="1M", notional_steps=[{"term": "1Y", "notional": 4e6}]),
]
SCATTERED_MARKET = {
    "forward_curve": flat(0.027),
    "index_curves": [{"index": "overnight", "curve": flat(0.027)}],
    "fixings": [{"date": "2025-11-03", "rate": 0.021}],
}
