// Result cards: headline figures and tables.

import { button, element } from "./dom.js";
import { tablesOf } from "./sheets.js";
import { fixed, money, moneyLike } from "./units.js";

const PAGE_ROWS = 25;
const MORE_ROWS = 500;
const SHOWN_TABLES = 40;

export const card = (title, wide, ...content) =>
  element("section", { class: wide ? "card wide" : "card" }, element("h2", {}, title), ...content);

export const note = (text) => element("p", { class: "note" }, text);

// `entries` are [label, text]; those with no text are left out.
export function figures(title, entries) {
  const items = entries
    .filter(([, text]) => text)
    .map(([label, text]) => element("div", {}, element("dt", {}, label), element("dd", {}, text)));
  return card(title, true, element("dl", { class: "figures" }, items));
}

// `entries` are [label, text]; the last is the sum of those above it.
export function ledger(title, entries) {
  const lines = entries.map(([label, text]) => element("div", {}, element("dt", {}, label), element("dd", {}, text)));
  return card(title, true, element("dl", { class: "ledger" }, lines));
}

// A column of money, which sorts by the amount.
export const amounts = (value) => Object.assign((row) => money(value(row)), { value, isMoney: true });

// The amounts of a column all have the decimals of its largest.
function aligned(text, rows) {
  if (!text.isMoney) return text;
  const format = moneyLike(rows.map(text.value));
  return Object.assign((row) => format(text.value(row)), { value: text.value });
}

function compare(a, b) {
  return typeof a === "number" ? a - b : String(a).localeCompare(String(b), "en", { numeric: true });
}

// `columns` map a heading to a function from a row to its text, which may have a `value(row)` to sort by.
// A column with no text is left out. With `sortedBy`, a heading, the rows start with its largest amount, and a click
// on any heading sorts them.
export function table(title, columns, rows, { sortedBy, pageRows = PAGE_ROWS } = {}) {
  const used = Object.entries(columns)
    .filter(([, text]) => rows.some((row) => text(row)))
    .map(([heading, text]) => [heading, aligned(text, rows)]);
  const body = element("tbody");
  const more = button("", () => show(body.rows.length + MORE_ROWS), { class: "quiet" });
  let ordered = rows;

  function show(count) {
    const line = (row) =>
      element(
        "tr",
        {},
        used.map(([, text]) => element("td", {}, text(row) || "")),
      );
    body.replaceChildren(...ordered.slice(0, count).map(line));
    more.hidden = count >= rows.length;
    more.textContent = `Show more: these are ${fixed(count, 0)} of ${fixed(rows.length, 0)} rows`;
  }

  // `order` is as for aria-sort, where "other" is by size, whatever the sign. Rows with no value come last.
  function sort(column, order) {
    const valueOf = used[column][1].value ?? used[column][1];
    const keyOf = order === "other" ? (row) => Math.abs(valueOf(row)) : valueOf;
    const { known = [], unknown = [] } = Object.groupBy(rows, (row) =>
      valueOf(row) === undefined ? "unknown" : "known",
    );
    ordered = [...known.sort((a, b) => compare(keyOf(a), keyOf(b)) * (order === "ascending" ? 1 : -1)), ...unknown];
    headings.forEach((cell, at) => (cell.ariaSort = at === column ? order : null));
    show(Math.max(body.rows.length, pageRows));
  }

  const headings = used.map(([heading, text], column) => {
    const next = { descending: "ascending", ascending: "descending" };
    const turn = () => sort(column, next[headings[column].ariaSort] ?? (text.value ? "descending" : "ascending"));
    return element("th", { scope: "col" }, sortedBy ? button(heading, turn) : heading);
  });
  const first = used.findIndex(([heading]) => heading === sortedBy);
  if (first >= 0) sort(first, rows.some((row) => used[first][1].value(row) < 0) ? "other" : "descending");
  else show(pageRows);
  const content = element("table", { class: "data" }, element("thead", {}, element("tr", {}, headings)), body);
  return card(title, true, element("div", { class: "scroll" }, content), more);
}

function inFull(value) {
  if (typeof value !== "number") return String(value ?? "");
  return value !== 0 && Math.abs(value) < 1e-6
    ? value.toExponential(2)
    : value.toLocaleString("en-US", { maximumSignificantDigits: 10 });
}

// Any part of a response, under the API's names and in its units.
export function plainTables(response) {
  const tables = tablesOf(response).filter(({ rows }) => rows.length);
  const cards = tables.slice(0, SHOWN_TABLES).map(({ title, headings, rows }) => {
    const columns = headings.map((heading, column) => [heading, (row) => inFull(row[column])]);
    return table(title, Object.fromEntries(columns), rows);
  });
  return tables.length > SHOWN_TABLES
    ? [...cards, note(`The first ${SHOWN_TABLES} of ${tables.length} tables: export for all.`)]
    : cards;
}

// What added fields ask for is found here. The tables are built when it is first opened.
export function wholeResponse(response) {
  const summary = element("summary", {}, "Every figure of the result, in the API's units");
  const node = element("details", { class: "wide" }, summary);
  node.addEventListener("toggle", () => node.append(element("div", { class: "results" }, plainTables(response))), {
    once: true,
  });
  return node;
}

export function withNote(own, text) {
  if (text) own.append(note(text));
  return own;
}
