"""`credit-pricing serve`: runs the HTTP service."""

from argparse import ArgumentParser, Namespace


def configure(parser: ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("--host", default="127.0.0.1", help="address to listen on (default: %(default)s)")
    parser.add_argument("--port", type=int, default=8000, help="port to listen on (default: %(default)s)")
    parser.add_argument("--workers", type=int, default=1, help="server processes (default: %(default)s)")
    parser.set_defaults(run=run)


def run(options: Namespace) -> int:
    """Serve until stopped."""
    import uvicorn

    uvicorn.run("app.main:app", host=options.host, port=options.port, workers=options.workers)
    return 0
