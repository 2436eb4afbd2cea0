"""Adds up valued netting sets by counterparty and for the bank, and finds the bank's capital."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pricing.counterparty.bank.results import (
    BaCvaCapital,
    CounterpartyXva,
    FailureKind,
    NettingSetXva,
    ScenarioAdjustments,
    XvaFailure,
    XvaResult,
    XvaTotals,
)
from pricing.counterparty.bank.sa_cva import (
    CREDIT_TENORS,
    RATE_TENORS,
    CreditSlopes,
    MarketSlopes,
    SaCvaCapital,
    sa_cva_capital,
)
from pricing.counterparty.bank.terms import BankNettingSet, CvaHedge
from pricing.counterparty.bank.valuation import Bank, Outcome, ValuedSet
from pricing.counterparty.capital.ba_cva import ASSETS_PER_CAPITAL, reduced_capital
from pricing.counterparty.cva_results import BilateralAdjustments, FundingAdjustments
from pricing.counterparty.exposure.estimates import Estimate
from pricing.counterparty.risk import Sensitivities
from pricing.counterparty.set_xva import SetXva
from pricing.errors import InputError, Located, Notice, PricingError, json_pointer
from pricing.numerics import FloatArray
from pricing.results import Diagnostics
from pricing.rows import Unreadable


def xva_report(
    bank: Bank,
    netting_sets: Sequence[BankNettingSet | Unreadable],
    outcomes: Sequence[Outcome],
    hedges: Sequence[CvaHedge | Unreadable],
) -> XvaResult:
    """Report the `outcomes` of the `netting_sets`, which are in the same order."""
    failures = [*_counterparty_failures(bank)]
    valued: dict[str, ValuedSet] = {}
    incomplete: set[str | None] = set()
    for place, (netting_set, outcome) in enumerate(zip(netting_sets, outcomes, strict=True)):
        if netting_set.id in valued:
            message = f"an earlier netting set has the id {netting_set.id!r}: join their trades, or rename one"
            outcome = InputError(message, "netting_sets", place, "id", code="duplicate_id")
        if isinstance(outcome, ValuedSet):
            valued[outcome.id] = outcome
        else:
            failures.append(_failure("netting_set", netting_set.id, outcome))
            # A set that could not be read may be anyone's.
            incomplete |= {netting_set.counterparty} if isinstance(netting_set, BankNettingSet) else {None}
    by_name: dict[str, list[ValuedSet]] = defaultdict(list)
    for each in sorted(valued.values(), key=lambda each: bank.places[each.counterparty]):
        by_name[each.counterparty].append(each)
    counterparties = [
        CounterpartyXva(id=name, complete=incomplete.isdisjoint({name, None}), **_sums(bank, sets))
        for name, sets in by_name.items()
    ]
    asked, warnings = bank.terms.capital, list(bank.warnings)
    basic = reduced_capital([each.standalone_capital or 0.0 for each in counterparties])
    standardised = _sa_cva(bank, by_name, hedges, failures) if asked and asked.sa_cva else None
    if hedges and not standardised:
        warnings.append(Notice("fields_not_used", "hedges count only in SA-CVA: send capital.sa_cva to get it"))
    is_simulated = any(each.xva.paths for each in valued.values())
    return XvaResult(
        totals=XvaTotals(
            complete=all(failure.kind == "counterparty" for failure in failures),
            failed_netting_sets=len(netting_sets) - len(valued),
            ba_cva=BaCvaCapital(basic, ASSETS_PER_CAPITAL * basic) if asked else None,
            sa_cva=standardised,
            **_sums(bank, [*valued.values()]),
        ),
        failures=failures,
        counterparties=counterparties,
        netting_sets=[
            NettingSetXva(id=each.id, counterparty=each.counterparty, warnings=each.warnings, **_sums(bank, [each]))
            for each in valued.values()
        ],
        diagnostics=Diagnostics(method="monte_carlo" if is_simulated else "quadrature", warnings=warnings),
    )


def _counterparty_failures(bank: Bank) -> Iterator[XvaFailure]:
    for place, counterparty in enumerate(bank.terms.counterparties):
        bank.market.checkpoint()
        try:
            bank.checked(place)
        except PricingError as error:
            yield _failure("counterparty", counterparty.id, error)


def _failure(kind: FailureKind, label: str | None, error: PricingError) -> XvaFailure:
    pointer = json_pointer(error.path)
    return XvaFailure(kind=kind, id=label, code=error.code, message=error.message, pointer=pointer, path=error.path)


def _sums(bank: Bank, sets: Sequence[ValuedSet]) -> dict[str, Any]:
    """Return the fields of `XvaSums`. Sets share their seed, so errors are summed replicate by replicate."""
    terms, parts = bank.terms, [each.xva for each in sets]
    capitals = [each.capital for each in sets if each.capital]
    today, scenarios = _adjustments(bank, parts), []
    for place, scenario in enumerate(terms.scenarios):
        moved = [part for each in sets if (part := each.scenarios[place])]
        if len(moved) == len(sets):
            sums = _adjustments(bank, moved)
            scenarios.append(ScenarioAdjustments(id=scenario.id, cva_change=sums["cva"] - today["cva"], **sums))
    is_simulated = any(part.paths for part in parts)
    return today | {
        "trades": sum(each.trades for each in sets),
        "standard_error": Estimate.total(part.cva for part in parts).standard_error if is_simulated else None,
        "risk": Sensitivities.total(risks).report(bank.market)
        if (risks := [p.risk for p in parts if p.risk])
        else None,
        "exposure_at_default": math.fsum(each.exposure_at_default for each in capitals) if terms.capital else None,
        "standalone_capital": math.fsum(each.standalone for each in capitals) if terms.capital else None,
        "scenarios": scenarios if terms.scenarios else None,
    }


def _adjustments(bank: Bank, parts: Sequence[SetXva]) -> dict[str, Any]:
    """Return the fields of `Adjustments`."""
    bilateral, funding = [part.bilateral for part in parts], [part.funding for part in parts if part.funding]
    costs = FundingAdjustments(math.fsum(each.cost for each in funding), math.fsum(each.benefit for each in funding))
    return {
        "value": math.fsum(part.value for part in parts),
        "cva": math.fsum(part.cva.value for part in parts),
        "dva": math.fsum(part.dva.value for part in parts),
        "bilateral": BilateralAdjustments(
            math.fsum(each.cva for each in bilateral), math.fsum(each.dva for each in bilateral)
        ),
        "funding": costs if bank.market.funding else None,
        "mva": math.fsum(part.mva or 0.0 for part in parts) if bank.market.funding else None,
    }


def _sa_cva(
    bank: Bank,
    by_name: Mapping[str, Sequence[ValuedSet]],
    hedges: Iterable[CvaHedge | Unreadable],
    failures: list[XvaFailure],
) -> SaCvaCapital:
    """Adds the hedges that cannot be valued to `failures`."""
    currencies = bank.market.currencies.names
    market = MarketSlopes(np.zeros((len(currencies), len(RATE_TENORS))), *np.zeros((3, len(currencies))))
    hedge_rates = np.zeros(len(RATE_TENORS))
    spreads: dict[str, FloatArray] = defaultdict(lambda: np.zeros((2, len(CREDIT_TENORS))))
    for name, sets in by_name.items():
        for in_market, in_spreads in (each.capital.slopes for each in sets if each.capital and each.capital.slopes):
            market = MarketSlopes(*map(np.add, market, in_market))
            spreads[name][0] += in_spreads
    for place, hedge in enumerate(hedges):
        bank.market.checkpoint()
        try:
            with Located("hedges", place):
                if isinstance(hedge, Unreadable):
                    raise hedge.fault()
                in_spreads, in_rates = bank.spread_tenors(bank.named(hedge.counterparty)).hedge_slopes(hedge)
            spreads[hedge.counterparty][1] += in_spreads
            hedge_rates += in_rates
        except PricingError as error:
            failures.append(_failure("hedge", hedge.id, error))
    names = [(bank.named(name), slopes) for name, slopes in spreads.items()]
    credit = [
        CreditSlopes(each.sector, each.credit_quality, each.group, *slopes)
        for each, slopes in names
        if each.sector and each.credit_quality
    ]
    return sa_cva_capital(currencies, market, hedge_rates, credit)
