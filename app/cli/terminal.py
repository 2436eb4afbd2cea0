"""Holds what the subcommands share: reading files, and telling the user what went wrong."""

import re
import sys
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from app.examples import operations_with_examples

# Controls, line breaks, changes of writing direction, and what is no character. Other spaces and joiners are text.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class CommandError(Exception):
    """Ends the command with status 1; each argument is a line for standard error."""

    def report(self) -> None:
        """Print the lines."""
        for line in self.args:
            tell("error", line)


def printable(text: str) -> str:
    """Return text from a request, with control characters spelt out so that it cannot steer the terminal."""
    return text if text.isprintable() else _CONTROLS.sub(lambda control: ascii(control[0])[1:-1], text)


def tell(kind: str, message: str) -> None:
    """Print an error, a warning or a note on standard error."""
    print(f"{kind}: {printable(message)}", file=sys.stderr)


def add_operation_argument(parser: ArgumentParser) -> None:
    """Declare the positional argument that names an operation."""
    names = operations_with_examples()
    parser.add_argument("operation", choices=names, metavar="OPERATION", help=f"one of {', '.join(names)}")


def add_read_option(parser: ArgumentParser, summary: str) -> None:
    """Declare --read, for how to read a table."""
    text = f"{summary}; repeatable"
    parser.add_argument("--read", type=_assignment, action="append", default=[], metavar="OPTION=VALUE", help=text)


def _assignment(text: str) -> tuple[str, object]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ArgumentTypeError("write OPTION=VALUE, such as encoding=cp1250")
    return name, int(value) if name == "header_row" and value.isdecimal() else value


def read_bytes(name: str) -> bytes:
    """Return a file's content; `-` is standard input."""
    try:
        return sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
    except OSError as error:
        raise CommandError(f"cannot read {name}: {error.strerror}") from None


@contextmanager
def refusals_as_errors() -> Iterator[None]:
    """Turn a refusal into one line for each field at fault."""
    from app.problems import Refusal

    try:
        yield
    except Refusal as refusal:
        lines = (f"{error.pointer}: {error.message}" if error.pointer else error.message for error in refusal.errors)
        raise CommandError(*lines) from None
