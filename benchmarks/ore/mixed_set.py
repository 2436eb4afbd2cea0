"""An uncollateralised netting set in several currencies, for ORE's regression on a computation graph.

The request has zero-rate or flat curves, constant volatilities and idealised trades.
"""

import math
from itertools import combinations
from itertools import product as crossed

from benchmarks.ore.common import (
    BUCKETS,
    CONSTANT,
    NAMES,
    SEQUENCE,
    Json,
    Mode,
    cds_convention,
    credit_quotes,
    default_curves,
    each,
    main_file,
    parameters,
    product,
    rate_model,
    regression_settings,
    simulated_credit,
    swaption_surface,
    xml,
    yield_curve,
)
from benchmarks.ore.mixed_trades import NO_HOLIDAYS, TODAY, days, index_of, portfolio

_TERMS, _STRIKES = ("1Y", "10Y"), ("0.01", "0.05")
"""Of the volatility surfaces, on which ORE values options today. The simulation uses the model alone."""
_CURVE_TERMS = "1M,3M,6M," + ",".join(f"{year}Y" for year in (*range(1, 11), 12, 15, 20))

_ByCurrency = dict[str, Json]


def ore_files(request: Json, paths: int, mode: Mode) -> dict[str, str]:
    """Text by path, for 80 quarterly dates."""
    market, model = request["market"], request["model"]
    markets = {entry["currency"]: entry for entry in (market, *market["currencies"])}
    models = {"EUR": model} | {entry["currency"]: entry for entry in model["currencies"]}
    quotes = credit_quotes(market) | _volatility_quotes(models)
    for currency, entry in markets.items():
        quotes |= _zero_quotes(entry, "DISCOUNT") | _zero_quotes(entry, "FORWARD")
        quotes |= {f"FX/RATE/{currency}/EUR": entry["fx_spot"]} if "fx_spot" in entry else {}
    inputs = {
        "market.txt": "".join(f"{TODAY} {key} {value}\n" for key, value in quotes.items()),
        "fixings.txt": "# none\n",
        "conventions.xml": _conventions(markets),
        "curveconfig.xml": _curve_configuration(markets),
        "todaysmarket.xml": _todays_market(markets),
        "portfolio.xml": portfolio(request["netting_set"]),
        "netting.xml": xml("NettingSetDefinitions", xml("NettingSet", NettingSetId="NS", ActiveCSAFlag="false")),
        "simulation.xml": xml("Simulation", _sampling(paths), _dynamics(models), _simulated_market(markets)),
        "sensitivities.xml": _sensitivities(markets),
        "pricingengine.xml": _todays_engines(models),
        "amc.xml": _regression_engines("AMC", regression_settings(paths)),
        "amccg.xml": _regression_engines("AMCCG", ""),
    }
    main = main_file(str(TODAY), mode, "Swap,FxForward,FxOption,Swaption")
    return {"ore.xml": main, **{f"Input/{name}": text for name, text in inputs.items()}}


def _pairs(currencies: _ByCurrency) -> list[tuple[str, str]]:
    """Each currency against every earlier one."""
    return [(later, earlier) for earlier, later in combinations(currencies, 2)]


def _swap_indices(currencies: _ByCurrency) -> list[tuple[str, str]]:
    return [(f"{currency}-CMS-{term}", currency) for currency in currencies for term in ("1Y", "30Y")]


def _zero_quotes(market: Json, role: str) -> dict[str, float]:
    currency, curve = market["currency"], market.get(f"{role.lower()}_curve") or market["discount_curve"]
    points = curve.get("points") or [{"term": term, "rate": curve["rate"]} for term in (1, 50)]
    return {f"ZERO/RATE/{currency}/{currency}{role}/A365/{days(point['term'])}D": point["rate"] for point in points}


def _volatility_quotes(models: _ByCurrency) -> dict[str, float]:
    quotes: dict[str, float] = {}
    for (currency, model), term in crossed(models.items(), _TERMS):
        keys = [f"SWAPTION/RATE_NVOL/{currency}/{term}/{tenor}/ATM" for tenor in _TERMS]
        keys += [f"CAPFLOOR/RATE_NVOL/{currency}/{term}/6M/0/0/{strike}" for strike in _STRIKES]
        quotes |= dict.fromkeys(keys, float(model["volatility"]))
    for pair, term in crossed(_pairs(models), _TERMS):
        volatility = math.hypot(*(models[currency].get("fx_volatility", 0) for currency in pair))
        quotes[f"FX_OPTION/RATE_LNVOL/{'/'.join(pair)}/{term}/ATM"] = volatility
    return quotes


def _conventions(markets: _ByCurrency) -> str:
    parts = [xml("Zero", Id="ZERO", TenorBased="true", DayCounter="A365F", TenorCalendar=NO_HOLIDAYS), cds_convention()]
    fixing = {"FixingCalendar": NO_HOLIDAYS, "DayCounter": "A365F", "SettlementDays": 0, "BusinessDayConvention": "U"}
    fixed = {
        "FixedCalendar": NO_HOLIDAYS,
        "FixedFrequency": "Annual",
        "FixedConvention": "U",
        "FixedDayCounter": "A365F",
    }
    for currency in markets:
        parts.append(xml("IborIndex", Id=index_of(currency), **fixing, EndOfMonth="false"))
        parts.append(xml("Swap", Id=f"{currency}SWAP", **fixed, Index=index_of(currency)))
    parts += [xml("SwapIndex", Id=name, Conventions=f"{currency}SWAP") for name, currency in _swap_indices(markets)]
    spot = {"SpotDays": 0, "PointsFactor": 10_000, "AdvanceCalendar": NO_HOLIDAYS, "SpotRelative": "true"}
    parts += [xml("FX", Id=f"{a}-{b}-FX", SourceCurrency=a, TargetCurrency=b, **spot) for a, b in _pairs(markets)]
    return xml("Conventions", *parts)


def _curve_configuration(markets: _ByCurrency) -> str:
    def cap_surface(currency: str) -> str:
        form = {"VolatilityType": "Normal", "Extrapolation": "Flat", "InterpolationMethod": "Bilinear"}
        dates = {"DayCounter": "A365F", "Calendar": NO_HOLIDAYS, "BusinessDayConvention": "Following"}
        axes = {"IncludeAtm": "false", "Tenors": ",".join(_TERMS), "Strikes": ",".join(_STRIKES)}
        curves = {"IborIndex": index_of(currency), "DiscountCurve": f"Yield/{currency}/{currency}DISCOUNT"}
        return xml(
            "CapFloorVolatility", CurveId=f"{currency}CAP", CurveDescription="", **form, **dates, **axes, **curves
        )

    smile = {"CurveDescription": "", "Dimension": "ATM", "Expiries": ",".join(_TERMS)}
    roles = crossed(markets, ("DISCOUNT", "FORWARD"))
    return xml(
        "CurveConfiguration",
        YieldCurves="".join(yield_curve(name + role, name, _zero_quotes(markets[name], role)) for name, role in roles),
        SwaptionVolatilities="".join(swaption_surface(f"{name}SWAPTION", name, NO_HOLIDAYS) for name in markets),
        CapFloorVolatilities="".join(map(cap_surface, markets)),
        FXVolatilities="".join(
            xml("FXVolatility", CurveId=a + b, **smile, FXSpotID=f"FX/{a}/{b}") for a, b in _pairs(markets)
        ),
        DefaultCurves=default_curves(),
    )


def _todays_market(markets: _ByCurrency) -> str:
    def by_currency(tag: str, target: str) -> list[str]:
        return [xml(tag.format(c=name, index=index_of(name)), target.format(c=name)) for name in markets]

    groups = {
        "DiscountingCurves": by_currency('DiscountingCurve currency="{c}"', "Yield/{c}/{c}DISCOUNT"),
        "IndexForwardingCurves": by_currency('Index name="{index}"', "Yield/{c}/{c}FORWARD"),
        "SwaptionVolatilities": by_currency('SwaptionVolatility key="{c}"', "SwaptionVolatility/{c}/{c}SWAPTION"),
        "CapFloorVolatilities": by_currency('CapFloorVolatility key="{c}"', "CapFloorVolatility/{c}/{c}CAP"),
        "FxSpots": by_currency('FxSpot pair="{c}EUR"', "FX/{c}/EUR")[1:],
        "FxVolatilities": [
            xml(f'FxVolatility pair="{a}{b}"', f"FXVolatility/{a}/{b}/{a}{b}") for a, b in _pairs(markets)
        ],
        "SwapIndexCurves": [
            xml(f'SwapIndex name="{name}"', Discounting=index_of(c)) for name, c in _swap_indices(markets)
        ],
        "DefaultCurves": [xml(f'DefaultCurve name="{name}"', f"Default/EUR/{name}") for name in NAMES],
        "Configuration": [],
    }
    return xml("TodaysMarket", *(xml(f'{group} id="default"', *entries) for group, entries in groups.items()))


def _coupon_pricer() -> str:
    return product("CapFlooredIborLeg", "BlackOrBachelier", "BlackIborCouponPricer")


def _todays_engines(models: _ByCurrency) -> str:
    given = {"Calibration": "None", "CalibrationStrategy": "None", "ShiftHorizon": 0.5, "Tolerance": 1e-4}
    given |= {"ReversionType": "HullWhite", "VolatilityType": "HullWhite", "Reversion": 0, "Volatility": 0.01}
    for currency, model in models.items():
        given |= {f"Reversion_{currency}": model["mean_reversion"], f"Volatility_{currency}": model["volatility"]}
    return xml(
        "PricingEngines",
        *(
            product(kind, "DiscountedCashflows", f"Discounting{kind}Engine")
            for kind in ("Swap", "CrossCurrencySwap", "FxForward")
        ),
        product("FxOption", "GarmanKohlhagen", "AnalyticEuropeanEngine"),
        product("EuropeanSwaption", "BlackBachelier", "BlackBachelierSwaptionEngine"),
        product("BermudanSwaption", "LGM", "Grid", parameters(sx=3, nx=10, sy=3, ny=10), parameters(**given)),
        _coupon_pricer(),
    )


def _regression_engines(engine: str, settings: str) -> str:
    models = dict.fromkeys(("Swap", "CrossCurrencySwap", "FxForward", "FxOption"), "CrossAssetModel")
    models |= dict.fromkeys(("EuropeanSwaption", "BermudanSwaption"), "LGM")
    return xml(
        "PricingEngines", *(product(kind, model, engine, settings) for kind, model in models.items()), _coupon_pricer()
    )


def _sampling(paths: int) -> str:
    dates = {"Grid": "80,3M", "Calendar": NO_HOLIDAYS, "DayCounter": "A365F"}
    numbers = {"Sequence": SEQUENCE, "Seed": 42, "Samples": paths, "Ordering": "Steps", "DirectionIntegers": "JoeKuoD7"}
    return xml("Parameters", **dates, **numbers, Scenario="Simple")


def _dynamics(models: _ByCurrency) -> str:
    def fx_model(currency: str) -> str:
        sigma = xml("Sigma", **CONSTANT, InitialValue=models[currency]["fx_volatility"])
        return xml(f'CrossCcyLGM foreignCcy="{currency}"', sigma, DomesticCcy="EUR", CalibrationType="None")

    def correlation(entry: Json) -> str:
        first, second = (
            f"IR:{name[5:]}" if name.startswith("rate:") else f"FX:{name[3:]}EUR" for name in entry["between"]
        )
        return xml(f'Correlation factor1="{first}" factor2="{second}"', entry["correlation"])

    return xml(
        "CrossAssetModel",
        DomesticCcy="EUR",
        Currencies=each("Currency", models),
        BootstrapTolerance=1e-4,
        Measure="LGM",
        Discretization="Euler",
        InterestRateModels="".join(rate_model(currency, model) for currency, model in models.items()),
        ForeignExchangeModels="".join(map(fx_model, list(models)[1:])),
        InstantaneousCorrelations="".join(map(correlation, models["EUR"]["correlations"])),
    )


def _sensitivities(markets: _ByCurrency) -> str:
    """Deltas to each curve by bucket, and to the FX spots. ORE's backward pass gives no vega."""
    by_bucket = {"ShiftType": "Absolute", "ShiftSize": 1e-4, "ShiftTenors": BUCKETS}
    spots = [xml(f'FxSpot ccypair="{name}EUR"', ShiftType="Relative", ShiftSize=0.01) for name in markets][1:]
    return xml(
        "SensitivityAnalysis",
        DiscountCurves="".join(xml(f'DiscountCurve ccy="{name}"', **by_bucket) for name in markets),
        IndexCurves="".join(xml(f'IndexCurve index="{index_of(name)}"', **by_bucket) for name in markets),
        FxSpots="".join(spots),
        CreditCurves=xml('CreditCurve name="BANK"', Currency="EUR", **by_bucket),
        ComputeGamma="false",
        UseSpreadedTermStructures="true",
    )


def _simulated_market(markets: _ByCurrency) -> str:
    def surface(kind: str, decay: str, **axes: str) -> str:
        return xml(kind, Simulate="false", ReactionToTimeDecay=decay, Expiries=",".join(_TERMS), **axes)

    keys, pairs = each("Key", markets), each("CurrencyPair", map("".join, _pairs(markets)))
    swap_indices = (xml("SwapIndex", Name=name, DiscountingIndex=index_of(c)) for name, c in _swap_indices(markets))
    return xml(
        "Market",
        xml("SwapIndices", *swap_indices),
        surface("SwaptionVolatilities", "ForwardVariance", Keys=keys, Terms=",".join(_TERMS)),
        surface("CapFloorVolatilities", "ConstantVariance", Keys=keys, Strikes=",".join(_STRIKES)),
        surface("FxVolatilities", "ForwardVariance", CurrencyPairs=pairs),
        simulated_credit(),
        xml("FxRates", CurrencyPairs=each("CurrencyPair", [f"{name}EUR" for name in markets][1:])),
        BaseCurrency="EUR",
        Currencies=each("Currency", markets),
        YieldCurves=xml("Configuration", Tenors=_CURVE_TERMS, Interpolation="LogLinear", Extrapolation="FlatFwd"),
        Indices=each("Index", map(index_of, markets)),
        AggregationScenarioDataCurrencies=xml("Currency", "EUR"),
        AggregationScenarioDataIndices="",
    )
