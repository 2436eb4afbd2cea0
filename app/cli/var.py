"""`credit-pricing var` gives a loan file's value at risk, through the `var` operation."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import TYPE_CHECKING, Any

from app.cli.loans import (
    MODEL_FLAGS,
    LoanCommand,
    add_default_options,
    add_loan_options,
    add_model_options,
    file_of,
    model_fields,
)
from app.cli.output import print_response
from app.cli.sources import Sources
from app.cli.terminal import CommandError

if TYPE_CHECKING:
    from app.imports.portfolios import Portfolio

_FLAGS = {
    "/granularity_adjustment": "--granularity-adjustment",
    "/model/basel_correlations": "--basel-correlations",
    "/ignore_borrowers": "--ignore-borrowers",
    "/asset_class": "--asset-class",
    "/given": "--given-default or --factor-quantile",
    "/given/defaults": "--given-default",
    "/given/factor_quantile": "--factor-quantile",
    "/given/segment_quantiles": "--segment-quantile",
    "/given/good_year": "--good-year",
    "/contagion": "--contagion",
}


def configure(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_loan_options(parser)
    add_default_options(parser)
    add_model_options(parser)
    option = parser.add_argument
    option("--basel-correlations", action="store_true", help="give each loan the correlation of its asset class")
    option("--granularity-adjustment", action="store_true", help="report what the loans' own risk adds to large_pool")
    option("--ignore-borrowers", action="store_true", help="let each loan default on its own, whoever its borrower is")
    option("--given-default", action="append", metavar="ID", help="a loan or borrower known to default; repeatable")
    option("--factor-quantile", type=float, metavar="Q", help="the state of the economy: 0.04 is a 1-in-25 bad year")
    option("--segment-quantile", type=_stress, action="append", metavar="SEGMENT=Q", help="that of one; repeatable")
    option("--good-year", action="store_true", help="confirm that a quantile of 0.9 or more is meant")
    option("--contagion", metavar="FILE", help="a table of links, with the columns Primary, Secondary and PD")
    parser.set_defaults(run=run)


def run(options: Namespace) -> int:
    """Say how the file was read, then print the response."""
    command = LoanCommand(options, "var", MODEL_FLAGS | _FLAGS)
    if options.ignore_borrowers:
        command.reading["ignore_borrowers"] = True
    loans, sources = command.read("basel_var" if options.basel_correlations else "var"), command.sources
    _check_dependence(options, loans, sources)
    given = {
        "defaults": options.given_default,
        "factor_quantile": options.factor_quantile,
        "segment_quantiles": options.segment_quantile,
        "good_year": options.good_year or None,
    }
    optional = {
        "granularity_adjustment": options.granularity_adjustment,
        "asset_class": options.asset_class,
        "given": {name: value for name, value in given.items() if value is not None},
        "contagion": options.contagion and _links(options.contagion, sources),
    }
    request = model_fields(options) | {name: value for name, value in optional.items() if value}
    request["model"] |= {"basel_correlations": True} if options.basel_correlations else {}
    try:
        response = command.answer(request)
    except CommandError as error:
        if any("borrower" in line for line in error.args) and "borrower" in loans.columns:
            error.args += ("to let each loan default on its own, add --ignore-borrowers",)
        raise
    if "default_probabilities" in response and not options.json:
        columns: dict[str, Any] = {key: loans.columns[key] for key in ("id", "borrower") if key in loans.columns}
        columns |= {"unstressed": loans.columns["default_probability"]}
        columns |= {"default_probability": response["default_probabilities"]}
        if errors := response.pop("default_probability_standard_errors", None):
            columns["standard_error"] = errors
        response["default_probabilities"] = columns  # lists of one length make a table
    return print_response(response, options, main_table="measures")


def _check_dependence(options: Namespace, loans: "Portfolio", sources: Sources) -> None:
    """A loan's own correlation comes before the copula's."""
    if loans.lacking("correlation", "factor_loadings"):
        if options.copula is None and not options.basel_correlations:
            remedy = "add --correlation, such as 0.15, or --basel-correlations"
            raise CommandError(f"{options.file} has loans with no correlation: {remedy}")
    elif options.copula and options.copula.get("correlation") is not None:
        source = "the file" if options.correlation is None else "the file or --correlation"
        sources.warn("option_not_used", f"the correlation in --copula was not used, as {source} gives every loan's")


def _links(name: str, sources: Sources) -> list[dict[str, Any]]:
    from app.imports.portfolios import read_links

    with sources.refusals():
        return read_links(file_of(name), sources.places)


def _stress(text: str) -> dict[str, object]:
    segment, _, quantile = text.rpartition("=")
    try:
        return {"segment": segment, "factor_quantile": float(quantile)}
    except ValueError:
        raise ArgumentTypeError("write SEGMENT=QUANTILE, such as Energy=0.01") from None
