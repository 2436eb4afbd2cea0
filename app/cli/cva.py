"""`credit-pricing cva` gives the CVA of one netting set in a sheet of trades, through the `cva` operation."""

from argparse import ArgumentParser, Namespace
from functools import partial

from app.cli.markets import add_bank_options, bank_flags, read_request, respond
from app.cli.output import print_response


def configure(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_bank_options(parser)
    option = parser.add_argument
    option("--counterparty", metavar="NAME", help="whose trades and quotes to take, if the files have several names")
    option("--netting-set", metavar="ID", help="which set to take, if the counterparty has several")
    option("--contributions", action="store_true", help="add each trade's CVA and the netting benefit")
    parser.set_defaults(run=run)


def run(options: Namespace) -> int:
    """Say how the files were read, then print the response."""
    from app.imports.netting import cva_draft

    flags = bank_flags(options) | {"/contributions": ("--contributions", options.contributions or None)}
    one_set = partial(cva_draft, counterparty=options.counterparty, netting_set=options.netting_set)
    draft, sources = read_request(options, "cva", one_set, flags)
    return print_response(sources.answer(lambda: respond("cva", draft.request)), options)
