import random
from pathlib import Path

import pytest

from tests.tables.support import column, problem, read, warning_codes

NORTH = [("Alder", 1200, 0.01, 0.4), ("Birch", 2500, 0.02, 0.5), ("Cedar", 900, 0.04, 0.45)]
SOUTH = [("Dune", 3100, 0.005, 0.6), ("Elm", 700, 0.03, 0.35)]
LOANS = NORTH + SOUTH


def total(label, loans):
    amount = sum(loan[1] for loan in loans)
    return label, amount, *(round(sum(loan[1] * loan[i] for loan in loans) / amount, 4) for i in (2, 3))


def mean(label, loans):
    return label, *(round(sum(loan[i] for loan in loans) / len(loans), 4) for i in (1, 2, 3))


def text(rows, ids):
    codes = {loan[0]: f"LN-{number:03d}" for number, loan in enumerate(LOANS)} if ids == "codes" else {}
    rows = [("ID", "EAD", "PD", "LGD"), *((codes.get(row[0], row[0]), *row[1:]) if row else () for row in rows)]
    return "\n".join(",".join(map(str, row[ids == "none" :])) for row in rows)


LAYOUTS = {
    "below": [*LOANS, total("Razem", LOANS)],
    "above": [total("合計", LOANS), *LOANS],
    "no label": [*LOANS, total("", LOANS)],
    "no averages": [*LOANS, ("Итого", 8400, "", "")],
    "shares added up": [*LOANS, (), ("Yhteensä", 8400, 0.105, 2.3)],
    "subtotals": [*NORTH, total("Nord", NORTH), *SOUTH, total("Sud", SOUTH), total("Ensemble", LOANS)],
    "subtotals above": [total("Nord", NORTH), *NORTH, total("Sud", SOUTH), *SOUTH, total("Ensemble", LOANS)],
    "twice": [*LOANS, total("Suma", LOANS), total("Ponderado", LOANS)],
    "then an average": [*LOANS, total("Toplam", LOANS), mean("Ortalama", LOANS)],
    "an average first": [*LOANS, mean("Media", LOANS), total("Totaal", LOANS)],
    "an average alone": [*LOANS, (), mean("Gemiddelde", LOANS)],
    "weighted averages alone": [*LOANS, ("Gewichtet", "", *total("", LOANS)[2:])],
    "rounded": [*LOANS, ("Ogółem", 8401, *total("", LOANS)[2:])],
}


@pytest.mark.parametrize("ids", ["codes", "names", "none"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_totals_are_found_whatever_they_are_called(layout, ids):
    result = read(text(LAYOUTS[layout], ids))
    assert column(result, "exposure") == [loan[1] for loan in LOANS]
    assert "rows_skipped" in warning_codes(result)


@pytest.mark.parametrize(
    "rows",
    [
        [*LOANS, ("Total", 8400, "", ""), ("Count", 5, "", ""), ("Größte", 3100, 0.04, 0.6)],
        [*LOANS, ("Total", 8400, "", ""), ("Expected loss", 73, "", "")],
        [("North", "", "", ""), *NORTH, ("South",), *SOUTH, ("", 0, "", "#N/A"), ("---",) * 4],
    ],
)
def test_footers_headings_and_ruled_lines_are_no_loans(rows):
    assert read(text(rows, "codes"))["report"]["loans"] == 5


@pytest.mark.parametrize(
    "rows",
    [
        "Alder,1000,.01,.4 Birch,2000,.01,.4 Cedar,4000,.01,.4 Book,7000,.01,.4",
        "L1,100,.01,.4 L2,100,.01,.4 L3,100,.01,.4 Book,300,.01,.4 Moyenne,100,.01,.4",
        "L1,10,.01,.4 L2,20,.02,.5 L3,30,.03,.6 Book,60,.02,.5 Moy,20,.02,.5 Min,10,.01,.4 Max,30,.03,.6",
        "A,12,.01,.4 B,23,.02,.4 C,7,.01,.4 Total,43,,",
        "Firms Alder,1000,.01,.4 Birch,2500,.02,.4 Homes Cedar,700,.01,.4",
    ],
)
def test_three_loans_among_rows_with_few_signs(rows):
    assert read("\n".join(["ID,EAD,PD,LGD", *rows.split()]))["report"]["loans"] == 3


def test_the_subtotal_of_one_loan():
    rows = [LOANS[0], ("", *LOANS[0][1:]), *LOANS[1:], total("", LOANS[1:])]
    assert read(text(rows, "codes"))["report"]["exposure"] == 8400


def test_a_total_under_the_example_file():
    content = (Path(__file__).parents[2] / "examples" / "loans.csv").read_text()
    clean = read(content)
    assert warning_codes(clean) == set()
    with_total = read(f"{content}Book,,{round(clean['report']['exposure'], -3)},0.0123,0.44,0.17\n")
    assert with_total["portfolio"] == clean["portfolio"]


@pytest.mark.parametrize(
    "rows",
    [
        "L1,1000,.01,.4 L2,3000,.03,.4 L3,4000,.025,.4",
        "L1,1000,.01,.4 L2,2000,.02,.5 L3,3000,.03,.6 L4,6000,.02,.5",
        "Alder,1000,.01,.4 Birch,2000,.02,.5 Total_SA,3000,.03,.6",
        "Alder,1000,.01,.4 Birch,3000,.03,.4 Cedar,2000,.02,.4",
        ",3000,.02,.4 ,2000,.01,.4 ,1000,.03,.4",
        ",1,.01,.4 " * 100 + ",100,.01,.4",
    ],
)
def test_a_loan_that_happens_to_be_a_sum_is_kept(rows):
    lines = [line.replace("_", " ") for line in rows.split()]
    assert read("\n".join(["ID,EAD,PD,LGD", *lines]))["report"]["loans"] == len(lines)


def test_no_random_loan_is_taken_for_a_total():
    draw = random.Random(1)
    for _ in range(300):
        size = draw.randint(2, 12)
        rows = [
            (100 * draw.randint(1, 30), draw.choice([0.005, 0.01, 0.02, 0.05]), draw.choice([0.4, 0.45, 0.6]))
            for _ in range(size)
        ]
        content = "\n".join(["EAD,PD,LGD", *(",".join(map(str, row)) for row in rows)])
        assert read(content)["report"]["loans"] == size, content


@pytest.mark.parametrize("row", ["L3,3000,,0.6", "L3,,,", "L3,,0.02,0.5"])
def test_a_loan_that_lacks_a_number_is_still_refused(row):
    assert "row 4" in problem(f"ID,EAD,PD,LGD\nL1,1000,0.01,0.4\nL2,2000,0.02,0.5\n{row}\nL4,7,0.1,0.4").detail


def test_a_total_that_is_out_of_date_is_pointed_out():
    content = text([*LOANS, ("Razem", 8100, 0.016, 0.5)], "codes")
    assert "`possible_totals`" in problem(content).detail
    counts = [read(content, possible_totals=choice)["report"]["loans"] for choice in ("skip", "keep")]
    assert counts == [len(LOANS), len(LOANS) + 1]


POOLS = "Segment,Number of loans,{},PD,LGD\nCards,100,5000,0.03,0.8\nHomes,20,90000,0.01,0.2\n"


@pytest.mark.parametrize(
    ("header", "last_row", "options", "exposure"),
    [
        ("EAD", "Razem,120,95000,,", {}, 95_000),
        ("EAD", "Razem,120,2300000,,", {}, 2_300_000),
        ("EAD", "", {"exposure_per": "loan"}, 2_300_000),
        ("EAD", "", {"exposure_per": "row"}, 95_000),
        ("Total EAD", "", {}, 95_000),
        ("Average EAD", "", {}, 2_300_000),
    ],
)
def test_a_pool_is_multiplied_by_its_count_only_if_it_is_not_a_sum(header, last_row, options, exposure):
    result = read(POOLS.format(header) + last_row, **options)
    assert result["report"]["exposure"] == pytest.approx(exposure)
    assert column(result, "count") == [100, 20]


@pytest.mark.parametrize(
    "rows",
    [
        "L1,1000,0.01,0.4|L2,2000,0.02,0.5|S1,3000,0.0167,0.467|L3,3000,0.03,0.6",
        "L1,1000,0.01,0.4|L2,2000,0.02,0.5|L3,3000,0.03,0.6|Moyenne,2000,0.02,0.5|Somme,6000,,",
        "L1,1000,0.01,0.4|L2,2000,0.02,0.5|L3,3000,0.03,0.6|Total,6000,,|Max,3000,0.03,0.6|Anzahl,3,3,3",
        "Energy,3500,0.015,0.45|L1,1000,0.01,0.4|L2,2500,0.02,0.5|Retail,2500,0.03,0.6|L3,2500,0.03,0.6|Total,6000,,",
    ],
    ids=[
        "a coded subtotal",
        "an average before the total",
        "every column counted",
        "a pivot table with a group of one",
    ],
)
@pytest.mark.parametrize("header", ["ID", "Row Labels"])
def test_only_the_loans_are_left(rows, header):
    result = read(f"{header},EAD,PD,LGD\n" + rows.replace("|", "\n"))
    assert column(result, "default_probability") == [0.01, 0.02, 0.03]


@pytest.mark.parametrize("header", ["# loans", "No. of accounts", "Anzahl der Verträge", "Nb de contrats"])
def test_a_pool_is_not_one_large_loan(header):
    content = f"Grade,{header},EAD,PD,LGD\nA,100,2000000,0.01,0.4\nB,50,3000000,0.02,0.5"
    assert "`exposure_per`" in problem(content).detail
    result = read(content, exposure_per="row")
    assert (column(result, "count"), result["report"]["exposure"]) == ([100, 50], 5e6)


@pytest.mark.parametrize(
    ("first", "total", "counts"), [("1 200", "1 250", True), (1200, 625, False), (0.5, 50.5, False)]
)
def test_whole_numbers_that_the_total_adds_up_may_be_a_count(first, total, counts):
    rows = f"Klasa,Liczba,EAD,PD,LGD|A,{first},200000,0.01,0.4|B,50,150000,0.02,0.5|Razem,{total},350000,,"
    content = rows.replace("|", "\n")
    assert "`count_column`" in problem(content).detail if counts else read(content)["report"]["loans"] == 2
