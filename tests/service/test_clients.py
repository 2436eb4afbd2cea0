"""Generates the clients as `make clients` does, and sends every example through each to a live server."""

import json
import os
import subprocess
import sys
from importlib import import_module
from io import BytesIO
from pathlib import Path

from app.routers import OPERATIONS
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
from tests.support import example

PACKAGE = "credit_pricing_client"


def output_of(*command, folder=ROOT):
    search_path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    ended = subprocess.run(command, cwd=folder, env={**os.environ, "PATH": search_path}, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended.stdout


def generate(language, folder):
    assert "warning" not in output_of(ROOT / "openapi" / "clients" / "generate", folder, language).lower()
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
