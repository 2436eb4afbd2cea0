// Puts a message of the service into the page's terms: the labels of its fields and choices, and their units.

const QUOTED = String.raw`"[^"]*"|(?<!\w)'[^']*'(?!\w)`;
const TOKENS = {
  key: String.raw`(?<=[{,] ?)"\w+":(?: \.\.\.)?`,
  quoted: QUOTED,
  name: String.raw`\x60[\w./]+\x60|(?<![\w/])/[a-z_]+(?:/\w+)*|(?<![\w.-])[a-z]+(?:\.[a-z]+)*(?:_[a-z]+)+(?![\w-]|\.\w)`,
  number: String.raw`(?<![\w.,/-])-?\d+(?:\.\d+)?(?:e[+-]?\d+)?(?![\w%/-]|[.,]\d)`,
  word: String.raw`\b[a-z]+\b|[{}]`,
};
const TOKEN = new RegExp(
  Object.entries(TOKENS)
    .map(([kind, pattern]) => `(?<${kind}>${pattern})`)
    .join("|"),
  "g",
);

// Advice on decimals is for those who type the API's units, and would mislead on the page.
const DECIMAL_ADVICE = new RegExp(
  String.raw`[;:,] ?[^;:]*(looks? like (a )?per ?cent|(is a|are|send a) decimals?\b|if that is in per cent|` +
    String.raw`for [\d.]+%[^;:]* send|so [\d.]+ ?(%|bp) is 0\.)[^;]*$`,
);
const COUNTED =
  /^ ?(bp|basis points|per cent|times|(year|month|(business |calendar )?day|name|item|loan|row|path|point|quote)s?)\b/;
const NUMBERED = /\b(row|line|item|name|point|quote|tranche|loan|rank|swap) $/;
const PHRASES = [
  [/^this field is required: add it.*/, "fill this in"],
  [/^found 0 items: send at least 1$/, "add a row"],
  [/, without quotes( or a decimal point)?/, ""],
  [/(?<=send that), or a number of years/, ""],
  [/,? as (a decimal|decimals)\b/g, ""],
];

// `unit` is that of the field at fault, if one is. The `form` has `field(name, isMarked)`, the {label, unit} of the
// field with this API name; `unitNamed(name)`, its unit if it is shown; and `unitOf(value)`, the unit of a field
// that holds this number.
export function reword(message, unit, form) {
  const advised = message.replace(DECIMAL_ADVICE, unit ? "" : ": check that this is meant");
  const text = PHRASES.reduce((result, [phrase, plain]) => result.replace(phrase, plain), advised);
  const reader = new Reader(unit, form);
  const worded = text.replace(TOKEN, (token, ...details) => {
    const [at, , groups] = details.slice(-3);
    const kind = Object.keys(TOKENS).find((each) => groups[each] !== undefined);
    return reader[kind](token, text.slice(0, at), text.slice(at + token.length));
  });
  return worded
    .replace(/\bgive “/g, "set “")
    .replace(/\b(set|or) (“[^”]*”) (?:as )?“/g, (_, verb, name) => `${verb === "or" ? "or " : ""}set ${name} to “`)
    .replace(/\ban? “/g, "the “")
    .replace(/^[a-z](?=[a-z]*[ ,:](?![\w -]*\.\w+:))/, (letter) => letter.toUpperCase()); // but not a file's name
}

// Has a method for each kind of token, and remembers which field the message is speaking of.
class Reader {
  #followsChoice = false;
  #latestUnit;

  constructor(unit, form) {
    Object.assign(this, { unit, form, options: unit?.options });
  }

  #option(value) {
    return this.options && Object.hasOwn(this.options, value) ? `“${this.options[value]}”` : undefined;
  }

  // A key of an object that is given as an example.
  key = (token) => this.name(`\`${token.split('"')[1]}\``);

  name(token) {
    const name = token.replaceAll("`", "");
    if (this.#option(name)) return this.#option(name);
    const field = this.form.field(name, token !== name);
    this.#followsChoice = Boolean(field?.unit?.options);
    this.options = field?.unit?.options ?? this.options;
    return field ? `“${field.label}”` : name;
  }

  // What was found is the user's own text.
  quoted(token, before) {
    if (/(found|\() ?$/.test(before)) return token;
    const subject = /\b(?:the|a) (\w+) $/.exec(before)?.[1];
    this.options = (subject && this.form.unitNamed(subject)?.options) || this.options;
    return this.#option(token.slice(1, -1)) ?? token;
  }

  // A number is in the unit of the field at fault, or of the last one spoken of, unless its own words say otherwise.
  number(token, before, after) {
    if (COUNTED.test(after) || NUMBERED.test(before)) return token;
    const value = Number(token);
    const subject = /([a-z_]+)`? (?:of|is) $/.exec(before)?.[1];
    const inferred = value !== 0 && Math.abs(value) < 1 ? (this.#latestUnit ?? this.form.unitOf(value)) : undefined;
    const unit = (subject && this.form.unitNamed(subject)) || this.unit || inferred;
    this.#latestUnit = unit ?? this.#latestUnit;
    return unit?.isScaled ? `${unit.number(value)}${unit.symbol}` : token;
  }

  word(token) {
    const option = this.#followsChoice ? this.#option(token) : undefined;
    this.#followsChoice &&= Boolean(option) || ["as", "or", "to"].includes(token);
    if (token === "{" || token === "}") return token === "{" ? "a row with " : "";
    return option ?? (token === "send" ? "give" : token);
  }
}
