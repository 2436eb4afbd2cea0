import os
import subprocess

import pytest

from app.operations import OPERATIONS
from app.settings import PREFIX, Settings, SettingsError, read_settings
from tests.live_server import ROOT, SERVE
from tests.service.support import CDS, QUOTE, Embedded, problem

DESK = "https://desk.example.com"


@pytest.fixture(scope="module")
def guarded():
    return Embedded(api_keys="first-key, second-key", cors_origins=DESK)


def test_every_pricing_route_and_the_metrics_need_a_key(guarded):
    for path in (*(operation.path for operation in OPERATIONS.values()), "/v1/batch"):
        reply = guarded.post(path, content=b"{}")
        problem(reply, 401, "unauthorized")
        assert reply.headers["www-authenticate"] == "Bearer"
    problem(guarded.get("/metrics"), 401, "unauthorized")


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/docs", "/openapi.json"])
def test_probes_and_docs_need_none(guarded, path):
    assert guarded.get(path).is_success


@pytest.mark.parametrize(
    ("name", "value", "status"),
    [
        ("x-api-key", b"first-key", 200),
        ("authorization", b"Bearer second-key", 200),
        ("authorization", b"bearer first-key", 200),
        ("authorization", b"Basic first-key", 401),
        ("authorization", b"Bearer", 401),
        ("x-api-key", b"first-ke", 401),
        ("x-api-key", b"first-key, second-key", 401),
        ("x-api-key", b"cl\xe9", 401),
    ],
)
def test_only_a_listed_key_passes(guarded, name, value, status):
    assert guarded.post(CDS, content=QUOTE, headers={name: value}).status_code == status


def test_only_a_listed_origin_may_call_from_a_browser(guarded):
    def preflight(origin):
        asked = {"access-control-request-method": "POST", "access-control-request-headers": "x-api-key, content-type"}
        return guarded.request("OPTIONS", CDS, headers={"origin": origin, **asked})

    assert preflight(DESK).headers["access-control-allow-origin"] == DESK
    problem(preflight("https://other.example.com"), 403, "cors_refused")
    assert guarded.post(CDS, headers={"origin": DESK}).headers["access-control-allow-origin"] == DESK
    assert "access-control-allow-origin" not in guarded.post(CDS, headers={"origin": f"{DESK}.example.org"}).headers
    assert "access-control-allow-origin" not in Embedded().get("/healthz", headers={"origin": DESK}).headers


def test_settings_come_from_the_environment():
    settings = read_settings(
        {f"{PREFIX}WORKERS": "3", f"{PREFIX}API_KEYS": "hidden", f"{PREFIX}SCHEDULER": "", "PORT": "1"}
    )
    assert settings == Settings(workers=3, api_keys=("hidden",))
    assert "hidden" not in repr(settings)


def test_variables_that_kubernetes_adds_are_no_settings():
    links = {
        "PORT": "tcp://127.0.0.1:80",
        "PORT_80_TCP_PROTO": "tcp",
        "SERVICE_HOST": "127.0.0.1",
        "DASK_SERVICE_PORT": "1",
    }
    assert read_settings({PREFIX + name: value for name, value in links.items()}) == Settings()


@pytest.mark.parametrize(
    ("name", "value", "hint"),
    [
        ("WORKERS", "0", "greater than or equal to 1"),
        ("TIMEOUT_SECONDS", "nan", "finite"),
        ("API_KEY", "hidden", f"did you mean {PREFIX}API_KEYS"),
        ("API_KEYS", "hidden,", "one comma"),
        ("CORS_ORIGINS", f"{DESK}/", "no path"),
        ("SCHEDULER", "scheduler", "tcp://HOST:PORT"),
        ("MAX_BUFFERED_BYTES", "5", "raise it"),
    ],
)
def test_faulty_setting_is_named_without_showing_a_key(name, value, hint):
    with pytest.raises(SettingsError, match=f"{PREFIX}{name}.*{hint}") as caught:
        read_settings({PREFIX + name: value})
    assert "hidden" not in str(caught.value)


def test_server_does_not_start_with_a_faulty_setting():
    environment = {**os.environ, f"{PREFIX}HEAVY_QUEUE": "many"}
    ended = subprocess.run(SERVE, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=120)
    assert ended.returncode == 2
    assert ended.stderr.startswith(f"{PREFIX}HEAVY_QUEUE: ")
