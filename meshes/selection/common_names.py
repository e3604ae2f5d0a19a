"""Boundaries that are made of others, or that every body has: xmin ... zmax, exterior and rest."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.domain import Domain
from simmerx.meshes.selection.boxes import bounding_box, exterior_facets
from simmerx.meshes.selection.exposure import exposed
from simmerx.model.case import Case
from simmerx.model.patterns import by_section, is_pattern, matching
from simmerx.model.sections.boundaries import LAWS
from simmerx.model.sections.geometry import AXES

PLANES = tuple(axis + end for axis in AXES for end in ("min", "max"))
COMMON = (*PLANES, "exterior", "rest")
# A face lies on a side of the bounding box to within this fraction of the model: files often hold single precision.
_SLACK = 1e-6


def with_common_names(domain: Domain, case: Case, always: bool) -> Domain:
    """Unless `always`, as for a shape that names its own faces, only `exterior` and `rest`, if the case uses them."""
    if not always and not naming_key(case):
        return domain
    taken = {*domain.region_names, *domain.boundaries, *case.nodes, *case.heaters, *case.links, *case.contacts}
    wanted = [name for name in (COMMON if always else case.outer_names) if name not in taken]
    common = {name: facets for name, facets in _common(domain).items() if name in wanted}
    unions = _unions(domain, case, [name for name in _found_anywhere(domain, common) if name != "rest"], common)
    for name, facets in (domain.boundaries | common | unions).items():
        if name in case.boundaries and name != "rest" and "rest" in common:
            common["rest"] = np.setdiff1d(common["rest"], facets)
    common = _found_anywhere(domain, common)
    outer = [*(common.keys() - unions), *(name for name, boundary in case.boundaries.items() if boundary.where)]
    return exposed(replace(domain, boundaries=domain.boundaries | common | unions), case, outer)


def naming_key(case: Case) -> Hashable:
    """What these boundaries depend on; None if the case has none."""
    if not case.outer_names and not any(each.faces or is_pattern(name) for name, each in case.boundaries.items()):
        return None
    return case.outer_names, tuple((name, each.faces, *each.given(*LAWS)) for name, each in case.boundaries.items())


def _common(domain: Domain) -> dict[str, NDArray]:
    facets, corners = exterior_facets(domain)
    bounds = bounding_box(domain)
    slack = _SLACK * np.abs(bounds).max()
    outer = corners[:, :, 0].max(axis=1) > slack if domain.axisymmetric else np.ones(len(facets), dtype=bool)
    planes = {
        name: facets[outer & (np.abs(corners[:, :, index // 2] - at) <= slack).all(axis=1)]
        for index, (name, at) in enumerate(zip(PLANES, bounds.ravel(), strict=False))
    }
    return planes | {"exterior": facets[outer], "rest": facets[outer]}


def _found_anywhere(domain: Domain, boundaries: dict[str, NDArray]) -> dict[str, NDArray]:
    counts = domain.mesh.comm.allreduce(np.array([len(facets) for facets in boundaries.values()]))
    return {name: facets for (name, facets), count in zip(boundaries.items(), counts, strict=True) if count}


def _unions(domain: Domain, case: Case, usable: list[str], common: dict[str, NDArray]) -> dict[str, NDArray]:
    """For each section that lists its `faces`, or whose name is a pattern. A pattern matches the geometry's own."""
    members = {}
    for name, boundary in case.boundaries.items():
        if boundary.faces:
            key = f"boundaries.{name}.faces"
            members[name] = [
                found
                for face in boundary.faces
                for found in matching([face], [*domain.boundaries, *usable * (not is_pattern(face))], "boundary", key)
            ]
    listed = {face for faces in members.values() for face in faces}
    sections = [*(name for name in case.boundaries if name not in members), *listed]
    for name, own in by_section(sections, list(domain.boundaries), "boundary", "boundaries").items():
        if is_pattern(name) and name not in domain.boundaries:
            members[name] = own
    known = domain.boundaries | common
    return {
        name: np.unique(np.concatenate([np.empty(0, np.int32), *(known[face] for face in faces)]))
        for name, faces in members.items()
    }
