"""Warns of inputs that were probably sent in another unit, and refuses those that plainly were."""

from collections.abc import Iterable, Sequence

from pricing.errors import InputError, Notice

LEAST_LIKELY_BP = 0.5
"""A spread or a shift below this was probably sent as a decimal."""
_MOST_AS_DECIMAL = 0.099
"""No CDS trades below this many basis points, which is just under the least spread that a scenario leaves."""
_LEAST_AS_DECIMAL = 1e-4
"""This is 1 bp as a decimal. A smaller spread is no quote in either unit, and stands for next to no risk."""
_MOST_IN_PER_CENT = 5.0
"""The standard coupons are 1 and 5 in per cent, and hardly a name's whole curve has traded below 5 bp."""
_LOW_COUPON_BP, _MOST_LIKELY_UPFRONT = 100.0, 0.25
"""A name that costs this much upfront mostly trades on the higher standard coupon."""
MISREAD_COUPONS = (0.01, 0.05, 1.0, 5.0)
"""These are the standard coupons of 100 and 500 bp, as decimals and in per cent."""
COUPON_UNIT = "this is a standard coupon in another unit: coupons are in basis points, so send 100 for 1% or 500 for 5%"


def basis_point_warnings(what: str, values_bp: Iterable[float | None], least: float = LEAST_LIKELY_BP) -> list[Notice]:
    """Warn if one of the values is not 0, yet smaller than `least`."""
    for value in values_bp:
        if value and abs(value) < least:
            message = f"{what} of {value:g} bp was priced: it is in basis points, so 1% is 100"
            return [Notice("suspicious_unit", message)]
    return []


def coupon_warnings(coupons_bp: Iterable[float | None]) -> list[Notice]:
    """Warn if a contract's coupon was probably given as a decimal."""
    return basis_point_warnings("a coupon", coupons_bp)


def cds_coupon_warnings(coupons_bp: Iterable[float | None]) -> list[Notice]:
    """Warn if the coupon of a CDS was probably given as a decimal or in per cent."""
    return basis_point_warnings("a coupon", coupons_bp, _MOST_IN_PER_CENT * (1 + 1e-12))


def require_basis_points(spread_bp: float, *path: str | int) -> float:
    """Return a CDS spread, unless it can only have been sent as a decimal."""
    if _LEAST_AS_DECIMAL <= spread_bp < _MOST_AS_DECIMAL:
        message = f"found {spread_bp:g}, but spreads are in basis points: for {spread_bp:.2%} send {1e4 * spread_bp:g}"
        raise InputError(f"{message}, and for no risk 0", *path)
    return spread_bp


def spread_warnings(spreads_bp: Sequence[float]) -> list[Notice]:
    """Warn if CDS spreads were probably given in another unit."""
    if not spreads_bp or min(spreads_bp) >= _MOST_IN_PER_CENT:
        return []
    least = _MOST_IN_PER_CENT if max(spreads_bp) < _MOST_IN_PER_CENT else LEAST_LIKELY_BP
    return basis_point_warnings("a spread", spreads_bp, least)


def upfront_warnings(quotes: Iterable[tuple[float | None, float]]) -> list[Notice]:
    """Warn if an upfront, given with its coupon in basis points, was probably given in per cent."""
    upfronts = [upfront for upfront, coupon_bp in quotes if upfront is not None and coupon_bp <= _LOW_COUPON_BP]
    return decimal_warnings("an upfront", max([0.0, *upfronts]), _MOST_LIKELY_UPFRONT)


def decimal_warnings(what: str, value: float | None, most: float) -> list[Notice]:
    """Warn if a decimal is `most` or more in size, and so was probably given in per cent."""
    if value is None or abs(value) < most:
        return []
    message = f"{what} of {value:g} means {100 * value:g}%: it is a decimal, so for {value:g}% send {value / 100:g}"
    return [Notice("suspicious_unit", message)]
