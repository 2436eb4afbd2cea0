// What the service's OpenAPI document says of its routes and their fields.

import { Problem, address } from "./api.js";
import { isRecord, keysOf } from "./pointers.js";

let components, known;

// Each route that answers in JSON, with the schema of its request and its examples. A batch answers in lines.
export async function routes() {
  if (known) return known;
  const document = await fetch(address("/openapi.json")).then(
    (reply) => reply.json(),
    () => undefined,
  );
  if (!document?.paths) throw new Problem(undefined, [{ pointer: "", message: "The service cannot be reached." }]);
  components = document.components.schemas;
  known = Object.entries(document.paths)
    .filter(([, { post }]) => post?.responses[200].content["application/json"])
    .map(([path, { post }]) => ({ path, summary: post.summary, ...post.requestBody.content["application/json"] }));
  return known;
}

export const route = async (path) => (await routes()).find((each) => each.path === path);

// The alternatives of a schema other than null.
export function variantsOf(schema) {
  if (schema?.$ref) return variantsOf(components[schema.$ref.split("/").at(-1)]);
  const alternatives = schema?.anyOf ?? schema?.oneOf ?? schema?.allOf;
  if (alternatives) return alternatives.flatMap(variantsOf);
  return !schema || schema.type === "null" ? [] : [schema];
}

export const isObject = (schema) => variantsOf(schema).some((variant) => variant.properties);
export const itemsOf = (schema) => variantsOf(schema).find((variant) => variant.items)?.items;

// The fields of an object, by name. Those of a tagged union are its `type` and the fields of the kinds among `values`.
export function fieldsOf(schema, values) {
  const variants = variantsOf(schema).filter((variant) => variant.properties);
  const listed = (variant, isOfKind) =>
    Object.entries(variant.properties).map(([name, field]) => [
      name,
      { ...field, isOfKind, isRequired: variant.required?.includes(name) },
    ]);
  if (variants.length < 2) return new Map(variants.flatMap((variant) => listed(variant, false)));
  const tagOf = (variant) => variant.properties.type?.const;
  const present = variants.filter((variant) => values.some((value) => value?.type === tagOf(variant)));
  const type = { enum: variants.map(tagOf), isRequired: true };
  return new Map([...present.flatMap((variant) => listed(variant, true)), ["type", type]]);
}

export function withField(schema, name, field) {
  const [object] = variantsOf(schema);
  return { ...object, properties: { ...object.properties, [name]: field } };
}

export function schemaAt(schema, document, pointer) {
  for (const key of keysOf(pointer)) {
    schema = /^\d+$/.test(key) ? itemsOf(schema) : fieldsOf(schema, [document]).get(key);
    document = document?.[key];
  }
  return schema;
}

// How many of a document's fields are unknown to a schema, or missing. A list is judged by its first item.
export function misfits(schema, document) {
  if (Array.isArray(document)) return misfits(itemsOf(schema), document[0]);
  if (!isRecord(document) || !isObject(schema)) return 0;
  const fields = fieldsOf(schema, [document]);
  const missing = [...fields].filter(([name, field]) => field.isRequired && !(name in document));
  const counts = Object.entries(document).map(([name, value]) =>
    fields.has(name) ? misfits(fields.get(name), value) : 1,
  );
  return counts.reduce((sum, count) => sum + count, missing.length);
}
