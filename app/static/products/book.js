// A desk's book, from its sheets.

import { amounts, figures, table, withNote } from "../cards.js";
import { histogram, lineChart, waterfall } from "../charts.js";
import { inWords } from "../pointers.js";
import { TEXT, counted, fixed, level, money } from "../units.js";
import { computed, scenarioTable } from "./shared.js";
import { failureTable, option, sheetForm, spelledOut, warningTable } from "./sheet-form.js";

const PATH = "/v1/cds/book";
const MARKET_TABLES = ["quotes", "rates", "currencies", "members", "correlations"];
const TABLES = ["trades", ...MARKET_TABLES, ...MARKET_TABLES.map((name) => `previous_${name}`), "history"];
const POSITIONS = { trades: "CDS", options: "Option", tranches: "Tranche", baskets: "Basket", bonds: "Bond" };
const PNL_STEPS = ["time", "cash", "rates", "spreads", "defaults", "correlation", "volatility", "fx"];
const RISK_UNITS = "CS01 and IR01 are the change in value per 1 bp of spreads and of rates.";

const RISK_COLUMNS = {
  CS01: amounts(({ risk }) => risk?.cs01),
  IR01: amounts(({ risk }) => risk?.ir01),
  "Jump to default": amounts(({ risk }) => risk?.jump_to_default),
  "P&L": amounts(({ pnl }) => pnl?.total),
};

function totalsCard(
  { complete, priced_trades, failed_trades, value, gross_notional, net_notional, risk, pnl },
  currency,
) {
  return figures(`${complete ? "Totals" : "Incomplete totals"}${currency ? `, in ${currency}` : ""}`, [
    ["Value", money(value)],
    ["Profit and loss", money(pnl?.total)],
    ["Positions", `${fixed(priced_trades, 0)}${failed_trades ? ` of ${fixed(priced_trades + failed_trades, 0)}` : ""}`],
    ["Gross notional", money(gross_notional)],
    ["Net protection bought", money(net_notional)],
    ["CS01, per 1 bp", money(risk?.cs01)],
    ["IR01, per 1 bp", money(risk?.ir01)],
    ["Recovery01, per point", money(risk?.recovery01)],
  ]);
}

function nameTable({ names, history }) {
  const shares = new Map(history?.measures.at(-1).contributions.map((each) => [each.id, each.expected_shortfall]));
  const columns = {
    Name: ({ id, complete }) => (complete ? id : `${id} (incomplete)`),
    "Net notional": amounts((name) => name.net_notional),
    Value: amounts((name) => name.value),
    ...RISK_COLUMNS,
    ...(history && { [`Shortfall ${level(history.measures.at(-1).confidence)}`]: amounts(({ id }) => shares.get(id)) }),
  };
  const hasRisk = names.some(({ risk }) => risk?.cs01 !== undefined);
  return withNote(
    table("Risk by name", columns, names, { sortedBy: hasRisk ? "CS01" : "Value" }),
    hasRisk && RISK_UNITS,
  );
}

function lookThroughTable(names) {
  const columns = {
    Name: ({ id }) => id,
    CS01: amounts((name) => name.cs01),
    "Jump to default": amounts((name) => name.jump_to_default),
  };
  return table("Risk by name, through indices and tranches", columns, names, { sortedBy: "CS01", pageRows: 10 });
}

function pnlChart(pnl, { previous_market }) {
  const steps = PNL_STEPS.map((step) => ({ label: step === "fx" ? "FX" : inWords(step), value: pnl[step] }));
  return waterfall(`Profit and loss since ${previous_market.valuation_date}`, steps, "Total");
}

function historyCards({ complete, pnl, measures }) {
  const [low, high] = [Math.min(...pnl, 0), Math.max(...pnl, 0)];
  const margin = 0.05 * (high - low) || 1;
  const { edges, mass } = histogram(
    pnl,
    pnl.map(() => 1),
    low - margin,
    high + margin,
    Math.ceil(2 * Math.sqrt(pnl.length)),
  );
  const tails = measures.flatMap((measure) => [
    [`VaR ${level(measure.confidence)}`, money(measure.var)],
    [`Shortfall ${level(measure.confidence)}`, money(measure.expected_shortfall)],
  ]);
  return [
    figures(`${complete ? "Historical" : "Incomplete historical"} VaR, on ${counted(pnl.length, "day")}`, [
      ...tails,
      ["Worst day", money(Math.min(...pnl))],
    ]),
    lineChart("Profit and loss under each day's moves", {
      x: { label: "Profit", values: edges },
      y: { label: "Days", fromZero: true },
      series: [{ label: "Days", values: mass, steps: true, fill: true }],
      marks: measures.map((measure) => ({ label: `VaR ${level(measure.confidence)}`, at: -measure.var })),
      wide: true,
    }),
  ];
}

function positionTable(result) {
  const positions = Object.entries(POSITIONS).flatMap(([list, kind]) =>
    (result[list] ?? []).map((each) => ({ ...each, kind })),
  );
  const columns = {
    Position: ({ id }) => id,
    Kind: ({ kind }) => kind,
    Name: ({ name }) => name,
    Value: amounts(({ value }) => value),
    ...RISK_COLUMNS,
  };
  return table("Positions", columns, positions, { sortedBy: "Value", pageRows: 10 });
}

function results(result, request, inWordsOf) {
  const { totals, names, history, look_through } = result;
  return [
    failureTable(result.failures, inWordsOf),
    totalsCard(totals, request.market.currency),
    names.length > 0 && nameTable(result),
    totals.pnl && pnlChart(totals.pnl, request),
    ...(history ? historyCards(history) : []),
    look_through && lookThroughTable(look_through),
    scenarioTable(totals.scenarios),
    names.length > 0 && positionTable(result),
    warningTable("Name", names, inWordsOf),
  ];
}

export default function book(panel) {
  const { part, schema, send } = sheetForm(panel, {
    path: PATH,
    legend: "Book",
    prompt: "Drop the positions and quotes here (CSV or xlsx), with any rates, earlier quotes and history",
    tables: TABLES,
    options: [option("previous_date", "Previous date", TEXT, "as in sheets")],
    outputs: [computed("/request/risk", "Risk", true), computed("/request/look_through", "Risk through indices")],
  });
  return {
    name: "book",
    title: "Book",
    paths: [PATH],
    parts: [part],
    spelling: (_, request) => ({ request }),
    schema,
    send,
    results,
    warnings: ({ diagnostics, names }) => spelledOut(diagnostics.warnings, names),
  };
}
