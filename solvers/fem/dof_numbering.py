"""The unknowns: the field's degrees of freedom, a further copy for each further side of a contact, then the nodes."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simmerx.solvers.fem.vector_layout import Layout


@dataclass(frozen=True)
class Numbering:
    layout: Layout
    dofs: NDArray  # the degree of freedom of each unknown of the field
    moved: dict[int, tuple[NDArray, NDArray]]  # per region: degrees of freedom, and the copies that it uses for them

    def seen_from(self, region: int) -> NDArray:
        """For each degree of freedom, the unknown that this region's cells use."""
        unknowns = np.arange(len(self.dofs), dtype=np.int32)
        if region in self.moved:
            dofs, copies = self.moved[region]
            unknowns[dofs] = copies
        return unknowns


def number_unknowns(
    plain: Layout,
    cell_dofs: NDArray,
    cell_regions: NDArray,
    touching: Collection[tuple[int, int]],
    contacts: Collection[tuple[int, int]],
    node_count: int,
) -> Numbering:
    """The last rank owns the nodes. Every rank that has a degree of freedom has all of its copies."""
    groups = _groups(plain, cell_dofs, cell_regions, touching, contacts) if contacts else np.zeros((0, plain.size), int)
    extra = groups.max(axis=0, initial=0)
    first_copy = np.cumsum(extra) - extra
    copied = np.repeat(np.arange(plain.size), extra)
    owned_sizes = plain.gather(plain.owned_size + int(extra[: plain.owned_size].sum()))
    rank = plain.comm.rank if plain.comm else 0
    start = sum(owned_sizes[:rank])
    numbers = plain.local(start + np.arange(plain.owned_size) * 1.0)
    first_number = plain.local(start + plain.owned_size + first_copy[: plain.owned_size] * 1.0)
    copy_numbers = first_number[copied] + np.arange(len(copied)) - first_copy[copied]
    layout = Layout(
        plain.comm,
        np.concatenate([numbers, copy_numbers, sum(owned_sizes) + np.arange(node_count)]).astype(np.int64),
        owned_sizes[rank] + (node_count if rank == len(owned_sizes) - 1 else 0),
    )
    moved = {}
    for region, group in enumerate(groups):
        dofs = np.flatnonzero(group > 0)
        moved[region] = dofs, plain.size + first_copy[dofs] + group[dofs] - 1
    return Numbering(layout, np.concatenate([np.arange(plain.size), copied]), moved)


def _groups(
    plain: Layout,
    cell_dofs: NDArray,
    cell_regions: NDArray,
    touching: Collection[tuple[int, int]],
    contacts: Collection[tuple[int, int]],
) -> NDArray:
    """Per region and degree of freedom, which copy it uses. Regions that are bonded there use the same one."""
    count = 1 + max(high for _, high in (*touching, *contacts))
    parted = {region for pair in contacts for region in pair}
    bonds = sorted(set(touching) - set(contacts), key=lambda pair: (len(parted & set(pair)), pair))
    present = np.zeros((count, plain.size), bool)
    for region in range(count):
        used = np.zeros(plain.size)
        used[cell_dofs[cell_regions == region]] = 1
        present[region] = plain.combined(used, "max") > 0
    shared = np.flatnonzero(present.sum(axis=0) > 1)
    meetings, meeting_of = np.unique(present[:, shared], axis=1, return_inverse=True)
    groups = np.zeros(present.shape, np.int8)
    for index, meeting in enumerate(meetings.T):
        regions = np.flatnonzero(meeting)
        groups[np.ix_(regions, shared[meeting_of == index])] = _copies(regions.tolist(), bonds, contacts)[:, None]
    return groups


def _copies(regions: list[int], bonds: list[tuple[int, int]], contacts: Collection[tuple[int, int]]) -> NDArray:
    """For regions that meet at one point.

    Where a contact ends on a third region, that one follows a single side. To follow both would weld the sides there.
    """
    joined = {region: {region} for region in regions}
    for first, second in bonds:
        if first in joined and second in joined:
            together = joined[first] | joined[second]
            if not any(together.issuperset(pair) for pair in contacts):
                joined |= dict.fromkeys(together, together)
    return np.unique([min(joined[region]) for region in regions], return_inverse=True)[1]
