// One product's tab: its form, the call with progress and cancelling, and its results.
//
// A product has a `name`, a `title`, the `paths` of its routes, the `parts` of its form, and
// `results(response, request, inWordsOf)` for the cards, and may have `warnings(response)`.
// Where the form spells something other than the request:
// - `send(spelled, signal)` gives {path, body}, and perhaps `inForm(pointer)`, which leads from the body to the form;
// - `spelling(path, request)` is the way back, for a loaded request;
// - `schema(spelled)` says what may be spelled.
// A product with no paths takes JSON, so the service's messages are shown as they are.

import { Problem, apiKeyInput, postAs } from "./api.js";
import { wholeResponse } from "./cards.js";
import { button, element } from "./dom.js";
import { Messages, VERBATIM, clearFaults, condensed } from "./faults.js";
import { readRequest, spell, together } from "./form.js";
import { putInto, readRequestFile } from "./loading.js";
import { Memory } from "./memory.js";
import { readBlock } from "./paste.js";
import { route } from "./schema.js";
import { spareFields } from "./spare-fields.js";
import { toolbar } from "./toolbar.js";

const SHOWN_FAULTS = 10;

export class Panel {
  #running;
  response;

  // `openRequest({path, request, text})` shows a loaded request on the tab that it belongs to.
  constructor(productFor, openRequest) {
    const product = productFor(this);
    Object.assign(this, { product, openRequest });
    this.inputs = together(product.parts);
    this.memory = new Memory(product.name, this.inputs);
    this.tools = toolbar(this);
    this.submit = element("button", { class: "primary" }, "Price");
    this.cancelButton = button("Cancel", () => this.cancel(), { disabled: true });
    this.progress = element("progress", { hidden: true, "aria-label": "Working" });
    this.clock = element("span", { "aria-hidden": "true" });
    this.status = element("span", { role: "status" });
    this.messages = element("div", { class: "messages", role: "alert" });
    this.results = element("div", { class: "results" });
    const onsubmit = (event) => {
      event.preventDefault();
      this.price({ showResults: true });
    };
    const events = {
      onsubmit,
      oninput: (event) => this.#edited(event),
      onclick: (event) => this.#offer(event),
      onreplacing: () => this.memory.beforeReplacement(),
    };
    const status = element("div", { class: "status" }, this.progress, this.status, this.clock);
    const actions = element("div", { class: "actions" }, this.submit, this.cancelButton, this.tools.exports, status);
    this.form = element(
      "form",
      { class: "card", novalidate: true, ...events },
      actions,
      this.tools.node,
      this.inputs.node,
    );
    this.output = element("div", { class: "output" }, this.messages, this.results);
    this.node = element("div", { role: "tabpanel", id: `panel-${product.name}` }, this.form, this.output);
    this.memory.recall();
  }

  price({ showResults = false } = {}) {
    return this.#run(async (signal) => {
      const { path, body, inForm = (pointer) => pointer } = await this.#call(signal);
      const response = await postAs(inForm, path, body, signal);
      const { method, elapsed_ms } = response.diagnostics ?? {};
      const warnings = this.product.warnings?.(response) ?? response.diagnostics?.warnings ?? [];
      const notices = [...this.inputs.controls().flatMap((each) => each.warnings ?? []), ...warnings];
      const messages = await this.#messages(notices.length > 0 || response.failures?.length > 0, inForm);
      signal.throwIfAborted();
      this.#list("warning", condensed(notices.map((notice) => `Warning: ${messages.text(notice)}`)));
      const inWordsOf = ({ pointer, message }) => messages.text({ pointer: pointer && inForm(pointer), message });
      const cards = this.product.results(response, body, inWordsOf).filter(Boolean);
      this.results.replaceChildren(...cards, ...(this.product.paths.length ? [wholeResponse(response)] : []));
      this.#hold(response);
      this.say(method ? `Priced in ${elapsed_ms.toFixed(1)} ms (${method.replaceAll("_", " ")})` : "Answered.");
      this.output.scrollTop = 0;
      // On a narrow screen the results are below the form.
      if (showResults && this.output.offsetTop > this.form.offsetTop) this.output.scrollIntoView();
    });
  }

  cancel = () => this.#running?.abort();
  say = (text) => (this.status.textContent = text);
  reset = () => this.replace(() => this.inputs.restore(this.memory.example));

  // Makes a change that can be undone, and prices the form.
  replace(change) {
    this.memory.beforeReplacement();
    change();
    this.price();
  }

  undo() {
    this.memory.undo();
    clearFaults(this.form);
    this.#edited();
  }

  load(file) {
    const usualPath = this.product.paths[0] ?? spell(this.inputs.controls()).request.call.path;
    return this.aside(async () => this.openRequest(await readRequestFile(file, usualPath)));
  }

  // Whether the form could take the whole request, which it then prices.
  async take(path, request) {
    const spelled = this.product.spelling?.(path, request) ?? request;
    const [schema, before] = [await this.#schema(spelled), this.inputs.save()];
    if (!putInto(this.inputs, schema, spelled)) return false;
    this.memory.beforeReplacement(before);
    this.price();
    return true;
  }

  // Gives `use({path, body})` of the form's request, or shows why there is none.
  withRequest = (use) => this.aside(async (signal) => use(await this.#call(signal)));

  // Runs work that leaves the results as they are, and shows why it failed if it does.
  async aside(work) {
    try {
      return await work(new AbortController().signal);
    } catch (error) {
      await this.#showProblem(error);
    }
  }

  // A block of several cells goes to the grid that has the focus. Anything else is left to the browser.
  paste(event) {
    const [input, block] = [document.activeElement, readBlock(event.clipboardData.getData("text/plain"))];
    const grid =
      input.matches("td > *:not(button)") &&
      this.inputs.controls().find((each) => each.isGrid && each.node.contains(input));
    if (!grid || block.flat().length < (input.matches("select") ? 1 : 2)) return;
    event.preventDefault();
    this.aside(() => grid.paste(block, input, async () => (await this.#sparesOf(grid)).map(({ spare }) => spare)));
  }

  async #call(signal) {
    await this.inputs.prepare(signal);
    const request = readRequest(this.inputs.controls());
    return this.product.send?.(request, signal) ?? { path: this.product.paths[0], body: request };
  }

  async #schema(request = spell(this.inputs.controls()).request) {
    return this.product.schema ? this.product.schema(request) : (await route(this.product.paths[0]))?.schema;
  }

  async #messages(needsSchema, inForm) {
    if (!this.product.paths.length) return VERBATIM;
    return new Messages(this.inputs, needsSchema ? await this.#schema().catch(() => undefined) : undefined, inForm);
  }

  async #sparesOf({ offer }) {
    const [schema, controls] = [await this.#schema(), this.inputs.controls()];
    return spareFields(schema, controls, spell(controls).request).filter(({ holder }) => holder.offer === offer);
  }

  #offer({ target }) {
    const holder =
      target.matches("[aria-expanded]") && this.inputs.controls().find((each) => each.offer?.opener === target);
    if (holder) this.aside(async () => holder.offer.toggle(await this.#sparesOf(holder)));
  }

  // Runs `work(signal)` in place of any work under way.
  async #run(work) {
    this.cancel();
    const running = (this.#running = new AbortController());
    const started = performance.now();
    const tick = () => (this.clock.textContent = `${((performance.now() - started) / 1000).toFixed(1)} s`);
    const timer = setInterval(tick, 200);
    this.#clear();
    this.#hold(undefined);
    this.say("Pricing…");
    this.#showBusy(true);
    try {
      await work(running.signal);
    } catch (error) {
      if (running.signal.aborted) {
        if (this.#running === running && running.signal.reason !== "edited") this.say("Cancelled.");
      } else {
        await this.#showProblem(error, running.signal);
        if (!running.signal.aborted) this.say("Not priced.");
      }
    } finally {
      clearInterval(timer);
      if (this.#running === running) this.#showBusy(false);
    }
  }

  // Only a response that belongs to the form can be exported.
  #hold(response) {
    this.response = response;
    this.results.classList.toggle("stale", !response);
    this.tools.update({ hasResponse: Boolean(response), canUndo: this.memory.canUndo });
  }

  #clear() {
    clearFaults(this.form);
    this.messages.replaceChildren();
  }

  // An answer that is on its way, or on the screen, no longer belongs to the form. Nor do added fields of another kind.
  #edited(event) {
    this.#running?.abort("edited");
    this.#hold(undefined);
    this.say("Changed: press Enter to price.");
    if (!event?.target.matches("select")) return;
    const controls = this.inputs.controls();
    const changed = controls.find((each) => each.input === event.target);
    if (changed) controls.forEach((each) => each.forgetKind?.(changed.pointer));
  }

  #showBusy(busy) {
    if (!busy && document.activeElement === this.cancelButton) this.submit.focus();
    this.cancelButton.disabled = this.progress.hidden = !busy;
    this.clock.textContent = "";
    this.results.setAttribute("aria-busy", busy);
  }

  #list(kind, lines) {
    this.messages.append(...lines.map((line) => element("p", { class: kind }, line)));
  }

  async #showProblem(error, signal) {
    const faults = error instanceof Problem ? error.errors : [{ pointer: "", message: String(error), isWorded: true }];
    const needsSchema = error.status === 422 && !faults.every((fault) => fault.isWorded);
    const messages = await this.#messages(needsSchema, error.inForm);
    if (signal?.aborted) return;
    this.#clear();
    const lines = messages.mark(faults);
    if (lines.length > SHOWN_FAULTS) lines.splice(SHOWN_FAULTS, Infinity, `And ${lines.length - SHOWN_FAULTS} more.`);
    this.#list("problem", lines);
    this.output.scrollTop = 0;
    const marked = error.status === 401 ? apiKeyInput : this.form.querySelector("[aria-invalid]");
    marked?.focus();
    (this.form.querySelector(".error:not(:empty)") ?? this.messages).scrollIntoView({ block: "nearest" });
  }
}
