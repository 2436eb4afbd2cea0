"""Generates the clients as `make clients` does, and sends every example through each to a live server."""

import json
import os
import re
import shutil
import subprocess
import sys
from importlib import import_module
from io import BytesIO
from pathlib import Path

import openapi_generator_cli
import pytest

from app.operations import OPERATIONS
from tests.live_server import ROOT
from tests.service.support import (
    EXAMPLES,
    assert_each_answered_once,
    expected_numbers,
    json_lines,
    mixed_items,
    numbers,
    tool,
)
from tests.support import answer, example

PACKAGE = "credit_pricing_client"


def output_of(*command, folder=ROOT):
    search_path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    ended = subprocess.run(command, cwd=folder, env={**os.environ, "PATH": search_path}, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr + ended.stdout
    return ended.stdout


def generate(language, folder):
    log = output_of(ROOT / "openapi" / "clients" / "generate", folder, language)
    assert language in ("java", "csharp") or "warning" not in log.lower()
    return folder / language


def test_python_client(server, tmp_path, monkeypatch):
    folder = generate("python", tmp_path)
    monkeypatch.syspath_prepend(folder)
    models = import_module(f"{PACKAGE}.models")

    def call(operation_id, body):
        [module] = (folder / PACKAGE / "api").glob(f"*/{operation_id}.py")
        return import_module(f"{PACKAGE}.api.{module.parent.name}.{operation_id}").sync(client=client, body=body)

    with import_module(PACKAGE).Client(server.url, httpx_args={"trust_env": False}) as client:
        for name, which in EXAMPLES:
            operation = OPERATIONS[name]
            request = getattr(models, operation.request_type.__name__).from_dict(example(name, which))
            response = call(operation.run.__name__, request)
            assert type(response).__name__ == operation.response_type.__name__, response
            assert numbers(response.to_dict()) == expected_numbers(name, which)

        expired = models.CdsRequest.from_dict({**example("cds"), "trade": {"maturity": "1999-06-20"}})
        assert call("price_cds", expired).errors[0].pointer == "/trade/maturity"
        lines = import_module(f"{PACKAGE}.types").File(BytesIO(json_lines(mixed_items())))
        assert_each_answered_once(call("run_batch", lines).payload, mixed_items())


def test_typescript_client(server, tmp_path):
    node, npx = tool("node"), tool("npx")
    folder = generate("typescript", tmp_path)
    calls = [
        f'print((await client.POST("{OPERATIONS[name].path}", {{ body: {json.dumps(example(name, which))} }})).data);'
        for name, which in EXAMPLES
    ]
    no_trade, batch = json.dumps({"market": example("cds")["market"]}), json.dumps({"items": mixed_items()})
    program = f"""
        import {{ connect }} from "./index.js";
        const client = connect("{server.url}");
        const print = (answer?: {{ diagnostics: {{ method: string }} }}) => console.log(JSON.stringify(answer));
        {" ".join(calls)}
        // @ts-expect-error: the types know that a trade is missing
        const refused = await client.POST("/v1/cds/price", {{ body: {no_trade} }});
        console.log(refused.error?.errors[0].pointer);
        const batch = await client.POST("/v1/batch", {{ body: {batch}, parseAs: "text" }});
        console.log(batch.data?.trim());
    """
    (folder / "program.ts").write_text(program)
    output_of(npx, "--no-install", "tsc", folder=folder)
    lines = iter(output_of(node, "dist/program.js", folder=folder).splitlines())
    for name, which in EXAMPLES:
        assert numbers(json.loads(next(lines))) == expected_numbers(name, which)
    assert next(lines) == "/trade"
    assert_each_answered_once(lines, mixed_items())

    tool("java")
    other = ["-g", "typescript-fetch", "-i", ROOT / "openapi" / "openapi.json", "-o", tmp_path / "fetch"]
    output_of("openapi-generator-cli", "generate", *other)
    output_of(
        npx,
        "--no-install",
        "tsc",
        "--noEmit",
        "--target",
        "ES2022",
        "--moduleResolution",
        "node",
        tmp_path / "fetch" / "index.ts",
        folder=folder,
    )


def typed_requests():
    """The examples, the list forms of two unions, and the zeros and falses that a client may take for absent."""
    joined, listed, zeros, unamortised = example("cds"), example("cva"), example("cds"), example("tranches")
    joined["trade"]["convention"] = {"calendar": ["US", "UK"]}
    listed["model"]["grid"] = [0.5, 1]
    zeros["trade"] |= {"coupon_bp": 0, "recovery": 0}
    unamortised["trade"]["amortise_recoveries"] = False
    more = [("cds", joined), ("cva", listed), ("cds", zeros), ("tranches", unamortised)]
    return [*((name, example(name, which)) for name, which in EXAMPLES), *more]


def write_calls(folder):
    calls = [
        {
            "api": f"{OPERATIONS[name].tag.title().replace(' ', '')}Api",
            "method": OPERATIONS[name].run.__name__.replace("_", ""),
            "request": request,
        }
        for name, request in typed_requests()
    ]
    (folder / "calls.json").write_text(json.dumps(calls))
    return folder / "calls.json"


def assert_calls_answered(lines, absent):
    """`absent` has the values that the client's models do not tell from a field that is left out."""

    def present(part):
        if isinstance(part, dict):
            return {name: present(value) for name, value in part.items() if value not in absent}
        return list(map(present, part)) if isinstance(part, list) else part

    for (name, request), line in zip(typed_requests(), lines.splitlines(), strict=True):
        assert present(numbers(json.loads(line))) == present(numbers(answer(name, request)))


def guide(language, server):
    [program] = re.findall(rf"^```{language}\n(.*?)^```", (ROOT / "docs" / "clients.md").read_text(), re.S | re.M)
    return program.replace("http://127.0.0.1:8000", server.url)


def test_java_client(server, tmp_path):
    java, javac = tool("java"), tool("javac")
    sources = list((generate("java", tmp_path) / "src" / "main").rglob("*.java"))
    (tmp_path / "Quote.java").write_text(guide("java", server))
    # The generator's own jar holds the Jackson that the client needs.
    jars = [*Path(openapi_generator_cli.__file__).parent.glob("*.jar"), "/usr/share/java/jakarta-annotation-api.jar"]
    class_path = ["-cp", os.pathsep.join(map(str, [tmp_path, *jars]))]
    programs = [tmp_path / "Quote.java", Path(__file__).with_name("Examples.java")]
    output_of(javac, "-proc:none", "-encoding", "UTF-8", "-d", tmp_path, *class_path, *sources, *programs)
    lines = output_of(java, "-Dfile.encoding=UTF-8", *class_path, "Examples", server.url, write_calls(tmp_path))
    assert_calls_answered(lines, absent=([], {}))
    assert output_of(java, *class_path, "Quote").startswith("118.")


@pytest.mark.skipif(not shutil.which("dotnet"), reason="dotnet is not installed")
def test_csharp_client(server, tmp_path, monkeypatch):
    dotnet, _ = tool("dotnet"), tool("java")
    for variable in ("DOTNET_CLI_TELEMETRY_OPTOUT", "DOTNET_NOLOGO", "DOTNET_SYSTEM_GLOBALIZATION_INVARIANT"):
        monkeypatch.setenv(variable, "1")
    monkeypatch.setenv("DOTNET_CLI_HOME", str(tmp_path / "home"))
    generate("csharp", tmp_path)
    (folder := tmp_path / "program").mkdir()
    for name in ("Examples.cs", "Examples.csproj"):
        shutil.copy(Path(__file__).with_name(name), folder)
    (folder / "Quote.cs").write_text(guide("csharp", server))
    output_of(dotnet, "build", "--source", ".", "--disable-build-servers", "--output", "out", folder=folder)
    quote, lines = output_of(dotnet, folder / "out" / "Examples.dll", server.url, write_calls(tmp_path)).split("\n", 1)
    assert quote.startswith("118.")
    assert_calls_answered(lines, absent=(None,))
