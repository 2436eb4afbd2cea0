import { table } from "../cards.js";
import { barChart } from "../charts.js";
import { field, group, rows } from "../form.js";
import { BP, PERCENT, fixed, level, money, percent } from "../units.js";
import { copula, market, pool, protectionTerms, sweep, sweepChart } from "./shared.js";

const COLUMNS = [["attachment", "Attachment", PERCENT], ["detachment", "Detachment", PERCENT], ["coupon_bp", "Coupon", BP]];
const TRANCHES = [[0, 0.03, 500], [0.03, 0.06, 100], [0.06, 0.12, 100], [0.12, 1, 100]];

const parts = () => [
  group("Trade", "/trade", [...protectionTerms(), rows("/trade/tranches", "tranche", COLUMNS, TRANCHES)]),
  market(0.03),
  pool([["Tight", 50, 35, 0.4], ["Middle", 55, 65, 0.4], ["Wide", 20, 150, 0.4]]),
  group("Model", "/model", [field("/model/method", "Method", { exact: "Exact", large_pool: "Large pool" }, "exact"), ...copula(0.3)]),
  sweep(),
];

const name = (tranche) => `${level(tranche.attachment).slice(0, -1)}–${level(tranche.detachment)}`;

function results({ tranches }, request) {
  const columns = {
    Tranche: name,
    "Par spread (bp)": (tranche) => fixed(tranche.par_spread_bp, 2),
    "Coupon (bp)": (tranche) => fixed(tranche.coupon_bp, 2),
    "Points upfront": (tranche) => percent(tranche.upfront, 3),
    "Buyer pays": (tranche) => money(tranche.cash_settlement),
    "Value to you": (tranche) => money(tranche.value),
    "Expected loss": (tranche) => money(tranche.expected_loss),
  };
  const juniorFirst = tranches.toSorted((a, b) => a.attachment - b.attachment);
  return [
    table("Capital structure, senior first", columns, juniorFirst.toReversed()),
    sweepChart(tranches, name, request),
    barChart("Expected share lost by maturity", {
      labels: juniorFirst.map(name),
      values: juniorFirst.map((tranche) => 1 - tranche.survival_share),
      x: { label: "Tranche" },
      y: { label: "Share lost", format: level },
      wide: true,
    }),
  ];
}

export default { name: "tranches", title: "Tranches", path: "/v1/tranches/price", parts, results };
