// The buttons above a form, which copy, save and load its request, and export its result.

import { curlCommand, jsonText, post } from "./api.js";
import { button, bytesOf, download, element } from "./dom.js";
import { csvOf } from "./sheets.js";

const XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";

export function toolbar(panel) {
  const { name } = panel.product;
  const toCopy = element("textarea", { hidden: true, readonly: true, "aria-label": "Request to copy" });

  const copy = (format) => async () => {
    const text = await panel.withRequest(format);
    if (text === undefined) return;
    try {
      await navigator.clipboard.writeText(text);
      panel.say("Copied.");
    } catch {
      // Browsers keep the clipboard from pages served over plain HTTP.
      Object.assign(toCopy, { value: text, hidden: false }).select();
      toCopy.focus();
      panel.say("Press Ctrl+C to copy.");
    }
  };

  const save = () =>
    panel.withRequest(({ body }) => download(`${name}-request.json`, "application/json", jsonText(body, 2)));

  function load() {
    const [chosen] = file.files;
    file.value = "";
    if (chosen) panel.load(chosen);
  }

  const exportWorkbook = () =>
    panel.aside(async (signal) => {
      const { content_base64 } = await post("/v1/reports/workbook", { response: panel.response }, signal);
      download(`${name}.xlsx`, XLSX, bytesOf(content_base64));
    });

  const file = element("input", {
    type: "file",
    accept: ".json",
    hidden: true,
    "aria-label": "Request file",
    onchange: load,
    oninput: (event) => event.stopPropagation(),
  });
  const undo = button("Undo", () => panel.undo(), { disabled: true });
  const exports = [
    button("Workbook", exportWorkbook, { "aria-label": "Export workbook" }),
    button("CSV", () => download(`${name}.csv`, "text/csv", csvOf(panel.response)), { "aria-label": "Export CSV" }),
    button("JSON", () => download(`${name}.json`, "application/json", jsonText(panel.response, 2)), {
      "aria-label": "Export JSON",
    }),
  ];
  const tools = [
    button("Load request", () => file.click()),
    button("Save request", save),
    button(
      "Copy JSON",
      copy(({ body }) => jsonText(body, 2)),
    ),
    button(
      "Copy curl",
      copy(({ path, body }) => curlCommand(path, body)),
    ),
    button("Reset", () => panel.reset()),
    undo,
  ];
  return {
    node: element("div", { class: "tools" }, tools, file, toCopy),
    exports: element("div", { class: "exports" }, element("span", {}, "Export"), exports),
    update({ hasResponse, canUndo }) {
      exports.forEach((each) => (each.disabled = !hasResponse));
      undo.disabled = !canUndo;
      toCopy.hidden = true;
    },
  };
}
