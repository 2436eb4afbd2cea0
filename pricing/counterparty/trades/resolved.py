"""Trades resolved in a market: their values, flows, claims and schedules, which each kind's module adds to."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from pricing.counterparty.claims.base import Claim
from pricing.counterparty.claims.holdings import Holdings
from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.currencies.markets import Currencies
from pricing.counterparty.trades.quoted_claims import fit_to_quote
from pricing.counterparty.trades.terms import OptionSide, Trade
from pricing.dates.terms import Term, term_time
from pricing.errors import InputError, LimitError, Located, Notice, Path
from pricing.numerics import Checkpoint, FloatArray, IntArray
from pricing.rates.flow_parts import certain_flows, joined, owned_by
from pricing.rates.market_warnings import swap_warnings
from pricing.rates.netted_flows import SwapFlows
from pricing.rates.projection import Projection

MAX_OPTION_DATES = 20_000
"""Exercises, caplets and resets in all; each keeps a table or flows of its own."""

_Trade = TypeVar("_Trade")
_Kept = TypeVar("_Kept")

Schedules = dict[Hashable, Any]
"""What today's market settles of some trades: their legs, past fixings, par rates and the scales of quoted options.

It is kept so that a moved market values the same trades.
"""


class Listed(NamedTuple, Generic[_Trade]):
    """A trade, its number among all trades, and where it is in the request."""

    number: int
    path: Path
    trade: _Trade


class ScheduledTrades(NamedTuple):
    """Trades of one kind in one currency, and the periods of the swap that stands for each of them.

    `paths` lead to those swaps in the request: to a swaption's `swap`, or to one leg of a cross-currency swap.
    """

    listed: Sequence[Listed[Any]]
    currency: int
    projection: Projection
    paths: Sequence[Path]

    @property
    def numbers(self) -> IntArray:
        """The number of each trade."""
        return np.array([entry.number for entry in self.listed])


class ResolvedTrades:
    """The value, flows and claims of each of `trades`, all in the reporting currency.

    Unless they are `simulated`, options at a quote have a value and no claim. `settled` trades have neither.
    """

    def __init__(
        self,
        trades: Sequence[Trade],
        market: Currencies,
        model: JointDynamics | None,
        schedules: Schedules,
        checkpoint: Checkpoint,
        simulated: bool,
    ) -> None:
        self.market, self._model, self.schedules, self.checkpoint = market, model, schedules, checkpoint
        self.trades, self.simulated = trades, simulated
        self.values = np.zeros(len(trades))
        self._option_dates = 0
        self.flows: dict[int, list[SwapFlows]] = defaultdict(list)
        self.claims: list[tuple[int, Claim]] = []
        self.scheduled: list[ScheduledTrades] = []
        self.settled: dict[int, Path] = {}
        self.doubted_spots: dict[tuple[int, bool], Path] = {}
        self.has_quoted_options = False
        self.horizons: dict[int, float] = {}
        self._warnings: dict[str, Notice] = {}

    @property
    def model(self) -> JointDynamics:
        """The joint dynamics, which only options and resetting notionals need."""
        if self._model is None:
            message = "resetting notionals, and options with no quoted volatility, are valued in a model: send one"
            raise InputError(message, "model")
        return self._model

    def holdings(self) -> Holdings:
        """Return the flows and claims as the simulation takes them, which needs a model."""
        flows = {currency: joined(parts) for currency, parts in sorted(self.flows.items())}
        return Holdings(self.model, float(self.values.sum()), flows, sorted(self.claims, key=lambda claim: claim[0]))

    def warnings(self) -> list[Notice]:
        """Return the warnings about the trades, and about the curves and fixings of each currency that they use."""
        market, warnings = self.market, list(self._warnings.values())
        if self.settled:
            first, others = min(self.settled), len(self.settled) - 1
            name = (self.trades[first].id or pointer(self.settled[first])) + (f" and {others:,} more" if others else "")
            message = "settled, and worth 0: a payment on or before the valuation date counts as made"
            warnings.append(Notice("trade_settled", f"trade {name}: {message}"))
        for number, horizon in sorted(self.horizons.items()):
            projections = [group.projection for group in self.scheduled if group.currency == number]
            notices = swap_warnings(market.markets[number], *projections, curves=market.curves[number], horizon=horizon)
            name = f"in {market.names[number]}, " if number else ""
            warnings += [Notice(each.code, name + each.message) for each in notices]
        return warnings

    def kept(self, key: Hashable, find: Callable[[], _Kept]) -> _Kept:
        """What `find` returned in today's market."""
        if key not in self.schedules:
            self.schedules[key] = find()
        found: _Kept = self.schedules[key]
        return found

    def reach(self, currency: int, time: float) -> None:
        """Note that some value depends on a currency's curves up to this time."""
        self.horizons[currency] = max(time, self.horizons.get(currency, 0.0))

    def add_flows(self, currency: int, flows: SwapFlows, numbers: IntArray, values: FloatArray | None = None) -> None:
        """Add `flows` in `currency` to the trades with these `numbers`; `values` are by default those of the bonds."""
        if not flows.bond_times.size:
            return
        spot = self.market.spots[currency]
        if values is None:
            values = np.bincount(flows.bond_swaps, flows.bond_weights, numbers.size).astype(np.float64)
        np.add.at(self.values, numbers, spot * values)
        self.flows[currency].append(owned_by(flows, numbers, spot))
        self.reach(currency, float(flows.bond_times.max()))

    def add_payments(self, currency: int, payments: Sequence[tuple[int, float, float]]) -> None:
        """Add known payments in one currency, each as a trade's number, a time and an amount."""
        if payments:
            numbers, times, amounts = zip(*payments, strict=True)
            values = self.market.curves[currency].discount.discount(times) * amounts
            self.add_flows(currency, certain_flows(range(len(payments)), times, values), np.array(numbers))

    def add_claim(self, number: int, claim: Claim) -> None:
        """Add a claim to a trade, which may have several, and flows beside them."""
        self.checkpoint()
        self.values[number] += claim.value
        self.claims.append((number, claim))
        for currency in claim.currencies:
            self.reach(currency, claim.end)

    def add_option(
        self,
        number: int,
        path: Path,
        build: Callable[[JointDynamics, float], Claim],
        price: float | None,
        part: int = 0,
    ) -> None:
        """Add the claim that `build` makes from the model and a scale of its variance, or keep its quoted `price`.

        `part` tells apart the options of one trade. Errors lead to `path`.
        """
        self.has_quoted_options |= price is not None
        if price is not None and not self.simulated:
            self.values[number] += price
            return
        model, scale, residual = self.model, 1.0, 0.0
        with Located(*path):
            if price is not None:
                scale, residual = self.kept(("scale", path, part), lambda: fit_to_quote(partial(build, model), price))
            self.add_claim(number, build(model, scale))
        self.values[number] += residual

    def count_option_dates(self, count: int, path: Path) -> None:
        """Count exercises, caplets or resets, and refuse too many before their work is done."""
        self._option_dates += count
        if self._option_dates > MAX_OPTION_DATES:
            message = f"with this trade there are over {MAX_OPTION_DATES:,} exercises, caplets and resets: send fewer"
            raise LimitError(message, *path)

    def time_of(self, term: Term, *path: str | int) -> float:
        """The time of a term, which only a date can put in the past. An error leads to `path`."""
        with Located(*path):
            if isinstance(term, int | float) and term < 0:
                raise InputError(f"found {term:g}, but years count from today: send 0 or more, or a date")
            return term_time(term, self.market.valuation_date)

    def warn(self, notice: Notice) -> None:
        """Add a warning, unless there is one with its code already."""
        self._warnings.setdefault(notice.code, notice)


def option_sign(side: OptionSide) -> float:
    """The sign of an option's value: +1 if we hold it, and −1 if we wrote it."""
    return 1.0 if side == "buy" else -1.0


def pointer(path: Path) -> str:
    """A trade's place in the request, for a message."""
    return "/" + "/".join(map(str, path))
