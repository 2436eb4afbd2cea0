"""The fields in which a name or a loan states its own dependence. They load no kernel, so capital starts quickly."""

from collections.abc import Sequence
from typing import Annotated

from annotated_types import Interval, MaxLen

from pricing.fields import Fraction

MAX_FACTORS = 100

NameCorrelation = Annotated[
    Fraction | None, "Pairwise asset correlation, as a decimal (the loading is its root); the copula's if absent."
]
FactorLoadings = Annotated[
    Sequence[Annotated[float, Interval(ge=-10, le=10)]] | None,
    MaxLen(MAX_FACTORS),
    "Loadings on factors of unit variance, as decimals, in place of `correlation`. Needs a `gaussian` or `student_t` "
    "copula, the same number for every name, and `monte_carlo` if that is more than one.",
]
RecoveryDeviation = Annotated[
    float | None,
    Interval(ge=0, le=0.5),
    "Makes the recovery beta distributed around its stated value, with this standard deviation, as a decimal.",
]
