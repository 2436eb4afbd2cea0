"""European FX options. The forward FX rate is lognormal, so Black's formula holds at every time and state."""

from collections.abc import Sequence

import numpy as np

from pricing.counterparty.claims.exchange_options import ExchangeOption
from pricing.counterparty.trades.resolved import Listed, ResolvedTrades, option_sign
from pricing.counterparty.trades.terms import FxOption


def add_fx_options(resolved: ResolvedTrades, listed: Sequence[Listed[FxOption]]) -> None:
    """Add each option as one claim."""
    expiries = [resolved.future_time(trade.expiry, *path, "expiry") for _, path, trade in listed]
    covariances = resolved.model.covariances(np.array(expiries))
    for (number, path, trade), expiry, covariance in zip(listed, expiries, covariances, strict=True):
        pair = resolved.currency_pair(trade.receive.currency, trade.pay.currency, path)
        gain = trade.receive.amount * resolved.market.present_value(pair[0], expiry)
        cost = trade.pay.amount * resolved.market.present_value(pair[1], expiry)
        variance = float(resolved.model.log_fx(*pair) @ covariance @ resolved.model.log_fx(*pair))
        resolved.add_claim(
            number, ExchangeOption(resolved.model, pair, (gain, cost), expiry, variance, option_sign(trade.side))
        )
