"""A contact graph, stored so that a person's neighbours are one run of memory."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiloom._core.arrays import Bytes, Ints, PersonIds
from epiloom._core.results import InputFile
from epiloom._core.text import Text


class Adjacency(NamedTuple):
    """Person p meets neighbours[offsets[p]:offsets[p + 1]]; the first home_degree[p] at home.

    Every edge is listed from both ends, once each; nobody is their own neighbour.
    """

    offsets: Ints
    neighbours: PersonIds
    home_degree: NDArray[np.uint16]


class Labels(NamedTuple):
    """Person p has the label names[codes[p]], or none if the code is past the names."""

    names: tuple[str, ...]
    codes: Bytes


@dataclass(frozen=True, eq=False)
class Graph:
    adjacency: Adjacency
    labels: Mapping[str, Labels] = field(default_factory=dict)  # a user's own "age" and "group"
    notes: tuple[Text, ...] = ()  # what was repaired or assumed in a user's own graph
    sources: tuple[InputFile, ...] = ()

    @property
    def people(self) -> int:
        return len(self.adjacency.home_degree)

    @property
    def edges(self) -> int:
        return int(self.adjacency.offsets[-1]) // 2
