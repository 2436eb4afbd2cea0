"""The XVA of many netting sets on one market."""

from collections.abc import Sequence
from typing import Annotated

from annotated_types import Len, MaxLen

from pricing.counterparty.bank.report import xva_report
from pricing.counterparty.bank.results import XvaResult
from pricing.counterparty.bank.terms import (
    MAX_COUNTERPARTIES,
    MAX_HEDGES,
    MAX_NETTING_SETS,
    BankCapitalTerms,
    BankNettingSet,
    BankTerms,
    Counterparty,
    CvaHedge,
    XvaMarket,
    XvaScenario,
)
from pricing.counterparty.bank.valuation import Bank
from pricing.counterparty.cva_inputs import CvaModel
from pricing.fields import FailAlone
from pricing.market.scenarios import MAX_SCENARIOS
from pricing.numerics import Checkpoint, never_stop


def price_xva(
    netting_sets: Annotated[
        Sequence[BankNettingSet], Len(1, MAX_NETTING_SETS), FailAlone(), "A bad set fails alone, and is reported."
    ],
    counterparties: Annotated[
        Sequence[Counterparty], Len(1, MAX_COUNTERPARTIES), FailAlone(), "A bad one fails with its netting sets."
    ],
    market: XvaMarket,
    model: CvaModel,
    *,
    risk: Annotated[bool, "Whether to return sensitivities, on the same buckets for every set."] = False,
    capital: Annotated[BankCapitalTerms | None, "Send this to get SA-CCR exposures and CVA capital."] = None,
    hedges: Annotated[
        Sequence[CvaHedge], MaxLen(MAX_HEDGES), FailAlone(), "CDS that count against the sensitivities of SA-CVA."
    ] = (),
    scenarios: Annotated[Sequence[XvaScenario], MaxLen(MAX_SCENARIOS), "Moves of the market to revalue under."] = (),
    checkpoint: Checkpoint = never_stop,
) -> XvaResult:
    """Compute CVA, DVA, funding, MVA, their risk and CVA capital for each netting set, counterparty and the bank."""
    bank = Bank(BankTerms(counterparties, market, model, risk, capital, scenarios), checkpoint)
    return xva_report(bank, netting_sets, bank.value_sets(enumerate(netting_sets)), hedges)
