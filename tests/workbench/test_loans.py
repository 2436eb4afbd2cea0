"""The VaR tab and its loan files."""

import json
import os
import subprocess

from playwright.sync_api import expect

from tests.service.support import tool
from tests.workbench.tab import MARKUP, Tab

BORROWERS = """ID,Borrower,EAD,PD,LGD
A,"Acme, Inc.",1000000,0.02,0.5
B,"Acme, Inc.",400000,0.02,0.5
C,,800000,0.02,0.5
D,,700000,0.02,0.5
"""


def test_a_dropped_file_is_priced_and_its_names_stay_text(page):
    tab = Tab(page, "var")
    tab.drop({"loans.csv": f"ID,EAD,PD,LGD\n{MARKUP},1000000,0.02,0.5\nB,500000,0.01,0.4\n"})
    expect(tab.figure("Expected loss")).to_have_text("12,000")
    assert tab.first_cells("Largest contributors") == [MARKUP, "B"]
    assert page.locator("img").count() == 0
    tool("curl")
    command, environment = tab.copied("Copy curl"), os.environ | {"no_proxy": "127.0.0.1"}
    reply = subprocess.run(["sh", "-c", command], env=environment, capture_output=True, check=True).stdout
    assert json.loads(reply)["measures"][0]["contributions"][0]["id"] == MARKUP


def test_a_file_keeps_its_options_and_warnings_over_a_reload_and_the_next_has_none(page):
    tab = Tab(page, "var")
    tab.drop({"loans.csv": "ID,EAD,PD,LGD\nA,1000000,0.02,0.5\nB,3000,0,0.5\nTotal,1003000,,\n"})
    expect(tab.figure("Expected loss")).to_have_text("10,000")
    warnings = tab.alert.inner_text()
    assert "total" in warnings
    page.reload()
    tab.priced()
    assert tab.alert.inner_text() == warnings
    tab.choose("PD unit", "Per cent")
    tab.click("Price")
    expect(tab.figure("Expected loss")).to_have_text("100.00")
    tab.drop({"next.csv": "ID,EAD,PD,LGD\nA,1000000,0.04,0.5\n"})
    expect(tab.figure("Expected loss")).to_have_text("20,000")


def test_a_stress_is_shown_and_ends_with_its_file(page):
    tab = Tab(page, "var")
    tab.drop({"loans.csv": BORROWERS})
    expect(tab.figure("Expected loss")).to_have_text("29,000")
    assert tab.first_cells("Largest borrowers") == ["Acme, Inc.", "C", "D"]
    tab.click("+ Add known default")
    page.keyboard.type("Acme, Inc.\n")
    stress = tab.card("These figures are under stress")
    expect(stress).to_contain_text("These have defaulted: Acme, Inc.")
    assert tab.response()["expected_loss"] > 715_000
    tab.drop({"next.csv": BORROWERS})
    expect(tab.figure("Expected loss")).to_have_text("29,000")
    expect(stress).to_have_count(0)


def test_a_fault_names_its_row_and_the_field_that_mends_it_once(page):
    tab = Tab(page, "var")
    tab.drop({"loans.csv": "ID,EAD,PD,LGD\n" + "".join(f"L{row},1000,{2 + row},0.5\n" for row in range(23))})
    message = tab.refused()
    assert (message.count("“PD unit”"), "_" in message) == (1, False)
    tab.drop({"loans.csv": "ID,Xpo,PD,LGD\nA,1000000,0.02,0.5\n"})
    assert "set “Exposure column”" in tab.refused()
    tab.type("Exposure column", "Xpo\n")
    expect(tab.figure("Expected loss")).to_have_text("10,000")
    tab.drop({"loans.csv": "Loans\nID,EAD,PD,LGD,Correlation\nA,1000,0.02,0.5,0.2\n\nB,2500,0.02,0.5,\n"})
    tab.priced()
    tab.type("Correlation, if none (%)", "\n")
    message = tab.refused()
    assert message.startswith("Row 5 (B), column E (“Correlation”): ")
    assert "/" not in message


def test_a_file_that_changed_on_disk_is_not_priced(page, tmp_path):
    tab, file = Tab(page, "var"), tmp_path / "loans.csv"
    file.write_text("ID,EAD,PD,LGD\nA,1000000,0.02,0.5\n")
    os.utime(file, (0, 1e9))
    tab.panel.get_by_label("Drop a loan file").set_input_files(file)
    expect(tab.figure("Expected loss")).to_have_text("10,000")
    file.write_text("ID,EAD,PD,LGD\nA,1000000,0.04,0.5\n")
    tab.click("Price")
    assert tab.refused() == "loans.csv has changed or moved since it was chosen: choose it again."
    tab.panel.get_by_label("Drop a loan file").set_input_files(file)
    expect(tab.figure("Expected loss")).to_have_text("20,000")
