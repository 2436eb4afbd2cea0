"""The credit support annex, and the margin calls that it makes along a path."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from pricing.checks import require_between, require_choice, require_finite, require_non_negative
from pricing.errors import InputError
from pricing.numerics import FloatArray, kernel

Poster = Literal["both", "counterparty", "own"]

MAX_MARGIN_DAYS = 365


@dataclass(frozen=True, slots=True, kw_only=True)
class Csa:
    """Collateral terms, in money and calendar days. `posted_by` one party makes the agreement one-way.

    `independent_amount` is held on top of the margin, and `balance` is the margin held today; both are negative if we
    posted them. With no `balance`, today's call counts as already met.
    """

    counterparty_threshold: float = 0.0
    own_threshold: float = 0.0
    minimum_transfer_amount: float = 0.0
    independent_amount: float = 0.0
    rounding: float = 0.0
    margin_period_days: int = 0
    call_frequency_days: int = 1
    posted_by: Poster = "both"
    balance: float | None = None


class Margin(NamedTuple):
    """A CSA as kernels take it. Margin is called on the value beyond `floor` and `cap`, which may be infinite."""

    floor: float = -math.inf
    cap: float = math.inf
    minimum_transfer: float = 0.0
    independent_amount: float = 0.0
    rounding: float = 0.0
    lag_days: int = 0
    call_days: int = 1

    @property
    def has_memory(self) -> bool:
        """Whether the collateral held depends on more than the value at the same time."""
        return bool(self.minimum_transfer or self.rounding or self.lag_days or self.call_days > 1)


def resolve_csa(csa: Csa | None) -> Margin:
    """Errors lead to the CSA's fields."""
    if csa is None:
        return Margin()
    for field in ("counterparty_threshold", "own_threshold", "minimum_transfer_amount", "rounding"):
        require_non_negative(getattr(csa, field), field)
    require_finite(csa.independent_amount, "independent_amount")
    require_finite(csa.balance or 0.0, "balance")
    require_between(csa.margin_period_days, 0, MAX_MARGIN_DAYS, "margin_period_days")
    require_between(csa.call_frequency_days, 1, MAX_MARGIN_DAYS, "call_frequency_days")
    require_choice(csa.posted_by, get_args(Poster), "posted_by")
    for poster, unused in (("counterparty", "own_threshold"), ("own", "counterparty_threshold")):
        if csa.posted_by == poster and getattr(csa, unused):
            raise InputError(f'with posted_by "{poster}" the other party never posts: leave its threshold out', unused)
    return Margin(
        floor=-math.inf if csa.posted_by == "counterparty" else -float(csa.own_threshold),
        cap=math.inf if csa.posted_by == "own" else float(csa.counterparty_threshold),
        minimum_transfer=float(csa.minimum_transfer_amount),
        independent_amount=float(csa.independent_amount),
        rounding=float(csa.rounding),
        lag_days=int(csa.margin_period_days),
        call_days=int(csa.call_frequency_days),
    )


@kernel
def after_call(margin: Margin, value: float, balance: float) -> float:
    """The margin held once a call is met. It is rounded away from zero: deliveries up and returns down."""
    due = value - min(max(value, margin.floor), margin.cap)
    moves = abs(due - balance) > margin.minimum_transfer
    if margin.rounding > 1e-12:
        due = math.copysign(np.ceil(abs(due) / margin.rounding - 1e-9) * margin.rounding, due)
    return due if moves else balance


@kernel
def net_of_collateral(
    margin: Margin, first_step: int, discounts: FloatArray, values: FloatArray, balances: FloatArray
) -> FloatArray:
    """Discounted values, by step and path, less the collateral called `lag_days` steps before.

    `balances` is a ring of lag_days + 1 rows that carries each path's recent balances from one block of steps on.
    """
    exposures, ring = np.empty(values.shape), balances.shape[0]
    for row in range(values.shape[0]):
        step, discount = first_step + row, discounts[row]
        earlier, latest, held = balances[(step + ring - 1) % ring], balances[step % ring], balances[(step + 1) % ring]
        if step % margin.call_days == 0:
            for path in range(latest.size):
                latest[path] = after_call(margin, values[row, path] / discount, earlier[path])
        else:
            for path in range(latest.size):
                latest[path] = earlier[path]
        for path in range(latest.size):
            exposure = values[row, path] - discount * held[path]
            rounding_noise = abs(exposure) < 1e-14 * abs(values[row, path])
            exposures[row, path] = (0.0 if rounding_noise else exposure) - discount * margin.independent_amount
    return exposures
