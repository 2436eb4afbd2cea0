"""`credit-pricing book` runs a credit desk's sheets through the `book` operation."""

from argparse import ArgumentParser, Namespace

from app.cli.markets import add_sheet_options, pass_on_warnings, read_request, respond
from app.cli.output import print_response
from app.cli.terminal import add_progress_option, progress_bar


def configure(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_sheet_options(
        parser,
        "positions with Product, Name, Side, Notional, Maturity and Coupon",
        members="the Names of each Index or pool",
        correlations="each Index's Correlation, by Detachment for base correlations",
        history="past spreads by Date, for value at risk",
        previous_quotes="the quotes that profit and loss starts from",
        previous_rates="that day's rates (default: those of --rates)",
        previous_currencies="that day's FX spots (default: those of --currencies)",
    )
    option = parser.add_argument
    option("--previous-date", metavar="YYYY-MM-DD", help="the day that profit and loss starts from")
    option("--look-through", action="store_true", help="add the risk to each name, through indices and pools")
    option("--confidence", type=float, action="append", help="a level of the history's VaR, as a decimal; repeatable")
    add_progress_option(parser)
    parser.set_defaults(run=run)


def run(options: Namespace) -> int:
    """Say how the files were read, then print the response; the status is 1 if a position failed."""
    from app.imports.book import book_draft

    flags: dict[str, tuple[str, object]] = {
        "/look_through": ("--look-through", options.look_through or None),
        "/history/confidence_levels": ("--confidence", options.confidence),
    }
    draft, sources = read_request(options, "book", book_draft, flags)
    with progress_bar(options, desc="pricing", unit=" steps") as bar:
        response = sources.answer(lambda: respond("book", draft.request, bar.update))
    pass_on_warnings(sources, response["names"])
    if draft.history_dates and not options.json:
        response["history"] = {"date": draft.history_dates, **response["history"]}
    return print_response(response, options, fault=sources.fault)
