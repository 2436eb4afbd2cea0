"""Sheets give the request that one would write by hand, or a refusal that names the cause."""

import base64
import io
import json
import warnings

import openpyxl
import pytest

import pricing
from app.imports.derivatives import DERIVATIVES
from app.imports.positions import POSITIONS
from app.library import read_sheets
from app.tables.fields import columns_of
from pricing.fields import form_of, published_fields
from tests.live_server import ROOT
from tests.support import answer, example, refusal
from tests.tables.support import workbook

EXAMPLES = ROOT / "examples"
DESK = sorted((EXAMPLES / "desk").glob("*.csv"))
CDS = "Name,Side,Notional,Maturity,Coupon (bp)\nOak,Buy,1MM,2030-12-20,100"
QUOTES = "Name,Recovery,5Y (bp)\nOak,40%,85"
SWAP = "Counterparty,Side,Notional,Maturity,Fixed rate\nOak,Pay,1MM,5Y,3%"


def read(purpose, *tables, **options):
    options = (
        {"valuation_date": "2026-03-16", "quotes": QUOTES} | ({} if "rates" in options else {"rate": 0.03}) | options
    )
    options = {name: value.encode() if "\n" in str(value) else value for name, value in options.items()}
    with warnings.catch_warnings(action="ignore"):
        return read_sheets(purpose, *(each.encode() if isinstance(each, str) else each for each in tables), **options)


def fault(purpose, *tables, **options):
    with pytest.raises(pricing.InputError) as caught:
        read(purpose, *tables, **options)
    return str(caught.value)


def with_column(table, header, *cells):
    return "\n".join(f"{line},{cell}" for line, cell in zip(table.split("\n"), (header, *cells), strict=True))


def points(request, market="market"):
    return [(each["term"], each["spread_bp"]) for each in request[market]["names"][0]["credit_curve"]["points"]]


@pytest.mark.parametrize(("operation", "folder"), [("import-book", "desk"), ("import-xva", "bank")])
def test_the_example_requests_hold_the_example_sheets(operation, folder):
    files = {file["name"]: base64.b64decode(file["content_base64"]) for file in example(operation)["files"]}
    assert files == {path.name: path.read_bytes() for path in (EXAMPLES / folder).iterdir()}


@pytest.mark.parametrize("sheets", [POSITIONS, DERIVATIVES])
def test_every_field_of_a_trade_has_a_column(sheets):
    for product in sheets.products.values():
        lacking = {field.name for field in published_fields(form_of(product.record))} - {
            f.path[0] for f in columns_of(product.record).values()
        }
        assert lacking <= {"defaults", "previous_bond"}


def test_a_desk_gives_one_report_from_the_command_the_routes_and_the_library(run, tmp_path):
    status, _, errors = run("book", *DESK, "--xlsx", tmp_path / "report.xlsx", "--progress", "always")
    assert (status, "pricing: " in errors) == (0, True)
    report = openpyxl.load_workbook(tmp_path / "report.xlsx")
    assert {"trades", "options", "tranches", "baskets", "bonds", "history"} <= {*report.sheetnames}
    assert report["history"]["A41"].value.isoformat()[:10] == "2026-03-17"
    imported = answer("import-book", example("import-book") | {"request": None})
    assert {"pointer": "/options/0", "place": "positions.csv: row 7"} in imported["places"]
    response = answer("book", imported["request"])
    content = answer("workbook", {"response": response})["content_base64"]
    for book in (report, openpyxl.load_workbook(io.BytesIO(base64.b64decode(content)))):
        assert dict(book["summary"].values)["totals.pnl.total"] == pytest.approx(response["totals"]["pnl"]["total"])
    assert pricing.price_book(**read_sheets("book", *DESK)).totals.value == pytest.approx(response["totals"]["value"])


def test_one_workbook_with_a_sheet_for_each_product():
    rows = lambda table: [line.split(",") for line in table.split("\n")]  # noqa: E731
    bond = "Name,Side,Face amount,Maturity,Coupon,Frequency,Price\nOak,Sell,2MM,2030-05-15,4.5%,annual,98.5%"
    content = workbook(Cover=[["End of day"]], Marks=rows(QUOTES), CDS=rows(CDS), Bonds=rows(bond))
    request = read("book", content, quotes=None)
    terms = {"type": "fixed", "notional": 2e6, "maturity": "2030-05-15", "coupon_rate": 0.045, "frequency": "annual"}
    assert request["bonds"] == [{"id": "Bonds 2", "name": "Oak", "side": "sell", "price": 98.5, "bond": terms}]
    assert (len(request["trades"]), points(request)) == (1, [("5Y", 85)])
    twice = workbook(March=rows(CDS), June=rows(CDS))
    assert "both hold trades" in fault("book", twice)
    assert len(read("book", twice, sheet="june")["trades"]) == 1


@pytest.mark.parametrize(
    ("purpose", "table", "header", "cell"),
    [
        ("book", CDS, "Product", "Recovery lock"),
        ("book", CDS, "Type", "TRS"),
        ("book", CDS, "Expiry", "2026-09-16"),
        ("book", CDS, "Attach", "3%"),
        ("book", CDS, "Asset class", "Bond"),
        ("book", CDS, "Status", "Terminated"),
        ("book", CDS, "Waluta", "PLN"),
        ("xva", SWAP, "Callable", "yes"),
        ("xva", SWAP, "Product", "Inflation swap"),
        ("xva", SWAP, "CSA", "daily"),
        ("xva", SWAP, "Amortisation", "linear"),
        ("xva", SWAP, "Break date", "2028-03-16"),
    ],
)
def test_a_column_that_bears_on_a_trade_is_refused_until_it_is_set_aside(purpose, table, header, cell):
    assert f'row 2, column F ("{header}")' in fault(purpose, with_column(table, header, cell))
    assert read(purpose, with_column(table, header, cell), ignore=header) == read(purpose, table)


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Trader", "AB"), ("Trade date", "2025-01-06"), ("Status", "Live"), ("MTM", 5), ("Tenor", "5Y"), ("Price", 101)],
)
def test_a_column_that_does_not_bear_on_a_trade_changes_nothing(header, cell):
    assert read("book", with_column(CDS, header, cell)) == read("book", CDS)


TIERS = """Date,Ticker,ShortName,Tier,Ccy,DocClause,Spread5y,Recovery
16-Mar-26,OAK,Oak,SNRFOR,USD,XR14,0.85%,40%
16-Mar-26,OAK,Oak,SUBLT2,USD,XR14,1.50%,20%
16-Mar-26,YEW,Yew,SNRFOR,EUR,MM14,#N/A,40%"""


def test_trades_choose_their_curve():
    assert "Oak SNRFOR USD XR14" in fault("book", CDS, quotes=TIERS)
    assert points(read("book", CDS, quotes=TIERS, tier="sub")) == [("5Y", 150)]
    both = with_column(CDS + "\nOak,Sell,1MM,5Y,100", "Seniority", "Senior", "Subordinated")
    request = read("book", both, quotes=TIERS)
    spreads = {name["id"]: name["credit_curve"]["points"][0]["spread_bp"] for name in request["market"]["names"]}
    assert [spreads[trade["name"]] for trade in request["trades"]] == [85, 150]
    assert points(read("book", CDS, quotes=TIERS.replace("SUBLT2,USD", "SNRFOR,EUR"), currency="EUR")) == [("5Y", 150)]
    assert "would share one curve" in fault("book", both)
    assert "has no quotes" in fault("book", with_column(CDS, "Ccy", "JPY"), quotes=TIERS)


HISTORY = """As of,Name,Tenor,End date,Spread
46094,Oak,P1Y,,0.0031
46094,Oak,,2030-12-20,0.0087
46097,Oak,1 year,,0.0030
46097,Oak,,2030-12-20,0.0085"""


def test_dates_pick_from_a_history_of_quotes():
    assert "`spread_unit`" in fault("book", CDS, quotes=HISTORY, recovery=0.4)
    options = {"quotes": HISTORY, "recovery": 0.4, "spread_unit": "decimal"}
    request = read("book", CDS, previous_date="2026-03-13", **options)
    assert points(request) == [("1Y", 30), ("2030-12-20", 85)]
    assert points(request, "previous_market") == [("1Y", 31), ("2030-12-20", 87)]
    assert "nothing for 2026-03-17" in fault("book", CDS, valuation_date="2026-03-17", **options)
    moves = read("book", CDS, history=HISTORY, history_moves="shifts", **options)["history"]
    assert moves == {"names": ["Oak"], "spread_shifts_bp": [[-1.5]]}


def test_a_history_has_every_name_on_every_day():
    history = "Date,Oak,Rate\n2026-03-16,88,3.1%\n2026-03-12,100,3%\n2026-03-13,80,3%\n2026-03-17,1,9%"
    moves = read("book", CDS, history=history)["history"]
    assert (moves["spread_factors"], moves["rate_shifts_bp"]) == ([[0.8], [1.1]], pytest.approx([0, 10]))
    assert "no level for 2026-03-13" in fault("book", CDS, history=history.replace(",80,", ",,"))
    assert 'no history of "Oak"' in fault("book", CDS, history=history.replace("Oak", "Yew"))


def test_an_index_takes_the_series_of_its_maturity():
    quotes = """Name,Series,Version,Term,Maturity,Composite Price,Composite Spread,Model Spread
Oak,8,1,5Y,20-JUN-30,100.9%,0.78%,0.8%
Oak,9,1,5Y,20-DEC-30,100.6%,0.85%,0.9%"""
    [index] = read("book", CDS, quotes=quotes, recovery=0.4)["market"]["indices"]
    assert index["quotes"] == [{"term": "2030-12-20", "coupon_bp": 100, "recovery": 0.4, "quoted_spread_bp": 85}]
    assert "Index factor" in fault("book", CDS, quotes=quotes.replace("9,1", "9,2"), recovery=0.4)


def test_options_reach_the_quotes_and_the_rates():
    quotes, rates = (
        "Name,Term,Recovery,Own,Theirs\nOak,5Y,40%,85,88",
        "Curve of the day\nTerm,Type,A,B\n6M,M,1%,2%\n5Y,S,3%,4%",
    )
    options = {"spread_bp_column": "Theirs", "rates_rate_column": "B", "fixed_frequency": "6m", "spot_days": 1}
    request = read("book", CDS, quotes=quotes, rates=rates, **options)
    assert points(request) == [("5Y", 88)]
    assert request["market"]["discount_curve"] == {
        "type": "par_rates",
        "deposits": [{"term": "6M", "rate": 0.02}],
        "swaps": [{"term": "5Y", "rate": 0.04}],
        "fixed_frequency": "semiannual",
        "spot_days": 1,
    }
    assert "zero or par rates" in fault("book", CDS, rates="Term,Rate\n5Y,3%")


def test_a_second_currency_needs_its_spot_and_its_curve():
    trades = with_column(CDS + "\nOak,Sell,1MM,5Y,100", "Ccy", "USD", "JPY")
    rates = "Ccy,Term,Zero rate\nUSD,5Y,3%\nJPY,5Y,1%"
    assert "reporting `currency`" in fault("book", trades, rates=rates)
    assert "no discount curve for JPY" in fault("book", trades, currency="USD")
    market = read("book", trades, rates=rates, currency="USD", currencies="Pair,Spot\nUSD/JPY,160")["market"]
    assert [(each["currency"], each["fx_spot"]) for each in market["currencies"]] == [("JPY", 1 / 160)]
    assert [name.get("currency") for name in market["names"]] == [None, "JPY"]


def test_derivatives_of_every_kind():
    trades = """\
ID,Product,Counterparty,Side,Notional,Start,Maturity,Strike,Expiry,Receive amount,Receive ccy,Pay amount,Pay ccy
A,Payer swaption,Oak,Sell,1MM,1Y,5Y,3%,1Y;2Y,,,,
B,Floor,Oak,Buy,2MM,,3Y,1%,,,,,
C,FX option,Oak,Buy,,,,,6M,3MM,USD,3MM,USD
D,Cross-currency swap,Oak,,,,4Y,,,4MM,USD,4MM,USD
E,Cash flow,Oak,,-5000,,2026-04-01,,,,,,"""
    swap = {"side": "pay_fixed", "notional": 1e6, "start": "1Y", "maturity": "5Y", "fixed_rate": 0.03}
    amount, leg = {"amount": 3e6, "currency": "USD"}, {"notional": 4e6, "currency": "USD"}
    assert read("cva", trades)["netting_set"] == {
        "swaptions": [{"id": "A", "side": "sell", "exercises": ["1Y", "2Y"], "swap": swap}],
        "caps": [{"id": "B", "type": "floor", "side": "buy", "notional": 2e6, "maturity": "3Y", "strike": 0.01}],
        "fx_options": [{"id": "C", "side": "buy", "expiry": "6M", "receive": amount, "pay": amount}],
        "cross_currency_swaps": [{"id": "D", "maturity": "4Y", "receive": leg, "pay": leg}],
        "cash_flows": [{"id": "E", "amount": -5000, "date": "2026-04-01"}],
    }


TWO_SETS = with_column(SWAP + "\nOak,Receive,1MM,5Y,3%", "Netting set", "N1", "N2")


def test_netting_sets_stay_apart_and_take_their_agreements():
    assert "more than one netting set" in fault("cva", TWO_SETS)
    assert read("cva", TWO_SETS, netting_set="N2")["netting_set"]["swaps"][0]["side"] == "receive_fixed"
    agreements = "Netting set,Threshold,Our threshold,MTA\nN2,1MM,0,50k"
    first, second = read("xva", TWO_SETS, agreements=agreements)["netting_sets"]
    assert "csa" not in first
    assert second["csa"] == {"counterparty_threshold": 1e6, "own_threshold": 0, "minimum_transfer_amount": 5e4}


@pytest.mark.parametrize(
    ("trades", "agreements", "words"),
    [
        (TWO_SETS.replace("Oak,R", "OAK,R"), None, "spell it one way"),
        (TWO_SETS.removesuffix("N2"), None, "no netting set"),
        (TWO_SETS, "Netting set,MTA\nN-2,0", "no trade is under this agreement"),
        (TWO_SETS, "Counterparty,MTA\nOak,0", "several netting sets"),
        (TWO_SETS, "Netting set,MTA,MPOR\nN2,0,10", "MPOR"),
        (TWO_SETS, "Netting set,CSA,MTA\nN2,no,10", "has no CSA"),
    ],
)
def test_a_grouping_that_is_in_doubt_is_refused(trades, agreements, words):
    assert words in fault("xva", trades, agreements=agreements)


def test_the_import_route_names_the_file_of_a_fault():
    request = example("import-xva")
    request["files"][0]["content_base64"] = base64.b64encode(SWAP.replace("1MM", "many").encode()).decode()
    assert 'trades.csv: row 2, column C ("Notional")' in refusal("import-xva", request).detail


def test_migration_from_sheets_equals_the_route(run, tmp_path):
    (matrix := tmp_path / "matrix.csv").write_text(
        "One year (%)\n\n,NR,Default,B,A,Spread\nA,10,0.9,8.1,81,50\nB,20,4,72,4,300"
    )
    loans = b"Rating,EAD,LGD,Coupon,Maturity\nb,100,40%,6%,3"
    output = run("migration", "-", "--matrix", matrix, "--rate", 0.03, "--correlation", 0.2, "--json", stdin=loans)[1]
    loan = {
        "rating": "B",
        "exposure": 100,
        "recovery": 0.6,
        "coupon_rate": 0.06,
        "maturity_years": 3,
        "correlation": 0.2,
    }
    rows = {"A": ([0.9, 0.09, 0.01], 0.035), "B": ([0.05, 0.9, 0.05], 0.06)}
    request = {
        "portfolio": [loan],
        "migration_matrix": [{"rating": name, "probabilities": row} for name, (row, _) in rows.items()],
        "rating_curves": [{"rating": n, "discount_curve": {"type": "flat", "rate": r}} for n, (_, r) in rows.items()],
    }
    assert json.loads(output)["expected_loss"] == pytest.approx(answer("migration", request)["expected_loss"])


def test_labels_and_proposed_loans_reach_var_and_capital(run, tmp_path):
    (proposed := tmp_path / "new.csv").write_text("EAD,PD,LGD,Country\n50,2%,40%,FR")
    loans = b"EAD,PD,LGD,Country\n100,1%,40%,DE\n200,1%,40%,FR\n400,1%,40%,DE"
    flags = ("-", "--by", "Country", "--proposed", proposed, "--asset-class", "corporate", "--json")
    capital = json.loads(run("capital", *flags, stdin=loans)[1])
    assert {row["value"]: row["exposure"] for row in capital["labels"]} == {"DE": 500, "FR": 200}
    var = json.loads(run("var", *flags, "--basel-correlations", stdin=loans)[1])
    assert var["incremental"]["expected_loss"] == pytest.approx(50 * 0.02 * 0.4)
    assert {row["value"] for row in var["measures"][0]["labels"]} == {"DE", "FR"}


def test_a_label_in_other_capitals_is_the_same_index_or_currency():
    members, rates = "Index,Name\nMain,Oak\nMAIN,Yew", "Ccy,Term,Zero rate\nUSD,1Y,3%\nusd.,5Y,4%"
    market = read("book", CDS.replace("Oak", "Main"), members=members, rates=rates, currency="USD")["market"]
    assert (len(market["indices"][0]["pool"]), len(market["discount_curve"]["points"])) == (2, 2)


def test_the_name_of_a_file_tells_its_product(tmp_path):
    (bonds := tmp_path / "bond trades 2026.csv").write_text(with_column(CDS, "Frequency", "annual"))
    assert read("book", bonds)["bonds"][0]["bond"]["coupon_rate"] == 0.01
    assert "several products" in fault("book", bonds.rename(tmp_path / "cds and bonds.csv"))


def test_curves_by_index_and_fixings_reach_the_market():
    rates = "Curve,Term,Zero rate\nEuribor 6M,5Y,2.5%\n€STR,5Y,2.2%"
    market = read("xva", SWAP, rates=rates, fixings="Date,Index,Fixing\n2026-01-05,EURIBOR6M,2.1%")["market"]
    assert market["discount_curve"]["points"] == [{"term": "5Y", "rate": 0.022}]
    assert [each["index"] for each in market["index_curves"]] == ["EURIBOR6M"]
    assert market["fixings"] == [{"date": "2026-01-05", "rate": 0.021, "index": "EURIBOR6M"}]


def test_a_request_of_the_wrong_shape_is_refused():
    assert "wrong type" in fault("book", CDS, request={"market": {"currency": [1]}})


def test_a_floater_has_its_previous_fixing():
    sheet = (
        "Product,Name,Side,Notional,Maturity,Frequency,Margin,Fixing,Previous fixing\nFRN,Oak,Buy,1MM,3Y,3M,90,3%,2%"
    )
    [note] = read("book", sheet)["bonds"]
    assert note["previous_bond"] == note["bond"] | {"fixing": 0.02}
    assert (note["bond"]["type"], note["bond"]["spread_bp"], note["bond"]["fixing"]) == ("floating", 90, 0.03)


def test_a_bank_from_sheets_equals_the_route_and_a_set_with_no_curve_fails_alone(run, tmp_path):
    files, flags = sorted((EXAMPLES / "bank").glob("*.csv")), ("--paths", 1024, "--capital", "--json")
    status, output, errors = run("xva", *files, *flags, "--progress", "always")
    request = answer("import-xva", example("import-xva") | {"request": {"model": {"paths": 1024}, "capital": {}}})
    assert (status, json.loads(output)["totals"]) == (0, answer("xva", request["request"])["totals"])
    assert "4/4" in errors
    (quotes := tmp_path / "quotes.csv").write_text((EXAMPLES / "bank/quotes.csv").read_text().replace("Cedar", "Yew"))
    status, output, errors = run("xva", *(quotes if each.name == quotes.name else each for each in files), *flags)
    assert (status, len(json.loads(output)["netting_sets"])) == (1, 3)
    assert "trades.csv: row 7" in errors
