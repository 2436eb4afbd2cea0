"""A batch and the lines that answer it."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Field, PlainValidator, WithJsonSchema

from app.operations import OPERATIONS
from app.problems import Problem
from app.schemas.scalars import STRICT

ItemId = str | int


def is_item_id(value: object) -> bool:
    """Whether the value can name an item; any such value survives a JavaScript client."""
    return (type(value) is str and 1 <= len(value) <= 200) or (type(value) is int and abs(value) <= 2**53)


def _read_id(value: object) -> object:
    if not is_item_id(value):
        raise ValueError("send text of 1 to 200 characters, or a whole number")
    return value


def _known_operation(name: str) -> str:
    if name not in OPERATIONS:
        raise ValueError(f"found {name[:60]!r}: send one of {', '.join(OPERATIONS)}")
    return name


_Id = Annotated[ItemId, PlainValidator(_read_id, json_schema_input_type=ItemId)]
_Name = Annotated[str, AfterValidator(_known_operation), WithJsonSchema({"type": "string", "enum": list(OPERATIONS)})]
_ROUTES = ", ".join(f"`{name}` ({operation.path})" for name, operation in OPERATIONS.items())


class BatchItem(BaseModel):
    """One request of a batch."""

    model_config = STRICT

    id: _Id = Field(description="The caller's name for the item, unique in the batch: text or a whole number.")
    operation: _Name = Field(description=f"The operation: {_ROUTES}.")
    request: dict[str, Any] = Field(description="The body that the operation's own route takes.")


class BatchRequest(BaseModel):
    """Any mix of requests."""

    model_config = STRICT

    items: list[BatchItem] = Field(min_length=1, description="The requests. A faulty one does not stop the others.")


class BatchAnswer(BaseModel):
    """The line that answers one item: it has a `result` or a `problem`."""

    index: int = Field(description="The item's position in the batch, from 0. Lines come in order of completion.")
    id: ItemId | None = Field(None, description="The item's `id`; absent only if it could not be read.")
    status: int = Field(description="The HTTP status that the operation's own route would give.")
    result: dict[str, Any] | None = Field(None, description="The response of the operation's own route.")
    problem: Problem | None = Field(
        None, description="Why there is no result. Pointers lead into `request`, or into the item for `invalid_item`."
    )


class BatchSummary(BaseModel):
    """The last line. A reply without it was cut short."""

    complete: Literal[True] = Field(description="Every item has been answered, once.")
    items: int = Field(description="Number of items.")
    succeeded: int = Field(description="Number of items answered with a result.")
    failed: int = Field(description="Number of items answered with a problem.")


def summary_line(items: int, failed: int) -> bytes:
    """The line that ends a batch."""
    summary = BatchSummary(complete=True, items=items, succeeded=items - failed, failed=failed)
    return summary.model_dump_json().encode() + b"\n"
