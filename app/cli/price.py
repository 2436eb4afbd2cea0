"""`credit-pricing price` answers one request with no server."""

import json
from argparse import ArgumentParser, Namespace

from app.cli.output import add_output_options, print_response
from app.cli.sources import load_operation
from app.cli.terminal import add_operation_argument, read_bytes, refusals_as_errors


def configure(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_operation_argument(parser)
    parser.add_argument("file", metavar="FILE", help="the request as JSON; - reads standard input")
    add_output_options(parser)
    parser.set_defaults(run=run)


def run(options: Namespace) -> int:
    """Print the response; the status is 1 if a part of it, such as a trade of a book, failed."""
    body = read_bytes(options.file)
    operation = load_operation(options.operation)
    with refusals_as_errors():
        response = operation.answer(body)
    return print_response(json.loads(response), options)
