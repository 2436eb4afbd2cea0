"""European and Bermudan swaptions: an option until each path exercises, and then that path's swap or nothing."""

from typing import NamedTuple

import numpy as np

from pricing.counterparty.claims.swap_options import SwapOption
from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.trades.exercises import entered_periods, exercise_times
from pricing.counterparty.trades.resolved import Listed, ResolvedTrades, ScheduledTrades, option_sign
from pricing.counterparty.trades.scheduling import ScheduledKind, StandIn, require_booked_rate
from pricing.counterparty.trades.terms import Swaption
from pricing.dates.terms import Tenor, parse_term
from pricing.errors import InputError, Located
from pricing.numerics import FloatArray
from pricing.rates.flow_parts import owned_by, scaled
from pricing.rates.leg_layout import Periods
from pricing.rates.netted_flows import SAME_TIME, SwapFlows, decompose
from pricing.rates.option_formulas import quoted_payoffs
from pricing.rates.par_yield import ParYield
from pricing.rates.projection import Projection
from pricing.rates.quoted_volatility import check_quote, quote_warning


class _Underlying(NamedTuple):
    """The swap at `position` of a projection, with its flows in the reporting currency."""

    projection: Projection
    position: int
    spot: float
    flows: SwapFlows

    def rates(self) -> tuple[float, float]:
        """The swap rate and the strike as they are quoted: a spread on the floating leg comes off both."""
        projection, position, floating = self.projection, self.position, self.projection.legs.floating
        rows = self._rows(floating)
        own = floating.take(rows)
        spread = (own.notional * own.spread * own.accrual) @ projection.float_discounts[rows]
        values = np.array((projection.float_values[position], projection.fixed_values[position]))
        forward, strike = (values - spread) / projection.annuities[position]
        return float(forward), float(strike)

    def par_yield(self) -> ParYield:
        """What a settlement on the par yield needs. The cash is paid when the swap would start."""
        projection, legs = self.projection, self.projection.legs
        rows = self._rows(legs.fixed)
        periods, per_year = legs.fixed.take(rows), 12 / legs.terms[self.position].accruals[0].months_apart
        coupons, start = self.spot * periods.notional * periods.accrual, float(periods.start[0])
        return ParYield(
            sign=float(legs.signs[self.position]),
            strike=self.rates()[1],
            settlement=start,
            discount=float(projection.curves.discount.discount(start)),
            per_year=per_year,
            payments=periods.payment,
            coupons=coupons,
            annuities=coupons * projection.fixed_discounts[rows],
            compoundings=per_year * periods.accrual.cumsum(),
        )

    def quoted_price(self, swaption: Swaption, expiry: float, par_yield: ParYield | None) -> float:
        """The market's formula: the expected payoff times the annuity, on the par yield at the forward rate."""
        (forward, strike), direction = self.rates(), float(self.projection.legs.signs[self.position])
        annuity = self.spot * self.projection.annuities[self.position]
        if par_yield:
            annuity = par_yield.discount * par_yield.cash_annuity(np.array(direction * (forward - strike)))
        return float(annuity * quoted_payoffs(swaption, direction, forward, strike, expiry))

    def _rows(self, leg: Periods) -> slice:
        return slice(*leg.swap.searchsorted((self.position, self.position + 1)))


def _stand_ins(resolved: ResolvedTrades, entry: Listed[Swaption]) -> list[StandIn]:
    swaption, swap, path = entry.trade, entry.trade.swap, (*entry.path, "swap")
    with Located(*entry.path):
        check_quote(swaption)
    if swap.type == "fra" or swap.basis_leg or swap.is_bounded:
        message = "an option is on a plain fixed-for-floating swap, with no floor or cap: send one, or a cap for an FRA"
        raise InputError(message, *path)
    if swap.quoted_field:
        raise InputError("the volatility belongs to the option: send it beside `exercises`", *path, swap.quoted_field)
    if str(path[0]).startswith("netting_set"):
        require_booked_rate(swap, path)
    with Located(*path, "maturity"):
        is_tenor = isinstance(parse_term(swap.maturity), Tenor)
    if is_tenor and swap.start is None:
        raise InputError(
            f"the maturity {swap.maturity} may count from the first exercise or from spot: send the swap's `start`, "
            f'such as {swaption.exercises[0]} for the first, or "0D" for the second',
            *path,
            "start",
        )
    return [StandIn(swap, resolved.market.of_swap(swap, *path), path)]


def _add(resolved: ResolvedTrades, group: ScheduledTrades) -> None:
    projection, legs, spot = group.projection, group.projection.legs, resolved.market.spots[group.currency]
    starts = np.concatenate((legs.fixed.start, legs.floating.start))
    for position, flows in enumerate(scaled(decompose(projection), spot).each_swap(len(group.listed))):
        entry = group.listed[position]
        if (times := exercise_times(resolved, entry))[0] > SAME_TIME:
            _add_option(resolved, group.currency, entry, times, _Underlying(projection, position, spot, flows), starts)
        elif resolved.kept(("exercised", entry.path), (projection.values[position] > 0).item):
            own = owned_by(flows, np.zeros(len(group.listed), dtype=np.int64), option_sign(entry.trade.side) / spot)
            resolved.add_flows(group.currency, own, np.array([entry.number]))


def _add_option(
    resolved: ResolvedTrades,
    currency: int,
    entry: Listed[Swaption],
    times: FloatArray,
    swap: _Underlying,
    starts: FloatArray,
) -> None:
    """`starts` are those of the periods behind the swap's flows."""
    number, path, swaption = entry
    resolved.count_option_dates(times.size, path)
    if not swap.projection.annuities[swap.position] > 0:
        raise InputError("nothing accrues on the swap that this option enters: check its notional_steps", *path, "swap")
    is_par_yield = swaption.settlement == "par_yield"
    if times.size > 1 and is_par_yield:
        message = 'only a European option settles on the par yield: send one exercise, or the settlement "cash"'
        raise InputError(message, *path, "settlement")
    if times.size > 1 and swaption.quoted_field:
        message = (
            "one volatility cannot price several exercises: leave it out, and fit the model to the market's quotes"
        )
        raise InputError(message, *path, swaption.quoted_field)
    sign, par_yield, price = option_sign(swaption.side), swap.par_yield() if is_par_yield else None, None
    if swaption.quoted_field:
        with Located(*path):
            price = sign * swap.quoted_price(swaption, float(times[0]), par_yield)
        if warning := quote_warning(swaption):
            resolved.warn(warning)

    def build(model: JointDynamics, scale: float) -> SwapOption:
        physical = swaption.settlement == "physical"
        return SwapOption(currency, model.rates[currency], sign, times, swap.flows, starts, physical, scale, par_yield)

    resolved.add_option(number, path, build, price)


SWAPTIONS = ScheduledKind(_stand_ins, _add, entered_periods)
