"""Holds what `var` and `capital` share: a loan file's flags, and its import."""

import base64
from argparse import ArgumentParser, Namespace
from collections.abc import Collection, Mapping
from itertools import count, islice
from typing import Any

from app.cli.sources import Sources
from app.cli.terminal import add_read_option, read_bytes, tell


def add_loan_options(parser: ArgumentParser) -> None:
    """Declare the file, and how to read it."""
    option = parser.add_argument
    option("file", metavar="FILE", help="loans with EAD, PD and LGD columns; - reads standard input")
    option("--recovery", type=float, help="recovery, as a decimal, of loans for which the file has none")
    option("--rating-scale", metavar="FILE", help="a table with the columns Rating and PD, for loans with no PD")
    add_read_option(parser, "an option of the import route, such as encoding=cp1250 or exposure_per=row")


def import_loans(
    options: Namespace, flags: Mapping[str, str], unused: Collection[str], unwarned: Collection[str]
) -> tuple[list[dict[str, Any]], Sources]:
    """Say how the file was read, and return its loans without their `unused` fields, and their sources."""
    from app.imports import loans as route
    from app.tables.loans.ratings import read_scale
    from pricing.fields import fields_of

    own = {f"/{name}": f"--{name.replace('_', '-')}" for name in ("correlation", "recovery", "rating_scale")}
    names = (
        *(field.name for field in fields_of(route.import_loans) if field.name != "content_base64"),
        *dict(options.read),
    )
    reading = Sources(options.file, {f"/{name}": f"--read {name}" for name in names} | own)
    reading.add("/content_base64", lambda _: str(options.file))
    request = {"correlation": getattr(options, "correlation", None), "recovery": options.recovery, **dict(options.read)}
    if options.rating_scale:
        with reading.reading(options.rating_scale):
            grades, scale = read_scale(read_bytes(options.rating_scale))
        reading.warn_of(options.rating_scale, scale.warnings)
        request["rating_scale"] = [{"rating": name, "default_probability": value} for name, value in grades]
    request["content_base64"] = base64.b64encode(read_bytes(options.file)).decode()
    request["purpose"] = "capital" if "correlation" in unused else "var"
    imported = reading.answer("import", request)
    report, loans = imported["report"], imported["portfolio"]
    _describe(report, unused)

    def place(path: list[str]) -> str:
        if not path:
            return str(options.file)
        label = loans[int(path[0])].get("id")
        return ", ".join([f"{options.file}: row {_row(report, int(path[0]))}", *filter(None, [label]), *path[1:2]])

    sources = Sources(options.file, flags)
    sources.add("/portfolio", place)
    sources.warnings += [
        warning
        for warning in reading.warnings
        if warning["code"] not in unwarned and not any(f"no loan has `{name}`" in warning["message"] for name in unused)
    ]
    return [{name: value for name, value in loan.items() if name not in unused} for loan in loans], sources


def _describe(report: Mapping[str, Any], unused: Collection[str]) -> None:
    used = [column for column in report["columns"] if "field" in column and column["field"] not in unused]
    columns = ", ".join(f"{column['header']} as {column['field']}" for column in used)
    tell("note", f"read {report['loans']:,} loans with an exposure of {report['exposure']:,.2f}: {columns}")
    for rows in report["skipped"]:
        if rows["reason"] != "empty":
            tell("note", f"skipped from row {rows['first_row']} ({rows['reason']}): {rows.get('text', '')}")


def _row(report: Mapping[str, Any], index: int) -> str:
    """Return the number of a loan's row; the report lists only so many runs of skipped ones."""
    skipped = {row for run in report["skipped"] for row in range(run["first_row"], run["last_row"] + 1)}
    row = next(islice((row for row in count(report["header_row"] + 1) if row not in skipped), index, None))
    return f"{row} or later" if len(skipped) < report["rows_skipped"] and row > max(skipped) else str(row)
