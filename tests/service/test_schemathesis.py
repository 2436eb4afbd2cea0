"""Requests generated from the OpenAPI document, valid and not: no 5xx, and every reply fits the document."""

import os
import subprocess
import sys

from tests.live_server import live_server

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)


def test_every_route(tmp_path):
    with live_server(max_work_seconds=2) as server:
        options = {
            "checks": ",".join(CHECKS),
            "phases": "examples,fuzzing",
            "max-examples": os.environ.get("FUZZ_EXAMPLES", "10"),
            "seed": os.environ.get("FUZZ_SEED", "1"),
            "generation-database": "none",
            "suppress-health-check": "all",
            "request-timeout": "130",
        }
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json", "--no-shrink"]
        command += [f"--{name}={value}" for name, value in options.items()]
        ended = subprocess.run(
            command, cwd=tmp_path, env={**os.environ, "NO_PROXY": "*"}, capture_output=True, text=True
        )
        assert ended.returncode == 0, ended.stdout + ended.stderr
        posted = {
            line["route"] for line in server.logs("request") if line["method"] == "POST" and line["status"] == 200
        }
        assert posted == {
            path for path, route in server.client.get("/openapi.json").json()["paths"].items() if "post" in route
        }
