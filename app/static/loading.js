// Reads a saved request, finds its route, and puts it into a form with nothing dropped and no convention added.

import { problemAt } from "./api.js";
import { spell } from "./form.js";
import { isRecord } from "./pointers.js";
import { misfits, routes } from "./schema.js";
import { spareFields } from "./spare-fields.js";

const isNothing = (value) => value === undefined || value === null || value.length === 0;

function contains(whole, part) {
  if (isNothing(part)) return isNothing(whole);
  if (part === false && whole === undefined) return true; // a switch that the form leaves off
  if (typeof part !== "object") return whole === part;
  return typeof whole === "object" && Object.keys(part).every((key) => contains(whole[key], part[key]));
}

// JSON.parse keeps the last of two equal keys, where the service refuses both.
const keyCount = (text) => (text.match(/"(?:[^"\\]|\\.)*"\s*:?/g) ?? []).filter((token) => token.endsWith(":")).length;

// Gives {text, request, path}. The request is left out if the text says more than it does.
export async function readRequestFile(file, usualPath) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const text = new TextDecoder({ 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]] ?? "utf-8").decode(bytes);
  const refuse = (reason) => problemAt("", `${file.name} was not loaded: ${reason}.`);
  if (!text.trim()) throw refuse("it is empty");
  let request;
  try {
    request = JSON.parse(text);
  } catch (error) {
    throw refuse(`it is not JSON (${error.message})`);
  }
  if (!isRecord(request) || !Object.keys(request).length) throw refuse("it holds no request");
  if ("diagnostics" in request) throw refuse("it holds a result, not a request");
  const rank = ({ path, schema }) => misfits(schema, request) - (path === usualPath ? 0.5 : 0);
  const [{ path }] = (await routes()).toSorted((a, b) => rank(a) - rank(b));
  return { text, path, request: keyCount(text) === keyCount(JSON.stringify(request)) ? request : undefined };
}

// Whether the form now spells the whole request. If it cannot, it is left as it was.
export function putInto(inputs, schema, request) {
  const before = inputs.save();
  try {
    inputs.restore(inputs.stateOf(request));
    const needed = () =>
      spareFields(schema, inputs.controls(), request).filter(({ values }) => !values.every(isNothing));
    for (let spares = needed(); spares.length; spares = needed()) {
      spares.forEach(({ holder, spare }) => holder.add(spare, request));
    }
    if (contains(spell(inputs.controls()).request, request)) return true;
  } catch (error) {
    if (!(error instanceof TypeError)) throw error; // a value of the wrong type, which the service will name
  }
  inputs.restore(before);
  return false;
}
