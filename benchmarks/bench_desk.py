"""A desk's end of day in one request, beside the same work sent as single requests.

The mixed book has 125 names, their index, 1,000 CDS, 20 options, 20 tranches and 100 bonds. Both sides run from JSON to
JSON in this process. Single requests are timed on one day of the history, which also checks the answers.
"""

import copy
import json
import random
from collections.abc import Iterator
from time import perf_counter
from typing import Any

from app.operations import OPERATIONS
from benchmarks.bench_cds import SPREADS_BP, TENORS
from benchmarks.harness import Figure, best_seconds, peak_megabytes, require_agreement, speed_up

_Json = dict[str, Any]
_DAYS = 250
_SWAP_YEARS = (1, 2, 3, 4, 5, 7, 10, 15, 20, 30)
_INDEX_TERMS = {"maturity": "2030-12-20", "coupon_bp": 100}
_POINTS = (0.0, 0.03, 0.07, 0.15, 1.0)
_MODEL = {
    "copula": {
        "type": "base_correlation",
        "points": [{"detachment": d, "correlation": c} for d, c in ((0.03, 0.35), (0.07, 0.45), (0.15, 0.58))],
    }
}


def _cds_book(draw: random.Random, name_count: int, trade_count: int) -> _Json:
    names: list[_Json] = []
    for place in range(name_count):
        level = draw.uniform(0.2, 1.2)
        points = [
            {"term": term, "spread_bp": level * spread, "coupon_bp": 100}
            for term, spread in zip(TENORS, SPREADS_BP, strict=True)
        ]
        names.append({"id": f"N{place}", "credit_curve": {"type": "quoted_spreads", "recovery": 0.4, "points": points}})
    trades = [
        _position(draw, f"T{place}", draw.choice(names)["id"])
        | {"maturity": f"{draw.randint(2027, 2035)}-{draw.choice(('06', '12'))}-20", "coupon_bp": 100}
        for place in range(trade_count)
    ]
    swaps = [{"term": f"{years}Y", "rate": 0.034 + 2e-4 * years} for years in _SWAP_YEARS]
    rates = {"type": "par_rates", "index": "SOFR", "swaps": swaps}
    return {"market": {"valuation_date": "2026-03-16", "discount_curve": rates, "names": names}, "trades": trades}


def _position(draw: random.Random, label: str, name: str) -> _Json:
    return {"id": label, "name": name, "side": draw.choice(("buy", "sell")), "notional": 1e6 * draw.randint(1, 20)}


def _mixed_book(draw: random.Random) -> _Json:
    book = _cds_book(draw, 125, 1000)
    names = book["market"]["names"]
    quotes = [{"term": "2030-12-20", "coupon_bp": 100, "quoted_spread_bp": 0.7 * SPREADS_BP[TENORS.index("5Y")]}]
    pool = [{"id": name["id"]} for name in names]
    book["market"]["indices"] = [{"id": "Index", "pool": pool, "quotes": quotes, "model": _MODEL}]
    book["trades"].append(_position(draw, "Hedge", "Index") | _INDEX_TERMS)
    book["options"] = [
        _position(draw, f"O{place}", "Index")
        | {"type": ("payer", "receiver")[place % 2], "expiry": ("2026-06-17", "2026-09-16")[place // 10]}
        | {"strike_bp": 100 + 5 * (place % 10), "volatility": 0.45, **_INDEX_TERMS}
        for place in range(20)
    ]
    book["tranches"] = [
        _position(draw, f"M{place}", "Index")
        | {"attachment": _POINTS[place % 4], "detachment": _POINTS[place % 4 + 1], **_INDEX_TERMS}
        for place in range(20)
    ]
    terms = {"type": "fixed", "notional": 5e6, "coupon_rate": 0.05, "frequency": "semiannual", "day_count": "30/360 US"}
    book["bonds"] = [
        {"id": f"B{place}", "name": names[place]["id"], "bond": terms | {"maturity": f"{2027 + place % 9}-05-15"}}
        for place in range(100)
    ]
    return book


def _history(draw: random.Random, market: _Json, days: int) -> _Json:
    ids, rows = [entry["id"] for entry in (*market["names"], *market.get("indices", ()))], []
    for _ in range(days):
        common = draw.gauss(0, 0.02)
        rows.append([round(1 + common + draw.gauss(0, 0.01), 4) for _ in ids])
    return {"names": ids, "spread_factors": rows, "rate_shifts_bp": [round(draw.gauss(0, 5), 2) for _ in rows]}


def _answer(operation: str, request: _Json) -> Any:
    return json.loads(OPERATIONS[operation].answer(json.dumps(request).encode()))


def _single_requests(book: _Json, market: _Json, risk: bool = False) -> Iterator[tuple[str, _Json]]:
    """Yield each position's request to its own route."""
    rates = {field: market[field] for field in ("valuation_date", "discount_curve")}
    curves, index = {name["id"]: name["credit_curve"] for name in market["names"]}, market["indices"][0]
    pooled = {"market": rates, "pool": market["names"], "quotes": index["quotes"], "risk": risk}
    points = [{"term": q["term"], "coupon_bp": 100, "spread_bp": q["quoted_spread_bp"]} for q in index["quotes"]]
    curves["Index"] = {"type": "quoted_spreads", "recovery": 0.4, "points": points}
    for field in ("trades", "options", "tranches", "bonds"):
        for position in book[field]:
            terms = {key: value for key, value in position.items() if key not in ("id", "name")}
            alone = {"market": rates | {"credit_curve": curves[position["name"]]}, "risk": risk}
            if field == "options":
                model = {"volatility": terms.pop("volatility")}
                yield "option", alone | {"model": model, "trade": terms | {"underlying": "index"}}
            elif field == "tranches":
                tranche = {key: terms.pop(key) for key in ("attachment", "detachment", "coupon_bp")}
                yield "tranches", pooled | {"model": _MODEL, "trade": terms | {"tranches": [tranche]}}
            elif field == "bonds":
                yield "bonds", alone | terms
            else:
                yield (
                    ("index", pooled | {"trade": terms})
                    if position["name"] == "Index"
                    else ("cds", alone | {"trade": terms})
                )


def _options_after_a_default(book: _Json) -> Iterator[tuple[str, _Json]]:
    """Yield the requests for the options' jump to one name's default: the survivors' quote, and then each option."""
    for operation, request in _single_requests(book, book["market"]):
        if operation == "index":
            yield operation, request | {"pool": _answer(operation, request)["pool"][1:], "quotes": []}
        elif operation == "option":
            yield operation, request | {"defaults": [{"weight": 1 / 125, "recovery": 0.4}]}


def _timed_value(requests: Iterator[tuple[str, _Json]]) -> tuple[float, float]:
    """Return the seconds that the requests take once they are written, and the sum of their values."""
    bodies = [(OPERATIONS[operation].answer, json.dumps(request).encode()) for operation, request in requests]
    started = perf_counter()
    replies = [answer(body) for answer, body in bodies]
    seconds = perf_counter() - started
    return seconds, sum(reply.get("tranches", [reply])[0]["value"] for reply in map(json.loads, replies))


def _first_day(market: _Json, history: _Json) -> _Json:
    market, factors = copy.deepcopy(market), history["spread_factors"][0]
    for swap in market["discount_curve"]["swaps"]:
        swap["rate"] += history["rate_shifts_bp"][0] / 1e4
    for name, factor in zip(market["names"], factors, strict=False):
        for point in name["credit_curve"]["points"]:
            point["spread_bp"] *= factor
    market["indices"][0]["quotes"][0]["quoted_spread_bp"] *= factors[-1]
    return market


def _long_history() -> bytes:
    draw = random.Random(2)
    book = _cds_book(draw, 500, 5000)
    return json.dumps(book | {"history": _history(draw, book["market"], 500)}).encode()


def long_history() -> None:
    """500 days on 500 names and 5,000 trades, from JSON to JSON."""
    OPERATIONS["book"].answer(_long_history())


def run() -> Iterator[Figure]:
    """The index and tranche routes give their own risk by name. Only the options need a request for each name."""
    draw, answer = random.Random(1), OPERATIONS["book"].answer
    book = _mixed_book(draw)
    market, history = book["market"], _history(draw, book["market"], _DAYS)
    _timed_value(_single_requests({field: book[field][-1:] for field in book if field != "market"}, market, True))

    with_risk = json.dumps(book | {"risk": True, "look_through": True}).encode()
    theirs, today = _timed_value(_single_requests(book, market, risk=True))
    theirs += len(market["names"]) * min(_timed_value(_options_after_a_default(book))[0] for _ in range(2))
    require_agreement("the book's value", json.loads(answer(with_risk))["totals"]["value"], today, 0, 2000)
    ours = best_seconds(lambda: answer(with_risk), 0, 2)
    yield speed_up("a mixed book with risk and look-through", ours, "single requests", theirs, at_least=10)

    one_day, moved = _timed_value(_single_requests(book, _first_day(market, history)))
    started = perf_counter()
    pnl = _answer("book", book | {"history": history})["history"]["pnl"]
    ours = perf_counter() - started
    require_agreement("the first day's profit", pnl[0], moved - today, 0, 2000)
    yield speed_up(f"the same book over {_DAYS} days", ours, "single requests", one_day * (_DAYS + 1), at_least=10)

    body = _long_history()
    yield Figure("500 days on 500 names and 5,000 trades", best_seconds(lambda: answer(body), 0, 1), " s")
    yield Figure("its peak memory", peak_megabytes(__name__, "long_history"), " MB", at_most=1000)
