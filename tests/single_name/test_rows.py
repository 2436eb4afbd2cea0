"""Tables written straight from columns are the JSON that their rows would give."""

import json
from datetime import date

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from app.operations import OPERATIONS
from app.schemas import rows
from tests.support import example

TEXT = st.text(st.sampled_from('a",:\n\\{}[]%é \x00null'))


@given(
    st.lists(
        st.tuples(
            TEXT,
            st.none() | TEXT,
            st.floats(allow_nan=False, allow_infinity=False),
            st.none() | st.just(date(2030, 1, 2)),
        ),
        max_size=9,
    )
)
def test_any_text_and_number_comes_back(items):
    name, label, value, day = map(list, zip(*items, strict=True)) if items else ([], [], [], [])
    table = rows.Rows({"id": label, "name": name, "day": day, "risk": rows.Rows({"value": np.array(value)})})
    table.columns |= {"lists": [[1.5, 2.0] * place for place in range(len(items))]}
    assert json.loads(b"[%s]" % b"".join(table.json())) == json.loads(json.dumps(list(table), default=str))


def test_blocks_join_up_and_agree_with_the_response_model(monkeypatch):
    monkeypatch.setattr(rows, "_ROWS_PER_BLOCK", 2)
    request, operation = example("book"), OPERATIONS["book"]
    request["trades"] += [{"id": 7}, request["trades"][0] | {"id": "T4", "maturity": 3}, None, {"id": "T5"}]
    response = operation.respond(operation.read(json.dumps(request).encode()))
    assert json.loads(rows.response_json(response)) == json.loads(response.model_dump_json(exclude_none=True))
