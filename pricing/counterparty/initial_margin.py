"""Initial margin on paths, from the slopes of a set's value in the model's states: see docs/methods/exposure.md."""

from typing import NamedTuple


class MarginModel(NamedTuple):
    """Initial margin is `score` standard deviations of the value's move over `years`, less the `threshold`."""

    score: float
    years: float
    threshold: float
    is_received: bool
    is_posted: bool
