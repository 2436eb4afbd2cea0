"""`credit-pricing book` prices a sheet of CDS on a sheet of quotes, through the `book` operation."""

from argparse import ArgumentParser, Namespace

from app.cli.markets import TradeRequest, add_market_options
from app.cli.output import add_output_options, print_response
from app.cli.terminal import CommandError


def configure(parser: ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("file", metavar="FILE", help="trades with Name, Side, Notional, Maturity and Coupon columns")
    add_market_options(parser, "CDS quotes by name and term")
    add_output_options(parser)
    parser.set_defaults(run=run)


def run(options: Namespace) -> int:
    """Say how the files were read, then print the response; the status is 1 if a trade failed."""
    from app.tables.trades import read_cds_trades

    book = TradeRequest(options, {})
    trades, market, sources = book.trades(read_cds_trades, "coupon_bp"), book.part("/market"), book.sources
    for column in trades.records.currency_columns():
        raise CommandError(f"{options.file}: {column} has several currencies, but a book has one: price each apart")
    book.put("/trades", [{"id": f"row {row}"} | trade for row, trade in trades.by_row.items()])
    sources.add_rows("/trades", options.file, trades)
    if found := book.quotes(trades, is_needed=not (market.get("names") or market.get("indices"))):
        file, quotes = found
        traded = {trade.get("name") for trade in trades.by_row.values()}
        names = [name for name in quotes.curves if name in traded] or list(quotes.curves)
        given = market["names"] if isinstance(market.get("names"), list) else []
        kept = [entry for entry in given if not isinstance(entry, dict) or entry.get("id") not in names]
        market["names"] = kept + [{"id": name, "credit_curve": quotes.curves[name]} for name in names]

        def place(path: list[str]) -> str:
            if not path or int(path[0]) < len(kept):
                return f"{options.request}: /market/names/{'/'.join(path)}" if path else file
            return f"{file}: {quotes.place(names[int(path[0]) - len(kept)], path[2:])}"

        sources.add("/market/names", place)
    book.add_discount_curve(trades)
    response = book.answer("book")
    for name in response["names"]:  # or they would be seen only by those who open that table
        for warning in name["warnings"]:
            sources.warn(warning["code"], f"{name['id']}: {sources.reworded(warning['message'])}")
    return print_response(response, options, main_table="trades", fault=sources.fault)
