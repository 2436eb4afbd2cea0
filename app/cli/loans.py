"""Holds what `var`, `capital` and `migration` share: a loan file's flags, its reading, and the answer for its loans."""

import json
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Mapping
from operator import mul
from typing import TYPE_CHECKING, Any

from app.cli.output import add_output_options
from app.cli.sources import Sources, flags_of, load_operation
from app.cli.terminal import add_read_option, read_bytes, read_options, stated, tell

if TYPE_CHECKING:
    from app.imports.folder import File
    from app.imports.portfolios import Portfolio

_FILE_FLAGS = ("recovery", "correlation", "conversion_factor", "fx_rates", "valuation_date")
_LEFT_TO_THE_CORE = ("borrower_differs", "duplicate_ids")
MODEL_FLAGS = {
    "/confidence_levels": "--confidence",
    "/contributions": "--contributions",
    "/model/method": "--method",
    "/model/paths": "--paths",
    "/model/seed": "--seed",
    "/model/copula": "--copula",
    "/model/copula/segment_correlation": "--segment-correlation",
}


def add_loan_options(parser: ArgumentParser, columns: str = "EAD, PD and LGD") -> None:
    """Declare the file, and how to read it."""
    option = parser.add_argument
    option("file", metavar="FILE", help=f"loans with {columns} columns; - reads standard input")
    option("--recovery", type=float, help="recovery, as a decimal, of loans for which the file has none")
    option("--conversion-factor", type=float, metavar="CCF", help="the share of undrawn limits that counts as exposure")
    option("--fx-rates", metavar="RATES", help="what each of the file's currencies is worth: EUR=1,JPY=0.0062")
    option("--valuation-date", metavar="YYYY-MM-DD", help="the date from which maturities that are dates count")
    option("--by", action="append", metavar="COLUMN", help="add results up by this column too; repeatable")
    add_read_option(parser, "an option of the import route, such as encoding=cp1250 or exposure_per=row")
    add_output_options(parser)


def add_default_options(parser: ArgumentParser) -> None:
    """Declare what `var` and `capital` share."""
    option = parser.add_argument
    option("--rating-scale", metavar="FILE", help="a table with the columns Rating and PD, for loans with no PD")
    option("--proposed", metavar="FILE", help="loans that we might add, to report what they would change")
    option("--asset-class", metavar="CLASS", help="the Basel class, such as corporate, of loans that have none")


def add_model_options(parser: ArgumentParser) -> None:
    """Declare what `var` and `migration` share."""
    option = parser.add_argument
    option("--correlation", type=float, help="asset correlation, as a decimal, of loans for which the file has none")
    option("--segment-correlation", type=float, metavar="RHO", help="give each segment a factor, so correlated")
    option("--confidence", type=float, action="append", help="a level, as a decimal; repeatable (default: 0.99, 0.999)")
    option("--method", choices=("exact", "large_pool", "monte_carlo"), help="(default: exact where that serves)")
    option("--copula", type=_json, metavar="JSON", help="as in a request's model.copula (default: Gaussian)")
    option("--paths", type=int, help="number of paths of monte_carlo")
    option("--seed", type=int, help="seed of monte_carlo")
    option("--contributions", action="store_true", help="divide each measure among loans, borrowers and segments")


def model_fields(options: Namespace) -> dict[str, Any]:
    """Return the fields of a request that `add_model_options` sets."""
    model = stated(options, "method", "copula", "paths", "seed")
    if by_segment := stated(options, "segment_correlation"):
        model["copula"] = {"type": "gaussian", **model.get("copula", {}), **by_segment}
    levels = {"confidence_levels": options.confidence} if options.confidence else {}
    return {"model": model, "contributions": options.contributions or bool(options.by), **levels}


class LoanCommand:
    """Holds the `portfolios` of one command by their field in the request, and the `sources` of all fields."""

    def __init__(self, options: Namespace, operation: str, flags: Mapping[str, str]) -> None:
        self._options, self._operation = options, load_operation(operation)
        own = flags_of((*_FILE_FLAGS, "rating_scale"))
        read = [*load_operation("import").request_type.__annotations__, *dict(options.read)]
        self.sources = Sources(options.file, own | {"/label_columns": "--by"} | dict(flags), read)
        given = stated(options, *_FILE_FLAGS)
        self.reading = given | ({"label_columns": ",".join(options.by)} if options.by else {}) | read_options(options)
        self.portfolios: dict[str, Portfolio] = {}

    def read(self, purpose: str) -> "Portfolio":
        """Read the loans, and any proposed ones."""
        from app.imports.portfolios import Portfolio

        options = self._options
        scale = file_of(options.rating_scale) if options.rating_scale else None
        with self.sources.refusals():
            self.add("portfolio", Portfolio(file_of(options.file), purpose, self.reading, scale))
            if options.proposed:
                reading = {name: value for name, value in self.reading.items() if name not in ("sheet", "header_row")}
                self.add("proposed_loans", Portfolio(file_of(options.proposed), purpose, reading, scale))
        return self.portfolios["portfolio"]

    def add(self, field: str, portfolio: "Portfolio") -> None:
        """Keep a portfolio, and say how it was read."""
        self.portfolios[field], file = portfolio, portfolio.file
        self.sources.places.add(f"/{field}", portfolio.place)
        self.sources.warn_of(each for each in portfolio.warnings if each.code not in _LEFT_TO_THE_CORE)
        exposure = sum(map(mul, portfolio.columns["exposure"], portfolio.columns["count"]))
        used = sorted(file.fields().items(), key=lambda pair: pair[0].index)
        columns = ", ".join(f"{column.header} as {name}" for column, name in used)
        tell("note", f"read {len(portfolio):,} loans with an exposure of {exposure:,.2f}: {columns}")
        for rows in file.records.skipped()[:1000]:
            if rows.reason != "empty":
                tell("note", f"skipped from row {rows.first_row} ({rows.reason}): {rows.text or ''}")

    def answer(self, request: dict[str, Any]) -> dict[str, Any]:
        """Return the response. The reader has checked the loans, so only the first of each list is validated again."""
        from app.bodies.validation import validate

        def respond() -> bytes:
            firsts = {field: [each.first()] for field, each in self.portfolios.items()}
            checked = validate(self._operation.request_type, request | firsts)
            loans = {field: each.rows(type(checked[field][0])) for field, each in self.portfolios.items()}
            return self._operation.respond(checked | loans)

        return self.sources.answer(respond)


def file_of(name: str) -> "File":
    """Return a file with its content."""
    from app.imports.folder import File

    return File(name, read_bytes(name))


def _json(text: str) -> dict[str, Any]:
    try:
        return dict(json.loads(text).items())
    except (ValueError, AttributeError):
        raise ArgumentTypeError('write JSON, such as \'{"type": "student_t", "degrees_of_freedom": 5}\'') from None
