import pytest
from support import edges

import mcid

openpyxl = pytest.importorskip("openpyxl")


def book_of(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def test_a_merged_type_cell_holds_for_each_of_its_rows(tmp_path):
    book = book_of(["from", "to", "type"], ["A", "X", "<->"], ["X", "Y"], ["X", "Y", "->"])
    book.active.merge_cells("C2:C3")
    book.save(tmp_path / "g.xlsx")
    assert edges(mcid.load(tmp_path / "g.xlsx", treatment="X", outcome="Y")) == ["X>Y", "A~X", "X~Y"]


def test_a_formula_with_no_stored_value_is_refused_where_it_is_used(tmp_path):
    book_of(["from", "to", "type"], ["X", "Y", "->"], ["X", "Y", '="<"&"->"']).save(tmp_path / "g.xlsx")
    with pytest.raises(mcid.InputError, match="line 3: a cell holds a formula with no stored value"):
        mcid.load(tmp_path / "g.xlsx", treatment="X", outcome="Y")
    book_of(["name", "cost", "twice"], ["X", 4, "=2*B2"]).save(tmp_path / "c.xlsx")
    assert mcid.solve(mcid.load("bow", costs=tmp_path / "c.xlsx")).cost == 4


def test_a_hidden_sheet_is_passed_over_with_a_note(tmp_path):
    book = book_of(["X", 1])
    book.create_sheet("today").append(["X", 7])
    book.active = 1
    book.worksheets[0].sheet_state = "hidden"
    book.save(tmp_path / "c.xlsx")
    problem = mcid.load("bow", costs=tmp_path / "c.xlsx")
    assert (mcid.solve(problem).cost, problem.notes) == (7, ("hidden sheets are not read: Sheet",))
