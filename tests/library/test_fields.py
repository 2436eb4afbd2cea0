"""One definition of a field serves the service, its document and the library."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas
import pytest
from annotated_types import Len

import pricing
from app.bodies.first_faults import adapter
from app.bodies.validation import validate, worded_faults
from app.schemas.requests import input_type
from app.schemas.responses import encode, not_finite, writer
from pricing.dates.terms import Term
from pricing.fields import ByColumn, FailAlone, Fraction, Identifier, form_of, shape_of
from pricing.library.arguments import converter
from pricing.rows import Rows


@dataclass(frozen=True)
class Holding:
    """A holding."""

    id: Identifier
    maturity: Term
    recovery: Annotated[Fraction | None, "Share recovered."] = None
    labels: Mapping[str, Identifier] | None = None


Holding.__module__ = "pricing.tests"
GOOD = [{"id": "a", "maturity": "5Y", "recovery": 0.4}, {"id": "b", "maturity": 2, "labels": {"desk": "x"}}]
READERS = {
    "service": lambda hint, value: validate(input_type(hint), value),
    "library": lambda hint, value: converter(shape_of(hint))(value),
}


def test_the_document_has_the_range_and_the_description():
    recovery = adapter(input_type(Holding)).json_schema()["properties"]["recovery"]
    assert recovery["description"] == "Share recovered."
    assert recovery["anyOf"][0] == {"type": "number", "minimum": 0, "maximum": 1}


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("markers", [[], [ByColumn()], [FailAlone()], [ByColumn(), FailAlone()]])
def test_every_way_to_read_a_list_gives_the_same_records(reader, markers):
    read = READERS[reader](Annotated[Sequence[Holding], Len(1, 5), *markers], GOOD)
    assert list(read) == [Holding("a", "5Y", 0.4), Holding("b", 2, None, {"desk": "x"})]


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("markers", [[], [ByColumn()]])
def test_a_bad_record_fails_alone_with_its_id(reader, markers):
    items = [GOOD[0], GOOD[0] | {"id": "bad", "recovery": 40}, GOOD[1]]
    rows = Rows.of(Holding, READERS[reader](Annotated[Sequence[Holding], FailAlone(), *markers], items))
    assert rows.id == ["a", "bad", "b"]
    assert {place: error.path for place, error in rows.faults.items()} == {1: ("recovery",)}
    assert "send 0.4" in rows.faults[1].message


def test_a_fault_in_a_column_has_the_pointer_of_its_row():
    hint = Annotated[Sequence[Holding], ByColumn()]
    items = [GOOD[0], GOOD[0] | {"recovery": 40.0}]
    assert [path for path, _ in worded_faults(input_type(hint), items)] == [(1, "recovery")]
    with pytest.raises(pricing.InputError) as caught:
        READERS["library"](hint, pandas.DataFrame(items))
    assert caught.value.path == (1, "recovery")


def test_columns_are_written_as_rows_without_what_is_absent():
    rows = Rows(Holding, {"id": ["a", 'b"\n'], "maturity": np.array([1.0, 2.0]), "recovery": np.array([0.4, np.nan])})
    write = writer(form_of(Holding))
    text = b'[{"id":"a","maturity":1.0,"recovery":0.4},{"id":"b\\"\\n","maturity":2.0}]'
    assert encode(write.many(rows)) == encode(write.many(list(rows))) == text


def test_a_number_that_is_not_finite_is_found():
    rows = Rows(Holding, {"id": ["a", "b"], "maturity": np.array([1.0, np.nan])})
    assert list(not_finite(writer(form_of(Holding)).many(rows))) == [(1, "maturity")]


def test_the_library_refuses_an_object_of_another_product():
    market = pricing.CdsMarket(discount_curve=0.03, credit_curve=pricing.FlatHazard(0.02, 0.4))
    option = pricing.CdsOption(type="payer", underlying="single_name", expiry=1, maturity=5, strike_bp=100)
    with pytest.raises(pricing.InputError, match="send Cds") as caught:
        pricing.price_cds(option, market)
    assert caught.value.path == ("trade",)
