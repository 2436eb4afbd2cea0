"""The page in headless Chromium, against a live server."""

from datetime import datetime

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service.support import tool

expect.set_options(timeout=60_000)


@pytest.fixture(scope="package")
def context(server):
    chromium = tool("chromium")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium) as browser:
        context = browser.new_context(base_url=server.url, permissions=["clipboard-read", "clipboard-write"])
        context.clock.set_fixed_time(datetime(2026, 3, 16, 12))
        yield context


@pytest.fixture
def page(context):
    """Any script error, breach of the content security policy or request to another host fails the test."""
    with context.new_page() as page:
        faults = []
        page.set_viewport_size({"width": 1280, "height": 800})
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda sent: sent.url.startswith("http://127.0.0.1:") or faults.append(sent.url))
        yield page
        assert faults == []
