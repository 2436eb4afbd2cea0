"""Reads sheets of CDS and of swaps. Each field of a trade is a column under its own name, or under one below."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from app.tables.documents import Documents
from app.tables.fields import FieldKind, fields_of
from app.tables.layouts import Reading, SheetLayout
from app.tables.sheets import Sheet

NAME_HEADERS = "name, reference entity, entity, reference, issuer, ticker, short name, underlying"

_TRADE_HEADERS = {
    "id": "trade id, deal id, trade, deal, trade ref, trade number, trade no, ticket",
    "notional": "nominal, notional amount, amount, size",
    "maturity": "maturity date, end, end date, termination date, scheduled termination date, tenor, term",
    "start": "start date, effective, effective date",
}
_CDS_HEADERS = _TRADE_HEADERS | {
    "name": NAME_HEADERS,
    "side": "buy sell, direction, protection, b s",
    "coupon_bp": "running coupon, fixed coupon, fixed rate, running spread, deal spread, premium",
}
_SWAP_HEADERS = _TRADE_HEADERS | {
    "side": "pay receive, pay rec, direction, fixed side, p r",
    "fixed_rate": "rate, coupon, strike",
    "float_spread_bp": "spread, margin, floating spread",
    "fixed_frequency": "fixed freq",
    "float_frequency": "floating frequency, float freq",
    "float_day_count": "floating day count",
    "currency": "ccy",
    "counterparty": "cpty, netting set, counterparty name",
}


def read_cds_trades(content: bytes, options: Mapping[str, Any]) -> Documents:
    """Read the trades of a book. `options` are those of a `Reading`."""
    layout, kinds = _layout(
        "trade", fields_of("book", "trades"), _CDS_HEADERS, ("notional", "name", "maturity", "side")
    )
    # A plain "Recovery" beside a trade is its name's, not one that the contract fixes.
    layout = replace(layout, names={**layout.names, "recovery": ("fixed recovery, contractual recovery",)})
    return Documents(Sheet(content, Reading(layout, options)), kinds)


def read_swaps(content: bytes, options: Mapping[str, Any]) -> Documents:
    """Read swaps, each with its `counterparty` if the sheet has one."""
    layout, kinds = _layout(
        "swap", fields_of("cva", "netting_set", "swaps"), _SWAP_HEADERS, ("notional", "maturity", "side")
    )
    return Documents(Sheet(content, Reading(layout, options)), kinds)


def _layout(
    noun: str, kinds: dict[str, FieldKind], headers: Mapping[str, str], required: tuple[str, ...]
) -> tuple[SheetLayout, dict[str, FieldKind]]:
    """More is required than in a request, as an empty cell must not become a notional of 1."""
    kinds |= {name: FieldKind((name,), "text") for name in headers if name not in kinds}
    layout = SheetLayout(
        noun=noun,
        names={
            name: (f"{name}, {' '.join(kind.path)}", *filter(None, headers.get(name, "").split(",")))
            for name, kind in kinds.items()
        },
        usual=", ".join(name.title() for name in required),
        required=required,
        labels=tuple(name for name, kind in kinds.items() if kind.kind not in ("number", "integer")),
        amount="notional",
        multiples=("notional",),
        neutral=frozenset({"trade", "deal", "swap", "cds", "rate"}),
    )
    return layout, kinds
