"""Exact amounts, and cost tables as people save them."""

import random

import pytest
from support import mutated

import mcid

GRAPH = {"nodes": ["A", "NA", "007", "Größe", "Доза", "cost", "1", "2"], "directed": [["A", "Y"]]}


def costs_in(path):
    return mcid.load(GRAPH, treatment="A", outcome="Y", costs=path).to_dict()["costs"]


TABLES = [
    ("A,1.5\nNA,2\n007,inf\n", {"A": 1.5, "NA": 2, "007": "inf"}),
    ("Costs for 2025\n\nVariable;Kosten (EUR)\nA;1,5\n\n;\nNA;∞\n", {"A": 1.5, "NA": "inf"}),
    ("Year,2025\nwhat,how much\nA,3\n", {"A": 3}),
    ('"","name","cost"\n"1","A",Inf\n"2","NA",1e+05\n', {"A": "inf", "NA": 100000}),
    ('"name" "cost"\n"1" "A" 4\n"2" "NA" 5\n', {"A": 4, "NA": 5}),
    ("price\tnote\tvariable\n2\tcheap\tA\n3\t\tNA\n", {"A": 2, "NA": 3}),
    ("name,risk,cost\nA,9,2\n", {"A": 2}),
    ("name,cost\ncost,2\nA,2\nA,2.0\n", {"cost": 2, "A": 2}),
    ("name,cost\n1,2\n2,1\n", {"1": 2, "2": 1}),
    ("A,NA,007\n1,2,3\n", {"A": 1, "NA": 2, "007": 3}),
    ('name,cost\nA,"$1,234.50"\nNA,"$2,000"\n', {"A": 1234.5, "NA": 2000}),
    ("A;1.234,5 €\nNA;2.000\n007;1 000\n", {"A": 1234.5, "NA": 2000, "007": 1000}),
    ("A;1,234\nNA;0,5\n", {"A": 1.234, "NA": 0.5}),
    ("A,1.234\n", {"A": 1.234}),
    ("A;1,5\nNA;2,5\n", {"A": 1.5, "NA": 2.5}),
    ("Gro\u0308ße , 2 \n", {"Größe": 2}),
    ("Größe,2\n".encode("mac_roman"), {"Größe": 2}),
    ("имя;цена\nДоза;2\n".encode("cp1251"), {"Доза": 2}),
    ("変数,費用\nA,2\n".encode("cp932"), {"A": 2}),
]


@pytest.mark.parametrize(("text", "costs"), TABLES)
def test_tables(write, text, costs):
    assert costs_in(write("costs.csv", text)) == costs


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,cost\nA,1\nB2,2\n", "line 3: 'B2' is not a variable"),
        ("a,1\nNA,2\n", "line 1: 'a' is not a variable of the graph; did you mean 'A'"),
        ("name,cost\na,\nNA,2\n", "line 2: 'a' is not a variable"),
        ("name,cost\nAa,cheap\nNA,2\n", "line 2: 'Aa' is not a variable"),
        ("name,cost\n7,1\nA,1\n", "'7' is not a variable"),
        ("A,1\nNA,2\nA,3\n", "line 3: A has another cost on line 1"),
        ("name,cost\nA,\nNA,1\n", "line 2: A: the cost is empty"),
        ("A,\nNA,1\n", "line 1: A: the cost is empty"),
        ("name,cost\nA,NA\n", "line 2: A: 'NA' is not a number"),
        ("name,cost\nA,-1\n", "negative"),
        ('name,cost\nA,"1,234"\n', "'1,234' is ambiguous"),
        ("name;cost\nA;1.234\n", "'1.234' is ambiguous"),
        ("name;cost\nA;1.234\nNA;2,5\n", "'1.234' is ambiguous"),
        ("name,cost\nA,1,5\n", "decimal comma needs quotes"),
        ("A,1,5\nNA,2\n", "the costs could be in"),
        ("name,low,high\nA,1,2\n", "the costs could be in low, high"),
        ("A,$1\nNA,€2\n", "different currencies"),
        ("name,cost\n", "no row"),
    ],
)
def test_nothing_is_guessed(write, text, words):
    with pytest.raises(mcid.InputError, match=r"costs\.csv") as error:
        costs_in(write("costs.csv", text))
    assert words in str(error.value)


def test_xlsx(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (
        ["Prices"],
        [],
        [None, "Variable", "Cost"],
        [None, "007", 0.1 + 0.2],
        [None, "NA", "inf"],
        [None, "A", 1.234],
    ):
        book.active.append(row)
    book.save(tmp_path / "c.xlsx")
    assert costs_in(tmp_path / "c.xlsx") == {"007": 0.3, "NA": "inf", "A": 1.234}
    (tmp_path / "cut.xlsx").write_bytes((tmp_path / "c.xlsx").read_bytes()[:500])
    with pytest.raises(mcid.InputError, match="not a readable xlsx"):
        costs_in(tmp_path / "cut.xlsx")


def test_mutated_tables_give_costs_or_an_input_error(write):
    rng, read = random.Random(0), 0
    for _ in range(1500):
        try:
            read += bool(costs_in(write("c.csv", mutated(rng.choice(TABLES[:16])[0], rng))))
        except mcid.InputError as error:
            assert "c.csv" in str(error)
    assert read > 100
