"""Decides what a notional that was left out stands for."""

from collections.abc import Sequence

from pricing.errors import InputError, Notice

IN_MONEY = 1000.0
"""A notional of this size is an amount of money, not a weight."""
_MOST_AS_SHARE = 0.1
"""Weights no larger than this are shares of the whole, beside which one of 1 is in doubt."""


def filled_notionals(notionals: Sequence[float | None], *path: str | int) -> tuple[list[float], list[Notice]]:
    """Fill in the notionals of a pool's entries that were left out. `path` leads to the list.

    Such an entry has a weight of 1. Beside others in money that would all but drop it: it then gets the notional that
    all the others share, and is refused if they differ.
    """
    stated = {notional for notional in notionals if notional is not None}
    filler, warnings = 1.0, []
    if stated and None in notionals and (min(stated) >= IN_MONEY or max(stated) <= _MOST_AS_SHARE):
        place, least, most = notionals.index(None), min(stated), max(stated)
        if least >= IN_MONEY:
            if least < most:
                message = f"the other entries have notionals from {least:,.10g} to {most:,.10g}: send this one's"
                raise InputError(message, *path, place, "notional")
            filler = least
        message = f"entry {place} has no notional, unlike the others: it is taken as {filler:,.10g}, so send its own"
        warnings.append(Notice("notional_assumed", message))
    return [filler if notional is None else notional for notional in notionals], warnings
