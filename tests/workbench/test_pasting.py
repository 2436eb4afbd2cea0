"""Blocks pasted from a spreadsheet."""

from playwright.sync_api import expect

from tests.workbench.tab import Tab


def down(*cells):
    return [(cell,) for cell in cells]


def test_a_first_line_is_a_heading_only_if_it_names_a_column(page):
    tab = Tab(page, "tranches")
    tab.paste("Name, name 1", down("Ford", "Xerox", "AT&T"))
    assert tab.column("Name") == ["Ford", "Xerox", "AT&T"]
    tab.paste("Name, name 1", down("RR", "F"))
    assert tab.column("Name") == ["RR", "F", "AT&T"]
    tab.paste("Spread (bp), name 1", down("5Y spread", "120", "130", "140"))
    assert tab.column("Spread (bp)") == ["120", "130", "140"]
    expect(tab.panel.locator("form")).to_contain_text("Pasted 3 rows. Headings: “5Y spread” as Spread.")
    tab.paste("Spread (bp), name 1", down("#N/A", "", "90"))
    assert tab.column("Spread (bp)") == ["#N/A", "", "90"]
    page.keyboard.press("Enter")
    assert "Spread (bp), name 1: Type a number" in tab.refused()


def test_ctrl_z_undoes_typing_and_then_each_paste(page):
    tab = Tab(page, "baskets")
    names = tab.column("Name")
    tab.paste("Name, name 1", [("A", "1", "50", "40"), ('"B ""the\nbank"""', "1", "70", "40")])
    tab.paste("Name, name 2", down("C", "D"))
    page.keyboard.type("x")
    for expected in (["A", "C", "D"], ["A", 'B "thebank"'], names):
        page.keyboard.press("ControlOrMeta+z")
        assert tab.column("Name") == expected


def test_headings_place_their_columns_and_give_their_units(page):
    tab = Tab(page, "cva")
    headings = ("Ccy", "Maturity", "Notional (m)", "Fixed rate (bp)", "Side", "Fixed frequency", "Desk")
    block = [headings, ("EUR", "5Y", "12", "250", "receive", "Quarterly", "Rates")]
    tab.paste("Fixed leg, swap 1", block)
    expect(tab.panel.locator("form")).to_contain_text("Not pasted: no column here is called “Desk”.")
    assert len(tab.column("Notional")) == 2
    tab.click("Paste the rest")
    terms = {"currency": "EUR", "maturity": "5Y", "notional": 12e6, "fixed_rate": 0.025, "side": "receive_fixed"}
    assert tab.request()["netting_set"]["swaps"] == [terms | {"fixed_frequency": "quarterly"}]
    tab.paste("Currency, swap 1", down("GBP", "EUR", "EUR"))
    assert tab.column("Currency") == ["GBP", "EUR", "EUR"]
    assert tab.column("Fixed leg") == ["receive_fixed", "", ""]


def test_a_block_that_does_not_fit_changes_nothing(page):
    tab = Tab(page, "tranches")
    before = tab.request()
    tab.paste("Detachment (%), tranche 1", [("1", "2", "3")])
    expect(tab.panel.locator("form")).to_contain_text("the block has 3 columns, and there is room for Detachment")
    tab.paste("Name, name 1", [("Name", "Ticker"), ("Ford", "F")])
    expect(tab.panel.locator("form")).to_contain_text("two headings mean “Name”")
    assert tab.request() == before
