"""Works the open tab as a user would, with keys, the mouse and the clipboard."""

import json

from playwright.sync_api import expect

MARKUP = "<img src=x onerror=alert(1)>'$(echo x)"


class Tab:
    def __init__(self, page, name):
        self.page, self.panel = page, page.locator("[role=tabpanel]:not([hidden])")
        self.status, self.alert = self.panel.locator("[role=status]"), self.panel.locator("[role=alert]")
        page.goto(f"/#{name}")
        self.priced()

    def priced(self):
        expect(self.status).to_contain_text("riced")
        assert self.status.inner_text().startswith("Priced in"), self.alert.inner_text()

    def refused(self):
        expect(self.status).to_contain_text("riced")
        assert self.status.inner_text() == "Not priced."
        return self.alert.inner_text()

    def field(self, label):
        return self.panel.get_by_label(label, exact=True).locator("visible=true")

    def click(self, name):
        self.panel.get_by_role("button", name=name, exact=True).click()

    def type(self, label, text):
        """Type over a field. A line break in the text is the Enter key."""
        field = self.field(label)
        field.press("ControlOrMeta+a")
        self.page.keyboard.press("Delete")
        self.page.keyboard.type(text)
        return field

    def choose(self, label, option):
        self.field(label).select_option(label=option)

    def paste(self, label, rows):
        text = "".join("\t".join(row) + "\r\n" for row in rows)
        self.page.evaluate("text => navigator.clipboard.writeText(text)", text)
        self.field(label).press("ControlOrMeta+v")

    def column(self, heading):
        cells = self.panel.locator(f"[aria-label^='{heading}, ']:visible")
        return cells.evaluate_all("cells => cells.map(cell => cell.value)")

    def error_of(self, field):
        return self.page.locator(f"#{field.get_attribute('aria-describedby')}")

    def figure(self, label):
        return self.panel.locator(f'dt:text-is("{label}") + dd').first

    def card(self, title):
        return self.panel.locator(f'.card:has(> h2:text-is("{title}"))')

    def first_cells(self, title):
        return self.card(title).locator("td:first-child").all_inner_texts()

    def copied(self, button="Copy JSON"):
        self.click(button)
        expect(self.status).to_have_text("Copied.")
        return self.page.evaluate("navigator.clipboard.readText()")

    def request(self):
        return json.loads(self.copied())

    def downloaded(self, button):
        with self.page.expect_download() as download:
            self.click(button)
        return download.value.path()

    def response(self):
        return json.loads(self.downloaded("Export JSON").read_text())

    def choose_file(self, content, name="request.json"):
        buffer = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.panel.get_by_label("Request file").set_input_files({"name": name, "mimeType": "", "buffer": buffer})

    def load(self, content):
        with self.page.expect_response("**/v1/**"):
            self.choose_file(content)

    def drop(self, files):
        """Drop files, given as text by name."""
        script = """files => {
            const data = new DataTransfer();
            for (const [name, text] of Object.entries(files)) data.items.add(new File([text], name));
            return data;
        }"""
        transfer = self.page.evaluate_handle(script, files)
        self.panel.locator(".drop:visible").dispatch_event("drop", {"dataTransfer": transfer})
