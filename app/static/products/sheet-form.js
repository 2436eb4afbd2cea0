// A form whose request is put together by the service from dropped sheets: that of a book, or of many netting sets.
//
// It spells the import route's request, whose `request` is what the pricing route's request starts from.

import { postAs } from "../api.js";
import { table } from "../cards.js";
import { FileDrop, asPart } from "../file-drop.js";
import { field, section, together } from "../form.js";
import { addedFields, group } from "../group.js";
import { putInto } from "../loading.js";
import { inWords, keysOf, parentOf } from "../pointers.js";
import { route, schemaAt, withField } from "../schema.js";
import { CURRENCY, RATE, SHARE, TEXT, choice, counted } from "../units.js";

const FILES = "/files";
const READ = "/options/read";
const QUOTE_TYPES = choice({
  "": "As headed",
  par_spreads: "Par spreads",
  quoted_spreads: "Quoted spreads",
  upfronts: "Upfronts",
});
// These parts of a loaded request go into fields. The rest is held as it is.
const TYPED = ["risk", "look_through", "capital", "scenarios"];

export const option = (name, label, unit, placeholder) =>
  field(`/options/${name}`, label, unit, undefined, { placeholder });

// The route has no schema for its reading options. These are offered, and any other is added when a message names it.
const READING_OPTIONS = {
  properties: {
    ...Object.fromEntries(
      ["sheet", "header_row", "encoding", "tier", "clause", "series"].map((name) => [name, { type: "string" }]),
    ),
    spread_unit: { enum: ["basis_points", "percent", "decimal"] },
    history_moves: { enum: ["factors", "shifts"] },
    possible_totals: { enum: ["keep", "skip"] },
  },
};

function optionsPart(own) {
  const market = [
    option("valuation_date", "Valuation date", TEXT, "last quoted"),
    option("currency", "Reporting currency", CURRENCY, "as in sheets"),
    option("rate", "Flat rate", RATE, "as in sheets"),
    option("recovery", "Recovery, if none", SHARE, "as in sheets"),
    option("quote_type", "Quotes are", QUOTE_TYPES),
  ];
  const isOption = (name) => /^[a-z_]+$/.test(name) && !["request", "table", "read", "files"].includes(name);
  const reading = [
    option("read/decimal_separator", "Decimal mark", choice({ "": "Detect", ".": "Point", ",": "Comma" })),
    option("read/date_order", "Dates", choice({ "": "Detect", day_first: "Day first", month_first: "Month first" })),
    option("read/ignore", "Columns to ignore", TEXT, "none"),
    addedFields("How to read the sheets", READ, isOption),
  ];
  const parts = [
    group("What the sheets do not say", "/options", [...market, ...own]),
    section("How to read the sheets", READ, reading),
  ];
  return together(parts);
}

// On the page a table is a sheet to drop, and there is no request to start from.
const ofSheets = (message, tables) =>
  message
    .replace(/,? or (in |to )?(a|the) `request`[^:;]*$/, "")
    .replace(/give it as one of .*/, "choose what it holds, beside its name")
    .replace(/(?:the )?`(\w+)`/g, (token, name) =>
      tables.includes(name) ? `a sheet of ${name.replaceAll("_", " ")}` : token,
    );

// The place of the longest pointer that leads to `pointer`, and the rest of the way.
function placeFinder(places) {
  const byPointer = new Map(places.map(({ pointer, place }) => [pointer, place]));
  return (pointer) => {
    let at = pointer;
    while (at && !byPointer.has(at)) at = parentOf(at);
    return { place: byPointer.get(at), rest: keysOf(pointer.slice(at.length)) };
  };
}

const describe = ({ table, file, sheet, rows, columns }) =>
  `${inWords(table)}: ${counted(rows, "row")} of ${file}${sheet ? `, sheet ${sheet}` : ""}. ${columns}.`;

// `tables` are the kinds of sheet, `options` the fields that apply only with sheets, and `outputs` what to compute.
export function sheetForm(panel, { path, legend, prompt, tables, options, outputs }) {
  const importPath = `${path}/import`;
  const drop = new FileDrop(panel, {
    pointer: FILES,
    prompt,
    takesMany: true,
    roles: choice({ "": "Detect", ...Object.fromEntries(tables.map((name) => [name, inWords(name)])) }),
    spell: (files) =>
      files.map(({ name, content, role }) => ({ name, content_base64: content, table: role || undefined })),
    options: optionsPart(options),
    beforeNew: () => form.restore(blank),
  });

  function stateOf(spelled) {
    const { files, request } = spelled;
    const state = { options: drop.options.stateOf(spelled) };
    if (files) {
      const own = files.map(({ name, content_base64, table }) => ({ name, content: content_base64, role: table }));
      return {
        ...state,
        isExample: true,
        source: "An example with made-up data, which your files replace. Click a name to download it.",
        names: own.map(({ name }) => name),
        bulk: { files: own },
      };
    }
    const held = Object.entries(request)
      .filter(([name]) => !TYPED.includes(name))
      .map(([name, value]) => [`/request/${name}`, value]);
    return { ...state, source: "The loaded request, with its own market.", bulk: { held: Object.fromEntries(held) } };
  }

  const form = together([section(legend, FILES, [asPart(drop, stateOf)]), group("Results", "/request", outputs)]);
  drop.restore({ isExample: true, bulk: {} });
  const blank = form.save();

  async function schema() {
    const own = (await route(importPath)).schema;
    const settings = withField(schemaAt(own, {}, "/options"), "read", READING_OPTIONS);
    return withField(withField(own, "options", settings), "request", (await route(path)).schema);
  }

  // The example is the import route's own, and is fetched when it is first needed.
  async function prepare(signal) {
    if (drop.awaitsExample) {
      const [{ examples }, whole] = [await route(importPath), await schema()];
      signal.throwIfAborted(); // the user's own files may have come meanwhile
      putInto(form, whole, Object.values(examples)[0].value);
    }
    await form.prepare(signal);
  }

  async function send(spelled, signal) {
    drop.report({});
    const inImport = (pointer) => (pointer.startsWith("/options/") ? pointer : FILES);
    const imported = !spelled.files
      ? spelled
      : await postAs(inImport, importPath, spelled, signal).catch((problem) => {
          problem.errors?.forEach((fault) => (fault.message = ofSheets(fault.message, tables)));
          throw problem;
        });
    const find = placeFinder(imported.places ?? []);
    const placeOf = (pointer) => {
      const { place, rest } = pointer.startsWith("/request/") ? find(pointer.slice("/request".length)) : {};
      const name = !place?.includes(" column ") && rest?.findLast((key) => !/^\d+$/.test(key));
      return place && `${place.replaceAll("`", "")}${name ? `, ${inWords(name).toLowerCase()}` : ""}`;
    };
    // A place may be one of the options.
    const inForm = (pointer) =>
      find(pointer)
        .place?.match(/^`(\w+)`$/)?.[1]
        .replace(/^/, "/options/") ?? `/request${pointer}`;
    const warnings = imported.diagnostics?.warnings.map((warning) => ({
      pointer: FILES,
      message: ofSheets(warning.message, tables),
    }));
    drop.report({ details: imported.tables?.map(describe), warnings, placeOf });
    return { path, body: imported.request, inForm };
  }

  return { part: { ...form, prepare }, schema, send };
}

// `inWordsOf(failure)` gives its text in the page's terms.
export function failureTable(failures, inWordsOf) {
  if (!failures.length) return undefined;
  const columns = { What: ({ kind, id }) => `${inWords(kind)} ${id ?? ""}`, Why: inWordsOf };
  const card = table(`${counted(failures.length, "failure")}, left out of every figure`, columns, failures, {
    pageRows: 5,
  });
  card.classList.add("prose", "failed");
  return card;
}

// The response only counts the items that have a warning, so the first of them speaks for each kind.
export function spelledOut(warnings, items = []) {
  return warnings.map((warning) => {
    const own = ({ code }) => code === warning.code;
    const [first, ...others] = items.filter((item) => item.warnings.some(own));
    const more = others.length ? ` (and ${others.length} more, under Warnings)` : "";
    return first ? { message: `"${first.id}": ${first.warnings.find(own).message}${more}` } : warning;
  });
}

// The warnings of each item, such as a name or a netting set.
export function warningTable(heading, items, inWordsOf) {
  const rows = items.flatMap(({ id, warnings }) => warnings.map((warning) => ({ id, warning })));
  if (rows.length < 2) return undefined;
  const card = table("Warnings", { [heading]: ({ id }) => id, Warning: ({ warning }) => inWordsOf(warning) }, rows, {
    pageRows: 5,
  });
  card.classList.add("prose");
  return card;
}
