"""Warns about a loan file that could be read, but perhaps not as its author meant."""

from collections import Counter
from collections.abc import Mapping
from itertools import islice
from typing import Any

from app.tables.cells import quoted, text_of
from app.tables.columns import Cells
from app.tables.records import Records
from app.tables.sheets import Sheet
from app.tables.words import key_of, phrase_of

_IN_DEFAULT = frozenset({"default", "defaulted", "indefault", "nonperforming", "npl", "ausgefallen", "endefaut"})
_MOST_STATUSES = 20  # a column with more different values is no status
_OPTION_FIELDS = {
    "exposure_per": "count",
    "maturity_unit": "maturity_years",
    "date_order": "maturity_years",
    "valuation_date": "maturity_years",
    "annual_sales_unit": "annual_sales_millions",
    "correlation_unit": "correlation",
}


def warn_of_loans(records: Records, loans: Mapping[str, Mapping[int, Any]]) -> None:
    """Check the `loans`, whose values are by field and then by row number."""
    sheet, borrowers, probabilities = records.sheet, loans["borrower"], loans["default_probability"]
    alone = Counter(label for row, label in loans["id"].items() if row not in borrowers)
    if repeated := [label for label, times in alone.items() if times > 1]:
        message = f"{len(repeated):,} ids occur more than once, such as {quoted(repeated[0])}"
        remedy = "each row counts as a borrower of its own, unless you name this column as `borrower_column` too"
        sheet.warn("duplicate_ids", f"{message}: {remedy}")
    risks: dict[str, object] = {}
    for row, borrower in borrowers.items():
        risk = (probabilities[row], loans["correlation"].get(row), loans["factor_loadings"].get(row))
        if risks.setdefault(borrower, risk) != risk:
            message = f"the loans of {quoted(borrower)} differ in default probability or correlation"
            sheet.warn("borrower_differs", f"{message}: VaR needs one for each borrower, as they default together")
            break
    if missing := len(probabilities) - len(loans["correlation"]) - len(loans["factor_loadings"]):
        remedy = "import with `correlation`, or send /model/copula/correlation with the VaR request"
        sheet.warn("no_correlation", f"{missing:,} loans have no correlation: {remedy}")
    if loans["defaulted"]:
        message = f"{len(loans['defaulted']):,} loans are flagged as in default"
        sheet.warn("defaulted_loans", f"{message}, so their default probability is 1")
    else:
        _warn_of_status(records, probabilities)
    if records.sheet.option("default_probability_unit") is None:
        _warn_of_unit(records, probabilities)
    for option, field in _OPTION_FIELDS.items():
        if sheet.option(option) is not None and field not in sheet.chosen:
            warn_not_used(sheet, option, f"no column gives `{field}`")


def warn_not_used(sheet: Sheet, option: str, cause: str) -> None:
    """Say that an option had no effect."""
    sheet.warn("option_not_used", f"`{option}` was not used, as {cause}")


def _warn_of_status(records: Records, probabilities: Mapping[int, float]) -> None:
    """Point out a loan that an unread column, such as a status or an IFRS 9 stage, says is in default."""
    for column in records.sheet.unread():
        marks = {"3", "stage3"} if "stage" in column.phrase.words else _IN_DEFAULT
        if marks is _IN_DEFAULT and len(set(records.sheet.sample(column))) > _MOST_STATUSES:
            continue
        cells = Cells(column, {row: cell for row, cell in records.filled(column).items() if probabilities[row] < 1})
        if marked := [cell for cell in islice(cells.distinct, _MOST_STATUSES) if key_of(text_of(cell)) in marks]:
            cause = ', but the default probability is below 1: flag loans in default in a column "Defaulted"'
            records.sheet.warn("column_not_used", cells.fault(marked[0], cause))
            return


def _warn_of_unit(records: Records, probabilities: Mapping[int, float]) -> None:
    """Point out default probabilities with no unit of their own, in a file that suggests another."""
    sheet, cells = records.sheet, records.numeric.get("default_probability")
    if not cells or not cells.numbers or cells.units:
        return
    above = [text_of(cell) for row in sheet.table.rows[: sheet.header.row] for cell in row[:100]]
    other_units = {*records.units.values(), *(phrase_of(text).unit for text in above if "PD" in text)}
    unit, largest = records.units[cells.column], max(map(probabilities.__getitem__, cells.by_row))
    if (unit == "percent" and largest <= 0.01) or (unit == "decimal" and other_units - {"decimal", None}):
        message = f"{cells.column} was read as {unit}, so the largest default probability is {largest:.4%}"
        sheet.warn("unit_assumed", f"{message}: if that is wrong, send `default_probability_unit`")
