// The results of one netting set.

import { amounts, figures, ledger, table, withNote } from "../cards.js";
import { COLOURS, lineChart } from "../charts.js";
import { fixed, level, money } from "../units.js";
import { YEARS } from "./shared.js";

const inBp = (spread) => spread !== undefined && `${fixed(spread, 2)} bp`;

// ENE is drawn below the axis, as desks show it.
const profileChart = (title, { time, ee, ene, pfe }, confidence) =>
  lineChart(title, {
    x: { ...YEARS, values: time },
    y: { label: "Exposure", fromZero: true },
    series: [
      { label: "EE", values: ee, fill: true },
      { label: `PFE ${level(confidence)}`, values: pfe, dashed: true },
      { label: "ENE", values: ene.map((amount) => -amount), fill: true, colour: COLOURS[2] },
    ],
    wide: true,
  });

const marginChart = ({ time, discounted_initial_margin }) =>
  lineChart("Expected initial margin, discounted", {
    x: { ...YEARS, values: time },
    y: { label: "Initial margin", fromZero: true },
    series: [{ label: "Initial margin", values: discounted_initial_margin, fill: true, colour: COLOURS[3] }],
    wide: true,
  });

// Each line is rounded as shown, and the total is theirs.
function valueCard({ value, bilateral }, inCurrency) {
  const digits = Math.abs(value) + bilateral.cva + bilateral.dva < 1000 ? 4 : 0;
  const lines = [
    ["Risk-free value", value],
    ["Less bilateral CVA", -bilateral.cva],
    ["Plus bilateral DVA", bilateral.dva],
  ];
  const total = lines.reduce((sum, [, amount]) => sum + Number(amount.toFixed(digits)), 0);
  return ledger(
    `Value${inCurrency}`,
    [...lines, ["Adjusted value", total]].map(([label, amount]) => [label, fixed(amount, digits)]),
  );
}

export function cvaRiskCard(risk, inCurrency) {
  const others = (risk.currencies ?? [])
    .filter((each) => each.currency)
    .flatMap((each) => [
      [`IR01 ${each.currency}, per 1 bp`, money(each.ir01)],
      [`Vega ${each.currency}, per 1 bp`, money(each.vega)],
      [`FX delta ${each.currency}, per 1%`, money(each.fx_delta)],
      [`FX vega ${each.currency}, per point`, money(each.fx_vega)],
    ]);
  const own = [
    ["CS01, per 1 bp", money(risk.cs01)],
    ["IR01, per 1 bp", money(risk.ir01)],
    ["Vega, per 1 bp", money(risk.vega)],
  ];
  const card = figures(`Risk of the CVA${inCurrency}`, [...own, ...others]);
  return withNote(
    card,
    "Each is the rise in CVA, which is a loss, when spreads, rates, volatility or an FX rate rise by that much.",
  );
}

const contributionTable = (contributions) =>
  table(
    "CVA by trade",
    {
      Trade: (trade) => trade.id ?? `Trade ${contributions.indexOf(trade) + 1}`,
      Value: amounts((trade) => trade.value),
      "Share of CVA": amounts((trade) => trade.cva),
      "CVA alone": amounts((trade) => trade.standalone_cva),
    },
    contributions,
  );

export function nettingSetCards(result, { market, model }) {
  const { uncollateralised, risk, incremental, capital, profile, diagnostics } = result;
  const inCurrency = market.currency ? `, in ${market.currency}` : "";
  const confidence = model.pfe_confidence ?? 0.95;
  const period = diagnostics.margin_period_days;
  const adjustments = figures("Unilateral adjustments and exposure", [
    ["CVA", money(result.cva)],
    ["CVA standard error", money(diagnostics.standard_error)],
    ["CVA, no collateral", money(uncollateralised?.cva)],
    ["DVA", money(result.dva)],
    ["CVA as a spread", inBp(result.running_spread_bp)],
    ["Funding cost", money(result.funding?.cost)],
    ["Funding benefit", money(result.funding?.benefit)],
    ["MVA", money(result.mva)],
    ["Initial margin today", money(profile.discounted_initial_margin?.[0])],
    ["EPE", money(result.epe)],
    ["Peak PFE", money(result.peak_pfe)],
    ["SA-CCR exposure", money(capital?.exposure_at_default)],
    ["CVA capital", money(capital?.cva_capital?.capital)],
  ]);
  return [
    valueCard(result, inCurrency),
    withNote(adjustments, period !== undefined && `The margin period of risk is ${period} calendar days.`),
    incremental &&
      figures("What the proposed trades add", [
        ["Value", money(incremental.value)],
        ["CVA", money(incremental.cva)],
        ["DVA", money(incremental.dva)],
        ["MVA", money(incremental.mva)],
        ["CVA as a spread", inBp(incremental.running_spread_bp)],
      ]),
    risk && cvaRiskCard(risk, inCurrency),
    risk?.cs01_buckets?.length > 1 &&
      table(
        "CS01 by quote",
        { Quote: (bucket) => String(bucket.term), "Per 1 bp": (bucket) => money(bucket.value) },
        risk.cs01_buckets,
      ),
    result.contributions && contributionTable(result.contributions),
    uncollateralised && profileChart("Exposure with collateral", profile, confidence),
    profile.discounted_initial_margin && marginChart(profile),
    profileChart("Exposure without collateral", (uncollateralised ?? result).profile, confidence),
  ];
}
