"""Trades resolved in a market: their values, flows, claims and schedules, which each kind's module adds to."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from pricing.counterparty.claims.base import Claim
from pricing.counterparty.claims.holdings import Holdings
from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.currencies.markets import Currencies
from pricing.counterparty.trades.terms import OptionSide, Trade
from pricing.dates.terms import Term, term_time
from pricing.errors import InputError, LimitError, Located, Notice, Path
from pricing.numerics import Checkpoint, FloatArray, IntArray
from pricing.rates.fixings import KnownGrowth
from pricing.rates.flow_parts import joined, scaled
from pricing.rates.market_warnings import swap_warnings
from pricing.rates.netted_flows import SAME_TIME, SwapFlows
from pricing.rates.projection import Projection, project
from pricing.rates.swap_legs import SwapLegs, resolve_swaps
from pricing.rates.swaps import Swap

MAX_OPTION_DATES = 20_000
"""Exercises, caplets and resets in all; each keeps a table or flows of its own."""

_OFF_MARKET, _NEARER = 0.15, 3
"""Two sides whose log values are this far apart, and this many times closer at the inverse spot, suggest that one."""

_Trade = TypeVar("_Trade")

Schedules = dict[Path, tuple[SwapLegs, KnownGrowth, FloatArray]]
"""Legs, their past fixings and their fixed rates, kept so that a bumped market values the same trades."""


class Listed(NamedTuple, Generic[_Trade]):
    """A trade, its number among all trades, and where it is in the request."""

    number: int
    path: Path
    trade: _Trade


class ScheduledTrades(NamedTuple):
    """Trades of one kind in one currency, and the periods of the swap that stands for each of them."""

    listed: Sequence[Listed[Any]]
    currency: int
    projection: Projection


class ResolvedTrades:
    """The value, flows and claims of each of `trades`, all in the reporting currency."""

    def __init__(
        self,
        trades: Sequence[Trade],
        market: Currencies,
        model: JointDynamics | None,
        schedules: Schedules,
        checkpoint: Checkpoint,
    ) -> None:
        self.market, self._model, self._schedules, self.checkpoint = market, model, schedules, checkpoint
        self.trades = trades
        self.values = np.zeros(len(trades))
        self._option_dates = 0
        self.flows: dict[int, list[SwapFlows]] = defaultdict(list)
        self.claims: list[tuple[int, Claim]] = []
        self.scheduled: list[ScheduledTrades] = []
        self._warnings: dict[str, Notice] = {}

    @property
    def model(self) -> JointDynamics:
        """The joint dynamics, which only options and resetting notionals need."""
        if self._model is None:
            raise InputError("options and resetting notionals are valued in a model: send one", "model")
        return self._model

    def holdings(self) -> Holdings:
        """Return the flows and claims as the simulation takes them, which needs a model."""
        flows = {currency: joined(parts) for currency, parts in sorted(self.flows.items())}
        return Holdings(self.model, float(self.values.sum()), flows, sorted(self.claims, key=lambda claim: claim[0]))

    def warnings(self) -> list[Notice]:
        """Return the warnings about the trades, and about the curves and fixings of each currency that they use."""
        market, warnings = self.market, list(self._warnings.values())
        for number, name in enumerate(market.names):
            ends = [float(flows.bond_times.max()) for flows in self.flows.get(number, ())]
            ends += [claim.end for _, claim in self.claims if number in claim.currencies]
            if ends:
                projections = [group.projection for group in self.scheduled if group.currency == number]
                curves = market.curves[number]
                notices = swap_warnings(market.markets[number], *projections, curves=curves, horizon=max(ends))
                warnings += [Notice(each.code, f"in {name}, {each.message}") if number else each for each in notices]
        return warnings

    def add_flows(self, currency: int, flows: SwapFlows, numbers: IntArray, values: FloatArray | None = None) -> None:
        """Add `flows` in `currency` to the trades with these `numbers`; `values` are by default those of the bonds."""
        spot = self.market.spots[currency]
        if values is None:
            values = np.bincount(flows.bond_swaps, flows.bond_weights, numbers.size).astype(np.float64)
        np.add.at(self.values, numbers, spot * values)
        owned = replace(flows, bond_swaps=numbers[flows.bond_swaps], coupon_swaps=numbers[flows.coupon_swaps])
        if owned.bond_times.size:
            self.flows[currency].append(scaled(owned, spot))

    def add_claim(self, number: int, claim: Claim) -> None:
        """Add a claim to a trade, which may have several, and flows beside them."""
        self.checkpoint()
        self.values[number] += claim.value
        self.claims.append((number, claim))

    def count_option_dates(self, count: int, path: Path) -> None:
        """Count exercises, caplets or resets, and refuse too many before their work is done."""
        self._option_dates += count
        if self._option_dates > MAX_OPTION_DATES:
            message = f"with this trade there are over {MAX_OPTION_DATES:,} exercises, caplets and resets: send fewer"
            raise LimitError(message, *path)

    def project(
        self,
        currency: int,
        listed: Sequence[Listed[Any]],
        swaps: Sequence[Swap],
        paths: Sequence[Path],
        cut: Callable[[SwapLegs], SwapLegs] = lambda legs: legs,
    ) -> Projection:
        """Schedule and forecast the `swaps` that stand for the `listed` trades. Errors lead to `paths`.

        `cut` drops the periods that a trade does not have, so that they need no fixings.
        """
        if scheduled := self._schedules.get(paths[0]):
            legs, known_growth, fixed_rates = scheduled
            projection = project(legs, known_growth, self.market.curves[currency], fixed_rates)
        else:
            pairs = zip(listed, swaps, strict=True)
            named = [
                swap if swap.id else replace(swap, id=entry.trade.id or pointer(entry.path)) for entry, swap in pairs
            ]
            legs = cut(resolve_swaps(named, paths, self.market.valuation_date, self.checkpoint))
            projection = self.market.project(currency, legs)
            self._schedules[paths[0]] = legs, projection.known_growth, projection.fixed_rates
        self.scheduled.append(ScheduledTrades(listed, currency, projection))
        return projection

    def future_time(self, term: Term, *path: str | int) -> float:
        """Refuse a term that has passed."""
        with Located(*path):
            time = term_time(term, self.market.valuation_date)
            if time <= SAME_TIME:
                raise InputError(f"{term} is not after the valuation date, so the trade is settled: remove it")
        return time

    def currency_pair(self, received: str | None, paid: str | None, path: Path) -> tuple[int, int]:
        """The numbers of the two different currencies of `receive` and `pay`."""
        first = self.market.number(received, *path, "receive", "currency")
        second = self.market.number(paid, *path, "pay", "currency")
        if first == second:
            name = self.market.names[first] or "the reporting currency"
            raise InputError(f"found {name} on both sides: send two different currencies", *path, "pay", "currency")
        return first, second

    def check_exchange(self, pair: tuple[int, int], received: float, paid: float, path: Path) -> None:
        """Warn if the present values of two sides would be nearly equal with the spot rate the other way round."""
        spot = math.log(self.market.spots[pair[0]] / self.market.spots[pair[1]])
        gap = math.log(received / paid) if received > 0 < paid else 0.0
        if abs(gap) > max(_OFF_MARKET, _NEARER * abs(gap - 2 * spot)):
            message = (
                f"the two sides of {pointer(path)} are far apart in value, and would be close at the inverse FX rate: "
                "check its amounts, and that fx_spot is reporting units for one unit of the other currency"
            )
            self.warn(Notice("suspicious_fx_rate", message))

    def warn(self, notice: Notice) -> None:
        """Add a warning, unless there is one with its code already."""
        self._warnings.setdefault(notice.code, notice)


def option_sign(side: OptionSide) -> float:
    """The sign of an option's value: +1 if we hold it, and −1 if we wrote it."""
    return 1.0 if side == "buy" else -1.0


def pointer(path: Path) -> str:
    """A trade's place in the request, for a message."""
    return "/" + "/".join(map(str, path))


@contextmanager
def renamed(kind: Path, fields: Mapping[Path, Path]) -> Iterator[None]:
    """Turn the pointer of an error in a stand-in swap, after the list `kind` and a position, into the trade's own."""
    try:
        yield
    except InputError as error:
        trade, rest = error.path[: len(kind) + 1], error.path[len(kind) + 1 :]
        if trade[:-1] == kind:
            error.path = (*trade, *fields.get(rest, rest))
        raise
