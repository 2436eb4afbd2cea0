"""The `credit-pricing` command. Each subcommand imports what it needs when it runs, so that --help is instant."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib.metadata import PackageNotFoundError, version

from app.cli import batch, example, price, serve, var
from app.cli.terminal import CommandError

_COMMANDS = {
    "serve": (serve, "run the HTTP service"),
    "price": (price, "answer one request from a JSON file"),
    "example": (example, "print a request to start from"),
    "var": (var, "value at risk of a loan file (CSV or xlsx)"),
    "batch": (batch, "answer a JSON Lines file of requests"),
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one subcommand. The exit status is 0 if all was answered, 1 if not, and 2 for wrong usage."""
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # Windows would write a file in its code page
    try:
        status = int(options.run(options))
        sys.stdout.flush()
    except CommandError as error:
        error.report()
        return 1
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        return 130
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="credit-pricing", description="Price CDS, tranches, baskets, portfolio VaR and swap CVA."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {_installed_version()}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for name, (module, summary) in _COMMANDS.items():
        module.configure(commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."))
    return parser


def _installed_version() -> str:
    try:
        return version("credit-pricing")
    except PackageNotFoundError:
        return "(not installed)"
