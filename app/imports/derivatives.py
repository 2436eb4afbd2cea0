"""Describes a bank's sheet of rate and FX trades."""

from app.imports.trades import Product, TradeSheets
from app.tables.fields import record_lists
from pricing.counterparty.bank.terms import BankNettingSet

_RECORDS = record_lists(BankNettingSet)
_SIDES = {"payer": "pay_fixed", "receiver": "receive_fixed"}
_PRODUCTS: dict[str, tuple[str, dict[str, dict[str, str]]]] = {
    "swaptions": ("swaption bermudan", {word: {"swap_side": side} for word, side in _SIDES.items()}),
    "caps": ("cap floor", {word: {"type": word} for word in ("cap", "floor")}),
    "fx_options": ("option call put", {"fx": {}}),
    "cross_currency_swaps": ("cross xccy ccs ccirs", {"currency": {}, "ccy": {}, "basis": {}, "swap": {}}),
    "fx_forwards": ("fx outright", {"forward": {}, "forwards": {}, "fwd": {}}),
    "cash_flows": ("cash cashflow fee premium", {"flow": {}, "flows": {}}),
    "swaps": (
        "swap irs ois fra basis",
        {"fra": {"type": "fra"}, "ois": {"float_type": "overnight"}}
        | {word: {"side": side} for word, side in _SIDES.items()},
    ),
}
PARTY_HEADERS = {
    "counterparty": "cpty, counterparty name, counterparty id, party, client, customer",
    "netting_set": "netting set id, netting agreement, master agreement, agreement, agreement id, isda, master",
}

DERIVATIVES = TradeSheets(
    products={name: Product(_RECORDS[name], *words) for name, words in _PRODUCTS.items()},
    headers={
        "side": "pay receive, pay rec, direction, fixed side, p r, buy sell, b s",
        "swap_side": "payer receiver",
        "type": "option type, cap floor",
        "fixed_rate": "rate, coupon",
        "float_spread_bp": "spread, margin, floating spread",
        "fixed_frequency": "fixed freq",
        "float_frequency": "floating frequency, float freq",
        "float_day_count": "floating day count",
        "float_index": "index, floating index, rate index",
        "exercises": "exercise dates",
        "date": "payment date, pay date",
        "normal_volatility": "normal vol",
        "black_volatility": "black vol",
        "receive_amount": "buy amount, bought amount",
        "receive_currency": "receive ccy, buy currency, buy ccy, bought currency",
        "pay_amount": "sell amount, sold amount",
        "pay_currency": "pay ccy, sell currency, sell ccy, sold currency",
        **PARTY_HEADERS,
    },
    labels=tuple(PARTY_HEADERS),
    fillers="interest rate ir vanilla european",
    stands_for={
        "strike": ("fixed_rate",),
        "fixed_rate": ("strike",),
        "expiry": ("exercises",),
        "maturity": ("expiry", "date"),
        "notional": ("amount",),
        "amount": ("notional",),
        "receive_amount": ("receive_notional",),
        "pay_amount": ("pay_notional",),
    },
    renamed={},
    bearing="premium fee upfront",
    required=("notional", "maturity", "side"),
)
