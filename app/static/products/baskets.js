import { table } from "../cards.js";
import { field } from "../form.js";
import { group } from "../group.js";
import { SPREAD, fixed, money, percent } from "../units.js";
import { computed, copula, market, outputs, pool, protectionTerms, sweepChart } from "./shared.js";

const NAMES = [
  ["Utility", 1, 45, 0.4],
  ["Bank", 1, 70, 0.4],
  ["Carmaker", 1, 110, 0.4],
  ["Retailer", 1, 160, 0.35],
  ["Airline", 1, 240, 0.25],
];
const SUFFIXES = { one: "st", two: "nd", few: "rd", other: "th" };
const ORDINALS = new Intl.PluralRules("en", { type: "ordinal" });

const parts = () => [
  group("Trade", "/trade", [
    ...protectionTerms("a name's"),
    field("/trade/coupon_bp", "Coupon", SPREAD, 100, { placeholder: "par" }),
  ]),
  market(0.03),
  pool(NAMES),
  group("Model", "/model", copula(0.3, { sweep: true })),
  outputs(computed("/risk", "Risk")),
];

const name = ({ rank }) => `${rank}${SUFFIXES[ORDINALS.select(rank)]}`;

function results({ baskets }, request) {
  const columns = {
    "To default": name,
    "Par spread (bp)": (basket) => fixed(basket.par_spread_bp, 2),
    "Points upfront": (basket) => percent(basket.upfront, 3),
    "Buyer pays": (basket) => money(basket.cash_settlement),
    "Value to you": (basket) => money(basket.value),
    "Chance of paying": (basket) => percent(basket.trigger_probability, 3),
    CS01: ({ risk }) => money(risk?.cs01),
    Correlation01: ({ risk }) => money(risk?.correlation01),
  };
  return [sweepChart(baskets, name, request), table("Baskets by rank", columns, baskets)];
}

export default () => ({ name: "baskets", title: "Baskets", paths: ["/v1/baskets/price"], parts: parts(), results });
