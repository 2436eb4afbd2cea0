// Every operation, as JSON: pick an example, edit it, and see the response as tables.

import { plainTables } from "../cards.js";
import { element, newId } from "../dom.js";
import { routes } from "../schema.js";

const asText = (example) => JSON.stringify(example.value, null, 2);

function editor(panel) {
  const [operation, example] = [element("select", { id: newId() }), element("select", { id: newId() })];
  const text = element("textarea", { class: "request", id: newId(), spellcheck: "false", wrap: "off" });
  let known, path;

  const examples = () => Object.entries(known.find((route) => route.path === path).examples ?? {});
  const shownExample = () => examples().find(([, each]) => asText(each) === text.value)?.[0];

  function list() {
    operation.replaceChildren(...known.map((route) => element("option", { value: route.path }, route.summary)));
    operation.value = path;
    const own = element("option", { value: "", hidden: true }, "Your own request");
    example.replaceChildren(own, ...examples().map(([name]) => element("option", {}, name)));
    example.value = shownExample() ?? "";
  }

  function showExample(name) {
    const [, chosen] = examples().find(([each]) => each === name) ?? examples()[0] ?? [];
    text.value = chosen ? asText(chosen) : "{}";
  }

  // The first example is shown only when the tab opens or is reset: an editor that was emptied stays so.
  async function prepare() {
    known ??= await routes();
    if (path === undefined) {
      path = known[0].path;
      showExample();
    }
    list();
  }

  // An example gives way to one of the new operation. The user's own text stays.
  operation.addEventListener("change", () => {
    const isOwn = text.value.trim() && !shownExample();
    path = operation.value;
    if (isOwn) return list();
    showExample();
    panel.price();
  });
  example.addEventListener("change", () => panel.replace(() => showExample(example.value)));
  text.addEventListener("input", () => (example.value = ""));
  text.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) panel.price({ showResults: true });
  });
  const labelled = (label, input) =>
    element("div", { class: "field wide" }, element("label", { for: input.id }, label), input);
  return {
    node: element(
      "fieldset",
      {},
      labelled("Operation", operation),
      labelled("Example", example),
      labelled("Request (Ctrl+Enter prices)", text),
    ),
    prepare,
    controls: () => [{ pointer: "/call", read: () => ({ path, body: text.value }) }],
    save: () => ({ path, text: text.value }),
    restore(state) {
      [path, text.value] = [state.path, state.text];
      if (known && path) list();
    },
  };
}

export default (panel) => ({
  name: "any",
  title: "Any request",
  paths: [],
  parts: [editor(panel)],
  send: ({ call }) => call,
  results: plainTables,
});
