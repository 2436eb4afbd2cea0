"""Checks the ids and the currency codes that a list of a request holds."""

from collections.abc import Container, Iterable

from pricing.errors import InputError


def check_labels(
    labels: Iterable[str | None], known: Container[str] | None, key: str, field: str | None = None
) -> None:
    """Refuse a label that is repeated, or not `known`. Errors lead into the list at `key`, and to an item's `field`."""
    seen = set()
    for place, label in enumerate(labels):
        path = (key, place, field) if field else (key, place)
        if label is not None and label in seen:
            raise InputError(f"{label!r} is listed twice: keep or rename one", *path, code="duplicate_id")
        if known is not None and label not in known:
            what = "currency" if field == "currency" else "name"
            message = f"the market has no {what} {label!r} to move: check its spelling, or leave it out"
            raise InputError(message, *path, code=f"unknown_{what}")
        seen.add(label)
