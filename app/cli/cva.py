"""`credit-pricing cva` gives the CVA of a sheet of swaps, through the `cva` operation."""

from argparse import ArgumentParser, Namespace
from collections.abc import Collection
from functools import partial

from app.cli.markets import TradeRequest, add_market_options
from app.cli.output import add_output_options, print_response
from app.cli.terminal import CommandError

_FLAGS = {"/model/volatility": "--volatility", "/model/mean_reversion": "--mean-reversion"}


def configure(parser: ArgumentParser) -> None:
    """Declare the options."""
    option = parser.add_argument
    option("file", metavar="FILE", help="swaps with Side, Notional, Maturity and Fixed rate columns")
    add_market_options(parser, "CDS quotes by name and term, with the counterparty's")
    option("--counterparty", metavar="NAME", help="whose swaps and quotes to take, if the files have several names")
    option("--own", metavar="NAME", help="our own name among the quotes, for DVA")
    option("--volatility", type=float, help="Hull-White volatility of the short rate, as a decimal, such as 0.008")
    option("--mean-reversion", type=float, help="Hull-White mean reversion, per year, such as 0.03")
    option("--contributions", action="store_true", help="add each swap's CVA and the netting benefit")
    add_output_options(parser)
    parser.set_defaults(run=run)


def run(options: Namespace) -> int:
    """Say how the files were read, then print the response."""
    from app.tables.trades import read_swaps

    cva = TradeRequest(options, _FLAGS)
    table, market, sources = cva.trades(read_swaps, "fixed_rate"), cva.part("/market"), cva.sources
    parties = {row: swap.pop("counterparty", None) for row, swap in table.by_row.items()}
    name = options.counterparty
    if any(parties.values()):
        if blank := [row for row, party in parties.items() if party is None]:
            raise CommandError(f"{options.file}: {table.place(blank[0], ['counterparty'])}: the cell is empty")
        name = _one_of(dict.fromkeys(parties.values()), name, options.file, "--counterparty")
        table.by_row = {row: swap for row, swap in table.by_row.items() if parties[row] == name}
    cva.put("/netting_set/swaps", list(table.by_row.values()))
    sources.add_rows("/netting_set/swaps", options.file, table)
    currencies = {swap["currency"] for swap in table.by_row.values() if "currency" in swap}
    if len(currencies) == 1 and not market.get("currency"):
        for swap in table.by_row.values():  # it is the market's, which needs no name
            swap.pop("currency", None)
    if found := cva.quotes(table, is_needed="counterparty" not in market or options.own is not None):
        file, quotes = found
        others = [other for other in quotes.curves if other != options.own]
        roles = {"counterparty": _one_of(others, name, file, "--counterparty")}
        roles |= {"own": _one_of(quotes.curves, options.own, file, "--own")} if options.own else {}

        def place(party: str, path: list[str]) -> str:
            return f"{file}: {quotes.place(party, path)}"

        for role, party in roles.items():
            market[role] = quotes.curves[party]
            sources.add(f"/market/{role}", partial(place, party))
    elif name and not any(parties.values()):
        sources.warn("option_not_used", "--counterparty was not used, as no table has names")
    cva.add_discount_curve(table)
    cva.put("/contributions", options.contributions or None, "--contributions")
    return print_response(cva.answer("cva"), options)


def _one_of(names: Collection[str], wanted: str | None, file: str, flag: str) -> str:
    if wanted in names or (wanted is None and len(names) == 1):
        return wanted or next(iter(names))
    found = f"no {wanted!r}" if wanted else f"{len(names):,} names"
    raise CommandError(f"{file} has {found}: give {flag} as one of {', '.join(list(names)[:20])}")
