"""Results by label, and the largest borrowers, against sums made by hand."""

import numpy as np
import pytest

from tests.portfolio.reference import column, loans, random_loans, var
from tests.support import answer, refusal

BOOK = [
    loan | {"id": str(k), "labels": {"country": "ABC"[k % 3]} | ({"rating": "XY"[k % 2]} if k else {})}
    for k, loan in enumerate(random_loans(14, 10))
]


@pytest.mark.parametrize("model", [{}, {"method": "monte_carlo", "paths": 2000}])
def test_each_label_divides_the_whole(model):
    book = [loan | {"segment": loan["labels"]["country"]} for loan in BOOK]
    (found,) = var(book, [0.99], contributions=True, model=model)["measures"]
    groups = [(row["label"], row.get("value")) for row in found["labels"]]
    assert groups == [*(("country", each) for each in "ABC"), *(("rating", each) for each in (None, "Y", "X"))]
    for row, (label, value) in zip(found["labels"], groups, strict=True):
        members = [loan["labels"].get(label) == value for loan in BOOK]
        assert row["var"] == pytest.approx(column(found["contributions"], "var")[members].sum())
    for by_label, by_segment in zip(found["labels"], found["segments"], strict=False):
        assert by_label | {"segment": by_label["value"]} == by_segment | {
            "label": "country",
            "value": by_label["value"],
        }


def test_capital_is_divided_by_label():
    result = answer("capital", {"portfolio": BOOK, "asset_class": "bank"})
    by_loan = column(result["loans"], "capital")
    assert column(result["labels"], "capital")[:4] == pytest.approx(
        [*(by_loan[k::3].sum() for k in range(3)), by_loan[0]]
    )


def test_concentration_counts_borrowers_and_not_entries():
    one, two, three, many = loans([30, 20, 40, 1], 0.02, 0.2, [1, 1, 1, 10])
    book = [one | {"borrower": "A", "id": "a"}, three | {"id": "c"}, two | {"borrower": "A"}, many]
    result = var(book, [0.999], contributions=True)
    found = result["concentration"]
    assert found == answer("capital", {"portfolio": book, "asset_class": "bank"})["concentration"]
    assert (found["borrowers"], found["herfindahl_index"]) == pytest.approx((12, 0.5**2 + 0.4**2 + 10 * 0.01**2))
    assert found["effective_borrowers"] == pytest.approx(1 / 0.411)
    assert found["largest"][:2] == [
        {"entry": 0, "borrower": "A", "exposure": 50, "share": 0.5, "expected_loss": 1},
        {"entry": 1, "id": "c", "exposure": 40, "share": 0.4, "expected_loss": 0.8},
    ]
    parts = column(result["measures"][0]["contributions"], "expected_shortfall")
    largest = column(result["measures"][0]["largest_borrowers"], "expected_shortfall")
    assert largest == pytest.approx([parts[0] + parts[2], parts[1], parts[3] / 10])


def test_the_largest_contributors_are_ranked_by_shortfall():
    (found,) = var(BOOK, [0.99], contributions=True)["measures"]
    order = np.argsort(-column(found["contributions"], "expected_shortfall"))
    assert column(found["largest_borrowers"], "entry").tolist() == order[:10].tolist()


def test_too_many_labels_are_refused():
    book = [loan | {"labels": {loan["id"]: "x"}} for loan in BOOK]
    assert refusal("capital", {"portfolio": book, "asset_class": "bank"}).code == "limit_exceeded"
