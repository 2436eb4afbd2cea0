// The part of a form that holds dropped files, or in their place the long lists of an example or a loaded request.
//
// Its state has the `names` of the files, and its `bulk` has the `files`, or what is `held`, by pointer, with a `source`.

import { problemAt } from "./api.js";
import { note } from "./cards.js";
import { control } from "./controls.js";
import { announceEdit, announceReplacement, button, bytesOf, download, element, newId } from "./dom.js";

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
  // `roles` is the choice of what each file holds.
  // `beforeNew()` is called when files come that have nothing to do with those before.
  constructor(panel, { pointer, prompt, takesMany = false, roles, spell, options, beforeNew }) {
    Object.assign(this, { panel, pointer, takesMany, roles, spell, options, beforeNew });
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

  get awaitsExample() {
    return this.#state.isExample && !this.#state.names;
  }

  save = () => ({ ...this.#state, options: this.options.save() });

  restore({ options, ...state }) {
    this.#state = state;
    if (options) this.options.restore(options);
    this.options.node.hidden = !state.names;
    this.report({});
    const lines = (state.names ?? []).map((name) => this.#line(name));
    this.list.replaceChildren(...(state.source ? [note(state.source)] : []), ...lines);
  }

  #line(name) {
    if (!this.takesMany) return element("div", {}, element("span", {}, name));
    const changed = (change) => ({
      ...this.#state.bulk,
      files: this.files.flatMap((file) => (file.name === name ? change(file) : file)),
    });
    const role = control(this.roles, { "aria-label": `What ${name} holds` });
    const own = this.files.find((file) => file.name === name);
    const save = () => download(name, "application/octet-stream", bytesOf(own.content));
    role.write(own?.role ?? "");
    role.input.addEventListener(
      "input",
      () => (this.#state = { ...this.#state, bulk: changed((file) => ({ ...file, role: role.input.value })) }),
    );
    const remove = () => {
      announceReplacement(this.node);
      this.restore({
        ...this.#state,
        names: this.#state.names.filter((each) => each !== name),
        bulk: changed(() => []),
      });
      this.input.focus();
      announceEdit(this.node);
    };
    return element(
      "div",
      {},
      this.#state.isExample ? button(name, save, { class: "quiet", title: "Download" }) : element("span", {}, name),
      role.input,
      button("✕", remove, { class: "quiet", "aria-label": `Remove ${name}` }),
    );
  }

  // Says how the files were read: lines of `notes`, further `details`, `warnings`, and `placeOf(pointer)`, the row
  // behind a part of the request.
  report({ notes = [], details, warnings, placeOf }) {
    Object.assign(this, { warnings, placeOf });
    const folded = details
      ? [element("details", {}, element("summary", {}, "How the sheets were read"), details.map(note))]
      : [];
    this.summary.replaceChildren(...notes.map(note), ...folded);
  }

  controls() {
    const { pointer, error, input, warnings, placeOf } = this;
    const { names, bulk, source } = this.#state;
    const read = () => {
      if (!bulk) {
        throw new Error(`${names?.join(", ") ?? source} could not be kept over the reload: choose or load it again.`);
      }
      if (names && (!names.length || names.length > this.files.length)) throw new Error("Drop or choose the files.");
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

  async #choose(chosen) {
    this.input.value = ""; // so that the same file, once mended, can be chosen again
    if (!chosen.length) return;
    announceEdit(this.node);
    const reading = this.panel.aside(() => this.#read(chosen));
    this.#reading = reading;
    const files = await reading;
    if (!files || this.#reading !== reading) return;
    const kept = this.takesMany && !this.#state.isExample ? this.files : [];
    this.panel.replace(() => {
      if (!kept.length) this.beforeNew();
      const all = [...new Map([...kept, ...files].map((file) => [file.name, file])).values()];
      this.restore({ names: all.map(({ name }) => name), bulk: { files: all } });
    });
  }

  #read(chosen) {
    if (chosen.length > 1 && !this.takesMany) {
      throw problemAt(this.pointer, `These are ${chosen.length} files: drop one.`);
    }
    const read = async (handle) => {
      const { name, size } = handle;
      if (!size || size > LARGEST_FILE) {
        throw problemAt(this.pointer, `${name} ${size ? "has more than 32 MiB" : "is empty"}.`);
      }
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
