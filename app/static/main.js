// The tabs. Each prices its example when first opened, and the address remembers which one is open.

import { element } from "./dom.js";
import { Panel } from "./panel.js";
import anyRequest from "./products/any-request.js";
import baskets from "./products/baskets.js";
import book from "./products/book.js";
import cds from "./products/cds.js";
import cva from "./products/cva.js";
import tranches from "./products/tranches.js";
import portfolio from "./products/var.js";

const tabs = [cds, book, tranches, baskets, portfolio, cva, anyRequest].map((productFor, index) => {
  const panel = new Panel(productFor, openRequest);
  const { product } = panel;
  const attributes = { role: "tab", id: `tab-${product.name}`, "aria-controls": panel.node.id };
  const button = element("button", { ...attributes, onclick: () => open(index) }, product.title);
  panel.node.setAttribute("aria-labelledby", button.id);
  return { name: product.name, panel, button, opened: false };
});
let current;

function open(index) {
  current = index;
  tabs.forEach(({ panel, button }, position) => {
    panel.node.hidden = position !== index;
    button.tabIndex = position === index ? 0 : -1;
    button.setAttribute("aria-selected", position === index);
  });
  const tab = tabs[index];
  history.replaceState(null, "", `#${tab.name}`);
  if (!tab.opened) tab.panel.price();
  tab.opened = true;
}

// A request that no form can hold opens as JSON.
async function openRequest({ path, request, text }) {
  const own = tabs.find(({ panel }) => panel.product.paths.includes(path));
  const tab = own && request && (await own.panel.take(path, request)) ? own : tabs.at(-1);
  if (tab !== own) tab.panel.replace(() => tab.panel.inputs.restore([{ path, text }]));
  tab.opened = true;
  open(tabs.indexOf(tab));
}

// These keys work wherever the focus is.
function pressed(event) {
  const { panel } = tabs[current];
  const isUndo = event.key === "z" && (event.ctrlKey || event.metaKey) && !event.shiftKey;
  if (event.key === "Escape") panel.cancel();
  else if (event.key === "Enter" && event.target.matches("form.card select")) panel.form.requestSubmit();
  else if (isUndo && panel.memory.isAtReplacement) panel.undo();
  else return;
  event.preventDefault();
}

const openFromAddress = () =>
  open(
    Math.max(
      tabs.findIndex(({ name }) => location.hash === `#${name}`),
      0,
    ),
  );

const tabList = document.getElementById("tabs");
tabList.append(...tabs.map(({ button }) => button));
tabList.addEventListener("keydown", (event) => {
  const target = { ArrowLeft: current - 1, ArrowRight: current + 1, Home: 0, End: -1 }[event.key];
  if (target === undefined) return;
  event.preventDefault();
  open((target + tabs.length) % tabs.length);
  tabs[current].button.focus();
});
document.getElementById("panels").append(...tabs.map(({ panel }) => panel.node));
document.getElementById("key-form").addEventListener("submit", (event) => {
  event.preventDefault();
  tabs[current].panel.price();
});
addEventListener("keydown", pressed);
addEventListener("paste", (event) => tabs[current].panel.paste(event));
for (const type of ["pagehide", "visibilitychange"]) {
  addEventListener(type, () => tabs.filter((tab) => tab.opened).forEach(({ panel }) => panel.memory.keep()));
}
// A file that is dropped beside its zone must not replace the page.
for (const type of ["dragover", "drop"]) {
  addEventListener(type, (event) => event.dataTransfer?.types.includes("Files") && event.preventDefault());
}
addEventListener("hashchange", openFromAddress);
openFromAddress();
