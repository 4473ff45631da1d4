"""A small network caught in mid-epidemic, for a picture."""

from dataclasses import dataclass

from epiloom._core.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class NetworkPicture:
    day: int
    positions: Floats  # person × (x, y), each from 0 to 1
    stages: tuple[str, ...]  # by person
    edges: Ints  # edge × (person, person)
    at_home: Bools  # by edge
