// The CVA tab's form.

import { element } from "../dom.js";
import { field, section, together, when } from "../form.js";
import { addedFields, group } from "../group.js";
import { valueAt } from "../pointers.js";
import { route } from "../schema.js";
import { BP_AS_DECIMAL, MONEY, NUMERIC, RATE, SHARE, SPREAD, TERM, choice } from "../units.js";
import { XVA, counterpartiesForm, counterpartyCards } from "./counterparties.js";
import { nettingSetCards } from "./cva-cards.js";
import { currencies, trades } from "./netting-set.js";
import { computed, market, outputs, parSpreads } from "./shared.js";
import { spelledOut } from "./sheet-form.js";

const PATH = "/v1/swaps/cva";
const CSA = "/netting_set/csa";
const MODES = choice({ one: "One, typed here", many: "Many, from sheets" });
const POSTERS = { both: "Both parties", counterparty: "Counterparty", own: "We", "": "Nobody" };
const CREDIT_CURVES = { par_spreads: "Par spreads", flat_hazard: "Flat hazard" };

const isSet = (value) => value !== "";

// The choice of who posts is also that of whether anyone does.
function posters(pointer, label, example) {
  const from = (request) => valueAt(request, pointer) && (valueAt(request, pointer).posted_by ?? "both");
  return field(`${pointer}/posted_by`, label, choice(POSTERS), example, { from });
}

function collateral() {
  const [variation, initial] = [
    posters(CSA, "Posted by", "both"),
    posters(`${CSA}/initial_margin`, "Initial margin posted by"),
  ];
  const term = (name, label, unit, value, placeholder) => field(`${CSA}/${name}`, label, unit, value, { placeholder });
  const initialTerms = [
    term("initial_margin/confidence", "Initial margin's confidence", SHARE, undefined, "99"),
    term("initial_margin/threshold", "Initial margin's threshold", MONEY, undefined, "0"),
  ];
  const terms = [
    when(
      variation,
      ["both", "counterparty"],
      term("counterparty_threshold", "Their threshold", MONEY, 250_000, "0 if both blank"),
    ),
    when(variation, ["both", "own"], term("own_threshold", "Our threshold", MONEY, 250_000, "0 if both blank")),
    term("minimum_transfer_amount", "Minimum transfer", MONEY, 50_000, "0"),
    term("margin_period_business_days", "Margin period (business days)", NUMERIC, undefined, "10"),
    initial,
    when(initial, isSet, together(initialTerms)),
    addedFields("Collateral", CSA),
  ];
  return section("Collateral", CSA, [variation, when(variation, isSet, together(terms))]);
}

// `whose` starts each label, and `type` is the field that chooses the kind of curve.
const creditCurve = (pointer, whose, type, quotes) => [
  type,
  when(type, ["flat_hazard"], field(`${pointer}/hazard_rate`, `${whose} hazard rate`, RATE, 0.01)),
  when(type, isSet, field(`${pointer}/recovery`, `${whose} recovery`, SHARE, 0.4)),
  when(type, ["par_spreads"], parSpreads(pointer, quotes, whose === "Own" ? "own quote" : "quote")),
];

function credit() {
  const [theirs, own] = ["/market/counterparty", "/market/own"];
  const theirType = field(`${theirs}/type`, "Their curve", choice(CREDIT_CURVES), "par_spreads");
  const ownType = field(`${own}/type`, "Own curve", choice({ ...CREDIT_CURVES, "": "No default" }), "flat_hazard");
  const funding = field("/market/funding/borrowing_spread_bp", "Borrowing spread", SPREAD, 50, {
    placeholder: "no FVA or MVA",
  });
  return [
    group(
      "Counterparty",
      theirs,
      creditCurve(theirs, "Their", theirType, [
        ["1Y", 60],
        ["5Y", 120],
        ["10Y", 150],
      ]),
    ),
    group("Own credit", own, [funding, ...creditCurve(own, "Own", ownType, [[]])]),
  ];
}

const model = () =>
  group("Model", "/model", [
    field("/model/type", "Parametrisation", choice({ lgm: "LGM", hull_white: "Hull-White" }, "lgm"), "hull_white"),
    field("/model/mean_reversion", "Mean reversion", RATE, 0.03),
    field("/model/volatility", "Normal volatility", BP_AS_DECIMAL, 0.008, { placeholder: "" }),
    field("/model/grid", "Profile step", TERM, "1M", { placeholder: "3M" }),
    field("/model/paths", "Paths", MONEY, undefined, { placeholder: "as needed" }),
  ]);

const oneSet = () =>
  together([
    trades(),
    collateral(),
    market(0.025),
    currencies(),
    ...credit(),
    model(),
    outputs(computed("/risk", "Risk")),
  ]);

export default function cva(panel) {
  const sheets = counterpartiesForm(panel);
  const modeOf = (spelled) => (spelled.market ? "one" : "many");
  const mode = field(undefined, "Netting sets", MODES, "one", { from: modeOf });
  mode.input.addEventListener("change", () => panel.price());
  // Loading a request of one kind leaves the other's form as it is.
  const inMode = (name, part) =>
    when(mode, [name], {
      ...part,
      stateOf: (spelled) => (modeOf(spelled) === name ? part.stateOf(spelled) : part.save()),
    });
  return {
    name: "cva",
    title: "CVA",
    paths: [PATH, XVA],
    parts: [together([mode], element("fieldset", {}, mode.node)), inMode("one", oneSet()), inMode("many", sheets.part)],
    spelling: (path, request) => (path === XVA ? { request } : request),
    schema: async (spelled) => (modeOf(spelled) === "one" ? (await route(PATH)).schema : sheets.schema()),
    send: (spelled, signal) =>
      modeOf(spelled) === "one" ? { path: PATH, body: spelled } : sheets.send(spelled, signal),
    warnings: ({ diagnostics, netting_sets }) => spelledOut(diagnostics.warnings, netting_sets),
    results: (result, ...rest) => (result.totals ? counterpartyCards : nettingSetCards)(result, ...rest),
  };
}
