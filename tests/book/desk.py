"""A desk with every kind of position, on names in two currencies."""

from tests.book.single_requests import LISTS
from tests.support import example

STANDARD = {"maturity": "2030-12-20", "coupon_bp": 100}


def desk(**fields):
    """The example's positions and market, with a second index quote, a bespoke pool and a trade on each name."""
    sample = example("book", "small-desk")
    book = {key: sample[key] for key in ("market", *LISTS)}
    market = book["market"]
    market["indices"][0]["quotes"].insert(0, {"term": "2028-12-20", "coupon_bp": 100, "quoted_spread_bp": 99})
    pool = [{"id": name} for name in ("Airline", "Miner", "Utility")]
    market["indices"].append(
        {"id": "Bespoke", "pool": pool, "model": {"copula": {"type": "gaussian", "correlation": 0.2}}}
    )
    book["trades"] += [
        {"id": "T4", "name": "Miner", "notional": 4e6, "recovery": 0.25} | STANDARD,
        {"id": "T5", "name": "Utility", "notional": 3e6, "start": "2027-03-22", "side": "sell"} | STANDARD,
        {"id": "T6", "name": "Retailer", "notional": 5e6, "maturity": "2029-06-20", "coupon_bp": 500},
        {"id": "T7", "name": "Bespoke", "notional": 9e6, "side": "sell"} | STANDARD,
    ]
    option = {"type": "payer", "expiry": "2026-09-16", "strike_bp": 90, "volatility": 0.5, "side": "sell"}
    book["options"].append({"id": "O2", "name": "Telecom", "notional": 7e6} | option | STANDARD)
    book["baskets"].append({"id": "F2", "name": "Bespoke", "rank": 2, "notional": 2e6} | STANDARD)
    return book | fields


def rows(result):
    """Every priced position, by id."""
    return {row["id"]: row for key in LISTS for row in result.get(key, ())}
