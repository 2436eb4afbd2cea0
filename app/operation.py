"""An operation: all that the routes, batches and the command line need to know to answer one kind of request."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, cast, get_type_hints

from app.examples import example_names

if TYPE_CHECKING:
    from app.schemas.base import Input, Response
    from pricing.numerics import Checkpoint


@dataclass(frozen=True, kw_only=True)
class Operation:
    """One route. Its product, NumPy and Pydantic are imported on first use, so that a command starts quickly."""

    name: str
    """Its word in batches and on the command line, and its folder in `examples/`."""
    path: str
    tag: str
    summary: str
    function: str
    """`module:name` of the function that hands a request to the core.

    Its name and docstring are the route's operation id and description, and its `request` has the request's type.
    """
    response: str
    """`module:name` of the response's type."""
    plainest_example: str
    is_quote: bool = False
    """Whether it prices one instrument or curve without simulating, and so belongs in the light lane."""

    @cached_property
    def run(self) -> "Callable[[Any, Checkpoint], object]":
        """The function itself."""
        return cast("Callable[[Any, Checkpoint], object]", resolve_name(self.function))

    @cached_property
    def request_type(self) -> "type[Input]":
        """The type of a validated request."""
        return cast("type[Input]", get_type_hints(resolve_name(self.function))["request"])

    @cached_property
    def response_type(self) -> "type[Response]":
        """The type of a response."""
        return cast("type[Response]", resolve_name(self.response))

    @property
    def examples(self) -> tuple[str, ...]:
        """The names of its examples, the plainest first. They are also the warm-up, so they reach every kernel."""
        return tuple(sorted(example_names(self.name), key=lambda name: name != self.plainest_example))

    def read(self, body: bytes) -> Any:
        """The validated request in a JSON body, or a `Refusal`."""
        from app import answers

        return answers.read(self, body)

    def respond(self, request: Any, checkpoint: "Checkpoint" = lambda: None) -> "Response":
        """The response, with every number finite, or a `Refusal`."""
        from app import answers

        return answers.respond(self, request, checkpoint)

    def answer(self, body: bytes, checkpoint: "Checkpoint" = lambda: None) -> bytes:
        """From JSON request to JSON response."""
        from app import answers

        return answers.encode(self.respond(self.read(body), checkpoint))
