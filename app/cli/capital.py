"""`credit-pricing capital` gives the Basel IRB capital of a loan file, through `import` and `capital`."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace

from app.cli.loans import add_loan_options, import_loans
from app.cli.output import add_output_options, print_response
from app.cli.terminal import CommandError

_FLAGS = {
    "/asset_class": "--asset-class",
    "/default_probability_floor": "--default-probability-floor",
    "/basel_floors": "--basel-floors",
}
_VAR_FIELDS = ("correlation", "factor_loadings")  # Basel prescribes its own


def configure(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_loan_options(parser)
    option = parser.add_argument
    option("--asset-class", metavar="CLASS", help="the Basel class, such as corporate, of loans that have none")
    option("--default-probability-floor", type=float, default=0.0, metavar="PD", help="the least PD, as a decimal")
    option("--basel-floors", action=BooleanOptionalAction, default=True, help="raise PDs and LGDs to Basel's floors")
    add_output_options(parser)
    parser.set_defaults(run=run)


def run(options: Namespace) -> int:
    """Say how the file was read, then print the response."""
    loans, sources = import_loans(options, _FLAGS, _VAR_FIELDS, ("no_correlation", "borrower_differs", "duplicate_ids"))
    unclassed = sum("asset_class" not in loan for loan in loans)
    if unclassed and options.asset_class is None:
        causes = [warning["message"] for warning in sources.warnings if "asset class" in warning["message"]]
        remedy = "add --asset-class, such as corporate"
        raise CommandError(*causes, f"{options.file} has {unclassed:,} loans with no asset class: {remedy}")
    if options.asset_class and not unclassed:
        sources.warn("option_not_used", "--asset-class was not used, as the file gives one for every loan")
    request = {"portfolio": loans} | {pointer[1:]: getattr(options, pointer[1:]) for pointer in _FLAGS}
    return print_response(sources.answer("capital", request), options, main_table="loans")
