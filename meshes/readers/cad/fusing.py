"""Fusing the parts of an assembly so that they share faces, and finding those that are better meshed apart."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from simmerx.meshes.generate.gmsh_session import set_options
from simmerx.meshes.readers.cad.meshing import Entity, closure
from simmerx.meshes.readers.cad.parts import Part, remove_loose, thickness

# A Boolean operation that changes a part's volume by more than this fraction has gone wrong.
_VOLUME_SLIP = 1e-3
# A feature is a sliver if it is thinner than the fit, and than this fraction of the thinnest that its parts had.
_SLIVER = 0.5


@dataclass(frozen=True)
class Overlap:
    """A volume that two parts both claim, by their indices. It goes to the smaller, the `winner`."""

    loser: int
    winner: int
    volume: float
    thickness: float


@dataclass
class Joined:
    """The model after fusing: per part its pieces, and per name its faces. A `cluster` of parts shares faces."""

    pieces: list[list[Entity]]
    clusters: list[list[int]]
    faces: dict[str, list[Entity]] = field(default_factory=dict)
    overlaps: list[Overlap] = field(default_factory=list)
    # The parts that keep the fused model from being sound.
    misfits: set[int] = field(default_factory=set)
    # Overlaps that should have been cut out, but are still there.
    uncut: list[Overlap] = field(default_factory=list)


def join(gmsh: Any, parts: list[Part], loose: Collection[int], cuts: Collection[Overlap], fit: float) -> Joined:
    """Fuse all parts but the `loose` ones, and cut these overlaps out. `fit` is in the model's unit."""
    occ, fused = gmsh.model.occ, [index for index in range(len(parts)) if index not in loose]
    joined = Joined([[part.body] for part in parts], [fused] * bool(fused) + [[index] for index in sorted(loose)])
    finest = {index: min(_finest_features(gmsh, [parts[index].body], {}).values()) for index in fused if fused[1:]}
    changed = {cut.loser for cut in cuts} | finest.keys()
    # gmsh loses track of a body's own faces, but follows copies, which fuse with them.
    named = [
        [(occ.copy([face])[0] if index in changed else face, name) for face, name in part.faces.items()]
        for index, part in enumerate(parts)
    ]
    for loser in sorted({cut.loser for cut in cuts}, key=lambda index: (-parts[index].volume, index)):
        _cut_out(gmsh, joined, parts, [cut for cut in cuts if cut.loser == loser])
    for cluster in joined.clusters:
        bodies = [(index, piece) for index in cluster for piece in joined.pieces[index]]
        faces = [each for index in cluster for each in named[index]]
        became = [[entity] for entity in (*(piece for _, piece in bodies), *(face for face, _ in faces))]
        if len(cluster) > 1 or (cluster[0] in changed and faces and bodies):
            try:
                became = occ.fragment([piece for _, piece in bodies], [face for face, _ in faces])[1]
            except Exception:  # gmsh raises nothing narrower
                joined.misfits.update(cluster)
                return joined
        for index in cluster:
            joined.pieces[index] = []
        for (index, _), pieces in zip(bodies, became, strict=False):
            joined.pieces[index] += pieces
        for (_, name), pieces in zip(faces, became[len(bodies) :], strict=True):
            joined.faces.setdefault(name, []).extend(pieces)
    if changed:
        occ.synchronize()
        remove_loose(gmsh, parts[0].body[0])
    if finest:
        joined.misfits |= _damaged(gmsh, joined, parts, finest, cuts)
        _share_out(gmsh, joined, parts, fused)
        joined.misfits |= {each.winner for each in joined.overlaps if not is_deep(each, parts, fit)}
        if is_worth_fusing(len(fused), len(joined.misfits)):
            joined.misfits |= _causes_of_slivers(gmsh, joined, parts, finest, fit)
    return joined


def is_deep(overlap: Overlap, parts: list[Part], fit: float) -> bool:
    """Whether it is more than a misfit of two faces: deeper than the fit, or through much of a thin part."""
    return overlap.thickness > min(fit, _SLIVER * parts[overlap.winner].thickness)


def is_worth_fusing(parts: int, misfits: int) -> bool:
    """Where over a third of the parts are misfits, the rest will hardly fuse either."""
    return parts - misfits >= max(2, 2 * misfits)


def _cut_out(gmsh: Any, joined: Joined, parts: list[Part], cuts: list[Overlap]) -> None:
    """From one part. The tools are copies, or the part would come to share faces with them."""
    occ, loser = gmsh.model.occ, cuts[0].loser
    tools = occ.copy([parts[winner].body for winner in sorted({cut.winner for cut in cuts})])
    # Nothing else uses these bodies' faces, and for gmsh to make sure of that takes ten times as long as the cut.
    set_options({"Geometry.OCCFastUnbind": 2})
    try:
        joined.pieces[loser] = occ.cut([parts[loser].body], tools)[0]
    except Exception:  # gmsh raises nothing narrower
        joined.misfits.add(loser)
    set_options({"Geometry.OCCFastUnbind": 1})
    removed = parts[loser].volume - sum(abs(occ.getMass(*piece)) for piece in joined.pieces[loser])
    claimed = sum(cut.volume for cut in cuts)
    if abs(removed - claimed) > _VOLUME_SLIP * parts[loser].volume + claimed / 2:
        joined.misfits.add(loser)
    joined.overlaps += cuts


def _damaged(
    gmsh: Any, joined: Joined, parts: list[Part], fused: Collection[int], cuts: Collection[Overlap]
) -> set[int]:
    """The parts that did not keep their volume."""
    expected = Counter({index: parts[index].volume for index in fused})
    expected.subtract({index: sum(cut.volume for cut in cuts if cut.loser == index) for index in fused})
    return {
        index
        for index in fused
        if abs(sum(abs(gmsh.model.occ.getMass(*piece)) for piece in joined.pieces[index]) - expected[index])
        > _VOLUME_SLIP * parts[index].volume
    }


def _share_out(gmsh: Any, joined: Joined, parts: list[Part], fused: list[int]) -> None:
    """Where parts overlap the smaller wins, as an insert does in the part that holds it."""
    owners: dict[Entity, int] = {}
    for index in sorted(fused, key=lambda at: (float(f"{parts[at].volume:.8g}"), -at)):
        for piece in joined.pieces[index]:
            if (owner := owners.setdefault(piece, index)) != index:
                joined.overlaps.append(Overlap(index, owner, gmsh.model.occ.getMass(*piece), thickness(gmsh, piece)))
        joined.pieces[index] = [piece for piece in joined.pieces[index] if owners[piece] == index]


def _causes_of_slivers(gmsh: Any, joined: Joined, parts: list[Part], finest: dict[int, float], fit: float) -> set[int]:
    """For each sliver, the smallest part that it touches."""

    def vertices(entities: list[Entity]) -> set[Entity]:
        return {each for each in closure(gmsh, entities) if not each[0]}

    known: dict[Entity, float] = {}
    corners = {index: vertices(joined.pieces[index]) for index in finest}
    limits = {index: min(fit, _SLIVER * width) for index, width in finest.items()}
    causes = set()
    for index in finest:
        for feature, width in _finest_features(gmsh, joined.pieces[index], known).items():
            if width < limits[index]:
                ends = vertices([feature])
                near = [other for other in finest if ends & corners[other]] or [index]
                if all(width < limits[other] for other in near):
                    causes.add(min(near, key=lambda other: parts[other].volume))
    return causes


def _finest_features(gmsh: Any, bodies: list[Entity], known: dict[Entity, float]) -> dict[Entity, float]:
    """The thickness of these bodies, the width of their faces and the length of their edges."""
    return {each: width for each in closure(gmsh, bodies) if each[0] and (width := thickness(gmsh, each, known))}
