"""Figures that describe a graph."""

from dataclasses import dataclass

from epiloom.engines.graphs.clustering import clustering
from epiloom.engines.graphs.distances import distances
from epiloom.engines.graphs.graph import Graph


@dataclass(frozen=True)
class GraphStatistics:
    """The diameter is that of the largest component; its bounds are equal when it is exact."""

    people: int
    edges: int
    household_edges: int
    mean_degree: float
    local_clustering: float  # the mean over people; 0 for those with fewer than two contacts
    global_clustering: float  # the share of paths of two edges that a third edge closes
    clustering_sampled: bool  # both clusterings are estimates; nothing else ever is
    components: int
    diameter_low: int
    diameter_high: int


def measure(graph: Graph, *, seed: int, jobs: int | None) -> GraphStatistics:
    closure = clustering(graph.adjacency, seed=seed, jobs=jobs)
    return GraphStatistics(
        people=graph.people,
        edges=graph.edges,
        household_edges=graph.household_edges,
        mean_degree=2 * graph.edges / graph.people,
        local_clustering=closure.local,
        global_clustering=closure.overall,
        clustering_sampled=closure.sampled,
        **distances(graph.adjacency)._asdict(),
    )
