"""Graph files against the programs that write and read them: networkx and Graphviz."""

import json
import random
import re
import subprocess

import networkx as nx
import pytest

from harness import Run, ddsync, write_scenario

EDGE = re.compile(r'^  "(.*)" -> "(.*?)"(?: \[weight="(.*?)")?', re.MULTILINE)
NODE = re.compile(r'^  "([^"]*)"(?: \[.*)?;$', re.MULTILINE)


def scenario(folder, leader, **topology):
    return write_scenario(folder, {
        "steps": 100, "exosystem": {"signal": {"constant": True}},
        "plants": {"lag": {"A": 0.5, "B": 1, "C": 1}},
        "agents": [{"name": leader, "role": "leader", "plant": "lag"}],
        "others": {"plant": "lag"}, "topology": topology,
    })


def drawn(path):
    """The agents in their order, and the weight of each link."""
    done = ddsync("check", path, "--dot", code=None)
    assert done.returncode in (0, 3), done.stderr
    return NODE.findall(done.stdout), {(sender, receiver): float(weight or 1)
                                       for sender, receiver, weight in EDGE.findall(done.stdout)}


def write_node_link(key):
    def write(graph, path):
        data = nx.node_link_data(graph)
        data[key] = data.pop("links" if "links" in data else "edges")
        path.write_text(json.dumps(data))
    return write


WRITERS = {"pajek": nx.write_pajek, "gexf": nx.write_gexf, "graphml": nx.write_graphml,
           "gml": lambda graph, path: nx.write_gml(graph, path, stringizer=str),
           "links": write_node_link("links"), "edges": write_node_link("edges")}


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("writer", WRITERS)
def test_what_networkx_writes(tmp_path, writer, kind):
    draw = random.Random(f"{writer} {kind.__name__}")
    names = ["New York", 3, 0, 1, "Zürich", "%a", "#b", "*c", "R&D", "x,y", "1.5"]
    graph = kind()
    graph.add_nodes_from([*names, "alone"], colour="dark red")
    for sender, receiver in draw.sample([(a, b) for a in names for b in names if a != b], 25):
        data = {"weight": draw.choice([2.0, 1e-7, draw.random()])} if draw.random() < 0.7 else {}
        graph.add_edge(sender, receiver, cable="copper", **data)
    WRITERS[writer](graph, tmp_path / "graph")
    links = {(str(a), str(b)): weight
             for a, b, weight in graph.to_directed().edges(data="weight", default=1)}
    assert drawn(scenario(tmp_path, "New York", file="graph")) == ([*map(str, graph)], links)


def random_dot(draw):
    """A graph that uses all of the grammar, with few names so that they meet again."""
    directed, strict = draw.random() < 0.6, draw.random() < 0.4

    def some(make, most, between):
        return between.join(make() for _ in range(draw.randint(1, most)))

    def gap():
        return draw.choice([" ", " ", "\n", "\t", " /* -> } */ ", " // {\n", "\n# 1 x\n"])

    def node():
        name = draw.choice(["a", '"a"', "b", "<b>", "c_1", '"c" + "_1"', "é", "-1.5", ".5", "7",
                            '"d e"', '"d \\\ne"', '"node"', "f", "g", "h"])
        return name + draw.choice(["", "", "", ":p", ':"p q":ne'])

    def attributes():
        choices = [f"weight={draw.randint(2, 9)}", f'"weight" = "0.{draw.randint(1, 9)}"',
                   'weight=""', "Weight=11", 'label="] \\" weight=12"', "label=<<i>]</i>>",
                   "dir=back", *([] if strict else ["key=1", "key=k"])]
        return some(lambda: f"[{some(lambda: draw.choice(choices), 3, draw.choice(',; '))}]", 2, "")

    def end(depth):
        if depth < 3 and draw.random() < 0.3:
            return draw.choice(["", "subgraph ", "subgraph s ", "SubGraph t "]) + body(depth + 1)
        return some(node, draw.choice([1, 1, 2]), ",")

    def statement(depth):
        if draw.random() < 0.25:
            return draw.choice(["edge", "EDGE", "node", "graph"]) + gap() + attributes()
        if draw.random() < 0.05:
            return "weight = 13"
        sign = gap() + ("->" if directed else "--") + gap()
        return some(lambda: end(depth), 3, sign) + draw.choice(["", attributes()])

    def body(depth):
        count = draw.randint(0, 3) if depth else 6
        return "{" + "".join(statement(depth) + draw.choice(["", ";"]) + gap()
                             for _ in range(count)) + "}"

    return f"{'strict ' * strict}{'di' * directed}graph {draw.choice(['', 'G'])} {{a; {body(0)[1:]}"


@pytest.mark.parametrize("seed", range(4))
def test_dot_means_what_it_means_to_graphviz(tmp_path, seed):
    draw = random.Random(seed)
    listing = r"""
                  N { printf("%s\n", name); }
                  E { printf("%s\t%s\t%s\n", tail.name, head.name,
                             hasAttr($, "weight") ? aget($, "weight") : ""); }"""
    path = scenario(tmp_path, "a", file="g.dot", directed=True)
    for _ in range(15):
        text = random_dot(draw)
        (tmp_path / "g.dot").write_text(text, encoding="utf-8")
        rows = [line.split("\t") for line in subprocess.run(
            ["gvpr", listing], input=text, capture_output=True, encoding="utf-8", check=True,
        ).stdout.splitlines()]
        weights = {}
        for sender, receiver, weight in (row for row in rows if len(row) == 3):
            if sender != receiver:
                weights.setdefault((sender, receiver), []).append(float(weight or 1))
        nodes, links = drawn(path)
        assert nodes == [row[0] for row in rows if len(row) == 1], text
        assert links.keys() == weights.keys(), text
        assert all(links[pair] in weights[pair] for pair in links), text


@pytest.mark.parametrize("leader, text, names", [
    (1, "source,target\n1.0,2.0\n2.0,3.0\n", ["1", "2", "3"]),
    (1, '*Network n\n*Vertices 2\n1 "hub"\n2 "pump"\n*Arcs 1\n1 2\n', ["1", "2"]),
    ("hub", 'graph [ node [ id 0 label "hub" ] node [ id 1 label "pump" ] '
            "edge [ source 0 target 1 ] ]", ["hub", "pump"]),
    ("hub", "feeds,fed\nhub,pump\npump,tank\n", ["hub", "pump", "tank"]),
])
def test_names_chosen_by_the_agents_survive_saving(tmp_path, leader, text, names):
    (tmp_path / "graph").write_text(text)
    path = scenario(tmp_path, leader, file="graph")
    assert drawn(path)[0] == names
    run = Run(path, tmp_path / "out", "--engine", "inline")
    assert drawn(run.out / "scenario.yaml") == drawn(path)


@pytest.mark.parametrize("command", ["check", "run"])
@pytest.mark.parametrize("leader, topology, advice", [
    ("hub", {"edges": [["Hub", "pump"]]}, "did you mean 'Hub'"),
    ("1", {"edges": [["2.0", "3.0"], ["1.0", "2.0"]]}, "did you mean '1.0'"),
    ("7", {"file": "g.csv"}, "did you mean '007'"),
    ("hub", {"file": "g.csv"}, "such as '5'"),
])
def test_a_name_that_the_graph_lacks_is_the_cause(tmp_path, command, leader, topology, advice):
    (tmp_path / "g.csv").write_text("source,target\n5,6\n007,5\n")
    done = ddsync(command, scenario(tmp_path, leader, **topology), code=3, cwd=tmp_path)
    cause = done.stderr.splitlines()[-1]
    assert f"the agent '{leader}' is no node of this graph" in cause and advice in cause
    assert "add a link" not in done.stderr + done.stdout and "add the link" not in done.stdout


def test_a_graph_that_can_be_read_in_two_ways_gets_a_warning(tmp_path):
    def warnings(leader, name):
        return ddsync("check", scenario(tmp_path, leader, file=name), code=None).stderr

    nx.write_gml(nx.path_graph([1, 2, 3]), tmp_path / "shifted.gml")
    nx.write_gml(nx.path_graph(3), tmp_path / "plain.gml")
    assert "'1' is the id of one node and the label of another" in warnings(1, "shifted.gml")
    assert warnings(1, "plain.gml") == ""

    (tmp_path / "bare.csv").write_text("0,1\n0,2\n2,1\n1,3\n")
    (tmp_path / "headed.csv").write_text("source,target\n0,1\n0,2\n2,1\n1,3\n")
    assert "pandas' header" in warnings(0, "bare.csv")
    assert warnings(0, "headed.csv") == ""
