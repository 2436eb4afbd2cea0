// Lays any response out as tables, for the page and for a spreadsheet.

import { isRecord } from "./pointers.js";

// What says which item a row is about comes before its figures.
const FIRST_COLUMNS = ["id", "name", "counterparty", "attachment", "detachment", "rank", "confidence", "term"];
const placeOf = (heading) => (FIRST_COLUMNS.includes(heading) ? FIRST_COLUMNS.indexOf(heading) : FIRST_COLUMNS.length);

const flattened = (record, prefix = "") =>
  Object.entries(record).flatMap(([name, value]) =>
    isRecord(value) ? flattened(value, `${prefix}${name}.`) : [[prefix + name, value]],
  );

// A list of {title, headings, rows}: first the single figures, then each list.
export function tablesOf(response) {
  const entries = flattened(response);
  const figures = {
    title: "result",
    headings: ["field", "value"],
    rows: entries.filter(([, value]) => !Array.isArray(value)),
  };
  return [figures, ...listTables(entries, "")];
}

// Lists of numbers that share a parent and a length, such as a profile, are the columns of one table.
function listTables(entries, prefix) {
  const tables = [];
  const byParent = new Map();
  for (const [name, list] of entries.filter(([, value]) => Array.isArray(value) && value.length)) {
    if (isRecord(list[0])) {
      tables.push(...recordTables(prefix + name, list));
      continue;
    }
    const [, parent, heading] = /^(?:(.*)\.)?([^.]*)$/.exec(name);
    const key = `${parent} ${list.length}`;
    if (!byParent.has(key)) {
      tables.push(
        byParent.set(key, { title: prefix + (parent ?? name), headings: [], rows: list.map(() => []) }).get(key),
      );
    }
    byParent.get(key).headings.push(heading);
    byParent
      .get(key)
      .rows.forEach((row, index) => row.push(Array.isArray(list[index]) ? list[index].join(", ") : list[index]));
  }
  return tables;
}

function recordTables(title, records) {
  const isCell = ([, value]) =>
    !Array.isArray(value) || (value.length <= 12 && value.length > 0 && !isRecord(value[0]));
  const entries = records.map((record) => flattened(record));
  const cells = entries.map((row) => new Map(row.filter(isCell)));
  const headings = [...new Set(cells.flatMap((row) => [...row.keys()]))].sort((a, b) => placeOf(a) - placeOf(b));
  const rows = cells.map((row) =>
    headings.map((heading) => (Array.isArray(row.get(heading)) ? row.get(heading).join(", ") : row.get(heading))),
  );
  const nested = entries.flatMap((row, index) =>
    listTables(
      row.filter((entry) => !isCell(entry)),
      `${title}[${index}].`,
    ),
  );
  return [{ title, headings, rows }, ...nested];
}

// The apostrophe keeps a spreadsheet from running text as a formula.
function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  return `"${(/^\s*[=+\-@]|^[\t\r]/.test(value) ? `'${value}` : value).replaceAll('"', '""')}"`;
}

export function csvOf(response) {
  const blocks = tablesOf(response).map(({ title, headings, rows }) =>
    [[title], headings, ...rows].map((row) => row.map(csvCell).join(",")).join("\r\n"),
  );
  return `\ufeff${blocks.join("\r\n\r\n")}\r\n`;
}
