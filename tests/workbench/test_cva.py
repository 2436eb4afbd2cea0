"""The CVA tab."""

import pytest
from playwright.sync_api import expect

from tests.support import answer, example
from tests.workbench.tab import Tab


def type_row(tab, noun, cells):
    tab.click(f"+ Add {noun}")
    for text in cells:
        tab.page.keyboard.type(text)
        tab.page.keyboard.press("Tab")


def test_a_mixed_set_has_only_the_trades_typed_and_its_value_card_adds_up(page):
    tab = Tab(page, "cva")
    type_row(tab, "FX forward", ["usd", "11m", "eur", "10m", "2Y"])
    type_row(tab, "currency", ["usd", "0.92", "3.5"])
    type_row(tab, "currency's model", ["usd", "3", "90", "9"])
    tab.choose("Risk", "Compute")
    tab.type("Paths", "1024\n")
    tab.priced()
    expect(tab.figure("FX delta USD, per 1%")).to_be_visible()
    assert set(tab.request()["netting_set"]) == {"swaps", "fx_forwards", "csa"}
    *lines, total = (float(text.replace(",", "")) for text in tab.panel.locator(".ledger dd").all_inner_texts())
    assert sum(lines) == total == pytest.approx(tab.response()["adjusted_value"], abs=1.5)


def test_the_page_sends_no_terms_of_its_own(page):
    tab = Tab(page, "cva")
    csa = tab.request()["netting_set"]["csa"]
    assert set(csa) == {"posted_by", "counterparty_threshold", "own_threshold", "minimum_transfer_amount"}
    expected = tab.figure("CVA, no collateral").inner_text()
    tab.choose("Posted by", "Nobody")
    tab.click("Price")
    expect(tab.figure("CVA")).to_have_text(expected)


def test_initial_margin_lowers_the_cva_and_has_its_cost(page):
    tab = Tab(page, "cva")
    without = tab.response()["cva"]
    tab.choose("Initial margin posted by", "Both parties")
    tab.type("Initial margin's confidence (%)", "97.5\n")
    tab.priced()
    result = tab.response()
    assert tab.request()["netting_set"]["csa"]["initial_margin"] == {"posted_by": "both", "confidence": 0.975}
    assert result["cva"] < without
    expect(tab.figure("MVA")).to_have_text(f"{result['mva']:,.0f}")
    expect(tab.panel.get_by_role("img", name="Chart: Expected initial margin")).to_be_visible()


def test_a_refusal_adds_the_fields_that_mend_it(page):
    tab = Tab(page, "cva")
    tab.type("Our threshold", "\n")
    assert "set “Our threshold” too" in tab.refused()
    tab.choose("Posted by", "Nobody")
    tab.type("Maturity, swap 1", "2030-01-15")
    tab.click("More columns: swap")
    tab.click("Start")
    page.keyboard.type("2026-01-15\n")
    assert "2026-01-13" in tab.refused()
    tab.type("Date, fixings row 1", "2026-01-13")
    tab.type("Rate (%), fixings row 1", "2.4\n")
    tab.priced()
    assert tab.request()["market"]["fixings"] == [{"date": "2026-01-13", "rate": 0.024}]


def test_many_netting_sets_are_ranked_by_counterparty_and_leave_the_typed_one_alone(page):
    tab = Tab(page, "cva")
    tab.type("Notional, swap 1", "7m")
    tab.choose("Netting sets", "Many, from sheets")
    tab.priced()
    request = answer("import-xva", example("import-xva"))["request"]
    assert tab.request() == request
    ranked = sorted(tab.response()["counterparties"], key=lambda each: -each["cva"])
    assert tab.first_cells("Counterparties") == [each["id"] for each in ranked]
    tab.load(request | {"capital": {}})
    expect(tab.figure("BA-CVA capital")).to_be_visible()
    tab.choose("Netting sets", "One, typed here")
    expect(tab.field("Notional, swap 1")).to_have_value("7m")
