"""The operations that turn sheets into a book's or a bank's request, and a response into a workbook."""

import base64
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from annotated_types import Len, MaxLen

from app.imports.book import book_draft
from app.imports.drafts import Draft, SheetOptions
from app.imports.folder import File
from app.imports.loans import decoded
from app.imports.netting import xva_draft
from app.reports.tables import tables_of
from pricing.fields import Form, Identifier
from pricing.numerics import Checkpoint, never_stop
from pricing.results import Diagnostics, Result


@dataclass(frozen=True, slots=True, kw_only=True)
class SheetFile:
    """This is a CSV file, or a workbook with any number of tables."""

    name: Annotated[str, Len(1, 1000), "Its name, for messages. A word such as `previous` or `history` in it counts."]
    content_base64: Annotated[str, "Its bytes, in Base64."]
    table: Annotated[Identifier | None, "The kind of table in it, such as `quotes`; found by its header if absent."] = (
        None
    )


@dataclass(frozen=True, slots=True, kw_only=True)
class TableRead(Result):
    """This is how one table was read."""

    table: Annotated[str, "Its kind."]
    file: Annotated[str, "The name of its file."]
    sheet: Annotated[str | None, "Its sheet in a workbook."]
    rows: Annotated[int, "Number of rows read as records."]
    columns: Annotated[str, "Each header that was read, and as what."]


@dataclass(frozen=True, slots=True)
class RequestPlace(Result):
    """This is where a part of the request came from."""

    pointer: Annotated[str, "A JSON pointer into the request. The longest that starts a fault's pointer applies."]
    place: Annotated[str, "The file, sheet and row, or an option in backticks."]


@Form("SheetImportResponse")
@dataclass(frozen=True, slots=True, kw_only=True)
class SheetImport(Result):
    """This is the request that some sheets hold."""

    request: Annotated[Mapping[str, Any], "The request, to be posted as it is."]
    tables: Annotated[Sequence[TableRead], "The tables that were read."]
    places: Annotated[Sequence[RequestPlace], "Where its parts came from, by which to name its faults."]
    diagnostics: Diagnostics


@Form("WorkbookResponse")
@dataclass(frozen=True, slots=True, kw_only=True)
class ReportWorkbook(Result):
    """This is an xlsx workbook."""

    content_base64: Annotated[str, "Its bytes, in Base64."]
    diagnostics: Diagnostics


_Files = Annotated[Sequence[SheetFile], Len(1, 30), "The files, in any order."]
_Options = Annotated[SheetOptions | None, "What the tables do not say."]
_Start = Annotated[Mapping[str, Any] | None, MaxLen(100), "A request to start from. Tables and options override it."]


def import_book(
    files: _Files, options: _Options = None, request: _Start = None, checkpoint: Checkpoint = never_stop
) -> SheetImport:
    """Read a desk's positions, quotes, rates, index members and history into the request of the book route."""
    return _imported(book_draft, files, options, request, checkpoint)


def import_xva(
    files: _Files, options: _Options = None, request: _Start = None, checkpoint: Checkpoint = never_stop
) -> SheetImport:
    """Read a bank's trades, agreements, quotes and rates into the request of the XVA route."""
    return _imported(xva_draft, files, options, request, checkpoint)


def report_workbook(
    response: Annotated[Mapping[str, Any], Len(1, 100), "The response of any route."],
    checkpoint: Checkpoint = never_stop,
) -> ReportWorkbook:
    """Lay a response out as a workbook, with a sheet for its single values, for each list and for its warnings."""
    from app.reports.workbook import workbook_of  # openpyxl is slow to import

    content = workbook_of(tables_of(dict(response)), checkpoint)
    return ReportWorkbook(
        content_base64=base64.b64encode(content).decode(), diagnostics=Diagnostics(method="xlsx", warnings=[])
    )


def _imported(
    draft_of: Callable[..., Draft],
    files: Sequence[SheetFile],
    options: SheetOptions | None,
    start: Mapping[str, Any] | None,
    checkpoint: Checkpoint,
) -> SheetImport:
    read = [File(file.name, decoded(file.content_base64, "files", at), file.table) for at, file in enumerate(files)]
    draft = draft_of(read, options or SheetOptions(), start, checkpoint)
    return SheetImport(
        request=draft.request,
        tables=[
            TableRead(
                table=str(each.table),
                file=each.file.name,
                sheet=each.title or None,
                rows=each.rows,
                columns=each.columns,
            )
            for each in draft.folder.opened
        ],
        places=[RequestPlace(*pair) for pair in draft.places],
        diagnostics=Diagnostics(method="sheets", warnings=draft.warnings()),
    )
