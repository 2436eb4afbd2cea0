"""Checks a loan file that could be read, but perhaps not as its author meant."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from app.tables.cells import quoted, text_of, unreadable
from app.tables.loans.defaults import refuse_unread_defaults
from app.tables.records import Records
from app.tables.sheets import Sheet
from app.tables.words import key_of, phrase_of

_LEAST_USUAL_PROBABILITY = 3e-4  # Basel II's floor: a book that is mostly below it was read in the wrong unit
_REPORTING_DATES = {"date", "reportingdate", "reportdate", "asofdate", "asof", "period", "snapshotdate", "stichtag"}
_OPTION_FIELDS = {
    "exposure_per": "count",
    "maturity_unit": "maturity_years",
    "date_order": "maturity_years",
    "valuation_date": "maturity_years",
    "annual_sales_unit": "annual_sales_millions",
    "correlation_unit": "correlation",
}


def check_loans(records: Records, loans: Mapping[str, Any]) -> None:
    """Check the `loans`, whose values are by field and then by row number."""
    sheet, borrowers, probabilities = records.sheet, loans["borrower"], loans["default_probability"]
    ids = loans["id"] if len(set(loans["id"].values())) < len(loans["id"]) else {}
    for column in sheet.unread() if ids else ():
        if key_of(column.header) in _REPORTING_DATES and len(set(records.filled(column).values())) > 1:
            doubt = f"ids repeat, and {column} has several dates, so loans may be counted twice"
            remedy = "if all rows are different loans, send the column's letter in `ignore`"
            raise unreadable(f"{doubt}: keep the rows of one date or, {remedy}")
    alone = Counter(label for row, label in ids.items() if row not in borrowers)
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
    missing = len(probabilities) - len(loans["correlation"]) - len(loans["factor_loadings"])
    if missing and not sheet.option("purpose"):
        remedy = "import with `correlation`, or send /model/copula/correlation with the VaR request"
        sheet.warn("no_correlation", f"{missing:,} loans have no correlation: {remedy}")
    if defaulted := len(loans["defaulted"]):
        sheet.warn("defaulted_loans", f"{defaulted:,} loans are in default, so their default probability is 1")
    refuse_unread_defaults(records, probabilities)
    if records.sheet.option("default_probability_unit") is None:
        _check_unit(records, probabilities)
    if sheet.option("conversion_factor") is not None and sheet.chosen.keys().isdisjoint(("limit", "undrawn")):
        warn_not_used(sheet, "conversion_factor", "the file gives an EAD, or no limit or undrawn amount")
    for option, field in _OPTION_FIELDS.items():
        if sheet.option(option) is not None and field not in sheet.chosen:
            warn_not_used(sheet, option, f"no column gives `{field}`")


def warn_not_used(sheet: Sheet, option: str, cause: str) -> None:
    """Say that an option had no effect."""
    sheet.warn("option_not_used", f"`{option}` was not used, as {cause}")


def _check_unit(records: Records, probabilities: Mapping[int, float]) -> None:
    """Refuse default probabilities with no unit of their own, in a file that suggests another."""
    sheet, cells = records.sheet, records.numeric.get("default_probability")
    if not cells or not cells.by_row or cells.units:
        return
    above = [text_of(cell) for row in sheet.table.rows[: sheet.header.row] for cell in row[:100]]
    losses = [records.units[sheet.chosen[field]] for field in sheet.layout.alternatives if field in sheet.chosen]
    other_units = {*losses, *(phrase_of(text).unit for text in above if "PD" in text)}
    unit, values = records.units[cells.column], sorted(map(probabilities.__getitem__, cells.by_row))
    is_tiny = unit == "percent" and values[-1] <= 0.01 and values[len(values) // 2] < _LEAST_USUAL_PROBABILITY
    if is_tiny or (unit == "decimal" and other_units - {"decimal", None} and any(0 < each < 1 for each in values)):
        cause = "the figures are as small as decimals" if is_tiny else "other shares in the file are not decimals"
        remedy = "send `default_probability_unit` as decimal or percent"
        raise unreadable(f"{cells.column} may hold decimals or per cent, as {cause}: {remedy}")
