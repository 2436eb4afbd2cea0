// Form parts and cards that several products share.

import { amounts, table } from "../cards.js";
import { COLOURS, lineChart } from "../charts.js";
import { field, section, together, when } from "../form.js";
import { rows } from "../grid.js";
import { group } from "../group.js";
import { valueAt } from "../pointers.js";
import {
  CALENDAR,
  MONEY,
  NUMERIC,
  RATE,
  SHARE,
  SHARE_LIST,
  SPREAD,
  TERM,
  TEXT,
  choice,
  compact,
  fixed,
  flag,
  level,
  named,
} from "../units.js";

export const YEARS = { label: "Years" };

const CURVE = "/market/discount_curve";
const CURVES = choice({ flat: "Flat", zero_rates: "Zero rates", par_rates: "Par rates" });
const FREQUENCIES = choice({
  "": "Default",
  annual: "Annual",
  semiannual: "Semiannual",
  quarterly: "Quarterly",
  monthly: "Monthly",
});
const DAY_COUNTS = choice({ "": "Default", ...named("ACT/360", "ACT/365F", "30/360", "30E/360", "ACT/ACT") });
export const SIDES = choice({ buy: "Buy", sell: "Sell" }, "buy");

function today() {
  const now = new Date();
  return new Date(now - 60_000 * now.getTimezoneOffset()).toISOString().slice(0, 10);
}

// The example's rates are all `rate`: the page has no market data.
export function market(rate, kind = "flat") {
  const type = field(`${CURVE}/type`, "Discount curve", CURVES, kind);
  const points = (name, noun, label, terms) =>
    rows(
      `${CURVE}/${name}`,
      noun,
      [
        ["term", "Term", TERM],
        ["rate", label, RATE],
      ],
      terms.map((term) => [term, rate]),
    );
  const parRates = [
    field(`${CURVE}/calendar`, "Curve calendar", CALENDAR),
    field(`${CURVE}/fixed_frequency`, "Swaps pay", FREQUENCIES, "annual"),
    field(`${CURVE}/fixed_day_count`, "Swaps' day count", DAY_COUNTS, "ACT/360"),
    field(`${CURVE}/deposit_day_count`, "Deposits' day count", DAY_COUNTS),
    points("deposits", "deposit", "Deposit rate", ["3M", "6M"]),
    points("swaps", "par swap", "Swap rate", ["1Y", "3Y", "5Y", "10Y", "30Y"]),
  ];
  return group("Market", "/market", [
    field("/market/valuation_date", "Valuation date", TEXT, today(), { placeholder: "YYYY-MM-DD" }),
    type,
    when(type, ["flat"], field(`${CURVE}/rate`, "Rate", RATE, rate)),
    when(type, ["zero_rates"], points("points", "rate", "Zero rate", ["1Y", "5Y", "10Y"])),
    when(type, ["par_rates"], together(parRates)),
  ]);
}

export const protectionTerms = (notionalIfBlank) => [
  field("/trade/side", "Protection", SIDES),
  field("/trade/notional", "Notional", MONEY, 10_000_000, { placeholder: notionalIfBlank }),
  field("/trade/maturity", "Maturity", TERM, "5Y"),
];

export const recovery = (pointer) => field(`${pointer}/recovery`, "Recovery", SHARE, 0.4);
export const parSpreads = (pointer, quotes, noun = "quote") =>
  rows(
    `${pointer}/points`,
    noun,
    [
      ["term", "Term", TERM],
      ["spread_bp", "Par spread", SPREAD],
    ],
    quotes,
  );
export const computed = (pointer, label, isOn) =>
  field(pointer, label, flag({ "": "Leave out", true: "Compute" }), isOn, {
    from: (request) => valueAt(request, pointer) || undefined,
  });

export function pool(names) {
  const columns = [
    ["id", "Name", TEXT, ""],
    ["count", "Count", { ...NUMERIC, isShort: true }, "1"],
    ["credit_curve/spread_bp", "Spread", SPREAD, ""],
    ["credit_curve/recovery", "Recovery", SHARE],
  ];
  return section("Pool", "/pool", [
    rows("/pool", "name", columns, names, { fixed: { "credit_curve/type": "quoted_spread" } }),
  ]);
}

const COPULAS = { gaussian: "Gaussian", student_t: "Student t", double_t: "Double t" };
const SWEEP = [0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1];

// The choice of copula, with the parameters of each. `skew` offers base correlation, and `sweep` asks for its chart.
export function copula(correlation, { label = "Correlation", placeholder = "each name's", skew, sweep } = {}) {
  const kinds = choice(skew ? { ...COPULAS, base_correlation: "Base correlation" } : COPULAS, "gaussian");
  const type = field("/model/copula/type", "Copula", kinds);
  const columns = [
    ["detachment", "Detachment", SHARE],
    ["correlation", "Base correlation", SHARE],
  ];
  const degrees = (name, label) => field(`/model/copula/${name}`, label, NUMERIC, 5);
  const swept = field("/sweep_correlations", "Correlations to chart", { ...SHARE_LIST, isWide: true }, SWEEP, {
    placeholder: "no chart",
  });
  return [
    type,
    when(type, Object.keys(COPULAS), field("/model/copula/correlation", label, SHARE, correlation, { placeholder })),
    when(type, skew ? ["base_correlation"] : [], rows("/model/copula/points", "point", columns, skew ?? [])),
    when(type, ["student_t"], degrees("degrees_of_freedom", "Degrees of freedom")),
    when(type, ["double_t"], degrees("market_degrees_of_freedom", "Market degrees")),
    when(type, ["double_t"], degrees("name_degrees_of_freedom", "Name degrees")),
    when(type, sweep ? Object.keys(COPULAS) : [], swept),
  ];
}

export function sweepChart(contracts, label, { sweep_correlations: swept, model }) {
  if (!swept) return undefined;
  const order = [...swept.keys()].sort((a, b) => swept[a] - swept[b]);
  const { correlation } = model.copula;
  return lineChart("Par spread against correlation", {
    x: { label: "Correlation", values: order.map((at) => swept[at]), format: level },
    y: { label: "Par spread (bp)", format: (value) => (value < 10 ? compact(value) : fixed(value, 0)) },
    series: contracts
      .slice(0, COLOURS.length)
      .map((contract) => ({
        label: label(contract),
        values: order.map((at) => contract.sweep[at].par_spread_bp).map((spread) => (spread >= 0.01 ? spread : null)),
      })),
    marks: correlation === undefined ? [] : [{ label: "priced", at: correlation }],
    logarithmic: true,
    wide: true,
  });
}

export const scenarioTable = (scenarios) =>
  scenarios?.length > 0 &&
  table(
    "Scenarios",
    { Scenario: (each) => each.id, Value: amounts((each) => each.value), Change: amounts((each) => each.change) },
    scenarios,
  );

// Holds the fields of the request that belong to no other section.
export const outputs = (...parts) => group("Further results", "", parts);
