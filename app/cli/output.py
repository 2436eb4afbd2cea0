"""Prints a response in the form that the options ask for."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from app.cli.terminal import CommandError, refusals_as_errors, tell
from app.reports.tables import SUMMARY, WARNINGS, ResponseTable, as_csv, as_text, tables_of

_FAILURES = "failures"
_FAILURES_SHOWN = 10


def add_output_options(parser: ArgumentParser) -> None:
    """Declare --json, --csv, --xlsx and --table."""
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print the whole response as JSON")
    form.add_argument("--csv", action="store_true", help="print one table as CSV: that of --table, else the main one")
    form.add_argument("--xlsx", metavar="FILE", help="write a workbook with a sheet for each table, and the warnings")
    parser.add_argument("--table", metavar="NAME", help="print only this table, in full")


def print_response(
    response: dict[str, Any],
    options: Namespace,
    main_table: str | None = None,
    fault: Callable[[str, str], str] = "{}: {}".format,
) -> int:
    """Results go to standard output and warnings to standard error. The status is 1 if a part of the request failed.

    `fault` words such a failure, from its pointer and message.
    """
    warnings, failures = response["diagnostics"]["warnings"], response.get(_FAILURES, [])
    for warning in warnings:
        tell("warning", f"{warning['message']} [{warning['code']}]")
    for failure in failures[:_FAILURES_SHOWN]:
        tell("error", fault(failure["pointer"], failure["message"]))
    if failures:
        tell("error", f"the results leave out what failed: --table {_FAILURES} lists all {len(failures):,}")
    if options.json:
        if options.table:
            raise CommandError("--json prints the whole response: leave out --table, or use --csv")
        import msgspec

        print(msgspec.json.format(msgspec.json.encode(response)).decode())
    else:
        for failure in failures:
            failure["place"] = fault(failure["pointer"], "").removesuffix(": ")
        _print_tables(response, options, main_table)
    return 1 if failures else 0


def _print_tables(response: dict[str, Any], options: Namespace, main: str | None) -> None:
    tables = tables_of(response)
    warnings = {WARNINGS: tables.pop(WARNINGS)} if WARNINGS in tables else {}
    if options.table and options.table not in tables:
        raise CommandError(f"the response has no table {options.table!r}: choose from {', '.join(tables)}")
    chosen = {options.table: tables[options.table]} if options.table else tables
    if options.csv:
        if table := tables.get(options.table or main or _main_table(response, tables)):
            print(as_csv(table))
    elif options.xlsx:
        given = [each for name, value in vars(options).items() if name != "xlsx" for each in _texts(value)]
        if Path(options.xlsx).resolve() in {Path(each).resolve() for each in given}:
            raise CommandError(f"{options.xlsx} is an input: choose another file for --xlsx")
        _write_workbook(options.xlsx, chosen | warnings)
    else:
        print("\n\n".join(as_text(name, table, whole=bool(options.table)) for name, table in chosen.items()))


def _texts(value: object) -> list[str]:
    return [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, str)]


def _write_workbook(file: str, tables: dict[str, ResponseTable]) -> None:
    """The file is not touched until the workbook is whole."""
    from app.reports.workbook import workbook_of

    with refusals_as_errors():
        content = workbook_of(tables)
    try:
        Path(file).write_bytes(content)
    except OSError as error:
        raise CommandError(f"cannot write {file}: {error.strerror}") from None


def _main_table(response: dict[str, Any], tables: dict[str, ResponseTable]) -> str:
    """Name the first list of results at the top of the response, such as `tranches`, or else the single values."""
    if _FAILURES in response:  # the same table, even if failures have left it empty
        return next(name for name, value in response.items() if isinstance(value, list) and name != _FAILURES)
    return next((name for name in tables if name != SUMMARY and "." not in name), SUMMARY)
