import gzip
import io
import zipfile

import pytest

from tests.support import answer, refusal
from tests.tables.support import CLEAN, PORTFOLIO, column, problem, read, warning_codes

VALUES = "\nMüller;1250000,5;3;45\nB;2000;0,5;60\nC;730000;12;25"


@pytest.mark.parametrize(
    "header",
    [
        "Contrepartie;Exposition au défaut (€);Probabilité de défaut en %;Perte en cas de défaut en %",
        "N° de prêt;Capital restant dû;PD à 1 an (%);LGD (%)",
        "Préstamo;Exposición en caso de incumplimiento;Probabilidad de impago (%);Severidad (%)",
        "Kunde;EAD in Tsd. EUR;PD p.a. in Prozent;LGD in Prozent",
        "LoanID;TotalEAD;PD12M_pct;DownturnLGD_pct",
        "Unit;EUR;%;%\nID;EAD;PD;LGD",
        ";EUR;%;%\n\nID;EAD;PD;LGD",
        "ID;EAD;PD;LGD\n(text);(in EUR);% p.a.;(in %)",
        "ID;Exposure at;Probability of;Loss given\n;default;default (%);default (%)",
        "ID;EAD;Parameters;\n;;PD %;LGD %",
        "ID;EAD;PD %;LGD %\nKredit;Betrag;Ausfallwahrscheinlichkeit;Verlustquote",
    ],
)
def test_headers_in_other_words_and_layouts(header):
    assert read(header + VALUES)["portfolio"] == PORTFOLIO


@pytest.mark.parametrize(
    ("field", "right", "wrong"),
    [
        ("default_probability", "PD 12M", "PD (lifetime)"),
        ("default_probability", "1-year PD", "PD"),
        ("default_probability", "PD (1 Jahr)", "PD (Gesamtlaufzeit)"),
        ("default_probability", "PD", "PD 5Y"),
        ("default_probability", "12MPD", "LifetimePD"),
        ("default_probability", "Default rate", "Cumulative PD"),
        ("exposure", "EAD post CCF", "Notional"),
        ("exposure", "EAD after CRM", "EAD pre CRM"),
        ("exposure", "Outstanding principal", "Loan amount"),
        ("exposure", "Current principal", "Original balance"),
        ("exposure", "Balance", "EAD %"),
        ("exposure", "Balance", "Exposure (share)"),
        ("exposure", "Exposure", "EAD previous year"),
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_the_right_column_wins(field, right, wrong, step):
    other = "PD" if field == "exposure" else "EAD"
    rows = [[right, wrong, other, "LGD"], ["0.02", "0.07", "0.5", "0.4"]]
    assert column(read("\n".join(",".join(row[::step]) for row in rows)), field) == [0.02]


@pytest.mark.parametrize("headers", ["EAD Q4,Notional,PD", "EAD,PD (TTC),PD (PIT)"])
def test_a_contest_that_words_do_not_settle_is_put_to_the_user(headers):
    assert "could both be" in problem(f"{headers},LGD\n0.1,0.2,0.3,0.4").detail


@pytest.mark.parametrize(
    ("headers", "option"),
    [("EAD,Note,PD (lifetime)", "default_probability_column"), ("Kwota pozostała,Amount,PD", "exposure_column")],
)
def test_a_column_that_may_be_another_quantity_is_read_only_if_named(headers, option):
    content = f"{headers},LGD\n0.1,0.2,0.3,0.4"
    assert f"`{option}`" in problem(content).detail
    assert read(content, **{option: "C" if "PD (" in headers else "A"})["report"]["exposure"] == 0.1


def test_a_rival_with_a_less_plain_header_is_mentioned():
    assert "column_assumed" in warning_codes(read("EAD,PD stressed,PD,LGD\n0.1,0.2,0.3,0.4"))


def test_columns_of_another_kind_do_not_compete():
    result = read("Exposure type,Balance,PD,LGD (EUR),LGD,RR\nTerm loan,1000,0.01,400,0.4,6", correlation=0.2)
    assert (column(result, "recovery"), warning_codes(result)) == ([0.6], set())


@pytest.mark.parametrize("header", ["EAD model", "Off-balance exposure", "No of loans"])
def test_a_column_that_only_sounds_alike_changes_nothing(header):
    result = read(f"Borrower,Balance,{header},PD,LGD\nAlder,1000,2,0.01,0.4")
    assert (column(result, "exposure"), column(result, "count")) == ([1000], [1])


def test_per_mille_and_the_accounting_dash():
    result = read('ID,EAD,PD (‰),LGD\nA," € -  ",0.3,40%\nB,"€ 1,000.00",8‰,40%')
    assert (column(result, "exposure"), column(result, "default_probability")) == ([0, 1000], [0.0003, 0.008])


def test_one_stray_probability_is_not_blamed_on_the_column():
    content = CLEAN.replace("0.12", "2.5")
    assert "write 2.5% as 0.025" in problem(content).detail
    assert "_unit" not in problem(content).detail
    assert "unit_assumed" in warning_codes(read(content, default_probability_unit="percent"))


def test_currencies_are_told_by_their_codes():
    content = "Waluta,{},PD,LGD\nEUR,5,0.1,0.4\nPLN,7,0.1,0.4"
    assert "`fx_rates`" in problem(content.format("EAD")).detail
    assert column(read(content.format("EAD (EUR)")), "exposure") == [5, 7]
    assert column(read(content.format("EAD"), fx_rates="EUR=1, pln=0.25"), "exposure") == [5, 1.75]
    assert 'row 3, column A ("Waluta"): found "PLN"' in problem(content.format("EAD"), fx_rates="EUR=1").detail
    assert column(read("EAD;PD;LGD\n€5;3%;45%\n$8;3%;45%", fx_rates="EUR=1,USD=0.5"), "exposure") == [5, 4]


@pytest.mark.parametrize(
    ("headers", "cells", "options", "exposure"),
    [
        ("Limit,Drawn", "900,300", {"conversion_factor": 0.5}, 600),
        ("Limit (thousands),Drawn", "2,300", {"conversion_factor": 0.1}, 470),
        ("Limit,Balance", "200,300", {}, 300),
        ("Outstanding,Unused commitment,CCF", "300,200,20%", {"conversion_factor": 1}, 340),
        ("Outstanding,Unused commitment,CCF", "300,200,", {"conversion_factor": 1}, 500),
        ("Limit,Drawn,EAD", "900,300,450", {}, 450),
    ],
)
def test_what_is_undrawn_counts_by_its_conversion_factor(headers, cells, options, exposure):
    assert column(read(f"{headers},PD,LGD\n{cells},0.1,0.4", **options), "exposure") == [exposure]


def test_what_is_undrawn_needs_a_conversion_factor():
    assert "`conversion_factor`" in problem("Commitment,Balance,PD,LGD\n900,300,0.1,0.4").detail


def test_loans_of_two_reporting_dates_are_not_added_up():
    content = "Reporting date,ID,EAD,PD,LGD\n2026-03-31,L1,5,0.1,0.4\n2026-06-30,L1,4,0.1,0.4"
    assert "counted twice" in problem(content).detail
    assert read(content, ignore="reporting date")["report"]["loans"] == 2


def test_borrowers_are_carried():
    rows = "\nAlder,5,0.1,0.4\nAlder,7,0.1,0.4\nn/a,9,0.2,0.4\nn/a,4,0.3,0.4"
    assert column(read("Obligor,EAD,PD,LGD" + rows), "borrower") == ["Alder", "Alder", None, None]
    assert column(read("Nr. Kunde,EAD,PD,LGD" + rows), "borrower")[:2] == ["Alder", "Alder"]
    assert "borrower_differs" in warning_codes(read("Obligor,EAD,PD,LGD" + rows.replace("n/a", "Birch")))


def test_a_borrower_spelt_in_two_ways():
    content = "ID,Borrower,EAD,PD,LGD\n1,Café,5,0.1,0.4\n2,Cafe\u0301,7,0.1,0.4\n3,CAFÉ.,9,0.1,0.4"
    assert "spell it one way" in problem(content).detail
    assert column(read(content, borrower_column="B"), "borrower") == ["Café", "Café", "CAFÉ."]


def test_ids_that_a_spreadsheet_has_cut_do_not_join_borrowers():
    content = "Borrower ID,EAD,PD,LGD\n4.01289E+15,5,0.1,0.4\n4.01289E+15,7,0.1,0.4"
    assert "cut off" in problem(content).detail
    assert column(read(content, ignore="A"), "borrower") == [None, None]


def test_the_terms_of_capital_are_carried():
    result = read(
        "Exposure class,Maturity,Turnover (EUR m),EAD,PD,LGD\nCorporates,5,,1000,0.01,0.45\nSME,2.5,5,1,0.01,0.45"
    )
    weights = [loan["risk_weight"] for loan in answer("capital", {"portfolio": result["portfolio"]})["loans"]]
    assert weights == pytest.approx([1.240475, 0.7240], abs=1e-4)  # the second is in Basel II, Annex 5


@pytest.mark.parametrize(
    ("header", "cell", "options", "field", "value"),
    [
        ("Remaining term (months)", "30", {}, "maturity_years", 2.5),
        ("Maturity", "18M", {}, "maturity_years", 1.5),
        ("Maturity", "60", {"maturity_unit": "months"}, "maturity_years", 5),
        ("Maturity", "31.12.2027", {"valuation_date": "2025-12-31"}, "maturity_years", 2),
        ("Annual sales", "25000000", {}, "annual_sales_millions", 25),
        ("Umsatz in Tsd. EUR", "25000", {}, "annual_sales_millions", 25),
        ("Sales", "1.2bn", {}, "annual_sales_millions", 1200),
        ("Default flag", "Y", {}, "default_probability", 1),
        ("Defaulted", "FALSE", {}, "default_probability", 0.1),
        ("Loading A,Loading B", "0.3,-0.2", {"correlation": 0.2}, "factor_loadings", [0.3, -0.2]),
        ("Factor loadings", '"[0.3, 0.2]"', {}, "factor_loadings", [0.3, 0.2]),
        ("Europe,Asia", "0.3,", {"factor_loading_columns": "Asia,Europe"}, "factor_loadings", [0, 0.3]),
    ],
)
def test_details_in_their_usual_forms(header, cell, options, field, value):
    assert column(read(f"{header},EAD,PD,LGD\n{cell},5,0.1,0.4", **options), field) == [value]


@pytest.mark.parametrize(
    ("header", "cell", "field"),
    [
        ("Maturity", "2031-06-20", "maturity_years"),
        ("Maturity", "60", "maturity_years"),
        ("Sales", "large", "annual_sales_millions"),
        ("Sales", "25000", "annual_sales_millions"),
        ("Sales (USD m)", "25", "annual_sales_millions"),
        ("Asset class", "Retail", "asset_class"),
    ],
)
def test_a_term_that_cannot_be_read_stops_capital_but_not_var(header, cell, field):
    content = f"{header},EAD,PD,LGD\n{cell},5,0.1,0.4"
    result = read(content, correlation=0.2)
    assert (warning_codes(result), column(result, field)) == ({"column_not_used"}, [None])
    assert answer("var", {"portfolio": result["portfolio"]})["exposure"] == 5
    assert field in refusal("capital", {"portfolio": result["portfolio"], "asset_class": "bank"}).detail
    assert "column A" in problem(content, purpose="capital").detail
    assert warning_codes(read(content, purpose="var")) == set()


def test_ratings_need_a_scale():
    content, scale = "Rating,EAD,LGD\nBBB-,5,0.4\nB,7,0.4", [{"rating": "bbb-", "default_probability": 0.003}]
    assert "`rating_scale`" in problem(content).detail
    assert 'row 3, column A ("Rating"): found "B"' in problem(content, rating_scale=scale).detail
    scale.append({"rating": "B", "default_probability": 0.04})
    assert column(read(content, rating_scale=scale), "default_probability") == [0.003, 0.04]


def archive(name):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as target:
        target.writestr(name, CLEAN)
    return stream.getvalue()


OTHER_FORMATS = {
    "gzip": gzip.compress(CLEAN.encode()),
    "Parquet": b"PAR1\x15\x04",
    "PDF": b"%PDF-1.7",
    "HTML": "\n<TABLE><tr><td>EAD".encode("utf-16"),
    "XML": b'<?xml version="1.0"?><Workbook>',
    "JSON": b'[{"EAD": 1, "PD": 0.1}]',
    "zip archive": archive("loans.csv"),
    "ods": archive("content.xml"),
    "xlsb": archive("xl/workbook.bin"),
}


@pytest.mark.parametrize("name", OTHER_FORMATS)
def test_another_format_is_named(name):
    assert name in problem(OTHER_FORMATS[name]).detail


@pytest.mark.parametrize(
    ("header", "sound", "bad"),
    [
        ("Status", "Not in default", "Non-performing"),
        ("Loan status", "Watch", "Charged Off"),
        ("Default status", "Performing", "Defaulted"),
        ("Performing", "Y", "N"),
        ("IFRS 9 stage", 2, 3),
        ("Rating", "BB", "D"),
    ],
)
def test_a_loan_in_default_has_a_probability_of_one(header, sound, bad):
    result = read(f"ID,{header},EAD,PD,LGD\nL1,{sound},1000,0.01,0.4\nL2,{bad},1500,0.05,0.4")
    assert (column(result, "default_probability"), column(result, "defaulted")) == ([0.01, 1], [None, True])


def test_a_default_under_an_unknown_header_is_put_to_the_user():
    content = "ID,Zustand,EAD,PD,LGD\nL1,OK,1000,0.01,0.4\nL2,Default,1500,0.05,0.4"
    assert "`status_column`" in problem(content).detail
    assert column(read(content, status_column="B"), "default_probability") == [0.01, 1]
    assert column(read(content, ignore="B"), "default_probability") == [0.01, 0.05]


def test_a_term_is_the_maturity_for_want_of_a_remaining_one():
    assert column(read("Term (months),EAD,PD,LGD\n60,1000,0.01,0.4"), "maturity_years") == [5]
    assert column(read("Term,Remaining term,EAD,PD,LGD\n5,2,1000,0.01,0.4"), "maturity_years") == [2]
