"""`credit-pricing price`: answers one request with no server."""

from argparse import ArgumentParser, Namespace

from app.cli.output import add_output_options, print_response
from app.cli.terminal import add_operation_argument, read_bytes, refusals_as_errors


def configure(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_operation_argument(parser)
    parser.add_argument("file", metavar="FILE", help="the request as JSON; - reads standard input")
    add_output_options(parser)
    parser.set_defaults(run=run)


def run(options: Namespace) -> int:
    """Print the response."""
    body = read_bytes(options.file)
    from app.routers import OPERATIONS

    with refusals_as_errors():
        response = OPERATIONS[options.operation].answer(body)
    print_response(response, options)
    return 0
