"""The page in headless Chromium, against a live server that asks for a key."""

import csv
import json
import os
import subprocess
from datetime import datetime

import pytest
from playwright.sync_api import expect, sync_playwright

from app.operations import OPERATIONS as ALL_OPERATIONS
from tests.live_server import live_server
from tests.service.support import tool
from tests.support import answer, example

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
        page.clock.set_fixed_time(datetime(2026, 3, 16, 12))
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
    expect(panel.get_by_role("alert")).to_be_hidden()
    result = answer(operation, json.loads(copied(panel, "Copy JSON")))
    headline = {
        "cds": lambda: result["cash_settlement"],
        "tranches": lambda: result["tranches"][0]["value"],
        "baskets": lambda: result["baskets"][0]["value"],
        "var": lambda: result["measures"][0]["expected_shortfall"],
        "cva": lambda: result["uncollateralised"]["cva"],
    }[operation]()
    expect(panel.locator(".results")).to_contain_text(f"{headline:,.0f}")


@pytest.mark.parametrize(("text", "notional"), [("2.5m", 2.5e6), ("10MM", 1e7), ("1bn", 1e9), ("1,250,000", 1.25e6)])
def test_desk_units_become_exact_decimals(page, text, notional):
    panel = priced(page)
    enter(panel, "Swap rate (%), par swap 3", "2.59")
    enter(panel, "Deposit rate (%), deposit 1", "310bp")
    enter(panel, "Coupon (bp)", "5%")
    enter(panel, "Notional", text)
    expect(panel.get_by_role("status")).to_contain_text("Priced in")
    request = json.loads(copied(panel, "Copy JSON"))
    curve, trade = request["market"]["discount_curve"], request["trade"]
    assert (curve["swaps"][2]["rate"], curve["deposits"][0]["rate"]) == (0.0259, 0.031)
    assert (trade["notional"], trade["coupon_bp"], request["market"]["valuation_date"]) == (notional, 500, "2026-03-16")


@pytest.mark.parametrize(
    ("label", "text", "message"),
    [
        ("Recovery (%)", "140", "found 140 %, but it must be at most 100 %"),
        ("Recovery (%)", "0.4", "type 40 for 40%"),
        ("Swap rate (%), par swap 2", "300", "found 300 %, but it must be at most 100 %"),
        ("Quoted spread (bp)", "0.0189", "type 189 for 189bp"),
        ("Maturity", "5", "5Y"),
        ("Notional", "", "Fill this in"),
        ("Maturity", "2020-06-20", "matured"),
        ("Coupon (bp)", "1,5", "decimal point"),
    ],
)
def test_refusal_shows_beside_its_field(page, label, text, message):
    field = enter(priced(page), label, text)
    expect(field).to_have_attribute("aria-invalid", "true")
    expect(field).to_be_focused()
    error = page.locator(f"#{field.get_attribute('aria-describedby')}")
    expect(error).to_contain_text(message)
    expect(error).not_to_contain_text("looks like")


def paste(panel, label, rows):
    panel.page.evaluate("text => navigator.clipboard.writeText(text)", "".join("\t".join(row) + "\r\n" for row in rows))
    panel.get_by_label(label, exact=True).press("ControlOrMeta+v")


def test_the_bloomberg_trade_is_entered_and_converted_each_way(page):
    panel, curve = priced(page), example("cds", "bloomberg-xerox")["market"]["discount_curve"]
    for points, label in (("deposits", "Term, deposit 1"), ("swaps", "Term, par swap 1")):
        paste(panel, label, [("Tenor", "Rate"), *((p["term"], f"{100 * p['rate']:.4f}%") for p in curve[points])])
    panel.get_by_label("Swaps pay").select_option("semiannual")
    panel.get_by_label("Swaps' day count").select_option("30/360")
    enter(panel, "Valuation date", "2014-04-22")
    enter(panel, "Maturity", "2019-06-20")
    for form, label, text in [
        ("quoted_spread", "Quoted spread (bp)", "105.8"),
        ("upfront", "Points upfront (%)", "0.280682"),
        ("price", "Price per 100", "99.719318"),
    ]:
        panel.get_by_label("Quoted as").select_option(form)
        enter(panel, label, text)
        expect(panel.get_by_role("status")).to_contain_text("Priced in")
        shown = [figure(panel, name).inner_text() for name in ("Quoted spread", "Points upfront", "Price")]
        assert shown == ["105.80 bp", "0.2807%", "99.7193"]
        expect(figure(panel, "Cash, buyer pays")).to_have_text("18,624")


def test_a_pasted_curve_of_decimals_is_refused_but_a_low_first_rate_is_not(page):
    panel = priced(page)
    paste(panel, "Term, par swap 1", [("2Y", "0.031"), ("10Y", "0.034")])
    enter(panel, "Coupon (bp)", "100")
    expect(panel.locator("[aria-invalid]")).to_have_count(2)
    enter(panel, "Swap rate (%), par swap 2", "3.4")
    expect(panel.get_by_role("status")).to_contain_text("Priced in")


def test_inputs_survive_a_reload_until_they_are_reset(page):
    panel = priced(page, "baskets")
    paste(panel, "Name, name 1", [("A", "1", "50", "40"), ("B", "1", "70", "40")])
    enter(panel, "Notional", "7m")
    page.reload()
    expect(panel.get_by_label("Notional")).to_have_value("7m")
    expect(panel.locator(".data tbody tr")).to_have_count(2)
    panel.get_by_role("button", name="Reset").click()
    expect(panel.locator(".data tbody tr")).to_have_count(5)


def load(panel, request):
    file = {"name": "request.json", "mimeType": "application/json", "buffer": json.dumps(request).encode()}
    panel.get_by_label("Request file").set_input_files(file)


def exported(panel, button):
    with panel.page.expect_download() as download:
        panel.get_by_role("button", name=button).click()
    return download.value.path().read_text("utf-8-sig")


def test_a_request_loads_into_the_form_or_else_opens_as_json(page):
    panel = priced(page)
    load(panel, example("cds", "bloomberg-xerox"))
    expect(figure(panel, "Cash, buyer pays")).to_have_text("18,624")
    request = example("cds", "risk-and-scenarios")
    request["scenarios"][0]["id"] = "=1+1"
    load(panel, request)
    expect(page.get_by_role("tab", name="Any request")).to_have_attribute("aria-selected", "true")
    expect(panel.get_by_role("status")).to_contain_text("Priced in")
    wanted = answer("cds", request)
    assert json.loads(exported(panel, "Export JSON"))["scenarios"] == wanted["scenarios"]
    rows = list(csv.reader(exported(panel, "Export CSV").splitlines()))
    assert ["value", str(wanted["value"])] in rows
    assert "'=1+1" in (cell for row in rows for cell in row)


def test_every_operation_is_reached_through_the_plain_tab(page):
    panel = priced(page, "any")
    for name, operation in ALL_OPERATIONS.items():
        with page.expect_response(f"**{operation.path}"):
            panel.get_by_label("Operation").select_option(operation.path)
        expect(panel.locator(".results:not(.stale)")).to_contain_text(
            answer(name, example(name))["diagnostics"]["method"]
        )


def test_the_value_card_adds_up_for_a_mixed_set_with_risk(page):
    panel = priced(page, "cva")
    panel.get_by_label("Risk", exact=True).select_option("on")
    enter(panel, "Paths", "2048")
    expect(figure(panel, "FX delta USD")).to_be_visible()
    *lines, total = (float(text.replace(",", "")) for text in panel.locator(".ledger dd").all_inner_texts())
    result = json.loads(exported(panel, "Export JSON"))
    assert sum(lines) == total == pytest.approx(result["adjusted_value"], abs=1.5)


def test_base_correlation_and_tranche_risk(page):
    panel = priced(page, "tranches")
    panel.get_by_label("Copula").select_option("base_correlation")
    panel.get_by_role("button", name="Price").click()
    expect(panel.get_by_role("img", name="Chart: Base correlation")).to_be_visible()
    risk = json.loads(exported(panel, "Export JSON"))["tranches"][0]["risk"]
    expect(panel.locator(".results")).to_contain_text(f"{risk['cs01']:,.0f}")


@pytest.mark.parametrize("name", [*OPERATIONS, "any"])
def test_the_page_fits_a_phone(page, name):
    page.set_viewport_size({"width": 360, "height": 740})
    priced(page, name)
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_large_figures_keep_apart(page):
    panel = priced(page)
    enter(panel, "Notional", "900000bn")
    expect(panel.get_by_role("status")).to_contain_text("Priced in")
    assert panel.locator(".figures dd").evaluate_all("all => all.every(dd => dd.scrollWidth <= dd.clientWidth)")


def test_warnings_are_visible(page):
    panel = priced(page)
    panel.get_by_label("Quoted as").select_option("par_spreads")
    enter(panel, "Maturity", "15Y")
    expect(panel.get_by_role("alert")).to_contain_text("last hazard rate is extended")


def test_cva_without_collateral(page):
    panel = priced(page, "cva")
    panel.get_by_label("Netting set").select_option("swaps")
    enter(panel, "Paths", "")
    expect(panel.get_by_role("status")).to_contain_text("Priced in")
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
    expect(panel.locator(".data").first.locator("tbody tr")).to_have_count(4)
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


def test_reading_options_do_not_outlive_their_file(page):
    panel = priced(page, "var")
    panel.get_by_text("How to read the file").click()
    panel.get_by_label("PD unit").select_option("percent")
    drop(panel, "ID,EAD,PD,LGD\nA,1000000,0.5,0.5\n")
    expect(figure(panel, "Expected loss")).to_have_text("2,500")
    drop(panel, "ID,EAD,PD,LGD\nA,1000000,0.02,0.5\n")
    expect(figure(panel, "Expected loss")).to_have_text("10,000")
    page.reload()
    expect(figure(panel, "Expected loss")).to_have_text("10,000")


def test_borrowers_and_stress(page):
    panel = priced(page, "var")
    drop(panel, "ID,Borrower,EAD,PD,LGD\nA,Acme,1000000,0.02,0.5\nB,Acme,400000,0.02,0.5\nC,Best,1000,0.01,0.5\n")
    expect(panel.locator(".card", has_text="Largest borrowers").locator("td").first).to_have_text("Acme")
    enter(panel, "Known defaults", "A, C")
    expect(figure(panel, "Expected loss")).to_have_text("700,500")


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
        expect(figure(panel, "Quoted spread")).to_have_text("189.00 bp")
        command = copied(panel, "Copy curl")
    assert "X-API-Key" in command
    assert KEY not in command
