"""The `credit-pricing` command. Each subcommand imports what it needs when it runs, so that --help is instant."""

import argparse
from collections.abc import Sequence

from app.cli import serve


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one subcommand and return its exit status."""
    parser = argparse.ArgumentParser(prog="credit-pricing", description="Price credit products.")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    serve.configure(commands.add_parser("serve", help="run the HTTP service"))
    options = parser.parse_args(arguments)
    return int(options.run(options))
