"""Decides what a notional that was left out stands for."""

from collections.abc import Sequence

from pricing.errors import InputError, Notice

IN_MONEY = 1000.0
"""A notional of this size is an amount of money, not a weight."""
_LIKE_ONE = (0.2, 5.0)
"""Beside weights that all lie beyond one of these, such as shares or millions, a weight of 1 is in doubt."""


def filled_notionals(notionals: Sequence[float | None], *path: str | int) -> tuple[list[float], list[Notice]]:
    """Fill in the notionals of a pool's entries that were left out. `path` leads to the list.

    Such an entry has a weight of 1 beside weights of that size. Beside one amount of money it gets that amount, as a
    constituent of an equally weighted index has. Beside anything else it is refused.
    """
    stated = {notional for notional in notionals if notional is not None}
    filler, warnings = 1.0, []
    if stated and None in notionals and (min(stated) > _LIKE_ONE[1] or max(stated) < _LIKE_ONE[0]):
        place, filler, most = notionals.index(None), min(stated), max(stated)
        if filler < most or filler < IN_MONEY:
            message = f"the other entries have notionals from {filler:,.10g} to {most:,.10g}: send this one's"
            raise InputError(message, *path, place, "notional")
        message = f"entry {place} has no notional, unlike the others: it is taken as {filler:,.10g}, so send its own"
        warnings.append(Notice("notional_assumed", message))
    return [filler if notional is None else notional for notional in notionals], warnings
