"""Answers a request that was put together from flags and files, and words what comes back in their terms."""

import gc
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from app.cli.terminal import CommandError
from app.imports.places import Places
from app.operations import OPERATIONS

if TYPE_CHECKING:
    from app.operation import Operation
    from pricing.errors import Notice

_OBJECTS_BETWEEN_COLLECTIONS = 200_000
_QUOTED = r""""[^"]*"|(?<!\w)'[^']*'(?!\w)"""
_FIELD = re.compile(_QUOTED + r"|`([\w.]+)`|(?<![\w/])(/[a-z_]+(?:/\w+)*)|(?<![\w-])([a-z]+(?:_[a-z]+)+)\b")
_READ_OPTION = re.compile(r"\w+_(column|columns|unit|sheet|header_row)|sheet|header_row|ignore")


def load_operation(name: str) -> "Operation":
    """Importing makes a great many objects and no garbage, so the collector is spared them, now and at exit.

    Nor do a table's rows make garbage, so it then runs seldom.
    """
    gc.disable()
    try:
        OPERATIONS[name].request_type  # noqa: B018 - imports the product
        return OPERATIONS[name]
    finally:
        gc.freeze()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        gc.enable()


def flags_of(names: Iterable[str]) -> dict[str, str]:
    """Return by JSON pointer the flags of fields that are named as their flags are."""
    return {f"/{name}": f"--{name.replace('_', '-')}" for name in names}


class Sources:
    """Knows where each part of a request came from: `flags` by JSON pointer, and `places` in files.

    Any other pointer is said to be in `file`. The `read` options are those of --read.
    """

    def __init__(self, file: str, flags: Mapping[str, str], read: Iterable[str] = ()) -> None:
        self._file, self._flags, self.places = file, dict(flags), Places()
        self._by_name = {name: f"--read {name}" for name in read}
        self._by_name |= {pointer.rpartition("/")[2]: flag for pointer, flag in flags.items()}
        self._by_name |= {pointer[1:].replace("/", "."): flag for pointer, flag in flags.items()}
        self.warnings: list[dict[str, str]] = []

    def warn(self, code: str, message: str) -> None:
        """Keep a warning for the output."""
        self.warnings.append({"code": code, "message": self.reworded(message)})

    def warn_of(self, notices: Iterable["Notice"]) -> None:
        """Keep the warnings about files."""
        for notice in notices:
            self.warn(notice.code, notice.message)

    def fault(self, pointer: str, message: str) -> str:
        """Return a line for the user."""
        source = self._source(pointer) or (f"{self._file}: {pointer}" if pointer else self._file)
        return f"{source}: {self.reworded(message)}"

    def reworded(self, message: str) -> str:
        """Return a message with flags in place of the fields that it names, outside the user's quoted text."""

        def flag(match: re.Match[str]) -> str:
            if match[2]:
                return self._source(match[2]) or match[2]
            if match[1] and _READ_OPTION.fullmatch(match[1]):
                return f"--read {match[1]}"
            return self._by_name.get(match[1] or match[3] or "", match[0])

        if "/model/method" in self._flags:
            message = re.sub(r'the method "(\w+)"', r"--method \1", message).replace("send that method", "add that")
        return re.sub(r"\bsend (?=(?:one |its |a )?--)", "add ", _FIELD.sub(flag, message))

    def answer(self, respond: Callable[[], bytes]) -> dict[str, Any]:
        """Return the response, whose warnings follow those kept so far."""
        import msgspec

        with self.refusals():
            response: dict[str, Any] = msgspec.json.decode(respond())
        for warning in response["diagnostics"]["warnings"]:
            self.warn(warning["code"], warning["message"])
        response["diagnostics"]["warnings"] = self.warnings
        return response

    @contextmanager
    def refusals(self) -> Iterator[None]:
        """Turn a refusal into lines for the user. Those about files name their place already."""
        from app.problems import Refusal

        try:
            yield
        except Refusal as refusal:
            faults = ((error.pointer, error.message) for error in refusal.errors)
            lines = (self.reworded(text) if at == "/files" else self.fault(at, text) for at, text in faults)
            raise CommandError(*lines) from None

    def _source(self, pointer: str) -> str | None:
        if place := self.places.of(pointer):
            return re.sub(r"`\w+`", lambda name: self.reworded(name[0]), place)
        prefix = max((each for each in self._flags if f"{pointer}/".startswith(f"{each}/")), key=len, default="")
        rest = (part for part in pointer[len(prefix) :].split("/")[1:] if not part.isdecimal())
        return " ".join([self._flags[prefix], *rest]) if prefix else None
