"""Every tab as it opens, and what all tabs share."""

import pytest
from playwright.sync_api import expect

from tests.live_server import live_server
from tests.support import answer
from tests.workbench.tab import Tab

KEY = "a-key-for-the-workbench"
HEADLINES = {
    "cds": lambda result: result["cash_settlement"],
    "book": lambda result: result["totals"]["risk"]["cs01"],
    "tranches": lambda result: result["tranches"][0]["risk"]["cs01"],
    "baskets": lambda result: result["baskets"][0]["value"],
    "var": lambda result: result["measures"][0]["expected_shortfall"],
    "cva": lambda result: result["uncollateralised"]["cva"],
}
OUT_OF_SIGHT = """() => {
    const visible = (selector) => [...document.querySelectorAll(selector)].filter((node) => node.checkVisibility());
    const isClipped = (select) => {
        const width = select.offsetWidth;
        select.style.minWidth = "max-content";
        return select.offsetWidth > width;
    };
    const right = (node) => node.getBoundingClientRect().right;
    const isOutside = (node) => right(node) > right(node.closest(".card"));
    const faults = [
        ...visible(".field:not(.wide) select, .rows select").filter(isClipped),
        ...visible(".last button, .figures dd").filter(isOutside),
        ...visible(".figures dd").filter((figure) => figure.scrollWidth > figure.clientWidth),
        ...visible("html").filter((root) => root.scrollWidth > innerWidth),
    ];
    return faults.map((node) => node.outerHTML.slice(0, 100));
}"""


def test_page_has_a_strict_policy(server):
    policy = server.client.get("/").headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy


@pytest.mark.parametrize("name", HEADLINES)
def test_tab_opens_on_the_api_numbers_and_fits_a_laptop_and_a_phone(page, name):
    tab = Tab(page, name)
    expect(tab.panel.locator("canvas").first).to_be_visible()
    expect(tab.alert.locator(".problem")).to_have_count(0)
    expect(tab.panel.locator(".results")).to_contain_text(f"{HEADLINES[name](answer(name, tab.request())):,.0f}")
    assert page.evaluate(OUT_OF_SIGHT) == []
    page.set_viewport_size({"width": 360, "height": 740})
    page.wait_for_function("() => document.documentElement.scrollWidth === innerWidth")
    assert page.evaluate(OUT_OF_SIGHT) == []


@pytest.mark.parametrize(("width", "height"), [(1280, 800), (360, 740)])
def test_results_and_faults_are_in_sight_after_enter_in_a_low_field(page, width, height):
    page.set_viewport_size({"width": width, "height": height})
    tab = Tab(page, "cds")
    tab.type("Notional", "900000bn")
    tab.type("Swap rate (%), par swap 5", "3.5\n")
    tab.priced()
    expect(tab.figure("Quoted spread")).to_be_in_viewport()
    assert page.evaluate(OUT_OF_SIGHT) == []
    field = tab.type("Swap rate (%), par swap 5", "x\n")
    expect(tab.error_of(field)).to_be_in_viewport()


def test_work_shows_progress_and_escape_cancels_it_from_anywhere(page):
    tab = Tab(page, "cds")
    page.route("**/v1/cds/price", lambda route: None)  # never answered
    for cancel in (lambda: tab.click("Cancel"), lambda: page.locator("h1").click() or page.keyboard.press("Escape")):
        with page.expect_request("**/v1/cds/price"):
            tab.click("Price")
        expect(tab.panel.get_by_role("progressbar")).to_be_visible()
        with page.expect_event("requestfailed"):
            cancel()
        expect(tab.status).to_have_text("Cancelled.")


def test_tabs_and_forms_work_by_keyboard_and_last_over_a_reload(page):
    tab = Tab(page, "baskets")
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowLeft")
    expect(page.get_by_role("tab", name="Tranches")).to_have_attribute("aria-selected", "true")
    tab.panel.get_by_role("button", name="Add tranche").press("Enter")
    page.keyboard.type("20")
    page.keyboard.press("Tab")
    page.keyboard.type("30\n")
    senior = tab.panel.locator(".data td").first
    expect(senior).to_have_text("20–30%")
    page.reload()
    expect(senior).to_have_text("20–30%")
    tab.click("Reset")
    expect(senior).to_have_text("12–100%")
    tab.click("Undo")
    tab.field("Copula").press("b")
    page.keyboard.press("Enter")
    expect(senior).to_have_text("20–30%")
    expect(tab.panel.get_by_role("img", name="Chart: Base correlation")).to_be_visible()


def test_api_key_is_asked_for_and_never_copied(page):
    with live_server(api_keys=KEY, workers=1, ready=False) as guarded:
        page.goto(guarded.url)
        expect(page.get_by_label("API key")).to_be_focused()
        page.keyboard.type(f"{KEY}\n")
        expect(page.locator("dd").first).to_have_text("189.0000 bp")
        page.get_by_role("button", name="Copy curl").click()
        expect(page.get_by_role("status")).to_have_text("Copied.")
        command = page.evaluate("navigator.clipboard.readText()")
    assert "X-API-Key" in command
    assert KEY not in command
