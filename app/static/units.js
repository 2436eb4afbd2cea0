// The desk's units. A unit reads what was typed into the API's value, and shows the API's value as text.

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)$/;
const GROUPED = /^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/;

// Moving the decimal point in the text keeps 2.59% exactly 0.0259.
function readNumber(text, exponent = 0) {
  if (!NUMBER.test(text)) throw new Error("Type a number with a decimal point, such as 2.5.");
  return Number(`${text}e${exponent}`);
}

function readMoney(text) {
  const exponent = { k: 3, m: 6, b: 9 }[text.at(-1).toLowerCase()];
  const digits = exponent ? text.slice(0, -1).trim() : text;
  if (exponent && !digits.includes(",") && NUMBER.test(digits)) return readNumber(digits, exponent);
  if (GROUPED.test(text) || NUMBER.test(text)) return readNumber(text.replaceAll(",", ""));
  throw new Error("Type an amount such as 2,500,000 or 2.5m.");
}

const plain = (value) => value.toLocaleString("en-US", { useGrouping: false, maximumSignificantDigits: 12 });

export const TEXT = { read: (text) => text, show: String };
export const TERM = { read: (text) => (NUMBER.test(text) ? Number(text) : text), show: String };
export const NUMERIC = { read: readNumber, show: plain };
export const MONEY = { read: readMoney, show: (value) => value.toLocaleString("en-US") };
export const BP = { ...NUMERIC, symbol: "bp" };
export const BP_AS_DECIMAL = { read: (text) => readNumber(text, -4), show: (value) => plain(value * 1e4), symbol: "bp", scaled: true };
export const PERCENT = {
  read: (text) => readNumber(text.replace(/\s*%$/, ""), -2),
  show: (value) => plain(value * 100),
  symbol: "%",
  scaled: true,
};

export function fixed(value, digits) {
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" };
  return value === undefined ? "" : value.toLocaleString("en-US", options);
}
export const money = (value) => fixed(value, value === 0 || Math.abs(value) >= 1000 ? 0 : Math.abs(value) >= 1 ? 2 : 4);
export const percent = (value, digits = 2) => (value === undefined ? "" : `${fixed(100 * value, digits)}%`);
export const level = (value) => `${plain(Number((100 * value).toPrecision(6)))}%`;
export const compact = (value) => value.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 4 });
