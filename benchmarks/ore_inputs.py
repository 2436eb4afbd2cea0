"""Writes a CVA request as ORE's input files.

The request has flat curves, constant volatility and dated swaps on TARGET, annual 30/360 against 6M Euribor.
"""

from collections.abc import Iterable
from typing import Any

Json = dict[str, Any]

_INDEX, _OVERNIGHT, _CURVE = "EUR-EURIBOR-6M", "EUR-ESTER", "Yield/EUR/FLAT"
_SWAP_INDICES = ("EUR-CMS-1Y", "EUR-CMS-30Y")
_NAMES = {"CPTY": "counterparty", "BANK": "own"}
_ZERO_QUOTES = [f"ZERO/RATE/EUR/FLAT/A365/{term}" for term in ("1Y", "10Y", "50Y")]
_SEQUENCE = "SobolBrownianBridge"


def ore_files(request: Json, paths: int, regression: bool) -> dict[str, str]:
    """Text by path. `regression` is ORE's fastest mode, on a computation graph; the other is full revaluation."""
    csa = request["netting_set"].get("csa")
    inputs = {
        "market.txt": _market_data(request),
        "fixings.txt": "# none\n",
        "conventions.xml": _conventions(),
        "curveconfig.xml": _curve_configuration(),
        "todaysmarket.xml": _todays_market(),
        "portfolio.xml": _xml("Portfolio", *map(_trade, request["netting_set"]["swaps"])),
        "netting.xml": _netting_set(csa),
        "simulation.xml": _simulation(request["model"], paths, regression, csa),
        **_engines(regression),
    }
    main = _main(request["market"]["valuation_date"], regression, bool(csa))
    return {"ore.xml": main, **{f"Input/{name}": text for name, text in inputs.items()}}


def _xml(tag: str, *children: object, **leaves: object) -> str:
    """An element, whose `tag` may carry attributes, with a simple child for each keyword."""
    body = "".join((*(_xml(name, text) for name, text in leaves.items()), *map(str, children)))
    return f"<{tag}>{body}</{tag.split()[0]}>"


def _each(tag: str, texts: Iterable[str]) -> str:
    return "".join(_xml(tag, text) for text in texts)


def _parameters(**values: object) -> str:
    return "".join(_xml(f'Parameter name="{name}"', value) for name, value in values.items())


def _main(today: str, regression: bool, collateralised: bool) -> str:
    common = {"pricingEnginesFile": "pricingengine.xml", "observationModel": "Disable"}
    setup = _parameters(
        asofDate=today,
        inputPath="Input",
        outputPath="Output",
        logFile="log.txt",
        logMask=31,
        marketDataFile="market.txt",
        fixingDataFile="fixings.txt",
        implyTodaysFixings="Y",
        curveConfigFile="curveconfig.xml",
        conventionsFile="conventions.xml",
        marketConfigFile="todaysmarket.xml",
        portfolioFile="portfolio.xml",
        nThreads=1,
        **common,
    )
    graph = _parameters(
        amc="Y",
        amcTradeTypes="Swap",
        amcPricingEnginesFile="amc.xml",
        amcCg="CubeGeneration",
        amcCgPricingEnginesFile="amccg.xml",
        xvaCgRegressionOrder=4,
    )
    analytics = {
        "npv": _parameters(outputFileName="npv.csv"),
        "simulation": _parameters(simulationConfigFile="simulation.xml", **common) + graph * regression,
        "xva": _parameters(
            csaFile="netting.xml",
            exposureProfiles="Y",
            exposureProfilesByTrade="N",
            quantile=0.95,
            calculationType="NoLag" if collateralised else "Symmetric",
            allocationMethod="None",
            dvaName="BANK",
            **dict.fromkeys(("cva", "dva"), "Y"),
            **dict.fromkeys(("fva", "colva", "collateralFloor"), "N"),
        ),
    }
    active = _parameters(active="Y", baseCurrency="EUR")
    markets = _parameters(**dict.fromkeys(("lgmcalibration", "fxcalibration", "pricing", "simulation"), "default"))
    listed = "".join(_xml(f'Analytic type="{kind}"', active, rest) for kind, rest in analytics.items())
    return _xml("ORE", Setup=setup, Markets=markets, Analytics=listed)


def _hazard_quotes(name: str) -> list[str]:
    return [f"HAZARD_RATE/RATE/{name}/SR/EUR/{term}" for term in ("1Y", "50Y")]


def _market_data(request: Json) -> str:
    market = request["market"]
    quotes = dict.fromkeys(_ZERO_QUOTES, market["discount_curve"]["rate"])
    for name, field in _NAMES.items():
        quotes |= dict.fromkeys(_hazard_quotes(name), market[field]["hazard_rate"])
        quotes[f"RECOVERY_RATE/RATE/{name}/SR/EUR"] = market[field]["recovery"]
    for expiry in ("1Y", "10Y"):  # the regression mode wants a surface, though nothing is calibrated
        quotes |= {f"SWAPTION/RATE_NVOL/EUR/{expiry}/{tenor}/ATM": 0.008 for tenor in ("1Y", "10Y")}
    return "".join(f"{market['valuation_date']} {key} {value}\n" for key, value in quotes.items())


def _conventions() -> str:
    zero = _xml("Zero", Id="ZERO", TenorBased="true", DayCounter="A365F", TenorCalendar="TARGET")
    rolling = {"Calendar": "TARGET", "Frequency": "Quarterly", "PaymentConvention": "Following", "Rule": "CDS2015"}
    accrual = {"DayCounter": "A360", "SettlesAccrual": "true", "PaysAtDefaultTime": "true"}
    fixed = {"FixedCalendar": "TARGET", "FixedFrequency": "Annual", "FixedConvention": "MF"}
    return _xml(
        "Conventions",
        zero,
        _xml("CDS", Id="CDS", SettlementDays=0, **rolling, **accrual),
        _xml("Swap", Id="SW", **fixed, FixedDayCounter="30/360", Index=_INDEX),
        *(_xml("SwapIndex", Id=index, Conventions="SW") for index in _SWAP_INDICES),
    )


def _curve_configuration() -> str:
    common = {"CurveDescription": "", "Currency": "EUR", "DiscountCurve": ""}
    rates = _xml(
        "YieldCurve",
        CurveId="FLAT",
        **common,
        Segments=_xml("Direct", Type="Zero", Quotes=_each("Quote", _ZERO_QUOTES), Conventions="ZERO"),
        InterpolationVariable="Discount",
        InterpolationMethod="LogLinear",
        YieldCurveDayCounter="A365F",
    )
    surface = _xml(
        "SwaptionVolatility",
        CurveId="UNUSED",
        CurveDescription="",
        Dimension="ATM",
        VolatilityType="Normal",
        Extrapolation="Flat",
        DayCounter="A365F",
        Calendar="TARGET",
        BusinessDayConvention="Following",
        OptionTenors="1Y,10Y",
        SwapTenors="1Y,10Y",
        ShortSwapIndexBase=_SWAP_INDICES[0],
        SwapIndexBase=_SWAP_INDICES[1],
    )
    credit = "".join(
        _xml(
            "DefaultCurve",
            CurveId=name,
            **common,
            Type="HazardRate",
            DayCounter="A365F",
            RecoveryRate=f"RECOVERY_RATE/RATE/{name}/SR/EUR",
            Quotes=_each("Quote", _hazard_quotes(name)),
            Conventions="CDS",
        )
        for name in _NAMES
    )
    return _xml("CurveConfiguration", YieldCurves=rates, SwaptionVolatilities=surface, DefaultCurves=credit)


def _todays_market() -> str:
    groups = {
        "DiscountingCurves": [_xml('DiscountingCurve currency="EUR"', _CURVE)],
        "IndexForwardingCurves": [_xml(f'Index name="{index}"', _CURVE) for index in (_INDEX, _OVERNIGHT)],
        "DefaultCurves": [_xml(f'DefaultCurve name="{name}"', f"Default/EUR/{name}") for name in _NAMES],
        "SwapIndexCurves": [_xml(f'SwapIndex name="{index}"', Discounting=_INDEX) for index in _SWAP_INDICES],
        "SwaptionVolatilities": [_xml('SwaptionVolatility key="EUR"', "SwaptionVolatility/EUR/UNUSED")],
        "Configuration": [],
    }
    return _xml("TodaysMarket", *(_xml(f'{group} id="default"', *entries) for group, entries in groups.items()))


def _engines(regression: bool) -> dict[str, str]:
    def engine(model: str, name: str, parameters: str = "") -> str:
        product = _xml('Product type="Swap"', Model=model, ModelParameters="", Engine=name, EngineParameters=parameters)
        return _xml("PricingEngines", product)

    if not regression:
        return {"pricingengine.xml": engine("Optimized", "Optimized")}
    training = {"Sequence": _SEQUENCE, "Seed": 42, "Samples": 10000, "BasisFunction": "Monomial"}
    least_squares = _parameters(
        **{f"Training.{key}": value for key, value in {**training, "BasisFunctionOrder": 4}.items()},
        **{"Pricing.Sequence": _SEQUENCE, "Pricing.Seed": 17, "Pricing.Samples": 0},
        BrownianBridgeOrdering="Steps",
        SobolDirectionIntegers="JoeKuoD7",
        MinObsDate="true",
        RegressionOnExerciseOnly="false",
        RegressorModel="Simple",
    )
    return {
        "pricingengine.xml": engine("DiscountedCashflows", "DiscountingSwapEngine"),
        "amc.xml": engine("CrossAssetModel", "AMC", least_squares),
        "amccg.xml": engine("CrossAssetModel", "AMCCG"),
    }


def _trade(swap: Json) -> str:
    def leg(kind: str, pays: bool, day_count: str, tenor: str, data: str) -> str:
        span = {"StartDate": swap["start"], "EndDate": swap["maturity"], "Tenor": tenor}
        rules = _xml("Rules", **span, Calendar="TARGET", Convention="MF", TermConvention="MF", Rule="Forward")
        amounts = {"Payer": str(pays).lower(), "Currency": "EUR", "Notionals": _xml("Notional", swap["notional"])}
        dates = {"DayCounter": day_count, "PaymentConvention": "MF", "ScheduleData": rules}
        return _xml("LegData", data, LegType=kind, **amounts, **dates)

    pays_fixed = swap["side"] == "pay_fixed"
    fixed = leg("Fixed", pays_fixed, "30/360", "1Y", _xml("FixedLegData", Rates=_xml("Rate", swap["fixed_rate"])))
    index = _xml("FloatingLegData", Index=_INDEX, Spreads=_xml("Spread", 0), IsInArrears="false", FixingDays=2)
    envelope = _xml("Envelope", CounterParty="CPTY", NettingSetId="NS")
    legs = _xml("SwapData", fixed, leg("Floating", not pays_fixed, "A360", "6M", index))
    return _xml(f'Trade id="{swap["id"]}"', envelope, legs, TradeType="Swap")


def _netting_set(csa: Json | None) -> str:
    details = ""
    if csa:
        details = _xml(
            "CSADetails",
            Bilateral="Bilateral",
            CSACurrency="EUR",
            Index=_OVERNIGHT,
            ThresholdPay=csa["own_threshold"],
            ThresholdReceive=csa["counterparty_threshold"],
            **{f"MinimumTransferAmount{way}": csa["minimum_transfer_amount"] for way in ("Pay", "Receive")},
            IndependentAmount=_xml("IndependentAmountHeld", 0) + _xml("IndependentAmountType", "FIXED"),
            MarginingFrequency=_xml("CallFrequency", "1D") + _xml("PostFrequency", "1D"),
            MarginPeriodOfRisk=_weeks(csa),
            **{f"CollateralCompoundingSpread{way}": 0 for way in ("Receive", "Pay")},
            EligibleCollaterals=_xml("Currencies", Currency="EUR"),
        )
    netting_set = _xml("NettingSet", details, NettingSetId="NS", ActiveCSAFlag=str(bool(csa)).lower())
    return _xml("NettingSetDefinitions", netting_set)


def _weeks(csa: Json) -> str:
    return f"{csa['margin_period_days'] // 7}W"


def _simulation(model: Json, paths: int, regression: bool, csa: Json | None) -> str:
    parameters = _xml(
        "Parameters",
        Discretization="Exact",
        Grid="81,3M" if regression else "80,3M",
        Calendar="TARGET",
        DayCounter="A365F",
        Sequence=_SEQUENCE,
        Scenario="Simple",
        Seed=42,
        Samples=paths,
        Ordering="Steps",
        DirectionIntegers="JoeKuoD7",
        **({"CloseOutLag": _weeks(csa), "MporMode": "StickyDate"} if csa else {}),
    )
    constant = {"Calibrate": "N", "ParamType": "Constant", "TimeGrid": ""}
    lgm = _xml(
        'LGM key="EUR"',
        _xml("Volatility", **constant, VolatilityType="HullWhite", InitialValue=model["volatility"]),
        _xml("Reversion", **constant, ReversionType="HullWhite", InitialValue=model["mean_reversion"]),
        _xml("ParameterTransformation", ShiftHorizon=0.0, Scaling=1.0),
        CalibrationType="None",
    )
    dynamics = _xml(
        "CrossAssetModel",
        DomesticCcy="EUR",
        Currencies=_xml("Currency", "EUR"),
        BootstrapTolerance=0.0001,
        Measure="LGM",
        Discretization="Euler" if regression else "Exact",
        InterestRateModels=lgm,
        ForeignExchangeModels="",
        InstantaneousCorrelations="",
    )
    return _xml("Simulation", parameters, dynamics, _simulated_market(regression, bool(csa)))


def _simulated_market(regression: bool, collateralised: bool) -> str:
    tenors = "2W,1M,3M,6M,9M," + ",".join(f"{year}Y" for year in (*range(1, 11), 12, 14, 16, 18, 20, 21))
    euro, overnight = _xml("Currency", "EUR"), _xml("Index", _OVERNIGHT) * collateralised
    swap_indices = (_xml("SwapIndex", Name=index, DiscountingIndex=_INDEX) for index in _SWAP_INDICES)
    surface = {"Keys": _xml("Key", "EUR"), "Expiries": "1Y,10Y", "Terms": "1Y,10Y"}
    swaptions = _xml("SwaptionVolatilities", Simulate="false", ReactionToTimeDecay="ForwardVariance", **surface)
    return _xml(
        "Market",
        (_xml("SwapIndices", *swap_indices) + swaptions) * regression,
        BaseCurrency="EUR",
        Currencies=euro,
        YieldCurves=_xml("Configuration", Tenors=tenors, Interpolation="LogLinear", Extrapolation="FlatFwd"),
        Indices=_xml("Index", _INDEX) + overnight,
        AggregationScenarioDataCurrencies=euro,
        AggregationScenarioDataIndices=overnight,
    )
