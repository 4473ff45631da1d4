"""Graphs read straight from their arrays, for tests to check."""

import networkx as nx
import numpy as np


def directed_entries(graph):
    """Every entry of the adjacency: whose it is, whom it names, and whether it is at home."""
    offsets, neighbours, home_degree = graph.adjacency
    person = np.repeat(np.arange(graph.people), np.diff(offsets))
    at_home = np.arange(len(neighbours)) - offsets[person] < home_degree[person]
    return person, neighbours.astype(np.int64), at_home


def assert_simple(graph):
    """No loop, no repeat, and each edge listed from both ends with the same kind."""
    person, other, at_home = directed_entries(graph)
    assert ((other >= 0) & (other < graph.people) & (other != person)).all()
    forth = np.sort((person * graph.people + other) * 2 + at_home)
    back = np.sort((other * graph.people + person) * 2 + at_home)
    assert (forth == back).all()
    assert (np.diff(forth // 2) > 0).all()


def as_networkx(graph, *, home=True, outside=True):
    person, other, at_home = directed_entries(graph)
    chosen = np.where(at_home, home, outside)
    network = nx.empty_graph(graph.people)
    network.add_edges_from(zip(person[chosen].tolist(), other[chosen].tolist(), strict=True))
    return network
