// The desk's units. A unit reads what was typed into the API's value, and shows the API's value as text.
//
// A unit may have `doubt(text)`, which says why a bare number is probably in another unit. A choice has `options`.
// `isScaled` says that the API's number is not the page's, and `isShort` and `isWide` how much room the text needs.

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)$/;
const GROUPED = /^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/;
const MONEY_EXPONENTS = { k: 3, m: 6, mm: 6, mn: 6, mio: 6, b: 9, bn: 9 };
const RATE_EXPONENTS = { "%": -2, bp: -4, bps: -4 };

// Moving the decimal point in the text keeps 2.59% exactly 0.0259.
function readNumber(text, exponent = 0) {
  const digits = GROUPED.test(text) && text.includes(".") ? text.replaceAll(",", "") : text;
  if (!NUMBER.test(digits)) throw new Error("Type a number with a decimal point, such as 2.5.");
  return Number(`${digits}e${exponent}`);
}

const splitSuffix = (text) => /^(.*?)\s*([a-z%]*)$/s.exec(text.toLowerCase()).slice(1);

function readMoney(text) {
  const [digits, suffix] = splitSuffix(text);
  if (Object.hasOwn(MONEY_EXPONENTS, suffix) && NUMBER.test(digits)) return readNumber(digits, MONEY_EXPONENTS[suffix]);
  if (GROUPED.test(text) || NUMBER.test(text)) return readNumber(text.replaceAll(",", ""));
  throw new Error("Type an amount such as 2,500,000, 10MM or 1bn.");
}

// To the API a number of years means the textbook schedule, which nobody who leaves out the Y of 5Y wants.
function readTerm(text) {
  const [digits, suffix] = splitSuffix(text);
  if (!NUMBER.test(digits)) return text;
  if (suffix === "textbook") return Number(digits);
  if (suffix) return /^(y|yrs?|years?)$/.test(suffix) ? `${digits}Y` : `${digits}${suffix.toUpperCase()}`;
  throw new Error(
    `Type a tenor such as 5Y or a date such as 2031-06-20. For an idealised schedule, type "${digits} textbook".`,
  );
}

const EVERY_DIGIT = new Intl.NumberFormat("en-US", { useGrouping: false, maximumSignificantDigits: 21 });

// A number times 10^exponent, which reads back as exactly that number.
function plain(value, exponent = 0) {
  const [digits, power] = value.toExponential().split("e");
  return EVERY_DIGIT.format(`${digits}e${Number(power) + exponent}`);
}

// A field labelled `symbol`, for an API field whose unit is 10^apiExponent. A typed % or bp overrides the label.
// A bare number is doubted up to `decimalsUpTo` as a decimal, and below `percentBelow` as a percentage.
function rateUnit(symbol, apiExponent, { decimalsUpTo = 0, percentBelow = 0 } = {}) {
  const shift = RATE_EXPONENTS[symbol] - apiExponent;
  const doubt = (text) => {
    const size = NUMBER.test(text) ? Math.abs(Number(text)) : 0;
    if (size === 0 || (size > decimalsUpTo && size >= percentBelow)) return undefined;
    const meant = plain(Number(text), size <= decimalsUpTo ? -RATE_EXPONENTS[symbol] : 2);
    return `This field is in ${symbol}: type ${meant}${symbol} if you mean that, or else ${text}${symbol}.`;
  };
  const number = (value) => plain(value, -shift);
  return {
    symbol,
    doubt,
    number,
    isShort: true,
    isScaled: shift !== 0,
    show: (value) => number(value) + (doubt(number(value)) ? symbol : ""),
    read(text) {
      const [digits, suffix] = splitSuffix(text);
      if (Object.hasOwn(RATE_EXPONENTS, suffix)) return readNumber(digits, RATE_EXPONENTS[suffix] - apiExponent);
      return readNumber(text, shift);
    },
  };
}

function readJson(text) {
  try {
    return JSON.parse(text);
  } catch {
    throw new Error("Type JSON, as the API reference gives it for this field.");
  }
}

export const TEXT = { read: (text) => text, show: String, isFreeText: true };
export const CURRENCY = { read: (text) => text.toUpperCase(), show: String };
export const TERM = { read: readTerm, show: (term) => (typeof term === "number" ? `${term} textbook` : term) };
export const NUMERIC = { read: (text) => readNumber(text), show: (value) => plain(value) };
export const MONEY = {
  read: readMoney,
  show: (value) => value.toLocaleString("en-US", { maximumSignificantDigits: 21 }),
};
export const JSON_TEXT = { symbol: "JSON", read: readJson, show: (value) => JSON.stringify(value), isWide: true };
// Margins and shifts, which may be small; credit spreads and coupons, which seldom are; normal volatilities.
export const BP = rateUnit("bp", -4, { decimalsUpTo: 0.2 });
export const SPREAD = rateUnit("bp", -4, { decimalsUpTo: 0.2, percentBelow: 10 });
export const BP_AS_DECIMAL = rateUnit("bp", 0, { decimalsUpTo: 0.2, percentBelow: 10 });
// Rates and points upfront; shares such as recovery, correlation and a tranche's points.
export const RATE = rateUnit("%", 0, { decimalsUpTo: 0.2 });
export const SHARE = rateUnit("%", 0, { decimalsUpTo: 1 });

export function listOf(unit) {
  const items = (text) => text.split(",").map((item) => item.trim());
  return {
    ...unit,
    doubt: (text) => unit.doubt && items(text).map(unit.doubt).find(Boolean),
    read: (text) => items(text).map((item) => unit.read(item)),
    show: (values) => values.map((value) => unit.show(value)).join(", "),
  };
}

export const SHARE_LIST = listOf(SHARE);

// `options` map the API's values to labels, and "" to what leaving the field out means.
// Where that is one of the values, `absent` names it.
export const choice = (options, absent) => ({ options, absent, read: (text) => text, show: String });
export const named = (...values) => Object.fromEntries(values.map((value) => [value, value]));
export const flag = (options) => ({ ...choice(options), read: (text) => text === "true" });
export const YES_OR_NO = flag({ "": "Default", true: "Yes", false: "No" });
export const CALENDAR = {
  ...choice({ "": "Default", ...named("weekends", "TARGET", "US", "UK", "JP", "CH", "SOFR") }),
  read: (text) => (text.includes("+") ? text.split("+") : text),
  show: (names) => [names].flat().join("+"),
};

export function fixed(value, digits) {
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" };
  return value === undefined ? "" : value.toLocaleString("en-US", options);
}
const decimalsFor = (size) => (size === 0 || size >= 1000 ? 0 : size >= 1 ? 2 : 4);
export const money = (value) => fixed(value, decimalsFor(Math.abs(value)));

// Formats amounts with the decimals that suit the largest of `values`.
export function moneyLike(values) {
  const digits = decimalsFor(values.reduce((most, value) => Math.max(most, Math.abs(value ?? 0)), 0));
  return (value) => fixed(value, digits);
}

export const percent = (value, digits = 2) => (value === undefined ? "" : `${fixed(100 * value, digits)}%`);
export const level = (value) => `${plain(Number((100 * value).toPrecision(6)))}%`;
export const compact = (value) => value.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 4 });
export const counted = (count, noun, plural = `${noun}s`) => `${fixed(count, 0)} ${count === 1 ? noun : plural}`;
