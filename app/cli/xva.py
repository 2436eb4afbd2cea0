"""`credit-pricing xva` runs a bank's sheets through the `xva` operation, on local workers or on a Dask cluster."""

from argparse import ArgumentParser, Namespace

from app.cli.markets import add_bank_options, bank_flags, pass_on_warnings, read_request
from app.cli.output import print_response
from app.cli.terminal import CommandError, add_batch_options, progress_bar


def configure(parser: ArgumentParser) -> None:
    """Declare the options."""
    add_bank_options(parser)
    parser.add_argument("--capital", action="store_true", help="add each set's SA-CCR exposure and the bank's BA-CVA")
    parser.add_argument("--sa-cva", action="store_true", help="add the capital of the standardised approach as well")
    add_batch_options(parser)
    parser.set_defaults(run=run)


def run(options: Namespace) -> int:
    """Say how the files were read, then print the response; the status is 1 if a netting set failed."""
    from app.batch.xva import answer_xva
    from app.imports.netting import xva_draft
    from app.settings import SettingsError, read_settings

    flags = bank_flags(options) | {"/capital/sa_cva": ("--sa-cva", options.sa_cva or None)}
    draft, sources = read_request(options, "xva", xva_draft, flags)
    request = draft.request
    if options.capital:
        request["capital"] = request.get("capital") or {}
    try:
        settings = read_settings(workers=options.workers, scheduler=options.scheduler)
    except SettingsError as error:
        raise CommandError(*str(error).splitlines()) from None
    with progress_bar(options, total=len(request["netting_sets"]), unit="set") as bar:
        response = sources.answer(lambda: answer_xva(request, settings, bar.update))
    pass_on_warnings(sources, response["netting_sets"])
    return print_response(response, options, main_table="netting_sets", fault=sources.fault)
