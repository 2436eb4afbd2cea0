"""Holds what the reader is told: the kind of sheet to look for, and the user's options."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

from app.tables.cells import Cell
from app.tables.columns import MOST_COLUMNS
from app.tables.words import Phrase, phrase_of

_LONGEST_HEADER = 8  # words; anything longer is a sentence
# In a header's score the amount outweighs any other required field, and that outweighs all optional ones.
_AMOUNT_WEIGHT, _REQUIRED_WEIGHT = 120, 100


class Fit(IntEnum):
    """Says how a header goes beyond a field's name, from the best to the worst."""

    PREFERRED = 0  # PD 12M
    EXACT = 1  # PD (%)
    ASIDE = 2  # PD (internal)
    KNOWN = 3  # Outstanding loan principal
    UNKNOWN = 4  # PD model B


class Meaning(NamedTuple):
    """A header may name this field. `rank` is that of the name's group; `avoided` marks another quantity."""

    field: str
    rank: int
    fit: Fit
    avoided: bool = False


@dataclass(frozen=True, kw_only=True)
class SheetLayout:
    """Describes a kind of sheet, in which each row is one `noun`.

    `names` has each field's headers, between commas, in groups from the most specific to the least. A header may add
    words to a name: `neutral` ones change nothing, a field's `preferred` ones make it the best choice, and its
    `avoided` ones make it another quantity. `labels` are the fields of text, and `shares` those that a total row
    averages, while it adds up the `amount`. The fields in `multiples` may be written as 10MM. One of the
    `alternatives` is enough, and `extras` are fields that only some uses need. `unit_options` name the option
    that states a field's unit. `usual` headers are for messages.
    """

    noun: str
    names: Mapping[str, Sequence[str]]
    usual: str
    required: tuple[str, ...]
    labels: tuple[str, ...]
    amount: str | None = None
    multiples: tuple[str, ...] = ()
    shares: tuple[str, ...] = ()
    alternatives: tuple[str, ...] = ()
    extras: tuple[str, ...] = ()
    unit_options: Mapping[str, str] = field(default_factory=dict)
    neutral: frozenset[str] = frozenset()
    preferred: Mapping[str, frozenset[str]] = field(default_factory=dict)
    avoided: Mapping[str, frozenset[str]] = field(default_factory=dict)

    @cached_property
    def _ranks(self) -> dict[str, dict[str, int]]:
        """Each name, with and without its linking words, has this rank in the fields that have it."""
        full, short = dict[str, dict[str, int]](), dict[str, dict[str, int]]()
        for name, groups in self.names.items():
            for rank, group in enumerate(groups):
                for phrase in map(phrase_of, group.split(",")):
                    full.setdefault(phrase.spellings[0], {}).setdefault(name, rank)
                    for key in filter(None, (phrase.spellings[1], "".join(phrase.words))):
                        short.setdefault(key, {}).setdefault(name, rank)
        return short | full  # "End" is a maturity, though "End of month" shortens to it

    def meanings(self, phrase: Phrase) -> list[Meaning]:
        """Return the fields that a header may name. Only numbers are found under a name with more words around it."""
        full, whole, outside = phrase.spellings
        for key, rest in ((full, ()), (whole, ()), (outside, phrase.asides), ("".join(phrase.words), phrase.asides)):
            if key in self._ranks:
                fit = Fit.ASIDE if rest else Fit.EXACT
                return [
                    self._meaning(name, rank, fit, {*rest, *self.preferred.get(name, frozenset()) & {*phrase.words}})
                    for name, rank in self._ranks[key].items()
                ]
        return self._meanings_within(phrase) if len(phrase.words) <= _LONGEST_HEADER else []

    def _meanings_within(self, phrase: Phrase) -> list[Meaning]:
        words, found = phrase.words, dict[str, list[tuple[int, range]]]()
        for start in range(len(words)):
            for stop in range(start + 1, len(words) + 1):
                for name, rank in self._ranks.get("".join(words[start:stop]), {}).items():
                    if name not in self.labels:
                        found.setdefault(name, []).append((rank, range(start, stop)))
        meanings = []
        for name, parts in found.items():
            rank, best = min(parts, key=lambda part: (part[0], -len(part[1])))
            added = {word for place, word in enumerate(words) if place not in best}
            strange = {word for place, word in enumerate(words) if all(place not in span for _, span in parts)}
            fit = Fit.UNKNOWN if strange - self.neutral - self.preferred.get(name, set()) else Fit.KNOWN
            meanings.append(self._meaning(name, rank, fit, added.union(phrase.asides)))
        return meanings

    def _meaning(self, name: str, rank: int, fit: Fit, added: set[str]) -> Meaning:
        avoided = not added.isdisjoint(self.avoided.get(name, ()))
        preferred = fit < Fit.UNKNOWN and not avoided and not added.isdisjoint(self.preferred.get(name, ()))
        return Meaning(name, rank, Fit.PREFERRED if preferred else fit, avoided)

    def best_fit(self, header: str) -> Fit | None:
        """Tell how well a header names any field."""
        return min((meaning.fit for meaning in self.meanings(phrase_of(header))), default=None)

    def weight(self, name: str) -> int:
        """Return how much a field tells of a header."""
        return _AMOUNT_WEIGHT if name == self.amount else _REQUIRED_WEIGHT if name in self.required else 2


class Reading:
    """Holds a layout and the user's `options`, by their names in a request; one that was left out is None.

    `columns` has a header or a letter by field, and `asked` the options that were looked up. The option `taken` names
    a workbook's sheet that holds another table.
    """

    def __init__(self, layout: SheetLayout, options: Mapping[str, Any] | None = None) -> None:
        given = {name: value for name, value in (options or {}).items() if value is not None}
        self.layout, self._given = layout, given
        self.asked: set[str] = set()
        self.columns = {name.removesuffix("_column"): text for name, text in given.items() if name.endswith("_column")}

    def option(self, name: str, default: Any = None) -> Any:
        """Return an option's value."""
        self.asked.add(name)
        return self._given.get(name, default)

    @property
    def complete_score(self) -> int:
        """A row that names the required fields has this `header_score`."""
        return sum(map(self.layout.weight, self.layout.required))

    def header_score(self, row: Sequence[Cell]) -> int:
        """Score a row as the header. A name with words around it counts half, as titles have those too."""
        headers = {cell[:200] for cell in row[:MOST_COLUMNS] if isinstance(cell, str) and cell}
        present = {header.casefold() for header in headers}
        meanings = [meaning for header in headers for meaning in self.layout.meanings(phrase_of(header))]
        named = {meaning.field for meaning in meanings if meaning.fit <= Fit.ASIDE}
        named |= {field for field, name in self.columns.items() if name.strip().casefold() in present}
        hinted = {meaning.field for meaning in meanings} - named
        return sum(map(self.layout.weight, named)) + sum(map(self.layout.weight, hinted)) // 2
