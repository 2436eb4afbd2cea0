"""A netting set of swaps in one currency.

The request has flat curves, constant volatility and dated swaps on TARGET, annual 30/360 against 6M Euribor.
"""

from benchmarks.ore.common import (
    NAMES,
    SEQUENCE,
    Json,
    cds_convention,
    credit_quotes,
    default_curves,
    main_file,
    product,
    rate_model,
    regression_settings,
    simulated_credit,
    swaption_surface,
    xml,
    yield_curve,
)

_INDEX, _OVERNIGHT, _CURVE = "EUR-EURIBOR-6M", "EUR-ESTER", "Yield/EUR/FLAT"
_SWAP_INDICES = ("EUR-CMS-1Y", "EUR-CMS-30Y")
_ZERO_QUOTES = [f"ZERO/RATE/EUR/FLAT/A365/{term}" for term in ("1Y", "10Y", "50Y")]


def ore_files(request: Json, paths: int) -> dict[str, str]:
    """Text by path, for ORE's fastest mode that takes the request."""
    csa = request["netting_set"].get("csa")
    regression = not csa
    inputs = {
        "market.txt": _market_data(request),
        "fixings.txt": "# none\n",
        "conventions.xml": _conventions(),
        "curveconfig.xml": _curve_configuration(),
        "todaysmarket.xml": _todays_market(),
        "portfolio.xml": xml("Portfolio", *map(_trade, request["netting_set"]["swaps"])),
        "netting.xml": _netting_set(csa),
        "simulation.xml": _simulation(request["model"], paths, regression, csa),
        **_engines(regression),
    }
    main = main_file(request["market"]["valuation_date"], "engine" if regression else "revaluation")
    return {"ore.xml": main, **{f"Input/{name}": text for name, text in inputs.items()}}


def _market_data(request: Json) -> str:
    market = request["market"]
    quotes = dict.fromkeys(_ZERO_QUOTES, market["discount_curve"]["rate"])
    quotes |= credit_quotes(market)
    for expiry in ("1Y", "10Y"):  # the regression mode wants a surface, though nothing is calibrated
        quotes |= {f"SWAPTION/RATE_NVOL/EUR/{expiry}/{tenor}/ATM": 0.008 for tenor in ("1Y", "10Y")}
    return "".join(f"{market['valuation_date']} {key} {value}\n" for key, value in quotes.items())


def _conventions() -> str:
    zero = xml("Zero", Id="ZERO", TenorBased="true", DayCounter="A365F", TenorCalendar="TARGET")
    fixed = {"FixedCalendar": "TARGET", "FixedFrequency": "Annual", "FixedConvention": "MF"}
    return xml(
        "Conventions",
        zero,
        cds_convention(),
        xml("Swap", Id="SW", **fixed, FixedDayCounter="30/360", Index=_INDEX),
        *(xml("SwapIndex", Id=index, Conventions="SW") for index in _SWAP_INDICES),
    )


def _curve_configuration() -> str:
    rates, surface = yield_curve("FLAT", "EUR", _ZERO_QUOTES), swaption_surface("UNUSED", "EUR", "TARGET")
    return xml("CurveConfiguration", YieldCurves=rates, SwaptionVolatilities=surface, DefaultCurves=default_curves())


def _todays_market() -> str:
    groups = {
        "DiscountingCurves": [xml('DiscountingCurve currency="EUR"', _CURVE)],
        "IndexForwardingCurves": [xml(f'Index name="{index}"', _CURVE) for index in (_INDEX, _OVERNIGHT)],
        "DefaultCurves": [xml(f'DefaultCurve name="{name}"', f"Default/EUR/{name}") for name in NAMES],
        "SwapIndexCurves": [xml(f'SwapIndex name="{index}"', Discounting=_INDEX) for index in _SWAP_INDICES],
        "SwaptionVolatilities": [xml('SwaptionVolatility key="EUR"', "SwaptionVolatility/EUR/UNUSED")],
        "Configuration": [],
    }
    return xml("TodaysMarket", *(xml(f'{group} id="default"', *entries) for group, entries in groups.items()))


def _engines(regression: bool) -> dict[str, str]:
    def engine(model: str, name: str, settings: str = "") -> str:
        return xml("PricingEngines", product("Swap", model, name, settings))

    if not regression:
        return {"pricingengine.xml": engine("Optimized", "Optimized")}
    return {
        "pricingengine.xml": engine("DiscountedCashflows", "DiscountingSwapEngine"),
        "amc.xml": engine("CrossAssetModel", "AMC", regression_settings(10_000)),
        "amccg.xml": engine("CrossAssetModel", "AMCCG"),
    }


def _trade(swap: Json) -> str:
    def leg(kind: str, pays: bool, day_count: str, tenor: str, data: str) -> str:
        span = {"StartDate": swap["start"], "EndDate": swap["maturity"], "Tenor": tenor}
        rules = xml("Rules", **span, Calendar="TARGET", Convention="MF", TermConvention="MF", Rule="Forward")
        amounts = {"Payer": str(pays).lower(), "Currency": "EUR", "Notionals": xml("Notional", swap["notional"])}
        dates = {"DayCounter": day_count, "PaymentConvention": "MF", "ScheduleData": rules}
        return xml("LegData", data, LegType=kind, **amounts, **dates)

    pays_fixed = swap["side"] == "pay_fixed"
    fixed = leg("Fixed", pays_fixed, "30/360", "1Y", xml("FixedLegData", Rates=xml("Rate", swap["fixed_rate"])))
    index = xml("FloatingLegData", Index=_INDEX, Spreads=xml("Spread", 0), IsInArrears="false", FixingDays=2)
    envelope = xml("Envelope", CounterParty="CPTY", NettingSetId="NS")
    legs = xml("SwapData", fixed, leg("Floating", not pays_fixed, "A360", "6M", index))
    return xml(f'Trade id="{swap["id"]}"', envelope, legs, TradeType="Swap")


def _netting_set(csa: Json | None) -> str:
    details = ""
    if csa:
        details = xml(
            "CSADetails",
            Bilateral="Bilateral",
            CSACurrency="EUR",
            Index=_OVERNIGHT,
            ThresholdPay=csa["own_threshold"],
            ThresholdReceive=csa["counterparty_threshold"],
            **{f"MinimumTransferAmount{way}": csa["minimum_transfer_amount"] for way in ("Pay", "Receive")},
            IndependentAmount=xml("IndependentAmountHeld", 0) + xml("IndependentAmountType", "FIXED"),
            MarginingFrequency=xml("CallFrequency", "1D") + xml("PostFrequency", "1D"),
            MarginPeriodOfRisk=_weeks(csa),
            **{f"CollateralCompoundingSpread{way}": 0 for way in ("Receive", "Pay")},
            EligibleCollaterals=xml("Currencies", Currency="EUR"),
        )
    netting_set = xml("NettingSet", details, NettingSetId="NS", ActiveCSAFlag=str(bool(csa)).lower())
    return xml("NettingSetDefinitions", netting_set)


def _weeks(csa: Json) -> str:
    return f"{csa['margin_period_days'] // 7}W"


def _simulation(model: Json, paths: int, regression: bool, csa: Json | None) -> str:
    sampling = xml(
        "Parameters",
        Discretization="Exact",
        Grid="81,3M" if regression else "80,3M",
        Calendar="TARGET",
        DayCounter="A365F",
        Sequence=SEQUENCE,
        Scenario="Simple",
        Seed=42,
        Samples=paths,
        Ordering="Steps",
        DirectionIntegers="JoeKuoD7",
        **({"CloseOutLag": _weeks(csa), "MporMode": "StickyDate"} if csa else {}),
    )
    dynamics = xml(
        "CrossAssetModel",
        DomesticCcy="EUR",
        Currencies=xml("Currency", "EUR"),
        BootstrapTolerance=0.0001,
        Measure="LGM",
        Discretization="Euler" if regression else "Exact",
        InterestRateModels=rate_model("EUR", model),
        ForeignExchangeModels="",
        InstantaneousCorrelations="",
    )
    return xml("Simulation", sampling, dynamics, _simulated_market(regression, bool(csa)))


def _simulated_market(regression: bool, collateralised: bool) -> str:
    tenors = "2W,1M,3M,6M,9M," + ",".join(f"{year}Y" for year in (*range(1, 11), 12, 14, 16, 18, 20, 21))
    euro, overnight = xml("Currency", "EUR"), xml("Index", _OVERNIGHT) * collateralised
    swap_indices = (xml("SwapIndex", Name=index, DiscountingIndex=_INDEX) for index in _SWAP_INDICES)
    surface = {"Keys": xml("Key", "EUR"), "Expiries": "1Y,10Y", "Terms": "1Y,10Y"}
    swaptions = xml("SwaptionVolatilities", Simulate="false", ReactionToTimeDecay="ForwardVariance", **surface)
    return xml(
        "Market",
        (xml("SwapIndices", *swap_indices) + swaptions + simulated_credit()) * regression,
        BaseCurrency="EUR",
        Currencies=euro,
        YieldCurves=xml("Configuration", Tenors=tenors, Interpolation="LogLinear", Extrapolation="FlatFwd"),
        Indices=xml("Index", _INDEX) + overnight,
        AggregationScenarioDataCurrencies=euro,
        AggregationScenarioDataIndices=overnight,
    )
