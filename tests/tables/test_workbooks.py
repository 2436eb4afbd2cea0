import datetime
import re
from unittest.mock import Mock

import pytest

from app.tables import workbook_limits
from tests.tables.support import PORTFOLIO, ROWS, column, problem, read, rewritten, warning_codes, workbook

HEADER, *LOANS = ROWS
IN_PERCENT = [[name, exposure, round(100 * pd, 1), round(100 * lgd)] for name, exposure, pd, lgd in LOANS]

SAME = {
    "plain": workbook(Loans=ROWS),
    "per cent format": workbook({"C": "0.00%", "D": "0%"}, Loans=[["ID", "EAD", "PD (%)", "LGD %"], *LOANS]),
    "per cent header": workbook(Loans=[["ID", "EAD", "PD (%)", "LGD %"], *IN_PERCENT]),
    "shown per cent sign": workbook({"C": '0.0"%"', "D": r"0\%"}, Loans=[HEADER, *IN_PERCENT]),
    "numbers as text": workbook(Loans=[HEADER, *([str(cell).replace(".", ",") for cell in row] for row in LOANS)]),
    "offset": workbook(Loans=[["Loan book"], [], *([None, *row] for row in ROWS), [None, "Total", "=SUM(C4:C6)"]]),
    "cover sheet": workbook(Cover=[["Quarterly report"]], Loans=ROWS),
    "wrong range": rewritten(workbook(Loans=ROWS), "xl/worksheets/sheet1.xml", lambda x: x.replace(b"A1:D4", b"A1:D2")),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_loans_however_they_were_saved(name):
    assert read(SAME[name])["portfolio"] == PORTFOLIO


def test_a_choice_between_sheets_is_the_senders():
    content = workbook(March=ROWS[:2], June=ROWS)
    assert problem(content).errors[0].pointer == "/sheet"
    assert read(content, sheet="june")["portfolio"] == PORTFOLIO
    assert "sheets_not_read" in warning_codes(read(SAME["cover sheet"]))


def test_numeric_labels_have_no_decimals():
    assert read(workbook(Loans=[HEADER, [100234, 5, 0.1, 0.4]]))["portfolio"][0]["id"] == "100234"


@pytest.mark.parametrize("cell", [datetime.date(2025, 5, 1), True, "#REF!", "=1/50"])
def test_a_cell_that_is_no_number_is_named(cell):
    assert 'row 2, column C ("PD")' in problem(workbook(Loans=[HEADER, ["A", 5, cell, 0.4]])).errors[0].message


def test_the_limit_is_on_the_unpacked_size(monkeypatch):
    monkeypatch.setattr(workbook_limits, "MAX_UNPACKED_BYTES", 100_000)
    padded = rewritten(SAME["plain"], "xl/worksheets/sheet1.xml", lambda xml: xml + b" " * 100_000)
    assert len(padded) < 10_000
    assert problem(padded).code == "limit_exceeded"


@pytest.mark.parametrize(
    "content",
    [
        SAME["plain"][:-200],
        rewritten(SAME["plain"], "xl/worksheets/sheet1.xml", lambda xml: xml[:-150]),
        rewritten(SAME["plain"], "xl/worksheets/sheet1.xml", lambda xml: b'<!DOCTYPE x [<!ENTITY a "b">]>' + xml),
    ],
    ids=["cut archive", "cut sheet", "entities"],
)
def test_a_damaged_workbook_is_refused(content):
    assert "not a readable xlsx" in problem(content).detail


def with_saved_values(content, value, awaits_calculation):
    content = rewritten(content, "xl/worksheets/sheet1.xml", lambda xml: re.sub(rb"<v ?/>|<v></v>", value, xml))
    flag = b'fullCalcOnLoad="1"'
    return rewritten(content, "xl/workbook.xml", lambda xml: xml if awaits_calculation else xml.replace(flag, b""))


def test_formulas_count_only_once_calculated():
    content = workbook(Loans=[HEADER, ["A", 5, 0.1, "=1-2/B2"], ["B", 8, 0.1, "=1-2/B3"]])
    assert "never calculated" in problem(content).detail
    assert "never calculated" in problem(with_saved_values(content, b"<v>0</v>", True)).detail
    assert "may be stale" in problem(with_saved_values(content, b"<v>0</v>", False)).detail
    assert column(read(with_saved_values(content, b"<v>0.25</v>", True)), "recovery") == [0.75, 0.75]


def test_a_default_does_not_hide_an_uncalculated_formula():
    content = workbook(Loans=[[*HEADER, "Correlation"], ["A", 5, 0.1, 0.4, "=0.1+0.1"]])
    assert "never calculated" in problem(content, correlation=0.3).detail


def test_formulas_filled_down_too_far_are_no_loans():
    content = workbook(Loans=[*ROWS, [None, "=F5", None, "#DIV/0!"], [None, "=F6", "#N/A", "=1-F6"]])
    assert read(with_saved_values(content, b"<v>0</v>", False))["portfolio"] == PORTFOLIO


def test_merged_cells_hold_for_each_row_but_amounts_are_not_repeated():
    rows = [["Sector", *HEADER], ["Energy", "A", 5, 0.1, 0.4], [None, "B", 7, None, 0.5], [None, "C", 9, 0.2, 0.5]]
    result = read(workbook(merged=["A2:A3", "D2:D3"], Loans=rows))
    assert column(result, "segment") == ["Energy", "Energy", None]
    assert column(result, "default_probability") == [0.1, 0.1, 0.2]
    assert "merged with row 2" in problem(workbook(merged=["C2:C3"], Loans=rows)).detail


@pytest.mark.parametrize(
    ("header", "merged"),
    [
        ([["ID", "EAD", "Risk (%)"], [None, None, "PD", "LGD"]], ["A1:A2", "B1:B2", "C1:D1"]),
        ([["Loan", None, "in %"], HEADER], ["A1:B1", "C1:D1"]),
        ([["Book"], [None, "EUR", "%", "%"], HEADER], ["A1:D1"]),
    ],
)
def test_a_header_of_several_rows(header, merged):
    assert read(workbook(merged=merged, Loans=[*header, *IN_PERCENT]))["portfolio"] == PORTFOLIO


def test_a_title_gives_no_unit():
    content = workbook(merged=["A1:D1"], Loans=[["Loans at 99.9% confidence"], *ROWS])
    assert read(content)["portfolio"] == PORTFOLIO


def test_ids_keep_every_digit():
    rows = [HEADER, *([label, 5, 0.1, 0.4] for label in (42, 4012888888881881, 4012888888881882))]
    assert column(read(workbook({"A2": "000000"}, Loans=rows)), "id") == ["000042", *(str(row[0]) for row in rows[2:])]


def test_currency_formats_must_agree():
    assert "one currency" in problem(workbook({"B": "[$€-407]#,##0", "B3": '"$"#,##0'}, Loans=ROWS)).detail
    same = {"B": "[$€-407]#,##0", "B3": '#,##0 "EUR"', "B4": "[$-409]#,##0_$"}
    assert read(workbook(same, Loans=ROWS))["portfolio"] == PORTFOLIO


def test_a_cell_that_lost_its_per_cent_format_is_named():
    content = workbook({"C2": "0%", "C3": "0%"}, Loans=[["ID", "EAD", "PD (%)", "LGD"], *LOANS])
    assert "row 4, column C" in problem(content).detail


def test_a_rating_scale_on_another_sheet():
    loans = [["ID", "EAD", "Rating", "LGD"], ["A", 5, "BB+", 0.4], ["B", 7, "a", 0.4]]
    result = read(workbook(Scale=[["Rating", "PD (bp)"], ["A", 6], ["BB+", 45]], Loans=loans))
    assert column(result, "default_probability") == [0.0045, 0.0006]
    assert "sheets_not_read" not in warning_codes(result)


@pytest.mark.parametrize(
    ("number", "label", "warns"),
    [(1.23456789012346e17, "123456789012346000", True), (4012888888881881, "4012888888881881", False)],
)
def test_a_long_id_gains_no_digits_and_warns_if_it_has_lost_some(number, label, warns):
    result = read(workbook(Loans=[HEADER, [number, 5, 0.1, 0.4]]))
    assert (column(result, "id"), "ids_rounded" in warning_codes(result)) == ([label], warns)


@pytest.mark.parametrize(
    "padding",
    [
        b"<row>" + b"<c/>" * 300_000 + b"</row>",
        b"<x/>" * 300_000,
        b"<row><c><v>1</v></c></row>" * 252_000,
        b'<row><c r="XFD9"><v>1</v></c></row>' * 400,
    ],
    ids=["empty cells", "unknown elements", "rows", "wide rows"],
)
def test_a_workbook_past_a_limit_is_refused_before_it_is_parsed(padding, monkeypatch):
    monkeypatch.setattr("openpyxl.load_workbook", None)
    end = b"</sheetData>"
    content = rewritten(SAME["plain"], "xl/worksheets/sheet1.xml", lambda xml: xml.replace(end, padding + end))
    assert problem(content).code == "limit_exceeded"


def test_a_lack_of_memory_is_not_taken_for_damage(monkeypatch):
    monkeypatch.setattr("openpyxl.load_workbook", Mock(side_effect=MemoryError))
    assert "too little memory" in problem(SAME["plain"]).detail
