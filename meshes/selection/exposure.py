"""Taking out of each boundary the faces that other parts cover, so that no law acts there."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from simmerx.meshes.contact.ties import without_covered
from simmerx.meshes.domain import Domain
from simmerx.model.case import Case
from simmerx.model.sections.boundaries import LAWS
from simmerx.runtime.errors import InputError


def radiating(case: Case) -> tuple[str, ...]:
    """The faces of the enclosures that lie around a void, and so must be open."""
    return tuple(name for each in case.enclosures.values() if not each.through for name in each.emissivity)


def exposed(domain: Domain, case: Case, outer: Collection[str]) -> Domain:
    """`outer` are the boundaries that are open faces by definition; any other is left whole unless it has a law.

    A flux on a face that is covered all over is a source between two parts, and stays.
    """
    from simmerx.runtime.backend import dolfinx

    if (assembly := domain.assembly) is None:
        return domain
    exterior = dolfinx.mesh.exterior_facet_indices(domain.mesh.topology)
    boundaries, warnings, buried = dict(domain.boundaries), list(domain.warnings), set()
    for name, facets in domain.boundaries.items():
        laws = case.boundaries[name].given(*LAWS) if name in case.boundaries else []
        if not laws:
            buried |= {name} - {*outer, *radiating(case)}
            continue
        uncovered = np.setdiff1d(np.intersect1d(facets, exterior), assembly.covered)
        some_open, some_covered = domain.mesh.comm.allreduce(np.array([len(uncovered), len(facets) - len(uncovered)]))
        if some_open:
            boundaries[name] = uncovered
            if some_covered and "flux" in laws and name not in outer:
                warnings.append(
                    f"boundaries.{name}.flux acts only where no other part covers the face. A heater acts on all of it."
                )
        elif laws == ["flux"]:
            buried.add(name)
        else:
            raise InputError(
                "other parts cover all of this face, so nothing outside can reach it",
                "Name an open face. For a resistance between two parts, use [contacts].",
                f"boundaries.{name}.{laws[-1]}",
            )
    assembly = replace(assembly, buried=frozenset(buried))
    return without_covered(replace(domain, boundaries=boundaries, warnings=tuple(warnings), assembly=assembly))
