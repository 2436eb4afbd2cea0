"""The Book tab, and its sheets."""

import io
from base64 import b64encode

import openpyxl
from playwright.sync_api import expect

from tests.support import answer
from tests.workbench.tab import MARKUP, Tab

POSITIONS = f"""Trade ID,Name,Side,Notional,Maturity,Coupon (bp)
=1+1,{MARKUP},Buy,10MM,2030-12-20,100
T2,Birch,Sell,20MM,2030-12-20,100
T3,Cedar,Buy,1MM,2030-12-20,100
T4,Cedar,Buy,1MM,2030-12-20,
"""
QUOTES = f"Name,Recovery,5Y (bp)\n{MARKUP},40%,80\nBirch,40%,120\nCedar,40%,200\n"


def test_the_example_shows_its_profit_and_loss_and_its_history(page):
    tab = Tab(page, "book")
    result = tab.response()
    pnl, measure = result["totals"]["pnl"], result["history"]["measures"][0]
    assert [tab.figure(step).inner_text() for step in ("Spreads", "Total")] == [
        f"{pnl[step]:,.0f}" for step in ("spreads", "total")
    ]
    time, spreads, total = (tab.panel.locator(".waterfall span").nth(at).bounding_box()["width"] for at in (0, 3, -1))
    assert time < spreads
    assert abs(spreads / total - abs(pnl["spreads"] / pnl["total"])) < 0.01
    expect(tab.figure(f"VaR {measure['confidence']:.0%}")).to_have_text(f"{measure['var']:,.0f}")
    assert tab.downloaded("positions.csv").read_text().startswith("Trade ID,")


def test_own_sheets_take_nothing_from_the_example_and_a_failure_names_its_row(page):
    tab = Tab(page, "book")
    tab.drop({"positions.csv": POSITIONS})
    tab.refused()
    tab.drop({"marks.csv": QUOTES})
    assert "`" not in tab.refused()
    tab.type("Valuation date", "2026-03-16")
    tab.type("Flat rate (%)", "3\n")
    tab.priced()
    texts = {"positions.csv": POSITIONS, "marks.csv": QUOTES}
    files = [{"name": name, "content_base64": b64encode(text.encode()).decode()} for name, text in texts.items()]
    sheets = {"files": files, "options": {"valuation_date": "2026-03-16", "rate": 0.03}, "request": {"risk": True}}
    totals = answer("book", answer("import-book", sheets)["request"])["totals"]
    expect(tab.card("Incomplete totals")).to_contain_text(f"{totals['value']:,.0f}")
    expect(tab.card("1 failure, left out of every figure")).to_contain_text("positions.csv: row 5")

    assert tab.first_cells("Risk by name") == ["Birch", MARKUP, "Cedar (incomplete)"]
    for order in ([MARKUP, "Cedar (incomplete)", "Birch"], ["Birch", "Cedar (incomplete)", MARKUP]):
        tab.card("Risk by name").get_by_role("button", name="CS01").click()
        assert tab.first_cells("Risk by name") == order
    assert page.locator("img").count() == 0

    workbook = openpyxl.load_workbook(io.BytesIO(tab.downloaded("Export workbook").read_bytes()))
    kinds = {cell.data_type for sheet in workbook for row in sheet for cell in row if cell.value == "=1+1"}
    assert kinds == {"s"}
    tab.load(tab.downloaded("Save request").read_bytes())
    tab.priced()
    assert page.url.endswith("#book")
    assert tab.response()["totals"] == totals
