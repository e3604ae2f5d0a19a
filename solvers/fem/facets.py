"""Which regions lie on the two sides of each facet, whatever ranks hold them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.domain import Domain
from simmerx.runtime.mpi import Comm
from simmerx.solvers.fem.vector_layout import Layout


class Faces:
    """A *side* is a pair of a local cell and the number of one of its faces."""

    def __init__(self, domain: Domain, comm: Comm, yielding: Sequence[int] = ()) -> None:
        """A facet between one of the `yielding` regions and another belongs to the other."""
        topology = domain.mesh.topology
        dimension = topology.dim
        self.layout = layout = Layout.of(comm, topology.index_map(dimension - 1))
        self.of_cells = topology.connectivity(dimension, dimension - 1).array.reshape(-1, dimension + 1)
        self._cell_regions = domain.cell_regions
        self.interior = self.count(np.ones(len(self.of_cells), bool)) > 1
        low, high = np.full(layout.size, np.inf), np.full(layout.size, -np.inf)
        by_region = [self.of_cells[domain.cell_regions == region] for region in range(len(domain.region_names))]
        for region, facets in enumerate(by_region):
            high[facets] = region
        for region, facets in reversed(list(enumerate(by_region))):
            low[facets] = region
        self.low = (-layout.combined(-low, "max")).astype(np.int32)
        self.high = layout.combined(high, "max").astype(np.int32)
        self._owners = np.where(np.isin(self.low, yielding), self.high, self.low) if yielding else self.low
        between = self.low != self.high
        pairs = set(zip(self.low[between].tolist(), self.high[between].tolist(), strict=True))
        self.touching = frozenset().union(*layout.gather(pairs))

    def count(self, cells: NDArray) -> NDArray:
        """How many of these cells each facet belongs to."""
        return self.layout.combined(np.bincount(self.of_cells[cells].ravel(), minlength=self.layout.size) * 1.0)

    def mask(self, facets: NDArray) -> NDArray:
        chosen = np.zeros(self.layout.size, bool)
        chosen[facets] = True
        return chosen

    def between(self, first: int, second: int) -> NDArray:
        return np.flatnonzero((self.low == min(first, second)) & (self.high == max(first, second)))

    def sides(self, facets: NDArray, region: int | None = None) -> NDArray:
        """One side of each facet over all ranks: that in the region, or else in its owner, as a rule the earlier."""
        cells, faces = np.nonzero(self.mask(facets)[self.of_cells])
        found = self.of_cells[cells, faces]
        wanted = self._cell_regions[cells] == (self._owners[found] if region is None else region)
        twofold = self.interior[found] & (self.low[found] == self.high[found])
        wanted &= ~twofold | (found < self.layout.owned_size)
        _, first = np.unique(found[wanted], return_index=True)
        return np.column_stack([cells[wanted][first], faces[wanted][first]])
