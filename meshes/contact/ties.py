"""Finding the ties of a distributed mesh: rank 0 searches the gathered skin, and tells each rank what it covers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.contact.assembly import Assembly, ContactRules, Cover, Interface
from simmerx.meshes.contact.joints import joint_warnings, list_joints
from simmerx.meshes.contact.overlay import Points
from simmerx.meshes.contact.search import Search
from simmerx.meshes.contact.skin import Pair, Skin, gather_skin, joined_skin
from simmerx.meshes.domain import Domain
from simmerx.meshes.quality.folds_and_cracks import crack_subject
from simmerx.meshes.serial_mesh import SIDES
from simmerx.model.patterns import is_pattern, matches
from simmerx.runtime.mpi import together

# A facet is wholly covered from this fraction on: between flat and parallel faces, and between any others, whose
# projections onto each other leave some per cent uncovered.
_WHOLLY_FLAT, _WHOLLY_CURVED = 1 - 1e-7, 0.93


def with_ties(domain: Domain, rules: ContactRules | None) -> Domain:
    """The domain with its assembly, and with warnings about doubtful joints. All ranks must call it."""
    topology = domain.mesh.topology
    if rules is None or topology.dim == 1 or topology.dim != domain.mesh.geometry.dim:
        return domain
    if len(domain.region_names) == 1 and not (rules.fit or domain.ties):
        return domain
    faces = {name.casefold(): facets for name, facets in domain.boundaries.items()}
    named = [(a.casefold(), b.casefold()) for a, b in domain.ties]
    surfaces = tuple((faces[a], faces[b]) for a, b in named if a in faces and b in faces)
    assembly, fit, reached = _searched(domain, Assembly(rules, surfaces))
    warnings = list(domain.warnings)
    untold = []
    for joint in assembly.joints:
        cracks = [each for each in warnings if each.startswith(crack_subject(joint.first, joint.second))]
        if joint.area and joint.kind != "fused":
            warnings = [each for each in warnings if each not in cracks]
        if joint.area or not cracks:
            untold.append(joint)
    warnings += joint_warnings(untold, rules, fit)
    joined = {pair for pair, found in zip((p for p in named if set(p) <= faces.keys()), reached, strict=True) if found}
    warnings += [
        f"the file ties '{first}' to '{second}', but no tie was made: they share their nodes, or do not face each other"
        for (first, second), pair in zip(domain.ties, named, strict=True)
        if pair not in joined
    ]
    return replace(domain, assembly=assembly, warnings=tuple(warnings))


def retied(domain: Domain) -> Domain:
    """A refined domain, whose assembly is still that of the coarser one but for its surfaces."""
    if (assembly := domain.assembly) is None or not assembly.tied:
        return domain
    return without_covered(replace(domain, assembly=_searched(domain, assembly)[0]))


def without_covered(domain: Domain) -> Domain:
    """With the facets that ties cover wholly taken out of its boundaries, but for the buried ones."""
    if (assembly := domain.assembly) is None or not assembly.tied:
        return domain
    boundaries = {
        name: facets if name in assembly.buried else np.setdiff1d(facets, assembly.covered)
        for name, facets in domain.boundaries.items()
    }
    return replace(domain, boundaries=boundaries)


def _searched(domain: Domain, assembly: Assembly) -> tuple[Assembly, float, list[bool]]:
    """Also the fit, and whether each pair of surfaces was tied."""
    comm, names, rules = domain.mesh.comm, domain.region_names, assembly.rules
    gathered = gather_skin(domain, [facets for pair in assembly.surfaces for facets in pair])
    shares, interface = None, None
    with together(comm):
        if gathered is not None:
            search = Search(skin := joined_skin(gathered, domain.axisymmetric), rules)
            meetings = search.meetings(*_contact_pairs(rules, names))
            tied = [each for each in meetings if each.points and (rules.automatic or each.asked)]
            joints = list_joints(skin, meetings, tied, search.fit, names, domain.axisymmetric)
            pairs = sorted({tuple(sorted(skin.regions[list(each.bodies)].tolist())) for each in tied})
            whole = replace(assembly, surfaces=(), joints=joints, tied=tuple(pairs), interface=None)
            parts, used = [replace(whole, covered=assembly.covered[:0], cover=None)] * comm.size, np.empty(0, int)
            if tied:
                points = Points.joined([each.points for each in tied if each.points])
                interface, used = _interface(skin, points, domain.axisymmetric), points.facets
                covers = _covers(search, points, interface, comm.size)
                parts = [replace(whole, covered=covered, cover=cover) for covered, cover in covers]
            reached = skin.marks[used.ravel()].any(axis=0).reshape(-1, 2).all(axis=1).tolist()
            shares = [(part, search.fit, reached) for part in parts]
    own, fit, reached = comm.scatter(shares)
    return replace(own, surfaces=assembly.surfaces, interface=interface), fit, reached


def _contact_pairs(rules: ContactRules, names: Sequence[str]) -> tuple[set[Pair], set[Pair]]:
    """The pairs of regions that contacts match, and those that they name outright; the lower index first."""
    matched, named = set(), set()
    for between in rules.contacts:
        first, second = ([at for at, name in enumerate(names) if matches(side, name)] for side in between)
        pairs = {(min(one, other), max(one, other)) for one in first for other in second if one != other}
        matched |= pairs
        named |= set() if any(map(is_pattern, between)) else pairs
    return matched, named


def _interface(skin: Skin, points: Points, revolved: bool) -> Interface:
    dimension = skin.nodes.shape[2]
    keys = (skin.ranks.astype(np.int64) << 32) + skin.cells
    _, first, cells = np.unique(keys[points.facets], return_index=True, return_inverse=True)
    facets, faces = points.facets.ravel()[first], skin.faces[points.facets]
    coordinates = np.zeros((len(points), 2, dimension + 1))
    np.put_along_axis(coordinates, np.array(SIDES[dimension])[faces], points.coordinates, axis=2)
    return Interface(
        skin.ranks[facets],
        skin.cells[facets],
        skin.regions[skin.bodies[facets]],
        skin.cell_nodes[facets],
        cells.reshape(-1, 2).astype(np.int32),
        faces.astype(np.int8),
        coordinates,
        points.weights[:, 0] * (2 * np.pi * points.places[:, 0] if revolved else 1),
    )


def _covers(search: Search, points: Points, interface: Interface, ranks: int) -> list[tuple[NDArray, Cover]]:
    """Per rank: the facets that are wholly covered, and the points on those that are covered in part."""
    skin, pieces = search.skin, search.overlay.pieces
    inexact = np.zeros(len(skin.nodes), bool)
    inexact[pieces.facet[pieces.curved]] = True
    inexact[points.facets[inexact[points.facets].any(axis=1) | (points.angles > 1e-6)]] = True
    wholly = search.coverage([points]) >= np.where(inexact, _WHOLLY_CURVED, _WHOLLY_FLAT)
    weights = points.weights * (interface.weights / points.weights[:, 0])[:, None]
    covers = []
    for rank in range(ranks):
        own = skin.ranks == rank
        chosen = (own & ~wholly)[points.facets]
        facets = points.facets[chosen]
        at, fractions = interface.coordinates[chosen], points.weights[chosen] / search.areas[facets]
        cover = Cover(skin.facets[facets], skin.cells[facets], at, weights[chosen], fractions)
        covers.append((np.sort(skin.facets[own & wholly]), cover))
    return covers
