"""Opens an Excel workbook, and finds the sheet with the table."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import TYPE_CHECKING, Any

from app.problems import Refusal
from app.tables.cells import HEADER_ROWS, Cell, Table, Uncalculated, listed, quoted, too_large, unreadable
from app.tables.headers import best_header
from app.tables.layouts import Reading
from app.tables.workbook_limits import require_modest_workbook
from pricing.numerics import Checkpoint

if TYPE_CHECKING:
    from app.tables.worksheets import SheetCells

_MAX_SHEETS = 100
_OTHER_ARCHIVES = {
    "content.xml": "an OpenDocument (ods) file",
    "xl/workbook.bin": "a binary (xlsb) workbook",
    "word/document.xml": "a Word document",
    "Index/Document.iwa": "a Numbers document",
}

# Its warnings are about styles and extensions, which play no part here.
warnings.filterwarnings("ignore", module="openpyxl")


def read_workbook(content: bytes, reading: Reading, checkpoint: Checkpoint) -> Table:
    """Return the sheet that is named, or the only one with the right header. Formulas give their values."""
    for option in ("encoding", "delimiter"):
        if reading.option(option) is not None:
            raise unreadable("this is a workbook, not a text file: remove this option", option=option)
    with _opened(content) as sheets:
        named = reading.option("sheet")
        title = _named_sheet(sheets, named) if named else _found_sheet(sheets, reading, checkpoint)
        cells = sheets[title]
        rows = list(_rows(cells, checkpoint))
    zeros = {index: formulas for index, formulas in cells.zeros.items() if index not in cells.calculated}
    for index, formulas in zeros.items() if zeros and _awaits_calculation(content) else ():
        for number, formula in formulas.items():
            rows[number - 1][index] = Uncalculated(formula)
    return Table(
        rows=rows,
        sheet=title,
        merged=cells.merged,
        zero_formulas=frozenset(() if cells.calculated else zeros),
        other_sheets=tuple(other for other in sheets if other != title),
    )


def workbook_heads(content: bytes, checkpoint: Checkpoint) -> dict[str, list[list[Cell]]]:
    """Return the first rows of each sheet."""
    with _opened(content) as sheets:
        if len(sheets) > _MAX_SHEETS:
            raise too_large(f"the workbook has {len(sheets):,} sheets", f"{_MAX_SHEETS}")
        return {title: list(islice(_rows(cells, checkpoint), HEADER_ROWS)) for title, cells in sheets.items()}


@contextmanager
def _opened(content: bytes) -> Iterator[dict[str, "SheetCells"]]:
    with _damage_refused(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        if other := next((kind for name, kind in _OTHER_ARCHIVES.items() if name in names), None):
            raise unreadable(f"this is {other}: save the table as xlsx or CSV")
        if "[Content_Types].xml" not in names:
            raise unreadable("this is a zip archive, not a workbook: unpack it, and send the CSV or xlsx file inside")
        require_modest_workbook(archive)
    import openpyxl  # slow to import, and most processes never read a workbook

    from app.tables.worksheets import SheetCells

    with _damage_refused():
        workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    with closing(workbook):
        if not workbook.worksheets:
            raise unreadable("the workbook has no sheet: add one")
        yield {sheet.title: SheetCells(sheet) for sheet in workbook.worksheets}


def _awaits_calculation(content: bytes) -> bool:
    """A program that cannot calculate saves 0 for each formula, and asks the spreadsheet to calculate on opening."""
    with _damage_refused(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = [name for name in archive.namelist() if name.endswith("workbook.xml")]
        return any(re.search(rb"""fullCalcOnLoad=["'](1|true)""", archive.read(name)) for name in parts[:1])


@contextmanager
def _damage_refused() -> Iterator[None]:
    try:
        yield
    except Refusal:
        raise
    except MemoryError:
        message = "there is too little memory to read this workbook: save the table as CSV, which needs less"
        raise unreadable(message, code="limit_exceeded") from None
    except Exception:  # a damaged archive or its XML fails in many ways
        remedy = "open it in a spreadsheet and save it as xlsx or CSV"
        raise unreadable(f"this is not a readable xlsx workbook: {remedy}") from None


def _named_sheet(sheets: dict[str, Any], name: str) -> str:
    for title in sheets:
        if title.strip().casefold() == name.strip().casefold():
            return title
    raise unreadable(f"found {quoted(name)}: send one of {listed(sheets)}", option="sheet")


def _found_sheet(sheets: dict[str, "SheetCells"], reading: Reading, checkpoint: Checkpoint) -> str:
    if not (sheets := {title: cells for title, cells in sheets.items() if title != reading.option("taken")}):
        raise unreadable(f"the workbook has no other sheet for the {reading.layout.noun}s: add one")
    scores = {
        title: best_header(list(islice(_rows(cells, checkpoint), HEADER_ROWS)), reading)[0]
        for title, cells in islice(sheets.items(), _MAX_SHEETS)
    }
    best = max(scores, key=scores.__getitem__)
    rivals = [title for title, score in scores.items() if score >= min(reading.complete_score, scores[best] or 1)]
    if len(rivals) > 1 or len(sheets) > _MAX_SHEETS:
        message = f"several sheets may hold {reading.layout.noun}s: send one of {listed(rivals)}"
        raise unreadable(message, option="sheet")
    return best


def _rows(cells: "SheetCells", checkpoint: Checkpoint) -> Iterator[list[Cell]]:
    source, work, checked = cells.rows(), 0, 0
    while True:
        with _damage_refused():
            if (row := next(source, None)) is None:
                return
        work += 1 + len(row)
        if work > checked:
            checkpoint()
            checked = work + 5000
        yield row
