"""`credit-pricing batch` answers many requests on this machine's cores or on a Dask cluster."""

import json
import sys
from argparse import ArgumentParser, Namespace
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import BinaryIO

from app.cli.terminal import CommandError, add_batch_options, progress_bar, read_bytes, refusals_as_errors, tell
from app.reports.tables import printable

_FAILURES_SHOWN = 10


def configure(parser: ArgumentParser) -> None:
    """Declare the options."""
    option = parser.add_argument
    option("file", metavar="FILE", help='one {"id", "operation", "request"} on each line; - reads standard input')
    option("-o", "--output", metavar="FILE", help="where to write the answers (default: standard output)")
    add_batch_options(parser)
    parser.set_defaults(run=run)


def run(options: Namespace) -> int:
    """Write the lines that POST /v1/batch would; the status is 1 if any item failed."""
    body = read_bytes(options.file)
    from app.batch import read_batch, run_batch, summary_line
    from app.settings import SettingsError

    failed = 0
    with refusals_as_errors():
        items = read_batch(body)
        with (
            _output(options.output, options.file) as output,
            progress_bar(options, total=len(items), unit="item") as bar,
        ):
            try:
                for answer in run_batch(items, options.workers, options.scheduler):
                    output.write(answer.line)
                    failed += not answer.succeeded
                    if not answer.succeeded and failed <= _FAILURES_SHOWN:
                        name = f"item {answer.position}" if answer.id is None else answer.id
                        detail = json.loads(answer.line)["problem"]["detail"]
                        bar.write(printable(f"error: {name}: {detail}"), file=sys.stderr)
                    bar.update()
            except SettingsError as error:
                raise CommandError(*str(error).splitlines()) from None
            output.write(summary_line(len(items), failed))
    if failed:
        tell("error", f"{failed:,} of {len(items):,} items failed: their lines hold a problem in place of a result")
    return 1 if failed else 0


def _output(name: str | None, source: str) -> AbstractContextManager[BinaryIO]:
    if name is None:
        return nullcontext(sys.stdout.buffer)
    if Path(name).resolve() == Path(source).resolve():
        raise CommandError(f"{name} holds the requests: choose another --output")
    try:
        return Path(name).open("wb")
    except OSError as error:
        raise CommandError(f"cannot write {name}: {error.strerror}") from None
