"""The sensitivities of a netting set's adjustments, on buckets that are the same for every set of a market."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pricing.counterparty.currencies.random_numbers import REPLICATES
from pricing.counterparty.cva_results import AdjustmentRisk, CurrencyRisk, CvaBucket, CvaRisk
from pricing.counterparty.exposure.estimates import Estimate
from pricing.counterparty.market import QUOTE_STEP, ModelledMarket
from pricing.counterparty.slopes import Slopes
from pricing.dates.terms import Term
from pricing.errors import Notice
from pricing.market.built_curves import BuiltCredit
from pricing.market.moves import NO_FIT, Bucket
from pricing.market.risk import spread_shift
from pricing.numerics import BASIS_POINT, FloatArray
from pricing.rates.forward_buckets import RATE_BUCKET_ENDS

_PER_CENT = 0.01
_STARTS = np.array([0.0, *RATE_BUCKET_ENDS[:-1]])[:, None]
_LENGTHS = np.diff(_STARTS, axis=0, append=np.inf)


class _Key(NamedTuple):
    """A `measure` of an adjustment, `of` a currency's number or, for CS01, of one bucket of quotes or None for all."""

    adjustment: str
    measure: str
    of: int | Bucket | None


@dataclass(frozen=True, slots=True, eq=False)
class Sensitivities:
    """Changes in money, by bucket and replicate. Sets have the same paths for a seed, so errors add by replicate.

    A CS01 that no curve fits is NaN. `is_plain` is whether all trades are swaps in the reporting currency.
    """

    changes: Mapping[_Key, FloatArray]
    is_exact: bool
    is_plain: bool

    @staticmethod
    def of(slopes: Slopes, warnings: list[Notice]) -> "Sensitivities":
        """Read a set's sensitivities from its slopes. Adds to `warnings`."""
        changes = {
            _Key(adjustment, measure, of): figures[..., number, :].reshape(-1, figures.shape[-1]) + np.zeros(REPLICATES)
            for (measure, of), figures in _market_changes(slopes).items()
            for number, adjustment in enumerate(slopes.adjustments)
        }
        changes |= {key: change + np.zeros((1, REPLICATES)) for key, change in _credit_changes(slopes, warnings)}
        return Sensitivities(changes, slopes.is_exact, slopes.built.problem.is_plain)

    @staticmethod
    def total(parts: Iterable["Sensitivities"]) -> "Sensitivities":
        """Add up the sensitivities of sets on one market."""
        sums: dict[_Key, Any] = defaultdict(float)
        is_exact = is_plain = True
        for part in parts:
            is_exact, is_plain = is_exact and part.is_exact, is_plain and part.is_plain
            for key, change in part.changes.items():
                sums[key] = sums[key] + change
        return Sensitivities(dict(sums), is_exact, is_plain)

    def less(self, other: "Sensitivities") -> "Sensitivities":
        """Return the difference from another set's."""
        opposite = {key: -change for key, change in other.changes.items()}
        return Sensitivities.total([self, Sensitivities(opposite, other.is_exact, other.is_plain)])

    def report(self, market: ModelledMarket) -> CvaRisk:
        """Return the CVA's sensitivities, with those of each other adjustment."""
        names = {key.adjustment for key in self.changes} - {"cva"}
        others: dict[str, Any] = {name: AdjustmentRisk(**self._fields(name, market)) for name in names}
        return CvaRisk(**self._fields("cva", market), **others)

    def _fields(self, adjustment: str, market: ModelledMarket) -> dict[str, Any]:
        own = {key[1:]: change for key, change in self.changes.items() if key.adjustment == adjustment}
        used, model = sorted({of for _, of in own if isinstance(of, int)}), market.model
        quotes = sorted(of for (_, of), change in own.items() if isinstance(of, Bucket) and np.isfinite(change).all())

        def rates(currencies: Sequence[int]) -> dict[str, Any]:
            vegas: dict[Term | None, Any] = defaultdict(float)
            for currency in currencies:
                for term, change in zip(model.rate_terms[currency], own["vega", currency], strict=True):
                    vegas[term] = vegas[term] + change
            forwards = np.sum([own["forwards", currency] for currency in currencies], axis=0)
            return {
                **self._figure("ir01", np.array([own["ir01", currency][0] for currency in currencies])),
                **self._figure("vega", np.array([*vegas.values()])),
                "ir01_buckets": self._buckets(RATE_BUCKET_ENDS, forwards),
                "vega_buckets": self._buckets(vegas, vegas.values()),
            }

        def fx(currency: int) -> dict[str, Any]:
            figures = self._figure("fx_delta", own["fx_delta", currency]) | self._figure(
                "fx_vega", own["fx_vega", currency]
            )
            return {**figures, "fx_vega_buckets": self._buckets(model.fx_terms[currency], own["fx_vega", currency])}

        names = market.currencies.names
        by_currency = (
            CurrencyRisk(currency=names[each], **rates([each]), **(fx(each) if each else {})) for each in used
        )
        return {
            **rates(used),
            **(self._figure("cs01", own["cs01", None]) if np.isfinite(own["cs01", None]).all() else {"cs01": None}),
            "cs01_buckets": self._buckets((each.term for each in quotes), (own["cs01", each][0] for each in quotes)),
            "currencies": None if self.is_plain else [*by_currency],
        }

    def _figure(self, name: str, changes: FloatArray) -> dict[str, float | None]:
        (total,) = self._buckets([None], [changes.sum(axis=0)])
        return {name: total.value, f"{name}_standard_error": total.standard_error}

    def _buckets(self, terms: Iterable[Term | None], changes: Iterable[FloatArray]) -> list[CvaBucket]:
        estimates = (Estimate(float(change.mean()) + 0.0, change) for change in changes)
        return [
            CvaBucket(term, each.value, None if self.is_exact else each.standard_error)
            for term, each in zip(terms, estimates, strict=True)
        ]


def _market_changes(slopes: Slopes) -> dict[tuple[str, int], FloatArray]:
    """By measure and currency. The credit quotes are held, so the reporting currency's rates also move hazard rates."""
    market, changes = slopes.built.market, {}
    for currency, in_quotes in slopes.in_rate_quotes().items():
        in_forwards = slopes.in_integrals(currency, lambda times: (times - _STARTS).clip(0, _LENGTHS))
        changes["ir01", currency], changes["forwards", currency] = BASIS_POINT * in_quotes, BASIS_POINT * in_forwards
        changes["vega", currency] = BASIS_POINT * slopes.volatilities[currency]
        if currency:
            changes["fx_delta", currency] = _PER_CENT * slopes.in_spot(currency)
            changes["fx_vega", currency] = _PER_CENT * slopes.volatilities[len(market.currencies.names) + currency]
    raised = market.with_raised_quotes, *market.with_raised_forwards
    for change, moved in zip((changes["ir01", 0], *changes["forwards", 0]), raised, strict=True):
        with suppress(*NO_FIT):  # a quote at the very edge of what can be fitted keeps its curve
            change += BASIS_POINT / QUOTE_STEP * slopes.on_refitted_curves(moved)
    return changes


def _credit_changes(slopes: Slopes, warnings: list[Notice]) -> Iterator[tuple[_Key, FloatArray]]:
    """The DVA's CS01 is to our own quotes, and every other one to the counterparty's."""
    built, horizon = slopes.built, slopes.built.problem.horizon

    def of_party(party: str, credit: BuiltCredit) -> Iterator[tuple[_Key, FloatArray]]:
        for bucket in (*credit.buckets(), None):
            fits = spread_shift(bucket).fit(lambda move: credit.moved(move, horizon).names[0].curve, warnings)
            changes = [weight * slopes.on_credit_curves(**{party: curve}) for curve, weight in fits]
            for number, adjustment in enumerate(slopes.adjustments):
                if (adjustment == "dva") == (party == "own"):
                    yield _Key(adjustment, "cs01", bucket), changes[0][number] if changes else np.array(np.nan)

    yield from of_party("counterparty", built.counterparty)
    if built.market.own:
        yield from of_party("own", built.market.own)
