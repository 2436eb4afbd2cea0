"""Values netting sets one at a time on a shared market, so that no set's figures depend on the others."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from pricing.counterparty.bank.regulatory_slopes import SpreadTenors, market_slopes
from pricing.counterparty.bank.sa_cva import MarketSlopes
from pricing.counterparty.bank.scenarios import moved_market, moved_set
from pricing.counterparty.bank.terms import BankNettingSet, BankTerms, Counterparty
from pricing.counterparty.capital.ba_cva import standalone_capital
from pricing.counterparty.capital.report import CapitalTerms, counterparty_capital
from pricing.counterparty.cva_warnings import joint_model_warnings
from pricing.counterparty.market import build_market
from pricing.counterparty.netting_sets import BuiltSet, build_set
from pricing.counterparty.set_xva import SetXva, value_set
from pricing.counterparty.trades.resolution import KINDS, list_trades, require_booked_terms, require_distinct_ids
from pricing.errors import InputError, Located, Notice, PricingError
from pricing.market.built_curves import BuiltRates
from pricing.market.scenarios import check_scenarios
from pricing.numerics import Checkpoint, FloatArray
from pricing.rows import Unreadable


class SetCapital(NamedTuple):
    """A set's SA-CCR exposure and its SCVA, in money; and for SA-CVA its slopes in the market and in the spreads."""

    exposure_at_default: float
    standalone: float
    slopes: tuple[MarketSlopes, FloatArray] | None


class ValuedSet(NamedTuple):
    """What the report needs of one netting set. A scenario that the set cannot take is None."""

    id: str
    counterparty: str
    trades: int
    xva: SetXva
    capital: SetCapital | None
    scenarios: list[SetXva | None]
    warnings: list[Notice]


Outcome = ValuedSet | PricingError


class Bank:
    """The built market and its moves. Errors lead to "market", "model" and "scenarios", and refuse the request."""

    def __init__(self, terms: BankTerms, checkpoint: Checkpoint) -> None:
        self.terms = terms
        self.market = build_market(terms.market, terms.model, terms.market.own, terms.market.funding, checkpoint)
        self.places = {each.id: place for place, each in enumerate(terms.counterparties) if each.id is not None}
        self._id_counts = Counter(each.id for each in terms.counterparties)
        currencies = self.market.currencies
        moved = currencies.markets if terms.scenarios else ()
        shifted = [BuiltRates(each.discount_curve, each.valuation_date, checkpoint).shifted for each in moved]
        self.warnings = check_scenarios(terms.scenarios, shifted, self.places, [*map(str, currencies.names[1:])])
        self.warnings += joint_model_warnings(self.market.model, currencies.names)
        self._moves = [scenario.move() for scenario in terms.scenarios]
        self._moved_markets = []
        for place, (scenario, move) in enumerate(zip(terms.scenarios, self._moves, strict=True)):
            checkpoint()
            with Located("scenarios", place):
                self._moved_markets.append(moved_market(self.market, scenario, move))

    def checked(self, place: int) -> Counterparty:
        """Return a counterparty whose curve can be built. Errors lead to it."""
        counterparty = self.terms.counterparties[place]
        with Located("counterparties", place):
            if isinstance(counterparty, Unreadable):
                raise counterparty.fault()
            if self._id_counts[counterparty.id] > 1:
                raise InputError(f"{counterparty.id!r} is listed more than once: keep one", "id", code="duplicate_id")
            for field in ("sector", "credit_quality") if self.terms.capital else ():
                if getattr(counterparty, field) is None:
                    raise InputError("CVA capital needs each counterparty's sector and credit_quality: send it", field)
            with Located("credit_curve"):
                self.market.credit(counterparty.credit_curve)
        return counterparty

    def named(self, name: str) -> Counterparty:
        """Return the counterparty of a netting set or hedge. Errors lead to their "counterparty"."""
        if name not in self.places:
            message = f"found no counterparty {name!r}: add it to /counterparties"
            raise InputError(message, "counterparty", code="unknown_counterparty")
        try:
            return self.checked(self.places[name])
        except PricingError:
            message = f"the counterparty {name!r} failed: mend it as its own failure says"
            raise InputError(message, "counterparty", code="counterparty_failed") from None

    def spread_tenors(self, counterparty: Counterparty) -> SpreadTenors:
        """Return a counterparty's curve as SA-CVA sees it."""
        return SpreadTenors(self.market.credit(counterparty.credit_curve).fitted, self.market)

    def value_sets(self, netting_sets: Iterable[tuple[int, BankNettingSet | Unreadable]]) -> list[Outcome]:
        """Value each set, which comes with its place in the request, or return why it failed."""
        outcomes: list[Outcome] = []
        for place, netting_set in netting_sets:
            self.market.checkpoint()
            try:
                outcomes.append(self._value(place, netting_set))
            except PricingError as error:
                outcomes.append(error.with_traceback(None))
        return outcomes

    def _value(self, place: int, netting_set: BankNettingSet | Unreadable) -> ValuedSet:
        with Located("netting_sets", place):
            if isinstance(netting_set, Unreadable):
                raise netting_set.fault()
            counterparty = self.named(netting_set.counterparty)
            if not (entries := list_trades(netting_set, "netting_sets", place)):
                raise InputError(f"found no trades: send at least one in {', '.join(KINDS)}, or leave the set out")
        require_distinct_ids(entries)
        require_booked_terms(entries)
        market, terms = self.market, self.terms
        if (correlation := counterparty.rate_default_correlation) is not None:
            market = market.with_settings(replace(terms.model, rate_default_correlation=correlation))
        built = build_set(market, entries, netting_set.csa, counterparty.credit_curve, ("netting_sets", place))
        xva = value_set(built, risk=terms.risk or bool(terms.capital and terms.capital.sa_cva))
        warnings = list(xva.warnings)
        capital = self._capital(built, netting_set, counterparty, xva, warnings)
        scenarios = [self._under(each, built, counterparty, xva, warnings) for each in range(len(self._moves))]
        kept = replace(xva, cva_slopes=None, risk=xva.risk if terms.risk else None)
        return ValuedSet(netting_set.id, counterparty.id, len(entries), kept, capital, scenarios, warnings)

    def _capital(
        self, built: BuiltSet, terms: BankNettingSet, counterparty: Counterparty, xva: SetXva, warnings: list[Notice]
    ) -> SetCapital | None:
        if not (asked := self.terms.capital):
            return None
        assert counterparty.sector
        assert counterparty.credit_quality
        own_terms = CapitalTerms(illiquid=terms.illiquid, disputed=terms.disputed, rate_shifts=asked.rate_shifts)
        received = built.problem.initial_margins_today[0]
        report, notices = counterparty_capital(own_terms, built.trades, built.csa, received_margin=(received, received))
        warnings += notices
        exposure, maturity = report.exposure_at_default, terms.effective_maturity or report.effective_maturity
        standalone = standalone_capital(exposure, maturity, counterparty.sector, counterparty.credit_quality)
        if not (asked.sa_cva and (slopes := xva.cva_slopes)):
            return SetCapital(exposure, standalone, None)
        in_spreads = self.spread_tenors(counterparty).slopes(slopes.credit_change)
        return SetCapital(exposure, standalone, (market_slopes(slopes, self.market), in_spreads))

    def _under(
        self, scenario: int, built: BuiltSet, counterparty: Counterparty, today: SetXva, warnings: list[Notice]
    ) -> SetXva | None:
        self.market.checkpoint()
        try:
            moved = moved_set(built, counterparty.id, self._moved_markets[scenario], self._moves[scenario], today.paths)
            return replace(value_set(moved), warnings=[])
        except PricingError as error:
            message = f"the scenario {self.terms.scenarios[scenario].id!r} is left out: {error.message}"
            warnings.append(Notice("scenario_unavailable", message))
            return None
