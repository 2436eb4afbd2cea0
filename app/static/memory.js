// Earlier states of a form: those that Ctrl+Z brings back, and the one that lasts over a reload.

const UNDO_STEPS = 20;

const shapeOf = (state) => JSON.stringify(state, (_, part) => (Array.isArray(part) ? part : 0));
const withoutBulk = (key, value) => (key === "bulk" ? undefined : value);

export class Memory {
  #steps = [];

  constructor(name, inputs) {
    Object.assign(this, { name, inputs, example: inputs.save() });
  }

  #fingerprint = () => JSON.stringify(this.inputs.save(), withoutBulk);

  // Call this just before many inputs are replaced at once. The browser undoes typing by itself.
  beforeReplacement(before = this.inputs.save()) {
    const step = { before };
    this.#steps = [...this.#steps.slice(1 - UNDO_STEPS), step];
    queueMicrotask(() => (step.after = this.#fingerprint()));
  }

  // Whether nothing was typed since the last replacement, or all of that was undone.
  get isAtReplacement() {
    return this.canUndo && this.#steps.at(-1).after === this.#fingerprint();
  }

  get canUndo() {
    return this.#steps.length > 0;
  }

  undo() {
    this.inputs.restore(this.#steps.pop().before);
  }

  // A state's `bulk`, such as a file's bytes, is left out if storage cannot hold it.
  keep() {
    const kept = { shape: shapeOf(this.example), state: this.inputs.save() };
    for (const replacer of [undefined, withoutBulk]) {
      try {
        return sessionStorage.setItem(this.name, JSON.stringify(kept, replacer));
      } catch {
        // Storage is full, or switched off.
      }
    }
  }

  // The state of a form with other fields, from before an upgrade, is dropped.
  recall() {
    try {
      const kept = JSON.parse(sessionStorage.getItem(this.name));
      if (kept?.shape === shapeOf(this.example)) this.inputs.restore(kept.state);
    } catch {
      this.inputs.restore(this.example);
    }
  }
}
