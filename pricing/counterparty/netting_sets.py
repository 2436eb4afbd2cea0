"""One netting set on a built market: its trades resolved, with its counterparty and CSA."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from pricing.counterparty.collateral import Csa, Margin, resolve_csa
from pricing.counterparty.exposure.problem import ExposureProblem
from pricing.counterparty.market import ModelledMarket
from pricing.counterparty.trades.resolution import Entry, resolve_trades
from pricing.counterparty.trades.resolved import ResolvedTrades, Schedules
from pricing.credit.quotes import CreditQuotes
from pricing.curves.piecewise import CreditCurve
from pricing.errors import Located, Path
from pricing.market.built_curves import BuiltCredit

_DEFAULT_FREE = CreditCurve.from_hazard_rates((1.0,), (0.0,), 0.0)


@dataclass(frozen=True, eq=False)
class BuiltSet:
    """A netting set, with what it takes to resolve the same trades again in another market."""

    market: ModelledMarket
    entries: Sequence[Entry]
    csa: Csa | None
    margin: Margin
    counterparty_quotes: CreditQuotes
    schedules: Schedules

    @property
    def counterparty(self) -> BuiltCredit:
        """The counterparty's curve."""
        return self.market.credit(self.counterparty_quotes)

    @cached_property
    def trades(self) -> ResolvedTrades:
        """The trades' values, flows and claims. Errors lead to the entries."""
        return self._resolve(self.entries)

    @cached_property
    def problem(self) -> ExposureProblem:
        """The set as quadrature and simulation take it."""
        market = self.market
        return ExposureProblem(
            holdings=self.trades.holdings(),
            margin=self.margin,
            stated_balance=self.csa.balance if self.csa else None,
            discount=market.currencies.curves[0].discount,
            counterparty=self.counterparty.fitted.curve,
            own=market.own.fitted.curve if market.own else _DEFAULT_FREE,
            correlation=market.settings.rate_default_correlation,
            devaluations=market.model.devaluations,
            checkpoint=market.checkpoint,
        )

    def moved(self, market: ModelledMarket) -> "BuiltSet":
        """Return the set in a moved market or model; what was struck at par keeps its rate."""
        return replace(self, market=market)

    def enlarged(self, proposed: Sequence[Entry]) -> tuple["BuiltSet", ResolvedTrades]:
        """Return the set with more trades, and those alone."""
        return replace(self, entries=[*self.entries, *proposed]), self._resolve(proposed)

    def _resolve(self, entries: Sequence[Entry]) -> ResolvedTrades:
        market = self.market
        return resolve_trades(entries, market.currencies, market.model.dynamics, self.schedules, market.checkpoint)


def build_set(
    market: ModelledMarket, entries: Sequence[Entry], csa: Csa | None, counterparty: CreditQuotes, path: Path
) -> BuiltSet:
    """Resolve a netting set that is at `path` in the request. Errors lead to its entries and its "csa"."""
    with Located(*path, "csa"):
        built = BuiltSet(market, entries, csa, resolve_csa(csa), counterparty, {})
    _ = built.problem  # today's market comes first, as it strikes the trades that are at par
    return built
