"""Takes default probabilities from ratings, by a scale that the user gives. None is built in."""

from collections.abc import Iterable

from app.problems import Refusal
from app.tables.cells import UNREADABLE, label_of, listed, quoted, refuse_any, unreadable
from app.tables.columns import Cells
from app.tables.layouts import Reading
from app.tables.loans.layout import SCALE
from app.tables.records import Records
from app.tables.sheets import Sheet
from pricing.numerics import Checkpoint, never_stop

_MINUS_SIGNS = str.maketrans("−–", "--", " ")

Grades = list[tuple[str, float]]
"""A scale lists ratings with their default probabilities."""


def read_scale(content: bytes, checkpoint: Checkpoint = never_stop, taken: str | None = None) -> tuple[Grades, Sheet]:
    """Read a table with the columns Rating and PD."""
    sheet = Sheet(content, Reading(SCALE, {"taken": taken}), checkpoint)
    if not sheet.chosen.keys() >= set(SCALE.required):
        raise unreadable(f"a rating scale needs the columns {SCALE.usual}")
    records = Records(sheet, checkpoint)
    ratings, probabilities = records.labels("rating"), records.shares("default_probability")
    refuse_any(records.empty_cells("default_probability", probabilities))
    return [(rating, probabilities[row]) for row, rating in ratings.items()], sheet


def loans_scale(content: bytes, loans: Sheet, checkpoint: Checkpoint) -> Grades:
    """Return the option's scale or, for loans with ratings and no PD, that on another sheet of their workbook."""
    grades: Grades = loans.option("rating_scale", [])
    title, unread = loans.table.sheet or "", list(loans.table.other_sheets)
    if unread and not grades and "rating" in loans.chosen and "default_probability" not in loans.chosen:
        try:
            grades, scale = read_scale(content, checkpoint, taken=title)
        except Refusal as refusal:
            if refusal.code != UNREADABLE:
                raise
            start = "the loans have ratings and no PD, so send `rating_scale`, or mend the sheet with the scale"
            raise unreadable(*(f"{start}: {error.message}" for error in refusal.errors)) from None
        loans.warnings += scale.warnings
        unread.remove(str(scale.table.sheet))
    if unread and not loans.option("sheet"):
        loans.warn("sheets_not_read", f"only {quoted(title)} was read, not {listed(unread)}")
    return grades


def rated_probabilities(grades: Iterable[tuple[str, float]], ratings: Cells) -> dict[int, float]:
    """Return each row's default probability. Ratings match in any letter case."""
    scale: dict[str, float] = {}
    for rating, probability in grades:
        if scale.setdefault(rating_key(rating), probability) != probability:
            raise unreadable(f"{quoted(rating)} has two default probabilities: keep one", option="rating_scale")
    return ratings.converted(lambda text: scale.get(rating_key(text)), "the rating scale lacks it, so add it there")


def rating_key(rating: str) -> str:
    """Return what stays the same when a rating is written with other capitals, spaces or minus signs."""
    return label_of(rating).translate(_MINUS_SIGNS).casefold()
