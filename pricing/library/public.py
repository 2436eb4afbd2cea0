"""The public names. Each keeps working in later releases, and `tests/library` holds that."""

from pricing.book.history import BookHistory
from pricing.book.pricer import price_book
from pricing.book.results import BookResult
from pricing.book.terms import (
    BookBasket,
    BookBond,
    BookCurrency,
    BookIndex,
    BookMarket,
    BookName,
    BookOption,
    BookTrade,
    BookTranche,
)
from pricing.counterparty.bank.pricer import price_xva
from pricing.counterparty.bank.results import XvaResult
from pricing.counterparty.bank.terms import (
    BankCapitalTerms,
    BankNettingSet,
    Counterparty,
    CvaHedge,
    XvaMarket,
    XvaScenario,
)
from pricing.counterparty.capital.report import CapitalTerms, RateShift
from pricing.counterparty.collateral import Csa, InitialMargin
from pricing.counterparty.currencies.fx_calibration import (
    FxOptionQuote,
    FxVolatilityCalibration,
    FxVolatilityMarket,
    calibrate_fx_volatility,
)
from pricing.counterparty.currencies.markets import CurrencyMarket, MultiCurrencyMarket
from pricing.counterparty.currencies.model import CurrencyModel, FactorCorrelation, MultiCurrencyModel
from pricing.counterparty.cva import price_cva
from pricing.counterparty.cva_inputs import CvaMarket, CvaModel, FundingSpreads, NettingSet
from pricing.counterparty.cva_results import CvaResult
from pricing.counterparty.trade_price import TradesResult, price_trades
from pricing.counterparty.trades.terms import (
    CapFloor,
    CashFlow,
    CrossCurrencySwap,
    CurrencyAmount,
    CurrencyLeg,
    FxForward,
    FxOption,
    Swaption,
    Trades,
)
from pricing.credit.cir import CirHazard
from pricing.credit.quotes.defaulted import Defaulted
from pricing.credit.quotes.fitted import CreditQuotes
from pricing.credit.quotes.hazards import DefaultProbabilities, FlatHazard, HazardPoint, HazardRates, ProbabilityPoint
from pricing.credit.quotes.spreads import (
    ParSpreads,
    QuotedSpread,
    QuotedSpreadPoint,
    QuotedSpreads,
    SpreadPoint,
    UpfrontPoint,
    Upfronts,
)
from pricing.credit.ratings import MigrationMatrix, RatingRow, RatingTable
from pricing.curves.discount_market import DiscountMarket
from pricing.curves.discount_quotes import (
    DiscountFactorPoint,
    DiscountFactors,
    DiscountQuotes,
    FlatRate,
    RatePoint,
    ZeroRates,
)
from pricing.curves.par_rates import FraQuote, FutureQuote, ParRates
from pricing.curves.svensson import Svensson
from pricing.curves.svensson_fit import SvenssonFit
from pricing.dates.premium_schedule import CdsConvention
from pricing.dependence.copulas import (
    ClaytonCopula,
    Copula,
    DoubleTCopula,
    GaussianCopula,
    GumbelCopula,
    NigCopula,
    SegmentCorrelation,
    StudentTCopula,
)
from pricing.errors import CalibrationError, InputError, LimitError, Notice, PricingError
from pricing.library.curve_values import discount_factors, survival_probabilities
from pricing.library.entry_points import entry_point
from pricing.market.index.terms import CdsIndexQuote, IndexConstituent
from pricing.market.scenarios import FxMove, NameMove, Scenario
from pricing.multi_name.baskets import BasketsResult, BasketTrade, price_baskets
from pricing.multi_name.implied.correlations import ImpliedCorrelationResult, ImpliedModel, imply_correlation
from pricing.multi_name.implied.fit import TrancheQuote
from pricing.multi_name.monte_carlo.intensities import CommonIntensity, Contagion, ContagionLink
from pricing.multi_name.pool.base_correlation import BaseCorrelation, BaseCorrelationPoint, IndexPool
from pricing.multi_name.pool.terms import DefaultedName, PoolName
from pricing.multi_name.tranches import Tranche, TranchesResult, TrancheTerms, TrancheTrade, price_tranches
from pricing.multi_name.valuation.model import PoolModel
from pricing.portfolio.capital import CapitalResult, irb_capital
from pricing.portfolio.given import GivenEvents, SegmentQuantile
from pricing.portfolio.loans import Loan
from pricing.portfolio.migration import migration_var
from pricing.portfolio.positions import RatedPosition, RatingCurve
from pricing.portfolio.stress import BarrierLink
from pricing.portfolio.var import VarModel, portfolio_var
from pricing.portfolio.var_results import VarResult
from pricing.rates.calibration import SwaptionQuote, VolatilityCalibration, calibrate_volatility
from pricing.rates.rate_model import RateModel, VolatilityPoint
from pricing.rates.swap_price import SwapResult, price_swap
from pricing.rates.swaps import FixedRateStep, Fixing, FloatingLeg, IndexCurve, NotionalStep, Swap, SwapMarket
from pricing.results import Result
from pricing.single_name.bonds.curve import BondPoint, BondPrices
from pricing.single_name.bonds.models import BondHazardModel, ExpectedCashFlows, SpreadDiscounting
from pricing.single_name.bonds.pricer import BondMarket, price_bond
from pricing.single_name.bonds.results import BondResult
from pricing.single_name.bonds.terms import AmortisingLoan, Bond, CreditLinkedNote, Repayment
from pricing.single_name.cds import CdsMarket, CdsResult, price_cds
from pricing.single_name.contracts import Cds
from pricing.single_name.convert import CdsQuote, ConversionResult, convert_quotes
from pricing.single_name.curve_tables import (
    CreditCurveMarket,
    CreditCurveResult,
    DiscountCurveResult,
    build_credit_curve,
    build_discount_curve,
)
from pricing.single_name.firms.default_risk import firm_default_risk
from pricing.single_name.firms.terms import Firm, FirmResult, FirstPassage, Merton, UncertainBarrier
from pricing.single_name.index import CdsIndexResult, price_index
from pricing.single_name.loan_spreads import ActuarialLoan, LoanSpreadsResult, loan_spreads
from pricing.single_name.options.pricer import CdsOptionResult, price_cds_option
from pricing.single_name.options.terms import CdsOption, CdsOptionModel, IndexDefault
from pricing.version import __version__

PoolMarket = DiscountMarket

build_credit_curve = entry_point(build_credit_curve)
build_discount_curve = entry_point(build_discount_curve)
calibrate_fx_volatility = entry_point(calibrate_fx_volatility)
calibrate_volatility = entry_point(calibrate_volatility)
convert_quotes = entry_point(convert_quotes)
discount_factors = entry_point(discount_factors)
firm_default_risk = entry_point(firm_default_risk)
imply_correlation = entry_point(imply_correlation)
irb_capital = entry_point(irb_capital)
loan_spreads = entry_point(loan_spreads)
migration_var = entry_point(migration_var)
portfolio_var = entry_point(portfolio_var)
price_baskets = entry_point(price_baskets)
price_bond = entry_point(price_bond)
price_book = entry_point(price_book)
price_cds = entry_point(price_cds)
price_cds_option = entry_point(price_cds_option)
price_cva = entry_point(price_cva)
price_index = entry_point(price_index)
price_swap = entry_point(price_swap)
price_trades = entry_point(price_trades)
price_tranches = entry_point(price_tranches)
price_xva = entry_point(price_xva)
survival_probabilities = entry_point(survival_probabilities)

__all__ = [
    "ActuarialLoan",
    "AmortisingLoan",
    "BankCapitalTerms",
    "BankNettingSet",
    "BarrierLink",
    "BaseCorrelation",
    "BaseCorrelationPoint",
    "BasketTrade",
    "BasketsResult",
    "Bond",
    "BondHazardModel",
    "BondMarket",
    "BondPoint",
    "BondPrices",
    "BondResult",
    "BookBasket",
    "BookBond",
    "BookCurrency",
    "BookHistory",
    "BookIndex",
    "BookMarket",
    "BookName",
    "BookOption",
    "BookResult",
    "BookTrade",
    "BookTranche",
    "CalibrationError",
    "CapFloor",
    "CapitalResult",
    "CapitalTerms",
    "CashFlow",
    "Cds",
    "CdsConvention",
    "CdsIndexQuote",
    "CdsIndexResult",
    "CdsMarket",
    "CdsOption",
    "CdsOptionModel",
    "CdsOptionResult",
    "CdsQuote",
    "CdsResult",
    "CirHazard",
    "ClaytonCopula",
    "CommonIntensity",
    "Contagion",
    "ContagionLink",
    "ConversionResult",
    "Copula",
    "Counterparty",
    "CreditCurveMarket",
    "CreditCurveResult",
    "CreditLinkedNote",
    "CreditQuotes",
    "CrossCurrencySwap",
    "Csa",
    "CurrencyAmount",
    "CurrencyLeg",
    "CurrencyMarket",
    "CurrencyModel",
    "CvaHedge",
    "CvaMarket",
    "CvaModel",
    "CvaResult",
    "DefaultProbabilities",
    "Defaulted",
    "DefaultedName",
    "DiscountCurveResult",
    "DiscountFactorPoint",
    "DiscountFactors",
    "DiscountMarket",
    "DiscountQuotes",
    "DoubleTCopula",
    "ExpectedCashFlows",
    "FactorCorrelation",
    "Firm",
    "FirmResult",
    "FirstPassage",
    "FixedRateStep",
    "Fixing",
    "FlatHazard",
    "FlatRate",
    "FloatingLeg",
    "FraQuote",
    "FundingSpreads",
    "FutureQuote",
    "FxForward",
    "FxMove",
    "FxOption",
    "FxOptionQuote",
    "FxVolatilityCalibration",
    "FxVolatilityMarket",
    "GaussianCopula",
    "GivenEvents",
    "GumbelCopula",
    "HazardPoint",
    "HazardRates",
    "ImpliedCorrelationResult",
    "ImpliedModel",
    "IndexConstituent",
    "IndexCurve",
    "IndexDefault",
    "IndexPool",
    "InitialMargin",
    "InputError",
    "LimitError",
    "Loan",
    "LoanSpreadsResult",
    "Merton",
    "MigrationMatrix",
    "MultiCurrencyMarket",
    "MultiCurrencyModel",
    "NameMove",
    "NettingSet",
    "NigCopula",
    "Notice",
    "NotionalStep",
    "ParRates",
    "ParSpreads",
    "PoolMarket",
    "PoolModel",
    "PoolName",
    "PricingError",
    "ProbabilityPoint",
    "QuotedSpread",
    "QuotedSpreadPoint",
    "QuotedSpreads",
    "RateModel",
    "RatePoint",
    "RateShift",
    "RatedPosition",
    "RatingCurve",
    "RatingRow",
    "RatingTable",
    "Repayment",
    "Result",
    "Scenario",
    "SegmentCorrelation",
    "SegmentQuantile",
    "SpreadDiscounting",
    "SpreadPoint",
    "StudentTCopula",
    "Svensson",
    "SvenssonFit",
    "Swap",
    "SwapMarket",
    "SwapResult",
    "Swaption",
    "SwaptionQuote",
    "Trades",
    "TradesResult",
    "Tranche",
    "TrancheQuote",
    "TrancheTerms",
    "TrancheTrade",
    "TranchesResult",
    "UncertainBarrier",
    "UpfrontPoint",
    "Upfronts",
    "VarModel",
    "VarResult",
    "VolatilityCalibration",
    "VolatilityPoint",
    "XvaMarket",
    "XvaResult",
    "XvaScenario",
    "ZeroRates",
    "__version__",
    "build_credit_curve",
    "build_discount_curve",
    "calibrate_fx_volatility",
    "calibrate_volatility",
    "convert_quotes",
    "discount_factors",
    "firm_default_risk",
    "imply_correlation",
    "irb_capital",
    "loan_spreads",
    "migration_var",
    "portfolio_var",
    "price_baskets",
    "price_bond",
    "price_book",
    "price_cds",
    "price_cds_option",
    "price_cva",
    "price_index",
    "price_swap",
    "price_trades",
    "price_tranches",
    "price_xva",
    "survival_probabilities",
]
