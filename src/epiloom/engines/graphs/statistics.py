"""Figures that describe a graph."""

from dataclasses import dataclass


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
