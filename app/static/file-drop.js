// The part of a form that holds dropped files, or in their place the long lists of an example or a loaded request.
//
// Its state has the `names` of the files, and its `bulk` has the `files`, or what is `held`, by pointer, with a `source`.

import { problemAt } from "./api.js";
import { note } from "./cards.js";
import { announceEdit, announceReplacement, button, element, newId } from "./dom.js";

const LARGEST_FILE = 32 * 2 ** 20;

function inBase64(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.slice(reader.result.lastIndexOf(",") + 1));
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file);
  });
}

export class FileDrop {
  #state;
  #reading;

  // `spell(files)` gives the value at `pointer`. `options` is the part that says how to read files, shown only with some.
  // `beforeNew()` is called when files come that have nothing to do with those before.
  constructor(panel, { pointer, prompt, takesMany = false, spell, options, beforeNew }) {
    Object.assign(this, { panel, pointer, takesMany, spell, options, beforeNew });
    this.error = element("p", { class: "error", id: newId() });
    this.list = element("div", { class: "files" });
    this.summary = element("div");
    const onchange = () => this.#choose([...this.input.files]);
    this.input = element("input", {
      type: "file",
      id: newId(),
      accept: ".csv,.tsv,.txt,.xlsx",
      multiple: takesMany,
      "aria-describedby": this.error.id,
      onchange,
      oninput: (event) => event.stopPropagation(),
    });
    const hover = (isOver) => (event) => {
      event.preventDefault();
      zone.classList.toggle("over", isOver);
      if (event.type === "drop") this.#choose([...event.dataTransfer.files]);
    };
    const zone = element(
      "div",
      { class: "drop", ondragover: hover(true), ondragleave: hover(false), ondrop: hover(false) },
      element("label", { for: this.input.id }, prompt),
      this.input,
    );
    this.node = element("div", { class: "wide" }, zone, this.error, this.list, this.summary, options.node);
  }

  get files() {
    return this.#state.bulk?.files ?? [];
  }

  get isExample() {
    return Boolean(this.#state.isExample);
  }

  save = () => ({ ...this.#state, options: this.options.save() });

  restore({ options, ...state }) {
    this.#state = state;
    if (options) this.options.restore(options);
    this.options.node.hidden = !state.names;
    this.report({});
    const remove = (name) => button("✕", () => this.#remove(name), { class: "quiet", "aria-label": `Remove ${name}` });
    const chips = (state.names ?? []).map((name) =>
      element("span", {}, name, this.takesMany ? remove(name) : undefined),
    );
    this.list.replaceChildren(...(state.source ? [note(state.source)] : []), ...chips);
  }

  // Says how the files were read: lines of `notes`, `warnings`, and `placeOf(pointer)`, the row behind a part of the request.
  report({ notes = [], warnings, placeOf }) {
    Object.assign(this, { warnings, placeOf });
    this.summary.replaceChildren(...notes.map(note));
  }

  controls() {
    const { pointer, error, input, warnings, placeOf } = this;
    const { names, bulk, source } = this.#state;
    const read = () => {
      if (!bulk)
        throw new Error(`${names?.join(", ") ?? source} could not be kept over the reload: choose or load it again.`);
      if (names && !names.length) throw new Error("Drop or choose a file.");
      return names && this.spell(this.files);
    };
    const held = Object.entries(bulk?.held ?? {}).map(([at, value]) => ({ pointer: at, read: () => value }));
    return [
      { pointer, error, input, read, warnings, placeOf },
      ...held,
      ...this.options.controls().filter((each) => names || each.isSection),
    ];
  }

  // A browser refuses to read a chosen file that has changed since. Its old content must not be priced in silence.
  async prepare() {
    await this.#reading;
    for (const { name, handle } of this.files.filter((file) => file.handle instanceof File)) {
      await handle
        .slice(0, 1)
        .arrayBuffer()
        .catch(() => {
          throw problemAt(this.pointer, `${name} has changed or moved since it was chosen: choose it again.`);
        });
    }
  }

  #hold(files) {
    this.restore({ names: files.map(({ name }) => name), bulk: { files } });
  }

  #remove(name) {
    announceReplacement(this.node);
    this.#hold(this.files.filter((file) => file.name !== name));
    announceEdit(this.node);
  }

  async #choose(chosen) {
    this.input.value = ""; // so that the same file, once mended, can be chosen again
    if (!chosen.length) return;
    announceEdit(this.node);
    const reading = this.panel.aside(() => this.#read(chosen));
    this.#reading = reading;
    const files = await reading;
    if (!files || this.#reading !== reading) return;
    const kept = this.takesMany && !this.isExample ? this.files : [];
    this.panel.replace(() => {
      if (!kept.length) this.beforeNew();
      this.#hold([...kept.filter((old) => !files.some(({ name }) => name === old.name)), ...files]);
    });
  }

  #read(chosen) {
    if (chosen.length > 1 && !this.takesMany)
      throw problemAt(this.pointer, `These are ${chosen.length} files: drop one.`);
    const read = async (handle) => {
      const { name, size } = handle;
      if (!size || size > LARGEST_FILE)
        throw problemAt(this.pointer, `${name} ${size ? "has more than 32 MiB" : "is empty"}.`);
      const content = await inBase64(handle).catch(() => {
        throw problemAt(this.pointer, `${name} cannot be read: is it a folder, or open in a program that locks it?`);
      });
      return { name, content, handle };
    };
    return Promise.all(chosen.map(read));
  }
}

// The same for a part that `together` or `when` may copy.
export const asPart = (drop, stateOf) => ({
  node: drop.node,
  controls: () => drop.controls(),
  prepare: () => drop.prepare(),
  save: drop.save,
  restore: (state) => drop.restore(state),
  stateOf,
});
