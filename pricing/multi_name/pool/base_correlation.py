"""Base correlations: each equity tranche [0, K] has a Gaussian correlation of its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from annotated_types import Interval, Len
from numpy.typing import NDArray

from pricing.dates.terms import Term
from pricing.errors import InputError, Located, Notice
from pricing.fields import Assumed, Form, Fraction
from pricing.market.index.terms import IndexQuotes
from pricing.multi_name.pool.payoffs import LOSSES, TrancheStrikes
from pricing.multi_name.pool.terms import (
    MAX_TRANCHES,
    DefaultedNames,
    LiveNames,
)
from pricing.numerics import FloatArray

BaseInterpolation = Literal["correlation", "expected_loss"]

SAME_POINT = 1e-12
"""Shares of the pool, or years, that are closer are one."""


@Form(result_name="ImpliedBasePoint")
@dataclass(frozen=True, slots=True)
class BaseCorrelationPoint:
    """A point of a base correlation curve."""

    detachment: Annotated[
        float, Interval(gt=0, le=1), "Where the equity tranche ends, as a share of the original pool."
    ]
    correlation: Annotated[Fraction, "Gaussian correlation of that equity tranche, as a decimal."]
    maturity: Annotated[Term | None, "Maturity of that tranche, as a trade states it; on all points or on none."] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class IndexPool:
    """The index whose tranches gave a base correlation curve."""

    pool: LiveNames
    defaulted_names: DefaultedNames = ()
    quotes: IndexQuotes = ()


@Form(tag="base_correlation", result_name="ImpliedBaseCorrelation")
@dataclass(frozen=True, slots=True)
class BaseCorrelation:
    """Base correlations by detachment, and by maturity if the points have one.

    Correlation is linear in maturity, and flat outside the maturities.
    """

    points: Annotated[Sequence[BaseCorrelationPoint], Len(1, MAX_TRANCHES), "The points, in any order."]
    interpolation: Annotated[
        BaseInterpolation | None,
        Assumed("expected_loss"),
        "Between detachments. `expected_loss` keeps the equity tranches' expected loss concave, so that no tranche "
        "loses more than one below it. `correlation` is linear, and flat outside; if this is absent, it serves a curve "
        "with one correlation throughout, which is the Gaussian copula.",
    ] = None
    index: Annotated[
        IndexPool | None, "The pool that the points belong to; they are mapped to `pool` by tranche loss proportion."
    ] = None

    def with_interpolation(self) -> "BaseCorrelation":
        """Return the curve with its interpolation stated, so that a move of one point cannot change it."""
        is_flat = len({point.correlation for point in self.points}) == 1
        return replace(self, interpolation=self.interpolation or ("correlation" if is_flat else "expected_loss"))

    def at_maturity(self, maturity: float, years_to: Callable[[Term], float]) -> "TradeCurve":
        """Return the curve for a trade that matures in so many years."""
        with Located("points"):
            curves = self._by_maturity(years_to)
        times, warnings = sorted(curves), []
        earlier, share = divmod(float(np.interp(maturity, times, np.arange(len(times)))), 1.0)
        nearest = zip((1 - share, share), times[int(earlier) :], strict=False)
        used = [(weight, curves[time]) for weight, time in nearest if weight > SAME_POINT]
        detachments = np.array(sorted({point for _, curve in used for point in curve[0].tolist()}))
        correlations = np.array([weight * np.interp(detachments, *curve) for weight, curve in used]).sum(axis=0)
        if self.points[0].maturity is not None and not times[0] - SAME_POINT < maturity < times[-1] + SAME_POINT:
            message = (
                f"the trade's {maturity:.4g} years lie outside the curve's maturities of {times[0]:.4g} to "
                f"{times[-1]:.4g}: the nearest one's correlations are used"
            )
            warnings.append(Notice("base_correlation_extrapolated", message))
        return TradeCurve(detachments, correlations.clip(max=1.0), self.interpolation or "expected_loss", warnings)

    def _by_maturity(self, years_to: Callable[[Term], float]) -> dict[float, FloatArray]:
        """Return ascending detachments and their correlations, as two rows."""
        curves: dict[float, dict[int, tuple[float, float]]] = {}
        for index, point in enumerate(self.points):
            with Located(index):
                if (point.maturity is None) != (self.points[0].maturity is None):
                    raise InputError("some points have a maturity and some none: send it on all or on none", "maturity")
                curve = curves.setdefault(0.0 if point.maturity is None else years_to(point.maturity), {})
                if round(point.detachment / SAME_POINT) in curve:
                    message = f"{point.detachment:g} is in the curve twice: keep one of the two points"
                    raise InputError(message, "detachment")
            curve[round(point.detachment / SAME_POINT)] = point.detachment, point.correlation
        return {time: np.array(sorted(curve.values()), dtype=np.float64).T for time, curve in curves.items()}


@dataclass(frozen=True, slots=True, eq=False)
class TradeCurve:
    """Base correlations for one maturity and one pool, at ascending detachments."""

    detachments: FloatArray
    correlations: FloatArray
    interpolation: BaseInterpolation
    warnings: Sequence[Notice]

    @property
    def points(self) -> list[BaseCorrelationPoint]:
        """The curve as a request would state it."""
        return list(map(BaseCorrelationPoint, self.detachments.tolist(), self.correlations.tolist()))

    def at(self, detachments: FloatArray) -> FloatArray:
        """Return correlations that are linear between the points, and flat outside."""
        return np.asarray(np.interp(detachments, self.detachments, self.correlations))

    def differs_at(self, other: "TradeCurve", points: FloatArray) -> NDArray[np.bool_]:
        """Return where another curve may give other losses: a point shapes the two spans on either side of it."""
        if self.detachments.size != other.detachments.size:
            return np.ones(points.shape, dtype=bool)
        changed = (self.detachments != other.detachments) | (self.correlations != other.correlations)
        by_span = np.convolve(changed, np.ones(4))[1:-1] > 0
        return np.asarray(by_span[self.detachments.searchsorted(points)])

    def extrapolation_warnings(self, tranches: TrancheStrikes, largest_loss: float) -> list[Notice]:
        """Return a warning if a point whose correlation matters lies outside the curve."""
        first, last = self.detachments[0], self.detachments[-1]
        strikes = tranches.strikes[LOSSES]
        points = tranches.points[(strikes > 0) & (strikes < (1 - 1e-9) * largest_loss)]
        outside = points[(points < first - SAME_POINT) | (points > last + SAME_POINT)]
        if not outside.size:
            return []
        remedy = "the nearest correlation is used"
        if self.interpolation == "expected_loss" and outside[0] > last:
            remedy = "its expected loss is interpolated towards the whole pool's"
        message = f"{outside[0]:g} lies outside the curve's {first:g} to {last:g}: {remedy}"
        return [Notice("base_correlation_extrapolated", message)]
