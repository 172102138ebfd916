"""Which agents the nodes of GraphML and GEXF files are."""

import networkx as nx
import pytest

from distopt_ros import ScenarioError, load_scenario

AGENTS = ["north", "south", "east", "hub"]
CALLED = ["hub", "north", "south", "east"]
LINKS = {("hub", "north"), ("hub", "south"), ("east", "south")}
IGRAPH, NUMBERS = ["n0", "n1", "n2", "n3"], [0, 1, 2, 3]
each_format = pytest.mark.parametrize("write", [nx.write_graphml_xml, nx.write_gexf])


def write_nodes(write, ids, **attributes):
    graph = nx.Graph()
    for k, node in enumerate(ids):
        graph.add_node(node, **{name: values[k] for name, values in attributes.items()})
    graph.add_edges_from((ids[a], ids[b]) for a, b in [(0, 1), (0, 2), (2, 3)])
    write(graph, "graph.xml")


def read(agents=AGENTS, **keys):
    cost = {"cost": {"type": "quadratic", "center": 0}}
    scenario = {"agents": dict.fromkeys(agents, cost), "graph": {"file": "graph.xml", **keys}}
    return load_scenario(scenario).fleet.stages[0].union


def links(agents=AGENTS, **keys):
    graph = read(agents, **keys)
    pairs = zip(graph.sender, graph.hearer, strict=True)
    return {tuple(sorted((agents[a], agents[b]))) for a, b in pairs}


@each_format
@pytest.mark.parametrize("ids", [IGRAPH, NUMBERS])
@pytest.mark.parametrize("attribute", ["name", "Name", "label"])
def test_nodes_go_by_their_names(write, ids, attribute):
    write_nodes(write, ids, **{attribute: CALLED})
    assert links() == LINKS


@each_format
def test_names_that_are_no_agents_leave_it_to_the_ids(write):
    write_nodes(write, CALLED, name=["Hub", "Oslo", "Rome", "Kyiv"], label=["hub"] * 4)
    assert links() == LINKS
    write_nodes(write, [3, 0, 1, 2], label=["Hub", "Oslo", "Rome", "Kyiv"])
    assert links() == LINKS


@each_format
def test_names_that_are_numbers(write):
    write_nodes(write, IGRAPH, name=[40.0, 10.0, 20.0, 30.0])
    assert links(["10", "20", "30", "40"]) == {("10", "40"), ("20", "40"), ("20", "30")}


@each_format
@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["hub", "nort", "south", "east"], "unknown agent 'nort'; did you mean 'north'"),
        (["hub", "hub", "south", "east"], "2 nodes are 'hub'"),
    ],
)
def test_a_slip_in_a_name_does_not_turn_the_ids_into_places(write, labels, message):
    write_nodes(write, NUMBERS, label=labels)
    with pytest.raises(ScenarioError, match=f"{message}.*`node_name`"):
        read()


@each_format
def test_the_user_settles_between_two_namings(write):
    write_nodes(write, AGENTS, label=CALLED)
    with pytest.raises(ScenarioError, match="`node_name: label` or `node_name: id`"):
        read()
    assert links(node_name="label") == LINKS
    assert links(node_name="id") == {("north", "south"), ("east", "north"), ("east", "hub")}


@each_format
def test_the_user_names_another_attribute(write):
    write_nodes(write, IGRAPH, host=CALLED)
    with pytest.raises(ScenarioError, match="unknown agent 'n0'.*`node_name` chooses among .*host"):
        read()
    with pytest.raises(ScenarioError, match="unknown attribute 'hots'; did you mean 'host'"):
        read(node_name="hots")
    assert links(node_name="host") == LINKS


def test_an_edge_without_a_weight_has_that_of_its_key():
    graph = nx.Graph(edge_default={"weight": 2.5})
    graph.add_edges_from([("hub", "north", {"weight": 4.0}), ("hub", "south"), ("hub", "east")])
    nx.write_graphml_xml(graph, "graph.xml")
    assert sorted(read().weight) == [2.5] * 4 + [4] * 2
