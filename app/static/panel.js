// One product's tab: its form, the call with progress and cancelling, and its results.
//
// A product has a `name`, a `title`, a `path`, `parts(panel)` for the form and `results(response, request)` for the cards.

import { Problem, apiKeyInput, curlCommand, post } from "./api.js";
import { element } from "./dom.js";
import { clearErrors, readRequest, showErrors } from "./form.js";

const button = (text, onclick) => element("button", { type: "button", onclick }, text);
const message = (kind, text) => element("p", { class: kind }, text);

export class Panel {
  #running;

  constructor(product) {
    this.product = product;
    this.parts = product.parts(this);
    this.cancel = button("Cancel", () => this.#running?.abort());
    this.cancel.disabled = true;
    this.submit = element("button", { class: "primary" }, "Price");
    this.progress = element("progress", { hidden: true, "aria-label": "Working" });
    this.clock = element("span", { "aria-hidden": "true" });
    this.status = element("span", { role: "status" });
    this.copied = element("textarea", { hidden: true, readonly: true, "aria-label": "Request to copy" });
    this.messages = element("div", { class: "messages", role: "alert" });
    this.results = element("div", { class: "results" });
    const copyJson = button("Copy JSON", () => this.#copy((request) => JSON.stringify(request, null, 2)));
    const copyCurl = button("Copy curl", () => this.#copy((request) => curlCommand(product.path, request)));
    const onsubmit = (event) => {
      event.preventDefault();
      this.price();
    };
    this.form = element(
      "form",
      { class: "card", novalidate: true, onsubmit, oninput: () => this.#edited() },
      element("div", { class: "actions" }, this.submit, this.cancel, copyJson, copyCurl),
      element("div", { class: "status" }, this.progress, this.status, this.clock),
      this.copied,
      this.parts.map((part) => part.node),
    );
    const output = element("div", { class: "output" }, this.messages, this.results);
    const onkeydown = (event) => event.key === "Escape" && this.#running?.abort();
    this.node = element("div", { role: "tabpanel", id: `panel-${product.name}`, onkeydown }, this.form, output);
  }

  price() {
    return this.#run(async (signal) => {
      await Promise.all(this.parts.map((part) => part.prepare?.(signal)));
      const request = readRequest(this.#controls());
      const response = await post(this.product.path, request, signal);
      const { warnings, method, elapsed_ms } = response.diagnostics;
      this.messages.append(...warnings.map((warning) => message("warning", `Warning: ${warning.message}`)));
      this.results.replaceChildren(...this.product.results(response, request).filter(Boolean));
      this.results.classList.remove("stale");
      this.status.textContent = `Priced in ${elapsed_ms.toFixed(1)} ms (${method.replaceAll("_", " ")})`;
    });
  }

  // Runs `work(signal)` in place of any work under way.
  async #run(work) {
    this.#running?.abort();
    const running = (this.#running = new AbortController());
    const started = performance.now();
    const timer = setInterval(() => (this.clock.textContent = `${((performance.now() - started) / 1000).toFixed(1)} s`), 200);
    this.#clear();
    this.results.classList.add("stale");
    this.status.textContent = "Pricing…";
    this.#showBusy(true);
    try {
      await work(running.signal);
    } catch (error) {
      if (!running.signal.aborted) this.#showProblem(error);
      else if (this.#running === running) this.status.textContent = "Cancelled.";
    } finally {
      clearInterval(timer);
      if (this.#running === running) this.#showBusy(false);
    }
  }

  #controls() {
    return this.parts.flatMap((part) => part.controls());
  }

  #clear() {
    clearErrors(this.form);
    this.messages.replaceChildren();
    this.copied.hidden = true;
  }

  // An answer that is on its way, or on the screen, no longer belongs to the form.
  #edited() {
    this.#running?.abort();
    this.results.classList.add("stale");
    this.status.textContent = "Changed: press Enter to price.";
  }

  #showBusy(busy) {
    if (!busy && document.activeElement === this.cancel) this.submit.focus();
    this.cancel.disabled = this.progress.hidden = !busy;
    this.clock.textContent = "";
    this.results.setAttribute("aria-busy", busy);
  }

  #showProblem(error) {
    const errors = error instanceof Problem ? error.errors : [{ pointer: "", message: String(error) }];
    const unplaced = showErrors(this.#controls(), errors);
    const lines = unplaced.map(({ pointer, message }) => (pointer ? `${pointer}: ${message}` : message));
    if (unplaced.length < errors.length) lines.push("Not priced: see the marked fields.");
    this.messages.append(...lines.map((line) => message("problem", line)));
    this.status.textContent = "Not priced.";
    (error.status === 401 ? apiKeyInput : this.form.querySelector("[aria-invalid]"))?.focus();
  }

  async #copy(format) {
    let text;
    try {
      text = format(readRequest(this.#controls()));
    } catch (error) {
      this.#clear();
      return this.#showProblem(error);
    }
    try {
      await navigator.clipboard.writeText(text);
      this.status.textContent = "Copied.";
    } catch {
      // Browsers keep the clipboard from pages served over plain HTTP.
      this.copied.value = text;
      this.copied.hidden = false;
      this.copied.focus();
      this.copied.select();
      this.status.textContent = "Press Ctrl+C to copy.";
    }
  }
}
