import re

import mcid


def test_names_stay_text_in_latex():
    problem = mcid.load({"directed": [["<b>", "a_b%"], ["a_b%", "$x$\\"]]}, treatment="<b>", outcome=["a_b%", "$x$\\"])
    latex = mcid.formula(problem).latex
    for name in (r"\text{\textless{}b\textgreater{}}", r"\text{a\_b\%}", r"\text{\$x\$\textbackslash{}}"):
        assert name in latex
    assert not re.search(r"(?<!\\)[$%]", latex)
