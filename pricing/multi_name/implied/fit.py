"""Searches for the correlations that fit the tranche quotes of one maturity."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Annotated

import numpy as np
from annotated_types import Interval
from scipy.optimize import brentq, minimize_scalar

from pricing.credit.terms import SpreadBp
from pricing.dates.terms import Term
from pricing.dependence.copulas import GaussianCopula
from pricing.errors import CalibrationError, InputError, Notice
from pricing.multi_name.pool.base_correlation import BaseCorrelation, BaseCorrelationPoint
from pricing.multi_name.pool.payoffs import LOSSES, TrancheStrikes
from pricing.multi_name.pool.terms import (
    Attachment,
    Detachment,
)
from pricing.multi_name.valuation.model import PoolDependence
from pricing.multi_name.valuation.pricer import PoolPricer, PricedLegs
from pricing.multi_name.valuation.results import accuracy_warnings
from pricing.numerics import BASIS_POINT, FloatArray
from pricing.results import Result

_SCAN = (0.0, 0.003, 0.015, 0.04, 0.09, 0.16, 0.25, 0.36, 0.49, 0.62, 0.74, 0.85, 0.93, 0.98, 0.997, 1.0)
"""Correlations that are closer towards 0 and 1, where prices move as √ρ and √(1 − ρ)."""
_ROOT_TOLERANCE = 1e-9
_NOISE = 1e-8
"""An upfront below which a difference may be numerical."""
_VISIBLE_UPFRONT = 1e-5
"""An upfront that a desk would notice: 0.1 bp."""
_FIRST_GUESS, _FIRST_STEP, _SECANT_STEPS = 0.3, 0.1, 8
"""Curves usually start near the first and rise by about the second; a search that needs more steps is bracketed."""
_LAST_STEP = 1e-5

LOWEST_UPFRONT = -100


@dataclass(frozen=True, slots=True)
class TrancheQuote:
    """The market price of a tranche."""

    attachment: Attachment
    detachment: Detachment
    coupon_bp: Annotated[SpreadBp, "Running coupon, in basis points per year: the par spread if there is no upfront."]
    upfront: Annotated[
        float | None,
        Interval(ge=LOWEST_UPFRONT, le=1),
        "Clean upfront paid by the buyer, as a decimal share of outstanding notional; 0 if absent, but a coupon of 25, "
        "100, 300 or 500 bp needs this or `price`.",
    ] = None
    price: Annotated[
        float | None,
        Interval(ge=0, le=100 * (1 - LOWEST_UPFRONT)),
        "Clean price per 100 of outstanding notional, in place of `upfront`: 100·(1 − upfront).",
    ] = None
    maturity: Annotated[Term | None, "Maturity of this tranche, as a trade states it; the trade's if absent."] = None

    @property
    def clean_upfront(self) -> float:
        """The upfront, in whichever form it was sent."""
        return self.upfront or 0.0 if self.price is None else 1 - self.price / 100


@dataclass(frozen=True, slots=True, kw_only=True)
class ImpliedTranche(Result):
    """The correlations that fit one quote."""

    attachment: Attachment
    detachment: Detachment
    maturity: Annotated[Term | None, "The quote's own maturity, if it has one."]
    correlations: Annotated[
        Sequence[float], "The base correlation at the detachment, or every compound one, ascending; it may be empty."
    ]
    repricing_error: Annotated[
        float | None, "The model's upfront less the quote's, the largest if several, as a share of notional."
    ]
    lowest_upfront: Annotated[float | None, "The least upfront of any compound correlation, per unit of notional."] = (
        None
    )
    highest_upfront: Annotated[float | None, "The greatest such upfront, per unit of notional."] = None


@dataclass(frozen=True, slots=True, eq=False)
class CorrelationFit:
    """Fits the quotes of one maturity. Errors lead into /quotes, by their place here."""

    pricer: PoolPricer
    tranches: TrancheStrikes
    quotes: Sequence[TrancheQuote]
    labels: Sequence[str]
    warnings: list[Notice]

    def base(self) -> tuple[BaseCorrelation, list[ImpliedTranche]]:
        """Find one point for each quote that the pool's losses can pass, lowest first."""
        points: list[BaseCorrelationPoint] = []
        largest_loss, found = self.pricer.pool.largest_loss, {}
        for index in self._adjoining():
            if 0 < self._strikes[1, index] < (1 - 1e-9) * largest_loss:
                found[index] = self._next_base_correlation(index, points)
                points.append(BaseCorrelationPoint(self.quotes[index].detachment, found[index]))
        if not points:
            message = "no quote detaches below the pool's largest loss, so none depends on a base correlation"
            raise CalibrationError(message, "quotes")
        curve, implied = BaseCorrelation(points), []
        priced = self._pricer(curve, slice(None)).price()
        self.warnings.extend((*priced.warnings, *accuracy_warnings(priced, self.labels)))
        errors = self._upfront_errors(priced.legs, slice(None)).tolist()
        for index, (quote, error) in enumerate(zip(self.quotes, errors, strict=True)):
            if index not in found and abs(error) > _VISIBLE_UPFRONT:
                message = (
                    f"{self.labels[index]} has no base correlation of its own, since the pool's curves fix the whole "
                    f"loss; its upfront on the curve differs from the quote by {error:.3g}"
                )
                self.warnings.append(Notice("quote_not_fitted", message))
            implied.append(self._implied(quote, [found[index]] if index in found else [], error))
        return curve, implied

    def compound(self) -> list[ImpliedTranche]:
        """Return a scan of all tranches together, and then each one's turning points and roots."""
        scans = np.array([self._misfits(GaussianCopula(correlation=each), slice(None)) for each in _SCAN]).T
        return [self._compound(index, scan) for index, scan in enumerate(scans)]

    @property
    def _strikes(self) -> FloatArray:
        """The further losses that reach each attachment and detachment, after those that await settlement."""
        return np.asarray(self.tranches.after(self.pricer.pool.awaited_defaults)[0].strikes[LOSSES])

    def _adjoining(self) -> list[int]:
        order = sorted(range(len(self.quotes)), key=lambda index: self.quotes[index].attachment)
        if self._strikes[0, order[0]] > 1e-12 * self.pricer.pool.notional:
            message = 'base correlation starts from the first-loss tranche: add its quote, or send kind "compound"'
            raise InputError(message, "quotes", order[0], "attachment")
        for lower, upper in pairwise(order):
            if abs(self.quotes[upper].attachment - self.quotes[lower].detachment) > 1e-12:
                raise InputError(
                    f"found {self.quotes[upper].attachment:g}, but the tranche below detaches at "
                    f'{self.quotes[lower].detachment:g}: send adjoining tranches, or kind "compound"',
                    *("quotes", upper, "attachment"),
                )
        return order

    def _next_base_correlation(self, index: int, points: Sequence[BaseCorrelationPoint]) -> float:
        """Take secant steps on the grids of a first guess and, failing that, search a bracket at full accuracy."""
        quote, chosen = self.quotes[index], slice(index, index + 1)

        def curve(correlation: float) -> BaseCorrelation:
            return BaseCorrelation([*points[-1:], BaseCorrelationPoint(quote.detachment, correlation)])

        @cache
        def misfit(correlation: float) -> float:
            return float(self._misfits(curve(correlation), chosen)[0])

        guess = min(points[-1].correlation + _FIRST_STEP, 1.0) if points else _FIRST_GUESS
        nearby = self._pricer(curve(guess), chosen).price()
        root = _secant_root(lambda each: float(self._misfits(curve(each), chosen, nearby)[0]), guess, _FIRST_STEP)
        if root is not None and abs(misfit(root)) > _NOISE:  # its own grids differ from those of the guess
            root = _secant_root(misfit, root, _LAST_STEP)
        if root is not None and abs(misfit(root)) <= _NOISE:
            return root
        start = guess if root is None else root
        if abs(misfit(start)) > _NOISE:  # an equity tranche's upfront falls as its correlation rises
            for end in (min(start + 0.2, 1.0), 1.0, 0.0) if misfit(start) > 0 else (max(start - 0.2, 0.0), 0.0, 1.0):
                if misfit(start) * misfit(end) < 0:
                    return self._checked(float(brentq(misfit, start, end, xtol=_ROOT_TOLERANCE)), misfit, index)
        closest = min((start, 0.0, 1.0), key=lambda correlation: abs(misfit(correlation)))
        if abs(misfit(0.0) - misfit(1.0)) > _NOISE >= abs(misfit(closest)):
            return self._checked(closest, misfit, index)
        lowest, highest = sorted(quote.clean_upfront + misfit(end) for end in (0.0, 1.0))
        found = f"upfront of {quote.clean_upfront:g}"
        if quote.price is not None:
            found, lowest, highest = f"price of {quote.price:g}", 100 * (1 - highest), 100 * (1 - lowest)
        raise CalibrationError(
            f"no base correlation from 0 to 1 fits {self.labels[index]}'s {found} at "
            f"{quote.coupon_bp:g} bp: with the quotes below it, send one from {lowest:.6g} to {highest:.6g}",
            *("quotes", index),
            code="no_base_correlation",
        )

    def _compound(self, index: int, scan: FloatArray) -> ImpliedTranche:
        quote, known = self.quotes[index], dict(zip(_SCAN, scan.tolist(), strict=True))

        def misfit(correlation: float) -> float:
            if correlation not in known:
                copula = GaussianCopula(correlation=float(correlation))
                known[correlation] = float(self._misfits(copula, slice(index, index + 1))[0])
            return float(known[correlation])

        ends = sorted({*_SCAN, *_turning_points(misfit, scan)})
        lowest, highest = (quote.clean_upfront + extreme(map(misfit, ends)) for extreme in (min, max))
        roots = _roots(misfit, ends) if highest - lowest > _VISIBLE_UPFRONT / 10 else []
        roots = [self._checked(root, misfit, index) for root in roots]
        if not roots:
            reason = f"no correlation from 0 to 1 gives an upfront of {quote.clean_upfront:g}"
            if highest - lowest <= _VISIBLE_UPFRONT / 10:
                reason = "its price does not depend on correlation"
            message = (
                f"{self.labels[index]}: {reason}; at its coupon the upfront runs from {lowest:.6g} to {highest:.6g}"
            )
            self.warnings.append(Notice("no_compound_correlation", message))
        error = max(map(misfit, roots), key=abs, default=None)
        return replace(self._implied(quote, roots, error), lowest_upfront=lowest, highest_upfront=highest)

    def _checked(self, root: float, misfit: Callable[[float], float], index: int) -> float:
        """Return the root, with a warning if correlations 0.02 away fit the quote all but as well."""
        neighbours = [each for each in (root - 0.02, root + 0.02) if 0 <= each <= 1]
        if any(abs(misfit(each)) < _VISIBLE_UPFRONT / 10 for each in neighbours):
            message = f"{self.labels[index]}'s price hardly moves with correlation near {root:.4g}: others fit as well"
            self.warnings.append(Notice("correlation_poorly_determined", message))
        return root

    def _pricer(self, copula: PoolDependence, chosen: slice) -> PoolPricer:
        model = replace(self.pricer.model, copula=copula)
        return replace(self.pricer, payoffs=self.tranches.only(chosen), model=model)

    def _misfits(self, copula: PoolDependence, chosen: slice, nearby: PricedLegs | None = None) -> FloatArray:
        """Return the model's upfronts less the quotes', at full accuracy or on the grids of a `nearby` price."""
        pricer = self._pricer(copula, chosen)
        return self._upfront_errors(pricer.samples_like(nearby)[0] if nearby else pricer.price().legs, chosen)

    def _upfront_errors(self, legs: FloatArray, chosen: slice) -> FloatArray:
        coupons, upfronts = np.array([(quote.coupon_bp, quote.clean_upfront) for quote in self.quotes[chosen]]).T
        return np.asarray(self.pricer.payments.upfronts(legs, coupons * BASIS_POINT) - upfronts)

    @staticmethod
    def _implied(quote: TrancheQuote, correlations: Sequence[float], error: float | None) -> ImpliedTranche:
        return ImpliedTranche(
            attachment=quote.attachment,
            detachment=quote.detachment,
            maturity=quote.maturity,
            correlations=correlations,
            repricing_error=error,
        )


def _secant_root(misfit: Callable[[float], float], guess: float, step: float) -> float | None:
    """Return the root of a function that clearly falls on [0, 1], or None if a few steps do not find one."""
    last, last_error = guess, misfit(guess)
    current = min(max(guess + math.copysign(step, last_error), 0.0), 1.0)
    for _ in range(_SECANT_STEPS):
        error = misfit(current)
        if current == last or (slope := (error - last_error) / (current - last)) > -_VISIBLE_UPFRONT / _FIRST_STEP:
            return None
        if abs(error) <= _NOISE / 10:
            return current
        last, last_error, current = current, error, min(max(current - error / slope, 0.0), 1.0)
    return None


def _turning_points(misfit: Callable[[float], float], scan: FloatArray) -> list[float]:
    """Return the correlations at which the scan turns. Two roots may lie close on either side of one."""
    rises, found = np.diff(scan), []
    for index in np.flatnonzero((rises[:-1] * rises[1:] < 0) & (np.abs(np.diff(rises)) > _VISIBLE_UPFRONT / 10)):
        sign, bounds = -np.sign(rises[index]), (_SCAN[index], _SCAN[index + 2])
        best = minimize_scalar(lambda x, sign=sign: sign * misfit(x), bounds=bounds, options={"xatol": 1e-4})
        found.append(float(best.x))
    return found


def _roots(misfit: Callable[[float], float], ends: Sequence[float]) -> list[float]:
    """Return every root of a function that is monotone between `ends`. A stretch that fits gives its upper end."""
    signs = [0 if abs(misfit(end)) <= _NOISE else np.sign(misfit(end)) for end in ends]
    roots = [end for end, sign, following in zip(ends, signs, [*signs[1:], 1], strict=True) if following and not sign]
    for (low, high), (before, after) in zip(pairwise(ends), pairwise(signs), strict=True):
        if before * after < 0:
            roots.append(float(brentq(misfit, low, high, xtol=_ROOT_TOLERANCE)))
    return sorted(roots)
