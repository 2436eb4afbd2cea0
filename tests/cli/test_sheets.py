import datetime
import json

import openpyxl
import pytest

from app.library import read_sheets
from pricing import InputError
from tests.live_server import ROOT
from tests.support import answer, example
from tests.tables.support import workbook

EXAMPLES = ROOT / "examples"
TRADES, QUOTES = (EXAMPLES / "book-trades.csv").read_text(), (EXAMPLES / "quotes.csv").read_text()
TODAY = ("--valuation-date", "2026-03-16")
MODEL = ("--volatility", 0.008, "--mean-reversion", 0.03)
LOANS = "ID,Borrower,EAD,PD,LGD,Maturity\nL1,Alder,100,2%,40%,5\nL2,Alder,300,2%,50%,1\nL3,Birch,250,1%,40%,3\n"
PORTFOLIO = [
    {"id": "L1", "borrower": "Alder", "exposure": 100, "default_probability": 0.02, "recovery": 0.6},
    {"id": "L2", "borrower": "Alder", "exposure": 300, "default_probability": 0.02, "recovery": 0.5},
    {"id": "L3", "borrower": "Birch", "exposure": 250, "default_probability": 0.01, "recovery": 0.6},
]


@pytest.fixture
def file(tmp_path):
    def file(name, content):
        (path := tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return file


@pytest.fixture
def book(run, file):
    def book(trades=TRADES, quotes=QUOTES, *flags):
        files = (file("trades.csv", trades), "--quotes", file("quotes.csv", quotes))
        return run("book", *files, "--rate", 0.03, *TODAY, "--json", *flags)

    return book


def values(response):
    return [trade["value"] for trade in response["trades"]]


def expected_values():
    return values(answer("book", example("book", "two-names")))


LONG_QUOTES = "Ticker;Tenor;Spread %;Recovery %\n" + "\n".join(
    f"{name['id']};{point['term'].lower()};{point['spread_bp'] / 100};{100 * name['credit_curve']['recovery']}"
    for name in example("book", "two-names")["market"]["names"]
    for point in name["credit_curve"]["points"]
)
DESK_TRADES = """Open positions

Deal;Issuer;B/S;Nominal;End date;Coupon
T1;Utility;B;10MM;5 years;1%
T2;Utility;Sold;4.000.000,00;20/06/2033;100bp
T3;Airline;S;2m;20-Dec-29;5%
Total;;;16MM;;
"""


@pytest.mark.parametrize("trades", [TRADES, DESK_TRADES])
@pytest.mark.parametrize("quotes", [QUOTES, LONG_QUOTES.replace(".", ",")])
def test_a_book_from_sheets_equals_the_route(book, trades, quotes):
    status, output, _ = book(trades, quotes)
    assert (status, values(json.loads(output))) == (0, expected_values())


def test_a_book_from_one_workbook(run, file):
    sheets = {
        "Quotes": [line.split(",") for line in QUOTES.split("\n")],
        "Rates": [["Term", "Zero rate"], ["1Y", 0.03]],
    }
    sheets["Trades"] = [
        ["Name", "Side", "Notional (m)", "Maturity", "Coupon (bp)"],
        ["Utility", "buy", 10, "5Y", 100],
        ["Utility", "sell", 4, datetime.date(2033, 6, 20), 100],
        ["Airline", "sell", 2, datetime.date(2029, 12, 20), 500],
    ]
    _, output, errors = run("book", file("book.xlsx", workbook(**sheets)), *TODAY, "--json", "--read", "delimiter=;")
    assert "--read delimiter was not used" in errors
    assert values(json.loads(output)) == pytest.approx(expected_values(), rel=1e-10)


@pytest.mark.parametrize(
    ("header", "cell", "kind", "quote"),
    [
        ("Quoted spread", "300", "quoted_spreads", {"spread_bp": 300}),
        ("Upfront", "-1.5%", "upfronts", {"upfront": -0.015}),
    ],
)
def test_other_quotes_and_terms_reach_the_request(book, header, cell, kind, quote):
    trades = (
        "ID,Name,Side,Notional,Maturity,Coupon,Fixed recovery,Accrued on default,Calendar\nA,X,buy,9,5Y,100,0%,no,us"
    )
    output = book(trades, f"Name,Term,{header},Coupon\nX,5Y,{cell},500", "--recovery", 0.3)[1]
    curve = {"type": kind, "recovery": 0.3, "points": [{"term": "5Y", "coupon_bp": 500, **quote}]}
    trade = {"id": "A", "name": "X", "notional": 9, "maturity": "5Y", "coupon_bp": 100, "recovery": 0}
    trade["convention"] = {"accrued_on_default": False, "calendar": "US"}
    market = example("book", "two-names")["market"] | {"names": [{"id": "X", "credit_curve": curve}]}
    assert values(json.loads(output)) == values(answer("book", {"market": market, "trades": [trade]}))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("4000000", "", 'trades.csv: row 3, column D ("Notional"): the cell is empty'),
        ("4000000", "-4", 'trades.csv: row 3, column D ("Notional"): found -4'),
        ("Buy,", "Long,", "write one of buy, sell"),
        (",5Y,", ",5,", "or a tenor, such as 5Y"),
        ("2033-06-20", "03/06/2033", "--read date_order"),
        ("T3,Airline", "T3,Airlines", 'trades.csv: row 4, column B ("Reference entity")'),
        ("420,", "-420,", 'quotes.csv: row 3, column C ("1Y (bp)")'),
        ("25%", "", "add a Recovery column, or add --recovery"),
    ],
)
def test_a_fault_names_its_file_and_cell(book, old, new, words):
    status, _, errors = book(TRADES.replace(old, new), QUOTES.replace(old, new))
    assert status == 1
    assert words in errors


@pytest.mark.parametrize(
    ("quotes", "words"),
    [
        ("Name,Term,Spread,Recovery\nUtility,5Y,0.008,0.4", "may be in basis points or not"),
        ("Name,Term,Spread,Coupon,Recovery\nUtility,5Y,80,100,0.4", "--quote-type"),
        ("Name,Term,Spread,Recovery\nUtility,5Y,80,0.4\nUtility,7Y,90,0.3", "different recoveries"),
        ("Name,Term,Spread,Recovery\nUtility,5Y,80,0.4\nUTILITY,7Y,90,0.4", "spell it one way"),
    ],
)
def test_quotes_that_could_mean_two_things_are_refused(book, quotes, words):
    status, output, errors = book(TRADES, quotes)
    assert (status, output) == (1, "")
    assert words in errors


def test_a_misspelt_column_is_not_passed_over(book):
    status, _, errors = book(TRADES.replace("Coupon", "Cupon"))
    assert status == 1
    assert 'column F ("Cupon (bp)"): found "100", which may bear on the trade' in errors


@pytest.mark.parametrize(
    ("traded", "maturity", "status"),
    [("2024-01-10", "5Y", 1), ("2026-03-16", "5Y", 0), ("10/01/2024", "2028-12-20", 0)],
)
def test_a_tenor_beside_a_past_trade_date_is_refused(book, traded, maturity, status):
    found, _, errors = book(f"Name,Side,Notional,Maturity,Coupon,Trade date\nUtility,Buy,1e7,{maturity},100,{traded}")
    assert (found, "may count from then" in errors) == (status, bool(status))


def test_a_swap_with_a_blank_rate_is_refused():
    swaps = "Side,Notional,Maturity,Fixed rate\nPay,1e7,5Y,3%\nPay,1e7,2Y,"
    with pytest.raises(InputError, match=r"row 3.*has its rate"):
        read_sheets("cva", swaps.encode(), quotes=EXAMPLES / "quotes.csv", counterparty="Utility", rate=0.03)


def test_a_last_agreement_with_a_space_in_its_name_is_no_footnote(file):
    swaps = file("swaps.csv", "Counterparty,Side,Notional,Maturity,Fixed rate\nAlder Mills,Pay,1e7,5Y,3%")
    agreements = file("agreements.csv", "Counterparty,CSA\nBirch,no\nAlder Mills,yes")
    assert (
        "csa"
        in read_sheets("cva", swaps, agreements, rate=0.03, request={"market": {"counterparty": {}}})["netting_set"]
    )


def test_a_warning_about_one_name_is_printed(book):
    assert "warning: Airline: " in book(TRADES.replace("2029-12-20", "10Y"))[2]


def test_swaps_from_a_sheet_equal_the_route(run, file):
    request = example("cva", "collateralised")
    swaps = "ID,Pay/Rec,Notional,Tenor,Rate (%),Ccy\npayer-5y,Payer,25MM,5Y,2.35,EUR\nreceiver-2y,Rec,10MM,2Y,2.25,EUR"
    del request["netting_set"]["csa"]
    rest = file("market.json", json.dumps(request | {"netting_set": {}}))
    response = json.loads(run("cva", file("swaps.csv", swaps), "--request", rest, "--json")[1])
    assert response["cva"] == answer("cva", request)["cva"]


def stepped_swap(headers, cells):
    sheet = f"Side,Maturity,Notional (m),Fixed rate (%),{headers}\nPayer,10Y,10,0.5,{cells}"
    return read_sheets("cva", sheet.encode(), rate=0.03, request={"market": {"counterparty": {}}})["netting_set"][
        "swaps"
    ][0]


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Notional steps (m),Fixed rate steps (%)", "2Y: 5,2Y: 0.75"),
        ("Notional steps (m),Fixed rate steps (%)", "2Y: 5MM,2Y: 75bp"),
        ("Notional steps (thousands),Fixed rate steps (bp)", "2Y: 5000,2Y: 75"),
        ("Notional steps,Fixed rate steps", "2Y: 5MM,2Y: 0.75%"),
    ],
)
def test_steps_take_the_unit_of_their_cell_or_else_of_their_header(headers, cells):
    swap = stepped_swap(headers, cells)
    assert swap["notional_steps"] == [{"term": "2Y", "notional": 5e6}]
    assert swap["fixed_rate_steps"] == [{"term": "2Y", "rate": 0.0075}]


@pytest.mark.parametrize(("header", "cell"), [("Notional steps", "2Y: 5"), ("Fixed rate steps", "2Y: 0.75")])
def test_bare_steps_of_a_column_with_a_unit_are_refused(header, cell):
    with pytest.raises(InputError, match="state its unit"):
        stepped_swap(header, cell)


def test_swaps_with_two_counterparties_are_not_netted(run, file):
    swaps = file("swaps.csv", (EXAMPLES / "swaps.csv").read_text().replace("S2,Utility", "S2,Airline"))
    command = ("cva", swaps, "--quotes", EXAMPLES / "quotes.csv", "--rate", 0.03, *TODAY, *MODEL, "--contributions")
    assert "--counterparty as one of Utility, Airline" in run(*command)[2]
    output = run(*command, "--counterparty", "Utility", "--json")[1]
    assert [each["id"] for each in json.loads(output)["contributions"]] == ["S1", "S3"]


def test_capital_of_a_file_equals_the_route(run):
    status, output, errors = run("capital", "-", "--asset-class", "corporate", "--json", stdin=LOANS.encode())
    loans = [loan | {"maturity_years": years} for loan, years in zip(PORTFOLIO, (5, 1, 3), strict=True)]
    assert (
        json.loads(output)["capital"] == answer("capital", {"portfolio": loans, "asset_class": "corporate"})["capital"]
    )
    assert (status, "warning" in errors) == (0, False)


def test_var_with_borrowers_and_stress_equals_the_route(run, file):
    links = file("links.csv", "Primary,Secondary,PD\nAlder,Birch,20%")
    command = ("var", file("loans.csv", LOANS), "--correlation", 0.2, "--given-default", "Alder", "--contagion", links)
    request = {
        "portfolio": [loan | {"correlation": 0.2} for loan in PORTFOLIO],
        "given": {"defaults": ["Alder"], "factor_quantile": 0.04},
        "contagion": [{"primary": "Alder", "secondary": "Birch", "default_probability": 0.2}],
    }
    assert (
        json.loads(run(*command, "--factor-quantile", 0.04, "--json")[1])["measures"]
        == answer("var", request)["measures"]
    )
    assert '"L3","Birch",0.01,' in run(*command, "--csv", "--table", "default_probabilities")[1]


def test_borrowers_can_be_ignored(run):
    output = run("var", "-", "--correlation", 0.2, "--ignore-borrowers", "--json", stdin=LOANS.encode())[1]
    loans = [loan | {"borrower": None, "correlation": 0.2} for loan in PORTFOLIO]
    assert json.loads(output)["measures"] == answer("var", {"portfolio": loans})["measures"]


def test_ratings_take_their_scale_from_a_file(run, file):
    scale = file("scale.csv", "Rating;PD\nBB;1,5 %")
    output = run("capital", "-", "--rating-scale", scale, "--json", stdin=b"Asset class,Rating,EAD,LGD\nbank,BB,5,0.4")[
        1
    ]
    assert json.loads(output)["loans"][0]["default_probability"] == 0.015


@pytest.mark.parametrize(
    ("loans", "flags", "words"),
    [
        (LOANS, ("--copula", '{"type": "gaussian", "correlation": 0.3}'), "--copula was not used"),
        (LOANS, ("--method", "exact", "--paths", 5000), "--paths: only --method monte_carlo"),
        (LOANS, ("--recovery", 0.4), "--recovery was not used"),
        (LOANS, ("--given-default", "Nobody"), "error: --given-default: "),
        (LOANS, ("--given-default", "/portfolio/x"), "no loan has the id or borrower '/portfolio/x'"),
        (LOANS.replace("300,2%", "300,3%"), (), "error: -: row 3, L2, default_probability"),
        (LOANS.replace("300,2%", "300,3%"), (), "--ignore-borrowers"),
        ("EAD;PD;LGD\n1.250;3%;45%", (), "add --read decimal_separator"),
    ],
)
def test_var_speaks_of_flags(run, loans, flags, words):
    assert words in run("var", "-", "--correlation", 0.2, *flags, stdin=loans.encode())[2]


def test_a_workbook_of_results_keeps_text_as_text(run, file, tmp_path):
    ids = ["=1+1", "007", "山田\u3000商事"]
    trades = file("trades.csv", TRADES.replace("T1", ids[0]).replace("T2", ids[1]).replace("T3", ids[2]))
    command = ("book", trades, "--quotes", EXAMPLES / "quotes.csv", "--rate", 0.03, *TODAY, "--recovery", 0.4, "--xlsx")
    assert run(*command, tmp_path / "results.xlsx")[:2] == (0, "")
    results = openpyxl.load_workbook(tmp_path / "results.xlsx")
    header, *rows = results["trades"].iter_rows()
    columns = {cell.value: [row[index] for row in rows] for index, cell in enumerate(header)}
    assert [(cell.value, cell.data_type) for cell in columns["id"]] == [(label, "s") for label in ids]
    assert [cell.value for cell in columns["value"]] == pytest.approx(expected_values(), rel=1e-15)
    assert columns["maturity_date"][1].value == datetime.datetime(2033, 6, 20)
    assert results["warnings"]["A2"].value == "option_not_used"
    assert "is an input" in run(*command, trades)[2]
