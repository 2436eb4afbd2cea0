// The trades of the CVA tab, and the currencies that they need.

import { field, section } from "../form.js";
import { rows } from "../grid.js";
import { group } from "../group.js";
import { BP, BP_AS_DECIMAL, CURRENCY, MONEY, NUMERIC, RATE, SHARE, TERM, TEXT, choice, listOf } from "../units.js";
import { SIDES } from "./shared.js";

const SIDE = ["side", "Side", SIDES];
const MATURITY = ["maturity", "Maturity", TERM];
const currency = (key = "currency") => [key, "Currency", CURRENCY, "reporting"];
const swapTerms = (prefix) => [
  [`${prefix}side`, "Fixed leg", choice({ pay_fixed: "Pay", receive_fixed: "Receive" })],
  [`${prefix}notional`, "Notional", MONEY],
  [`${prefix}maturity`, "Maturity", TERM],
  [`${prefix}fixed_rate`, "Rate", RATE, "par"],
  currency(`${prefix}currency`),
];
const exchange = [
  ["receive/currency", "Receive", CURRENCY, "reporting"],
  ["receive/amount", "Amount received", MONEY],
  ["pay/currency", "Pay", CURRENCY, "reporting"],
  ["pay/amount", "Amount paid", MONEY],
];
const leg = (key, label) => [
  [`${key}/currency`, label, CURRENCY, "reporting"],
  [`${key}/notional`, `${label}: notional`, MONEY],
  [`${key}/fixed_rate`, `${label}: rate`, RATE, "floats"],
];

// List, title, noun, columns and the example's rows.
const KINDS = [
  [
    "swaps",
    "Swaps",
    "swap",
    swapTerms(""),
    [
      ["pay_fixed", 25_000_000, "7Y", 0.025],
      ["receive_fixed", 10_000_000, "3Y", 0.026],
    ],
  ],
  ["fx_forwards", "FX forwards", "FX forward", [...exchange, MATURITY]],
  ["fx_options", "FX options", "FX option", [SIDE, ...exchange, ["expiry", "Expiry", TERM]]],
  [
    "cross_currency_swaps",
    "Cross-currency swaps",
    "cross-currency swap",
    [...leg("receive", "Receive"), ...leg("pay", "Pay"), ["pay/float_spread_bp", "Pay: spread", BP, "0"], MATURITY],
  ],
  [
    "swaptions",
    "Swaptions",
    "swaption",
    [SIDE, ["exercises", "Exercises", listOf(TERM)], ["swap/start", "Start", TERM, ""], ...swapTerms("swap/")],
  ],
  [
    "caps",
    "Caps and floors",
    "cap",
    [
      SIDE,
      ["type", "Type", choice({ cap: "Cap", floor: "Floor" })],
      ["notional", "Notional", MONEY],
      ["strike", "Strike", RATE],
      MATURITY,
      currency(),
    ],
  ],
];

export function trades() {
  const grids = KINDS.map(([list, title, noun, columns, example = []]) =>
    rows(`/netting_set/${list}`, noun, columns, example, { title }),
  );
  return group("Trades", "/netting_set", grids);
}

export function currencies() {
  const markets = [
    ["currency", "Currency", CURRENCY],
    ["fx_spot", "Reporting units for 1", NUMERIC],
    ["discount_curve/rate", "Flat rate", RATE, ""],
  ];
  const pairs = [
    ["between/0", "Factor", TEXT],
    ["between/1", "Other factor", TEXT],
    ["correlation", "Correlation", SHARE],
  ];
  return section("Currencies", "/market/currencies", [
    field("/market/currency", "Reporting currency", CURRENCY, "EUR", { placeholder: "if others are named" }),
    rows("/market/currencies", "currency", markets, [], {
      title: "Other currencies",
      fixed: { "discount_curve/type": "flat" },
    }),
    currencyModels("/model"),
    rows("/model/correlations", "correlation", pairs, [], {
      title: "Correlations, of factors such as rate:EUR and fx:USD",
    }),
  ]);
}

export function currencyModels(model) {
  const columns = [
    ["currency", "Currency", CURRENCY],
    ["mean_reversion", "Mean reversion", RATE],
    ["volatility", "Normal volatility", BP_AS_DECIMAL, ""],
    ["fx_volatility", "FX volatility", SHARE, ""],
  ];
  return rows(`${model}/currencies`, "currency's model", columns, [], { title: "Models of other currencies" });
}
