// Inputs that each know the JSON pointer they fill, so that a request is read from them and a 422 is shown beside them.
//
// A part has a `node`, `controls()` and perhaps `prepare(signal)`, which is awaited before its controls are read.
// It holds a state: `save()` gives that, `stateOf(request)` gives a request's, and `restore(state)` takes either.
// A control has a `pointer`, a `label`, an `error` element and, if it holds a value, `read()`, an `input` and a `unit`.

import { Problem } from "./api.js";
import { control, labelled, textOf } from "./controls.js";
import { element, newId } from "./dom.js";
import { keysOf, place, valueAt } from "./pointers.js";

// `from(request)` gives the value where the pointer alone does not. A choice with no pointer only steers the form.
export function field(pointer, name, unit, value, options = {}) {
  const { placeholder, title, from = (request) => valueAt(request, pointer) } = options;
  const label = labelled(name, unit);
  const own = { pointer, label, ...control(unit, { id: newId(), placeholder, title }) };
  const caption = element("label", { for: own.input.id }, label);
  own.write(textOf(unit, value));
  return {
    node: element("div", { class: unit.isWide ? "field wide" : "field" }, caption, own.input, own.error),
    input: own.input,
    controls: () => (pointer ? [own] : []),
    save: () => own.input.value,
    stateOf: (request) => textOf(unit, from(request)),
    restore(text) {
      own.write(text);
      own.input.dispatchEvent(new Event("restored"));
    },
  };
}

export const constant = (pointer, value) => ({ controls: () => [{ pointer, read: () => value }] });

// A part that counts only while the choice `select` has one of `values`, or passes that test.
export function when(select, values, part) {
  const applies = () => (Array.isArray(values) ? values.includes(select.input.value) : values(select.input.value));
  const update = () => part.node && (part.node.hidden = !applies());
  select.input.addEventListener("input", update);
  select.input.addEventListener("restored", update);
  update();
  return {
    ...part,
    controls: () => (applies() ? part.controls() : []),
    prepare: (signal) => applies() && part.prepare?.(signal),
  };
}

// Several parts as one, laid out as if each stood alone.
export const together = (
  parts,
  node = element(
    "div",
    { class: "together" },
    parts.map((part) => part.node),
  ),
) => ({
  node,
  controls: () => parts.flatMap((part) => part.controls()),
  prepare: (signal) => Promise.all(parts.map((part) => part.prepare?.(signal))),
  save: () => parts.map((part) => part.save?.()),
  stateOf: (request) => parts.map((part) => part.stateOf?.(request)),
  restore: (states) => parts.forEach((part, index) => part.restore?.(states[index])),
});

// `pointer` names the part of the request whose other faults are shown under the legend.
export function section(label, pointer, parts) {
  const error = element("p", { class: "error" });
  const node = element(
    "fieldset",
    {},
    element("legend", {}, label),
    error,
    parts.map((part) => part.node),
  );
  const all = together(parts, node);
  return { ...all, controls: () => [{ pointer, label, error, isSection: true }, ...all.controls()] };
}

// The request that the controls spell out, and the faults of those that cannot be read.
export function spell(controls) {
  const request = {};
  const errors = [];
  for (const { pointer, read } of controls.filter((each) => each.read)) {
    try {
      const value = read();
      if (value !== undefined) place(request, keysOf(pointer), value);
    } catch (error) {
      errors.push({ pointer, message: error.message, isWorded: true });
    }
  }
  return { request, errors };
}

// Throws a Problem, as the service would, where a control cannot be read.
export function readRequest(controls) {
  const { request, errors } = spell(controls);
  if (errors.length) throw new Problem(422, errors);
  return request;
}
