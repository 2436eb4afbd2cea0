// Form parts and cards that several products share.

import { lineChart } from "../charts.js";
import { constant, field, group, rows, when } from "../form.js";
import { BP, MONEY, NUMERIC, PERCENT, TERM, TEXT, compact, fixed, level } from "../units.js";

export const YEARS = { label: "Years" };

export function market(rate) {
  const curve = "/market/discount_curve";
  const type = field(`${curve}/type`, "Discount curve", { flat: "Flat", zero_rates: "Zero rates" }, "flat");
  const columns = [["term", "Term", TERM], ["rate", "Zero rate", PERCENT]];
  return group("Market", "/market", [
    field("/market/valuation_date", "Valuation date", TEXT, "2026-03-16", { placeholder: "YYYY-MM-DD" }),
    type,
    when(type, ["flat"], field(`${curve}/rate`, "Rate", PERCENT, rate)),
    when(type, ["zero_rates"], rows(`${curve}/points`, "rate", columns, ["1Y", "5Y", "10Y"].map((term) => [term, rate]))),
  ]);
}

export const protectionTerms = () => [
  field("/trade/side", "Protection", { buy: "Buy", sell: "Sell" }, "buy"),
  field("/trade/notional", "Notional", MONEY, 10_000_000),
  field("/trade/maturity", "Maturity", TERM, "5Y", { placeholder: "5Y or 2031-06-20" }),
];

export const parSpreads = (pointer, quotes) => [
  constant(`${pointer}/type`, "par_spreads"),
  field(`${pointer}/recovery`, "Recovery", PERCENT, 0.4),
  rows(`${pointer}/points`, "quote", [["term", "Term", TERM], ["spread_bp", "Par spread", BP]], quotes),
];

export function pool(names) {
  const columns = [
    ["id", "Name", TEXT],
    ["count", "Count", NUMERIC],
    ["credit_curve/spread_bp", "Spread", BP],
    ["credit_curve/recovery", "Recovery", PERCENT],
  ];
  return group("Pool", "/pool", [rows("/pool", "name", columns, names, { "credit_curve/type": "quoted_spread" })]);
}

const COPULAS = { gaussian: "Gaussian", student_t: "Student t", double_t: "Double t" };
const SWEEP = [0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1];

// The choice of copula, with the parameters of each.
export function copula(correlation, label = "Correlation") {
  const type = field("/model/copula/type", "Copula", COPULAS, "gaussian");
  const degrees = (name, label) => field(`/model/copula/${name}`, label, NUMERIC, 5);
  return [
    type,
    field("/model/copula/correlation", label, PERCENT, correlation),
    when(type, ["student_t"], degrees("degrees_of_freedom", "Degrees of freedom")),
    when(type, ["double_t"], degrees("market_degrees_of_freedom", "Market degrees")),
    when(type, ["double_t"], degrees("name_degrees_of_freedom", "Name degrees")),
  ];
}

export const sweep = () => constant("/sweep_correlations", SWEEP);

export const sweepChart = (contracts, label, request) =>
  lineChart("Par spread against correlation", {
    x: { label: "Correlation", values: request.sweep_correlations, format: level },
    y: { label: "Par spread (bp)", format: (value) => (value < 10 ? compact(value) : fixed(value, 0)) },
    series: contracts.map((contract) => ({
      label: label(contract),
      values: contract.sweep.map(({ par_spread_bp }) => (par_spread_bp >= 0.01 ? par_spread_bp : null)),
    })),
    marks: [{ label: "priced", at: request.model.copula.correlation }],
    logarithmic: true,
    wide: true,
  });
