"""`credit-pricing capital` gives the Basel IRB capital of a loan file, through the `capital` operation."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace

from app.cli.loans import LoanCommand, add_default_options, add_loan_options
from app.cli.output import print_response
from app.cli.sources import flags_of
from app.cli.terminal import CommandError, stated

_FIELDS = ("asset_class", "default_probability_floor", "basel_floors")


def configure(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_loan_options(parser)
    add_default_options(parser)
    option = parser.add_argument
    option("--default-probability-floor", type=float, metavar="PD", help="the least PD, as a decimal")
    option("--basel-floors", action=BooleanOptionalAction, help="raise PDs and LGDs to Basel's floors (default: yes)")
    parser.set_defaults(run=run)


def run(options: Namespace) -> int:
    """Say how the file was read, then print the response."""
    command = LoanCommand(options, "capital", flags_of(_FIELDS))
    unclassed = command.read("capital").lacking("asset_class")
    if unclassed and options.asset_class is None:
        remedy = "add --asset-class, such as corporate"
        raise CommandError(f"{options.file} has {unclassed:,} loans with no asset class: {remedy}")
    if options.asset_class and not any(each.lacking("asset_class") for each in command.portfolios.values()):
        command.sources.warn("option_not_used", "--asset-class was not used, as the file gives one for every loan")
    return print_response(command.answer(stated(options, *_FIELDS)), options, main_table="loans")
