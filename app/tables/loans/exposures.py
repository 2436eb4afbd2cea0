"""Works out the exposure of each loan, from amounts that may be those of whole pools."""

import re

from app.tables.cells import Cell, quoted, text_of
from app.tables.columns import Column
from app.tables.layouts import Fit
from app.tables.loans.layout import EACH, FACE_AMOUNT_RANK, WHOLE
from app.tables.numbers import parse_number
from app.tables.records import Records
from app.tables.sheets import Sheet
from pricing.portfolio.loans import EXPOSURE_RANGE, MAX_COUNT

_MOST_POOLS = 200  # a longer table lists single loans
_COUNT = re.compile(r"\d{1,9}|\d{1,3}(\W\d{3}){1,2}")


def has_plain_count(sheet: Sheet) -> bool:
    """Tell whether any column of counts was named by an option, or has one of the plainest headers."""
    count = sheet.meanings.get("count")
    return not count or (count.rank == 0 and count.fit <= Fit.ASIDE)


def read_counts(records: Records) -> dict[int, int]:
    """Return the number of loans in each row, if the file gives one."""
    counts = records.amounts("count")
    if cells := records.numeric.get("count"):
        wrong = (cells.by_row[row] for row, count in counts.items() if not (1 <= count <= MAX_COUNT and count % 1 == 0))
        cells.refuse(wrong, f", but a count must be a whole number from 1 to {MAX_COUNT:,}")
    elif column := _unnamed_count(records):
        message = f"each row was read as one loan, but {column} may count the loans of a pool"
        records.sheet.warn("count_assumed", f"{message}: if so, send `count_column`")
    return {row: int(count) for row, count in counts.items()}


def read_exposures(records: Records, counts: dict[int, int]) -> dict[int, float]:
    """Return the exposure of each loan that a row counts."""
    sheet, cells, amounts = records.sheet, records.numbers("exposure"), records.amounts("exposure")
    least, most = EXPOSURE_RANGE
    wrong = (cells.by_row[row] for row, amount in amounts.items() if amount and not least <= amount <= most)
    cells.refuse(wrong, f", but an exposure must be from 0 to {most:g}")
    if not cells.column.phrase.currency:  # else the currencies are those that the amounts were converted from
        for column in records.currency_columns():
            message = f"{column} has several currencies, but exposures are added up as they are"
            sheet.warn("mixed_currencies", f"{message}: convert them to one")
    if owed := _amount_owed(sheet):
        message = f"{cells.column} was read as the exposure, but {owed} may be what is still owed"
        sheet.warn("column_assumed", f"{message}: if so, send `exposure_column`")
    is_pooled = max(counts.values(), default=1) > 1 and _is_pooled(records, records.sheet.option("exposure_per"))
    return {row: amount / counts[row] for row, amount in amounts.items()} if is_pooled else amounts


def _is_pooled(records: Records, stated: str | None) -> bool:
    """Tell whether an amount is that of its whole row. The option decides, then a total row, then the header."""
    column, shown = records.sheet.chosen["exposure"], records.amounts_pooled
    words = {*column.phrase.words, *column.phrase.asides}
    told = False if words & EACH else True if words & WHOLE else None
    choices = (stated and stated == "row", shown, told, not has_plain_count(records.sheet))
    pooled = bool(next(choice for choice in choices if choice is not None))
    if not stated and pooled != told:
        reading = "each whole row, and divided" if pooled else "each loan, and multiplied"
        cause = "" if shown is None else ", as a total row shows"
        remedy = f"if that is wrong, send `exposure_per` as {quoted('loan' if pooled else 'row')}"
        records.sheet.warn(
            "count_assumed", f"{column} was taken as the exposure of {reading} by the count{cause}: {remedy}"
        )
    return pooled


def _amount_owed(sheet: Sheet) -> Column | None:
    """Beside an amount that may be what was lent, find an unread column that holds a large part of each."""
    if "exposure" not in sheet.meanings or sheet.meanings["exposure"].rank < FACE_AMOUNT_RANK:
        return None

    def sample(column: Column) -> list[float]:
        return [number.value() for cell in sheet.sample(column) if (number := parse_number(cell))]

    lent = sample(sheet.chosen["exposure"])
    for column in sheet.unread():
        other = sample(column)
        fits = len(other) == len(lent) and all(part <= whole for part, whole in zip(other, lent, strict=True))
        if fits and sum(lent) / 5 < sum(other) < sum(lent):
            return column
    return None


def _unnamed_count(records: Records) -> Column | None:
    """In a table without ids, find a column of whole numbers that a total row adds up."""
    sheet = records.sheet
    if "id" in sheet.chosen or len(records.by_row) > _MOST_POOLS:
        return None
    totals = [sheet.table.rows[run.last_row - 1] for run in records.skipped() if run.reason == "total"]
    for column in sheet.unread() if totals else ():
        counts = list(map(_whole, column.of(records.by_row.values())))
        if all(counts) and sum(counts) in map(_whole, column.of(totals)) and not column.phrase.is_money:
            return column
    return None


def _whole(cell: Cell) -> int:
    """Read a count, with any separators of thousands; anything else is 0."""
    text = text_of(cell)
    return int(re.sub(r"\D", "", text)) if _COUNT.fullmatch(text) else 0
