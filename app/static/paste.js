// Reads a block copied from a spreadsheet, and matches its headings to a grid's columns by name.

const CELL = /(?:"((?:[^"]|"")*)"(?=[\t\r\n]|$)|([^\t\r\n]*))(\t|\r\n?|\n|$)/g;
const UNITS = [
  [/%|\b(per ?cent|pct)\b/i, "%"],
  [/\b(bps?|basis points)\b/i, "bp"],
  [/\b(mm?|mn|mio|millions?)\b/i, "m"],
  [/\b(k|000s?|thousands?)\b/i, "k"],
  [/\b(bn|billions?)\b/i, "bn"],
];
const FILLER =
  /^(\d+[dwmy]|in|of|the|per|cent|percent|pct|bps?|mm?|mn|mio|millions?|k|000s?|thousands?|bn|billions?|cds|mid|trade)$/;
const BARE_NUMBER = /^[+-]?[\d.,]+$/;

// Other names of a column, by the last part of its key.
const SYNONYMS = {
  id: ["name", "id", "ticker", "issuer", "entity", "reference entity", "reference", "company", "obligor"],
  term: ["tenor", "maturity", "expiry", "date"],
  maturity: ["tenor", "term", "end", "end date", "maturity date"],
  start: ["start date", "effective", "effective date"],
  spread_bp: ["spread", "par spread", "quoted spread", "quote"],
  recovery: ["recovery rate", "rr"],
  rate: ["yield", "quote", "par rate"],
  fixed_rate: ["coupon", "fixed"],
  coupon_bp: ["running", "running coupon"],
  currency: ["ccy", "cur"],
  notional: ["amount", "nominal", "size"],
  side: ["direction", "pay receive", "pay rec", "buy sell"],
  count: ["number", "number names"],
  attachment: ["attach", "attachment point", "from", "lower"],
  detachment: ["detach", "detachment point", "to", "upper"],
};

// Rows of cells. A blank line within the block keeps its place.
export function readBlock(text) {
  const block = [[]];
  for (const [, quoted, bare, end] of text.matchAll(CELL)) {
    block.at(-1).push((quoted?.replaceAll('""', '"') ?? bare).trim());
    if (!end) break;
    if (end !== "\t") block.push([]);
  }
  while (block.length && !block.at(-1).some(Boolean)) block.pop();
  return block;
}

const essence = (text) =>
  (text.toLowerCase().match(/[\p{L}\d]+/gu) ?? []).filter((word) => !FILLER.test(word)).join(" ");

// The column, of {key, label}, that a heading names. Its own names count before its synonyms.
export function columnNamed(heading, columns) {
  const name = essence(heading);
  const lastKey = ({ key }) => key.split("/").at(-1);
  const byName = (namesOf) => columns.filter((column) => namesOf(column).map(essence).includes(name));
  const rounds = [
    (column) => [column.label],
    (column) => [column.key],
    (column) => [lastKey(column), ...(SYNONYMS[lastKey(column)] ?? [])],
  ];
  const found = name ? rounds.map(byName).find((matches) => matches.length) : undefined;
  return found?.length === 1 ? found[0] : undefined;
}

// A line is one of headings if it names a column and holds no number. Anything else is data, to be seen and judged.
export const isHeadingLine = (cells, columns) =>
  cells.some((cell) => columnNamed(cell, columns)) && !cells.some((cell) => /^[+-]?[\d.,]+\s*(%|bp)?$/.test(cell));

// A bare number under a heading such as "Rate (bp)" or "Notional (m)" takes that unit, where the field could mistake it.
export function withHeadingUnit(text, heading, unit) {
  const symbol = UNITS.find(([pattern]) => pattern.test(heading))?.[1];
  const isPlain = symbol === unit.symbol && !unit.doubt?.(text);
  return symbol && BARE_NUMBER.test(text) && !unit.isFreeText && !isPlain ? text + symbol : text;
}
