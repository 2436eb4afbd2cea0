"""A rate option's quoted volatility; `option_formulas` turns it into a price."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Interval

from pricing.errors import InputError, Notice
from pricing.fields import Assumed
from pricing.numerics import BASIS_POINT
from pricing.rates.rate_model import decimal_volatility

MIN_NORMAL_VOLATILITY, MAX_NORMAL_VOLATILITY = 1e-6, 0.1
MIN_BLACK_VOLATILITY, MAX_BLACK_VOLATILITY = 1e-4, 3.0
MAX_SHIFT = 0.1

_LIKELY_VOLATILITIES = 8 * BASIS_POINT, 400 * BASIS_POINT
"""Of a normal volatility. Below lie volatilities by day, and above lognormal ones."""
_LEAST_LIKELY_BLACK_VOLATILITY = 0.025
"""A lower one is more likely a normal volatility."""


@dataclass(frozen=True, kw_only=True)
class QuotedVolatility:
    """The volatility at which the market quotes an option on a rate."""

    normal_volatility: Annotated[
        float | None,
        Interval(ge=MIN_NORMAL_VOLATILITY, le=MAX_NORMAL_VOLATILITY),
        decimal_volatility(MAX_NORMAL_VOLATILITY),
        "The option's quoted Bachelier volatility, as a decimal per √year (0.008 is 80 bp).",
    ] = None
    black_volatility: Annotated[
        float | None,
        Interval(ge=MIN_BLACK_VOLATILITY, le=MAX_BLACK_VOLATILITY),
        decimal_volatility(MAX_BLACK_VOLATILITY),
        "In its place, the quoted lognormal volatility, as a decimal per √year (0.25 is 25%).",
    ] = None
    shift: Annotated[
        float | None,
        Interval(ge=0, le=MAX_SHIFT),
        Assumed(0.0),
        "Added to the forward rate and the strike under `black_volatility`, as a decimal.",
    ] = None

    @property
    def quoted_field(self) -> str | None:
        """The name of the volatility that was sent, if one was."""
        return "normal_volatility" if self.normal_volatility else "black_volatility" if self.black_volatility else None


def check_quote(quote: QuotedVolatility) -> None:
    """Refuse fields that contradict each other. Errors lead to them."""
    if quote.normal_volatility and quote.black_volatility:
        raise InputError("found two volatilities: keep this one or normal_volatility", "black_volatility")
    if quote.shift and not quote.black_volatility:
        raise InputError("only a black_volatility is shifted: send one, or leave this out", "shift")


def quote_warning(quote: QuotedVolatility) -> Notice | None:
    """A warning if the volatility looks like one of the other kind."""
    low, high = _LIKELY_VOLATILITIES
    if quote.normal_volatility and not low <= quote.normal_volatility <= high:
        message = "normal_volatility is unusual: it is of the rate itself and by year, so 80 bp is 0.008"
        return Notice("suspicious_unit", message)
    if quote.black_volatility and quote.black_volatility < _LEAST_LIKELY_BLACK_VOLATILITY:
        return Notice("suspicious_unit", "black_volatility is low: 25% is 0.25, and 80 bp is a normal_volatility")
    return None
