"""Migration matrices in the layouts in which they are published."""

import numpy as np
import pytest

from pricing.credit.ratings import RatingRow, read_migration
from pricing.errors import InputError

A, B = [0.88, 0.06, 0.01, 0.05], [0.07, 0.78, 0.05, 0.10]
D, NR = [0, 0, 1, 0], [0, 0, 0, 1]
SHARED_OUT = np.array([[0.88, 0.06, 0.01], [0.07, 0.78, 0.05]]) / [[0.95], [0.90]]


def read(rows, columns=None):
    return read_migration(
        [RatingRow(label, [row[c] for c in columns or range(len(row))]) for label, row in rows.items()]
    )


@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        ({"A": A, "B": B, "D": D, "NR": NR}, None),
        ({"A": A, "B": B, "D": D}, None),
        ({"A": A, "B": B, "d/sd": [0, 0, 0, 0]}, None),
        ({"A": A, "B": B, "Default": [0, 0.1, 0.7, 0.2], "Not rated": [0.1, 0.1, 0, 0.8]}, None),
        ({"A": A, "B": B, "WR": NR, "Default": D}, [0, 1, 3, 2]),
        ({"A": A, "B": B, "WR": NR}, [0, 1, 3, 2]),
        ({"D": D, "A": A, "B": B}, [2, 0, 1, 3]),
        ({"A": [*SHARED_OUT[0]], "B": [*SHARED_OUT[1]]}, None),
        ({"A": [*SHARED_OUT[0]], "B": [*SHARED_OUT[1]], "Ausfall": [0, 0, 1]}, None),
    ],
)
def test_every_layout_gives_the_same_matrix(rows, columns):
    migration = read(rows, columns)
    assert migration.ratings == ["A", "B"]
    assert migration.probabilities == pytest.approx(SHARED_OUT, abs=1e-15)


def test_d_is_a_grade_on_a_scale_of_letters_with_a_column_for_default():
    migration = read({"C": [0.9, 0.09, 0.01], "D": [0.1, 0.8, 0.1]})
    assert migration.ratings == ["C", "D"]
    assert migration.probabilities[:, -1].tolist() == [0.01, 0.1]


@pytest.mark.parametrize(
    ("rows", "path", "remedy"),
    [
        ({"A": A, "B": B}, (0, "probabilities"), "add rows D and NR"),
        ({"A": A, "B": B, "NR": NR}, (2, "rating"), "add a row D"),
        ({"A": A, "B": B, "Ausfall": D}, (2, "rating"), "call it D"),
        ({"A": A, "B": B, "9": D, "10": NR}, (2, "rating"), "call it D"),
        ({"A": [0.9, 0.1], "NR": [0, 1]}, (0, "probabilities"), "no row for default"),
        ({"A": NR, "B": B, "D": D}, (0, "probabilities"), "withdrawn"),
        ({"A": A[:3], "B": B[:3]}, (0, "probabilities"), "adds up to 0.95"),
        ({"B": [0.05, 0.88, 0.07], "A": [0.01, 0.06, 0.93]}, (0, "probabilities"), "default came first"),
        ({"D": [1, 0], "NR": [0, 1]}, (), "each rating that survives"),
    ],
)
def test_a_matrix_with_two_readings_is_refused(rows, path, remedy):
    with pytest.raises(InputError, match=remedy) as refusal:
        read(rows)
    assert refusal.value.path == path


@pytest.mark.parametrize("order", [[2, 1, 0], [1, 0, 2], [0, 2, 1]])
def test_ratings_out_of_order_are_refused_with_the_right_order(order):
    rows = [("BBB", [0.95, 0.04, 0.009, 0.001]), ("BB", [0.05, 0.85, 0.08, 0.02]), ("B", [0.0, 0.05, 0.75, 0.2])]
    read(dict(rows)).require_best_first()
    with pytest.raises(InputError, match=r"the order is BBB, BB, B$"):
        read(dict(rows[place] for place in order), [*order, 3]).require_best_first()
