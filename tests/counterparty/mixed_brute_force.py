"""Several currencies under the bank-account measure, by Euler steps of a day, revaluing each trade on every path.

It shares nothing with the engine. Curves are flat, trades are dated on the weekend calendar with ACT/360 throughout,
and options are valued by dense quadrature over their own short rate.
"""

from datetime import date

import numpy as np
from scipy.stats import norm, qmc

from tests.counterparty.brute_force import DAY, _collateral

MONTHS = {"quarterly": 3, "semiannual": 6, "annual": 12}
SCORES = np.linspace(-6, 6, 241)
MASSES = norm.pdf(SCORES) / norm.pdf(SCORES).sum()
QUASI_RANDOM_COMPONENTS = 24


class Currency:
    """One Hull-White rate, as x = r − f(0, t) by day and path, and its FX rate."""

    def __init__(self, market, model, days):
        self.rate, self.a = market["discount_curve"]["rate"], model["mean_reversion"]
        self.spot, self.devaluation = market.get("fx_spot", 1.0), model.get("devaluation_at_default", 0)
        self.fixings = {fixing["date"]: fixing["rate"] for fixing in market.get("fixings", ())}
        self.sigma, self.fx_sigma = (self._by_day(model, prefix, days) for prefix in ("", "fx_"))
        self.y = np.zeros(days + 1)
        for day in range(days):
            self.y[day + 1] = self.y[day] * np.exp(-2 * self.a * DAY) + self.sigma[day] ** 2 * DAY

    @staticmethod
    def _by_day(model, prefix, days):
        points = model.get(f"{prefix}volatilities") or [{"term": 1, "volatility": model.get(f"{prefix}volatility", 0)}]
        steps = np.searchsorted([point["term"] for point in points[:-1]], DAY * (np.arange(days) + 0.5))
        return np.array([point["volatility"] for point in points])[steps]

    def walk(self, moves, fx_moves, quanto, home):
        self.x = np.zeros((len(moves) + 1, moves.shape[1]))
        for day, move in enumerate(moves):
            drift = self.y[day] - self.a * self.x[day] - quanto * self.sigma[day] * self.fx_sigma[day]
            self.x[day + 1] = self.x[day] + drift * DAY + self.sigma[day] * move
        self.bank = np.exp(_running_sum(DAY * (self.rate + (self.x[1:] + self.x[:-1]) / 2)))
        noise = _running_sum(self.fx_sigma[:, None] * fx_moves - self.fx_sigma[:, None] ** 2 * DAY / 2)
        self.fx = self.spot * np.exp(noise) * (home or self).bank / self.bank

    def duration(self, days):
        return -np.expm1(-self.a * DAY * days) / self.a

    def price(self, day, maturity, x):
        b = self.duration(maturity - day)
        return np.exp(-self.rate * DAY * (maturity - day) - b * x - b * b * self.y[day] / 2)

    def bond(self, maturity, until=None):
        """By day and path, and 0 from `until` on."""
        prices, until = np.zeros(self.x.shape), maturity if until is None else max(until, 0)
        prices[:until] = self.price(np.arange(until)[:, None], maturity, self.x[:until])
        return prices

    def expected(self, day, later, payoff, x):
        """The value on a day of a `payoff` of the later x."""
        decay = np.exp(-self.a * DAY * (later - day))
        means = decay * (x + self.y[day] * self.duration(later - day))
        states = means[:, None] + np.sqrt(self.y[later] - decay**2 * self.y[day]) * SCORES
        return self.price(day, later, x) * (payoff(states) @ MASSES)

    def option(self, first, expiry, payoff):
        """By day and path, from the day `first` up to the expiry."""
        values, grid = np.zeros(self.x.shape), self.grid(expiry)
        table = payoff(grid)
        for day in range(first, expiry):
            states = self.grid(day)[::8]
            expected = self.expected(day, expiry, lambda x: np.interp(x, grid, table), states)
            values[day] = np.interp(self.x[day], states, expected)
        return values

    def grid(self, day):
        return np.sqrt(self.y[day] + 1e-16) * np.linspace(-7, 7, 1601)


class World:
    """The paths of a request's currencies, and each kind of trade's value in each of them."""

    def __init__(self, request, days, paths):
        market, model = request["market"], request["model"]
        self.today, self.home, self.days = date.fromisoformat(market["valuation_date"]), market["currency"], days
        pairs = zip((market, *market["currencies"]), (model, *model["currencies"]), strict=True)
        self.currencies = {each["currency"]: Currency(each, its, days) for each, its in pairs}
        self.factors = [f"{kind}:{name}" for name in self.currencies for kind in ("rate", "fx")]
        self.correlations = np.eye(len(self.factors))
        for entry in model["correlations"]:
            first, second = map(self.factors.index, entry["between"])
            self.correlations[first, second] = self.correlations[second, first] = entry["correlation"]
        moves = np.tensordot(np.linalg.cholesky(self.correlations), _moves(len(self.factors), days, paths), 1)
        for place, (name, currency) in enumerate(self.currencies.items()):
            home = None if name == self.home else self.currencies[self.home]
            currency.walk(*moves[2 * place : 2 * place + 2], self.correlations[2 * place, 2 * place + 1], home)

    def day(self, term):
        return int((np.datetime64(term) - np.datetime64(self.today)).astype(int))

    def periods(self, trade, frequency):
        """The fixing, start and end of each one that is unpaid."""
        start, end = (np.datetime64(trade[key]) for key in ("start", "maturity"))
        months = np.arange(start.astype("M8[M]"), end.astype("M8[M]") + 1, MONTHS[frequency])
        dates = np.busday_offset(months.astype("M8[D]") + (start - start.astype("M8[M]")), 0, "modifiedfollowing")
        rows = zip(np.busday_offset(dates, -2), dates, dates[1:], strict=False)
        return [tuple(map(self.day, row)) for row in rows if self.day(row[2]) > 0]

    def coupon(self, name, period, fixed_rate=None, overnight=False, spread_bp=0):
        """Of a notional of 1."""
        (fixing, start, end), currency = period, self.currencies[name]
        paid, accrual = currency.bond(end), (end - start) / 360
        if fixed_rate is None and fixing < 0 and not overnight:
            fixed_rate = currency.fixings[str(np.datetime64(self.today) + fixing)]
        if fixed_rate is not None:
            return (fixed_rate + spread_bp / 1e4) * accrual * paid
        first = start if overnight else fixing
        grown, x = currency.bond(start, first), currency.x[first]
        if overnight:
            grown[start:end] = currency.bank[start:end] / currency.bank[start]
        else:
            grown[first:] = paid[first:] * currency.price(first, start, x) / currency.price(first, end, x)
        return grown + (spread_bp / 1e4 * accrual - 1) * paid

    def swaps(self, trade, after=-np.inf):
        name, overnight = trade.get("currency", self.home), trade.get("float_type") == "overnight"
        floating, fixed = (
            sum(self.coupon(name, each, rate, overnight) for each in self.periods(trade, frequency) if each[1] >= after)
            for frequency, rate in ((trade["float_frequency"], None), (trade["fixed_frequency"], trade["fixed_rate"]))
        )
        yield name, trade["notional"] * (1 if trade["side"] == "pay_fixed" else -1) * (floating - fixed)

    def fx_forwards(self, trade):
        for sign, leg in ((1, trade["receive"]), (-1, trade["pay"])):
            yield (
                leg["currency"],
                sign * leg["amount"] * self.currencies[leg["currency"]].bond(self.day(trade["maturity"])),
            )

    def cross_currency_swaps(self, trade):
        """Each period is a loan. The convexity of a later reset's spread is left out, as far below the noise."""
        for sign, leg, other in ((1, trade["receive"], trade["pay"]), (-1, trade["pay"], trade["receive"])):
            own, theirs = self.currencies[leg["currency"]], self.currencies[other["currency"]]
            terms = leg.get("fixed_rate"), leg.get("float_type") == "overnight", leg.get("float_spread_bp", 0)
            for place, (fixing, start, end) in enumerate(self.periods(trade, leg["frequency"])):
                loan = (
                    self.coupon(leg["currency"], (fixing, start, end), *terms) + own.bond(end) - own.bond(start, start)
                )
                if not (place and leg.get("resets")):
                    yield leg["currency"], sign * leg["notional"] * loan
                    continue
                later, lent = np.zeros(loan.shape), own.bond(start)[:start]
                later[:start], loan[:start] = loan[:start] * theirs.bond(start)[:start] / lent, 0
                yield other["currency"], sign * other["notional"] * later
                yield leg["currency"], sign * other["notional"] * theirs.fx[start] / own.fx[start] * loan

    def fx_options(self, trade, devalued):
        """Margrabe's formula, in the reporting currency."""
        expiry, loadings, worths = self.day(trade["expiry"]), np.zeros((self.days, len(self.factors))), []
        for sign, leg in ((1, trade["receive"]), (-1, trade["pay"])):
            own, place = self.currencies[leg["currency"]], self.factors.index(f"rate:{leg['currency']}")
            loadings[:, place] = -sign * own.sigma * own.duration(expiry - 0.5 - np.arange(self.days))
            loadings[:, place + 1] = sign * own.fx_sigma
            worths.append((leg["amount"] * (1 - devalued * own.devaluation) * own.fx * own.bond(expiry))[:expiry])
        variances = DAY * ((loadings @ self.correlations) * loadings).sum(axis=1)[:expiry]
        deviations, values = np.sqrt(np.cumsum(variances[::-1])[::-1, None]), np.zeros(own.x.shape)
        high = np.log(worths[0] / worths[1]) / deviations + deviations / 2
        values[:expiry] = worths[0] * norm.cdf(high) - worths[1] * norm.cdf(high - deviations)
        return _held(trade) * values

    def caps(self, trade):
        currency = self.currencies[name := trade.get("currency", self.home)]
        for fixing, start, end in self.periods(trade, trade["float_frequency"]):

            def payoff(x, fixing=fixing, start=start, end=end):
                struck = (1 + trade["strike"] * (end - start) / 360) * currency.price(fixing, end, x)
                return np.maximum(
                    (currency.price(fixing, start, x) - struck) * (1 if trade["type"] == "cap" else -1), 0
                )

            values, x = currency.option(0, fixing, payoff), currency.x[fixing]
            values[fixing:] = payoff(x) / currency.price(fixing, end, x) * currency.bond(end)[fixing:]
            yield name, _held(trade) * trade["notional"] * values

    def swaptions(self, trade):
        swap, exercises = trade["swap"], [self.day(term) for term in trade["exercises"]]
        currency = self.currencies[name := swap.get("currency", self.home)]

        def entered(day, x):
            fixed, floating = (
                [each for each in self.periods(swap, swap[key]) if each[1] >= day]
                for key in ("fixed_frequency", "float_frequency")
            )
            annuity = sum((end - start) / 360 * currency.price(day, end, x) for _, start, end in fixed)
            value = currency.price(day, floating[0][1], x) - currency.price(day, floating[-1][2], x)
            return (
                swap["notional"] * (1 if swap["side"] == "pay_fixed" else -1) * (value - swap["fixed_rate"] * annuity)
            )

        def waited(place, x):
            if place + 1 == len(exercises):
                return 0 * x
            grid = currency.grid(exercises[place + 1])
            table = best(place + 1, grid)
            return currency.expected(*exercises[place : place + 2], lambda later: np.interp(later, grid, table), x)

        def best(place, x):
            return np.maximum(entered(exercises[place], x), waited(place, x))

        values, alive = np.zeros(currency.x.shape), np.ones(currency.x.shape[1], dtype=bool)
        for place, (since, day) in enumerate(zip([0, *exercises], exercises, strict=False)):
            values += alive * currency.option(since, day, lambda x, place=place: best(place, x))
            taken = alive & (entered(day, currency.x[day]) > waited(place, currency.x[day]))
            alive &= ~taken
            if trade.get("settlement") != "cash":
                values[day:] += taken * next(self.swaps(swap, day))[1][day:]
        yield name, _held(trade) * values


def _values(world, trades, devalued):
    values = sum(world.fx_options(trade, devalued) for trade in trades.get("fx_options", ()))
    for kind in ("swaps", "fx_forwards", "cross_currency_swaps", "caps", "swaptions"):
        for name, local in (part for trade in trades.get(kind, ()) for part in getattr(world, kind)(trade)):
            currency = world.currencies[name]
            values = values + (1 - devalued * currency.devaluation) * currency.fx * local
    return values


def simulate(request, days, paths=4096):
    """Today's value, CVA and DVA, and by day and path the exposures and discount factors; all ends after `days`."""
    world, trades, market = World(request, days, paths), request["netting_set"], request["market"]
    csa, discounts = trades.get("csa"), 1 / world.currencies[world.home].bank
    values, lag = _values(world, trades, False), csa["margin_period_days"] if csa else 0
    exposures = at_default = values - _collateral(values, csa, lag)
    if any(currency.devaluation for currency in world.currencies.values()):
        hazards = market["counterparty"]["hazard_rate"] * DAY * np.arange(days + 1)[:, None]
        for currency in world.currencies.values():
            currency.fx = currency.fx * np.exp(currency.devaluation * hazards)
        at_default = _values(world, trades, True) - _collateral(_values(world, trades, False), csa, lag)

    def adjustment(amounts, curve):
        defaults = -np.diff(np.exp(-curve["hazard_rate"] * DAY * np.arange(days + 1)))
        return (1 - curve["recovery"]) * defaults @ np.maximum(amounts * discounts, 0).mean(axis=1)[:-1]

    cva, dva = adjustment(at_default, market["counterparty"]), adjustment(-exposures, market["own"])
    return values[0].mean(), cva, dva, exposures, discounts


def _held(trade):
    return -1 if trade.get("side") == "sell" else 1


def _running_sum(steps):
    return np.vstack((np.zeros(steps.shape[1]), np.cumsum(steps, axis=0)))


def _moves(count, days, paths):
    """Independent Brownian moves by factor, day and path, with Sobol points on the first principal components."""
    normals = np.random.default_rng(3).standard_normal((count, days, paths))
    points = qmc.Sobol(count * QUASI_RANDOM_COMPONENTS, seed=7).random(paths).clip(1e-12, 1 - 1e-12)
    normals[:, :QUASI_RANDOM_COMPONENTS] = norm.ppf(points).reshape(paths, -1, count).T
    halves = np.arange(days) + 0.5
    return np.sqrt(2 * DAY / days) * np.cos(np.pi * np.outer(halves, halves) / days) @ normals
