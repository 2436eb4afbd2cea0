"""`credit-pricing example` prints a request to start from."""

from argparse import ArgumentParser, Namespace

from app.cli.terminal import CommandError, add_operation_argument
from app.examples import example_body
from app.operations import OPERATIONS


def configure(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_operation_argument(parser)
    parser.add_argument("name", nargs="?", metavar="NAME", help="which example (default: the plainest)")
    parser.add_argument("--list", action="store_true", help="print the names of the operation's examples")
    parser.set_defaults(run=run)


def run(options: Namespace) -> int:
    """Print the example, or the names of all."""
    names = OPERATIONS[options.operation].examples
    if options.list:
        print("\n".join(names))
    elif options.name in (None, *names):
        print(example_body(options.operation, options.name or names[0]).decode(), end="")
    else:
        raise CommandError(f"{options.operation} has no example {options.name!r}: choose from {', '.join(names)}")
    return 0
