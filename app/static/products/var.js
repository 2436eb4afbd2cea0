import { amounts, card, figures, table, withNote } from "../cards.js";
import { histogram, lineChart } from "../charts.js";
import { element } from "../dom.js";
import { constant, field, section } from "../form.js";
import { rows } from "../grid.js";
import { group } from "../group.js";
import { inWords } from "../pointers.js";
import { route, withField } from "../schema.js";
import { SHARE, SHARE_LIST, TEXT, choice, counted, fixed, level, money, percent } from "../units.js";
import { IMPORT, loanFile } from "./loan-file.js";
import { copula, outputs } from "./shared.js";

const PATH = "/v1/portfolio/var";
const BINS = 80;
const LISTED = 10;
const METHODS = choice({ "": "Automatic", exact: "Exact", large_pool: "Large pool", monte_carlo: "Simulation" });
const LINKS = [
  ["primary", "If this defaults", TEXT],
  ["secondary", "this one's PD", TEXT],
  ["default_probability", "rises to", SHARE],
];

const stress = () =>
  group("Stress", "/given", [
    field("/given/factor_quantile", "Economy's quantile", SHARE, undefined, { placeholder: "any; 4 is 1 in 25" }),
    rows("/given/defaults", "known default", [["", "Loan or borrower", TEXT]], [], { title: "Known defaults" }),
    rows("/contagion", "contagion link", LINKS, [], { title: "Contagion" }),
  ]);

const model = () =>
  group("Model", "/model", [
    field("/confidence_levels", "Confidence", SHARE_LIST, [0.999], { placeholder: "99, 99.9" }),
    field("/model/method", "Method", METHODS),
    ...copula(0.18, { label: "Correlation, if none", placeholder: "each loan's" }),
  ]);

function stressCard({ given = {}, contagion }) {
  const { factor_quantile: quantile, defaults, segment_quantiles: segments = [] } = given;
  const lines = [
    quantile !== undefined && `The economy is at its ${level(quantile)} quantile.`,
    ...segments.map((each) => `${each.segment} is at its ${level(each.factor_quantile)} quantile.`),
    defaults && `These have defaulted: ${defaults.join("; ")}.`,
    contagion && `Defaults spread along ${counted(contagion.length, "contagion link")}.`,
  ].filter(Boolean);
  return (
    lines.length > 0 && card("These figures are under stress", true, element("p", { class: "stress" }, lines.join(" ")))
  );
}

function correlationNote({ portfolio, model }) {
  const { correlation } = model.copula;
  const count = portfolio.filter((loan) => loan.correlation === undefined && !loan.factor_loadings).length;
  return (
    correlation !== undefined &&
    count > 0 &&
    `The form's correlation of ${level(correlation)} serves ${counted(count, "loan")} with none.`
  );
}

const measureFigures = (measure) => [
  [`VaR ${level(measure.confidence)}`, money(measure.var)],
  [`Credit VaR ${level(measure.confidence)}`, money(measure.credit_var)],
  [`Shortfall ${level(measure.confidence)}`, money(measure.expected_shortfall)],
  [`Standard error of VaR ${level(measure.confidence)}`, money(measure.var_standard_error)],
];

// Equal bins up to a little past the shortfall, wide enough to hold a few reported losses each.
// A handful of losses are spikes.
function distributionChart({ distribution: { loss, probability }, expected_loss }, measure) {
  const end = 1.25 * Math.max(measure.expected_shortfall, expected_loss) || 1;
  const shown = loss.filter((amount) => amount <= end).length;
  const { edges, mass } = histogram(
    loss,
    probability,
    0,
    end,
    shown < 30 ? BINS : Math.min(BINS, Math.floor(shown / 3)),
  );
  return lineChart("Loss distribution", {
    x: { label: "Loss", values: edges },
    y: { label: "Probability", format: level, fromZero: true },
    series: [{ label: "Probability", values: mass, steps: true, fill: true }],
    marks: [
      { label: "Expected loss", at: expected_loss },
      { label: `VaR ${level(measure.confidence)}`, at: measure.var },
      { label: "Shortfall", at: measure.expected_shortfall },
    ],
    wide: true,
  });
}

const concentrationCard = ({ borrowers, herfindahl_index, effective_borrowers, largest }) =>
  figures("Concentration", [
    ["Borrowers", fixed(borrowers, 0)],
    ["As many equal ones", fixed(effective_borrowers, 1)],
    ["Herfindahl index", fixed(herfindahl_index, 4)],
    ["Largest exposure's share", percent(largest?.[0]?.share, 1)],
  ]);

function contributionTables(measure, { portfolio }) {
  const at = level(measure.confidence);
  const columns = {
    Exposure: amounts((part) => part.exposure),
    "Expected loss": amounts((part) => part.expected_loss),
    [`VaR ${at}`]: amounts((part) => part.var),
    Shortfall: amounts((part) => part.expected_shortfall),
    Share: Object.assign((part) => percent(part.expected_shortfall / measure.expected_shortfall || 0, 1), {
      value: (part) => part.expected_shortfall,
    }),
  };
  const ranked = (title, heading, nameOf, parts) =>
    parts?.length > 0 &&
    table(title, { [heading]: nameOf, ...columns }, parts, { sortedBy: "Shortfall", pageRows: LISTED });
  const loans = measure.contributions.map((loan, index) => ({ id: `Loan ${index + 1}`, ...loan }));
  // A loan with no borrower is a borrower by itself.
  const named = (measure.borrowers ?? []).filter((part) => part.borrower !== undefined);
  const borrowers = named.length
    ? [...named, ...loans.filter((_, index) => portfolio[index].borrower === undefined)]
    : [];
  const byLabel = [...Map.groupBy(measure.labels ?? [], (part) => part.label)];
  return [
    ranked("Largest contributors", "Loan", (loan) => loan.id, loans),
    ranked("Largest borrowers", "Borrower", (part) => part.borrower ?? part.id, borrowers),
    ranked("Largest segments", "Segment", (part) => part.segment ?? "(none)", measure.segments),
    ...byLabel.map(([label, parts]) => ranked(`By ${label}`, inWords(label), (part) => part.value ?? "(none)", parts)),
  ];
}

function results(result, request) {
  const { measures, incremental, concentration } = result;
  const highest = measures.reduce((a, b) => (b.confidence > a.confidence ? b : a));
  const totals = ({ exposure, expected_loss }) => [
    ["Exposure", money(exposure)],
    ["Expected loss", money(expected_loss)],
  ];
  const loss = figures("Loss", [
    ...totals(result),
    ["Standard deviation", money(result.standard_deviation)],
    ...measures.flatMap(measureFigures),
  ]);
  return [
    stressCard(request),
    withNote(loss, correlationNote(request)),
    incremental &&
      figures("What the proposed loans add", [...totals(incremental), ...incremental.measures.flatMap(measureFigures)]),
    distributionChart(result, highest),
    concentration && concentrationCard(concentration),
    ...contributionTables(highest, request),
  ];
}

export default function portfolioVar(panel) {
  const stressPart = stress();
  const file = loanFile(panel, [stressPart]);
  return {
    name: "var",
    title: "Portfolio VaR",
    paths: [PATH],
    parts: [
      section("Portfolio", "/portfolio", [file.part]),
      model(),
      stressPart,
      outputs(constant("/contributions", true)),
    ],
    schema: async () => withField((await route(PATH)).schema, "reading", (await route(IMPORT)).schema),
    spelling: (_, request) => ({ ...request, contributions: true }),
    async send(spelled, signal) {
      const { reading, ...request } = spelled;
      return { path: PATH, body: { portfolio: await file.loansOf(spelled, signal), ...request } };
    },
    results,
  };
}
