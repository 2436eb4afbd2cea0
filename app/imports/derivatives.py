"""Describes a bank's sheet of rate and FX trades, and its sheet of agreements."""

from dataclasses import replace

from app.imports.curves import QUALIFIER_HEADERS
from app.imports.folder import TableKind
from app.imports.trades import Product, TradeSheets
from app.tables.fields import columns_of, layout_of, plain_columns, record_lists
from pricing.counterparty.bank.terms import BankNettingSet, Counterparty

_RECORDS = record_lists(BankNettingSet)
_SIDES = {"payer": "pay_fixed", "receiver": "receive_fixed"}
_PRODUCTS: dict[str, tuple[str, dict[str, dict[str, str]]]] = {
    "swaptions": ("swaption bermudan", {word: {"swap_side": side} for word, side in _SIDES.items()}),
    "caps": ("cap floor", {word: {"type": word} for word in ("cap", "floor")}),
    "fx_options": ("option call put", {"fx": {}}),
    "cross_currency_swaps": ("cross xccy ccs ccirs", {"currency": {}, "ccy": {}, "basis": {}, "swap": {}}),
    "fx_forwards": ("fx outright", {"forward": {}, "fwd": {}}),
    "cash_flows": ("cash cashflow fee premium", {"flow": {}}),
    "swaps": (
        "swap irs ois fra basis",
        {"fra": {"type": "fra"}} | {word: {"side": side} for word, side in _SIDES.items()},
    ),
}
_PARTY_HEADERS = {
    "counterparty": "cpty, counterparty name, counterparty id",
    "netting_set": "netting set id, netting agreement, master agreement, agreement, agreement id, isda",
}

DERIVATIVES = TradeSheets(
    products={name: Product(_RECORDS[name], *words) for name, words in _PRODUCTS.items() if name in _RECORDS},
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
        **_PARTY_HEADERS,
    },
    labels=tuple(_PARTY_HEADERS),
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
    required=("notional", "maturity", "side"),
)

_SET = {name: field for name, field in columns_of(BankNettingSet).items() if name != "id"}
_PARTY = {name: replace(f, path=("party", *f.path)) for name, f in columns_of(Counterparty).items() if name != "id"}
AGREEMENT_COLUMNS = _SET | _PARTY | plain_columns(netting_set="text", has_csa="flag", threshold="money")
AGREEMENT_COLUMNS |= plain_columns(tier="text", clause="text", currency="text")
if "threshold" in _SET:
    AGREEMENT_COLUMNS["initial_margin_threshold"] = _SET["threshold"]
_AGREEMENT_HEADERS = {
    "has_csa": "csa, collateralised, collateralized, margined",
    "counterparty_threshold": "cpty threshold, their threshold",
    "own_threshold": "our threshold",
    "minimum_transfer_amount": "mta, minimum transfer",
    "independent_amount": "ia",
    "margin_period_days": "margin period calendar days, mpor calendar days",
    "margin_period_business_days": "mpor business days",
    "balance": "collateral balance, collateral held",
    "confidence": "im confidence",
    "initial_margin_threshold": "im threshold",
    "counterparty": _PARTY_HEADERS["counterparty"],
    "netting_set": f"{_PARTY_HEADERS['netting_set']}, counterparty, {_PARTY_HEADERS['counterparty']}",
    **QUALIFIER_HEADERS,
}
AGREEMENTS = TableKind(
    layout_of("agreement", AGREEMENT_COLUMNS, _AGREEMENT_HEADERS, "netting_set"),
    tuple(AGREEMENT_COLUMNS.keys() - {*_PARTY_HEADERS, *QUALIFIER_HEADERS, "confidence", "balance"}),
    "csa csas netting counterparties",
)
