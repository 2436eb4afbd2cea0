"""The trades, names and indices of a book that failed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, overload

from pricing.errors import Path, PricingError
from pricing.results import Result


@dataclass(frozen=True, slots=True)
class BookFailure(Result):
    """A trade that was not priced, or a name or index whose curve was not built; `path` leads to the input at fault."""

    kind: Literal["trade", "name"]
    id: str | None
    code: str
    message: str
    path: Path


class BookFailures(Sequence[BookFailure]):
    """The `names` that failed, then the trades. A whole book may fail, so a trade's report is made only when read.

    The trade at each of `places` in the request has an id and an error, whose path starts at the trade.
    """

    def __init__(
        self, names: list[BookFailure], places: list[int], ids: list[str | None], errors: list[PricingError]
    ) -> None:
        self.names, self.places, self.ids, self.errors = names, places, ids, errors

    def __len__(self) -> int:
        return len(self.names) + len(self.places)

    def __iter__(self) -> Iterator[BookFailure]:
        return map(self._at, range(len(self)))

    @overload
    def __getitem__(self, index: int) -> BookFailure: ...

    @overload
    def __getitem__(self, index: slice) -> list[BookFailure]: ...

    def __getitem__(self, index: int | slice) -> BookFailure | list[BookFailure]:
        chosen = range(len(self))[index]
        return self._at(chosen) if isinstance(chosen, int) else list(map(self._at, chosen))

    def _at(self, index: int) -> BookFailure:
        if index < len(self.names):
            return self.names[index]
        index -= len(self.names)
        error = self.errors[index]
        return BookFailure(
            "trade", self.ids[index], error.code, error.message, ("trades", self.places[index], *error.path)
        )
