import json
from copy import deepcopy

import pytest

from app.main import app
from tests.live_server import ROOT
from tests.service.breaking_changes import breaking_changes

CURRENT = app.openapi()
REMOVED = object()


def test_nothing_that_was_released_is_broken():
    assert breaking_changes(json.loads((ROOT / "openapi" / "released.json").read_text()), CURRENT) == []


def changed(path, value):
    """The document with one member of a schema, or of a route, replaced."""
    document = deepcopy(CURRENT)
    *parents, last = [0 if key == "0" else key for key in path.split()]
    member = document["paths"] if path.startswith("/") else document["components"]["schemas"]
    for key in parents:
        member = member[key]
    if value is REMOVED:
        del member[last]
    else:
        member[last] = value
    return document


@pytest.mark.parametrize(
    ("path", "value", "reported"),
    [
        ("/v1/cds/price", REMOVED, "POST /v1/cds/price: removed"),
        ("/v1/cds/price post operationId", "quote", "operationId changed"),
        (
            "/v1/cds/price post parameters",
            [{"in": "query", "name": "n", "required": True, "schema": {}}],
            "n: now required",
        ),
        ("/v1/cds/price post responses 422", REMOVED, "application/problem+json removed"),
        ("CdsTrade properties start", REMOVED, "/trade/start: removed"),
        ("CdsTrade required", ["maturity", "side"], "/trade/side: now required"),
        ("CdsTrade properties side enum", ["buy"], "/trade/side: enum changed"),
        ("CdsTrade properties side default", "sell", "/trade/side: the default changed"),
        ("CdsTrade properties notional anyOf 0 maximum", 1e6, "/trade/notional: maximum changed"),
        ("CdsTrade properties notional anyOf 0 minimum", 1, "/trade/notional: minimum changed"),
        ("CdsTrade properties notional anyOf 0 type", "integer", "/trade/notional: number is refused"),
        ("CreditCurve oneOf 0", REMOVED, "is refused"),
        ("CdsConvention properties calendar x-default", "US", "/calendar: the default changed"),
        ("/v1/portfolio/import post requestBody x-content", REMOVED, "multipart/form-data removed"),
        ("CdsResponse properties upfront", REMOVED, "/upfront: removed"),
        ("CdsResponse properties value type", "string", "/value: string is new"),
        ("CdsCashFlow required", [], "/cash_flows/*/amount: no longer always present"),
    ],
)
def test_breaking_change_is_found(path, value, reported):
    assert any(reported in line for line in breaking_changes(CURRENT, changed(path, value)))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("/v1/new", CURRENT["paths"]["/v1/cds/price"]),
        ("CdsTrade properties desk", {"type": "string"}),
        ("CdsTrade required", []),
        ("CdsTrade properties side enum", ["buy", "sell", "both"]),
        ("CdsTrade properties notional anyOf 0 maximum", REMOVED),
        ("CdsResponse properties theta", {"type": "number"}),
        ("CdsResponse properties value description", "Reworded."),
    ],
)
def test_compatible_change_passes(path, value):
    assert breaking_changes(CURRENT, changed(path, value)) == []
