"""Imports a loan file: the route's options, and the portfolio and report that it returns."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, make_dataclass
from datetime import date
from operator import mul
from typing import Annotated, Any, Literal

from annotated_types import Interval, MaxLen

from app.problems import Refusal, field_error
from app.tables.cells import UNREADABLE
from app.tables.dates import DateOrder
from app.tables.loans.reader import LoanFile
from app.tables.records import LONGEST_LABEL
from app.tables.rows import SkippedRows
from pricing.fields import Form, Fraction, Identifier, fields_of
from pricing.numerics import Checkpoint, never_stop
from pricing.portfolio.loans import Loan
from pricing.results import Diagnostics, Result
from pricing.rows import Rows

_MOST_SKIPPED_RUNS = 1000
_ALWAYS_GIVEN = ("exposure", "default_probability", "recovery", "count")

_Unit = Literal["decimal", "percent", "basis_points"]
_Column = Annotated[Identifier | None, "Header or letter of this field's column; found by its header if absent."]
_ShareUnit = Annotated[_Unit | None, "Unit of the cells that state none; the header's, or else decimal, if absent."]

ImportedLoan: Any = make_dataclass(
    "ImportedLoan",
    [(each.name, each.hint if each.name in _ALWAYS_GIVEN else each.hint | None) for each in fields_of(Loan)],
    namespace={"__doc__": "A loan, as the VaR and capital routes take it, with the fields that the file gives."},
)


@dataclass(frozen=True, slots=True, kw_only=True)
class RatingGrade:
    """This is one step of a rating scale."""

    rating: Annotated[Identifier, "The rating, as the file writes it, in any letter case."]
    default_probability: Annotated[Fraction, "Its probability of default, as a decimal."]


@dataclass(frozen=True, slots=True)
class LoanFileColumn(Result):
    """This is how a column of the file was read."""

    column: Annotated[str, "The column's letter, as in a spreadsheet."]
    header: Annotated[str, "Its header."]
    field: Annotated[str | None, "What it was read as; absent if it was not used."]
    unit: Annotated[_Unit | None, "The unit in which a column of shares was read; absent for per mille."]


@dataclass(frozen=True, slots=True, kw_only=True)
class LoanFileReport(Result):
    """This is how a file was read. Every row is the header, a loan, or skipped."""

    filename: Annotated[str | None, "The name that was sent."]
    format: Annotated[Literal["csv", "xlsx"], "The kind of file."]
    encoding: Annotated[str | None, "Character set of a text file."]
    delimiter: Annotated[str | None, "The character between the cells of a text file."]
    sheet: Annotated[str | None, "The workbook's sheet that was read."]
    decimal_separator: Annotated[str | None, "That of numbers written as text; absent if none has one."]
    header_row: Annotated[int, "Number of the header's row, from 1; 0 if there is none."]
    columns: Annotated[Sequence[LoanFileColumn], "The columns, used or not."]
    loans: Annotated[int, "Number of rows read as loans."]
    exposure: Annotated[float, "Total exposure, in the file's unit of money, to check against the source."]
    rows_skipped: Annotated[int, "Number of rows that are neither the header nor loans."]
    skipped: Annotated[Sequence[SkippedRows], "Those rows; the first 1,000 runs."]


@Form("LoanImportResponse")
@dataclass(frozen=True, slots=True, kw_only=True)
class LoanImport(Result):
    """These are the loans of a file."""

    portfolio: Annotated[Rows[ImportedLoan], "The `portfolio` of a VaR or capital request, in the file's order."]
    report: LoanFileReport
    diagnostics: Diagnostics


def import_loans(
    *,
    content_base64: Annotated[str, "The bytes of a CSV file or xlsx workbook, in Base64."],
    filename: Annotated[str | None, MaxLen(1000), "The name of the file, for the report only."] = None,
    recovery: Annotated[Fraction | None, "Recovery, as a decimal, of loans for which the file has none."] = None,
    correlation: Annotated[Fraction | None, "Asset correlation, as a decimal, of loans that have none."] = None,
    encoding: Annotated[
        Identifier | None, "Character set of a text file, such as `cp1250`; UTF-8, UTF-16 or Windows-1252 if absent."
    ] = None,
    delimiter: Annotated[
        Literal[",", ";", "tab", "|"] | None, "What separates a text file's cells; found from the header if absent."
    ] = None,
    decimal_separator: Annotated[
        Literal[".", ","] | None, "The decimal separator of numbers written as text; found from them if absent."
    ] = None,
    sheet: Annotated[Identifier | None, "Name of the workbook's sheet; the one with loans if absent."] = None,
    header_row: Annotated[
        int | None, Interval(ge=0, le=10_000), "Number of the header's row, from 1, or 0 for none; found if absent."
    ] = None,
    id_column: _Column = None,
    segment_column: _Column = None,
    exposure_column: _Column = None,
    default_probability_column: _Column = None,
    loss_given_default_column: _Column = None,
    recovery_column: _Column = None,
    correlation_column: _Column = None,
    count_column: _Column = None,
    default_probability_unit: _ShareUnit = None,
    recovery_unit: Annotated[_ShareUnit, "Unit of recoveries and losses given default that state none."] = None,
    correlation_unit: _ShareUnit = None,
    exposure_per: Annotated[
        Literal["loan", "row"] | None,
        "Whether an exposure beside a count is that of each loan or of the whole row; needed unless a total row or "
        "the header shows it.",
    ] = None,
    borrower_column: _Column = None,
    defaulted_column: _Column = None,
    rating_column: _Column = None,
    rating_scale: Annotated[
        Sequence[RatingGrade] | None,
        MaxLen(1000),
        "Default probabilities of the rated loans that have none; if absent, those on a sheet of the workbook with the "
        "columns Rating and PD.",
    ] = None,
    factor_loading_columns: Annotated[
        str | None, MaxLen(2000), "Headers or letters, between commas, of the columns with factor loadings."
    ] = None,
    asset_class_column: _Column = None,
    maturity_years_column: _Column = None,
    maturity_unit: Annotated[
        Literal["years", "months", "days"] | None,
        "Unit of maturities that are bare numbers; the header's, or else years, if absent.",
    ] = None,
    valuation_date: Annotated[date | None, "The date from which maturities that are dates count."] = None,
    date_order: Annotated[
        DateOrder | None, "How to read a date such as 03/04/2031; found from the column's other dates if absent."
    ] = None,
    annual_sales_millions_column: _Column = None,
    annual_sales_unit: Annotated[
        Literal["units", "thousands", "millions"] | None,
        "Unit of the sales, in euros; the header's, or else told by their size, if absent.",
    ] = None,
    expected_loss_best_estimate_column: _Column = None,
    status_column: _Column = None,
    limit_column: _Column = None,
    undrawn_column: _Column = None,
    conversion_factor_column: _Column = None,
    conversion_factor: Annotated[
        Fraction | None, "The share of an undrawn limit that counts as exposure, as a decimal, for loans with no CCF."
    ] = None,
    fx_rates: Annotated[
        str | None, MaxLen(2000), "What one unit of each of the file's currencies is worth, such as `EUR=1,JPY=0.0062`."
    ] = None,
    possible_totals: Annotated[
        Literal["keep", "skip"] | None, "What to do with rows that may be loans or totals; they are refused if absent."
    ] = None,
    ignore: Annotated[str | None, MaxLen(2000), "Headers or letters, between commas, of columns to set aside."] = None,
    purpose: Annotated[
        Literal["var", "capital"] | None, "What the loans are for. Only the columns that it uses are then read."
    ] = None,
    ignore_borrowers: Annotated[bool, "Whether to leave borrowers out, so that each loan defaults on its own."] = False,
    label_columns: Annotated[
        str | None, MaxLen(2000), "Headers or letters, between commas, of columns by which results are added up."
    ] = None,
    checkpoint: Checkpoint = never_stop,
) -> LoanImport:
    """Read a loan file, CSV or xlsx, into the `portfolio` that VaR and capital take, and report how it was read."""
    options = dict(locals())  # the reader looks its options up by these names
    options["rating_scale"] = [(grade.rating, grade.default_probability) for grade in rating_scale or ()]
    try:
        loans = LoanFile(decoded(content_base64), options, checkpoint)
    except Refusal as refusal:
        code = "invalid_loan_file" if refusal.code == UNREADABLE else refusal.code
        raise Refusal(refusal.status, code, refusal.errors) from None
    report = _report(loans, filename)
    diagnostics = Diagnostics(method=report.format, warnings=loans.sheet.warnings)
    return LoanImport(portfolio=Rows(ImportedLoan, loans.columns), report=report, diagnostics=diagnostics)


def decoded(content_base64: str, *path: str | int) -> bytes:
    """Return the bytes of a file that was sent as text."""
    try:
        return base64.b64decode("".join(content_base64.split()), validate=True)
    except ValueError:
        fault = field_error((*path, "content_base64"), "this is not Base64: encode the file's bytes, with padding")
        raise Refusal(422, "invalid_input", [fault]) from None


def _report(loans: LoanFile, filename: str | None) -> LoanFileReport:
    sheet, records = loans.sheet, loans.records
    fields, skipped = loans.fields(), records.skipped()
    units = {column: unit for column, unit in records.units.items() if unit != "per_mille"}
    return LoanFileReport(
        filename=filename,
        format="csv" if sheet.table.delimiter else "xlsx",
        encoding=sheet.table.encoding,
        delimiter=sheet.table.delimiter,
        sheet=sheet.table.sheet,
        decimal_separator=records.separator,
        header_row=sheet.header.row,
        columns=[
            LoanFileColumn(column.letter, column.header[:LONGEST_LABEL], fields.get(column), units.get(column))
            for column in sheet.header.columns
            if column.header or column in fields
        ],
        loans=len(records.by_row),
        exposure=sum(map(mul, loans.columns["exposure"], loans.columns["count"])),
        rows_skipped=sum(run.last_row - run.first_row + 1 for run in skipped),
        skipped=skipped[:_MOST_SKIPPED_RUNS],
    )
