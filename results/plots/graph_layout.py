"""Laying a graph out in rows. Each edge's label has a place of its own in a row, so nothing can overlap."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

_GAP = 18
_PASSING_WIDTH = 4.0
_SWEEPS = 12


@dataclass(eq=False)
class Slot:
    """The place of a body, of a label, or of an edge on its way past a row. `x` is its middle."""

    row: int
    width: float
    x: float = 0.0


def lay_out(widths: Sequence[float], edges: Sequence[tuple[int, int, float]]) -> tuple[list[Slot], list[list[Slot]]]:
    """Bodies get even rows, and each edge (upper body, later body, label's width) its slots, the label's second."""
    rows = [0] * len(widths)
    for upper, lower, _ in sorted(edges):
        rows[lower] = max(rows[lower], rows[upper] + 2)
    for body in set(range(len(widths))) - {lower for _, lower, _ in edges}:
        rows[body] = min((rows[lower] - 2 for upper, lower, _ in edges if upper == body), default=0)
    bodies = [Slot(row, width) for row, width in zip(rows, widths, strict=True)]
    paths = []
    for upper, lower, width in edges:
        passing = (Slot(row, _PASSING_WIDTH) for row in range(rows[upper] + 2, rows[lower]))
        paths.append([bodies[upper], Slot(rows[upper] + 1, width), *passing, bodies[lower]])

    slots = [*bodies, *(slot for path in paths for slot in path[1:-1])]
    layers = [[slot for slot in slots if slot.row == row] for row in range(max(rows) + 1)]
    neighbours = defaultdict(list)
    for first, second in (pair for path in paths for pair in itertools.pairwise(path)):
        neighbours[first].append(second)
        neighbours[second].append(first)
    for layer in layers:
        _place(layer, dict.fromkeys(layer, 0.0))
    for sweep in range(_SWEEPS):
        # First each row follows the one before it, which untangles; then both of its neighbours, which straightens.
        side = 1 if sweep % 2 else -1
        for layer in layers[::-side]:
            guides = {
                slot: [each.x for each in neighbours[slot] if sweep >= _SWEEPS - 4 or each.row == slot.row + side]
                for slot in layer
            }
            _place(layer, {slot: sum(xs) / len(xs) if xs else slot.x for slot, xs in guides.items()})
    left = min(slot.x - slot.width / 2 for slot in slots)
    for slot in slots:
        slot.x -= left
    return bodies, paths


def _place(layer: list[Slot], wanted: dict[Slot, float]) -> None:
    """Each as near its wanted place as the others allow: slots that would overlap move as one group."""
    layer.sort(key=wanted.__getitem__)
    packed = [0.0, *itertools.accumulate((a.width + b.width) / 2 + _GAP for a, b in itertools.pairwise(layer))]
    groups: list[list[float]] = []
    for slot, offset in zip(layer, packed, strict=False):
        groups.append([wanted[slot] - offset])
        while len(groups) > 1 and sum(groups[-2]) / len(groups[-2]) > sum(groups[-1]) / len(groups[-1]):
            last = groups.pop()
            groups[-1] += last
    shifts = [sum(group) / len(group) for group in groups for _ in group]
    for slot, offset, shift in zip(layer, packed, shifts, strict=False):
        slot.x = offset + shift
