"""Holds a request while it is put together from tables, options and a JSON request to start from."""

from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal, Self

from annotated_types import MaxLen

from app.imports.folder import File, Folder, TableKind, refusal
from app.imports.places import Place, Places
from pricing.errors import Notice
from pricing.fields import Currency, Fraction, Identifier
from pricing.numerics import Checkpoint

Document = dict[str, Any]
QuoteType = Literal["par_spreads", "quoted_spreads", "upfronts"]


@dataclass(frozen=True, slots=True, kw_only=True)
class SheetOptions:
    """These say what the tables do not, and how to read them."""

    valuation_date: Annotated[date | None, "The date of the valuation; the latest among the quotes if absent."] = None
    previous_date: Annotated[date | None, "For a book: the date of the market that profit and loss starts from."] = None
    currency: Annotated[Currency | None, "The reporting currency; needed if the tables leave it open."] = None
    rate: Annotated[float | None, "A flat, continuously compounded zero rate, as a decimal."] = None
    recovery: Annotated[Fraction | None, "Recovery, as a decimal, of quoted names that have none."] = None
    quote_type: Annotated[QuoteType | None, "What the quotes are, if their headers do not say."] = None
    volatility: Annotated[float | None, "For XVA: the short rate's volatility, as a decimal, such as 0.008."] = None
    mean_reversion: Annotated[float | None, "For XVA: the short rate's mean reversion, per year, such as 0.03."] = None
    own: Annotated[Identifier | None, "For XVA: our own name among the quotes, for DVA."] = None
    read: Annotated[
        Mapping[str, Annotated[str, MaxLen(2000)]] | None,
        MaxLen(100),
        "Options for reading the tables, such as `ignore`, `spread_unit` or `quotes_header_row`.",
    ] = None


class Draft:
    """Holds the `request` as far as it has come, and the `places` of its parts. Tables override what it starts from."""

    def __init__(
        self,
        files: Sequence[File],
        kinds: Mapping[str, TableKind],
        options: SheetOptions,
        start: Mapping[str, Any] | None,
        checkpoint: Checkpoint,
    ) -> None:
        self.folder, self.options = Folder(files, kinds, options.read or {}, checkpoint), options
        self.request: Document = deepcopy(dict(start or {}))
        self.places, self._warnings = Places(), list[Notice]()
        self._has_start = bool(start)
        self.history_dates: list[str] = []
        self._needed: set[str] = set()
        self._entries: dict[str, dict[str, int]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        """The request to start from cannot be validated until it is whole, so a wrong type in it shows only here."""
        if self._has_start and isinstance(error, TypeError | AttributeError):
            raise refusal("`request`: a part of it has the wrong type: price it alone to see which") from error

    def option(self, name: str) -> Any:
        """Return an option that only some tables need."""
        self._needed.add(name)
        return getattr(self.options, name)

    def part(self, pointer: str) -> Document:
        """Return an object in the request, which is added if need be."""
        part = self.request
        for key in pointer.split("/")[1:]:
            if part.get(key) is None:
                part[key] = {}
            if not isinstance(part := part[key], dict):
                raise refusal(f"`request`: {pointer}: send an object")
        return part

    def put(self, pointer: str, value: object, place: Place | str) -> None:
        """Set a field, unless `value` is None. Its faults name the `place`, unless the JSON request gave it."""
        parent, _, key = pointer.rpartition("/")
        if value is not None:
            self.part(parent)[key] = value.isoformat() if isinstance(value, date) else value
        if value is not None or key not in self.part(parent):
            self.places.add(pointer, place)

    def valuation_day(self, quoted: Sequence[str]) -> str | None:
        """Set and return the valuation date: the option's, else the request's, else the last of those `quoted`."""
        day = self.options.valuation_date or self.part("/market").get("valuation_date") or max(quoted, default=None)
        self.put("/market/valuation_date", day, "`valuation_date`")
        return day and str(day)

    def given(self, pointer: str, key: str = "id") -> dict[str, Document]:
        """Return the records of a list in the request by their `key`."""
        parent, _, name = pointer.rpartition("/")
        records = self.part(parent).get(name) or []
        if not isinstance(records, list) or not all(isinstance(r, dict) and type(r.get(key)) is str for r in records):
            raise refusal(f"`request`: {pointer}: send a list of objects, each with its {key}")
        if len(by_label := {record[key]: record for record in records}) < len(records):
            raise refusal(f"`request`: {pointer}: two objects have one {key}: keep one")
        return by_label

    def entry(self, pointer: str, label: str, key: str = "id") -> tuple[Document, str]:
        """Return the record with a label in a list, which is added if need be, and its pointer."""
        if pointer not in self._entries:
            self._entries[pointer] = {each: place for place, each in enumerate(self.given(pointer, key))}
        parent, _, name = pointer.rpartition("/")
        records = self.part(parent)[name] = self.part(parent).get(name) or []
        place = self._entries[pointer].setdefault(label, len(records))
        records += [{key: label}] * (place == len(records))
        return records[place], f"{pointer}/{place}"

    def in_currency(self, pointer: str, code: str | None) -> tuple[Document, str]:
        """Return the part of a market or a model that is for one currency, and its pointer."""
        if code in (None, self.part("/market").get("currency")):
            return self.part(pointer), pointer
        return self.entry(f"{pointer}/currencies", str(code), "currency")

    def add_list(self, owner: Document, pointer: str, records: Iterable[tuple[Document, Place]]) -> None:
        """Set the list at `pointer`, whose last part is its name in `owner`, unless there are no records."""
        if pairs := list(records):
            owner[pointer.rpartition("/")[2]] = [record for record, _ in pairs]
        for number, (_, place) in enumerate(pairs):
            self.places.add(f"{pointer}/{number}", place)

    def warn(self, code: str, message: str) -> None:
        """Keep a warning."""
        self._warnings.append(Notice(code, message))

    def warnings(self) -> list[Notice]:
        """Return all warnings, once everything has been read."""
        idle = (name for name in ("recovery", "quote_type") if name not in self._needed)
        given = (name for name in idle if getattr(self.options, name) is not None)
        unused = (Notice("option_not_used", f"`{name}` was not used, as no quote needs it") for name in given)
        return [*self.folder.warnings(), *self._warnings, *unused]
