"""Requests that are saved and loaded, and results that are exported."""

import csv
import json

import pytest
from playwright.sync_api import expect

from tests.support import example
from tests.workbench.tab import Tab

# A drop-down list states these, which are also what the API takes when they are left out.
STATED = {("side", "buy"), ("type", "lgm"), ("type", "gaussian"), ("posted_by", "both")}


def leaves(part, path=()):
    if not isinstance(part, dict | list):
        return {(path, part)}
    items = part.items() if isinstance(part, dict) else enumerate(part)
    return {leaf for key, value in items for leaf in leaves(value, (*path, key))}


@pytest.mark.parametrize(
    ("operation", "names"),
    [
        ("tranches", ["index", "bespoke-risk", "constituents", "mapped-bespoke", "large-pool-sweep"]),
        ("cva", ["collateralised", "doko-payer", "pre-trade", "three-currencies"]),
        ("baskets", ["contagion"]),
        ("var", ["stress"]),
    ],
)
def test_an_example_opens_in_its_own_form_with_nothing_dropped_or_added(page, operation, names):
    tab = Tab(page, "cds")
    for name in names:
        with page.expect_request("**/v1/**") as sent:
            tab.choose_file(example(operation, name))
        tab.priced()
        assert page.url.endswith(f"#{operation}")
        spelled, saved = leaves(sent.value.post_data_json), leaves(example(operation, name))
        assert saved <= spelled
        assert {(path[-1], value) for path, value in spelled - saved} <= STATED


def test_a_saved_request_loads_into_the_form_with_every_digit(page):
    tab = Tab(page, "cds")
    tab.choose("Quoted as", "Price")
    tab.type("Price per 100", "97.5")
    saved = tab.downloaded("Save request").read_text()
    tab.load(saved.encode("utf-16"))
    expect(tab.figure("Upfront")).to_have_text("250,000")
    assert tab.request() == json.loads(saved)


def test_loading_makes_nothing_up(page):
    tab = Tab(page, "cds")
    before = tab.request()
    for content, reason in [(b"", "it is empty"), (b"{}", "it holds no request"), (b"{,", "it is not JSON")]:
        tab.choose_file(content)
        expect(tab.alert).to_contain_text(f"request.json was not loaded: {reason}")
    assert tab.request() == before
    request = example("cds", "bloomberg-xerox")
    del request["market"]["discount_curve"]["fixed_frequency"]
    tab.load(request)
    assert tab.refused().startswith("Swaps pay: ")
    twice = json.dumps(example("cds", "par-spreads")).replace('"side"', '"side": "sell", "side"')
    for content in (twice.encode(), example("cds", "par-spreads") | {"risks": True}):
        tab.load(content)
        tab.refused()
        assert page.url.endswith("#any")


def test_an_export_starts_with_what_names_a_row_and_keeps_text_as_text(page):
    tab = Tab(page, "tranches")
    tab.type("Name, name 1", "=1+1\n")
    tab.priced()
    rows = list(csv.reader(tab.downloaded("Export CSV").read_text("utf-8-sig").splitlines()))
    headings, first = rows[rows.index(["tranches"]) + 1 :][:2]
    assert headings[:2] == ["attachment", "detachment"]
    assert float(first[headings.index("value")]) == tab.response()["tranches"][0]["value"]
    assert "'=1+1" in (cell for row in rows for cell in row)
