"""Paths of a mixed set's value, for the one simulation engine."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricing.counterparty.claims.base import Ledger
from pricing.counterparty.claims.holdings import Holdings
from pricing.counterparty.currencies.joint_paths import JointSampler, MarketPaths
from pricing.counterparty.exposure.path_source import PathBlock
from pricing.counterparty.mixed.plan import MixedPlan
from pricing.numerics import FloatArray
from pricing.rates.netted_flows import SAME_TIME


class Ledgers:
    """Hands out an empty ledger for each block, on the same memory, and adds it up."""

    def __init__(self, currencies: list[int], devaluations: FloatArray) -> None:
        self._currencies, self._memory = currencies, np.empty((0, 0, 0))
        self._factors = [np.ones(devaluations.size), *([1 - devaluations] if devaluations[currencies].any() else [])]

    def open(self, block: MarketPaths) -> Ledger:
        """The one before is lost."""
        rows, paths = block.weights.shape
        if rows > self._memory.shape[1] or not self._memory.size:
            self._memory = np.empty((len(self._currencies) + len(self._factors), rows, paths))
        arrays = self._memory[:, :rows]
        arrays.fill(0.0)
        joint = list(zip(arrays[len(self._currencies) :], self._factors, strict=True))
        return Ledger(dict(zip(self._currencies, arrays, strict=False)), joint)

    @staticmethod
    def close(ledger: Ledger, block: MarketPaths) -> tuple[FloatArray, FloatArray | None]:
        """The values in the reporting currency, and what a devaluation would add to them."""
        for currency, local in ledger.local.items():
            if currency:
                local *= block.fx[currency][: len(local)]
            for total, factors in ledger.joint:
                total += local if factors[currency] == 1 else factors[currency] * local
        values = ledger.joint[0][0]
        return values, ledger.joint[1][0] - values if len(ledger.joint) > 1 else None


@dataclass(frozen=True, eq=False)
class MixedPaths:
    """A `PathSource`. `devaluations` are by currency. A block's arrays last until the next block is asked for."""

    book: Holdings
    layout: MixedPlan
    devaluations: FloatArray
    risk_neutral_pfe: bool = False

    @cached_property
    def samplers(self) -> list[JointSampler]:
        """One for each window."""
        model, layout = self.book.model, self.layout
        return [
            JointSampler(model, layout.currencies, window, (layout.plan.seed, number))
            for number, window in enumerate(layout.windows)
        ]

    def blocks(self, first_path: int, count: int) -> Iterator[PathBlock]:
        """See `PathSource`."""
        ledgers, done = Ledgers(self.layout.currencies, self.devaluations), 0
        for window, sampler in zip(self.layout.windows, self.samplers, strict=True):
            valuers = [valuer for held in self.book.held if (valuer := held.valuer(window, count))]
            start = window.span[0] + SAME_TIME
            followers = [claim.follow(window, count) for _, claim in self.book.claims if claim.end > start]
            for block in sampler.blocks(first_path, count):
                ledger = ledgers.open(block)
                for valuer in valuers:
                    if found := valuer.values(block):
                        ledger.local[valuer.held.currency][found[0]] = found[1]
                for follower in followers:
                    follower(block, ledger)
                if size := block.times.size:
                    pfe_weights = block.weights * np.exp(block.log_account) if self.risk_neutral_pfe else None
                    rows, done = slice(done, done + size), done + size
                    states = block.states[0][:size]
                    yield PathBlock(rows, states, block.weights, *Ledgers.close(ledger, block), pfe_weights)
