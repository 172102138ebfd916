"""Graphs from their names, and from the files that NetworkX and MATLAB write."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import io, sparse

from distopt_ros import ScenarioError, load_scenario
from distopt_ros.graphs.connectivity import algebraic_connectivity
from support import quadratics

NUMBERED = nx.Graph()
NUMBERED.add_nodes_from(range(4))
NUMBERED.add_weighted_edges_from([(0, 1, 1.0), (1, 2, 0.5), (2, 3, 2.0), (0, 2, 1.0)])
NAMED = nx.relabel_nodes(NUMBERED, "a{}".format)
MATRIX = nx.to_numpy_array(NUMBERED)
WRITERS = {
    "edgelist": lambda path: nx.write_edgelist(NAMED, path),
    "numbered edgelist": lambda path: nx.write_edgelist(NUMBERED, path),
    "weighted edgelist": lambda path: nx.write_weighted_edgelist(NAMED, path),
    "graphml": lambda path: nx.write_graphml_xml(NAMED, path),
    "numbered graphml": lambda path: nx.write_graphml_xml(NUMBERED, path),
    "gexf": lambda path: nx.write_gexf(NAMED, path),
    "numbered gexf": lambda path: nx.write_gexf(NUMBERED, path),
    "matrix market": lambda path: market(path, sparse.coo_matrix(MATRIX + np.eye(4))),
    "dense matrix market": lambda path: market(path, MATRIX),
    "with a diagonal": lambda path: np.savetxt(path, MATRIX + np.eye(4)),
    "laplacian": lambda path: np.savetxt(path, nx.laplacian_matrix(NUMBERED).toarray()),
    "laplacian matrix market": lambda path: market(path, nx.laplacian_matrix(NUMBERED)),
    "savetxt": lambda path: np.savetxt(path, MATRIX),
    "writematrix": lambda path: np.savetxt(path, MATRIX, "%g", ","),
    "save -ascii": lambda path: np.savetxt(path, MATRIX, "%16.7e", ""),
    "writetable": lambda path: Path(path).write_text(
        "EndNodes_1,EndNodes_2,Weight\n1,2,1\n1,3,1\n2,3,0.5\n3,4,2\n"
    ),
    "labelled matrix": lambda path: Path(path).write_text(
        ",a3,a2,a1,a0\na3,0,2,0,0\na2,2,0,0.5,1\na1,0,0.5,0,1\na0,0,1,1,0\n"
    ),
}


def market(path, matrix):
    with open(path, "wb") as file:
        io.mmwrite(file, matrix)


def built(spec, size=4):
    return load_scenario(quadratics(range(size), graph=spec)).fleet.stages[0].union


def adjacency(spec, size=4):
    graph, matrix = built(spec, size), np.zeros((size, size))
    matrix[graph.sender, graph.hearer] = graph.weight
    return matrix


@pytest.mark.parametrize("writer", WRITERS)
def test_files(writer):
    WRITERS[writer]("graph.txt")
    assert np.array_equal(adjacency({"file": "graph.txt"}), MATRIX)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 1 1\n1 1 1\n1 1 1\n", 1 - np.eye(3)),
        ("2 1 0\n1 2 1\n0 1 2\n", [[0, 1, 0], [1, 0, 1], [0, 1, 0]]),
        ("1 2 3\n2 3 1\n3 1 2\n", [[0, 3, 2], [3, 0, 1], [2, 1, 0]]),
    ],
    ids=["ones", "a path with a diagonal", "an edge list"],
)
def test_three_rows_of_three(text, expected):
    Path("graph.txt").write_text(text)
    assert np.array_equal(adjacency({"file": "graph.txt"}, 3), expected)


def labelled(matrix, corner, rows, columns, zero="0"):
    """`rows` and `columns` are the order of the agents on a side with labels, or else None."""
    lines = [] if columns is None else [[*corner, *(f"a{j}" for j in columns)]]
    for i in rows or columns or range(len(matrix)):
        cells = [matrix[i, j] for j in columns or rows or range(len(matrix))]
        cells = [f"{cell:g}" if cell else zero for cell in cells]
        lines.append([f"a{i}", *cells] if rows else cells)
    return "".join(",".join(cells) + "\n" for cells in lines)


@pytest.mark.parametrize("size", [2, 3, 4, 7])
@pytest.mark.parametrize("kind", ["hollow", "diagonal", "rows sum to 0", "columns sum to 0"])
def test_labelled_matrices_of_digraphs(size, kind):
    random = np.random.default_rng(size)
    for _ in range(4):
        weights = random.integers(0, 3, (size, size)) + np.roll(np.eye(size), 1, axis=1)
        np.fill_diagonal(weights, 0)
        matrix = {
            "hollow": weights,
            "diagonal": weights + np.eye(size),
            "rows sum to 0": np.diag(weights.sum(axis=1)) - weights,
            "columns sum to 0": np.diag(weights.sum(axis=0)) - weights,
        }[kind]
        rows, columns = (random.permutation(size).tolist() for _ in range(2))
        texts = [labelled(matrix, corner, rows, columns) for corner in ([], [""], ["from/to"])]
        texts += [labelled(matrix, [], rows, None), labelled(matrix, [], None, columns)]
        texts += [labelled(matrix, [""], rows, columns, zero) for zero in ("", "-")]
        for text in texts:
            Path("g.csv").write_text(text)
            assert np.array_equal(adjacency({"file": "g.csv", "directed": True}, size), weights), (
                text
            )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 1 0\n0 1 1\n1 0 1\n", [[0, 1, 0], [0, 0, 1], [1, 0, 0]]),
        (".5 .5\n.3 .7\n", [[0, 0.5], [0.3, 0]]),
        ("1 -1\n-2 2\n", [[0, 1], [2, 0]]),
        (",2,1\n2,1,3\n1,4,1\n", [[0, 4], [3, 0]]),
        (",t,s\ns,3,x\nt,x,4\n", [[0, 3], [4, 0]]),
        ("0.67 -0.33 -0.33\n-1 1 0\n-1 0 1\n", [[0, 0.33, 0.33], [1, 0, 0], [1, 0, 0]]),
        ("1 2 3\n2 3 1\n3 1 2\n2 1 1\n", [[0, 3, 0], [1, 0, 1], [2, 0, 0]]),
        ("a0 a1\na1 a0\na0 a0\n", [[0, 1], [1, 0]]),
        ("source,target\n1,2\n2,2\n", [[0, 1], [0, 0]]),
        ("a0 a1\na1 a0\n", [[0, 1], [1, 0]]),
    ],
)
def test_small_digraphs(text, expected):
    Path("g.txt").write_text(text)
    assert np.array_equal(adjacency({"file": "g.txt", "directed": True}, len(expected)), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 -1 0\n-1 0 -1\n0 -1 0\n", "a0 sums to -1; expected weights of 0 or more, or a Lap"),
        ("1 -1 0\n-1 5 -1\n0 -1 1\n", "the row of a1 sums to 3; expected"),
        ("0 -1 1\n-1 2 -1\n1 -1 0\n", "a0 and a1 is -1; expected weights of 0 or more, or a Lap"),
        ("1 -1 0\n0 1 -1\n-1 0 1\n", "not symmetric"),
        ("0 2 3 5\n2 0 1 1\n3 1 0 1\n5 1 1 0\n", "more rows than the 3 agents"),
        (",a0,a1,b\na0,0,1,1\na1,1,0,1\na2,1,1,0\n", "labels .*'b'. are not the agents' names"),
        ("1 2 1\n2 3 1\n3 4 1\n", "row 3: unknown agent '4'"),
    ],
)
def test_mistakes_in_small_files(text, message):
    Path("g.txt").write_text(text)
    with pytest.raises(ScenarioError, match=message):
        built({"file": "g.txt"}, 3)


def test_a_matrix_market_file_of_another_size():
    market("graph.mtx", sparse.eye(5))
    with pytest.raises(ScenarioError, match="5 x 5 matrix, for 4 agents"):
        built({"file": "graph.mtx"})


def test_an_adjacency_list():
    nx.write_adjlist(NAMED, "graph.txt")
    assert np.array_equal(adjacency({"file": "graph.txt"}), MATRIX > 0)


def test_a_matrix_that_is_not_symmetric_needs_a_word():
    np.savetxt("graph.txt", np.triu(MATRIX))
    with pytest.raises(ScenarioError, match="not symmetric; say `directed: true`"):
        built({"file": "graph.txt"})
    assert np.array_equal(adjacency({"file": "graph.txt", "directed": True}), np.triu(MATRIX))


def test_an_edge_lists_columns_go_by_their_headings():
    Path("graph.txt").write_text("weight,to,note,from\n2,a1,long,a0\n")
    assert built({"file": "graph.txt", "directed": True}).arcs.tolist() == [[0, 1, 2]]
    Path("graph.txt").write_text("from,to,weight\na0,a1,2\na1,a2,\n")
    with pytest.raises(ScenarioError, match="row 3: .*positive weight"):
        built({"file": "graph.txt"})


@pytest.mark.parametrize("text", ["", "source,target\n"])
def test_a_file_without_links_is_refused(text):
    Path("graph.txt").write_text(text)
    with pytest.raises(ScenarioError, match="graph.txt has no links"):
        built({"file": "graph.txt"})
    assert not adjacency({"edges": []}).any()


def test_an_unknown_agent_is_named_with_its_row():
    Path("graph.txt").write_text("a0 a1\na1 a22\n")
    with pytest.raises(ScenarioError, match="row 2: unknown agent 'a22'; did you mean 'a2'"):
        built({"file": "graph.txt"})


@pytest.mark.parametrize(
    ("kind", "graph"),
    [
        ("ring", nx.cycle_graph(5)),
        ("path", nx.path_graph(5)),
        ("star", nx.star_graph(4)),
        ("complete", nx.complete_graph(5)),
    ],
)
def test_named_graphs(kind, graph):
    assert np.array_equal(adjacency(kind, 5), nx.to_numpy_array(graph))


def test_a_large_random_graph_has_its_degree_and_its_lambda2():
    spec = {"type": "random", "degree": 5}
    matrix = adjacency(spec, 500)
    assert matrix.sum() == 2500
    expected = np.linalg.eigvalsh(np.diag(matrix.sum(axis=0)) - matrix)[1]
    assert algebraic_connectivity(built(spec, 500)) == pytest.approx(expected, rel=1e-6)
    assert expected > 0.01


def test_lambda2_of_a_long_ring():
    expected = 2 - 2 * np.cos(2 * np.pi / 2000)
    assert algebraic_connectivity(built("ring", 2000)) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("coordinate real symmetric\n3 3 2\n2 1 1,5\n3 2 2", "row 3 is '2 1 1,5'"),
        ("coordinate real symmetric\n3 3 2\n2 1 1\n3 2 1.5D+01", "row 4 is '3 2 1.5D"),
        ("coordinate real symmetric\n3 3 2\n2 1 1 5\n3 2 1", "row 3 is '2 1 1 5'"),
        ("coordinate integer symmetric\n3 3 2\n2 1 1.5\n3 2 2", "expected plain integer"),
        ("array real symmetric\n3 3\n0\n1\n2\n0", "ends before its last entry"),
        ("coordinate real symmetric", "no line of numbers"),
    ],
)
def test_matrix_market_is_not_read_in_part(text, message):
    Path("graph.mtx").write_text(f"%%MatrixMarket matrix {text}\n")
    with pytest.raises(ScenarioError, match=message):
        built({"file": "graph.mtx"}, 3)


@pytest.mark.parametrize(("name", "written"), [("\u00f6", "o\u0308"), ("o\u0308", "\u00f6")])
def test_an_accent_may_be_encoded_either_way(name, written):
    Path("graph.txt").write_text(f"a {written} 2\n", "utf-8")
    agents = {each: {"cost": {"type": "quadratic", "center": 0}} for each in ("a", name)}
    scenario = load_scenario({"agents": agents, "graph": {"file": "graph.txt"}})
    assert scenario.fleet.stages[0].union.weight.tolist() == [2, 2]
