// A section of the form, to which the user, a loaded request or a message can add the fields that it lacks.

import { announceEdit, announceReplacement, button, element } from "./dom.js";
import { field, section } from "./form.js";
import { rows } from "./grid.js";
import { offer } from "./offer.js";
import { unitOf } from "./spare-fields.js";

export const group = (label, pointer, parts) => section(label, pointer, [...parts, addedFields(label, pointer)]);

// `accepts(name)` is for an object that takes text under names outside its schema: it says whether this may be one.
export function addedFields(label, pointer, accepts) {
  let added = [];
  const more = offer("+ More fields", `More fields: ${label}`);
  const holder = element("div", { class: "together" });

  function partFor(spare) {
    const at = `${pointer}/${spare.key}`;
    if (!spare.columns) return field(at, spare.label, unitOf(spare), undefined, spare);
    const columns = spare.columns.map((column) => [column.key, column.label, unitOf(column), column.placeholder]);
    return rows(at, `${spare.label.toLowerCase()} row`, columns, [[]], { title: spare.label });
  }

  // The field starts blank, or with what `request` has for it.
  function add(spare, request) {
    const part = partFor(spare);
    if (request) part.restore(part.stateOf(request));
    const remove = () => {
      announceReplacement(holder);
      keep((each) => each.part !== part);
      more.opener.focus();
      announceEdit(holder);
    };
    part.node.classList.add("added");
    part.node.append(button("✕", remove, { class: "quiet remove", "aria-label": `Remove ${spare.label}` }));
    holder.append(part.node);
    added.push({ spare, part });
    return part.node;
  }

  function keep(test) {
    added.filter((each) => !test(each)).forEach(({ part }) => part.node.remove());
    added = added.filter(test);
  }

  const forgetKind = (kindAt) => keep(({ spare }) => spare.kindAt !== kindAt);
  return {
    node: element("div", { class: "together" }, holder, element("div", { class: "more" }, more.opener), more.list),
    controls: () => [
      { pointer, offer: more, add, accepts, forgetKind },
      ...added.flatMap(({ part }) => part.controls()),
    ],
    save: () => ({ added: added.map(({ spare, part }) => ({ spare, state: part.save() })) }),
    stateOf: () => ({ added: [] }),
    restore(state) {
      keep(() => false);
      for (const { spare, state: own } of state.added) {
        add(spare);
        added.at(-1).part.restore(own);
      }
    },
  };
}
