// JSON pointers, by which the form's controls, the request's fields and the service's faults find each other.

export const isRecord = (value) => typeof value === "object" && value !== null && !Array.isArray(value);
export const keysOf = (pointer) => pointer.split("/").slice(1);
export const parentOf = (pointer) => pointer.slice(0, pointer.lastIndexOf("/"));
export const isWithin = (pointer, ancestor) => `${pointer}/`.startsWith(`${ancestor}/`);
export const valueAt = (document, pointer) => keysOf(pointer).reduce((part, key) => part?.[key], document) ?? undefined;

// The last of the items whose pointer is the longest that leads to `pointer`.
export function nearest(items, pointer) {
  const around = items.filter((item) => isWithin(pointer, item.pointer));
  return around.sort((a, b) => a.pointer.length - b.pointer.length).at(-1);
}

export function place(parent, [key, ...rest], value) {
  if (rest.length) place((parent[key] ??= /^\d+$/.test(rest[0]) ? [] : {}), rest, value);
  else parent[key] = value;
}

// "basis_leg/float_spread_bp" gives "Basis leg: float spread".
export function inWords(path) {
  const words = path.replace(/_bp$/, "").replaceAll("_", " ").replaceAll("/", ": ");
  return words.charAt(0).toUpperCase() + words.slice(1);
}
