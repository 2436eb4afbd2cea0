"""Trades as the simulation takes them: flows netted by currency, and claims."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pricing.counterparty.claims.base import Claim, Milestones, Values
from pricing.counterparty.claims.flows import HeldFlows
from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.currencies.windows import MarketPaths
from pricing.numerics import FloatArray, vector_kernel
from pricing.rates.flow_parts import joined
from pricing.rates.netted_flows import SAME_TIME, Netting, SwapFlows, net


class Valued(NamedTuple):
    """P(0, t)·V(t) by row and path, and by currency its slopes in the present ξ and log FX rate."""

    values: FloatArray
    states: Mapping[int, FloatArray]
    log_fx: Mapping[int, FloatArray]


@dataclass(frozen=True, eq=False)
class Holdings:
    """Some trades as the simulation takes them. `flows` are by currency, and owned by the numbers of trades."""

    model: JointDynamics
    value: float
    flows: Mapping[int, SwapFlows]
    claims: Sequence[tuple[int, Claim]]

    @staticmethod
    def join(parts: Sequence["Holdings"]) -> "Holdings":
        """Return the holdings of several parts. Their trades can be told apart only if their numbers differ."""
        currencies = sorted({currency for part in parts for currency in part.flows})
        flows = {each: joined([part.flows[each] for part in parts if each in part.flows]) for each in currencies}
        claims = sorted((claim for part in parts for claim in part.claims), key=lambda claim: claim[0])
        return Holdings(parts[0].model, sum(part.value for part in parts), flows, claims)

    @cached_property
    def nettings(self) -> dict[int, Netting]:
        """By currency."""
        return {number: net(flows, self.model.rates[number].mean_reversion) for number, flows in self.flows.items()}

    @cached_property
    def held(self) -> list[HeldFlows]:
        """The netted flows of each currency."""
        return [
            HeldFlows(number, self.model.rates[number], self.nettings[number], 0.0, float(flows.bond_times.max()))
            for number, flows in self.flows.items()
        ]

    @property
    def parts(self) -> list[HeldFlows | Claim]:
        """All that has a value on a path."""
        return [*self.held, *(claim for _, claim in self.claims)]

    @cached_property
    def ends(self) -> dict[int, float]:
        """When the last payment that depends on each currency falls."""
        ends = {flows.currency: flows.end for flows in self.held}
        for _, claim in self.claims:
            ends |= {currency: max(claim.end, ends.get(currency, 0.0)) for currency in claim.currencies}
        return ends

    @cached_property
    def gross(self) -> float:
        """The size against which rounding is judged."""
        return sum(held.flows.size() for held in self.held) + sum(abs(claim.value) for _, claim in self.claims)

    @cached_property
    def milestones(self) -> Milestones:
        """Of all its trades."""
        return Milestones.join(part.milestones() for part in self.parts)

    def live_parts(self, paths: MarketPaths) -> list[HeldFlows | Claim]:
        """Return the parts that are still held at the start of a block."""
        return [part for part in self.parts if part.end > paths.times[0] + SAME_TIME]

    def values(self, paths: MarketPaths) -> FloatArray:
        """Return P(0, t)·V(t) on a block of paths."""
        return self.valued(paths, False).values

    def valued(self, paths: MarketPaths, with_slopes: bool = True) -> Valued:
        """Return the values, and their slopes if they are wanted, in the currencies that still matter."""
        rows, count = paths.weights.shape
        foreign = [each for each, end in self.ends.items() if each and end > paths.times[0] + SAME_TIME]
        local = {each: np.zeros((rows, count)) for each in (0, *foreign)}
        own, states, log_fx = ({each: np.zeros((rows, count * with_slopes)) for each in local} for _ in range(3))
        values = Values(local, local[0], own | {0: states[0]}, states, log_fx)
        for part in self.live_parts(paths):
            part.add_values(paths, values)
        for currency in foreign:
            _add_converted(local[0], local[currency], paths.fx[currency])
            if with_slopes:
                _add_converted(log_fx[currency], local[currency], paths.fx[currency])
                _add_converted(states[currency], own[currency], paths.fx[currency])
        return Valued(local[0], states, {each: log_fx[each] for each in foreign})

    def each_trade(self, values: FloatArray) -> Iterator["Holdings"]:
        """The holdings of one trade after another, given their values."""
        parts = {currency: flows.each_swap(values.size) for currency, flows in self.flows.items()}
        claims = {number: list(own) for number, own in groupby(self.claims, key=lambda claim: claim[0])}
        for number, value in enumerate(values.tolist()):
            flows = {currency: own for currency, part in parts.items() if (own := next(part)).bond_times.size}
            yield Holdings(self.model, value, flows, claims.get(number, []))


@vector_kernel
def _add_converted(sums: FloatArray, amounts: FloatArray, fx: FloatArray) -> None:
    for row in range(len(sums)):
        total, amount, rate = sums[row], amounts[row], fx[row]
        for path in range(total.size):
            total[path] += amount[path] * rate[path]
