"""Which fraction of each point of the field belongs to which node."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from simmerx.runtime.errors import InputError
from simmerx.studies.reduce.bands import Banding, Bands
from simmerx.studies.reduce.field import Field, Part

# A body whose temperatures differ by less than this fraction of the run's range has no pattern to follow.
_UNIFORM = 1e-6


@dataclass(eq=False)
class Partition:
    """Nodes go by number. The fractions of a point add up to one.

    `whole` gives, for a region that lies in a single node, all the regions in that node.
    """

    count: int = 0
    fractions: dict[str, csr_array] = field(default_factory=dict)  # per region: (unknowns of the field, nodes)
    links: dict[tuple[str, int, int], float] = field(default_factory=dict)
    held: dict[str, list[int]] = field(default_factory=dict)
    whole: dict[str, Sequence[str]] = field(default_factory=dict)

    def on(self, part: Part) -> csr_array:
        """(rows of the part's patch, nodes)"""
        return self.fractions[part.region][part.patch.rows]

    def weights(self, part: Part) -> NDArray:
        """Of the patch's rows. Quadratic cells have negative ones, which must leave no node with less than none."""
        patch = part.patch
        if (patch.weights @ self.on(part)).min() >= -1e-12 * patch.measure:
            return part.factor * patch.weights
        return patch.sizes() * part.measure / patch.sizes().sum()

    def measures(self, parts: Sequence[Part]) -> dict[int, float]:
        """The volume or area that each node has of the parts."""
        totals = sum((self.weights(part) @ self.on(part) for part in parts), np.zeros(self.count))
        return {int(node): float(totals[node]) for node in np.flatnonzero(totals > 1e-10 * totals.sum())}


def partition(source: Field, nodes: int | None) -> Partition:
    """A node for each region, or so many nodes in all."""
    if nodes is None:
        return _assembled(source, [([region], None) for region in source.regions])
    groups = _bodies(source)
    if nodes < len(groups):
        cause = f"the field has {len(groups)} bodies that contacts or gaps keep apart, and each needs a node"
        raise InputError(cause, f"Ask for at least {len(groups)} nodes.", "nodes")
    bodies = [Bands(source, regions) for regions in groups]
    counts = np.ones(len(bodies), int)
    needs = np.array([body.variation * (body.variation > _UNIFORM * source.span) for body in bodies])
    for _ in range(nodes - len(bodies) if needs.any() else 0):
        counts[np.argmax(needs / counts**2)] += 1
    bandings = [body.banding(int(count)) if count > 1 else None for body, count in zip(bodies, counts, strict=True)]
    return _assembled(source, list(zip(groups, bandings, strict=True)))


def _bodies(source: Field) -> list[list[str]]:
    """Regions that share unknowns, if only along an edge."""
    rows = [source.space.region(name).rows for name in source.regions]
    owners = np.repeat(np.arange(len(rows)), [len(each) for each in rows])
    has = csr_array((np.ones(len(owners)), (owners, np.concatenate(rows))))
    count, labels = connected_components(has @ has.T)
    return [[name for name, label in zip(source.regions, labels, strict=True) if label == n] for n in range(count)]


def _assembled(source: Field, groups: Sequence[tuple[Sequence[str], Banding | None]]) -> Partition:
    size = source.space.field_size
    blocks = [csr_array(np.ones((size, 1))) if banding is None else banding.fractions for _, banding in groups]
    result, start = Partition(sum(block.shape[1] for block in blocks)), 0
    for (regions, banding), block in zip(groups, blocks, strict=True):
        shifted = csr_array((block.data, block.indices + start, block.indptr), (size, result.count))
        result.fractions |= dict.fromkeys(regions, shifted)
        if banding is None:
            result.whole |= dict.fromkeys(regions, regions)
        else:
            result.links |= {(name, i + start, j + start): value for (name, i, j), value in banding.links.items()}
            for name, nodes in banding.held.items():
                result.held.setdefault(name, []).extend(node + start for node in nodes)
        start += block.shape[1]
    return result
