"""Holds what `book`, `cva` and `xva` share: their files and flags, and the request that those make."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Collection
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from app.cli.output import add_output_options
from app.cli.sources import Sources, flags_of, load_operation
from app.cli.terminal import CommandError, add_read_option, read_bytes, read_options, stated, tell

if TYPE_CHECKING:
    from app.imports.drafts import Draft

_READ_NAMES = (
    "encoding delimiter decimal_separator date_order possible_totals tier clause series version index compounding "
    "fixed_frequency fixed_day_count"
)
_TABLES = {
    "quotes": "CDS quotes by name and term",
    "rates": "zero rates, discount factors, or deposits and swaps, by Term",
    "currencies": "a row for each Currency, with its FX spot",
}


def add_sheet_options(parser: ArgumentParser, trades_help: str, **tables: str) -> None:
    """Declare the files and the market. `tables` has the help of the command's further tables."""
    option, rates = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    option("files", nargs="+", metavar="FILE", help=f"{trades_help}, and any other tables: each is known by its header")
    for table, summary in (_TABLES | tables).items():
        declare = rates if table == "rates" else option
        declare(f"--{table.replace('_', '-')}", dest=f"{table}_files", action="append", metavar="FILE", help=summary)
    rates("--rate", type=float, help="a flat, continuously compounded zero rate, as a decimal")
    option("--valuation-date", metavar="YYYY-MM-DD", help="the date of the valuation (default: the quotes' latest)")
    option("--currency", metavar="CODE", help="the reporting currency, if the tables have several")
    option("--quote-type", choices=("par_spreads", "quoted_spreads", "upfronts"), help="if the headers do not say")
    option("--recovery", type=float, help="recovery, as a decimal, of quoted names that have none")
    option("--request", metavar="FILE", help="a JSON request with whatever else is needed; the rest overrides it")
    option("--risk", action="store_true", help="add sensitivities")
    add_read_option(parser, "how to read the tables, such as ignore=Strategy, spread_unit=decimal or quotes_sheet=EOD")
    add_output_options(parser)


def add_bank_options(parser: ArgumentParser) -> None:
    """Declare what `cva` and `xva` share."""
    add_sheet_options(
        parser,
        "trades with Product, Counterparty, Side, Notional, Maturity and Fixed rate",
        agreements="a row for each Netting set, with its CSA",
        fixings="past fixings by Date and Index",
    )
    option = parser.add_argument
    option("--own", metavar="NAME", help="our own name among the quotes, for DVA")
    option("--volatility", type=float, help="Hull-White volatility of the short rate, as a decimal, such as 0.008")
    option("--mean-reversion", type=float, help="Hull-White mean reversion, per year, such as 0.03")
    option("--funding-spread", type=float, metavar="BP", help="our borrowing spread, for funding costs and MVA")
    option("--paths", type=int, help="number of simulated paths")


def bank_flags(options: Namespace) -> dict[str, tuple[str, object]]:
    """Return the flag and the value of each field that `add_bank_options` sets directly."""
    spread = {"/market/funding/borrowing_spread_bp": ("--funding-spread", options.funding_spread)}
    return {"/model/paths": ("--paths", options.paths)} | (spread if options.funding_spread is not None else {})


def read_request(
    options: Namespace, operation: str, draft_of: Callable[..., "Draft"], flags: dict[str, tuple[str, object]]
) -> tuple["Draft", Sources]:
    """Say how the files were read, and return the request with its sources. `flags` are by JSON pointer."""
    from app.bodies.validation import validate
    from app.imports.drafts import SheetOptions
    from app.imports.folder import File
    from app.schemas.requests import input_type

    load_operation(operation)
    tables = {name.removesuffix("_files"): names or [] for name, names in vars(options).items() if "_files" in name}
    names = [each.name for each in fields(SheetOptions) if each.name != "read"]
    given = stated(options, *names) | {"read": read_options(options)}
    declared = [name for name in (*names, "request", "counterparty", "netting_set") if name in options]
    flags = {"/risk": ("--risk", options.risk or None), **flags}
    known = flags_of((*declared, *tables)) | {pointer: flag for pointer, (flag, _) in flags.items()}
    sources = Sources(options.request or "--request", known, _READ_NAMES.split())
    files = [File(name, read_bytes(name)) for name in options.files]
    files += [File(name, read_bytes(name), table) for table, names in tables.items() for name in names]
    with sources.refusals():
        checked = validate(input_type(SheetOptions), given)
        draft = draft_of(files, checked, _starting_request(options.request))
        for pointer, (flag, value) in flags.items():
            if value is not None:
                draft.put(pointer, value, flag)
        sources.warn_of(draft.warnings())
    sources.places = draft.places
    for source in draft.folder.opened:
        table = str(source.table).replace("_", " ")
        tell("note", f"read {source.rows:,} rows of {table} from {source}: {source.columns}")
    return draft, sources


def respond(operation: str, request: dict[str, Any], checkpoint: Callable[[], None] = lambda: None) -> bytes:
    """Return the response to a request that is not yet validated."""
    from app.bodies.validation import validate

    route = load_operation(operation)
    return route.respond(validate(route.request_type, request), checkpoint)


def pass_on_warnings(sources: Sources, rows: Collection[dict[str, Any]]) -> None:
    """Show the warnings of names or netting sets, which only those who open that table would see."""
    for row in rows:
        for warning in row.get("warnings", ()):
            sources.warn(warning["code"], f"{row['id']}: {warning['message']}")


def _starting_request(file: str | None) -> dict[str, Any] | None:
    from app.bodies.json_body import parse_json

    if file and not isinstance(document := parse_json(read_bytes(file)), dict):
        raise CommandError(f"{file}: send a JSON object")
    return document if file else None
