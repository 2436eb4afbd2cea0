"""A response's tables, written as CSV, read back by Python's own reader."""

import csv
import io

from app.reports.tables import as_csv, tables_of


def test_csv_keeps_every_digit_and_quotes_any_text():
    rows = [
        {"id": 'A, "B"', "value": 1e-7, "gap": 0.1 + 0.2, "flag": True},
        {"id": "=1+1", "value": -1.2345678901234567e21, "flag": False},
        {"id": "two\nlines", "value": 3, "gap": -5e-324, "flag": True},
    ]
    text = as_csv(tables_of({"trades": rows})["trades"])
    assert list(csv.reader(io.StringIO(text), quoting=csv.QUOTE_NONNUMERIC)) == [
        ["id", "value", "gap", "flag"],
        ['A, "B"', 1e-7, 0.1 + 0.2, "true"],
        ["'=1+1", -1.2345678901234567e21, "", "false"],
        ["two\\nlines", 3, -5e-324, "true"],
    ]
