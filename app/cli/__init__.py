"""Runs the `credit-pricing` command. Each subcommand imports what it needs when it runs, so that --help is instant."""

import argparse
import errno
import io
import os
import sys
from collections.abc import Sequence

from app.cli import batch, book, capital, cva, example, migration, price, serve, var, xva
from app.cli.terminal import CommandError, tell

_COMMANDS = {
    "serve": (serve, "run the HTTP service"),
    "price": (price, "answer one request from a JSON file"),
    "example": (example, "print a request to start from"),
    "var": (var, "value at risk of a loan file (CSV or xlsx)"),
    "capital": (capital, "Basel IRB capital of a loan file"),
    "migration": (migration, "value at risk of a loan file from rating migration"),
    "book": (book, "value, risk and profit and loss of a credit book in sheets"),
    "cva": (cva, "CVA of one netting set in a sheet of trades"),
    "xva": (xva, "XVA of all netting sets in sheets of trades and agreements"),
    "batch": (batch, "answer a JSON Lines file of requests"),
}
_WRITE_ERRORS = (errno.EPIPE, errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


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
    except OSError as error:
        if error.errno not in _WRITE_ERRORS:
            raise
        if error.errno != errno.EPIPE:  # the reader, such as `head`, has seen enough
            tell("error", f"cannot write the output, which is incomplete: {error.strerror}")
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try again as it exits
        return 1
    except KeyboardInterrupt:
        return 130
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="credit-pricing", description="Price CDS, tranches, baskets, portfolio VaR and swap CVA."
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for name, (module, summary) in _COMMANDS.items():
        module.configure(commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."))
    return parser


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import PackageNotFoundError, version  # as slow to import as all else that --help needs

        try:
            print(parser.prog, version("credit-pricing"))
        except PackageNotFoundError:
            print(parser.prog, "(not installed)")
        parser.exit()
