"""The temperature along a boundary: in 2D all along it, and in 3D where a plane cuts it."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simmerx.results.fields.gather import place_numbers
from simmerx.results.fields.linearise import EDGES, linear_parts
from simmerx.solvers.post.snapshot import Snapshot


@dataclass(frozen=True, eq=False)
class Profile:
    """`position` is the coordinate `axis`, or if that is None the distance from `start`. NaN parts the pieces."""

    position: NDArray
    temperature: NDArray
    axis: int | None
    start: NDArray


def boundary_profile(snapshot: Snapshot, name: str, plane: tuple[int, float] | None = None) -> Profile | None:
    grid = snapshot.grid
    # Each end of a segment is x, y, z and the temperature.
    faces = linear_parts(grid.faces[name], grid.dimension - 1)
    segments = np.concatenate([grid.points[faces], snapshot.temperature[faces][..., None]], axis=2)
    if plane is not None:
        segments = _cut(segments, *plane)
    chains = _chains(segments) if len(segments) else []
    if not chains:
        return None
    moves = np.vstack([np.diff(chain[:, :3], axis=0) for chain in chains])
    axis = int(abs(moves).sum(axis=0).argmax())
    chains = sorted((c if c[0, axis] <= c[-1, axis] else c[::-1] for c in chains), key=lambda chain: chain[0, axis])
    path = np.vstack(chains)
    joints = np.cumsum([len(chain) for chain in chains[:-1]], dtype=int)
    moves = np.diff(path[:, :3], axis=0)
    moves[joints - 1] = 0
    steps = np.linalg.norm(moves, axis=1)
    straight = np.all(moves[:, axis] >= 0.5 * steps - 1e-4 * steps.sum())
    position = path[:, axis] if straight else np.append(0, np.cumsum(steps))
    position, temperature = (np.insert(each, joints, np.nan) for each in (position, path[:, 3]))
    return Profile(position, temperature, axis if straight else None, path[0, :3])


def _cut(triangles: NDArray, axis: int, position: float) -> NDArray:
    edges = triangles[:, EDGES[2]]
    height = edges[..., axis] - position
    crossing = (height[..., 0] > 0) != (height[..., 1] > 0)
    (first, second), (below, above) = edges[crossing].transpose(1, 0, 2), height[crossing].T
    return (first + (below / (below - above))[:, None] * (second - first)).reshape(-1, 2, 4)


def _chains(segments: NDArray) -> list[NDArray]:
    """The segments joined end to end. Each keeps both its ends, so a jump at a contact stays a jump."""
    ends = place_numbers(segments[..., :3].reshape(-1, 3)).reshape(-1, 2)
    _, once = np.unique(np.sort(ends, axis=1), axis=0, return_index=True)
    meeting = defaultdict(set)
    for index in once[ends[once, 0] != ends[once, 1]].tolist():
        for place in ends[index].tolist():
            meeting[place].add(index)
    chains = []
    for place in sorted(meeting, key=lambda place: (len(meeting[place]) % 2 == 0, place)):
        chain = []
        while meeting[place]:
            index = meeting[place].pop()
            forward = ends[index, 0] == place
            chain.append(segments[index] if forward else segments[index, ::-1])
            place = int(ends[index, 1 if forward else 0])
            meeting[place].discard(index)
        if chain:
            chains.append(np.vstack(chain))
    return chains
