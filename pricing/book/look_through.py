"""The whole book's risk to each name: its own positions, and its part in indices, options, tranches and baskets."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from pricing.book.curves import NO_CURVE
from pricing.book.results import LookThroughRisk
from pricing.book.valued import PositionRisk, ValuedPositions
from pricing.errors import Notice
from pricing.market.risk import known

_MEASURES = ("cs01", "jump_to_default")


def risk_by_name(
    lists: Sequence[ValuedPositions], risks: Mapping[str, PositionRisk] | None, warnings: list[Notice]
) -> list[LookThroughRisk]:
    """Return a row for each of the market's names, from the positions' `risks` if those are known. Adds to `warnings`.

    A name has no numbers if its curve failed, or if it is in an index whose pool did.
    """
    curves, left_out = lists[0].curves, dict[str, None]()
    totals = np.zeros((len(_MEASURES), len(curves.entries)))
    for valued in lists:
        columns = (risks[valued.field] if risks else valued.risk(set(_MEASURES))).columns
        if columns:
            totals += [valued.by_entry(columns[name] * valued.fx_spots) for name in _MEASURES]
        for reference, amounts in valued.through_indices():
            assert reference.index
            label, ids = reference.entry.id, [name.id for name, _, _ in reference.index.survivors]
            if reference.bad_constituent:
                ids = [name.id for name in curves.pools[label] if not name.defaulted]
                amounts = np.full((len(_MEASURES), len(ids)), math.nan)
            places = np.array([curves.places.get(name or "", NO_CURVE) for name in ids], dtype=np.int64)
            is_named = (places != NO_CURVE) & (places < curves.first_index)
            totals[:, places[is_named]] += amounts[:, is_named] * curves.fx_spots[curves.places[label]]
            if not (ids and is_named.all()):
                left_out[label] = None
    if left_out:
        message = f"look_through leaves out the names of {', '.join(map(repr, left_out))} that are not in market.names"
        warnings.append(Notice("not_looked_through", f"{message}: send each index's pool by their ids"))
    totals[:, [curves.places.get(entry.id or "", NO_CURVE) == NO_CURVE for entry in curves.entries]] = math.nan
    totals[:, list(curves.errors)] = math.nan
    names = zip(curves.entries[: curves.first_index], totals.T.tolist(), strict=False)
    return [LookThroughRisk(name.id or "", known(cs01), known(jump)) for name, (cs01, jump) in names]
