"""Describes a credit desk's sheet of positions."""

from app.imports.curves import QUALIFIER_HEADERS
from app.imports.quotes import NAME_HEADERS
from app.imports.trades import Product, TradeSheets
from app.tables.fields import FieldKind
from pricing.book.terms import BookBasket, BookBond, BookOption, BookTrade, BookTranche

INDEX_WORDS = "index cdx itraxx"
_FILLERS = f"cds credit default swap single name {INDEX_WORDS} european bespoke synthetic corporate rate to amortising"
_OPTION_TYPES = {"payer": {"type": "payer"}, "receiver": {"type": "receiver"}}
_BOND_TYPES = {"": "fixed", "fixed": "fixed", "floating": "floating", "frn": "floating", "floater": "floating"}
_BOND_TYPES |= {"loan": "amortising_loan", "cln": "credit_linked_note", "linked": "credit_linked_note"}
_PREVIOUS_TERMS = {"previous_fixing": FieldKind(("previous_bond", "fixing"), "number")}

POSITIONS = TradeSheets(
    products={
        "options": Product(BookOption, "option swaption payer receiver", _OPTION_TYPES),
        "tranches": Product(BookTranche, "tranche cdo"),
        "baskets": Product(BookBasket, "basket ftd ntd nth"),
        "bonds": Product(
            BookBond,
            "bond frn floater loan cln note",
            {w: {"type": t} for w, t in _BOND_TYPES.items()},
            _PREVIOUS_TERMS,
        ),
        "trades": Product(BookTrade, f"cds {INDEX_WORDS}"),
    },
    headers={
        "name": f"{NAME_HEADERS}, index",
        "type": "option type, bond type, payer receiver",
        "side": "buy sell, direction, protection, b s",
        "coupon_bp": "running coupon, fixed coupon, fixed rate, running spread, deal spread, premium",
        "strike_bp": "strike spread",
        "volatility": "vol, implied volatility, implied vol",
        "attachment": "attach, attachment point",
        "detachment": "detach, detachment point",
        "frequency": "coupon frequency, payment frequency",
        "float_spread_bp": "margin, floating spread, quoted margin",
        "price": "clean price, market price",
        "fixed_recovery": "contractual recovery",
        **QUALIFIER_HEADERS,
    },
    labels=tuple(QUALIFIER_HEADERS),
    fillers=_FILLERS,
    stands_for={"coupon_bp": ("coupon_rate",)},
    # A plain "Recovery" beside a trade is its name's, and `spread_bp_column` is for the quotes.
    renamed={"recovery": "fixed_recovery", "spread_bp": "float_spread_bp"},
    required=("notional", "name", "maturity", "side"),
    marks=("price", "previous_price"),
)
