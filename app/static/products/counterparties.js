// Many netting sets, from their sheets, ranked by counterparty.

import { amounts, figures, table } from "../cards.js";
import { field } from "../form.js";
import { BP_AS_DECIMAL, RATE, SPREAD, TEXT, choice, fixed, money } from "../units.js";
import { cvaRiskCard } from "./cva-cards.js";
import { computed } from "./shared.js";
import { failureTable, option, sheetForm, warningTable } from "./sheet-form.js";

export const XVA = "/v1/counterparties/xva";

const CAPITAL = {
  ...choice({ "": "Leave out", false: "SA-CCR and BA-CVA", true: "Also SA-CVA" }),
  read: (text) => text === "true",
};

export const counterpartiesForm = (panel) =>
  sheetForm(panel, {
    path: XVA,
    legend: "Sheets",
    prompt: "Drop the trades and the counterparties' quotes here (CSV or xlsx), with any agreements, rates and fixings",
    tables: ["trades", "agreements", "quotes", "rates", "currencies", "fixings"],
    options: [
      option("volatility", "Normal volatility", BP_AS_DECIMAL, "as in sheets"),
      option("mean_reversion", "Mean reversion", RATE, "as in sheets"),
      option("own", "Our name in the quotes", TEXT, "no DVA"),
      field("/request/market/funding/borrowing_spread_bp", "Borrowing spread", SPREAD, undefined, {
        placeholder: "no FVA or MVA",
      }),
    ],
    outputs: [
      computed("/request/risk", "Risk"),
      field("/request/capital/sa_cva", "Capital", CAPITAL, undefined, {
        from: ({ request }) => request?.capital && Boolean(request.capital.sa_cva),
      }),
    ],
  });

// The sheets' counterparties are the names that have quotes.
const ofQuotes = (failure) => ({
  ...failure,
  message: failure.message.replace(/add it to \S*counterparties\S*/, "add its quotes"),
});

const COLUMNS = {
  Value: amounts((sums) => sums.value),
  CVA: amounts((sums) => sums.cva),
  DVA: amounts((sums) => sums.dva || undefined),
  "Funding cost": amounts((sums) => sums.funding?.cost),
  MVA: amounts((sums) => sums.mva),
  CS01: amounts((sums) => sums.risk?.cs01),
  "SA-CCR exposure": amounts((sums) => sums.exposure_at_default),
};

export function counterpartyCards({ totals, failures, counterparties, netting_sets }, { market }, inWordsOf) {
  const inCurrency = market.currency ? `, in ${market.currency}` : "";
  const ranked = (title, names, rows) =>
    rows.length > 0 && table(title, { ...names, ...COLUMNS }, rows, { sortedBy: "CVA" });
  const scenarios = { Scenario: ({ id }) => id, CVA: COLUMNS.CVA, "Change in CVA": amounts((each) => each.cva_change) };
  return [
    failureTable(failures, (failure) => inWordsOf(ofQuotes(failure))),
    figures(`${totals.complete ? "Totals" : "Incomplete totals"}${inCurrency}`, [
      ["Netting sets", fixed(netting_sets.length, 0)],
      ["Trades", fixed(totals.trades, 0)],
      ["Risk-free value", money(totals.value)],
      ["CVA", money(totals.cva)],
      ["CVA standard error", money(totals.standard_error)],
      ["DVA", money(totals.dva)],
      ["Funding cost", money(totals.funding?.cost)],
      ["Funding benefit", money(totals.funding?.benefit)],
      ["MVA", money(totals.mva)],
      ["SA-CCR exposure", money(totals.exposure_at_default)],
      ["BA-CVA capital", money(totals.ba_cva?.capital)],
      ["SA-CVA capital", money(totals.sa_cva?.capital)],
    ]),
    ranked(
      "Counterparties",
      { Counterparty: ({ id, complete }) => (complete ? id : `${id} (incomplete)`) },
      counterparties,
    ),
    ranked("Netting sets", { "Netting set": ({ id }) => id, Counterparty: (set) => set.counterparty }, netting_sets),
    totals.risk && cvaRiskCard(totals.risk, inCurrency),
    totals.scenarios?.length > 0 && table("Scenarios", scenarios, totals.scenarios),
    warningTable("Netting set", netting_sets, inWordsOf),
  ];
}
