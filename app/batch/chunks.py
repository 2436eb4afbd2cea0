"""What a worker does with a batch; the same code runs in a local worker and on a cluster."""

import pickle
from collections.abc import Sequence
from concurrent.futures import CancelledError
from typing import NamedTuple

from pydantic_core import to_json

from app.batch.items import ITEM_DEPTH, Item, read_batch
from app.batch.models import BatchItem, ItemId
from app.bodies.json_body import parse_json
from app.bodies.validation import validate
from app.lanes.jobs import Limits, answer_document
from app.lanes.lane import in_one_turn
from app.operations import OPERATIONS
from app.problems import Failure, Refusal
from pricing.numerics import Checkpoint

_TURN_SECONDS = 0.1
_BLOCK_ITEMS = 500


class Answer(NamedTuple):
    """The answer to one item. `line` is its JSON line, and `trace` says where a defect of ours was met."""

    position: int
    id: ItemId | None
    succeeded: bool
    line: bytes
    trace: str = ""


def split_batch(body: bytes, max_items: int, max_depth: int, _: Checkpoint) -> list[bytes]:
    """Split a batch into items. They come in pickled blocks, so that the server can answer quotes in between."""
    items = read_batch(body, max_items, max_depth)
    return [pickle.dumps(items[start : start + _BLOCK_ITEMS]) for start in range(0, len(items), _BLOCK_ITEMS)]


def answer_chunk(items: Sequence[Item], limits: Limits, checkpoint: Checkpoint) -> list[Answer]:
    """Answer items from the front for one turn, and leave the rest: so no item's cost need be known beforehand."""
    return in_one_turn((_answer(item, limits, checkpoint) for item in items), _TURN_SECONDS)


def refused(item: Item, refusal: Refusal) -> Answer:
    """The answer to an item that has no result."""
    line = _line(item, refusal.status, b"problem", refusal.problem().model_dump_json().encode())
    return Answer(item.position, item.id, False, line, refusal.trace if isinstance(refusal, Failure) else "")


def _answer(item: Item, limits: Limits, checkpoint: Checkpoint) -> Answer:
    try:
        entry = _read(item, limits)
        result = answer_document(OPERATIONS[entry.operation], entry.request, limits, checkpoint)
    except Refusal as refusal:
        return refused(item, refusal)
    except CancelledError:
        raise
    except Exception as error:
        return refused(item, Failure.from_exception(error))
    return Answer(item.position, item.id, True, _line(item, 200, b"result", result))


def _read(item: Item, limits: Limits) -> BatchItem:
    try:
        return validate(BatchItem, parse_json(item.text, limits.max_depth + ITEM_DEPTH))
    except Refusal as refusal:
        raise Refusal(refusal.status, "invalid_item", refusal.errors) from None


def _line(item: Item, status: int, key: bytes, document: bytes) -> bytes:
    """A `BatchAnswer`, put together without reading the document again."""
    name = b"" if item.id is None else b'"id":%b,' % to_json(item.id)
    return b'{"index":%d,%b"status":%d,"%b":%b}\n' % (item.position, name, status, key, document)
