"""What the subcommands share: reading files, and telling the user what went wrong."""

import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from app.examples import operations_with_examples


class CommandError(Exception):
    """Ends the command with status 1; each argument is a line for standard error."""

    def report(self) -> None:
        """Print the lines."""
        for line in self.args:
            tell("error", line)


def printable(text: str) -> str:
    """Text from a request, with control characters spelt out so that it cannot steer the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def tell(kind: str, message: str) -> None:
    """Print an error, a warning or a note on standard error."""
    print(f"{kind}: {printable(message)}", file=sys.stderr)


def add_operation_argument(parser: ArgumentParser) -> None:
    """The positional argument that names an operation."""
    names = operations_with_examples()
    parser.add_argument("operation", choices=names, metavar="OPERATION", help=f"one of {', '.join(names)}")


def read_bytes(name: str) -> bytes:
    """A file's content; `-` is standard input."""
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
