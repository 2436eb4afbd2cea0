"""Long lists in requests: each field is validated as one column, which is far quicker than a model for each item."""

from functools import cache
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from app.schemas.base import Input

_CONFIG = ConfigDict(strict=True, allow_inf_nan=False)


class Columns:
    """The `fields` of the items that fit their schema, defaults included, and the others as sent, by their place."""

    def __init__(self, fields: dict[str, Any], invalid: dict[int, object]) -> None:
        self.fields, self.invalid = fields, invalid


def read_columns(schema: type[Input], documents: list[Any]) -> Columns:
    """Validate a list of items. The schema must have no check across fields, and no required field that may be null."""
    fields, faulty = _validated(schema, documents)
    places = list(range(len(documents))) if faulty else []
    invalid: dict[int, object] = {}
    while faulty:
        invalid |= {places[index]: documents[places[index]] for index in faulty}
        places = [place for place in places if place not in invalid]
        fields, faulty = _validated(schema, [documents[place] for place in places])
    return Columns(fields, invalid)


def _validated(schema: type[Input], documents: list[Any]) -> tuple[dict[str, list[Any]], set[int]]:
    """The columns, which are whole only if there are no places at fault, and those places."""
    known = schema.model_fields
    if set(map(type, documents)) - {dict} or not (sent := set().union(*documents)) <= known.keys():
        return {}, {i for i, item in enumerate(documents) if type(item) is not dict or not item.keys() <= known.keys()}
    columns = {}
    faulty: set[int] = set()
    for name, adapter in _adapters(schema).items():
        required = known[name].is_required()
        default = None if required else known[name].default
        if name not in sent and not required:
            columns[name] = [default] * len(documents)
            continue
        try:
            columns[name] = adapter.validate_python([document.get(name, default) for document in documents])
        except ValidationError as error:
            faults = error.errors(include_url=False, include_context=False, include_input=False)
            faulty.update(int(fault["loc"][0]) for fault in faults)
    return columns, faulty


@cache
def _adapters(schema: Any) -> dict[str, TypeAdapter[list[Any]]]:
    kinds: dict[str, Any] = {name: field.rebuild_annotation() for name, field in schema.model_fields.items()}
    return {name: TypeAdapter(list[kind], config=_CONFIG) for name, kind in kinds.items()}  # type: ignore[valid-type]
