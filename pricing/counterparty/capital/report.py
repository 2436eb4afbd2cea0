"""A netting set's SA-CCR exposure and CVA capital, and what proposed trades add to them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

from annotated_types import Interval, MaxLen

from pricing.counterparty.capital.ba_cva import CounterpartySector, CreditQuality, CvaCapital, cva_capital
from pricing.counterparty.capital.positions import Life, RateOption, SupervisoryView, supervisory_view
from pricing.counterparty.capital.sa_ccr import (
    BUSINESS_DAYS_PER_YEAR,
    RATE_VOLATILITY,
    RiskPosition,
    SaCcrExposure,
    exposure,
    option_delta,
)
from pricing.counterparty.collateral import Csa, Margin, opening_balance, resolve_csa
from pricing.counterparty.currencies.markets import MAX_FOREIGN_CURRENCIES, Currencies
from pricing.counterparty.trades.resolved import ResolvedTrades
from pricing.dates.terms import MAX_YEARS
from pricing.errors import InputError, Located, Notice
from pricing.fields import Currency, Money
from pricing.results import Result

MAX_RATE_SHIFT = 0.1
MAX_OTHER_COUNTERPARTIES = 100_000
_LEAST_SHIFTED_RATE = 0.001
"""Where a shift that has to be assumed puts the lowest rate: CRE52.40 asks only that it be as small as possible."""
_USUAL_FLOOR, _LONG_FLOOR, _MANY_TRADES = 10, 20, 5000
"""Of the margin period in business days; the longer holds for more trades than this (CRE52.50 and 52.51)."""
_LEAST_MATURITY, _LEAST_MARGINED_MATURITY = 1.0, _USUAL_FLOOR / BUSINESS_DAYS_PER_YEAR
"""Years. The second holds for short trades under daily margin (CRE32.46, 32.51 and 32.54)."""
_BUSINESS_SHARE = 5 / 7


@dataclass(frozen=True, slots=True, kw_only=True)
class RateShift:
    """The shift that keeps a currency's rates above zero in the supervisory delta of its options."""

    shift: Annotated[float, Interval(ge=0, le=MAX_RATE_SHIFT), "Added to forward and strike, as a decimal."]
    currency: Annotated[Currency | None, "ISO code; the reporting one if absent."] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class CapitalTerms:
    """What Basel's rules need beyond the trades and the CSA. An empty object gives the SA-CCR exposure alone."""

    sector: Annotated[CounterpartySector | None, "The counterparty's sector; asks for the CVA capital."] = None
    credit_quality: Annotated[CreditQuality | None, "Its credit quality; needed with `sector`."] = None
    effective_maturity: Annotated[
        float | None,
        Interval(gt=0, le=MAX_YEARS),
        "In years; if absent, the trades' maturities weighted by notional, with Basel's floor.",
    ] = None
    other_counterparties: Annotated[
        Sequence[Money],
        MaxLen(MAX_OTHER_COUNTERPARTIES),
        "The `standalone` CVA capital of each of the bank's other counterparties, in money.",
    ] = ()
    illiquid: Annotated[
        bool, "Whether collateral is illiquid or a trade hard to replace: margin then takes 20 days or more."
    ] = False
    disputed: Annotated[
        bool, "Whether over two long margin disputes in two quarters double the margin period's floor."
    ] = False
    rate_shifts: Annotated[
        Sequence[RateShift], MaxLen(MAX_FOREIGN_CURRENCIES + 1), "For options on rates that may be negative."
    ] = ()


@dataclass(frozen=True, slots=True)
class IncrementalCapital(Result):
    """What the proposed trades add."""

    exposure_at_default: Annotated[float, "The change in the exposure, in money."]
    cva_capital: Annotated[float | None, "The change in the CVA capital, in money."]


@dataclass(frozen=True, slots=True, kw_only=True)
class CounterpartyCapital(Result):
    """The netting set's regulatory exposure and CVA capital, in the reporting currency."""

    exposure_at_default: Annotated[float, "The lesser of the margined and the unmargined one, in money."]
    unmargined: Annotated[SaCcrExposure, "As if no more margin were called."]
    margined: Annotated[SaCcrExposure | None, "If the counterparty has to post margin."]
    effective_maturity: Annotated[float, "The maturity of the set for CVA capital, in years."]
    cva_capital: Annotated[CvaCapital | None, "If a `sector` was sent."]
    incremental: Annotated[IncrementalCapital | None, "If trades were proposed."] = None


def counterparty_capital(
    terms: CapitalTerms,
    trades: ResolvedTrades,
    csa: Csa | None,
    proposed: ResolvedTrades | None = None,
    *,
    received_margin: tuple[float, float] = (0.0, 0.0),
) -> tuple[CounterpartyCapital, list[Notice]]:
    """Return the capital of the held `trades`, and what the `proposed` ones add to it. Errors lead to "capital".

    `received_margin` is the initial margin that we hold today, without the proposed trades and with them.
    """
    with Located("capital"):
        _check(terms)
    value, held = float(trades.values.sum()), supervisory_view(trades)
    warnings: list[Notice] = []

    def capital_of(view: SupervisoryView, value: float, initial_margin: float) -> CounterpartyCapital:
        with Located("capital", "rate_shifts"):
            shifts = _rate_shifts(terms.rate_shifts, view.rate_options, trades.market, warnings)
        return _capital(terms, view, value, csa, initial_margin, shifts)

    result = capital_of(held, value, received_margin[0])
    if result.margined is None and (terms.illiquid or terms.disputed):
        message = "illiquid and disputed only lengthen a margin period, and the counterparty posts no margin"
        warnings.append(Notice("capital_terms_not_used", message))
    if terms.sector and terms.effective_maturity is None and _may_be_short(held.lives, resolve_csa(csa)):
        message = "the maturity was floored at a year, as dates do not show that the trades began with less than one"
        warnings.append(Notice("maturity_floored", f"{message}: if they did, send effective_maturity"))
    if proposed is None:
        return result, warnings
    after = capital_of(held + supervisory_view(proposed), value + float(proposed.values.sum()), received_margin[1])
    capital = (
        after.cva_capital.capital - result.cva_capital.capital if after.cva_capital and result.cva_capital else None
    )
    change = IncrementalCapital(after.exposure_at_default - result.exposure_at_default, capital)
    return replace(result, incremental=change), list(dict.fromkeys(warnings))


def _check(terms: CapitalTerms) -> None:
    if terms.sector is None:
        if terms.credit_quality or terms.effective_maturity is not None or terms.other_counterparties:
            raise InputError('CVA capital needs the counterparty\'s sector: send it, such as "financial"', "sector")
        return
    if terms.credit_quality is None:
        message = 'CVA capital needs this too: send "investment_grade", "high_yield" or "not_rated"'
        raise InputError(message, "credit_quality")


def _rate_shifts(
    given: Sequence[RateShift], options: Sequence[RateOption], currencies: Currencies, warnings: list[Notice]
) -> dict[int, float]:
    """Find the shift of each currency's rates in supervisory deltas. Adds to `warnings`; errors lead into the list."""
    lowest: dict[int, float] = {}
    for option in options:
        lowest[option.currency] = min(lowest.get(option.currency, math.inf), option.forward, option.strike)
    shifts: dict[int, float] = {}
    for position, entry in enumerate(given):
        if (currency := currencies.number(entry.currency, position, "currency")) in shifts:
            raise InputError("found a second shift for one currency: keep one", position, "currency")
        if lowest.get(currency, math.inf) + entry.shift <= 0:
            message = f"found {entry.shift:g}, but an option has a rate of {lowest[currency]:.6g}: send a larger shift"
            raise InputError(message, position, "shift")
        shifts[currency] = entry.shift
    for currency, rate in lowest.items():
        if rate <= 0 and currency not in shifts:
            shifts[currency] = _LEAST_SHIFTED_RATE - rate
            name = currencies.names[currency] or "the reporting currency"
            message = f"an option in {name} has a rate of {rate:.6g}, so all were shifted by {shifts[currency]:.6g}"
            warnings.append(Notice("rate_shift_assumed", f"{message} for their deltas: send capital.rate_shifts"))
    return shifts


def _with_delta(option: RateOption, shift: float) -> RiskPosition:
    moneyness = math.log((option.forward + shift) / (option.strike + shift))
    delta = option_delta(moneyness, RATE_VOLATILITY, option.expiry, option.is_call)
    return option.position._replace(amount=delta * option.position.amount)


def _capital(
    terms: CapitalTerms,
    view: SupervisoryView,
    value: float,
    csa: Csa | None,
    initial_margin: float,
    shifts: dict[int, float],
) -> CounterpartyCapital:
    positions = view.positions + [_with_delta(each, shifts.get(each.currency, 0.0)) for each in view.rate_options]
    margin = resolve_csa(csa)
    balance = opening_balance(margin, value, csa.balance if csa else None)
    independent = margin.independent_amount + initial_margin
    uncovered = value - balance - independent
    unmargined, margined = exposure(positions, uncovered), None
    if csa and math.isfinite(margin.cap):
        uncalled = margin.cap + margin.minimum_transfer - independent
        margined = exposure(positions, uncovered, uncalled, _margin_period(terms, csa, margin, len(view.lives)))
    at_default = min(unmargined.exposure_at_default, (margined or unmargined).exposure_at_default)
    maturity, capital = terms.effective_maturity or _effective_maturity(view.lives, margin), None
    if terms.sector and terms.credit_quality:
        capital = cva_capital(at_default, maturity, terms.sector, terms.credit_quality, terms.other_counterparties)
    return CounterpartyCapital(
        exposure_at_default=at_default,
        unmargined=unmargined,
        margined=margined,
        effective_maturity=maturity,
        cva_capital=capital,
    )


def _margin_period(terms: CapitalTerms, csa: Csa, margin: Margin, trades: int) -> int:
    """The margin period in business days: the CSA's own or the floor, each with the days between two calls."""
    between_calls = math.ceil(csa.call_frequency_days * _BUSINESS_SHARE - 1e-9) - 1
    own = csa.margin_period_business_days or math.ceil(margin.lag_days * _BUSINESS_SHARE - 1e-9)
    floor = (_LONG_FLOOR if terms.illiquid or trades > _MANY_TRADES else _USUAL_FLOOR) + between_calls
    return int(max(own + between_calls, floor * (2 if terms.disputed else 1)))


def _effective_maturity(lives: Sequence[Life], margin: Margin) -> float:
    """The trades' maturities weighted by notional (CRE32.49), and not capped at five years (MAR50.15)."""
    total = sum(life.notional for life in lives)
    is_short = _is_margined_daily(margin) and all((life.original_years or math.inf) < 1 for life in lives)
    average = sum(life.notional * life.years for life in lives) / total if total else 0.0
    return max(average, _LEAST_MARGINED_MATURITY if is_short else _LEAST_MATURITY)


def _may_be_short(lives: Sequence[Life], margin: Margin) -> bool:
    """Whether only an original maturity that is not known keeps the floor at one year."""
    is_unknown = any(life.original_years is None for life in lives)
    return is_unknown and _is_margined_daily(margin) and all((life.original_years or life.years) < 1 for life in lives)


def _is_margined_daily(margin: Margin) -> bool:
    """Whether the counterparty posts each day, with no threshold: the set is then nearly fully collateralised."""
    return margin.cap == 0 and margin.call_days == 1
