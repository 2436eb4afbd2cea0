"""The Gaussian correlations at which tranches match their quotes: a base correlation curve, or one for each tranche."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from annotated_types import Len

from pricing.credit.unit_warnings import coupon_warnings
from pricing.errors import InputError, Located, Notice, PricingError
from pricing.fields import Form
from pricing.multi_name.implied.fit import CorrelationFit, ImpliedTranche, TrancheQuote
from pricing.multi_name.pool.base_correlation import BaseCorrelation, BaseCorrelationPoint
from pricing.multi_name.pool.terms import (
    LiveNames,
    PoolMarket,
    PoolQuotes,
)
from pricing.multi_name.tranches import Tranche, TrancheTerms, capital_structure, checked_strikes
from pricing.multi_name.valuation.model import MinimumRecovery, PoolModel
from pricing.multi_name.valuation.pricer import PoolPricer
from pricing.multi_name.valuation.setup import PoolSetup
from pricing.numerics import Checkpoint, never_stop
from pricing.results import Diagnostics, Result

MAX_TRANCHE_QUOTES = 50

_STANDARD_COUPONS_BP = (25, 100, 300, 500)
_LEAST_LIKELY_PRICE = 1.5


@dataclass(frozen=True, slots=True, kw_only=True)
class ImpliedModel:
    """How the Gaussian copula prices the quotes."""

    method: Annotated[
        Literal["exact", "large_pool"], "The finite pool's own distribution, or the limit of many small names."
    ] = "exact"
    minimum_recovery: MinimumRecovery = None


@Form("ImpliedCorrelationResponse")
@dataclass(frozen=True, slots=True, kw_only=True)
class ImpliedCorrelationResult(Result):
    """Implied correlations."""

    tranches: Annotated[Sequence[ImpliedTranche], "The quotes, in the order of the request."]
    copula: Annotated[
        BaseCorrelation | None,
        Form(without=("interpolation", "index")),
        "The base correlation curve that reprices the quotes, in the form that a tranche's `model.copula` takes.",
    ]
    diagnostics: Diagnostics


def imply_correlation(
    quotes: Annotated[Sequence[TrancheQuote], Len(1, MAX_TRANCHE_QUOTES), "The quotes, in any order."],
    trade: TrancheTerms,
    pool: LiveNames,
    market: PoolMarket,
    model: ImpliedModel | None = None,
    *,
    kind: Annotated[
        Literal["base", "compound"],
        "`base` bootstraps a curve from adjoining tranches; `compound` finds every flat correlation that fits each.",
    ] = "base",
    index_quotes: PoolQuotes = (),
    checkpoint: Checkpoint = never_stop,
) -> ImpliedCorrelationResult:
    """Find the base correlation curve that reprices tranche quotes, or every compound correlation of each.

    Each maturity is fitted on its own, as a trade of that maturity is priced.
    """
    model = model or ImpliedModel()
    pool_model = PoolModel(method=model.method, minimum_recovery=model.minimum_recovery)

    def set_up(terms: TrancheTerms) -> PoolSetup:
        try:
            return PoolSetup.of(terms, pool, index_quotes, market, pool_model, checkpoint)
        except PricingError as error:
            error.path = ("index_quotes", *error.path[1:]) if error.path[:1] == ("quotes",) else error.path
            raise

    setup = set_up(trade)
    if not setup.payments.maturity:
        raise InputError("a tranche that has matured implies no correlation: send a later date", "trade", "maturity")
    structure = capital_structure(trade, setup.pool)
    tranches = [Tranche(quote.attachment, quote.detachment, quote.coupon_bp) for quote in quotes]
    with Located("quotes"):
        checked_strikes(tranches, structure)
        _check_forms(quotes)
        maturities = _by_maturity(quotes, setup)
    warnings = [*_quote_warnings(quotes), *setup.pool.names.overruled_by("implied correlation")]
    is_dated = any(quote.maturity is not None for quote in quotes)
    implied: dict[int, ImpliedTranche] = {}
    points: list[BaseCorrelationPoint] = []
    for years, places in sorted(maturities.items()):
        maturity, own = quotes[places[0]].maturity or trade.maturity, setup
        if years != setup.payments.maturity:  # a quoted spread refers to the contract that is priced
            own = set_up(replace(trade, maturity=maturity))
        warnings += own.warnings
        strikes = checked_strikes([tranches[place] for place in places], structure)
        pricer = replace(PoolPricer.of(own, strikes), pool=own.pool.with_correlations(np.full(len(pool), np.nan)))
        labels = [tranches[place].label.replace("the", f"the {maturity}" if is_dated else "the") for place in places]
        fit = CorrelationFit(pricer, strikes, [quotes[place] for place in places], labels, warnings)
        try:
            curve, found = fit.base() if kind == "base" else (None, fit.compound())
        except PricingError as error:
            if error.path[:1] == ("quotes",) and len(error.path) > 1:
                error.path = ("quotes", places[int(error.path[1])], *error.path[2:])
            raise
        implied.update(zip(places, found, strict=True))
        points += [replace(point, maturity=maturity if is_dated else None) for point in (curve.points if curve else ())]
    return ImpliedCorrelationResult(
        tranches=[implied[place] for place in range(len(quotes))],
        copula=BaseCorrelation(points) if points else None,
        diagnostics=Diagnostics(method=model.method, warnings=list(dict.fromkeys(warnings))),
    )


def _check_forms(quotes: Sequence[TrancheQuote]) -> None:
    for index, quote in enumerate(quotes):
        if quote.upfront and quote.price is not None:
            message = "the quote also has an upfront, which is 1 − price/100: send one of the two"
            raise InputError(message, index, "price")
        if quote.upfront is None and quote.price is None and quote.coupon_bp in _STANDARD_COUPONS_BP:
            message = (
                f"{quote.coupon_bp:g} bp is a standard coupon, which trades with an upfront: send its `upfront` "
                "or `price`, or an `upfront` of 0 if this is its par spread"
            )
            raise InputError(message, index, "upfront", code="upfront_missing")


def _by_maturity(quotes: Sequence[TrancheQuote], setup: PoolSetup) -> dict[float, list[int]]:
    """Return the quotes' places, by their years to maturity."""
    places: dict[float, list[int]] = {}
    for index, quote in enumerate(quotes):
        with Located(index):
            years = setup.payments.maturity if quote.maturity is None else setup.years_to(quote.maturity)
        places.setdefault(years, []).append(index)
    return places


def _quote_warnings(quotes: Sequence[TrancheQuote]) -> list[Notice]:
    warnings = coupon_warnings(quote.coupon_bp for quote in quotes)
    for index, quote in enumerate(quotes):
        if quote.price is not None and quote.price < _LEAST_LIKELY_PRICE:
            message = f"/quotes/{index} has a price of {quote.price:g}: prices are per 100, so par is 100"
            warnings.append(Notice("suspicious_unit", message))
    return warnings
