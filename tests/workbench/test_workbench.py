"""The page in headless Chromium, against a live server that asks for a key."""

import json
import os
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.live_server import live_server
from tests.service.support import tool
from tests.support import answer

KEY = "a-key-for-the-workbench"
OPERATIONS = ["cds", "tranches", "baskets", "var", "cva"]
HOSTILE = "<img src=x onerror=alert(1)>'$(echo x)"

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    chromium = tool("chromium")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium) as browser:
        yield browser


@pytest.fixture
def page(browser, server):
    """Any script error, breach of the content security policy or request to another host fails the test."""
    with browser.new_context(base_url=server.url, permissions=["clipboard-read", "clipboard-write"]) as context:
        page, faults = context.new_page(), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda sent: sent.url.startswith("http://127.0.0.1:") or faults.append(sent.url))
        yield page
        assert faults == []


def priced(page, name="cds"):
    page.goto(f"/#{name}")
    panel = page.get_by_role("tabpanel")
    expect(panel.get_by_role("status")).to_contain_text("Priced in")
    return panel


def enter(panel, label, text):
    field = panel.get_by_label(label, exact=True)
    field.fill(text)
    field.press("Enter")
    return field


def figure(panel, label):
    return panel.locator(f"dt:text-is('{label}') + dd")


def copied(panel, button):
    panel.get_by_role("button", name=button).click()
    expect(panel.get_by_role("status")).to_have_text("Copied.")
    return panel.page.evaluate("navigator.clipboard.readText()")


def test_page_has_a_strict_policy(server):
    policy = server.client.get("/").headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy


@pytest.mark.parametrize("operation", OPERATIONS)
def test_tab_opens_on_an_example_and_shows_the_api_numbers(page, operation):
    panel = priced(page, operation)
    expect(panel.locator("canvas").first).to_be_visible()
    result = answer(operation, json.loads(copied(panel, "Copy JSON")))
    headline = {
        "cds": lambda: result["cash_settlement"],
        "tranches": lambda: result["tranches"][0]["value"],
        "baskets": lambda: result["baskets"][0]["value"],
        "var": lambda: result["measures"][0]["expected_shortfall"],
        "cva": lambda: result["uncollateralised"]["cva"],
    }[operation]()
    expect(panel.locator(".results")).to_contain_text(f"{headline:,.0f}")


def test_desk_units_become_exact_decimals(page):
    panel = priced(page)
    enter(panel, "Rate (%)", "2.59")
    enter(panel, "Notional", "2.5m")
    expect(panel.get_by_role("status")).to_contain_text("Priced in")
    request = json.loads(copied(panel, "Copy JSON"))
    assert (request["market"]["discount_curve"]["rate"], request["trade"]["notional"]) == (0.0259, 2_500_000)


@pytest.mark.parametrize(
    ("label", "text", "message"),
    [
        ("Recovery (%)", "140", "found 140 %, but it must be at most 100 %"),
        ("Par spread (bp), quote 3", "1", "negative hazard rate"),
        ("Maturity", "2020-06-20", "matured"),
        ("Coupon (bp)", "1,5", "decimal point"),
    ],
)
def test_refusal_shows_beside_its_field(page, label, text, message):
    field = enter(priced(page), label, text)
    expect(field).to_have_attribute("aria-invalid", "true")
    expect(field).to_be_focused()
    expect(page.locator(f"#{field.get_attribute('aria-describedby')}")).to_contain_text(message)


def test_warnings_are_visible(page):
    panel = priced(page)
    enter(panel, "Maturity", "15Y")
    expect(panel.get_by_role("alert")).to_contain_text("last hazard rate is extended")


def test_cva_without_collateral(page):
    panel = priced(page, "cva")
    expected = figure(panel, "CVA, no collateral").inner_text()
    panel.get_by_label("Posted by").select_option(label="Nobody")
    panel.get_by_role("button", name="Price").click()
    expect(figure(panel, "CVA")).to_have_text(expected)


def test_work_shows_progress_and_can_be_cancelled(page):
    panel = priced(page)
    page.route("**/v1/cds/price", lambda route: None)  # never answered
    panel.get_by_role("button", name="Price").click()
    expect(panel.get_by_role("progressbar")).to_be_visible()
    with page.expect_event("requestfailed"):
        panel.get_by_role("button", name="Cancel").click()
    expect(panel.get_by_role("status")).to_have_text("Cancelled.")
    expect(panel.get_by_role("progressbar")).to_be_hidden()


def test_tabs_and_forms_work_by_keyboard(page):
    priced(page)
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowRight")
    expect(page.get_by_role("tab", name="Tranches")).to_have_attribute("aria-selected", "true")
    panel = page.get_by_role("tabpanel")
    expect(panel.locator(".data tbody tr")).to_have_count(4)
    panel.get_by_role("button", name="Add tranche").press("Enter")
    page.keyboard.type("20")
    page.keyboard.press("Tab")
    page.keyboard.type("30\n")
    expect(panel.locator(".data tbody tr").first).to_contain_text("20–30%")


def drop(panel, text):
    script = "text => { const data = new DataTransfer(); data.items.add(new File([text], 'loans.csv')); return data; }"
    panel.locator(".drop").dispatch_event("drop", {"dataTransfer": panel.page.evaluate_handle(script, text)})


def test_dropped_file_is_priced_and_its_names_stay_text(page):
    panel = priced(page, "var")
    drop(panel, f"ID,EAD,PD,LGD\n{HOSTILE},1000000,0.02,0.5\nB,500000,0.01,0.4\n")
    expect(figure(panel, "Expected loss")).to_have_text("12,000")
    expect(panel.locator(".data td").first).to_have_text(HOSTILE)
    assert page.locator("img").count() == 0
    tool("curl")
    command, environment = copied(panel, "Copy curl"), os.environ | {"no_proxy": "127.0.0.1"}
    reply = subprocess.run(["sh", "-c", command], env=environment, capture_output=True, check=True).stdout
    assert json.loads(reply)["measures"][0]["contributions"][0]["id"] == HOSTILE


def test_bad_file_is_explained_and_nothing_else_is_priced(page):
    panel = priced(page, "var")
    content = b"ID,EAD,PD,LGD\nA,1000,often,0.5\n"
    panel.get_by_label("Drop a loan file").set_input_files({"name": "a.csv", "mimeType": "text/csv", "buffer": content})
    expect(panel.locator(".drop + .error")).to_contain_text("often")
    panel.get_by_role("button", name="Price").click()
    expect(panel.get_by_role("status")).to_have_text("Not priced.")


def test_api_key_is_asked_for_and_never_copied(page):
    with live_server(api_keys=KEY, workers=1) as guarded:
        page.goto(guarded.url)
        expect(page.get_by_label("API key")).to_be_focused()
        page.keyboard.type(f"{KEY}\n")
        panel = page.get_by_role("tabpanel")
        expect(figure(panel, "Par spread")).to_have_text("189.00 bp")
        command = copied(panel, "Copy curl")
    assert "X-API-Key" in command
    assert KEY not in command
