import { table, withNote } from "../cards.js";
import { barChart, lineChart } from "../charts.js";
import { field } from "../form.js";
import { rows } from "../grid.js";
import { group } from "../group.js";
import { SHARE, SPREAD, choice, fixed, level, money, percent } from "../units.js";
import { computed, copula, market, outputs, pool, protectionTerms, sweepChart } from "./shared.js";

const METHODS = choice({ "": "Default", exact: "Exact", large_pool: "Large pool", monte_carlo: "Simulation" });
const COLUMNS = [
  ["attachment", "Attachment", SHARE],
  ["detachment", "Detachment", SHARE],
  ["coupon_bp", "Coupon", SPREAD, "par"],
];
const TRANCHES = [
  [0, 0.03, 500],
  [0.03, 0.06, 100],
  [0.06, 0.12, 100],
  [0.12, 1, 100],
];
const SKEW = [
  [0.03, 0.3],
  [0.06, 0.38],
  [0.12, 0.5],
];

const parts = () => [
  group("Trade", "/trade", [...protectionTerms("its share"), rows("/trade/tranches", "tranche", COLUMNS, TRANCHES)]),
  market(0.03),
  pool([
    ["Tight", 50, 35, 0.4],
    ["Middle", 55, 65, 0.4],
    ["Wide", 20, 150, 0.4],
  ]),
  group("Model", "/model", [field("/model/method", "Method", METHODS), ...copula(0.3, { skew: SKEW, sweep: true })]),
  outputs(computed("/risk", "Risk", true)),
];

const name = (tranche) => `${level(tranche.attachment).slice(0, -1)}–${level(tranche.detachment)}`;

// A line for each maturity that has points.
function skewChart(points) {
  const detachments = [...new Set(points.map((point) => point.detachment))].sort((a, b) => a - b);
  const series = [...Map.groupBy(points, (point) => String(point.maturity ?? "Base correlation"))].map(
    ([label, own]) => ({
      label,
      values: detachments.map(
        (detachment) => own.find((point) => point.detachment === detachment)?.correlation ?? null,
      ),
    }),
  );
  return lineChart("Base correlation", {
    x: { label: "Detachment", values: detachments, format: level },
    y: { label: "Correlation", format: level, fromZero: true },
    series,
    wide: true,
  });
}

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
  const risks = {
    Tranche: name,
    CS01: ({ risk }) => money(risk.cs01),
    "Index delta": ({ risk }) => fixed(risk.index_delta, 2),
    Correlation01: ({ risk }) => money(risk.correlation01),
    "Largest jump to default": ({ risk }) =>
      money(risk.names?.map((each) => each.jump_to_default).reduce((a, b) => (Math.abs(b) > Math.abs(a) ? b : a))),
  };
  const skew = request.model.copula.points;
  const juniorFirst = tranches.toSorted((a, b) => a.attachment - b.attachment);
  return [
    table("Capital structure, senior first", columns, juniorFirst.toReversed()),
    tranches[0].risk &&
      withNote(
        table("Risk", risks, juniorFirst.toReversed()),
        "CS01 is the change in value per 1 bp of every spread, and Correlation01 per point of correlation.",
      ),
    skew ? skewChart(skew) : sweepChart(tranches, name, request),
    barChart("Expected share lost by maturity", {
      labels: juniorFirst.map(name),
      values: juniorFirst.map((tranche) => 1 - tranche.survival_share),
      x: { label: "Tranche" },
      y: { label: "Share lost", format: level },
      wide: true,
    }),
  ];
}

export default () => ({ name: "tranches", title: "Tranches", paths: ["/v1/tranches/price"], parts: parts(), results });
