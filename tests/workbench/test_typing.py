"""What is typed into the forms, and what the page says about it."""

import pytest
from playwright.sync_api import expect

from tests.support import answer, example
from tests.workbench.tab import Tab


def test_desk_units_become_exact_decimals(page):
    tab = Tab(page, "cds")
    tab.type("Swap rate (%), par swap 3", "2.59")
    tab.type("Deposit rate (%), deposit 1", "310bp")
    tab.type("Coupon (bp)", "5%")
    request = tab.request()
    curve, date = request["market"]["discount_curve"], request["market"]["valuation_date"]
    assert (curve["swaps"][2]["rate"], curve["deposits"][0]["rate"]) == (0.0259, 0.031)
    assert (request["trade"]["coupon_bp"], date) == (500, "2026-03-16")
    for text, notional in [("2.5m", 2.5e6), ("10MM", 1e7), ("1bn", 1e9), ("1,250,000", 1.25e6)]:
        tab.type("Notional", text)
        assert tab.request()["trade"]["notional"] == notional


REFUSALS = {
    "cds": [
        ("Recovery (%)", "140", "Found 140%, but it must be at most 100%"),
        ("Recovery (%)", "0.4", "This field is in %: type 40% if you mean that, or else 0.4%."),
        ("Quoted spread (bp)", "0.0189", "This field is in bp: type 189bp if you mean that, or else 0.0189bp."),
        ("Coupon (bp)", "5", "This field is in bp: type 500bp if you mean that, or else 5bp."),
        ("Coupon (bp)", "1,5", "Type a number with a decimal point, such as 2.5."),
        ("Maturity", "", "Fill this in."),
    ],
    "cva": [
        ("Rate (%), swap 2", "0.0285", "This field is in %: type 2.85% if you mean that, or else 0.0285%."),
        ("Rate (%)", "-300", "Found -300%, but it must be at least -50%"),
    ],
    "tranches": [
        ("Detachment (%), tranche 2", "0.07", "This field is in %: type 7% if you mean that, or else 0.07%."),
    ],
}


@pytest.mark.parametrize("name", REFUSALS)
def test_a_refusal_stands_beside_its_field_in_its_unit(page, name):
    tab = Tab(page, name)
    for label, text, message in REFUSALS[name]:
        before = tab.field(label).input_value()
        field = tab.type(label, f"{text}\n")
        assert tab.refused() == f"{label}: {message}"
        expect(tab.error_of(field)).to_have_text(message)
        expect(field).to_be_focused()
        tab.type(label, before)


def test_the_bloomberg_trade_is_entered_and_carried_between_its_quotes(page):
    tab, curve = Tab(page, "cds"), example("cds", "bloomberg-xerox")["market"]["discount_curve"]
    for points, label in (("deposits", "Term, deposit 1"), ("swaps", "Term, par swap 1")):
        tab.paste(label, [("Tenor", "Rate (%)"), *((p["term"], f"{100 * p['rate']:.4f}") for p in curve[points])])
    tab.choose("Swaps pay", "Semiannual")
    tab.choose("Swaps' day count", "30/360")
    tab.type("Valuation date", "2014-04-22")
    tab.type("Maturity", "2019-06-20")
    tab.type("Quoted spread (bp)", "105.8\n")
    for keys in ([], ["ArrowDown", "ArrowDown", "Enter"], ["ArrowUp", "Enter"]):
        for key in keys:
            tab.field("Quoted as").press(key)
        tab.priced()
        shown = [tab.figure(name).inner_text() for name in ("Quoted spread", "Upfront", "Cash, buyer pays")]
        assert shown == ["105.8000 bp", "28,068", "18,624"]
    tab.type("Recovery (%)", "30")
    tab.choose("Quoted as", "Price")
    expect(tab.field("Price per 100")).to_have_value("")


def test_the_spread_of_a_price_typed_back_gives_its_cash(page):
    tab = Tab(page, "cds")
    tab.choose("Quoted as", "Price")
    tab.type("Price per 100", "97.5\n")
    expect(tab.figure("Upfront")).to_have_text("250,000")
    spread = tab.figure("Quoted spread").inner_text()
    tab.choose("Quoted as", "Quoted spread")
    tab.type("Quoted spread (bp)", f"{spread}\n")
    tab.priced()
    assert tab.response()["upfront_amount"] == pytest.approx(250_000, abs=0.5)


def test_warnings_are_visible(page):
    tab = Tab(page, "cds")
    tab.choose("Quoted as", "Par spread curve")
    tab.type("Maturity", "15Y\n")
    expect(tab.alert).to_contain_text("Warning")


def test_any_field_of_the_request_can_be_added(page):
    tab = Tab(page, "cds")
    tab.click("More fields: Further results")
    tab.click("Scenarios")
    page.keyboard.type("wider")
    tab.click("More columns: scenarios row")
    tab.click("Spread shift")
    page.keyboard.type("1%\n")
    tab.priced()
    request = tab.request()
    assert request["scenarios"] == [{"id": "wider", "spread_shift_bp": 100}]
    expect(tab.card("Scenarios")).to_contain_text(f"{answer('cds', request)['scenarios'][0]['change']:,.0f}")
    page.reload()
    expect(tab.card("Scenarios")).to_contain_text("wider")
    tab.click("Remove Scenarios")
    assert "scenarios" not in tab.request()


def test_the_editor_takes_keys_and_keeps_the_users_request(page):
    tab = Tab(page, "any")
    tab.choose("Operation", "Find a firm's default risk")
    expect(tab.panel.locator(".results:not(.stale)")).to_contain_text("default_probability")
    own = '{\n"firm": 1}'
    editor = tab.type("Request (Ctrl+Enter prices)", own)
    page.keyboard.press("ControlOrMeta+Enter")
    assert "/firm" in tab.refused()
    tab.choose("Operation", "Price a CDS")
    expect(editor).to_have_value(own)
    editor.press("Tab")
    expect(editor).not_to_be_focused()
    tab.choose("Example", "bloomberg-xerox")
    expect(tab.panel.locator(".results:not(.stale)")).to_contain_text("18,623.77")
    page.keyboard.press("ControlOrMeta+z")
    expect(editor).to_have_value(own)
