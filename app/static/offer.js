// The button that lists the spare fields of a section or a grid. The panel, which knows the route, supplies them.

import { note } from "./cards.js";
import { button, element } from "./dom.js";

export function offer(text, label) {
  const list = element("div", { class: "offer wide", hidden: true });
  const opener = button(text, undefined, { class: "quiet", "aria-label": label, "aria-expanded": "false" });

  function show(isOpen, ...content) {
    list.hidden = !isOpen;
    list.replaceChildren(...content);
    opener.setAttribute("aria-expanded", isOpen);
  }

  function toggle(spareFields) {
    if (!list.hidden) return show(false);
    const choices = spareFields.map(({ holder, spare }) => {
      const choose = () => {
        show(false);
        holder.add(spare).querySelector("input, select")?.focus();
      };
      return button(spare.label, choose, { title: spare.title });
    });
    show(true, ...(choices.length ? choices : [note("There are no more.")]));
  }

  return { opener, list, toggle };
}
