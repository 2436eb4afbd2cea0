"""Remembers where each part of a request came from, as the user wrote files and options, not JSON."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

Place = Callable[[Sequence[str]], str]
"""Names the source of what lies at a path below some pointer."""


class Row(NamedTuple):
    """These are a row's cells by field, and where they are."""

    cells: dict[str, Any]
    place: Place


class Places:
    """Holds a `Place` for some JSON pointers."""

    def __init__(self) -> None:
        self._places: dict[str, Place] = {}

    def add(self, pointer: str, place: Place | str) -> None:
        """Say where everything at and below a pointer came from."""
        self._places[pointer] = (lambda _: place) if isinstance(place, str) else place

    def of(self, pointer: str) -> str | None:
        """Name the source of a field, by the longest pointer that leads to it."""
        path = pointer.split("/")
        for length in range(len(path), 1, -1):
            if place := self._places.get("/".join(path[:length])):
                return place(path[length:])
        return None

    def __iter__(self) -> Iterator[tuple[str, str]]:
        return ((pointer, place(())) for pointer, place in self._places.items())
