"""A built market and its model, which any number of netting sets can share."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, partial
from itertools import pairwise

from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.currencies.markets import Currencies, MultiCurrencyMarket, build_currencies
from pricing.counterparty.currencies.model import ResolvedModel, resolve_joint_model
from pricing.counterparty.cva_inputs import CvaModel, FundingSpreads
from pricing.credit.quotes import CreditQuotes
from pricing.curves.discount_quotes import DiscountQuotes
from pricing.curves.piecewise import DiscountCurve
from pricing.errors import InputError, Located
from pricing.market.built_curves import BuiltCredit, BuiltRates
from pricing.numerics import Checkpoint
from pricing.rates.forward_buckets import RATE_BUCKET_ENDS, ForwardShift
from pricing.rates.rate_curves import Bump

QUOTE_STEP = 1e-6
"""The rise in rates from which the slopes of curves are found."""


@dataclass(frozen=True, eq=False)
class ModelledMarket:
    """All that does not depend on the counterparty: rates and FX, their model, our own credit, and the method.

    A moved copy builds its credit curves again from the same quotes, once each.
    """

    currencies: Currencies
    model: ResolvedModel
    settings: CvaModel
    own_quotes: CreditQuotes | None
    funding: FundingSpreads | None
    checkpoint: Checkpoint
    _credits: dict[int, tuple[CreditQuotes, BuiltCredit]] = field(default_factory=dict)

    @cached_property
    def own(self) -> BuiltCredit | None:
        """Our own credit curve, if we can default."""
        with Located("market", "own"):
            return self.credit(self.own_quotes) if self.own_quotes else None

    def credit(self, quotes: CreditQuotes) -> BuiltCredit:
        """Return a party's curve, fitted on the reporting currency's discount curve. Errors lead into the quotes."""
        if id(quotes) not in self._credits:
            curves = self.currencies.curves[0]
            discount = _Fitted(curves.bump(curves.sources[-1].quotes), curves.discount)
            credit = BuiltCredit(quotes, BuiltRates(discount, curves.valuation_date, self.checkpoint))
            if credit.fitted.default:
                raise InputError("a party that has defaulted is closed out, and has no adjustment: send a live curve")
            self._credits[id(quotes)] = quotes, credit
        return self._credits[id(quotes)][1]

    def bumped(self, bump: Bump, currency: int) -> "ModelledMarket":
        """Return the market with one currency's rate curves changed."""
        credits = self._credits if currency else {}
        return replace(self, currencies=self.currencies.bumped(currency, bump), _credits=credits)

    @cached_property
    def with_raised_quotes(self) -> "ModelledMarket":
        """The market with every currency's rate quotes raised by `QUOTE_STEP`."""
        market = self
        for currency in range(len(self.currencies.names)):
            market = market.bumped(lambda quotes: quotes.shifted(QUOTE_STEP), currency)
        return market

    @cached_property
    def with_raised_forwards(self) -> list["ModelledMarket"]:
        """The market with the reporting currency's forward rates raised by `QUOTE_STEP`, one bucket at a time."""
        spans = pairwise((0.0, *RATE_BUCKET_ENDS))
        return [self.bumped(partial(ForwardShift, start=start, end=end, shift=QUOTE_STEP), 0) for start, end in spans]

    def with_settings(self, settings: CvaModel) -> "ModelledMarket":
        """Return the market with another method or wrong-way risk, and with none of its parties' curves built yet."""
        return replace(self, settings=settings, _credits={})

    def with_spot(self, currency: int, factor: float) -> "ModelledMarket":
        """Return the market with one FX spot rate multiplied by `factor`."""
        return replace(self, currencies=self.currencies.with_spot(currency, factor))

    def with_dynamics(self, dynamics: JointDynamics) -> "ModelledMarket":
        """Return the market with other volatilities."""
        return replace(self, model=replace(self.model, dynamics=dynamics))


def build_market(
    market: MultiCurrencyMarket,
    model: CvaModel,
    own: CreditQuotes | None,
    funding: FundingSpreads | None,
    checkpoint: Checkpoint,
) -> ModelledMarket:
    """Errors lead to "market" and "model"."""
    currencies = build_currencies(market)
    with Located("model"):
        resolved = resolve_joint_model(model, currencies.names, market.valuation_date)
    built = ModelledMarket(currencies, resolved, model, own, funding, checkpoint)
    _ = built.own  # so that a fault in our own curve is not taken for one of a netting set
    return built


@dataclass(frozen=True, slots=True)
class _Fitted:
    """Discount quotes whose curve is built already."""

    quotes: DiscountQuotes
    curve: DiscountCurve

    def build(self, valuation_date: date | None = None) -> DiscountCurve:
        return self.curve

    def shifted(self, shift: float) -> DiscountQuotes:
        return self.quotes.shifted(shift)
