"""Finds the loans that are in default: by a flag, a status, an IFRS 9 stage or a rating."""

import re

from app.tables.cells import text_of
from app.tables.columns import Cells
from app.tables.records import Records
from app.tables.words import FLAGS, key_of

_IN_DEFAULT = re.compile(
    "(in|has)?default(?!cured|risk)(ed)?|non(performing|accrual)|np[lea]$|chargedoff|writtenoff|writeoff|bankrupt|"
    "insolven|(credit)?impaired|unlikelytopay|ausgefallen|ausfall$|(en)?defaut|(en)?incumplimiento"
)
_SOUND = re.compile("performing|current|active|(no|not|notin|non)default")
_MOST_STATUSES = 20  # a column with more different values is no status


def read_defaults(records: Records) -> dict[int, bool]:
    """Return the rows in default, which any one of the columns may show."""
    flags = records.cells("defaulted").converted(_flag, "write yes or no")
    rows = {row for row, flag in flags.items() if flag}
    # A scale that runs from A to E has a D that is no default.
    by_agency = any(re.match("AA|BB|CC", text_of(cell).upper()) for cell in records.cells("rating").distinct)
    marks = {"status": (), "stage": ("3", "stage3", "s3"), "rating": ("d", "sd", "rd") if by_agency else ()}
    for field, own in marks.items():
        cells = records.cells(field)
        is_flag = cells.column.phrase.words == ("performing",)
        for row, key in cells.spread({cell: key_of(text_of(cell)) for cell in cells.distinct}).items():
            if _IN_DEFAULT.match(key) or key in own or (is_flag and FLAGS.get(key) is False):
                rows.add(row)
    return dict.fromkeys(sorted(rows), True)


def refuse_unread_defaults(records: Records, probabilities: dict[int, float]) -> None:
    """Refuse a loan that is called defaulted in a column which was not read."""
    for column in records.sheet.unread():
        if len(set(records.sheet.sample(column))) <= _MOST_STATUSES:
            cells = Cells(column, {row: cell for row, cell in records.filled(column).items() if probabilities[row] < 1})
            marked = [cell for cell in [*cells.distinct][:_MOST_STATUSES] if _IN_DEFAULT.fullmatch(key_of(str(cell)))]
            remedy = "if the loan is in default send the column's letter as `status_column`, and otherwise in `ignore`"
            cells.refuse(marked[:1], f", but the default probability is below 1: {remedy}")


def _flag(text: str) -> bool | None:
    key = key_of(text)
    return FLAGS.get(key, True if _IN_DEFAULT.match(key) else False if _SOUND.match(key) else None)
