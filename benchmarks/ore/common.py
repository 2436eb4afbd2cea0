"""The parts of ORE's inputs that every netting set has. The reporting currency is the euro."""

import math
from collections.abc import Iterable
from datetime import date
from itertools import pairwise
from typing import Any, Literal

Json = dict[str, Any]
Mode = Literal["revaluation", "engine", "adjoint"]
"""ORE revalues on each path, which collateral needs; or runs wholly on its computation graph (`amcCg=Full`), which is
its fastest mode; or does that with a backward pass for sensitivities."""

NAMES = {"CPTY": "counterparty", "BANK": "own"}
SEQUENCE = "SobolBrownianBridge"
BUCKETS = "1Y,2Y,3Y,5Y,7Y,10Y,15Y,20Y"
CONSTANT = {"Calibrate": "N", "ParamType": "Constant", "TimeGrid": ""}


def xml(tag: str, *children: object, **leaves: object) -> str:
    """An element, whose `tag` may carry attributes, with a simple child for each keyword."""
    body = "".join((*(xml(name, text) for name, text in leaves.items()), *map(str, children)))
    return f"<{tag}>{body}</{tag.split()[0]}>"


def each(tag: str, texts: Iterable[str]) -> str:
    """An element for each text."""
    return "".join(xml(tag, text) for text in texts)


def parameters(**values: object) -> str:
    """Named settings."""
    return "".join(xml(f'Parameter name="{name}"', value) for name, value in values.items())


def main_file(today: str, mode: Mode, trade_types: str = "Swap") -> str:
    """The run: values and a simulation, and after a revaluation the CVA. The graph reports exposures alone."""
    # With observation disabled, the report of sensitivities is empty.
    common = {"pricingEnginesFile": "pricingengine.xml", "observationModel": "None" if mode == "adjoint" else "Disable"}
    setup = parameters(
        asofDate=today,
        inputPath="Input",
        outputPath="Output",
        logFile="log.txt",
        logMask=7,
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
    graph = parameters(
        amc="Y",
        amcTradeTypes=trade_types,
        amcPricingEnginesFile="amc.xml",
        amcCg="Full",
        amcCgPricingEnginesFile="amccg.xml",
        xvaCgRegressionOrder=4,
    )
    if mode == "adjoint":
        graph += parameters(xvaCgSensitivityConfigFile="sensitivities.xml", xvaCgBumpSensis="false")
    analytics = {
        "npv": parameters(outputFileName="npv.csv"),
        "simulation": parameters(simulationConfigFile="simulation.xml", **common) + graph * (mode != "revaluation"),
    }
    if mode == "revaluation":
        analytics["xva"] = parameters(
            csaFile="netting.xml",
            exposureProfiles="Y",
            exposureProfilesByTrade="N",
            quantile=0.95,
            calculationType="NoLag",
            allocationMethod="None",
            dvaName="BANK",
            **dict.fromkeys(("cva", "dva"), "Y"),
            **dict.fromkeys(("fva", "colva", "collateralFloor"), "N"),
        )
    active = parameters(active="Y", baseCurrency="EUR")
    markets = parameters(**dict.fromkeys(("lgmcalibration", "fxcalibration", "pricing", "simulation"), "default"))
    listed = "".join(xml(f'Analytic type="{kind}"', active, rest) for kind, rest in analytics.items())
    return xml("ORE", Setup=setup, Markets=markets, Analytics=listed)


def cva_of(report: Json, market: Json) -> float:
    """ORE's own CVA, or its sum of discounted exposures at the ends of the intervals, on a flat hazard rate."""
    if report["cva"] is not None:
        return float(report["cva"])
    credit, days = market["counterparty"], [date.fromisoformat(row["#Date"]) for row in report["exposures"]]
    survivals = [math.exp(-credit["hazard_rate"] * (day - days[0]).days / 365) for day in days]
    intervals = zip(pairwise(survivals), report["exposures"][1:], strict=True)
    return float((1 - credit["recovery"]) * sum((start - end) * float(row["EPE"]) for (start, end), row in intervals))


def credit_quotes(market: Json) -> dict[str, float]:
    """Both parties' flat hazard rates and recoveries, by ORE's key."""
    quotes: dict[str, float] = {}
    for name, field in NAMES.items():
        quotes |= dict.fromkeys(_hazard_quotes(name), market[field]["hazard_rate"])
        quotes[f"RECOVERY_RATE/RATE/{name}/SR/EUR"] = market[field]["recovery"]
    return quotes


def cds_convention() -> str:
    """A default curve must name one, even for hazard rates."""
    rolling = {"Calendar": "TARGET", "Frequency": "Quarterly", "PaymentConvention": "Following", "Rule": "CDS2015"}
    accrual = {"DayCounter": "A360", "SettlesAccrual": "true", "PaysAtDefaultTime": "true"}
    return xml("CDS", Id="CDS", SettlementDays=0, **rolling, **accrual)


def default_curves() -> str:
    """Of `credit_quotes`."""
    return "".join(
        xml(
            "DefaultCurve",
            CurveId=name,
            CurveDescription="",
            Currency="EUR",
            DiscountCurve="",
            Type="HazardRate",
            DayCounter="A365F",
            RecoveryRate=f"RECOVERY_RATE/RATE/{name}/SR/EUR",
            Quotes=each("Quote", _hazard_quotes(name)),
            Conventions="CDS",
        )
        for name in NAMES
    )


def yield_curve(name: str, currency: str, quotes: Iterable[str]) -> str:
    """Zero rates, interpolated as ours are."""
    return xml(
        "YieldCurve",
        CurveId=name,
        CurveDescription="",
        Currency=currency,
        DiscountCurve="",
        Segments=xml("Direct", Type="Zero", Quotes=each("Quote", quotes), Conventions="ZERO"),
        InterpolationVariable="Discount",
        InterpolationMethod="LogLinear",
        YieldCurveDayCounter="A365F",
    )


def swaption_surface(name: str, currency: str, calendar: str) -> str:
    """Normal volatilities at one and ten years of expiry and tenor."""
    return xml(
        "SwaptionVolatility",
        CurveId=name,
        CurveDescription="",
        Dimension="ATM",
        VolatilityType="Normal",
        Extrapolation="Flat",
        DayCounter="A365F",
        Calendar=calendar,
        BusinessDayConvention="Following",
        OptionTenors="1Y,10Y",
        SwapTenors="1Y,10Y",
        ShortSwapIndexBase=f"{currency}-CMS-1Y",
        SwapIndexBase=f"{currency}-CMS-30Y",
    )


def rate_model(currency: str, model: Json) -> str:
    """Hull-White's parameters, not calibrated."""
    return xml(
        f'LGM key="{currency}"',
        xml("Volatility", **CONSTANT, VolatilityType="HullWhite", InitialValue=model["volatility"]),
        xml("Reversion", **CONSTANT, ReversionType="HullWhite", InitialValue=model["mean_reversion"]),
        xml("ParameterTransformation", ShiftHorizon=0.0, Scaling=1.0),
        CalibrationType="None",
    )


def product(kind: str, model: str, engine: str, settings: str = "", model_settings: str = "") -> str:
    """How one kind of trade is valued."""
    return xml(
        f'Product type="{kind}"', Model=model, ModelParameters=model_settings, Engine=engine, EngineParameters=settings
    )


def regression_settings(training_paths: int) -> str:
    """Of the engines that regress on simulated paths."""
    training = {"Sequence": SEQUENCE, "Seed": 42, "Samples": training_paths, "BasisFunction": "Monomial"}
    return parameters(
        **{f"Training.{key}": value for key, value in {**training, "BasisFunctionOrder": 4}.items()},
        **{"Pricing.Sequence": SEQUENCE, "Pricing.Seed": 17, "Pricing.Samples": 0},
        BrownianBridgeOrdering="Steps",
        SobolDirectionIntegers="JoeKuoD7",
        MinObsDate="true",
        RegressionOnExerciseOnly="false",
        RegressorModel="Simple",
    )


def simulated_credit() -> str:
    """The graph always takes a CVA of its own, on the curve named BANK."""
    return xml("DefaultCurves", Names=xml("Name", "BANK"), SimulateSurvivalProbabilities="true", Tenors=BUCKETS)


def _hazard_quotes(name: str) -> list[str]:
    return [f"HAZARD_RATE/RATE/{name}/SR/EUR/{term}" for term in ("1Y", "50Y")]
