import io

import pytest

import mcid


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with open(tmp_path / "huge", "wb") as file:
        file.truncate(200_000_001)
    with pytest.raises(mcid.InputError, match="200 MB"):
        mcid.load(tmp_path / "huge")


def test_standard_input(run, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("X [e] Y [o]\nX -> Y <-> X".encode("utf-16"))))
    assert run("solve", "-", "--json").json["experiments"] == [["X"]]


RESAVED = {
    "g.json": '{"directed": [["Größe", "Y"]],\n"bidirected": [["Größe", "Y"]]}',
    "g.dagitty": 'dag {\n"Größe" -> Y\nGröße <-> Y\n}\n',
    "g.csv": "FROM,To,tYPE\nGröße,Y,Directed\nGröße,Y,<->\n",
}


@pytest.mark.parametrize("name", RESAVED)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_resaved_copies(write, name, encoding, newline):
    graph, costs = (
        write(file, text.replace("\n", newline).encode(encoding))
        for file, text in ((name, RESAVED[name]), ("c.csv", "NAME;COST\nGröße;2,5\n"))
    )
    result = mcid.solve(mcid.load(graph, treatment="Größe", outcome="Y", costs=costs))
    assert (result.experiments, result.cost) == ([["Größe"]], 2.5)
