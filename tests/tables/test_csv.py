import contextlib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.problems import Refusal
from tests.support import answer, refusal
from tests.tables.support import CLEAN, PORTFOLIO, problem, read, warning_codes

GERMAN = (
    "Kreditnehmer;EAD (EUR);PD;LGD\r\nMüller;1.250.000,50;3 %;45 %\r\nB;2.000;0,5 %;60 %\r\nC;730.000;12 %;25 %\r\n"
)
SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "declared delimiter": "sep=|\n" + CLEAN.replace(",", "|"),
    "German": GERMAN.encode("cp1252"),
    "French": GERMAN.replace(".", "\u202f").replace(" %", "\xa0%"),
    "Swiss": GERMAN.replace(".", "’").replace(",", "."),
    "currency": 'id,ead,pd,lgd\nMüller,"$1,250,000.50",3%,45%\nB,"$2,000",50bp,60%\nC,"7,30,000 USD",12%,25%',
    "units in headers": "Loan ID,Exposure at Default,PD [bp],LGD in %\n"
    "Müller,1250000.5,300,45\nB,2E+03,50,60\nC,730000,1200,25",
    "units row": "ID,EAD,PD,LGD\n,EUR,%,%\nMüller,1250000.5,3,45\nB,2000,.5,60\nC,730000,12,25",
    "other columns": "Recovery Rate,Balance,EAD,Note,default_probability,Obligor\n"
    '0.55,1,1250000.5,"two\nlines",0.03,Müller\n0.4,1,2000,,0.005,B\n0.75,1,730000,"a, b",0.12,C',
    "padding": CLEAN.replace(",", " , ").replace("\n", " ,,\n"),
    "title and notes": "Loans; exposure, by PD\n,,,\n\n"
    + CLEAN.replace("\nB", "\n\n# checked\nB")
    + "\nSource: risk system",
    "repeated header": CLEAN.replace("\nB", "\nID,EAD,PD,LGD\nB"),
    "totals": CLEAN.replace("\nC", "\nSubtotal,1252000.5,,\nC") + "Grand total,1982001,0.06,0.4\n",
    "unlabelled total": CLEAN + ",1982000.5,0.06,0.4\n",
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_loans_however_they_were_saved(name):
    assert read(SAME[name])["portfolio"] == PORTFOLIO


def test_a_short_file_in_utf_8_is_not_taken_for_windows_text():
    assert read("ID;EAD;PD;LGD\r\nÑu;970,5;9 %;45 %\r\nÑu;169,5;1 %;45 %\r\n")["portfolio"][0]["id"] == "Ñu"


def test_the_report_accounts_for_every_row():
    result = read(SAME["title and notes"])
    runs = [(run["first_row"], run["last_row"], run["reason"]) for run in result["report"]["skipped"]]
    assert runs == [
        (1, 1, "title"),
        (2, 3, "empty"),
        (6, 6, "empty"),
        (7, 7, "note"),
        (10, 10, "empty"),
        (11, 11, "note"),
    ]
    assert [result["report"][key] for key in ("header_row", "loans", "rows_skipped")] == [4, 3, 7]
    assert "rows_skipped" in warning_codes(result)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("0.005", "n/a"), ['row 3, column C ("PD")', "not a number"]),
        (CLEAN.replace("0.005", ""), ['row 3, column C ("PD")', "empty"]),
        (CLEAN + "D\n", ['row 5, column B ("EAD")', "empty"]),
        (CLEAN.replace("0.6", "60"), ['row 3, column D ("LGD")', "write 60% as 0.6"]),
        ("EAD,PD,LGD\n5,0.1,45\n5,0.1,60", ['row 2, column C ("LGD")', "recovery_unit"]),
        (CLEAN.replace("0.12", "12%"), ['row 2, column C ("PD")', "row 4 states its unit"]),
        (CLEAN.replace("LGD", "LGD (%)"), ["row 2, column D", "looks like a decimal"]),
        (CLEAN.replace("2000", "-2000"), ["row 3, column B", "from 0"]),
        (CLEAN.replace("2000", "2,000"), ["row 3, column E", "quotation marks"]),
        ("ID,EAD,PD,LGD,Note\nA,5,0.1,0.4,\nB,2,000,0.1,0.4,\nC,5,0.1,0.4,\n", ["row 3", "6 cells"]),
        (CLEAN.replace("B,", '"B,'), ["row 3, column A", "quotation mark"]),
        (CLEAN.replace("0.005", '"0,005"'), ["row 3, column C", "one decimal separator"]),
        ("EAD;PD;LGD\n1.250;3%;45%", ["row 2, column A", "1.25 or 1250", "decimal_separator"]),
        ("EAD;PD;LGD\n€5;3%;45%\n$5;3%;45%", ["column A", "one currency"]),
        ("EAD,PD,LGD\n5,0.5,45%", ["column B", "default_probability_unit"]),
        ("EAD,PD (%),LGD\n5,0.012,0.4", ["column B", "default_probability_unit"]),
        ("EAD,PD,LGD,Default flag\n5,0.1,0.4,watch", ["row 2, column D", "yes or no"]),
        *(
            (CLEAN.replace("Müller", name).encode(encoding), ["`encoding`"])
            for name, encoding in [("Иванов", "cp1251"), ("山田", "shift_jis"), ("中国", "gbk"), ("Wałęsa", "cp1250")]
        ),
        ("EAD,PD,PD,LGD\n5,0.1,0.2,0.4", ["column B", "column C", "default_probability_column"]),
        ("EAD,PD,LGD,Recovery\n5,0.1,0.4,0.4", ["row 2, column D", "recovery_column"]),
        ("EAD,PD\n5,0.1", ["row 1", "one `recovery` for all"]),
        (CLEAN + "Total,2500000,0.06,0.4", ["row 5, column B", "not the sum"]),
        (b"\x00\x01\x02\x00\x00\x03\x81", ["save it as"]),
        ("A,5,0.1,0.4", ["no header"]),
        ("ID,EAD,PD,LGD\n", ["no loans"]),
        ("", ["empty"]),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", ["xls"]),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(content, words):
    message = problem(content).errors[0].message
    assert [word for word in words if word not in message] == []


@pytest.mark.parametrize(
    ("content", "options", "field", "value"),
    [
        ("EAD;PD;LGD\n1.250;3%;45%", {"decimal_separator": ","}, "exposure", 1250),
        ("EAD,PD,LGD\n5,0.7,0.4", {"default_probability_unit": "percent"}, "default_probability", 0.007),
        ("EAD,PD,PD,LGD\n5,0.1,0.2,0.4", {"default_probability_column": "c"}, "default_probability", 0.2),
        ("Drawn,PD,LGD\n5,0.1,0.4", {"exposure_column": "drawn"}, "exposure", 5),
        ("EAD,PD\n5,0.1", {"recovery": 0.3}, "recovery", 0.3),
        ("ID,EAD,PD,LGD\nИванов,5,0.1,0.4".encode("cp1251"), {"encoding": "windows-1251"}, "id", "Иванов"),
        (
            "5,0.1",
            {"header_row": 0, "exposure_column": "A", "default_probability_column": "B", "recovery": 0},
            "exposure",
            5,
        ),
    ],
)
def test_options_settle_doubts(content, options, field, value):
    assert read(content, **options)["portfolio"][0][field] == value


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (CLEAN, "no_correlation"),
        (CLEAN.encode("cp1252"), "encoding_assumed"),
        (CLEAN.replace("C,", "B,"), "duplicate_ids"),
        (CLEAN.replace("B,", "Total SA,"), "possible_total"),
        ("EAD,PD,LGD,Note\n5,0.1,0.4,x\n5,0.1,0.4", "short_rows"),
    ],
)
def test_doubts_that_remain_are_warnings(content, code):
    assert code in warning_codes(read(content))


def test_loans_without_labels_are_not_taken_for_totals():
    assert read("ID,EAD,PD,LGD\n,100,0.1,0.4\n,100,0.1,0.4\n,200,0.1,0.4")["report"]["loans"] == 3


def test_every_faulty_cell_is_listed():
    assert len(problem(CLEAN.replace("0.005", "x").replace("0.25", "y")).errors) == 2


def test_content_must_be_base64():
    assert refusal("import", {"content_base64": CLEAN}).errors[0].pointer == "/content_base64"


def test_the_example_file_goes_straight_to_var():
    content = (Path(__file__).parents[2] / "examples" / "loans.csv").read_bytes()
    imported = read(content)
    result = answer("var", {"portfolio": imported["portfolio"]})
    assert result["exposure"] == pytest.approx(imported["report"]["exposure"])
    assert result["measures"][1]["var"] > result["expected_loss"] > 0


@settings(max_examples=300)
@given(st.sampled_from([CLEAN, GERMAN]), st.integers(0, 90), st.integers(0, 6), st.text('",;\n.%e-09 \0é', max_size=5))
def test_a_damaged_file_is_refused_or_gives_valid_loans(content, start, length, noise):
    portfolio = PORTFOLIO
    with contextlib.suppress(Refusal):
        portfolio = read(content[:start] + noise + content[start + length :])["portfolio"]
    assert answer("capital", {"portfolio": portfolio, "asset_class": "corporate"})["capital"] >= 0


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("EAD,PD,LGD,Rho\n5,0.01,0.4,0.2\n7,0.4,0.2\n9,0.02,0.4,0.2", "may have slipped"),
        ("Rating,Loans,EAD,PD,LGD\nA,1200,4800,0.01,0.4\nB,800,3600,0.02,0.4", "`count_column`"),
        ("Balance,Available,PD,LGD\n500,200,0.01,0.4", "`conversion_factor`"),
    ],
)
def test_a_column_or_a_gap_that_changes_the_loans_is_not_passed_over(content, words):
    assert words in problem(content).errors[0].message


@pytest.mark.parametrize(("header", "sound", "bad"), [("NPL flag", "N", "Y"), ("NPE", 0, 1), ("IFRS9", 1, 3)])
def test_a_default_is_known_under_a_regulators_header(header, sound, bad):
    loans = read(f"EAD,PD,LGD,{header}\n5,0.01,0.4,{sound}\n7,0.04,0.4,{bad}")["portfolio"]
    assert [loan["default_probability"] for loan in loans] == [0.01, 1]


@pytest.mark.parametrize("header", ["End date", "Expiry", "Final maturity"])
def test_a_maturity_is_known_under_other_headers(header):
    (loan,) = read(f"EAD,PD,LGD,{header}\n5,0.01,0.4,2030-03-16", valuation_date="2026-03-16")["portfolio"]
    assert loan["maturity_years"] == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize("header", ["Due date", "Month end date"])
def test_capital_asks_whether_a_doubtful_date_is_the_maturity(header):
    content, options = (
        f"EAD,PD,LGD,{header}\n5,0.01,0.4,2027-03-16",
        {"valuation_date": "2026-03-16", "purpose": "capital"},
    )
    assert "`maturity_years_column`" in problem(content, **options).errors[0].message
    assert read(content, **options, maturity_years_column="D")["portfolio"][0]["maturity_years"] == 1
