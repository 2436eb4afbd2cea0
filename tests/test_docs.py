"""The manual's examples run as they are written, and its links lead somewhere."""

import ast
import doctest
import re
import shutil
import subprocess

import pytest

from app.operations import OPERATIONS
from tests.live_server import ROOT, live_server

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(language, pages=tuple(page for page in PAGES if page.parent.name != "walks")):
    return [
        block for page in pages for block in re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)
    ]


def shell_lines(block):
    """A command goes on after a pipe or a backslash, and inside single quotes."""
    return re.findall(r"(?:'[^']*'|#.*|\|\n|\\\n|[^'\n])+", block)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.fixture(scope="module")
def shell():
    """Runs a command of the manual against a server of our own, and returns what it prints."""
    if not shutil.which("curl"):
        pytest.skip("needs curl")
    with live_server(workers=1) as server:

        def run(command, options=""):
            command, replaced = re.subn(r"(http://)?(localhost|127\.0\.0\.1):8000", server.url, command)
            assert replaced
            command = command.replace("curl ", f"curl --noproxy '*' {options} ")
            return subprocess.check_output(command, shell=True, cwd=ROOT, text=True)

        yield run


@pytest.mark.parametrize("block", blocks("console"), ids=lambda block: block[2:40])
def test_a_command_prints_what_is_shown(shell, block):
    command, *shown = block.splitlines()
    printed = shell(command.removeprefix("$ "))
    assert doctest.OutputChecker().check_output("".join(shown), printed, doctest.ELLIPSIS), printed


def test_every_curl_of_an_example_is_answered(shell):
    lines = [line for block in blocks("sh") for line in shell_lines(block)]
    commands = [line for line in lines if line.startswith("curl") and ("@examples/" in line or "-d '{" in line)]
    assert commands
    for command in commands:
        if "jq" not in command or shutil.which("jq"):
            assert '"diagnostics"' in shell(command, "--fail --silent"), command


def test_the_library_guide_runs():
    text = "\n".join(blocks("pycon", [ROOT / "docs" / "library.md"]))
    failed, attempted = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, {}, "library.md", None, 0)
    )
    assert attempted
    assert not failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page_and_the_api_page_every_route():
    listed = set(re.findall(r"\(docs/([\w/-]+\.md)\)", PAGES[0].read_text()))
    assert listed == {str(page.relative_to(ROOT / "docs")) for page in PAGES[1:]}
    routes = re.findall(r"^\| `([\w-]+)` \| `(/v1/[^`]+)`", (ROOT / "docs" / "api.md").read_text(), re.M)
    assert dict(routes) == {name: operation.path for name, operation in OPERATIONS.items()}


def codes_in(source):
    """The codes of a module's notices and refusals."""
    for node in ast.walk(ast.parse(source)):
        found = []
        if isinstance(node, ast.Call):
            found = [keyword.value for keyword in node.keywords if keyword.arg == "code"]
            found += node.args[:1] if ast.unparse(node.func).endswith("Notice") else []
            found += node.args[1:2] if ast.unparse(node.func).startswith("Refusal") else []
        elif isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "code":
            found = [node.value]
        for part in (part for value in found for part in ast.walk(value)):
            if isinstance(part, ast.Constant) and re.fullmatch("[a-z0-9]+(_[a-z0-9]+)+", str(part.value)):
                yield part.value


def test_every_code_of_a_warning_or_an_error_is_in_the_manual():
    sources = [path.read_text() for package in ("app", "pricing") for path in (ROOT / package).rglob("*.py")]
    listed = set(re.findall(r"`(\w+)`", "".join(page.read_text() for page in PAGES)))
    codes = {code for source in sources for code in codes_in(source)}
    assert len(codes) > 40
    assert not codes - listed, sorted(codes - listed)
