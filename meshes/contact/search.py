"""Which bodies touch: those within the fit of each other, and those that the case or the file says do."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.arrays import number_rows
from simmerx.meshes.contact.assembly import ContactRules
from simmerx.meshes.contact.facets import bulges_of, edge_lengths
from simmerx.meshes.contact.overlay import Overlay, Points
from simmerx.meshes.contact.skin import Pair, Skin
from simmerx.meshes.serial_mesh import SIDES
from simmerx.model.sections.geometry import default_fit

# Parts nearly touch within so many fits. An overlap this deep is tied, if it is all that joins them.
_NEAR = 5
# A contact that is asked for bridges a clearance of up to this fraction of the smaller body's diagonal.
_WIDEST_CLEARANCE = 0.1
# It acts out to so many times the median gap, which takes in all of a pin that lies on one side of its bore.
_ECCENTRIC = 2.2
# Faces diverge, as a roller does from a plate, if half their area is at these angles; the first needs a growing gap.
_SLIGHT_ANGLE, _CLEAR_ANGLE = math.radians(1), math.radians(5)
# Straight facets that meet at less than this are taken to stand for a curved face.
_SMOOTH = math.radians(50)


@dataclass(frozen=True, eq=False)
class Meeting:
    """Two bodies that touch or nearly do. `points` are on the area within reach, if they have any."""

    bodies: Pair
    points: Points | None
    gap: float
    place: NDArray
    # Whether the faces diverge, and whether the case or the file asks for this tie.
    diverging: bool = False
    asked: bool = False


class Search:
    def __init__(self, skin: Skin, rules: ContactRules) -> None:
        self.skin, self.rules, self.overlay = skin, rules, Overlay(skin)
        overlay, bodies = self.overlay, skin.bodies[self.overlay.pieces.facet]
        self.fit = rules.fit or default_fit(overlay.high.max(axis=0) - overlay.low.min(axis=0))
        order = np.argsort(bodies, kind="stable")
        self._pieces = np.split(order, np.cumsum(np.bincount(bodies, minlength=len(skin.regions)))[:-1])
        self._low = np.array([overlay.low[each].min(axis=0, initial=np.inf) for each in self._pieces])
        self._high = np.array([overlay.high[each].max(axis=0, initial=-np.inf) for each in self._pieces])
        self.areas = np.bincount(overlay.pieces.facet, overlay.pieces.areas)
        lengths = edge_lengths(skin.nodes)
        bulges = np.linalg.norm(bulges_of(skin.nodes), axis=2)
        # How far a facet may be from the true face: a parabola misses an arc by bulge³/chord², a chord by its sagitta.
        self._error = 8 * (bulges**3 / lengths**2).max(axis=1)
        self._turn = _turns(skin, overlay) if not overlay.pieces.curved.any() else np.zeros(len(lengths))
        self._sagitta = self._turn * lengths.max(axis=1) / 6
        self._slack = (bulges.max(axis=1) / 2 + 2 * self._sagitta)[overlay.pieces.facet]

    def meetings(self, contacts: set[Pair], bridged: set[Pair]) -> list[Meeting]:
        """`contacts` are pairs of regions, the lower first. Those that are `bridged` may have a wide clearance."""
        skin, found = self.skin, list[Meeting]()
        for first, second in zip(skin.marks.T[::2], skin.marks.T[1::2], strict=True):
            pairs = {(int(a), int(b)) for a in np.unique(skin.bodies[first]) for b in np.unique(skin.bodies[second])}
            pairs = {(a, b) for a, b in pairs if a <= b or (b, a) not in pairs or (first != second).any()}
            found += filter(None, (self._across_clearance(pair, first, second) for pair in sorted(pairs)))
        settled = {(min(each.bodies), max(each.bodies)) for each in found}
        for pair in self._neighbours(_NEAR * self.fit + self._slack.max()):
            asked = self._regions(pair) in contacts
            wanted = pair not in settled and (self.rules.automatic or asked or pair not in skin.fused)
            if wanted and (meeting := self._within_fit(pair, asked)):
                found.append(meeting)
        found = self._without_spaced(found)

        touching = {self._regions(each.bodies) for each in found if each.points and not each.diverging}
        for regions in sorted(bridged - touching - set(map(self._regions, skin.fused))):
            free = self.coverage([each.points for each in found if each.points and not each.diverging]) < 0.5
            for first in np.flatnonzero(skin.regions == regions[0]).tolist():
                for second in np.flatnonzero(skin.regions == regions[1]).tolist():
                    earlier = [each for each in found if each.bodies == (first, second)]
                    meeting = self._across_clearance((first, second), free, free)
                    if meeting and not (meeting.diverging and any(each.points for each in earlier)):
                        found = [*(each for each in found if each not in earlier), meeting]
        return found

    def coverage(self, parts: list[Points]) -> NDArray:
        """The fraction of each facet that these points stand for."""
        covered = np.zeros(len(self.areas))
        for each in parts:
            np.add.at(covered, each.facets, each.weights)
        return covered / self.areas

    def _regions(self, pair: Pair) -> Pair:
        low, high = sorted(self.skin.regions[list(pair)].tolist())
        return low, high

    def _neighbours(self, reach: float) -> list[Pair]:
        found = []
        for body in range(len(self._low)):
            apart = np.maximum(self._low[body] - self._high[body + 1 :], self._low[body + 1 :] - self._high[body])
            found += [(body, body + 1 + other) for other in np.flatnonzero(apart.max(axis=1) <= reach).tolist()]
        return found

    def _facing(self, bodies: Pair, first: NDArray, second: NDArray, reach: float) -> tuple[NDArray, Points, NDArray]:
        """The pairs of pieces and the points within reach, and the gap at each that the faceting cannot explain."""
        pairs = self.overlay.near_pairs(first, second, reach + self._slack)
        points = self.overlay.points(pairs)
        sagittas = self._sagitta[points.facets]
        allowed = self._error[points.facets].sum(axis=1) + sagittas.sum(axis=1) * (sagittas > 0).all(axis=1)
        # Beyond half way through the two bodies, the faces are back to back.
        deepest = np.minimum(reach + allowed, self.skin.thickness[list(bodies)].mean())
        kept = (points.gaps <= reach + allowed) & (points.gaps >= -deepest)
        return pairs, points[kept], (points.gaps - allowed)[kept]

    def _within_fit(self, bodies: Pair, asked: bool) -> Meeting | None:
        first, second = (self._pieces[body] for body in bodies)
        fused = bodies in self.skin.fused
        pairs, points, gaps = self._facing(bodies, first, second, 2 * self.fit)
        if not fused and not (gaps <= self.fit).any():
            pairs, points, gaps = self._facing(bodies, first, second, _NEAR * self.fit)
        if (gaps <= self.fit).any():
            meeting = self._meeting(bodies, points, gaps, self.fit, asked)
            # A fillet or a chamfer beside a fused face is open to the air.
            return None if fused and meeting.diverging else meeting
        if fused or not len(pairs):
            return None
        distance, place = self.overlay.closest(pairs)
        if points and distance > self.fit:
            return Meeting(bodies, None, float(points.gaps.min()), points.places[points.gaps.argmin()])
        return Meeting(bodies, None, distance, place, diverging=True) if distance <= _NEAR * self.fit else None

    def _across_clearance(self, bodies: Pair, first: NDArray, second: NDArray) -> Meeting | None:
        """Between the facets in these two masks."""
        facet = self.overlay.pieces.facet
        own = [
            self._pieces[body][mask[facet[self._pieces[body]]]]
            for body, mask in zip(bodies, (first, second), strict=True)
        ]
        diagonal = np.linalg.norm((self._high - self._low)[list(bodies)], axis=1).min()
        _, points, gaps = self._facing(bodies, own[0], own[1], max(_NEAR * self.fit, _WIDEST_CLEARANCE * diagonal))
        if not points:
            return None
        median = _median(gaps, points.weights[:, 0])
        return self._meeting(bodies, points, gaps, max(self.fit, _ECCENTRIC * median), asked=True)

    def _meeting(self, bodies: Pair, points: Points, gaps: NDArray, reach: float, asked: bool) -> Meeting:
        near, within, beyond = (points.weights[gaps <= factor * reach, 0].sum() for factor in (0.25, 1, 2))
        points = points[gaps <= reach]
        weights = points.weights[:, 0] / within
        angle = _median(points.angles - self._turn[points.facets].sum(axis=1) / 2, weights)
        # Along a line the area goes with the square root of the gap, and at a point with the gap.
        diverging = angle > _CLEAR_ANGLE or (angle > _SLIGHT_ANGLE and near <= 0.75 * within <= 0.64 * beyond)
        gap = weights @ points.gaps
        error = weights @ (self._error + self._sagitta)[points.facets].sum(axis=1) + 1e-4 * self.fit
        place = points.places[np.abs(points.gaps).argmin()]
        return Meeting(bodies, points, float(gap) if abs(gap) > error else 0.0, place, bool(diverging), asked)

    def _without_spaced(self, meetings: list[Meeting]) -> list[Meeting]:
        """A gap in which a foil, a pad or a shim lies is meant, and a tie across it would short that part out."""
        neighbours: dict[int, set[int]] = {}
        for first, second in [*self.skin.fused, *(each.bodies for each in meetings if each.points)]:
            neighbours.setdefault(first, set()).add(second)
            neighbours.setdefault(second, set()).add(first)

        def is_meant(meeting: Meeting) -> bool:
            common = list(set.intersection(*(neighbours.get(body, set()) for body in meeting.bodies)))
            if meeting.diverging and not meeting.points:  # neighbours across a corner
                return bool(common)
            if meeting.asked and meeting.gap == 0:
                return False
            return bool((self.skin.thickness[common] <= 1.5 * meeting.gap).any())

        return [each for each in meetings if not is_meant(each)]


def _median(values: NDArray, weights: NDArray) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def _turns(skin: Skin, overlay: Overlay) -> NDArray:
    """Per straight facet, the greatest angle to a neighbour on the same smooth face."""
    count, normals = skin.vertices.shape[1], overlay.pieces.normals
    _, ridges = number_rows(skin.vertices[:, SIDES[count - 1]].reshape(-1, count - 1))
    order = np.argsort(ridges, kind="stable")
    pairs = np.column_stack([order[:-1], order[1:]])[np.diff(ridges[order]) == 0] // count
    angles = np.arccos((normals[pairs[:, 0]] * normals[pairs[:, 1]]).sum(axis=1).clip(-1, 1))
    smooth, turns = (angles > 1e-4) & (angles < _SMOOTH), np.zeros(len(normals))
    np.maximum.at(turns, pairs[smooth], angles[smooth, None])
    return turns
