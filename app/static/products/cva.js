import { figures } from "../cards.js";
import { COLOURS, lineChart } from "../charts.js";
import { constant, field, group, rows, when } from "../form.js";
import { BP_AS_DECIMAL, MONEY, NUMERIC, PERCENT, TERM, fixed, money } from "../units.js";
import { YEARS, market, parSpreads } from "./shared.js";

const COLUMNS = [
  ["side", "Fixed leg", { pay_fixed: "Pay", receive_fixed: "Receive" }],
  ["notional", "Notional", MONEY],
  ["maturity", "Maturity", TERM],
  ["fixed_rate", "Rate", PERCENT],
];
const SWAPS = [["pay_fixed", 25_000_000, "7Y", 0.025], ["receive_fixed", 10_000_000, "3Y", 0.026]];
const POSTERS = { both: "Both parties", counterparty: "Counterparty", own: "We", "": "Nobody" };

function collateral() {
  const postedBy = field("/netting_set/csa/posted_by", "Posted by", POSTERS, "both");
  const term = (posters, name, ...rest) => when(postedBy, posters, field(`/netting_set/csa/${name}`, ...rest));
  const anyone = ["both", "counterparty", "own"];
  return group("Collateral", "/netting_set/csa", [
    postedBy,
    term(["both", "counterparty"], "counterparty_threshold", "Their threshold", MONEY, 250_000),
    term(["both", "own"], "own_threshold", "Our threshold", MONEY, 250_000),
    term(anyone, "minimum_transfer_amount", "Minimum transfer", MONEY, 50_000),
    term(anyone, "margin_period_days", "Margin period (days)", NUMERIC, 14),
  ]);
}

const parts = () => [
  group("Swaps", "/netting_set", [rows("/netting_set/swaps", "swap", COLUMNS, SWAPS)]),
  collateral(),
  market(0.025),
  group("Counterparty", "/market/counterparty", parSpreads("/market/counterparty", [["1Y", 60], ["5Y", 120], ["10Y", 150]])),
  group("Own credit", "/market/own", [
    constant("/market/own/type", "flat_hazard"),
    field("/market/own/hazard_rate", "Own hazard rate", PERCENT, 0.01),
    field("/market/own/recovery", "Own recovery", PERCENT, 0.4),
  ]),
  group("Model", "/model", [
    constant("/model/type", "hull_white"),
    field("/model/mean_reversion", "Mean reversion", PERCENT, 0.03),
    field("/model/volatility", "Normal volatility", BP_AS_DECIMAL, 0.008),
    field("/model/grid", "Profile step", TERM, "1W", { placeholder: "3M" }),
    field("/model/paths", "Paths", MONEY, undefined, { placeholder: "as needed" }),
  ]),
];

// ENE is drawn below the axis, as desks show it.
const profileChart = (title, { time, ee, ene, pfe }) =>
  lineChart(title, {
    x: { ...YEARS, values: time },
    y: { label: "Exposure", fromZero: true },
    series: [
      { label: "EE", values: ee, fill: true },
      { label: "PFE 95%", values: pfe, dashed: true },
      { label: "ENE", values: ene.map((amount) => -amount), fill: true, colour: COLOURS[2] },
    ],
    wide: true,
  });

function results(result) {
  const { uncollateralised, running_spread_bp } = result;
  return [
    figures("Adjustments", [
      ["Risk-free value", money(result.value)],
      ["CVA", money(result.cva)],
      ["CVA standard error", money(result.diagnostics.standard_error)],
      ["CVA, no collateral", money(uncollateralised?.cva)],
      ["DVA", money(result.dva)],
      ["Value, bilateral", money(result.adjusted_value)],
      ["CVA as a spread", running_spread_bp !== undefined && `${fixed(running_spread_bp, 2)} bp`],
      ["EPE", money(result.epe)],
      ["Peak PFE", money(result.peak_pfe)],
    ]),
    uncollateralised && profileChart("Exposure with collateral", result.profile),
    profileChart("Exposure without collateral", (uncollateralised ?? result).profile),
  ];
}

export default { name: "cva", title: "Swap CVA", path: "/v1/swaps/cva", parts, results };
