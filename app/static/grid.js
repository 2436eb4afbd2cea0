// An editable list of rows. A block can be pasted into it, and any other field of a row can be added as a column.

import { control, labelled, textOf } from "./controls.js";
import { announceEdit, announceReplacement, button, element } from "./dom.js";
import { offer } from "./offer.js";
import { columnNamed, isHeadingLine, withHeadingUnit } from "./paste.js";
import { valueAt } from "./pointers.js";
import { unitOf } from "./spare-fields.js";
import { counted } from "./units.js";

// `columns` are [key within a row, label, unit, placeholder]; the key "" makes a list of plain values.
// `fixed` maps keys to values that a row has unless a column says otherwise.
// Blank rows are passed over, and a list with no rows is left out of the request.
export const rows = (pointer, noun, columns, values, options = {}) =>
  new Grid(pointer, noun, columns, values, options).part;

const below = (key) => (key ? `/${key}` : "");

class Grid {
  #lines = [];
  #added = [];

  constructor(pointer, noun, columns, values, { fixed = {}, title }) {
    Object.assign(this, { pointer, noun, fixed, title });
    this.own = columns.map(([key, label, unit, placeholder]) => ({ key, label, unit, placeholder }));
    this.head = element("thead");
    this.body = element("tbody");
    this.error = element("p", { class: "error" });
    this.report = element("p", { class: "note", "aria-live": "polite" });
    this.more = offer("+ Column", `More columns: ${noun}`);
    this.addButton = button(`+ Add ${noun}`, () => this.#addRow(this.#blankRow()).cells[0].input.focus(), {
      class: "quiet",
    });
    const table = element("table", { class: "rows", "aria-label": title }, this.head, this.body);
    const tools = element("div", {}, this.addButton, this.own[0].key ? this.more.opener : undefined);
    this.node = element(
      "div",
      { class: "grid" },
      title && element("h3", {}, title),
      element("div", { class: "scroll" }, table),
      this.error,
      this.report,
      tools,
      this.more.list,
    );
    this.#restore({
      added: [],
      texts: values.map((row) => this.own.map(({ unit }, column) => textOf(unit, row[column]))),
    });
    this.part = {
      node: this.node,
      controls: () => this.#controls(),
      save: () => this.#save(),
      stateOf: (request) => ({ added: [], texts: this.#textsOf(request, this.own) }),
      restore: (state) => this.#restore(state),
    };
  }

  get #columns() {
    return [...this.own, ...this.#added.map((spare) => ({ ...spare, unit: unitOf(spare), spare }))];
  }

  #blankRow = () => this.#columns.map(({ unit }) => Object.keys(unit.options ?? {})[0] ?? "");
  #save = () => ({ added: this.#added, texts: this.#lines.map(({ cells }) => cells.map(({ input }) => input.value)) });

  #textsOf(request, columns) {
    const records = valueAt(request, this.pointer) ?? [];
    return records.map((record) => columns.map(({ key, unit }) => textOf(unit, valueAt(record, below(key)))));
  }

  // The focus stays in its cell.
  #restore({ added, texts }) {
    const focused = this.#cellOf(document.activeElement);
    [this.#added, this.#lines] = [added, []];
    const headings = this.#columns.map(({ label, unit, spare }) => {
      const remove =
        spare &&
        button("✕", () => this.#removeColumn(spare), { class: "quiet", "aria-label": `Remove column ${label}` });
      return element("th", { scope: "col", title: spare?.title }, labelled(label, unit), remove);
    });
    this.head.replaceChildren(element("tr", {}, headings, element("td", { class: "last" })));
    this.body.replaceChildren();
    this.report.replaceChildren();
    texts.forEach((row) => this.#addRow(row));
    if (focused) (this.#lines[focused.row]?.cells[focused.column]?.input ?? this.addButton).focus();
  }

  #cellOf(input) {
    const row = this.#lines.findIndex(({ cells }) => cells.some((cell) => cell.input === input));
    return row < 0 ? undefined : { row, column: this.#lines[row].cells.findIndex((cell) => cell.input === input) };
  }

  #addRow(texts) {
    const row = this.#lines.length;
    const cells = this.#columns.map(({ key, label, unit, placeholder }, column) => {
      const [heading, name] = [labelled(label, unit), `${labelled(label, unit)}, ${this.noun} ${row + 1}`];
      const cell = control(unit, { placeholder, "aria-label": name });
      cell.write(texts[column] ?? textOf(unit));
      return { ...cell, key, heading, label: name };
    });
    const remove = button("✕", () => this.#removeRow(row), {
      class: "quiet",
      "aria-label": `Remove ${this.noun} ${row + 1}`,
    });
    const error = element("p", { class: "error" });
    this.body.append(
      element(
        "tr",
        {},
        cells.map((cell) => element("td", {}, cell.input)),
        element("td", { class: "last" }, remove),
      ),
      element(
        "tr",
        {},
        element(
          "td",
          { colspan: cells.length + 1, class: "faults" },
          error,
          cells.map((cell) => cell.error),
        ),
      ),
    );
    this.#lines.push({ cells, error, label: `${this.noun[0].toUpperCase()}${this.noun.slice(1)} ${row + 1}` });
    return this.#lines[row];
  }

  #replace(state) {
    announceReplacement(this.node);
    this.#restore(state);
    announceEdit(this.node);
  }

  #removeRow(row) {
    this.#replace({ added: this.#added, texts: this.#save().texts.toSpliced(row, 1) });
    this.addButton.focus();
  }

  #removeColumn(spare) {
    const column = this.own.length + this.#added.indexOf(spare);
    const texts = this.#save().texts.map((row) => row.toSpliced(column, 1));
    this.#replace({ added: this.#added.filter((each) => each !== spare), texts });
    this.addButton.focus();
  }

  // The column starts blank, or with what the rows of `request` have for it.
  #addColumn(spare, request) {
    const values = request ? this.#textsOf(request, [{ key: spare.key, unit: unitOf(spare) }]) : [];
    const texts = this.#save().texts.map((row, index) => [...row, values[index]?.[0] ?? ""]);
    this.#restore({ added: [...this.#added, spare], texts });
    return this.#lines[0]?.cells.at(-1).input.parentNode ?? this.node;
  }

  // A block fills rows from the cell on, or under its headings. `spares()` gives the columns that could be added.
  async #paste(block, input, spares) {
    const { row, column } = this.#cellOf(input);
    const width = block.reduce((most, cells) => Math.max(most, cells.length), 0);
    const paste = (targets, lines, headings) =>
      this.#fill(targets, lines, headings, row, row === 0 && width > 1 && (headings || column === 0));
    const refuse = (reason, ...remedy) => this.error.replaceChildren(`Not pasted: ${reason} `, ...remedy);
    this.error.replaceChildren();
    // A list of names may start with one such as RR, which is also the heading of another column.
    const own = this.#columns[column];
    if (block.length < 2 || !isHeadingLine(block[0], width === 1 && own.unit.isFreeText ? [own] : this.#columns)) {
      const room = this.#columns.slice(column);
      if (width <= room.length) return paste(room.slice(0, width), block);
      return refuse(
        `the block has ${width} columns, and there is room for ${room.map(({ label }) => label).join(", ")}.`,
      );
    }
    const headings = Array.from({ length: width }, (_, at) => block[0][at] ?? "");
    const others = headings.every((text) => columnNamed(text, this.#columns)) ? [] : await spares();
    const candidates = [...this.#columns, ...others.map((spare) => ({ ...spare, unit: unitOf(spare), spare }))];
    const targets = headings.map((text) => columnNamed(text, this.#columns) ?? columnNamed(text, candidates));
    const twice = targets.find((each, at) => each && targets.findIndex((other) => other?.key === each.key) < at);
    if (twice) return refuse(`two headings mean “${twice.label}”. Copy one of them.`);
    const unknown = headings.filter((_, at) => !targets[at] && block.some((cells) => cells[at]));
    const proceed = () => paste(targets, block.slice(1), headings);
    if (!unknown.length) return proceed();
    refuse(
      `no column here is called ${unknown.map((text) => `“${text}”`).join(" or ")}.`,
      button("Paste the rest", proceed),
    );
  }

  #fill(targets, lines, headings, firstRow, replacesAll) {
    const isNew = (target) => target && !this.#columns.some(({ key }) => key === target.key);
    const added = [...this.#added, ...targets.filter(isNew).map(({ spare }) => spare)];
    const keys = [...this.own, ...added].map(({ key }) => key);
    const before = this.#lines.length;
    const texts = replacesAll ? [] : this.#save().texts;
    lines.forEach((cells, offset) => {
      const row = (texts[firstRow + offset] ??= []);
      targets.forEach((target, at) => {
        if (target) row[keys.indexOf(target.key)] = withHeadingUnit(cells[at] ?? "", headings?.[at] ?? "", target.unit);
      });
    });
    this.error.replaceChildren();
    this.#replace({ added, texts });
    const kept = texts.length - lines.length;
    const extent = replacesAll ? ` in place of ${before}` : kept ? `, and kept ${kept}` : "";
    const read = headings?.map((text, at) => `“${text}” ${targets[at] ? `as ${targets[at].label}` : "left out"}`);
    this.report.append(
      `Pasted ${counted(lines.length, "row")}${extent}. ${read ? `Headings: ${read.join(", ")}. ` : ""}Ctrl+Z undoes it.`,
    );
  }

  #controls() {
    const filled = this.#lines.filter(({ cells }) =>
      cells.some((cell) => !cell.unit.options && cell.input.value.trim()),
    );
    const ofRow = ({ cells, error, label }, row) => [
      { pointer: `${this.pointer}/${row}`, label, error, read: () => ({}) },
      ...Object.entries(this.fixed).map(([key, value]) => ({
        pointer: `${this.pointer}/${row}/${key}`,
        read: () => value,
      })),
      ...cells.map((cell) => ({ ...cell, pointer: `${this.pointer}/${row}${below(cell.key)}` })),
    ];
    const own = {
      pointer: this.pointer,
      label: this.title ?? `${this.noun[0].toUpperCase()}${this.noun.slice(1)} list`,
      error: this.error,
      node: this.node,
      isGrid: true,
      taken: this.#columns.map(({ key }) => below(key)),
      offer: this.more,
      add: (spare, request) => this.#addColumn(spare, request),
      paste: (block, input, spares) => this.#paste(block, input, spares),
    };
    return [own, ...filled.flatMap(ofRow).map((each) => ({ ...each, isInGrid: true }))];
  }
}
