import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import pytest

from app.examples import operations_with_examples
from app.operations import OPERATIONS
from tests.live_server import ROOT
from tests.service.support import EXAMPLES, assert_each_answered_once, json_lines, numbers, quote_items
from tests.support import answer, example

LOANS = "id;EAD;PD;LGD\nMüller;1.000.000,50;2 %;45 %\n=1+1;500.000,25;1 %;60 %\n@x\x1b[2J;250.000,00;5 %;40 %\n"


def test_help_loads_no_kernels():
    code = "import sys; from app.cli import main\ntry: main(['--help'])\nfinally: print('numpy' in sys.modules)"
    output = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert "batch" in output
    assert output.endswith("False\n")


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["example", "cds"], ["numpy", "pydantic"]),
        (
            ["price", "cds", "examples/cds/par-spreads.json"],
            ["fastapi", "holidays", "scipy.special", "app.routers.cva"],
        ),
    ],
)
def test_a_command_loads_only_what_it_needs(arguments, unwanted):
    code = f"import sys; from app.cli import main; main({arguments}); print(sys.modules.keys() & {unwanted})"
    command = [sys.executable, "-c", code]
    subprocess.run(command, cwd=ROOT, capture_output=True, check=True)  # compiling a kernel needs more than loading it
    assert subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout.endswith("set()\n")


def test_help_knows_every_operation():
    assert operations_with_examples() == sorted(OPERATIONS)


@pytest.mark.parametrize(("operation", "name"), EXAMPLES)
def test_every_example_pipes_into_price(run, tmp_path, operation, name):
    request = run("example", operation, name)[1].encode()
    status, output, _ = run("price", operation, "-", stdin=request)
    assert status == 0
    assert "diagnostics.method" in output
    assert "{" not in output
    if name == OPERATIONS[operation].examples[0]:
        assert run("price", operation, "-", "--xlsx", tmp_path / "results.xlsx", stdin=request)[0] == 0


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_output_is_the_response(run, tmp_path, encoding):
    request = example("cds", "bloomberg-xerox")
    (file := tmp_path / "request.json").write_text(json.dumps(request, indent=2), encoding, newline="\r\n")
    assert numbers(json.loads(run("price", "cds", file, "--json")[1])) == numbers(answer("cds", request))


def test_csv_has_every_digit(run):
    request = example("baskets")
    rows = csv.DictReader(io.StringIO(run("price", "baskets", "-", "--csv", stdin=json.dumps(request).encode())[1]))
    expected = [(basket["rank"], basket["par_spread_bp"]) for basket in answer("baskets", request)["baskets"]]
    assert [(int(row["rank"]), float(row["par_spread_bp"])) for row in rows] == expected


def test_errors_name_the_field_and_fail(run):
    request = example("cds")
    request["market"]["credit_curve"]["recovery"] = 40
    status, output, errors = run("price", "cds", "-", stdin=json.dumps(request).encode())
    assert (status, output) == (1, "")
    assert errors.startswith("error: /market/credit_curve/recovery: ")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("price", "cds", "missing.json"), "cannot read missing.json"),
        (("example", "cds", "missing"), "bloomberg-xerox"),
        (("price", "cds", ROOT / "examples/cds/par-spreads.json", "--table", "x"), "diagnostics.credit_curve"),
        (("var", "-"), "--correlation"),
        (("var", "-", "--correlation", 20), "--correlation: found 20"),
        (("var", "-", "--correlation", 0.2, "--confidence", 99), "--confidence: found 99"),
        (("var", "-", "--read", "encodin=utf-8"), "did you mean 'encoding'"),
    ],
)
def test_mistakes_are_explained(run, arguments, message):
    status, _, errors = run(*arguments, stdin=LOANS.encode())
    assert status == 1
    assert message in errors


def test_var_of_a_windows_file_equals_the_route(run):
    output = run("var", "-", "--correlation", 0.2, "--json", stdin=LOANS.replace("\n", "\r\n").encode("cp1252"))[1]
    loans = [(1_000_000.5, 0.02, 0.55), (500_000.25, 0.01, 0.4), (250_000, 0.05, 0.6)]
    portfolio = [{"exposure": e, "default_probability": p, "recovery": r, "correlation": 0.2} for e, p, r in loans]
    assert json.loads(output)["measures"] == answer("var", {"portfolio": portfolio})["measures"]


def test_names_stay_text_in_a_spreadsheet_and_on_the_terminal(run):
    arguments = ("var", "-", "--correlation", 0.2, "--confidence", 0.99, "--contributions")
    output = run(*arguments, "--csv", "--table", "measures.contributions", stdin=LOANS.encode())[1]
    assert [row["id"][:5] for row in csv.DictReader(io.StringIO(output))][:2] == ["Mülle", "'=1+1"]
    assert "\"'@x" in output
    assert "\x1b" not in output + run(*arguments, stdin=LOANS.encode())[1]


def test_csv_keeps_wide_spaces_and_joiners(run):
    loans = "ID,EAD,PD,LGD\n山田\u3000商事,5,0.1,0.4\nمی\u200cخواهم,7,0.1,0.4\n".encode()
    output = run("capital", "-", "--asset-class", "bank", "--csv", stdin=loans)[1]
    assert [row["id"] for row in csv.DictReader(io.StringIO(output))] == ["山田\u3000商事", "می\u200cخواهم"]


@pytest.mark.parametrize("failing", [1, 3])
def test_a_failed_trade_changes_the_status_but_not_the_table(run, failing):
    request = example("book", "two-names")
    whole = run("price", "book", "-", "--csv", stdin=json.dumps(request).encode())
    for trade in request["trades"][:failing]:
        trade["name"] = "Nobody"
    status, output, errors = run("price", "book", "-", "--csv", stdin=json.dumps(request).encode())
    assert (whole[0], status) == (0, 1)
    assert output.partition("\n")[0] == (whole[1].partition("\n")[0] if failing == 1 else "")
    assert "error: /trades/0/name" in errors


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no device that is always full")
def test_a_full_disk_is_one_line():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "app", "example", "cds"]
        finished = subprocess.run(command, cwd=ROOT, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert (finished.returncode, finished.stderr.count("\n")) == (1, 1)
    assert "No space left" in finished.stderr


def batch(*arguments, stdin):
    command = [sys.executable, "-m", "app", "batch", "-", "--workers", "2", *arguments]
    return subprocess.run(command, cwd=ROOT, input=stdin, capture_output=True, check=False)


def test_batch_answers_a_windows_file_with_progress(tmp_path):
    items, output = quote_items(30), tmp_path / "answers.jsonl"
    body = json_lines(items).decode().replace("\n", "\r\n").encode("utf-16")
    finished = batch("--progress", "always", "--output", str(output), stdin=body)
    assert finished.returncode == 0
    assert b"30/30" in finished.stderr
    assert_each_answered_once(output.read_bytes().splitlines(), items)


def test_batch_with_a_bad_item_answers_the_rest_and_fails():
    finished = batch(stdin=json_lines([*quote_items(2), {"id": "bad", "operation": "cds", "request": {}}]))
    assert finished.returncode == 1
    assert b"error: bad: /" in finished.stderr
    assert json.loads(finished.stdout.splitlines()[-1]) == {"complete": True, "items": 3, "succeeded": 2, "failed": 1}
