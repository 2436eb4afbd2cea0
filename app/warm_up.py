"""Compiles or loads every kernel, by answering the examples."""

from app.examples import example_body
from app.routers import OPERATIONS


def warm_up() -> None:
    """Answer each example once."""
    for operation in OPERATIONS.values():
        for name in operation.examples:
            operation.answer(example_body(operation.name, name))
