"""The credit support annex, and the margin calls that it makes along a path: see docs/methods/exposure.md."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import numpy as np
from annotated_types import Interval

from pricing.errors import InputError
from pricing.fields import Money, SignedMoney
from pricing.numerics import FloatArray, kernel

Poster = Literal["both", "counterparty", "own"]

MAX_MARGIN_DAYS, MAX_MARGIN_BUSINESS_DAYS = 365, 260
USUAL_MARGIN_BUSINESS_DAYS = 10
"""The least margin period of risk that Basel's CRE52.50 allows for a bilateral set under daily margin."""

_LEAST_ROUNDING = 1e-12
"""Money; dividing by a smaller lot could overflow, and would change nothing."""
_LOT_SLACK = 1e-9
"""In lots: an amount that is a whole number of them but for floating-point error is not rounded up to the next."""
_MIRRORED = 2.5
"""A balance of the other sign than the margin due, and within this factor of its size, is likely to be a slip."""
_AMOUNTS = ("counterparty_threshold", "own_threshold", "minimum_transfer_amount", "independent_amount", "balance")
_LIKE_MILLIONS, _REAL_MONEY = (0.01, 100.0), 1e6
"""A CSA amount in this range, beside gross flows of a million or more, is in millions or a share."""
_CANCELLATION = 1e-14
"""An exposure below this share of the value is what floating point leaves of value less collateral."""


@dataclass(frozen=True, slots=True, kw_only=True)
class InitialMargin:
    """Segregated margin that covers the value's move over the margin period, and follows the set's risk."""

    confidence: Annotated[
        float, Interval(ge=0.5, le=0.9999), "The quantile of the move that it covers, as a decimal."
    ] = 0.99
    threshold: Annotated[Money, "Only what exceeds this is posted, in money."] = 0.0
    posted_by: Annotated[Poster, "Who posts it."] = "both"


@dataclass(frozen=True, slots=True, kw_only=True)
class Csa:
    """The credit support annex: who posts cash collateral, and when."""

    counterparty_threshold: Annotated[
        Money | None,
        "The counterparty posts what it owes beyond this, in money. A two-way CSA needs both thresholds, or neither "
        "if both are 0.",
    ] = None
    own_threshold: Annotated[Money | None, "We post what we owe beyond this, in money."] = None
    minimum_transfer_amount: Annotated[Money, "Margin moves only by more than this, in money."] = 0.0
    independent_amount: Annotated[
        SignedMoney, "Held on top of the margin for the set's life, in money; negative if we posted it."
    ] = 0.0
    rounding: Annotated[Money, "Deliveries round up and returns down to a multiple of this, in money."] = 0.0
    margin_period_days: Annotated[
        int | None,
        Interval(ge=0, le=MAX_MARGIN_DAYS),
        "Margin period of risk: calendar days from the last call that is met to the close-out. If neither period is "
        "sent it is ten business days.",
    ] = None
    call_frequency_days: Annotated[
        int, Interval(ge=1, le=MAX_MARGIN_DAYS), "Calendar days between margin calls; the first is today."
    ] = 1
    posted_by: Annotated[Poster, "Who posts margin; one party makes the CSA one-way."] = "both"
    balance: Annotated[
        SignedMoney | None,
        "Margin held today, without the independent amount, in money; negative if we posted it. If absent, today's "
        "call counts as already met.",
    ] = None
    margin_period_business_days: Annotated[
        int | None,
        Interval(ge=0, le=MAX_MARGIN_BUSINESS_DAYS),
        "The same in business days, five to a week, in place of `margin_period_days`.",
    ] = None
    balance_posted_by: Annotated[
        Literal["counterparty", "own"] | None,
        "Who posted `balance`. It is needed only to confirm a balance that looks as if it had the wrong sign.",
    ] = None
    initial_margin: Annotated[InitialMargin | None, "Send this if initial margin is exchanged too."] = None

    @property
    def has_margin_period(self) -> bool:
        """Whether a margin period was sent, in either unit."""
        return self.margin_period_days is not None or self.margin_period_business_days is not None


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
    def is_path_dependent(self) -> bool:
        """Whether the collateral held depends on more than the value at the same time."""
        return bool(self.minimum_transfer or self.rounding or self.lag_days or self.call_days > 1)


def resolve_csa(csa: Csa | None) -> Margin:
    """Errors lead to the CSA's fields."""
    if csa is None:
        return Margin()
    for poster, unused in (("counterparty", "own_threshold"), ("own", "counterparty_threshold")):
        if csa.posted_by == poster and getattr(csa, unused):
            raise InputError(f'with posted_by "{poster}" the other party never posts: leave its threshold out', unused)
    if csa.posted_by == "both" and (csa.counterparty_threshold is None) != (csa.own_threshold is None):
        absent, poster = ("own", "counterparty") if csa.own_threshold is None else ("counterparty", "own")
        raise InputError(
            f"found one threshold, which could be that of a two-way agreement or of a one-way one: send "
            f'{absent}_threshold too, even if it is 0, or send posted_by "{poster}"',
            f"{absent}_threshold",
        )
    return Margin(
        floor=-math.inf if csa.posted_by == "counterparty" else -float(csa.own_threshold or 0.0),
        cap=math.inf if csa.posted_by == "own" else float(csa.counterparty_threshold or 0.0),
        minimum_transfer=float(csa.minimum_transfer_amount),
        independent_amount=float(csa.independent_amount),
        rounding=float(csa.rounding),
        lag_days=_lag_days(csa),
        call_days=int(csa.call_frequency_days),
    )


def _lag_days(csa: Csa) -> int:
    """Five business days span seven calendar days wherever they start; fewer span that share of a week on average."""
    days, business_days = csa.margin_period_days, csa.margin_period_business_days
    if days and business_days is not None:
        raise InputError(
            "found two margin periods: leave this one or margin_period_days out", "margin_period_business_days"
        )
    if business_days is None:
        if days is not None:
            return int(days)
        business_days = USUAL_MARGIN_BUSINESS_DAYS
    return round(business_days * 7 / 5)


def check_amounts(csa: Csa, gross: float) -> None:
    """Refuse a term that cannot be money beside trades whose flows add up to `gross`. Errors lead to its field."""
    for field in _AMOUNTS if gross >= _REAL_MONEY else ():
        if _LIKE_MILLIONS[0] <= abs(amount := getattr(csa, field) or 0.0) < _LIKE_MILLIONS[1]:
            message = f"found {amount:g}, which may be in millions or a share: send it in money, as the notionals are"
            raise InputError(f"{message}, or 0 for none", field)


def check_balance(csa: Csa, margin: Margin, value: float) -> None:
    """Refuse a balance that was probably sent with the other party's sign. Errors lead to the CSA's fields."""
    if not csa.balance:
        return
    poster, due = "counterparty" if csa.balance > 0 else "own", margin_due(margin, value)
    found = f"found a balance of {csa.balance:.2f}, which means that we {'hold' if csa.balance > 0 else 'posted'} it"
    if csa.balance_posted_by not in (None, poster):
        raise InputError(f"{found}: change its sign, or balance_posted_by", "balance")
    is_mirrored = abs(due) > margin.minimum_transfer and 1 / _MIRRORED < -due / csa.balance < _MIRRORED
    if csa.balance_posted_by is None and (is_mirrored or csa.posted_by not in ("both", poster)):
        reason = f"the margin due today is {due:.2f}" if is_mirrored else "under this CSA that party never posts"
        remedy = f'change its sign, or send balance_posted_by "{poster}" if it is right'
        raise InputError(f"{found}, but {reason}: {remedy}", "balance")


@kernel
def margin_due(margin: Margin, value: float) -> float:
    """The value beyond the thresholds."""
    return value - min(max(value, margin.floor), margin.cap)


@kernel
def _rounded(margin: Margin, due: float) -> float:
    """Away from zero: deliveries up and returns down."""
    if margin.rounding > _LEAST_ROUNDING:
        return math.copysign(np.ceil(abs(due) / margin.rounding - _LOT_SLACK) * margin.rounding, due)
    return due


@kernel
def after_call(margin: Margin, value: float, balance: float) -> float:
    """The margin held once a call is met."""
    due = margin_due(margin, value)
    called = _rounded(margin, due)
    return called if abs(due - balance) > margin.minimum_transfer else balance


def opening_balance(margin: Margin, value: float, stated: float | None) -> float:
    """The margin held today: as stated, or else what a first call on this value would bring."""
    return float(after_call(margin, value, 0.0) if stated is None else stated)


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
            rounding_noise = abs(exposure) < _CANCELLATION * abs(values[row, path])
            exposures[row, path] = (0.0 if rounding_noise else exposure) - discount * margin.independent_amount
    return exposures
