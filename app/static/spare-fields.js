// The fields of a request that its form does not show yet. Any of them can be added to its section or grid.
//
// A spare field is plain data, so that it can be stored: its `key` below the section or row, its `label`, `title` and
// `placeholder`, and the name of its `unit`, its `options` or, for a list of records, its `columns`.

import { inWords, isRecord, isWithin, nearest, parentOf, valueAt } from "./pointers.js";
import { fieldsOf, isObject, itemsOf, schemaAt, variantsOf } from "./schema.js";
import * as units from "./units.js";

const SHARES =
  /recovery|correlation|confidence|quantile|share|attachment|detachment|conversion|devaluation|black|fx_vol/;

export const unitOf = (spare) => (spare.options ? units.choice(spare.options) : units[spare.unit]);

// Each is {holder, pointer, spare, values}: `holder.add(spare)` shows it, and `values` are what `request` has for it.
export function spareFields(schema, controls, request) {
  const holders = controls.filter((each) => each.add);
  const sections = controls.filter((each) => each.isSection);
  const taken = controls.filter((each) => each.isGrid || (each.read && !each.isInGrid)).map((each) => each.pointer);
  const ofSections = [...leaves(schema, [request], "", taken)].flatMap((leaf) => {
    const { pointer } = nearest(sections, leaf.pointer) ?? {};
    const holder = holders.find((each) => each.pointer === pointer && !each.isGrid);
    return holder ? [{ ...leaf, holder, spare: described(leaf, leaf.pointer.slice(pointer.length + 1), true) }] : [];
  });
  const ofGrids = holders
    .filter((each) => each.isGrid)
    .flatMap((holder) => {
      const row = itemsOf(schemaAt(schema, request, holder.pointer));
      return [...leaves(row, valueAt(request, holder.pointer) ?? [], "", holder.taken)].map((leaf) => ({
        ...leaf,
        holder,
        pointer: `${holder.pointer}/0${leaf.pointer}`,
        spare: described(leaf, leaf.pointer.slice(1), false),
      }));
    });
  return [...ofSections, ...ofGrids];
}

// The fields below `pointer` that are not `taken`, with objects opened. An empty object has nothing to open.
function* leaves(schema, records, pointer, taken, kindAt) {
  for (const [name, field] of fieldsOf(schema, records)) {
    const [at, values] = [`${pointer}/${name}`, records.map((record) => record?.[name])];
    if (taken.includes(at)) continue;
    const ownKindAt = field.isOfKind ? `${pointer}/type` : kindAt;
    const isPartlyTaken = taken.some((each) => isWithin(each, at));
    const isEmpty = values.some((value) => isRecord(value) && !Object.keys(value).length);
    if (isObject(field) && (isPartlyTaken || !isEmpty)) yield* leaves(field, values, at, taken, ownKindAt);
    else if (!isPartlyTaken) yield { pointer: at, field, values, kindAt: ownKindAt };
  }
}

// `kindAt` is the choice of kind on which the field depends.
function described({ pointer, field, kindAt }, key, mayBeGrid) {
  const assumed = field.default ?? field["x-default"];
  const spare = { key, label: inWords(key.replace(/\/type$/, "")), title: field.description, kindAt };
  if (mayBeGrid && isObject(itemsOf(field))) return { ...spare, columns: requiredColumns(itemsOf(field), "") };
  Object.assign(spare, unitFor(pointer, field));
  const shown = typeof assumed === "number" && !spare.options ? unitOf(spare).show(assumed) : "default";
  return { ...spare, placeholder: field.isRequired ? "" : shown };
}

const requiredColumns = (schema, pointer) =>
  [...fieldsOf(schema, [])]
    .filter(([name, field]) => field.isRequired || name === "id")
    .flatMap(([name, field]) => {
      const at = `${pointer}/${name}`;
      return isObject(field) ? requiredColumns(field, at) : [described({ pointer: at, field }, at.slice(1), false)];
    });

// The API says a number's unit in its name or description.
function unitFor(pointer, field) {
  const variants = variantsOf(field);
  const types = variants
    .map((variant) => variant.type)
    .sort()
    .join();
  const values = variants.flatMap((variant) => variant.enum ?? variant.const ?? []);
  const description = field.description ?? "";
  if (values.includes("weekends")) return { unit: "CALENDAR" };
  if (values.length && values.every((value) => typeof value === "string")) {
    const labels = values.map((value) => [value, /^[a-z_]+$/.test(value) ? inWords(value) : value]);
    return { options: { "": "Default", ...Object.fromEntries(labels) } };
  }
  if (types === "number" && pointer.endsWith("_bp")) return { unit: "BP" };
  if (types === "number" && /\bdecimal\b/.test(description)) {
    return { unit: SHARES.test(pointer.slice(parentOf(pointer).length)) ? "SHARE" : "RATE" };
  }
  if (types === "array" && /\bdecimals\b/.test(description) && /confidence|sweep/.test(pointer)) {
    return { unit: "SHARE_LIST" };
  }
  if (types === "number" && /\bmoney\b/.test(description)) return { unit: "MONEY" };
  const byTypes = {
    number: "NUMERIC",
    integer: "NUMERIC",
    boolean: "YES_OR_NO",
    string: "TEXT",
    "number,string": "TERM",
  };
  return { unit: byTypes[types] ?? "JSON_TEXT" };
}
