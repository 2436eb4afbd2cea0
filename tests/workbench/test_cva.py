"""The CVA tab."""

import pytest
from playwright.sync_api import expect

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
