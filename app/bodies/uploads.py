"""Files sent as they are. A request with a `content_base64` field may come as the bare file, or as a form."""

import base64
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

from python_multipart import FormParser
from python_multipart.multipart import Field, File, parse_options_header

from app.bodies.first_faults import adapter
from app.problems import Refusal, field_error

CONTENT_FIELD = "content_base64"
FORM = "multipart/form-data"

_JSON_OBJECT = re.compile(rb'(\xef\xbb\xbf)?\s*\{\s*["}]')
_SCALAR_TYPES = {"string", "number", "integer", "boolean", "null"}


@dataclass(frozen=True)
class Upload:
    """How a file was sent: its content type, and the request's other fields from the query."""

    content_type: str
    parameters: tuple[tuple[str, str], ...]

    @classmethod
    def of(cls, content_type: str, parameters: list[tuple[str, str]], body: bytes) -> "Upload | None":
        """None for a JSON request, which `curl -d` sends under another content type."""
        if not content_type.partition(";")[0].strip().lower().endswith("json") and not _JSON_OBJECT.match(body[:256]):
            return cls(content_type, tuple(parameters))
        if parameters:
            message = "query parameters go with a bare file or a form: move this one into the JSON body"
            raise Refusal(422, "invalid_input", [field_error(parameters[0][:1], message)])
        return None

    def document(self, request_type: Any, body: bytes) -> dict[str, object]:
        """The JSON request that says the same."""
        content, fields = (
            _read_form(self.content_type, body) if self.content_type.lower().startswith(FORM) else (body, [])
        )
        if not content:
            raise Refusal.of_request(422, "invalid_input", "the file is empty: send its bytes as the body")
        document: dict[str, object] = {CONTENT_FIELD: base64.b64encode(content).decode()}
        for name, text in (*self.parameters, *fields):
            if name in document:
                raise Refusal(422, "invalid_input", [field_error([name], "this field is given twice: send it once")])
            document[name] = typed(text, scalar_fields(request_type).get(name, {}))
        return document


def takes_file(request_type: Any) -> bool:
    """Whether the request carries a file."""
    return CONTENT_FIELD in request_type.__annotations__


@cache
def scalar_fields(request_type: Any) -> dict[str, dict[str, Any]]:
    """The JSON schema of each field that can be a query parameter."""
    properties = adapter(request_type).json_schema()["properties"]
    return {
        name: field for name, field in properties.items() if name != CONTENT_FIELD and _types(field) <= _SCALAR_TYPES
    }


def _types(schema: dict[str, Any]) -> set[str]:
    return {option.get("type", "object") for option in schema.get("anyOf", [schema])}


def typed(text: str, schema: dict[str, Any]) -> object:
    """A number or a boolean where the field takes one and the text reads as one; validation judges the rest."""
    if _types(schema) & {"number", "integer", "boolean"}:
        with suppress(ValueError, RecursionError):
            if isinstance(value := json.loads(text.lower()), int | float):
                return value
    return text


def _read_form(content_type: str, body: bytes) -> tuple[bytes, list[tuple[str, str]]]:
    """The one file of a form, and its other fields."""
    files: list[File] = []
    fields: list[Field] = []
    try:
        boundary = parse_options_header(content_type)[1].get(b"boundary")
        in_memory: Any = {"MAX_MEMORY_FILE_SIZE": len(body)}
        parser = FormParser(FORM, fields.append, files.append, boundary=boundary, config=in_memory)
        parser.write(body)
        parser.finalize()
        texts = list(_texts(fields))
    except ValueError:
        message = "the body is not a valid multipart form: check its boundary, or send the bare file"
        raise Refusal.of_request(422, "invalid_form", message) from None
    if len(files) != 1:
        raise Refusal.of_request(422, "invalid_form", f"the form holds {len(files)} files: send one, with a file name")
    with files[0].file_object as content:
        content.seek(0)
        return content.read(), texts


def _texts(fields: list[Field]) -> Iterator[tuple[str, str]]:
    for field in fields:
        yield (field.field_name or b"").decode(), (field.value or b"").decode()
