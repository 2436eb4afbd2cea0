"""European FX options. The forward FX rate is lognormal, so Black's formula holds at every time and state."""

import math
from collections.abc import Sequence

import numpy as np

from pricing.counterparty.claims.exchange_options import ExchangeOption
from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.trades.exchanges import currency_pair, weigh_exchange
from pricing.counterparty.trades.resolved import Listed, ResolvedTrades, option_sign
from pricing.counterparty.trades.terms import FxOption
from pricing.dates.terms import DAYS_PER_YEAR
from pricing.errors import InputError, Notice
from pricing.numerics import FloatArray
from pricing.rates.netted_flows import SAME_TIME
from pricing.rates.option_formulas import black_payoffs

MAX_SIMULATED_DELIVERY_DAYS = 31
"""From expiry to delivery a path holds the option's payoff, which stands for the exchange over a short time only."""
LEAST_LIKELY_FX_QUOTE = 0.003
"""Even pegged currencies are quoted above it, whereas 10% divided by 100 twice is 0.001."""


def add_fx_options(resolved: ResolvedTrades, listed: Sequence[Listed[FxOption]]) -> None:
    """Add each option that is yet to be delivered as one claim."""
    spans = [_expiry_and_delivery(resolved, entry) for entry in listed]
    expiries = np.array(spans)[:, 0].clip(min=0)
    needs_model = any(
        delivery > SAME_TIME and (resolved.simulated or not entry.trade.black_volatility)
        for entry, (_, delivery) in zip(listed, spans, strict=True)
    )
    covariances = resolved.model.covariances(expiries) if needs_model else expiries
    for entry, (expiry, delivery), covariance in zip(listed, spans, covariances, strict=True):
        if delivery > SAME_TIME:
            _add_option(resolved, entry, expiry, delivery, covariance)
        else:
            resolved.settled[entry.number] = entry.path


def _expiry_and_delivery(resolved: ResolvedTrades, entry: Listed[FxOption]) -> tuple[float, float]:
    _, path, trade = entry
    expiry = resolved.time_of(trade.expiry, *path, "expiry")
    delivery = expiry if trade.delivery is None else resolved.time_of(trade.delivery, *path, "delivery")
    if delivery < expiry:
        message = f"found {trade.delivery}, before the expiry: send a later one; a tenor counts from the valuation date"
        raise InputError(message, *path, "delivery")
    if expiry < 0 < delivery:
        message = f"the option expired on {trade.expiry}: remove it, or if it was exercised send it in fx_forwards"
        raise InputError(message, *path, "expiry")
    if resolved.simulated and delivery > 0 and (delivery - expiry) * DAYS_PER_YEAR > MAX_SIMULATED_DELIVERY_DAYS + 0.5:
        message = f"exposure is found for a delivery up to {MAX_SIMULATED_DELIVERY_DAYS} days after the expiry"
        raise InputError(f"{message}: send an earlier delivery, or a later expiry", *path, "delivery")
    return expiry, delivery


def _add_option(
    resolved: ResolvedTrades, entry: Listed[FxOption], expiry: float, delivery: float, covariance: FloatArray
) -> None:
    """`covariance` is that of the model's state at the expiry."""
    (number, path, trade), pair = entry, currency_pair(resolved, entry)
    weigh_exchange(resolved, entry, pair, (trade.receive.amount, trade.pay.amount), delivery)
    gain = trade.receive.amount * resolved.market.present_value(pair[0], delivery)
    cost = trade.pay.amount * resolved.market.present_value(pair[1], delivery)
    sign, price = option_sign(trade.side), None
    if trade.black_volatility:
        price = sign * float(black_payoffs(1.0, gain, cost, trade.black_volatility * math.sqrt(expiry)))
        if trade.black_volatility < LEAST_LIKELY_FX_QUOTE:
            resolved.warn(Notice("suspicious_unit", "an FX option's black_volatility is low: 10% is 0.1"))
        for currency in pair:
            resolved.reach(currency, delivery)

    def build(model: JointDynamics, scale: float) -> ExchangeOption:
        lag = delivery - expiry
        forward = model.expected_log_fx(np.array(lag), *pair) if lag else model.log_fx(*pair)
        variance = float(forward @ covariance @ forward)
        return ExchangeOption(model, pair, (gain, cost), delivery, variance, sign, scale, expiry)

    resolved.add_option(number, path, build, price)
