"""Turns the bytes of a loan file into the columns of a portfolio."""

from collections.abc import Iterator, Mapping
from typing import Any

from app.problems import Refusal
from app.tables.cells import refuse_any, too_large
from app.tables.columns import Cells, Column
from app.tables.layouts import Fit, Reading
from app.tables.loans import details
from app.tables.loans.checks import check_loans, warn_not_used
from app.tables.loans.defaults import read_defaults
from app.tables.loans.exposures import read_counts, read_exposures
from app.tables.loans.layout import LOANS
from app.tables.loans.ratings import Grades, loans_scale, rated_probabilities
from app.tables.numbers import parse_number
from app.tables.records import Records
from app.tables.sheets import Sheet
from pricing.numerics import Checkpoint, never_stop
from pricing.portfolio.loans import MAX_LOANS

_FOR_SOME = {*details.CAPITAL_TERMS, "correlation", "coupon_rate", "frequency"}
_USED = {
    None: {*details.CAPITAL_TERMS, "correlation"},
    "var": {"correlation"},
    "basel_var": {"asset_class", "annual_sales_millions"},
    "capital": {*details.CAPITAL_TERMS},
    "migration": {"correlation", "maturity_years", "coupon_rate", "frequency"},
}
"""By the option `purpose`, which of the fields that only some purposes need are read."""


class LoanFile:
    """Holds in `columns` a list for each field that some loan has. `options` are named as on the import route."""

    def __init__(self, content: bytes, options: Mapping[str, Any], checkpoint: Checkpoint = never_stop) -> None:
        self.sheet = sheet = Sheet(content, Reading(LOANS, options), checkpoint)
        _drop_lookalikes(sheet)
        unused = _FOR_SOME - _USED[sheet.option("purpose")]
        for field in (*unused, "borrower") if sheet.option("ignore_borrowers") else unused:
            sheet.chosen.pop(field, None)
        grades = loans_scale(content, sheet, checkpoint)
        refuse_any(_missing_columns(sheet, grades))
        self.records = records = Records(sheet, checkpoint)
        if len(records.by_row) > MAX_LOANS:
            raise too_large(f"found {len(records.by_row):,} loans", f"{MAX_LOANS:,}")
        is_capital = sheet.option("purpose") == "capital"
        loadings, self._loading_columns = ({}, []) if is_capital else details.read_loadings(records)
        loans = _loans(records, grades, loadings, checkpoint)
        check_loans(records, loans)
        self.columns = {field: list(map(values.get, records.by_row)) for field, values in loans.items() if values}

    def fields(self) -> dict[Column, str]:
        """Return the field that each column gave."""
        chosen = self.sheet.chosen
        fields = {chosen[name]: name for name in reversed([*LOANS.names]) if name in chosen and name != "currency"}
        return fields | dict.fromkeys(self._loading_columns, "factor_loadings")


def _drop_lookalikes(sheet: Sheet) -> None:
    """RR is a risk rating if it holds grades and the recovery is known; a count may be that of a borrower's loans."""
    is_abbreviation = "recovery" in sheet.meanings and sheet.meanings["recovery"].rank > 0
    if is_abbreviation and ("loss_given_default" in sheet.chosen or sheet.option("recovery") is not None):
        numbers = map(parse_number, sheet.sample(sheet.chosen["recovery"]))
        has_unit = sheet.chosen["recovery"].phrase.unit or sheet.option("recovery_unit")
        if not has_unit and any(number is None or (number.value() > 1 and not number.unit) for number in numbers):
            sheet.chosen.setdefault("rating", sheet.chosen.pop("recovery"))
    count = sheet.meanings.get("count")
    if count and (count.rank > 0 or count.fit > Fit.ASIDE) and "borrower" in sheet.chosen:
        del sheet.chosen["count"]


def _missing_columns(sheet: Sheet, grades: Grades) -> Iterator[str]:
    if "exposure" not in sheet.chosen:
        yield sheet.missing("exposure", "EAD")
    if sheet.chosen.keys().isdisjoint(("default_probability", "rating")):
        yield sheet.missing("rating", "Rating") if grades else sheet.missing("default_probability", "PD")
    elif "default_probability" not in sheet.chosen and not grades:
        remedy = "or give each rating's in `rating_scale` or on a sheet with the columns Rating and PD"
        yield f"{sheet.missing('default_probability', 'PD')}, {remedy}"
    if sheet.chosen.keys().isdisjoint(LOANS.alternatives) and sheet.option("recovery") is None:
        others = "`loss_given_default_column`, or one `recovery` for all loans"
        yield f"""{sheet.missing("recovery", 'LGD" or "Recovery')}, {others}"""


def _loans(
    records: Records, grades: Grades, loadings: dict[int, list[float]], checkpoint: Checkpoint
) -> dict[str, Mapping[int, Any]]:
    """Return the values of each field of a request's loan, by row number."""
    refuse_any(fault for cells in records.numeric.values() for fault in cells.not_numbers())
    for field in filter(records.numeric.__contains__, ("exposure", "count")):
        refuse_any(records.empty_cells(field, records.numeric[field].by_row))
    counts = dict.fromkeys(records.by_row, 1) | read_counts(records)
    defaults = read_defaults(records)
    correlations = _filled_in(records, "correlation", records.shares("correlation") | loadings)
    checkpoint()
    loans: dict[str, Mapping[int, Any]] = {
        "id": details.read_ids(records),
        "borrower": details.read_borrowers(counts, records),
        "segment": records.labels("segment"),
        "exposure": read_exposures(records, counts),
        "default_probability": _probabilities(records, grades, defaults),
        "recovery": _recoveries(records),
        "correlation": {row: value for row, value in correlations.items() if row not in loadings},
        "count": counts,
        "factor_loadings": loadings,
        "defaulted": defaults,
        "labels": details.read_labels(records),
    }
    for field in filter(records.sheet.chosen.__contains__, details.CAPITAL_TERMS):
        checkpoint()
        loans |= _capital_term(records, field)
    return loans


def _capital_term(records: Records, field: str) -> dict[str, Mapping[int, Any]]:
    """A column that cannot be read need not stop a VaR, so the loans are marked for capital to refuse."""
    sheet = records.sheet
    try:
        return {field: details.CAPITAL_TERMS[field](records)}
    except Refusal as refusal:
        if sheet.option("purpose") or field in sheet.reading.columns:
            raise
        sheet.warn("column_not_used", f"the loans serve VaR, but not capital: {refusal.errors[0].message}")
        del sheet.chosen[field]
        return {"unread": dict.fromkeys(records.by_row, field)}


def _probabilities(records: Records, grades: Grades, defaults: Mapping[int, bool]) -> dict[int, float]:
    """A loan in default has 1, and a rated one with none of its own has that of its rating."""
    probabilities = records.shares("default_probability") | dict.fromkeys(defaults, 1.0)
    if grades:
        ratings = records.cells("rating", is_optional=False)
        if unsettled := {row: cell for row, cell in ratings.by_row.items() if row not in probabilities}:
            probabilities |= rated_probabilities(grades, Cells(ratings.column, unsettled))
        else:
            warn_not_used(records.sheet, "rating_scale", "no loan has a rating and lacks a default probability")
    field = "default_probability" if "default_probability" in records.numeric else "rating"
    refuse_any(records.empty_cells(field, probabilities))
    return probabilities


def _recoveries(records: Records) -> dict[int, float]:
    losses, recoveries = records.shares("loss_given_default"), records.shares("recovery")
    if wrong := [row for row in recoveries.keys() & losses if abs(recoveries[row] + losses[row] - 1) > 1e-6]:
        cells, remedy = records.numeric["recovery"], "send `recovery_column` or `loss_given_default_column`"
        cause = f"which is not 1 − {records.sheet.chosen['loss_given_default']}: {remedy}"
        refuse_any(f"{cells.column.at(row)}: found {recoveries[row]:g}, {cause}" for row in sorted(wrong))
    complements = {loss: round(1 - loss, 15) for loss in set(losses.values())}
    recoveries = _filled_in(records, "recovery", {row: complements[loss] for row, loss in losses.items()} | recoveries)
    refuse_any(records.empty_cells("recovery" if "recovery" in records.numeric else "loss_given_default", recoveries))
    return recoveries


def _filled_in(records: Records, option: str, given: Mapping[int, Any]) -> dict[int, Any]:
    """Give the rows that lack a value that of an option."""
    default = records.sheet.option(option)
    if default is not None and len(given) == len(records.by_row):
        warn_not_used(records.sheet, option, "the file gives one for every loan")
    return {**dict.fromkeys(() if default is None else records.by_row, default), **given}
