// Calls the public API. The key stays in its input: it is never stored, and never copied into a curl command.

export const apiKeyInput = document.getElementById("api-key");

export class Problem extends Error {
  constructor(status, errors) {
    super(errors[0].message);
    this.status = status;
    this.errors = errors;
  }
}

export const problemAt = (pointer, message) => new Problem(422, [{ pointer, message, isWorded: true }]);

export const address = (path) => new URL(`.${path}`, document.baseURI).href;

export const jsonText = (request, indent) =>
  typeof request === "string" ? request : JSON.stringify(request, null, indent);

// `body` is a request object, or its text, which is sent as it is.
export async function post(path, body, signal) {
  const headers = { "Content-Type": "application/json" };
  if (apiKeyInput.value) headers["X-API-Key"] = apiKeyInput.value.trim();
  let reply, document;
  try {
    reply = await fetch(address(path), { method: "POST", headers, body: jsonText(body), signal });
    document = await reply.json();
  } catch (error) {
    if (signal.aborted) throw error;
    const message = reply ? `The service answered ${reply.status} with no JSON.` : "The service cannot be reached.";
    throw new Problem(reply?.status, [{ pointer: "", message }]);
  }
  if (reply.ok) return document;
  throw new Problem(
    reply.status,
    document.errors ?? [{ pointer: "", message: `The service answered ${reply.status}.` }],
  );
}

// The same, for a request whose faults stand elsewhere in the form: at `inForm(pointer)`.
export const postAs = (inForm, ...call) =>
  post(...call).catch((problem) => {
    problem.errors?.forEach((fault) => (fault.pointer = inForm(fault.pointer)));
    throw Object.assign(problem, { inForm });
  });

// A quoted here-document: the shell expands nothing in it, and one indented line cannot end it early.
export function curlCommand(path, request) {
  const key = apiKeyInput.value ? ' -H "X-API-Key: $CREDIT_PRICING_API_KEY"' : "";
  const url = address(path).replaceAll("'", "%27");
  const line = jsonText(request).replace(/[\r\n]+/g, " ");
  return `curl -sS '${url}' -H 'Content-Type: application/json'${key} --data-binary @- <<'JSON'\n ${line}\nJSON\n`;
}
