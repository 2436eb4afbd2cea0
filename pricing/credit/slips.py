"""The former home of `unit_warnings` and `notionals`, until its users have moved."""

from collections.abc import Sequence

from pricing.credit import notionals
from pricing.credit.notionals import IN_MONEY
from pricing.credit.quoted_amounts import priced_at_par
from pricing.credit.unit_warnings import basis_point_warnings, cds_coupon_warnings, coupon_warnings, spread_warnings
from pricing.errors import Notice

__all__ = [
    "IN_MONEY",
    "basis_point_warnings",
    "cds_coupon_warnings",
    "coupon_warnings",
    "filled_notionals",
    "priced_at_par",
    "spread_warnings",
]


def filled_notionals(sent: Sequence[float], *path: str | int) -> tuple[list[float], list[Notice]]:
    """Read a notional of 1 as left out."""
    return notionals.filled_notionals([None if each == 1 else each for each in sent], *path)
