"""One netting set on a built market: its trades resolved, with its counterparty and CSA."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from pricing.counterparty.claims.holdings import Holdings
from pricing.counterparty.collateral import Csa, Margin, check_amounts, check_balance, resolve_csa
from pricing.counterparty.exposure.problem import ExposureProblem
from pricing.counterparty.initial_margin import resolve_initial_margin
from pricing.counterparty.market import ModelledMarket
from pricing.counterparty.trades.resolution import Entry, resolve_trades
from pricing.counterparty.trades.resolved import ResolvedTrades, Schedules
from pricing.credit.quotes import CreditQuotes
from pricing.curves.piecewise import CreditCurve
from pricing.dates.terms import DAYS_PER_YEAR
from pricing.errors import Located, Path
from pricing.market.built_curves import BuiltCredit
from pricing.rates.flow_parts import certain_flows

_DEFAULT_FREE = CreditCurve.from_hazard_rates((1.0,), (0.0,), 0.0)
_NOTHING = certain_flows([0], [1 / DAYS_PER_YEAR], [0.0])


@dataclass(frozen=True, eq=False)
class BuiltSet:
    """A netting set, with what it takes to resolve the same trades again in another market.

    If it enlarges a `held` set, its `entries` and `trades` are only those that it adds.
    """

    market: ModelledMarket
    entries: Sequence[Entry]
    csa: Csa | None
    margin: Margin
    counterparty_quotes: CreditQuotes
    schedules: Schedules
    held: "BuiltSet | None" = None

    @property
    def counterparty(self) -> BuiltCredit:
        """The counterparty's curve."""
        return self.market.credit(self.counterparty_quotes)

    @cached_property
    def trades(self) -> ResolvedTrades:
        """The trades' values, flows and claims. Errors lead to the entries."""
        market = self.market
        return resolve_trades(self.entries, market.currencies, market.model.dynamics, self.schedules, market.checkpoint)

    @cached_property
    def holdings(self) -> Holdings:
        """All the flows and claims. A set with none holds a payment of nothing tomorrow, which gives it a life."""
        holdings = self.trades.holdings()
        if self.held and self.held.trades.values.size:
            holdings = Holdings.join([self.held.trades.holdings(), holdings])
        return holdings if holdings.flows or holdings.claims else replace(holdings, flows={0: _NOTHING})

    @cached_property
    def problem(self) -> ExposureProblem:
        """The set as quadrature and simulation take it."""
        market, (counterparty, own) = self.market, self.credit_curves()
        return ExposureProblem(
            holdings=self.holdings,
            margin=self.margin,
            stated_balance=self.csa.balance if self.csa else None,
            discount=market.currencies.curves[0].discount,
            counterparty=counterparty,
            own=own,
            correlation=market.settings.rate_default_correlation,
            devaluations=market.model.devaluations,
            checkpoint=market.checkpoint,
            initial_margin=resolve_initial_margin(self.csa, self.margin),
        )

    def credit_curves(self) -> tuple[CreditCurve, CreditCurve]:
        """Return the counterparty's curve and our own."""
        return self.counterparty.fitted.curve, self.market.own.fitted.curve if self.market.own else _DEFAULT_FREE

    def moved(self, market: ModelledMarket) -> "BuiltSet":
        """Return the set in a moved market or model; what was struck at par keeps its rate."""
        return replace(self, market=market, held=self.held and self.held.moved(market))

    def enlarged(self, proposed: Sequence[Entry]) -> "BuiltSet":
        """Return the set with more trades. Those that it has are not resolved again."""
        return replace(self, entries=proposed, held=self)


def build_set(
    market: ModelledMarket, entries: Sequence[Entry], csa: Csa | None, counterparty: CreditQuotes, path: Path
) -> BuiltSet:
    """Resolve a netting set that is at `path` in the request. Errors lead to its entries and its "csa"."""
    with Located(*path, "csa"):
        built = BuiltSet(market, entries, csa, resolve_csa(csa), counterparty, {})
        resolve_initial_margin(csa, built.margin)
    value = built.problem.holdings.value  # today's market comes first, as it strikes the trades that are at par
    if csa:
        with Located(*path, "csa"):
            check_amounts(csa, built.problem.holdings.gross)
            check_balance(csa, built.margin, value)
    return built
