// Shows the service's faults and warnings in the page's terms, and adds to the form the fields that they ask for.

import { element } from "./dom.js";
import { spell } from "./form.js";
import { inWords, isWithin, keysOf, nearest } from "./pointers.js";
import { spareFields } from "./spare-fields.js";
import { reword } from "./wording.js";

export function clearFaults(form) {
  form.querySelectorAll(".error").forEach((node) => node.replaceChildren());
  form.querySelectorAll("[aria-invalid]").forEach((node) => node.removeAttribute("aria-invalid"));
}

const anyRow = (pointer) => pointer.replace(/\/\d+(?=\/|$)/g, "/0");

// Words the messages for one form. Without the `schema` of its request, no field can be added.
export class Messages {
  constructor(inputs, schema) {
    Object.assign(this, { inputs, schema });
    this.#survey();
  }

  #survey() {
    this.controls = this.inputs.controls();
    this.spares = this.schema ? spareFields(this.schema, this.controls, spell(this.controls).request) : [];
  }

  #reveal({ holder, spare }) {
    holder.add(spare);
    this.#survey();
  }

  // The field of this name that is nearest to `pointer`. A spare one is added if `mayAdd`.
  #find(name, pointer, mayAdd) {
    const suffix = name.startsWith("/") ? name : `/${name.replaceAll(".", "/")}`;
    const isNamed = (each) => each.pointer.endsWith(suffix);
    const shared = (each) =>
      keysOf(anyRow(each.pointer)).findIndex((key, at) => key !== keysOf(anyRow(pointer))[at]) >>> 0;
    const shown = this.controls.filter((each) => each.label && isNamed(each));
    const candidates = [...shown, ...(mayAdd ? this.spares.filter(isNamed) : [])];
    const [best] = candidates.sort((a, b) => shared(b) - shared(a) || (b.spare ? 0 : 1) - (a.spare ? 0 : 1));
    if (best?.spare) {
      this.#reveal(best);
      return this.#find(name, pointer, false) ?? best.spare;
    }
    if (best) return { label: name.startsWith("/") ? best.label : (best.heading ?? best.label), unit: best.unit };
    const place = name.startsWith("/") && this.#placeOf(name);
    return place ? { label: place } : undefined;
  }

  #target = (pointer) =>
    nearest(
      this.controls.filter((each) => each.error && each.pointer),
      pointer,
    );

  // A control that stands for a file knows the row from which a pointer came.
  #placeOf = (pointer) => this.controls.map((each) => each.placeOf?.(pointer)).find(Boolean);

  // The text of a warning or a fault, after its place in a file if it has one.
  text({ pointer = "", message, isWorded }) {
    if (isWorded) return message;
    const target = this.#target(pointer);
    const text = reword(message, target?.pointer === pointer ? target.unit : undefined, (name, mayAdd = true) =>
      this.#find(name, pointer, mayAdd),
    );
    const place = this.#placeOf(pointer);
    return place ? `${place}: ${text}` : text;
  }

  // Marks each fault at the control nearest its pointer, and returns a line for each.
  mark(faults) {
    for (const { pointer } of faults) {
      const spare = this.spares.find((each) => isWithin(anyRow(pointer), anyRow(each.pointer)));
      if (spare && !this.#placeOf(pointer)) this.#reveal(spare);
    }
    // Adding a column builds its grid anew, so nothing is marked until every text is known.
    const worded = faults.map((fault) => ({ ...fault, text: this.text(fault) }));
    const lines = worded.map(({ pointer, text }) => {
      const source = this.controls.find((each) => each.placeOf?.(pointer));
      const target = source ?? this.#target(pointer);
      const rest = source ? "" : pointer.slice((target?.pointer.length ?? 0) + 1);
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

// Lines that differ only in numbers and quoted text are shown once.
export function condensed(lines) {
  const kinds = Map.groupBy(lines, (line) => line.replace(/"[^"]*"|-?[\d.,]+/g, ""));
  return [...kinds.values()].map(([first, ...others]) =>
    others.length ? `${first} (and ${others.length} more like it)` : first,
  );
}
