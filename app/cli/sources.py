"""Answers a request that was put together from flags and files, and words what comes back in their terms."""

import gc
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from app.cli.terminal import CommandError
from app.operations import OPERATIONS

if TYPE_CHECKING:
    from app.operation import Operation
    from app.tables.documents import Documents
    from pricing.errors import Notice

_QUOTED = r""""[^"]*"|(?<!\w)'[^']*'(?!\w)"""
_FIELD = re.compile(_QUOTED + r"|`([\w.]+)`|(?<![\w/])(/[a-z_]+(?:/\w+)*)|(?<![\w-])([a-z]+(?:_[a-z]+)+)\b")


def load_operation(name: str) -> "Operation":
    """Importing makes a great many objects and no garbage, so the collector is spared them, now and at exit."""
    gc.disable()
    try:
        OPERATIONS[name].request_type  # noqa: B018 - imports the product
        return OPERATIONS[name]
    finally:
        gc.freeze()
        gc.enable()


class Sources:
    """Knows where each part of a request came from: the user wrote flags and files, not JSON.

    `flags` are by JSON pointer. Any other pointer is said to be in `file`.
    """

    def __init__(self, file: str, flags: Mapping[str, str]) -> None:
        self._file, self._flags = file, dict(flags)
        self._places: dict[str, Callable[[list[str]], str]] = {}
        self.warnings: list[dict[str, str]] = []

    def add(self, pointer: str, place: Callable[[list[str]], str]) -> None:
        """`place` names the source of what lies below `pointer`, from the rest of the path."""
        self._places[pointer] = place

    def add_flag(self, pointer: str, flag: str) -> None:
        """The field at `pointer` is a flag's."""
        self._flags[pointer] = flag

    def add_rows(self, pointer: str, file: str, table: "Documents") -> None:
        """The list at `pointer` has the rows of a table."""
        rows = list(table.by_row)
        self.add(pointer, lambda path: f"{file}: {table.place(rows[int(path[0])], path[1:])}" if path else file)

    def warn(self, code: str, message: str) -> None:
        """Keep a warning for the output."""
        self.warnings.append({"code": code, "message": message})

    def warn_of(self, file: str, notices: Iterable["Notice"]) -> None:
        """Keep the warnings about a file."""
        for notice in notices:
            self.warn(notice.code, f"{file}: {self.reworded(notice.message)}")

    def fault(self, pointer: str, message: str) -> str:
        """Return a line for the user."""
        return f"{self._source(pointer)}: {self.reworded(message)}"

    def reworded(self, message: str) -> str:
        """Return a message with flags in place of the fields that it names, outside the user's quoted text."""
        by_name = {pointer.rpartition("/")[2]: flag for pointer, flag in self._flags.items()}
        by_name |= {pointer[1:].replace("/", "."): flag for pointer, flag in self._flags.items()}

        def flag(match: re.Match[str]) -> str:
            if match[1] and match[1].endswith("_column") and "/header_row" in self._flags:
                return f"--read {match[1]}"
            if pointer := match[2]:
                return self._source(pointer) if self._prefix(pointer) else pointer
            return by_name.get(match[1] or match[3] or "", match[0])

        if "/model/method" in self._flags:
            message = re.sub(r'the method "(\w+)"', r"--method \1", message).replace("send that method", "add that")
        return re.sub(r"\bsend (?=(?:one |its )?--)", "add ", _FIELD.sub(flag, message))

    def answer(self, operation: str, request: Mapping[str, Any]) -> dict[str, Any]:
        """Return the response, whose warnings follow those kept so far."""
        from app.problems import Refusal

        try:
            response: dict[str, Any] = json.loads(load_operation(operation).answer(json.dumps(request).encode()))
        except Refusal as refusal:
            raise CommandError(*(self.fault(error.pointer, error.message) for error in refusal.errors)) from None
        for warning in response["diagnostics"]["warnings"]:
            self.warn(warning["code"], self.reworded(warning["message"]))
        response["diagnostics"]["warnings"] = self.warnings
        return response

    @contextmanager
    def reading(self, file: str, sheet_flag: str = "--read sheet") -> Iterator[None]:
        """Turn the refusal of a table into lines that name its file."""
        from app.problems import Refusal

        try:
            yield
        except Refusal as refusal:
            lines = []
            for error in refusal.errors:
                option = {"": "", "/content_base64": "", "/sheet": f"{sheet_flag}: "}.get(error.pointer)
                option = f"--read {error.pointer[1:]}: " if option is None else option
                lines.append(f"{file}: {option}{self.reworded(error.message)}")
            raise CommandError(*lines) from None

    def _prefix(self, pointer: str) -> str:
        known = (prefix for prefix in (*self._flags, *self._places) if f"{pointer}/".startswith(f"{prefix}/"))
        return max(known, key=len, default="")

    def _source(self, pointer: str) -> str:
        if not (prefix := self._prefix(pointer)):
            return f"{self._file}: {pointer}" if pointer else self._file
        rest = pointer[len(prefix) :].split("/")[1:]
        if prefix in self._places:
            return self._places[prefix](rest)
        return " ".join([self._flags[prefix], *(part for part in rest if not part.isdecimal())])
