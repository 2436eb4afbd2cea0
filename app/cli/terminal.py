"""Holds what the subcommands share: reading files, and telling the user what went wrong."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from app.examples import operations_with_examples
from app.reports.tables import printable


class CommandError(Exception):
    """Ends the command with status 1; each argument is a line for standard error."""

    def report(self) -> None:
        """Print the lines."""
        for line in self.args:
            tell("error", line)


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


def _assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ArgumentTypeError("write OPTION=VALUE, such as encoding=cp1250")
    return name, value


def read_options(options: Namespace) -> dict[str, str]:
    """Return the options of --read. Each `ignore` adds to those before it."""
    ignored = {name: ",".join(v for n, v in options.read if n == name) for name, _ in options.read if "ignore" in name}
    return dict(options.read) | ignored


def stated(options: Namespace, *names: str) -> dict[str, Any]:
    """Return those of some options that the command has, and that were given."""
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}


def add_batch_options(parser: ArgumentParser) -> None:
    """Declare where work in many parts runs."""
    parser.add_argument("--workers", type=int, help="processes on this machine (default: one for each core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler, such as tcp://127.0.0.1:8786")
    add_progress_option(parser)


def add_progress_option(parser: ArgumentParser) -> None:
    """Declare --progress."""
    choices = ("auto", "always", "never")
    parser.add_argument("--progress", choices=choices, default="auto", help="(default: auto, on a terminal)")


def progress_bar(options: Namespace, **look: Any) -> Any:
    """Return the bar that --progress asks for."""
    from tqdm import tqdm

    return tqdm(disable={"auto": None, "always": False, "never": True}[options.progress], **look)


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
