// Builds elements. Strings always become text nodes, so nothing from a file or a reply is ever read as markup.

export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value !== undefined) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.flat().filter((child) => child !== undefined && child !== false));
  return node;
}

export const button = (text, onclick, attributes) =>
  element("button", { type: "button", onclick, ...attributes }, text);

// Tells the panel that the user has changed the form, or is about to in a way that Ctrl+Z should undo.
export const announceEdit = (node) => node.dispatchEvent(new Event("input", { bubbles: true }));
export const announceReplacement = (node) => node.dispatchEvent(new Event("replacing", { bubbles: true }));

export const bytesOf = (base64) => Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));

export function download(name, type, content) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

let lastId = 0;
export const newId = () => `e${++lastId}`;
