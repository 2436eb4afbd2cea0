// Shows the service's faults and warnings in the page's terms, and adds to the form the fields that they ask for.

import { element } from "./dom.js";
import { spell } from "./form.js";
import { inWords, isWithin, keysOf, parentOf, valueAt } from "./pointers.js";
import { spareFields } from "./spare-fields.js";
import { reword } from "./wording.js";

export function clearFaults(form) {
  form.querySelectorAll(".error").forEach((node) => node.replaceChildren());
  form.querySelectorAll("[aria-invalid]").forEach((node) => node.removeAttribute("aria-invalid"));
}

const anyRow = (pointer) => pointer.replace(/\/\d+(?=\/|$)/g, "/0");

function sharedKeys(one, other) {
  const [own, others] = [one, other].map((pointer) => keysOf(anyRow(pointer)));
  const first = own.findIndex((key, at) => key !== others[at]);
  return first < 0 ? own.length : first;
}

// Words the messages for one form. Without the `schema` of its request, no field can be added.
// `inForm(pointer)` leads from the request that was priced to the form.
export class Messages {
  constructor(inputs, schema, inForm = (pointer) => pointer) {
    Object.assign(this, { inputs, schema, inForm });
    this.#survey();
  }

  #survey() {
    this.controls = this.inputs.controls();
    this.targets = new Map(this.controls.filter((each) => each.error).map((each) => [each.pointer, each]));
    this.file = this.controls.find((each) => each.placeOf);
    this.request = spell(this.controls).request;
    this.spares = this.schema ? spareFields(this.schema, this.controls, this.request) : [];
  }

  #reveal({ holder, spare }) {
    holder.add(spare);
    this.#survey();
  }

  // The field with this name, or this pointer, that is nearest to `pointer`. Shown ones come before spare ones.
  #nearestNamed(name, pointer, spares) {
    const suffix = name.startsWith("/") ? name : `/${name.replaceAll(".", "/")}`;
    const named = [...this.controls.filter((each) => each.label), ...spares].filter((each) =>
      each.pointer.endsWith(suffix),
    );
    return named.sort((a, b) => sharedKeys(b.pointer, pointer) - sharedKeys(a.pointer, pointer))[0];
  }

  // The {label, unit} of what a message about `pointer` calls `name`. A field that the form lacks is added.
  // `isMarked` says that it is surely a name of the API's, and not the user's text.
  #field(name, pointer, isMarked) {
    const isPointer = name.startsWith("/");
    const place = isPointer && this.#placeOf(this.inForm(name));
    if (place) return { label: place };
    const isFromRow = Boolean(this.#placeOf(pointer));
    const known = this.#nearestNamed(name, pointer, isFromRow && !isPointer ? [] : this.spares);
    const open = !known && isMarked && pointer && !isFromRow && this.controls.find((each) => each.accepts?.(name));
    if (known?.spare || open) {
      this.#reveal(
        known ?? { holder: open, spare: { key: name, label: inWords(name), unit: "TEXT", placeholder: "" } },
      );
      return this.#shown(name, pointer) ?? known.spare;
    }
    if (known) return this.#shown(name, pointer);
    const isPart = this.controls.some((each) => each.pointer.includes(`/${name}/`));
    return !isPointer && (isMarked || isFromRow || isPart) ? { label: inWords(name) } : undefined;
  }

  #shown(name, pointer) {
    const own = this.#nearestNamed(name, pointer, []);
    return own && { label: name.startsWith("/") ? own.label : (own.heading ?? own.label), unit: own.unit };
  }

  #target(pointer) {
    while (pointer && !this.targets.has(pointer)) pointer = parentOf(pointer);
    return pointer ? this.targets.get(pointer) : undefined;
  }

  // A control that stands for a file knows the row from which a pointer came.
  #placeOf = (pointer) => this.file?.placeOf(pointer);

  // The text of a warning or a fault, after its place in a file if it has one.
  text({ pointer = "", message, isWorded }) {
    if (isWorded) return message;
    const target = this.#target(pointer);
    const text = reword(message, target?.unit, {
      field: (name, isMarked) => this.#field(name, pointer, isMarked),
      unitNamed: (name) => this.#shown(name, pointer)?.unit,
      unitOf: (value) =>
        this.controls.find(
          (each) => each.unit?.symbol === "%" && [valueAt(this.request, each.pointer)].flat().includes(value),
        )?.unit,
    });
    const place = this.#placeOf(pointer);
    return place ? `${place}: ${text}` : text;
  }

  // Marks each fault at the control nearest its pointer, and returns a line for each.
  mark(faults) {
    for (const { pointer } of faults.filter((fault) => !fault.isWorded)) {
      const spare = this.spares.find((each) => isWithin(anyRow(pointer), anyRow(each.pointer)));
      if (spare && !this.#placeOf(pointer)) this.#reveal(spare);
    }
    // Adding a column builds its grid anew, so nothing is marked until every text is known.
    const worded = faults.map((fault) => ({ ...fault, text: this.text(fault) }));
    const lines = worded.map(({ pointer, text }) => {
      const source = this.#placeOf(pointer) ? this.file : undefined;
      const target = source ?? this.#target(pointer);
      const rest = source || target?.input ? "" : pointer.slice((target?.pointer.length ?? 0) + 1);
      const path = inWords(rest.replace(/(^|\/)(\d+)/g, (_, slash, index) => ` ${Number(index) + 1}`).trim());
      return { target, text: rest ? `${path}: ${text}` : text };
    });
    for (const [target, own] of Map.groupBy(lines, (line) => line.target)) {
      target?.error.append(...condensed(own.map(({ text }) => text)).map((text) => element("span", {}, text)));
      target?.input?.setAttribute("aria-invalid", "true");
    }
    return condensed(lines.map(({ target, text }) => (target?.label ? `${target.label}: ${text}` : text)));
  }
}

export const VERBATIM = {
  text: ({ message }) => message,
  mark: (faults) => faults.map(({ pointer, message }) => (pointer ? `${pointer}: ${message}` : message)),
};

// Three or more lines that differ only in numbers and quoted text are shown as one.
export function condensed(lines) {
  const kinds = Map.groupBy(lines, (line) => line.replace(/"[^"]*"|-?[\d.,]+/g, ""));
  return [...kinds.values()].flatMap((alike) =>
    alike.length > 2 ? `${alike[0]} (and ${alike.length - 1} more like it)` : alike,
  );
}
