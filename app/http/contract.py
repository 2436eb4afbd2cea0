"""What the OpenAPI document says beyond the models: problem documents, keys, file uploads and JSON Lines."""

from typing import Any

from fastapi import FastAPI

from app.bodies.uploads import FORM, scalar_fields
from app.http.intake import KEY_HEADER
from app.http.named_unions import name_unions
from app.problems import MEDIA_TYPE, Problem

DESCRIPTION = """\
Prices credit products. A request carries all that it needs, and the same request gives the same numbers.

Rates, probabilities, recoveries and correlations are decimals; only names that end in `_bp` are basis points.
Every error is a problem document (RFC 9457) with a stable `code` and a JSON pointer to each fault.
A key is needed only where the service was started with keys.
"""

_REASONS = {
    401: "The service has keys, and the request has none of them.",
    408: "The body did not arrive in time.",
    413: "The body is over the size limit.",
    415: "The body is compressed.",
    422: "The request is invalid, cannot be priced, or is too much work.",
    431: "The request line and headers are over the size limit.",
    500: "The service failed.",
    503: "The service cannot take the request now.",
    504: "The deadline passed.",
}
_RETRY_AFTER = {"Retry-After": {"description": "Seconds to wait before trying again.", "schema": {"type": "integer"}}}
_REQUEST_ID = {
    "name": "X-Request-ID",
    "in": "header",
    "description": "Echoed and logged if it is 1 to 128 letters, digits and `._:-`; otherwise one is made up.",
    "schema": {"type": "string"},
}
_FILE = {"type": "string", "format": "binary", "description": "The file, as it was saved."}
_SECURITY_SCHEMES = {
    "ApiKey": {"type": "apiKey", "in": "header", "name": KEY_HEADER},
    "Bearer": {"type": "http", "scheme": "bearer"},
}

JSON_LINES = "application/x-ndjson"
OPEN_TO_ALL: dict[str, Any] = {"security": []}


def refusals(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that may answer with these statuses."""
    return {
        status: {
            "model": Problem,
            "description": _REASONS[status],
            **({"headers": _RETRY_AFTER} if status == 503 else {}),
        }
        for status in statuses
    }


REFUSALS = refusals(*_REASONS)


def upload_documentation(request_type: Any) -> dict[str, Any]:
    """The other ways to send a request that carries a file."""
    form = {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}
    return {
        "parameters": [
            {
                "name": name,
                "in": "query",
                "description": f"With a bare file or a form. {field['description']}",
                # Generated clients would send a default beside a JSON body, where a parameter is refused.
                "schema": {key: value for key, value in field.items() if key != "default"},
            }
            for name, field in scalar_fields(request_type).items()
        ],
        "requestBody": {
            "description": "The JSON request; or the bare file, under any other content type; or a form with one file.",
            "content": {"application/octet-stream": {"schema": _FILE}},
            # Beside a JSON body, a form makes generated Java and TypeScript clients that do not compile.
            "x-content": {FORM: {"schema": form}},
        },
    }


def json_lines_schema(line: dict[str, Any]) -> dict[str, Any]:
    """A body of JSON Lines: bytes to a generated client, with the schema of a line for the reader."""
    lines = {"type": "array", "items": line}
    return {"type": "string", "format": "binary", "contentMediaType": JSON_LINES, "contentSchema": lines}


def complete_document(service: FastAPI) -> None:
    """Amend the document that FastAPI generates. It is cached, so each amendment must bear being made again."""
    generate = service.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        document["components"]["securitySchemes"] = _SECURITY_SCHEMES
        document["security"] = [{}, *({name: []} for name in _SECURITY_SCHEMES)]
        for route in (route for methods in document["paths"].values() for route in methods.values()):
            _set_media_types(route["responses"])
            if "requestBody" in route and _REQUEST_ID not in route.setdefault("parameters", []):
                route["parameters"].append(_REQUEST_ID)
        schemas = document["components"]["schemas"]
        for model in schemas.values():
            for field in model.get("properties", {}).values():
                if "description" not in field and "$ref" in field:  # Pydantic drops one that repeats the model's
                    field["description"] = schemas[field["$ref"].rpartition("/")[2]].get("description")
                _join_words(field)
                if isinstance(field.get("const"), bool):  # generators take it for an enumeration of text
                    field["x-const"] = field.pop("const")
        name_unions(schemas)
        return document

    service.openapi = openapi  # type: ignore[method-assign]


def _set_media_types(responses: dict[str, Any]) -> None:
    """FastAPI gives every reply the media type of the successful one, and takes that for JSON."""
    for status, response in responses.items():
        if int(status) >= 400:
            response["content"] = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
        elif (lines := response["content"].get(JSON_LINES)) and "contentSchema" not in lines["schema"]:
            lines["schema"] = json_lines_schema({"anyOf": lines["schema"]["anyOf"]})


def _join_words(field: dict[str, Any]) -> None:
    """A union of `Literal`s becomes one enumeration: the generated Python client reads only the first of several."""
    options = field.get("anyOf", [])
    words = [option for option in options if option.get("type") == "string" and option.keys() & {"const", "enum"}]
    if len(words) > 1:
        joined = {
            "type": "string",
            "enum": [word for option in words for word in option.get("enum") or [option["const"]]],
        }
        field["anyOf"] = [joined, *(option for option in options if option not in words)]
        if len(field["anyOf"]) == 1:
            field.update(field.pop("anyOf")[0])
