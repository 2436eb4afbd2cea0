"""The route of a book of CDS."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from pydantic import ValidationError

from app.bodies.validation import field_errors
from app.schemas.base import Input
from app.schemas.columns import Columns
from app.schemas.single_name.book import BookIndex, BookName, BookRequest, BookTrade, Invalid
from pricing.book import pricer, terms
from pricing.errors import InputError, PricingError
from pricing.market.entries import UnreadableItem
from pricing.numerics import Checkpoint


def price_book(request: BookRequest, checkpoint: Checkpoint) -> terms.BookResult:
    """Values and risk by trade, by name and in total. A bad trade or curve is reported by id; the rest is priced."""
    market = request.market
    return pricer.price_book(
        _trades(request.trades),
        terms.BookMarket(
            discount_curve=market.discount_curve.to_core(),
            names=_entries(BookName, market.names),
            indices=_entries(BookIndex, market.indices),
            valuation_date=market.valuation_date,
        ),
        risk=request.risk,
        scenarios=[scenario.to_core() for scenario in request.scenarios],
        checkpoint=checkpoint,
    )


def _entries(schema: type[Input], items: Sequence[Input]) -> list[Any]:
    """Names or indices for the core, each invalid one with its first fault."""
    entries, worded = list[object](), 0
    for item in items:
        if isinstance(item, Invalid):
            worded += 1
            error = _first_fault(schema, item.document) if worded <= terms.MAX_WORDED_FAULTS else terms.unworded_fault()
            entries.append(UnreadableItem(_label(item.document), error))
        else:
            entries.append(item.to_core())
    return entries


def _trades(sent: Columns) -> terms.BookTradeColumns:
    """The columns for the core. A fault that many trades repeat is worded once."""
    columns, documents, counts = dict(sent.fields), sent.documents, Counter[str]()
    errors: dict[object, PricingError] = {}
    unworded: dict[str, PricingError] = {}
    unreadable, known = {}, BookTrade.model_fields
    for place, field in sent.faults.items():
        document = documents[place]
        value = document.get(field, ...) if field in known else None if field else document
        key = field, type(value), value if isinstance(value, str | int | float) else repr(value)
        error = errors.get(key)
        if error is None:
            group = field if field in known else ""
            error = unworded.get(group)
        if error is None:
            error = errors[key] = _first_fault(BookTrade, document, field)
            counts[group] += 1
            if counts[group] == terms.MAX_WORDED_FAULTS:
                unworded[group] = terms.unworded_fault(error.code, *filter(None, [group]))
        unreadable[place] = error
    if unreadable:
        columns["id"] = [label or _label(document) for label, document in zip(columns["id"], documents, strict=True)]
    return terms.BookTradeColumns(**columns, unreadable=unreadable)


def _first_fault(schema: type[Input], document: object, field: str = "") -> InputError:
    """The fault at `field` if it has one, and else the first."""
    try:
        schema.model_validate(document)
    except ValidationError as error:
        faults = [(fault.message, _path(fault.pointer)) for fault in field_errors(schema, document, error)]
        message, path = next((fault for fault in faults if fault[1][:1] == [field]), faults[0])
        return InputError(message, *path)
    raise AssertionError("an invalid item has a fault")


def _path(pointer: str) -> list[str]:
    return [step.replace("~1", "/").replace("~0", "~") for step in pointer.split("/")[1:]]


def _label(document: Any) -> str | None:
    """An id as sent; a number in place of one is still the best way to tell which item is meant."""
    value = document.get("id") if type(document) is dict else None
    return str(value)[:200] if isinstance(value, str | int) else None
