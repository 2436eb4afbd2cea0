"""The positions, names and indices of a book that failed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

from pricing.errors import Path, PricingError, json_pointer
from pricing.fields import Internal
from pricing.results import Result
from pricing.rows import Rows

FailureKind = Literal["trade", "name", "option", "tranche", "basket", "bond"]


@dataclass(frozen=True, slots=True)
class BookFailure(Result):
    """A position that was not priced, or a name or index whose curve was not built."""

    kind: Annotated[FailureKind, "What failed; an index counts as a name."]
    id: Annotated[str | None, "Its identifier, if one could be read."]
    code: Annotated[str, "Stable identifier of the kind of problem."]
    message: Annotated[str, "What was found, and how to mend it."]
    pointer: Annotated[str, "JSON pointer to the first fault in the request."]
    path: Annotated[Path, Internal()]


class FailedItems(NamedTuple):
    """The items that failed in the list at `path`: their places there, their ids, and errors that start at the item."""

    kind: FailureKind
    path: Path
    places: Sequence[int]
    ids: Sequence[str | None]
    errors: Sequence[PricingError]


def failure_rows(lists: Sequence[FailedItems]) -> Rows[BookFailure]:
    """Report the failures by column, since a whole book may fail, and many of its trades with one error."""
    errors = [error for failed in lists for error in failed.errors]
    tails, pointers, paths = {error: json_pointer(error.path) for error in set(errors)}, [], []
    for failed in lists:
        head, pairs = json_pointer(failed.path), list(zip(failed.places, failed.errors, strict=True))
        pointers += [f"{head}/{place}{tails[error]}" for place, error in pairs]
        paths += [(*failed.path, place, *error.path) for place, error in pairs]
    columns = {
        "kind": [failed.kind for failed in lists for _ in failed.places],
        "id": [label for failed in lists for label in failed.ids],
        "code": [error.code for error in errors],
        "message": [error.message for error in errors],
        "pointer": pointers,
        "path": paths,
    }
    return Rows(BookFailure, columns)
