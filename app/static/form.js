// Inputs that each know the JSON pointer they fill, so that a request is read from them and a 422 is shown beside them.
//
// A part has a `node`, `controls()` and perhaps `prepare(signal)`, which is awaited before its controls are read.
// A control has a `pointer`, an `error` element and, if it holds a value, `read()` and an `input`.

import { element, newId } from "./dom.js";
import { Problem } from "./api.js";

const labelled = (label, unit) => (unit?.symbol ? `${label} (${unit.symbol})` : label);

// `kind` is a unit, or an object of choices from value to label.
function control(kind, value, attributes) {
  const error = element("p", { class: "error", id: newId() });
  const shared = { ...attributes, "aria-describedby": error.id };
  if (!kind.read) {
    const options = Object.entries(kind).map(([key, text]) => element("option", { value: key, selected: key === value }, text));
    const input = element("select", shared, options);
    return { input, error, read: () => input.value || undefined };
  }
  const input = element("input", { ...shared, value: value === undefined ? "" : kind.show(value), spellcheck: "false" });
  return { input, error, unit: kind, read: () => (input.value.trim() ? kind.read(input.value.trim()) : undefined) };
}

export function field(pointer, label, kind, value, { placeholder } = {}) {
  const own = { pointer, ...control(kind, value, { id: newId(), placeholder }) };
  const caption = element("label", { for: own.input.id }, labelled(label, kind));
  const node = element("div", { class: "field" }, caption, own.input, own.error);
  return { node, input: own.input, controls: () => [own] };
}

export const constant = (pointer, value) => ({ controls: () => [{ pointer, read: () => value }] });

// A part that counts only while the choice `select` has one of `values`.
export function when(select, values, part) {
  const applies = () => values.includes(select.input.value);
  const update = () => part.node && (part.node.hidden = !applies());
  select.input.addEventListener("change", update);
  update();
  return { node: part.node, controls: () => (applies() ? part.controls() : []) };
}

// `pointer` names the part of the request whose other faults are shown under the legend.
export function group(legend, pointer, parts) {
  const error = element("p", { class: "error" });
  const node = element("fieldset", {}, element("legend", {}, legend), error, parts.map((part) => part.node));
  const prepare = (signal) => Promise.all(parts.map((part) => part.prepare?.(signal)));
  return { node, prepare, controls: () => [{ pointer, error }, ...parts.flatMap((part) => part.controls())] };
}

// An editable list. `columns` are [pointer within a row, label, kind]; `fixed` maps pointers to values that every row has.
export function rows(pointer, noun, columns, values, fixed = {}) {
  const body = element("tbody");
  const lines = [];
  const add = (cellValues) => {
    const cells = columns.map(([, , kind], column) => control(kind, cellValues[column], {}));
    const remove = element("button", { type: "button", class: "quiet", onclick: () => drop(line) }, "✕");
    const error = element("p", { class: "error" });
    const nodes = [
      element("tr", {}, cells.map((cell) => element("td", {}, cell.input)), element("td", {}, remove)),
      element("tr", {}, element("td", { colspan: columns.length + 1 }, error, cells.map((cell) => cell.error))),
    ];
    const line = { cells, remove, error, nodes };
    lines.push(line);
    body.append(...nodes);
    relabel();
    return line;
  };
  const drop = (line) => {
    lines.splice(lines.indexOf(line), 1);
    line.nodes.forEach((node) => node.remove());
    relabel();
    addButton.focus();
    body.dispatchEvent(new Event("input", { bubbles: true }));
  };
  const relabel = () =>
    lines.forEach(({ cells, remove }, row) => {
      remove.setAttribute("aria-label", `Remove ${noun} ${row + 1}`);
      cells.forEach(({ input }, column) => input.setAttribute("aria-label", `${headings[column]}, ${noun} ${row + 1}`));
    });
  const headings = columns.map(([, label, kind]) => labelled(label, kind));
  const addButton = element("button", { type: "button", class: "quiet", onclick: () => add([]).cells[0].input.focus() }, `+ Add ${noun}`);
  const head = element("thead", {}, element("tr", {}, headings.map((text) => element("th", { scope: "col" }, text)), element("td")));
  const error = element("p", { class: "error" });
  values.forEach(add);
  return {
    node: element("div", { class: "wide" }, element("table", { class: "rows" }, head, body), error, addButton),
    controls: () => [
      { pointer, error, read: () => [] },
      ...lines.flatMap((line, row) => [
        { pointer: `${pointer}/${row}`, error: line.error, read: () => ({}) },
        ...Object.entries(fixed).map(([key, value]) => ({ pointer: `${pointer}/${row}/${key}`, read: () => value })),
        ...line.cells.map((cell, column) => ({ ...cell, pointer: `${pointer}/${row}/${columns[column][0]}` })),
      ]),
    ],
  };
}

// The request that the controls spell out. Throws a Problem, as the service would, where one cannot be read.
export function readRequest(controls) {
  const request = {};
  const errors = [];
  for (const { pointer, read } of controls.filter((each) => each.read)) {
    try {
      const value = read();
      if (value !== undefined) place(request, pointer.split("/").slice(1), value);
    } catch (error) {
      errors.push({ pointer, message: error.message, typed: true });
    }
  }
  if (errors.length) throw new Problem(422, errors);
  return request;
}

function place(parent, [key, ...rest], value) {
  if (rest.length) place((parent[key] ??= /^\d+$/.test(rest[0]) ? [] : {}), rest, value);
  else parent[key] = value;
}

export function clearErrors(form) {
  form.querySelectorAll(".error").forEach((node) => node.replaceChildren());
  form.querySelectorAll("[aria-invalid]").forEach((node) => node.removeAttribute("aria-invalid"));
}

// Shows each fault at the control nearest its pointer, and returns those that have none.
export function showErrors(controls, errors) {
  const nearestFirst = controls.filter((each) => each.error && each.pointer).sort((a, b) => b.pointer.length - a.pointer.length);
  return errors.filter(({ pointer, message, typed }) => {
    const target = nearestFirst.find((each) => `${pointer}/`.startsWith(`${each.pointer}/`));
    if (!target) return true;
    const rest = pointer.slice(target.pointer.length + 1);
    const text = target.unit?.scaled && !typed ? inDeskUnits(message, target.unit) : message;
    target.error.append(element("span", {}, rest ? `${rest}: ${text} ` : `${text} `));
    target.input?.setAttribute("aria-invalid", "true");
    return false;
  });
}

// The service words a range in decimals, and its advice to divide by 100 would mislead in a field that is in per cent.
function inDeskUnits(message, unit) {
  const range = /^found (\S+), but it must be (above|below|at least|at most) ([^;\s]+)(;|$)/.exec(message);
  if (!range) return message;
  const shown = (text) => `${unit.show(Number(text))} ${unit.symbol}`;
  return `found ${shown(range[1])}, but it must be ${range[2]} ${shown(range[3])}`;
}
