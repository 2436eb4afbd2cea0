// The portfolio of the VaR tab: a built-in example until a loan file is dropped or chosen.

import { postAs } from "../api.js";
import { FileDrop, asPart } from "../file-drop.js";
import { constant, field } from "../form.js";
import { group } from "../group.js";
import { keysOf } from "../pointers.js";
import { SHARE, TEXT, choice, counted, money } from "../units.js";

export const IMPORT = "/v1/portfolio/import";
const FILE = "/reading/content_base64";
const SEGMENTS = ["Manufacturing", "Services", "Real estate", "Retail trade", "Energy"];
const DEFAULT_PROBABILITIES = [0.001, 0.003, 0.007, 0.012, 0.025, 0.004, 0.05];
const UNITS = choice({ "": "As in the file", decimal: "Decimal", percent: "Per cent", basis_points: "Basis points" });
const LISTED_RUNS = 10;

// Synthetic loans whose sizes fall off as a power of their rank.
const EXAMPLE = Array.from({ length: 400 }, (_, index) => ({
  id: `L${String(index + 1).padStart(4, "0")}`,
  segment: SEGMENTS[index % SEGMENTS.length],
  exposure: 1000 * Math.round(20_000 / (index + 2) ** 0.7),
  default_probability: DEFAULT_PROBABILITIES[index % DEFAULT_PROBABILITIES.length],
  recovery: [0.55, 0.4, 0.65][index % 3],
}));

const option = (name, label, unit, placeholder) => field(`/reading/${name}`, label, unit, undefined, { placeholder });

const readingOptions = () =>
  group("How to read the file", "/reading", [
    option("recovery", "Recovery, if none", SHARE, "the file's"),
    option("conversion_factor", "Conversion factor", SHARE, "the file's"),
    option("fx_rates", "FX rates", TEXT, "one currency"),
    option("default_probability_unit", "PD unit", UNITS),
    option("recovery_unit", "LGD unit", UNITS),
    option("decimal_separator", "Decimal mark", choice({ "": "Detect", ".": "Point", ",": "Comma" })),
    option(
      "exposure_per",
      "With a count, exposure is",
      choice({ "": "As in the file", loan: "Of each loan", row: "Of the whole row" }),
    ),
    ...["filename", "purpose"].map((name) => constant(`/reading/${name}`, undefined)), // so that they are not offered
  ]);

function describe(report) {
  const columns = report.columns.map(({ header, field = "unused", unit }) => {
    const reading = unit ? `${field} (${unit})` : field;
    return `${header} → ${reading.replaceAll("_", " ")}`;
  });
  const skipped = report.skipped
    .slice(0, LISTED_RUNS)
    .map((run) => `${run.first_row}${run.last_row > run.first_row ? `–${run.last_row}` : ""} (${run.reason})`);
  return [
    `${counted(report.loans, "loan")}, exposure ${money(report.exposure)}.`,
    `Columns: ${columns.join("; ")}.`,
    ...(report.rows_skipped
      ? [`Skipped ${counted(report.rows_skipped, "row")} with no loan: ${skipped.join(", ")}.`]
      : []),
  ];
}

// Every row of a file is its header, a loan or skipped. The report may not list all that are skipped.
function rowOf(index, { header_row, skipped, rows_skipped }) {
  const runs = [...skipped, ...(header_row ? [{ first_row: header_row, last_row: header_row }] : [])].sort(
    (a, b) => a.first_row - b.first_row,
  );
  const length = (run) => run.last_row - run.first_row + 1;
  const row = runs.reduce((at, run) => (run.first_row <= at ? at + length(run) : at), index + 1);
  const isComplete = skipped.reduce((sum, run) => sum + length(run), 0) === rows_skipped;
  return isComplete || row < skipped.at(-1).first_row ? row : undefined;
}

function placeOf(pointer, portfolio, report) {
  const [list, index, name] = keysOf(pointer);
  if (list !== "portfolio") return undefined;
  if (index === undefined) return "The loans";
  const [row, id] = [report && rowOf(Number(index), report), portfolio[index]?.id];
  const column = report?.columns.find(
    (each) => each.field === name || (name === "recovery" && each.field === "loss_given_default"),
  );
  const loan = `${row ? `Row ${row}` : `Loan ${Number(index) + 1}`}${id ? ` (${id})` : ""}`;
  return name
    ? `${loan}, ${column ? `column ${column.column} (“${column.header}”)` : name.replaceAll("_", " ")}`
    : loan;
}

// `forOneFile` are the other parts of the form that are cleared when the next file comes.
export function loanFile(panel, forOneFile) {
  const options = readingOptions();
  const blanks = [options, ...forOneFile].map((part) => [part, part.save()]);
  const noOptions = options.save();
  const drop = new FileDrop(panel, {
    pointer: FILE,
    prompt: "Drop a loan file here (CSV or xlsx with EAD, PD and LGD)",
    spell: ([file]) => file.content,
    options,
    beforeNew: () => blanks.forEach(([part, blank]) => part.restore(blank)),
  });
  const holding = (portfolio, source) => ({
    source: `${source}: ${counted(portfolio.length, "loan")}.`,
    bulk: { held: { "/portfolio": portfolio } },
    options: noOptions,
  });
  drop.restore(holding(EXAMPLE, "Synthetic example"));
  let latest;

  // A file is read again only if it, or how to read it, has changed.
  async function imported(reading, signal) {
    const { content_base64, ...settings } = reading;
    if (latest?.content !== content_base64 || latest.settings !== JSON.stringify(settings)) {
      drop.report({});
      const reply = await postAs((pointer) => (pointer ? `/reading${pointer}` : FILE), IMPORT, reading, signal);
      latest = { content: content_base64, settings: JSON.stringify(settings), reply };
    }
    return latest.reply;
  }

  // The loans of a form that spells `reading`, if it has a file, or else `portfolio`.
  async function loansOf({ reading, portfolio: held, model }, signal) {
    // Basel's correlations need the columns that otherwise serve only capital.
    const purpose = model.basel_correlations ? undefined : "var";
    const { portfolio, report, diagnostics } = reading
      ? await imported({ ...reading, purpose }, signal)
      : { portfolio: held };
    // The form has a correlation for loans with none, and the result says how many took it.
    const warnings = diagnostics?.warnings
      .filter(({ code }) => code !== "no_correlation")
      .map((warning) => ({ ...warning, pointer: FILE }));
    drop.report({
      notes: report && describe(report),
      warnings,
      placeOf: (pointer) => placeOf(pointer, portfolio, report),
    });
    return portfolio;
  }

  return { part: asPart(drop, (request) => holding(request.portfolio, "The loaded request")), loansOf };
}
