"""A refusal lists the first faults in order, and builds few others."""

import json
from dataclasses import dataclass

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import BaseModel, ValidationError

from app.bodies.first_faults import adapter
from app.bodies.validation import validate
from app.operations import OPERATIONS
from app.problems import MAX_LISTED_ERRORS, Refusal
from app.schemas.requests import input_type
from tests.live_server import live_server
from tests.service.support import problem
from tests.support import refusal


@dataclass
class Row:
    size: int
    cells: list[list[int]]


@dataclass
class Table:
    rows: list[Row]
    notes: list[int] | None = None


class ThoroughRow(BaseModel, extra="forbid", strict=True):
    size: int
    cells: list[list[int]]


class ThoroughTable(BaseModel, extra="forbid", strict=True):
    rows: list[ThoroughRow]
    notes: list[int] | None = None


_CELL = st.sampled_from([1, 1, "x"])
_ROW = st.fixed_dictionaries({"size": _CELL, "cells": st.lists(st.lists(_CELL) | _CELL)}, optional={"other": _CELL})


@given(st.fixed_dictionaries({"rows": st.lists(_ROW | _CELL, min_size=1), "notes": st.lists(_CELL)}), st.booleans())
def test_faults_are_those_of_a_validation_that_never_stops(document, long):
    document["notes"] += [1] * 2500 * long + ["x"]
    with pytest.raises(ValidationError) as everything:
        ThoroughTable.model_validate(document)
    with pytest.raises(Refusal) as found:
        validate(input_type(Table), document)
    expected = ["".join(f"/{key}" for key in error["loc"]) for error in everything.value.errors()]
    assert [error.pointer for error in found.value.errors] == expected[:MAX_LISTED_ERRORS]


@pytest.mark.parametrize("operation", OPERATIONS)
def test_no_field_builds_an_error_for_every_item(operation):
    request_type = OPERATIONS[operation].request_type
    for name in request_type.__annotations__:
        with pytest.raises(ValidationError) as caught:
            adapter(request_type).validate_python({name: [{"wrong": None}] * 99, "unknown": 1})
        assert caught.value.error_count() < 99, name


def test_host_of_unknown_fields_is_cut_short():
    errors = refusal("cds", {f"key{n}": n for n in range(5000)}).errors
    assert [error.pointer for error in errors] == [f"/key{n}" for n in range(MAX_LISTED_ERRORS)]


def test_huge_bad_request_is_refused_by_a_worker_with_little_memory():
    loan = {"ident": "L", "exposur": 1000.0, "probability": 0.01, "recover": 0.4}
    with live_server(workers=1) as server:
        worker = psutil.Process(server.workers("heavy")[0])
        worker.rlimit(psutil.RLIMIT_AS, (worker.memory_info().vms + 400 * 2**20,) * 2)
        reply = server.client.post(OPERATIONS["var"].path, content=json.dumps({"portfolio": [loan] * 250_000}))
        assert len(problem(reply, 422, "invalid_input").errors) == MAX_LISTED_ERRORS
        assert not server.logs("worker lost")
