import { figures } from "../cards.js";
import { COLOURS, barChart, lineChart } from "../charts.js";
import { constant, field, group } from "../form.js";
import { BP, fixed, level, money, percent } from "../units.js";
import { YEARS, market, parSpreads, protectionTerms } from "./shared.js";

const QUOTES = [["6M", 68], ["1Y", 92], ["2Y", 119], ["3Y", 144], ["4Y", 167], ["5Y", 189], ["7Y", 195], ["10Y", 202]];
const STEPS_PER_NODE = 8;

const parts = () => [
  group("Trade", "/trade", [...protectionTerms(), field("/trade/coupon_bp", "Coupon", BP, 100, { placeholder: "par" })]),
  market(0.03),
  group("Credit curve", "/market/credit_curve", parSpreads("/market/credit_curve", QUOTES)),
  constant("/risk", true),
];

// Survival decays at a flat hazard rate between nodes.
function survivalPoints(nodes) {
  const points = [{ time: 0, survival: 1 }];
  for (const node of nodes) {
    const start = points.at(-1);
    for (let step = 1; step <= STEPS_PER_NODE; step++) {
      const elapsed = ((node.time - start.time) * step) / STEPS_PER_NODE;
      points.push({ time: start.time + elapsed, survival: start.survival * Math.exp(-node.hazard_rate * elapsed) });
    }
  }
  return points;
}

function results(result) {
  const { risk } = result;
  const nodes = result.diagnostics.credit_curve;
  const survival = survivalPoints(nodes);
  return [
    figures("Ticket", [
      ["Par spread", `${fixed(result.par_spread_bp, 2)} bp`],
      ["Points upfront", percent(result.upfront, 4)],
      ["Upfront", money(result.upfront_amount)],
      [`Accrued (${result.accrued_days} days)`, money(result.accrued)],
      [`Cash, buyer ${result.cash_settlement < 0 ? "receives" : "pays"}`, money(Math.abs(result.cash_settlement))],
      ["Value to you", money(result.value)],
      ["Matures", result.maturity_date],
      ["Settles", result.settlement_date],
      ["CS01", money(risk.cs01)],
      ["IR01", money(risk.ir01)],
      ["Recovery01", money(risk.recovery01)],
      ["Jump to default", money(risk.jump_to_default)],
    ]),
    lineChart("Survival probability", {
      x: { ...YEARS, values: survival.map((point) => point.time) },
      y: { label: "Survival", format: level },
      series: [{ label: "Survival", values: survival.map((point) => point.survival) }],
    }),
    lineChart("Hazard rate", {
      x: { ...YEARS, values: [0, ...nodes.map((node) => node.time)] },
      y: { label: "Per year", format: level, fromZero: true },
      series: [{ label: "Hazard rate", values: [nodes[0], ...nodes].map((node) => node.hazard_rate), steps: true, colour: COLOURS[1] }],
    }),
    barChart("CS01 by quote", {
      labels: risk.cs01_buckets.map((bucket) => String(bucket.term)),
      values: risk.cs01_buckets.map((bucket) => bucket.value ?? null),
      x: { label: "Quote" },
      y: { label: "Value per bp" },
      wide: true,
    }),
  ];
}

export default { name: "cds", title: "CDS", path: "/v1/cds/price", parts, results };
