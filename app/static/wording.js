// Puts a message of the service into the page's terms: the labels of its fields and choices, and their units.

const QUOTED = String.raw`"[^"]*"|(?<!\w)'[^']*'(?!\w)`;
const NAME = String.raw`\x60[\w./]+\x60|(?<![\w/])/[a-z_]+(?:/\w+)*|(?<![\w.-])[a-z]+(?:\.[a-z]+)*(?:_[a-z]+)+(?![\w-]|\.\w)`;
const NUMBER = String.raw`(?<![\w.,/-])-?\d+(?:\.\d+)?(?:e[+-]?\d+)?(?![\w%/-]|[.,]\d)`;
const TOKEN = new RegExp(`(${QUOTED})|(${NAME})|(${NUMBER})`, "g");

// Advice on decimals is for those who type the API's units, and would mislead on the page.
const DECIMAL_ADVICE =
  /[;:,] ?[^;:]*(looks? like (a )?per ?cent|(is a|are) decimals?\b|if that is in per cent|for [\d.]+%[^;:]* send|so [\d.]+ ?(%|bp) is 0\.)[^;]*$/;
const COUNTED =
  /^ ?(bp|basis points|per cent|years?|months?|(business |calendar )?days?|names?|items?|loans?|rows?|paths|points|quotes|times)\b/;
const NUMBERED = /\b(row|line|item|name|point|quote|tranche|loan|rank|swap) $/;

const PHRASES = [
  [/^this field is required: add it.*/, "fill this in"],
  [/^found 0 items: send at least 1$/, "add a row"],
  [/, without quotes( or a decimal point)?/, ""],
  [/,? as (a decimal|decimals)\b/g, ""],
];

// `unit` is that of the field at fault. `find(name)` gives the {label, unit} of the field with this API name, if any.
export function reword(message, unit, find) {
  const text = PHRASES.reduce(
    (result, [phrase, plain]) => result.replace(phrase, plain),
    message.replace(DECIMAL_ADVICE, ""),
  );
  let options = unit?.options;
  const optionLabel = (value) => options && Object.hasOwn(options, value) && `“${options[value]}”`;

  function nameOnPage(token) {
    const name = token.replaceAll("`", "");
    if (optionLabel(name)) return optionLabel(name);
    const field = find(name);
    options = field?.unit?.options ?? options;
    return field ? `“${field.label}”` : name;
  }

  // A number is in the unit of the field at fault, unless the words beside it say what else it is.
  function numberOnPage(token, before, after) {
    if (COUNTED.test(after) || NUMBERED.test(before)) return token;
    const subject = /([a-z_]+)`? (?:of|is) $/.exec(before)?.[1];
    const own = (subject && find(subject, false)?.unit) || unit;
    return own?.isScaled ? `${own.number(Number(token))}${own.symbol}` : token;
  }

  const worded = text.replace(TOKEN, (token, quoted, name, number, at) => {
    const before = text.slice(0, at);
    if (name) return nameOnPage(token);
    if (number) return numberOnPage(token, before, text.slice(at + token.length));
    if (/(found|\() ?$/.test(before)) return token;
    const subject = /\b(?:the|a) (\w+) $/.exec(before)?.[1];
    options = (subject && find(subject, false)?.unit?.options) || options;
    return optionLabel(token.slice(1, -1)) || token;
  });
  const sentence = worded.replace(
    new RegExp(`(${QUOTED})|\\bsend( “)?`, "g"),
    (_, quoted, isField) => quoted ?? (isField ? "set “" : "give"),
  );
  return sentence.replace(
    /^(found|fill|give|set|add|the|this|an?|row)\b/,
    (word) => word[0].toUpperCase() + word.slice(1),
  );
}
