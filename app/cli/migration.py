"""`credit-pricing migration` gives a loan file's value at risk from rating migration."""

from argparse import ArgumentParser, Namespace

from app.cli.loans import MODEL_FLAGS, LoanCommand, add_loan_options, add_model_options, file_of, model_fields
from app.cli.output import print_response
from app.cli.sources import flags_of

_FLAGS = flags_of(("horizon_years", "rate", "rating_curves"))


def configure(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_loan_options(parser, "EAD, Rating, LGD, Coupon and Maturity")
    option = parser.add_argument
    option("--matrix", metavar="FILE", help="the migration matrix (default: another sheet of the workbook)")
    option("--rating-curves", metavar="FILE", help="Zero rate or Spread by Rating and Term (default: in the matrix)")
    option("--rate", type=float, help="the flat zero rate, as a decimal, that the ratings' spreads are added to")
    option("--horizon-years", type=float, default=1.0, metavar="YEARS", help="the matrix's period (default: 1)")
    add_model_options(parser)
    parser.set_defaults(run=run)


def run(options: Namespace) -> int:
    """Say how the files were read, then print the response."""
    from app.imports.migration import migration_inputs

    command, loans = LoanCommand(options, "migration", MODEL_FLAGS | _FLAGS), file_of(options.file)
    matrix = file_of(options.matrix) if options.matrix else loans
    curves = file_of(options.rating_curves) if options.rating_curves else None
    with command.sources.refusals():
        portfolio, fields = migration_inputs(loans, matrix, curves, options.rate, command.reading)
    command.add("portfolio", portfolio)
    command.sources.places.add("/migration_matrix", matrix.name)
    response = command.answer(fields | model_fields(options) | {"horizon_years": options.horizon_years})
    return print_response(response, options, main_table="measures")
