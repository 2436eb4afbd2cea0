import { postAs } from "../api.js";
import { figures } from "../cards.js";
import { COLOURS, barChart, lineChart } from "../charts.js";
import { constant, field, when } from "../form.js";
import { group } from "../group.js";
import { CALENDAR, NUMERIC, RATE, SPREAD, choice, counted, fixed, level, money, percent } from "../units.js";
import { YEARS, market, outputs, parSpreads, protectionTerms, recovery, scenarioTable } from "./shared.js";

const QUOTES = [
  ["6M", 68],
  ["1Y", 92],
  ["2Y", 119],
  ["3Y", 144],
  ["4Y", 167],
  ["5Y", 189],
  ["7Y", 195],
  ["10Y", 202],
];
const STEPS_PER_NODE = 8;

const CURVE = "/market/credit_curve";
const FORMS = choice({
  quoted_spread: "Quoted spread",
  upfront: "Points upfront",
  price: "Price",
  par_spreads: "Par spread curve",
});
const ROLLS = choice({ "": "As standard", semiannual: "Semiannually", quarterly: "Quarterly" });
const PRICE = {
  ...NUMERIC,
  doubt: (text) => Number(text) > 0 && Number(text) < 2 && "This is a price per 100, such as 97.5.",
};
const PATH = "/v1/cds/price";
const CARRIED_DIGITS = 12;

// A change of form carries the latest result over. If the inputs have changed since, the new field starts blank.
function quote(panel) {
  const type = field(`${CURVE}/type`, "Quoted as", FORMS, "quoted_spread");
  const forms = [
    ["quoted_spread", "spread_bp", "Quoted spread", SPREAD, "quoted_spread_bp", 189],
    ["upfront", "upfront", "Points upfront", RATE, "upfront"],
    ["price", "price", "Price per 100", PRICE, "price"],
  ];
  // Arrow keys pass through several forms with no pricing in between.
  let carried;
  type.input.addEventListener("input", () => (carried = panel.response ?? carried));
  type.input.addEventListener("restored", () => (carried = undefined));
  document.addEventListener("input", ({ target }) => {
    if (target !== type.input && panel.form.contains(target)) carried = undefined;
  });
  const fields = forms.map(([form, key, label, unit, resultKey, example]) => {
    const own = field(`${CURVE}/${key}`, label, unit, example);
    type.input.addEventListener("input", () => {
      if (type.input.value !== form) return;
      const value = carried?.[resultKey];
      own.restore(value === undefined ? "" : unit.show(Number(value.toPrecision(CARRIED_DIGITS))));
    });
    return when(type, [form], own);
  });
  return group("Quote", CURVE, [
    type,
    ...fields,
    recovery(CURVE),
    when(type, ["par_spreads"], parSpreads(CURVE, QUOTES)),
  ]);
}

const parts = (panel) => [
  group("Trade", "/trade", [
    ...protectionTerms("per 1"),
    field("/trade/coupon_bp", "Coupon", SPREAD, 100, { placeholder: "par" }),
    field("/trade/convention/calendar", "Calendar", CALENDAR),
    field("/trade/convention/maturity_roll", "Tenors roll", ROLLS),
  ]),
  quote(panel),
  market(0.03, "par_rates"),
  outputs(constant("/risk", true)),
];

// An upfront or a price is first converted to its quoted spread, on which the ticket and its risk are then priced.
async function send(request, signal) {
  const { credit_curve, ...rates } = request.market;
  const { type, recovery, ...quoted } = credit_curve;
  if (type !== "upfront" && type !== "price") return { path: PATH, body: request };
  const { maturity, coupon_bp, convention } = request.trade;
  const inForm = (pointer) =>
    pointer.replace(/^\/quotes\/0(?=\/(maturity|coupon_bp|convention))/, "/trade").replace("/quotes/0", CURVE);
  const conversion = { market: rates, quotes: [{ maturity, coupon_bp, convention, recovery, ...quoted }] };
  const { quotes } = await postAs(inForm, "/v1/cds/convert", conversion, signal);
  const curve = { type: "quoted_spread", spread_bp: quotes[0].quoted_spread_bp, recovery };
  return { path: PATH, body: { ...request, market: { ...rates, credit_curve: curve } } };
}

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
  const nodes = result.diagnostics.credit_curve ?? [];
  const survival = survivalPoints(nodes);
  return [
    figures("Ticket", [
      ["Quoted spread", result.quoted_spread_bp !== undefined && `${fixed(result.quoted_spread_bp, 4)} bp`],
      ["Points upfront", percent(result.upfront, 6)],
      ["Price", fixed(result.price, 6)],
      ["Par spread", `${fixed(result.par_spread_bp, 4)} bp`],
      ["Upfront", money(result.upfront_amount)],
      [`Accrued (${counted(result.accrued_days ?? 0, "day")})`, money(result.accrued)],
      [`Cash, buyer ${result.cash_settlement < 0 ? "receives" : "pays"}`, money(Math.abs(result.cash_settlement))],
      ["Value to you", money(result.value)],
      ["Matures", result.maturity_date],
      ["Settles", result.settlement_date],
      ["CS01, per 1 bp", money(risk.cs01)],
      ["IR01, per 1 bp", money(risk.ir01)],
      ["Recovery01, per point", money(risk.recovery01)],
      ["Jump to default", money(risk.jump_to_default)],
    ]),
    scenarioTable(result.scenarios),
    nodes.length > 0 &&
      lineChart("Survival probability", {
        x: { ...YEARS, values: survival.map((point) => point.time) },
        y: { label: "Survival", format: level },
        series: [{ label: "Survival", values: survival.map((point) => point.survival) }],
      }),
    nodes.length > 0 &&
      lineChart("Hazard rate", {
        x: { ...YEARS, values: [0, ...nodes.map((node) => node.time)] },
        y: { label: "Per year", format: level, fromZero: true },
        series: [
          {
            label: "Hazard rate",
            values: [nodes[0], ...nodes].map((node) => node.hazard_rate),
            steps: true,
            colour: COLOURS[1],
          },
        ],
      }),
    risk.cs01_buckets?.length > 1 &&
      barChart("CS01 by quote", {
        labels: risk.cs01_buckets.map((bucket) => String(bucket.term)),
        values: risk.cs01_buckets.map((bucket) => bucket.value ?? null),
        x: { label: "Quote" },
        y: { label: "Value per bp" },
        wide: true,
      }),
  ];
}

export default (panel) => ({
  name: "cds",
  title: "CDS",
  paths: [PATH],
  parts: parts(panel),
  spelling: (_, request) => ({ ...request, risk: true }),
  send,
  results,
});
