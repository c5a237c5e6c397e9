"""Architectures with any pattern of connections between the ports."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..checks import Array
from .architecture import Architecture, Subcircuit


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Graph(Architecture):
    """An architecture that is not a cluster of equal groups. `band`, `graph` and lists of sizes make one.

    Its groups are the sets of ports that are connected, directly or through others, and both `groups` and
    `blocks` count them. `stems` is Q if they are the groups of a cluster, and 0 otherwise.
    """

    _keys: Array  # n·N + m for each entry on or above the diagonal, in rising order
    _labels: Array  # the group of each port

    def __init__(self, elements: int, rows: Array, columns: Array) -> None:
        diagonal = np.arange(elements) * (elements + 1)
        keys = np.union1d(diagonal, _keys(elements, rows, columns))
        wires = coo_array((np.ones(len(keys)), np.divmod(keys, elements)), shape=(elements, elements))
        groups, labels = connected_components(wires, directed=False)
        vars(self).update(elements=elements, groups=groups, blocks=groups, _keys=keys, _labels=labels)
        vars(self).update(stems=self._cluster_stems())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Graph) and np.array_equal(other._keys, self._keys)

    def __hash__(self) -> int:
        return hash(self._keys.tobytes())

    def __repr__(self) -> str:
        return f"<Graph: {self}, N={self.elements}>"

    @property
    def block_size(self) -> int:
        """N, as `split` leaves a graph whole."""
        return self.elements

    @property
    def complexity(self) -> int:
        return len(self._keys)

    @property
    def sizes(self) -> list[int]:
        """The number of ports in each group."""
        return list(map(int, np.bincount(self._labels)))

    @cached_property
    def family(self) -> str:
        if self.stems:
            is_full = self.stems == max(self.sizes) - 1
            return "group" if is_full else "forest" if self.stems == 1 else "cluster"
        is_band = self.complexity == (self.width + 1) * self.elements - self.width * (self.width + 1) // 2
        return "band" if is_band else "graph"

    def __str__(self) -> str:
        if self.stems:
            sizes = "+".join(map(str, self.sizes))
            return f"{self.family} {sizes}" + f" Q={self.stems}" * (self.family == "cluster")
        if self.family == "band":
            return f"band W={self.width}"
        return f"graph of {self.complexity - self.elements} edges"

    def entries(self) -> tuple[Array, Array]:
        rows, columns = np.divmod(self._keys, self.elements)
        return rows, columns

    def split(self, rows: Array) -> Array:
        return rows[None]

    def pack(self, vector: Array) -> tuple[Array, Array]:
        """A graph has no full rows, so all its entries go to `leaves`."""
        return np.zeros((1, 0, self.elements)), vector[None]

    def unpack(self, stem_rows: Array, leaves: Array) -> Array:
        return leaves.flatten()

    def require_storable(self) -> None:
        """Its entries are in memory already."""

    @cached_property
    def pieces(self) -> list[Subcircuit]:
        """Stem-connected groups of one size form a cluster, stems first. Each other group is a Graph."""
        stems, is_hub = self._stems_of_groups()
        groups = np.split(np.lexsort((~is_hub, self._labels)), np.cumsum(self.sizes)[:-1])
        alike: dict[tuple[int, int], list[Array]] = {}
        found = []
        for ports, count in zip(groups, stems.tolist(), strict=True):
            if count >= 0:
                alike.setdefault((len(ports), count), []).append(ports)
            elif self.groups == 1:
                return super().pieces
            else:
                found.append(self._subgraph(np.sort(ports)))
        for (size, count), batch in alike.items():
            found.append((Architecture(size * len(batch), len(batch), count), np.concatenate(batch)))

        def places(piece: Architecture, ports: Array) -> Array:
            rows, columns = piece.entries()
            return np.searchsorted(self._keys, _keys(self.elements, ports[rows], ports[columns]))

        return [Subcircuit(piece, ports, places(piece, ports)) for piece, ports in found]

    def _subgraph(self, ports: Array) -> tuple[Architecture, Array]:
        rows, columns = self.entries()
        inside = self._labels[rows] == self._labels[ports[0]]
        ends = np.searchsorted(ports, rows[inside]), np.searchsorted(ports, columns[inside])
        return Graph(len(ports), *ends), ports

    def _stems_of_groups(self) -> tuple[Array, Array]:
        """Q of each group, or −1 if it is not a stem, and which ports are connected to all of their group."""
        sizes = np.bincount(self._labels)
        degrees = np.bincount(np.concatenate(self.entries())) - 2
        is_hub = degrees == sizes[self._labels] - 1
        hubs = np.minimum(np.bincount(self._labels, is_hub).astype(int), sizes - 1)
        is_stem = np.bincount(self._labels, degrees) == hubs * (2 * sizes - hubs - 1)
        return np.where(is_stem, hubs, -1), is_hub

    def _cluster_stems(self) -> int:
        stems, is_hub = self._stems_of_groups()
        in_order = (np.lexsort((~is_hub, self._labels)) == np.arange(self.elements)).all()
        most = int(stems.max())
        alike = (stems == np.minimum(most, np.array(self.sizes) - 1)).all()
        return max(most, 0) if in_order and alike else 0


def _keys(elements: int, rows: Array, columns: Array) -> Array:
    return np.minimum(rows, columns).astype(np.int64) * elements + np.maximum(rows, columns)


def from_edges(elements: int, rows: Array, columns: Array) -> Architecture:
    """The architecture that connects port rows[i] to port columns[i]: a plain cluster, if it is one."""
    graph = Graph(elements, rows, columns)
    if graph.complexity == elements:
        return Architecture(elements, 1, 0)
    if graph.stems and len(set(graph.sizes)) == 1:
        return Architecture(elements, graph.groups, graph.stems)
    return graph
