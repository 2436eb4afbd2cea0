import createClient, { type Client } from "openapi-fetch";

import type { components, paths } from "./schema.js";

export type { paths };
export type Schemas = components["schemas"];

/** A client of the service at `baseUrl`. A key is needed only where the service was started with keys. */
export function connect(baseUrl: string, key?: string): Client<paths> {
  return createClient<paths>({ baseUrl, headers: key ? { "X-API-Key": key } : {} });
}
