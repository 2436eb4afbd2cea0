"""An operation: all that the routes, batches and the command line need to know to answer one kind of request."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, cast, get_type_hints

from app.examples import example_names

if TYPE_CHECKING:
    from pricing.fields import Form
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
    """`module:name` of its function, whose arguments are the request's fields and whose result is the response.

    The function's name and the first paragraph of its docstring are the route's operation id and description.
    """
    request: str
    """The name of the request in the OpenAPI document."""
    plainest_example: str
    is_quote: bool = False
    """Whether it prices one instrument or curve without simulating, and so belongs in the light lane."""

    @cached_property
    def run(self) -> Callable[..., Any]:
        """The function itself."""
        return cast(Callable[..., Any], resolve_name(self.function))

    @cached_property
    def request_type(self) -> Any:
        """The Pydantic type that reads a request into the function's arguments."""
        from app.schemas.requests import object_type
        from pricing.fields import Form, form_of

        return object_type(form_of(self.run, Form(self.request)))

    @cached_property
    def result_form(self) -> "Form":
        """The form of the function's result."""
        from pricing.fields import shape_of

        return shape_of(get_type_hints(self.run, include_extras=True)["return"]).forms[0]

    @cached_property
    def response_type(self) -> Any:
        """The Pydantic type that describes a response."""
        from app.schemas.responses import documented_type

        return documented_type(self.result_form)

    @property
    def examples(self) -> tuple[str, ...]:
        """The names of its examples, the plainest first. They are also the warm-up, so they reach every kernel."""
        return tuple(sorted(example_names(self.name), key=lambda name: name != self.plainest_example))

    def read(self, body: bytes) -> Any:
        """The validated request in a JSON body, or a `Refusal`."""
        from app import answers

        return answers.read(self, body)

    def respond(self, request: Any, checkpoint: "Checkpoint" = lambda: None) -> bytes:
        """The JSON response, with every number finite, or a `Refusal`."""
        from app import answers

        return answers.respond(self, request, checkpoint)

    def answer(self, body: bytes, checkpoint: "Checkpoint" = lambda: None) -> bytes:
        """From JSON request to JSON response."""
        return self.respond(self.read(body), checkpoint)
