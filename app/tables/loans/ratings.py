"""Takes default probabilities from ratings, by a scale that the user gives. None is built in."""

from collections.abc import Iterable

from app.problems import Refusal
from app.tables.cells import UNREADABLE, label_of, quoted, refuse_any, unreadable
from app.tables.columns import Cells
from app.tables.layouts import Reading
from app.tables.loans.layout import SCALE
from app.tables.records import Records
from app.tables.sheets import Sheet
from pricing.numerics import Checkpoint, never_stop

_MINUS_SIGNS = str.maketrans("−–", "--", " ")

Grades = list[tuple[str, float]]
"""A scale lists ratings with their default probabilities."""


def read_scale(
    content: bytes, checkpoint: Checkpoint = never_stop, taken: tuple[str, ...] = ()
) -> tuple[Grades, Sheet]:
    """Read a table with the columns Rating and PD."""
    sheet = Sheet(content, Reading(SCALE, {"taken": taken}), checkpoint)
    if not sheet.chosen.keys() >= set(SCALE.required):
        raise unreadable(f"a rating scale needs the columns {SCALE.usual}")
    records = Records(sheet, checkpoint)
    ratings, probabilities = records.labels("rating"), records.shares("default_probability")
    refuse_any(records.empty_cells("default_probability", probabilities))
    return [(rating, probabilities[row]) for row, rating in ratings.items()], sheet


def scale_in_workbook(content: bytes, loans_sheet: str, checkpoint: Checkpoint) -> tuple[Grades, Sheet]:
    """Read the scale on another sheet of the loans' workbook."""
    try:
        return read_scale(content, checkpoint, taken=(loans_sheet,))
    except Refusal as refusal:
        if refusal.code != UNREADABLE:
            raise
        start = "the loans have ratings and no PD, so send `rating_scale`, or mend the sheet with the scale"
        raise unreadable(*(f"{start}: {error.message}" for error in refusal.errors)) from None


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
