// One input or drop-down list, which reads its text in a unit.

import { element, newId } from "./dom.js";

export const labelled = (label, unit) => (unit?.symbol ? `${label} (${unit.symbol})` : label);
export const textOf = (unit, value) => (value === undefined ? (unit.absent ?? "") : unit.show(value));

const simplified = (text) => text.toLowerCase().replace(/[\s_-]+/g, " ");

// Only an input with a `placeholder`, which says what a blank means, may be left blank. A blank is never sent.
export function control(unit, attributes) {
  const error = element("p", { class: "error", id: newId() });
  const { input, write } = (unit.options ? dropDown : textInput)(unit, { ...attributes, "aria-describedby": error.id });
  const mayBeBlank = unit.options ? "" in unit.options : attributes.placeholder !== undefined;

  function read() {
    const text = input.value.trim();
    if (!text && mayBeBlank) return undefined;
    if (!text) throw new Error(unit.options ? "Choose one." : "Fill this in.");
    if (unit.doubt?.(text)) throw new Error(unit.doubt(text));
    return unit.read(text);
  }

  return { input, error, unit, read, write };
}

function textInput(unit, attributes) {
  const input = element("input", {
    ...attributes,
    class: unit.isShort && "short",
    spellcheck: "false",
    autocomplete: "off",
  });
  return { input, write: (text) => (input.value = text) };
}

// Text that is none of the options is shown and sent as it is: the service knows more kinds than the page lists.
function dropDown({ options }, { placeholder, ...attributes }) {
  const listed = Object.entries(options).map(([value, text]) => element("option", { value }, text));
  const input = element("select", attributes, listed);

  function write(text) {
    const match = listed.find((option) => [option.value, option.text].map(simplified).includes(simplified(text)));
    input.replaceChildren(...listed, ...(match ? [] : [element("option", { value: text }, text || "Choose…")]));
    input.value = match?.value ?? text;
  }

  return { input, write };
}
