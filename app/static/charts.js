// Chart cards, most of them drawn with uPlot. Each follows the width of its card.

import { card } from "./cards.js";
import { element } from "./dom.js";
import { compact, moneyLike } from "./units.js";

export const COLOURS = ["#1763b6", "#d1610a", "#1b8a5a", "#8a4fbf", "#c22f52", "#5b6775", "#0d8c9e", "#8f7500"];
const HEIGHT = 220;
const GRID = { stroke: "#e8ecf1", width: 1 };

const axis = (label, format, more) => ({
  label,
  labelFont: "12px system-ui, sans-serif",
  labelSize: 18,
  grid: GRID,
  ticks: GRID,
  values: (_, ticks) => ticks.map((tick) => (tick === null ? "" : format(tick))),
  ...more,
});

const legendValue = (format) => (_, value) => (value === null ? "–" : format(value));

function chart(title, wide, options, data) {
  const holder = element("div", { role: "img", "aria-label": `Chart: ${title}` });
  let plot;
  const observer = new ResizeObserver(([{ contentRect }]) => {
    const size = { width: Math.floor(contentRect.width), height: wide ? HEIGHT + 50 : HEIGHT };
    if (!holder.isConnected) {
      observer.disconnect();
      plot?.destroy();
    } else if (size.width && size.width !== plot?.width) {
      requestAnimationFrame(() =>
        plot ? plot.setSize(size) : (plot = new uPlot({ ...options, ...size }, data, holder)),
      );
    }
  });
  observer.observe(holder);
  return card(title, wide, holder);
}

// `x` and `y` are {label, format}; x also has the `values`. A series is {label, values, colour, dashed, steps, fill}.
// With `steps`, each value holds up to its x. `marks` are {label, at}: labelled vertical lines.
export function lineChart(title, { x, y, series, marks = [], wide = false, logarithmic = false }) {
  const [xFormat, yFormat] = [x.format ?? compact, y.format ?? compact];
  const lines = series.map(({ label, colour, dashed, steps, fill }, index) => {
    const stroke = colour ?? COLOURS[index % COLOURS.length];
    const paths = steps ? { paths: uPlot.paths.stepped({ align: -1 }) } : {};
    const style = { stroke, width: 2, dash: dashed ? [6, 4] : undefined, fill: fill ? `${stroke}33` : undefined };
    return { label, ...style, ...paths, points: { show: false }, value: legendValue(yFormat), pxAlign: Boolean(steps) };
  });
  const drawable = (values) => (logarithmic ? values.map((value) => (value > 0 ? value : null)) : values);
  const options = {
    scales: { x: { time: false }, y: logarithmic ? { distr: 3 } : y.fromZero ? { range: rangeWithZero } : {} },
    axes: [axis(x.label, xFormat, { size: 32 }), axis(y.label, yFormat, { size: 58 })],
    series: [{ label: x.label, value: legendValue(xFormat) }, ...lines],
    hooks: { draw: [(plot) => drawMarks(plot, marks)] },
  };
  return chart(title, wide, options, [x.values, ...series.map(({ values }) => drawable(values))]);
}

export function barChart(title, { labels, values, x, y, wide = false }) {
  const format = y.format ?? compact;
  const positions = labels.map((_, index) => index);
  const name = (position) => labels[position] ?? "";
  const bars = { fill: COLOURS[0], width: 0, paths: uPlot.paths.bars({ size: [0.65, 70] }), points: { show: false } };
  const options = {
    scales: { x: { time: false, range: [-0.6, labels.length - 0.4] }, y: { range: rangeWithZero } },
    axes: [
      axis(x.label, name, { size: 32, splits: () => positions, grid: { show: false } }),
      axis(y.label, format, { size: 58 }),
    ],
    series: [
      { label: x.label, value: legendValue(name) },
      { label: y.label, ...bars, stroke: COLOURS[0], value: legendValue(format) },
    ],
  };
  return chart(title, wide, options, [positions, values]);
}

// Each of `steps`, {label, value}, starts where the one before it ended, and the last bar is their sum.
export function waterfall(title, steps, totalLabel) {
  let level = 0;
  const bars = steps.map(({ label, value }) => ({
    label,
    value,
    from: level,
    to: (level += value),
    kind: value < 0 ? "loss" : "gain",
  }));
  bars.push({ label: totalLabel, value: level, from: 0, to: level, kind: "total" });
  const ends = bars.flatMap(({ from, to }) => [from, to]);
  const [low, span] = [Math.min(...ends), Math.max(...ends) - Math.min(...ends) || 1];
  const format = moneyLike(bars.map(({ value }) => value));
  const lines = bars.map(({ label, value, from, to, kind }) => {
    const bar = element("span", { class: kind });
    bar.style.marginLeft = `${(100 * (Math.min(from, to) - low)) / span}%`;
    bar.style.width = `${(100 * Math.abs(value)) / span}%`;
    return element(
      "div",
      {},
      element("dt", {}, label),
      element("dd", {}, format(value)),
      element("dd", { class: "track", "aria-hidden": "true" }, bar),
    );
  });
  return card(title, true, element("dl", { class: "waterfall" }, lines));
}

// The total of `weights` in each of `count` equal bins from `low` to `high`, as `lineChart` draws steps.
export function histogram(values, weights, low, high, count) {
  const width = (high - low) / count;
  const mass = Array(count).fill(0);
  values.forEach((value, index) => {
    if (value <= high) mass[Math.min(Math.floor((value - low) / width), count - 1)] += weights[index];
  });
  return { edges: Array.from({ length: count + 1 }, (_, bin) => low + bin * width), mass: [mass[0], ...mass] };
}

const rangeWithZero = (_, low, high) => uPlot.rangeNum(Math.min(low, 0), Math.max(high, 0), 0.1, true);

function drawMarks(plot, marks) {
  const { ctx, bbox } = plot;
  const scale = devicePixelRatio;
  ctx.save();
  ctx.font = `${12 * scale}px system-ui, sans-serif`;
  ctx.textBaseline = "top";
  ctx.lineWidth = 1.5 * scale;
  ctx.setLineDash([5 * scale, 4 * scale]);
  marks.forEach(({ label, at }, index) => {
    const left = plot.valToPos(at, "x", true);
    const fitsRight = left + ctx.measureText(label).width + 8 * scale < bbox.left + bbox.width;
    ctx.strokeStyle = ctx.fillStyle = COLOURS[(index + 1) % COLOURS.length];
    ctx.beginPath();
    ctx.moveTo(left, bbox.top + 16 * index * scale);
    ctx.lineTo(left, bbox.top + bbox.height);
    ctx.stroke();
    ctx.textAlign = fitsRight ? "left" : "right";
    ctx.fillText(label, left + (fitsRight ? 5 : -5) * scale, bbox.top + 16 * index * scale);
  });
  ctx.restore();
}
