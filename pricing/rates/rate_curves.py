"""Builds a swap market's curves, and chooses the one that forecasts each index."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from pricing.curves.discount_quotes import DiscountQuotes
from pricing.curves.indices import INDICES, IndexKind, RateIndex, kind_of, may_be_same
from pricing.curves.par_rates import ParRates, forward_quotes, traded_quotes
from pricing.curves.piecewise import DiscountCurve
from pricing.errors import InputError, Located, Path
from pricing.rates.swaps import IndexCurve, SwapMarket

Bump = Callable[[DiscountQuotes], DiscountQuotes]
"""A change applied to every rate curve of a market."""


@dataclass(frozen=True, slots=True, eq=False)
class _BuiltOnce:
    """Discount quotes that keep their curve and their shifted copies, against which every forward curve is fitted."""

    quotes: DiscountQuotes
    _curves: dict[date | None, DiscountCurve] = field(default_factory=dict)
    _shifted: dict[float, "_BuiltOnce"] = field(default_factory=dict)

    def build(self, valuation_date: date | None = None) -> DiscountCurve:
        if valuation_date not in self._curves:
            self._curves[valuation_date] = self.quotes.build(valuation_date)
        return self._curves[valuation_date]

    def shifted(self, shift: float) -> DiscountQuotes:
        if shift not in self._shifted:
            self._shifted[shift] = _BuiltOnce(self.quotes.shifted(shift))
        return self._shifted[shift]


@dataclass(frozen=True, slots=True, eq=False)
class CurveSource:
    """One of a market's curves: where it is in the market, its quotes, and the index that it says it is for."""

    path: Path
    quotes: DiscountQuotes
    label: RateIndex | None

    @property
    def name(self) -> str:
        """The curve's place in the market, as messages give it."""
        return "/".join(map(str, self.path[:2]))


@dataclass(frozen=True, slots=True, eq=False)
class RateCurves:
    """The curves of a `SwapMarket`. `sources` are its index curves, any forward curve, and last the discount curve."""

    discount: DiscountCurve
    sources: Sequence[CurveSource]
    valuation_date: date | None
    bump: Bump
    _built: dict[tuple[CurveSource, IndexKind | None], DiscountCurve] = field(default_factory=dict)

    def source_of(self, index: RateIndex) -> CurveSource:
        """The curve labelled with the index, or else one that may be its own, the forward curve, or the discount curve.

        A forward curve that names a term rate is never taken for an overnight one, nor the other way round.
        """
        labelled = [source for source in self.sources if source.label and may_be_same(source.label, index)]
        if labelled:
            return next((source for source in labelled if source.label == index), labelled[0])
        forward = next((source for source in self.sources if source.path == ("forward_curve",)), None)
        if forward and (
            not forward.label or (kind_of(forward.label) == "overnight") == (kind_of(index) == "overnight")
        ):
            return forward
        return self.sources[-1]

    def forecast(self, index: RateIndex) -> DiscountCurve:
        """The curve whose forward rates forecast the index. Errors lead to the market's fields."""
        return self.built(self.source_of(index), kind_of(index))

    def built(self, source: CurveSource, kind: IndexKind) -> DiscountCurve:
        """Build a source's curve. Par swaps that do not say what they pay are fitted as swaps on this `kind`."""
        if source is self.sources[-1]:
            return self.discount
        kind = kind_of(source.label) if source.label else kind
        key = source, kind if isinstance(source.quotes, ParRates) else None
        if key not in self._built:
            quotes = forward_quotes(source.quotes, self.sources[-1].quotes, kind)
            with Located(*source.path):
                self._built[key] = self.bump(quotes).build(self.valuation_date)
        return self._built[key]


def _unchanged(quotes: DiscountQuotes) -> DiscountQuotes:
    return quotes


def build_curves(market: SwapMarket, bump: Bump = _unchanged) -> RateCurves:
    """Build every curve, so that no fault goes unseen; under a `bump`, each forward curve only when it is used.

    Errors lead to the market's fields.
    """
    quotes = _BuiltOnce(traded_quotes(market.discount_curve))
    discount = CurveSource(("discount_curve",), quotes, _named(market.discount_curve))
    with Located("discount_curve"):
        discount_curve = bump(discount.quotes).build(market.valuation_date)
    sources: list[CurveSource] = []
    for position, entry in enumerate(market.index_curves):
        with Located("index_curves", position):
            source = _index_source(entry, position)
            if any(earlier.label == source.label for earlier in sources):
                raise InputError(f"found two curves for {source.label}: keep one", "index")
        sources.append(source)
    if market.forward_curve:
        sources.append(CurveSource(("forward_curve",), market.forward_curve, _named(market.forward_curve)))
    curves = RateCurves(discount_curve, [*sources, discount], market.valuation_date, bump)
    for source in sources if bump is _unchanged else ():
        curves.built(source, "semiannual")
    return curves


def _named(quotes: DiscountQuotes) -> RateIndex | None:
    return quotes.index if isinstance(quotes, ParRates) else None


def _index_source(entry: IndexCurve, position: int) -> CurveSource:
    """Par rates under the name of an index get its conventions."""
    quotes, own = entry.curve, _named(entry.curve)
    if own and not may_be_same(own, entry.index):
        raise InputError(f"found quotes on {own} as the curve of {entry.index}: make the two agree", "curve", "index")
    if isinstance(quotes, ParRates) and entry.index in INDICES and not own:
        quotes = replace(quotes, index=entry.index)  # type: ignore[arg-type]
    return CurveSource(("index_curves", position, "curve"), quotes, own or entry.index)
