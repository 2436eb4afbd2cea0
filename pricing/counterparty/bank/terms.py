"""The inputs of a bank's XVA."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from annotated_types import Interval, MaxLen

from pricing.counterparty.capital.ba_cva import CounterpartySector, CreditQuality
from pricing.counterparty.capital.report import RateShift
from pricing.counterparty.currencies.markets import MAX_FOREIGN_CURRENCIES, MultiCurrencyMarket
from pricing.counterparty.cva_inputs import MAX_CORRELATION, CvaModel, FundingSpreads, NettingSet
from pricing.credit.quotes import CreditQuotes
from pricing.credit.terms import CouponBp, Maturity, ProtectionSide
from pricing.dates.terms import MAX_YEARS
from pricing.fields import Identifier, Notional
from pricing.market.scenarios import Scenario
from pricing.rows import Unreadable

MAX_NETTING_SETS = MAX_COUNTERPARTIES = MAX_HEDGES = 10_000

_CounterpartyId = Annotated[Identifier, "The `id` of one of `counterparties`."]


@dataclass(frozen=True, slots=True, kw_only=True)
class XvaMarket(MultiCurrencyMarket):
    """Rates and FX, and our own credit and funding."""

    own: Annotated[CreditQuotes | None, "Our own curve and recovery; if absent we cannot default."] = None
    funding: Annotated[FundingSpreads | None, "Send these to get the funding cost and benefit, and MVA."] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Counterparty:
    """A legal entity with which we have netting sets."""

    id: Annotated[Identifier, "What its netting sets, hedges and scenarios call it."]
    credit_curve: Annotated[CreditQuotes, "Its curve and recovery."]
    sector: Annotated[CounterpartySector | None, "Its sector in Basel's tables; needed with `capital`."] = None
    credit_quality: Annotated[CreditQuality | None, "Its credit quality; needed with `capital`."] = None
    group: Annotated[Identifier | None, "Counterparties of one group are legally related, for SA-CVA."] = None
    rate_default_correlation: Annotated[
        float | None,
        Interval(ge=-MAX_CORRELATION, le=MAX_CORRELATION),
        "Its wrong-way risk, as a decimal; the model's if absent.",
    ] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class BankNettingSet(NettingSet):
    """Trades with one counterparty that are closed out as one at its default."""

    id: Annotated[Identifier, "The netting set's identifier."]
    counterparty: _CounterpartyId
    effective_maturity: Annotated[
        float | None, Interval(gt=0, le=MAX_YEARS), "For BA-CVA, in years; found from the trades if absent."
    ] = None
    illiquid: Annotated[bool, "For SA-CCR: whether collateral is illiquid or a trade hard to replace."] = False
    disputed: Annotated[bool, "For SA-CCR: whether long margin disputes double the margin period's floor."] = False


@dataclass(frozen=True, slots=True, kw_only=True)
class CvaHedge:
    """A standard CDS on a counterparty, in the reporting currency."""

    counterparty: _CounterpartyId
    maturity: Maturity
    notional: Annotated[Notional, "Notional, in money."]
    coupon_bp: CouponBp
    side: ProtectionSide = "buy"
    id: Annotated[Identifier | None, "The trade's identifier."] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class BankCapitalTerms:
    """An empty object gives each set's SA-CCR exposure and the bank's BA-CVA."""

    sa_cva: Annotated[bool, "Whether to add the capital of the standardised approach."] = False
    rate_shifts: Annotated[
        Sequence[RateShift], MaxLen(MAX_FOREIGN_CURRENCIES + 1), "For options on rates that may be negative."
    ] = ()


@dataclass(frozen=True, slots=True)
class XvaScenario(Scenario):
    """A move of the market and the model. Spreads and recovery are the counterparties'; our own stay."""

    correlation_shift: Annotated[float, Interval(ge=-1, le=1), "Added to `rate_default_correlation`."] = 0.0
    volatility_shift: Annotated[
        float, Interval(ge=-0.05, le=0.05), "Added to every short rate's volatility, as a decimal: 10 bp is 0.001."
    ] = 0.0
    fx_volatility_shift: Annotated[
        float, Interval(ge=-1, le=1), "Added to every FX volatility, as a decimal: one point is 0.01."
    ] = 0.0


class BankTerms(NamedTuple):
    """All that the valuation of any one netting set needs, besides the set."""

    counterparties: Sequence[Counterparty | Unreadable]
    market: XvaMarket
    model: CvaModel
    risk: bool
    capital: BankCapitalTerms | None
    scenarios: Sequence[XvaScenario]
