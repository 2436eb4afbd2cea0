"""A book valued the slow way: each position on its own route, in a market whose quotes were moved by hand.

This shares no code with `pricing.book` or with the moves of `pricing.market`.
"""

import copy

from scipy.optimize import brentq

from tests.support import answer

LISTS = ("trades", "options", "tranches", "baskets", "bonds")


def entries(market):
    return {entry["id"]: entry for entry in (*market["names"], *market.get("indices", ()))}


def fx_spot(market, name):
    currency = entries(market)[name].get("currency")
    return next((each["fx_spot"] for each in market.get("currencies", ()) if each["currency"] == currency), 1.0)


def moved(market, scenario):
    """The market with its quotes moved. Names that default are only marked, as that comes after the basis is fitted."""
    market, own = copy.deepcopy(market), {name["id"]: name for name in scenario.get("names", ())}
    factors = {each["currency"]: each["factor"] for each in scenario.get("fx", ())}
    for each in (market, *market.get("currencies", ())):
        each["discount_curve"]["rate"] += scenario.get("rate_shift_bp", 0) / 1e4
        if each.get("currency") in factors:
            each["fx_spot"] *= factors[each["currency"]]
    for label, entry in entries(market).items():
        move, curve = own.get(label, scenario), entry.get("credit_curve", {})
        entry["defaults"] = move.get("defaults", False)
        for quote in entry.get("quotes", ()) or curve.get("points", ()):
            field = "spread_bp" if curve else "quoted_spread_bp"
            quote[field] = max(quote[field] * move.get("spread_factor", 1) + move.get("spread_shift_bp", 0), 0.1)
        for holder in entry.get("quotes", [curve] if curve else []):
            holder["recovery"] = holder.get("recovery", 0.4) + move.get("recovery_shift", 0)
        if "model" in entry:
            entry["model"]["copula"]["correlation"] += scenario.get("correlation_shift", 0)
    return market


class SingleRequests:
    """Values positions in one market. With `scales_of`, an index keeps the hazard scales that it has there."""

    def __init__(self, market, scales_of=None):
        self.market, self.entries, self.scales_of = market, entries(market), scales_of

    def values(self, book, volatility_shift=0.0, hazard_shifts=None):
        """Each position's value in the reporting currency, by id."""
        values = {trade["id"]: self.trade(trade)["value"] for trade in book.get("trades", ())}
        values |= {each["id"]: self.option(each, volatility_shift)["value"] for each in book.get("options", ())}
        values |= {each["id"]: self.pooled(each)["value"] for key in LISTS[2:4] for each in book.get(key, ())}
        values |= {
            each["id"]: self.bond(each, (hazard_shifts or {}).get(each["id"], 0)) for each in book.get("bonds", ())
        }
        names = {position["id"]: position["name"] for key in LISTS for position in book.get(key, ())}
        return {label: value * fx_spot(self.market, names[label]) for label, value in values.items()}

    def trade(self, trade, **more):
        name, terms = trade["name"], _terms(trade)
        if "credit_curve" in self.entries[name]:
            return answer("cds", {"trade": terms, "market": self._rates(name, credit_curve=self._curve(name)), **more})
        return answer("index", {"trade": terms, "market": self._rates(name), **self._index(name), **more})

    def option(self, option, volatility_shift=0.0, **more):
        name, terms = option["name"], _terms(option, "volatility", "previous_volatility")
        request = {"model": {"volatility": option["volatility"] + volatility_shift}, **more}
        if "credit_curve" in self.entries[name]:
            market = self._rates(name, credit_curve=self._curve(name))
            return answer("option", request | {"trade": terms | {"underlying": "single_name"}, "market": market})
        quotes, pool = self.entries[name]["quotes"], self._index(name)["pool"]
        alive = [each for each in pool if each["credit_curve"]["type"] != "defaulted"]
        points = [{"term": q["term"], "coupon_bp": q["coupon_bp"], "spread_bp": q["quoted_spread_bp"]} for q in quotes]
        for point in points if len(alive) < len(pool) else ():
            trade = {"maturity": point["term"], "coupon_bp": point["coupon_bp"]}
            survivors = answer("index", {"trade": trade, "market": self._rates(name), "pool": alive})
            point["spread_bp"] = survivors["quoted_spread_bp"]
        gone = [each["credit_curve"]["recovery"] for each in pool if each not in alive]
        curve = {"type": "quoted_spreads", "points": points, "recovery": quotes[0].get("recovery", 0.4)}
        request |= {"trade": terms | {"underlying": "index"}, "market": self._rates(name, credit_curve=curve)}
        return answer("option", request | {"defaults": [{"weight": 1 / len(pool), "recovery": each} for each in gone]})

    def pooled(self, position, **more):
        name, terms = position["name"], _terms(position, "rank", "attachment", "detachment")
        request = {"market": self._rates(name), "model": self.entries[name]["model"], **self._index(name), **more}
        if "rank" in position:
            return answer("baskets", request | {"trade": terms | {"ranks": [position["rank"]]}})["baskets"][0]
        tranche = {field: position[field] for field in ("attachment", "detachment")}
        terms["tranches"] = [tranche | {"coupon_bp": terms.pop("coupon_bp")}]
        return answer("tranches", request | {"trade": terms})["tranches"][0]

    def bond(self, position, hazard_shift):
        curve, sign = self._curve(position["name"]), -1 if position.get("side") == "sell" else 1
        if curve["type"] == "defaulted":
            return sign * curve["recovery"] * position["bond"]["notional"]
        return sign * self._bond(position, hazard_shift)["value"]

    def hazard_shifts(self, book, price="price"):
        """The shift of each priced bond's hazard rate that gives its price."""
        return {
            bond["id"]: brentq(lambda x, bond=bond: self._bond(bond, x)["clean_price"] - bond[price], -0.005, 0.1)
            for bond in book.get("bonds", ())
            if price in bond
        }

    def _bond(self, position, hazard_shift):
        name = position["name"]
        curve = self._hazard_rates(name, lambda rate, _: rate + hazard_shift)
        return answer("bonds", {"bond": position["bond"], "market": self._rates(name, credit_curve=curve)})

    def _hazard_rates(self, name, changed, rates_of=None):
        curve = self.entries[name]["credit_curve"]
        request = {"trade": {"maturity": "5Y"}, "market": self._rates(rates_of or name, credit_curve=curve)}
        nodes = answer("cds", request)["diagnostics"]["credit_curve"]
        points = [{"term": node["term"], "hazard_rate": changed(node["hazard_rate"], node["term"])} for node in nodes]
        return {"type": "hazard_rates", "points": points, "recovery": curve["recovery"]}

    def _rates(self, name, **more):
        currency = self.entries[name].get("currency")
        own = next((each for each in self.market.get("currencies", ()) if each["currency"] == currency), self.market)
        return {"valuation_date": self.market["valuation_date"], "discount_curve": own["discount_curve"], **more}

    def _curve(self, name, curve=None):
        curve = curve or self.entries[name]["credit_curve"]
        return {"type": "defaulted", "recovery": curve["recovery"]} if self.entries[name].get("defaults") else curve

    def _scales(self, name):
        index = self.entries[name]
        pool = [{"credit_curve": self.entries[each["id"]]["credit_curve"]} for each in index["pool"]]
        request = {"trade": {"maturity": "5Y"}, "market": self._rates(name), "pool": pool, "quotes": index["quotes"]}
        return {quote["term"]: quote["hazard_scale"] for quote in answer("index", request)["basis"]}

    def _index(self, name):
        """The pool and the quotes, or where the scales are held the scaled pool. Quotes end where the names' do."""
        index, ids = self.entries[name], [each["id"] for each in self.entries[name]["pool"]]
        if "quotes" not in index or not (self.scales_of or any(self.entries[each].get("defaults") for each in ids)):
            return {"pool": [{"credit_curve": self._curve(each)} for each in ids], "quotes": index.get("quotes", [])}
        scales = (self.scales_of or self)._scales(name)

        def scaled(rate, term):
            return rate * next((scale for end, scale in scales.items() if term <= end), scales[max(scales)])

        return {"pool": [{"credit_curve": self._curve(each, self._hazard_rates(each, scaled, name))} for each in ids]}


def _terms(position, *dropped):
    return {field: value for field, value in position.items() if field not in ("id", "name", *dropped)}
