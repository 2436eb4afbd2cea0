"""`credit-pricing var` gives a loan file's value at risk, through the `import` and `var` operations."""

import json
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import Any

from app.cli.loans import add_loan_options, import_loans
from app.cli.output import add_output_options, print_response
from app.cli.sources import Sources
from app.cli.terminal import CommandError, read_bytes

_FLAGS = {
    "/confidence_levels": "--confidence",
    "/contributions": "--contributions",
    "/granularity_adjustment": "--granularity-adjustment",
    "/model/method": "--method",
    "/model/paths": "--paths",
    "/model/seed": "--seed",
    "/model/copula": "--copula",
    "/given": "--given-default or --factor-quantile",
    "/given/defaults": "--given-default",
    "/given/factor_quantile": "--factor-quantile",
    "/contagion": "--contagion",
}


def configure(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_loan_options(parser)
    option = parser.add_argument
    option("--correlation", type=float, help="asset correlation, as a decimal, of loans for which the file has none")
    option("--confidence", type=float, action="append", help="a level, as a decimal; repeatable (default: 0.99, 0.999)")
    option("--method", choices=("exact", "large_pool", "monte_carlo"), default="exact", help="(default: exact)")
    option("--copula", type=_json, metavar="JSON", help="as in a request's model.copula (default: Gaussian)")
    option("--paths", type=int, help="number of paths of monte_carlo")
    option("--seed", type=int, help="seed of monte_carlo")
    option("--contributions", action="store_true", help="divide each measure among loans, borrowers and segments")
    option("--granularity-adjustment", action="store_true", help="report what the loans' own risk adds to large_pool")
    option("--ignore-borrowers", action="store_true", help="let each loan default on its own, whoever its borrower is")
    option("--given-default", action="append", metavar="ID", help="a loan or borrower known to default; repeatable")
    option("--factor-quantile", type=float, metavar="Q", help="the state of the economy: 0.04 is a 1-in-25 bad year")
    option("--contagion", metavar="FILE", help="a table of links, with the columns Primary, Secondary and PD")
    add_output_options(parser)
    parser.set_defaults(run=run)


def run(options: Namespace) -> int:
    """Say how the file was read, then print the response."""
    from pricing.portfolio.loans import CAPITAL_FIELDS

    # The reply itself speaks of these, or refuses them.
    loans, sources = import_loans(
        options, _FLAGS, CAPITAL_FIELDS, ("no_correlation", "borrower_differs", "duplicate_ids")
    )
    if options.ignore_borrowers and not [loan.pop("borrower") for loan in loans if "borrower" in loan]:
        sources.warn("option_not_used", "--ignore-borrowers was not used, as the file gives no borrowers")
    _check_dependence(options, loans, sources)
    given = {"defaults": options.given_default, "factor_quantile": options.factor_quantile}
    request = {
        "portfolio": loans,
        "model": {name: getattr(options, name) for name in ("method", "copula", "paths", "seed")},
        "contributions": options.contributions,
        "granularity_adjustment": options.granularity_adjustment,
        "given": given if any(value is not None for value in given.values()) else None,
        "contagion": _links(options.contagion, sources) if options.contagion else None,
        **({"confidence_levels": options.confidence} if options.confidence else {}),
    }
    try:
        response = sources.answer("var", request)
    except CommandError as error:
        if any("borrower" in line for line in error.args) and any("borrower" in loan for loan in loans):
            error.args += ("to let each loan default on its own, add --ignore-borrowers",)
        raise
    if "default_probabilities" in response and not options.json:
        errors = response.pop("default_probability_standard_errors", [None] * len(loans))
        response["default_probabilities"] = [
            {key: loan[key] for key in ("id", "borrower") if key in loan}
            | {"unstressed": loan["default_probability"], "default_probability": stressed}
            | ({} if error is None else {"standard_error": error})
            for loan, stressed, error in zip(loans, response["default_probabilities"], errors, strict=True)
        ]
    return print_response(response, options, main_table="measures")


def _check_dependence(options: Namespace, loans: list[dict[str, Any]], sources: Sources) -> None:
    """A loan's own correlation comes before the copula's."""
    copula = options.copula
    if any("correlation" not in loan and "factor_loadings" not in loan for loan in loans):
        if copula is None:
            raise CommandError(f"{options.file} has loans with no correlation: add --correlation, such as 0.15")
    elif isinstance(copula, dict) and copula.get("correlation") is not None:
        source = "the file" if options.correlation is None else "the file or --correlation"
        sources.warn("option_not_used", f"the correlation in --copula was not used, as {source} gives every loan's")


def _links(file: str, sources: Sources) -> list[dict[str, Any]]:
    from app.tables.documents import Documents
    from app.tables.fields import fields_of
    from app.tables.layouts import Reading
    from app.tables.loans.layout import LINKS
    from app.tables.sheets import Sheet

    with sources.reading(file):
        links = Documents(Sheet(read_bytes(file), Reading(layout=LINKS)), fields_of("var", "contagion"))
    sources.warn_of(file, links.sheet.warnings)
    sources.add_rows("/contagion", file, links)
    return list(links.by_row.values())


def _json(text: str) -> object:
    try:
        return json.loads(text)
    except ValueError:
        raise ArgumentTypeError('write JSON, such as \'{"type": "student_t", "degrees_of_freedom": 5}\'') from None
