"""Reads a rating migration matrix as agencies publish it, the ratings' curves, and loans for them."""

from collections.abc import Mapping, Sequence
from typing import Any

from app.imports.drafts import Document
from app.imports.folder import File, Source
from app.imports.portfolios import Portfolio
from app.tables.cells import Cell, label_of, listed, quoted, refuse_any, unreadable
from app.tables.columns import Column
from app.tables.documents import Documents
from app.tables.fields import columns_of, layout_of, plain_columns
from app.tables.files import read_heads
from app.tables.layouts import Reading
from app.tables.loans.ratings import rating_key
from app.tables.numbers import parse_number
from app.tables.records import Records
from app.tables.sheets import Sheet
from pricing.credit.ratings import is_default, is_withdrawn
from pricing.dates.terms import MAX_YEARS
from pricing.numerics import BASIS_POINT, never_stop
from pricing.portfolio.positions import RatedPosition

_CURVE_COLUMNS = plain_columns(rating="text", term="term", spread_bp="number", rate="number")
_CURVES = layout_of("rating", _CURVE_COLUMNS, {"term": "tenor", "rate": "zero rate, yield"}, "rating")
_YEARS_IN = {"Y": 1, "M": 1 / 12, "W": 7 / 365, "D": 1 / 365}


def migration_inputs(
    loans: File, matrix: File, curves: File | None, rate: float | None, options: Mapping[str, Any]
) -> tuple[Portfolio, Document]:
    """Return the loans, and the other fields of the `migration` operation. `curves` may be columns of the matrix."""
    with Source(matrix).reading():
        rows, records = _matrix(matrix.content)
    ratings = {rating_key(row["rating"]): row["rating"] for row in rows}
    with Source(curves or matrix).reading():
        records = Records(Sheet(curves.content, Reading(_CURVES))) if curves else records
        rating_curves = _curves(Documents(records, _CURVE_COLUMNS, ["rating"]), ratings, rate)
    portfolio = Portfolio(loans, "migration", options, [(rating, 0.0) for rating in ratings.values()])
    with Source(loans).reading():
        records, terms = portfolio.file.records, columns_of(RatedPosition)
        table = Documents(records, {name: terms[name] for name in ("coupon_rate", "frequency")}, ["coupon_rate"])
        records.sheet.require(["rating", "maturity_years"])
        own = records.cells("rating").converted(lambda text: ratings.get(rating_key(text)), "the matrix lacks it")
        refuse_any(records.empty_cells("rating", own))
        for row, flag in zip(records.by_row, portfolio.columns.pop("defaulted", ()), strict=False):
            if flag:
                raise unreadable(f"row {row}: the loan is in default, so it cannot migrate: remove it")
    del portfolio.columns["default_probability"]
    portfolio.columns["rating"] = list(own.values())
    for name, absent in (("coupon_rate", None), ("frequency", "annual")):
        portfolio.columns[name] = [cells.get(name, absent) for cells in table.by_row.values()]
    return portfolio, {"migration_matrix": rows, "rating_curves": rating_curves}


def _matrix(content: bytes) -> tuple[list[Document], Records]:
    """Match columns to rows by their labels. Default and withdrawn ratings need no rows, and an empty cell is 0."""
    heads = read_heads(content, Reading(_CURVES), never_stop)
    found = [(title, *corner) for title, head in heads.items() if (corner := _corner(head))]
    if len(found) != 1:
        raise unreadable(
            f"found {len(found)} matrices: give one, with the same ratings across the top and down the side"
        )
    [(title, number, index)] = found
    sheet = Sheet(content, Reading(_CURVES, {"sheet": title or None, "header_row": number}))
    sheet.chosen["rating"] = sheet.header.columns[index]
    states = {
        str(heads[title][number - 1][each.index]).partition("(")[0].strip(): each
        for each in sheet.unread()
        if each.header
    }
    sides = {rating_key(label_of(cell)) for cell in sheet.below(sheet.chosen["rating"])}
    states = {
        name: c for name, c in states.items() if rating_key(name) in sides or is_default(name) or is_withdrawn(name)
    }
    sheet.chosen |= {f"to {rating_key(name)}": column for name, column in states.items()}
    records = Records(sheet)
    labels = {rating_key(label): (label, row) for row, label in records.labels("rating").items()}
    if len(labels) < len(records.by_row):
        raise unreadable("a row has no rating, or that of another: give one matrix, with a row for each rating")
    if lacking := [label for key, (label, _) in labels.items() if f"to {key}" not in sheet.chosen]:
        raise unreadable(f"{listed(lacking)} has a row and no column: add it, or remove the row")
    labels |= {rating_key(name): (name, 0) for name in states if rating_key(name) not in labels}
    columns = [cells.spread(records.values(cells)) for cells in (records.numbers(f"to {key}") for key in labels)]
    rows = []
    for place, (label, row) in enumerate(labels.values()):
        chances = [column.get(row, 0.0) if row else float(other == place) for other, column in enumerate(columns)]
        scale = 100 if sum(chances) > 10 else 1  # a row adds up to 1, or to 100
        rows.append({"rating": label, "probabilities": [chance / scale for chance in chances]})
    return rows, records


def _corner(head: Sequence[Sequence[Cell]]) -> tuple[int, int] | None:
    """Return the number of the header's row and the index of the ratings' column, where each repeats the other."""
    for number, row in enumerate(head, 1):
        across = {rating_key(label_of(cell).partition("(")[0]) for cell in row[:200] if cell != ""}
        for index in range(min(len(row), 5)):
            below = [each for each in head[number : number + 4] if any(map(parse_number, each[index + 1 : 200]))]
            if len({rating_key(label_of(cell)) for cell in Column(index, "").of(below) if cell != ""} & across) > 1:
                return number, index
    return None


def _curves(table: Documents, ratings: Mapping[str, str], rate: float | None) -> list[Document]:
    """Each row has a zero rate, or a spread over `rate`, for one term or for all."""
    points: dict[str, list[Document]] = {}
    for number, row in table.by_row.items():
        if "rate" in row or ("spread_bp" in row and rate is not None):
            level = row["rate"] if "rate" in row else (rate or 0) + row["spread_bp"] * BASIS_POINT
            term = row.get("term", MAX_YEARS)
            if isinstance(term, str) and term[-1] not in _YEARS_IN:
                raise unreadable(f"{table.place(number, ['term'])}: write a tenor from the horizon, such as 3Y")
            years = int(term[:-1]) * _YEARS_IN[term[-1]] if isinstance(term, str) else term
            points.setdefault(rating_key(row["rating"]), []).append({"term": years, "rate": level})
    for key, rating in ratings.items():
        if key not in points and not (is_default(rating) or is_withdrawn(rating)):
            remedy = "give a column Zero rate, or Spread (bp) with a `rate`, in the matrix or in `rating_curves`"
            raise unreadable(f"{quoted(rating)} has no curve to revalue its loans on: {remedy}")
    curves = {ratings[key]: {"type": "zero_rates", "points": own} for key, own in points.items() if key in ratings}
    return [{"rating": rating, "discount_curve": curve} for rating, curve in curves.items()]
