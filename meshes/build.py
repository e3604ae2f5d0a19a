"""From a case to its distributed mesh."""

from dataclasses import replace

from simmerx.meshes.contact.ties import with_ties
from simmerx.meshes.domain import Domain
from simmerx.meshes.morphing.morph import morphed_domain
from simmerx.meshes.refinement.refine import refine
from simmerx.meshes.selection.boxes import bounding_box, describe, with_boxes
from simmerx.meshes.selection.common_names import with_common_names
from simmerx.meshes.shapes.base import Shape, limit_cells, mesh_key
from simmerx.model.case import Case
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import Comm

__all__ = ["build_domain", "mesh_key"]


def build_domain(case: Case, comm: Comm, like: Case | None = None) -> Domain:
    """Mesh the case on these ranks.

    With `like`, the mesh has the topology of that case's mesh, so that results vary smoothly with the dimensions.
    Where that mesh cannot be made to fit, a fresh one is made.
    """
    case = case.unexpanded
    try:
        if not isinstance(shape := case.geometry, Shape):
            raise InputError("the case has no geometry to mesh", "Add a [geometry] section.", "geometry")
        domain = morphed_domain(case, like, comm) if like and mesh_key(like) != mesh_key(case) else None
        domain = domain or shape.domain(case, comm)
        dimension = domain.mesh.topology.dim
        limit_cells(case, domain.mesh.topology.index_map(dimension).size_global, dimension)
        if domain.axisymmetric:
            _check_revolved(domain)
        for _ in range(case.mesh.refine):
            domain = replace(refine(domain), parent_cells=None)
        domain = with_ties(domain, shape.contact_rules(case))
        return with_common_names(with_boxes(domain, case), case, always=not shape.names_its_faces)
    except InputError as error:
        error.file = error.file or case.file
        raise


def _check_revolved(domain: Domain) -> None:
    bounds = bounding_box(domain)
    if len(bounds) != 2:
        raise InputError(f"needs a 2D geometry, not {len(bounds)}D", "Remove it.", "geometry.axisymmetric")
    if bounds[0, 0] < -1e-9 * abs(bounds[0, 1]):
        cause = f"x is the radius and cannot be negative, but the geometry spans {describe(bounds)}"
        raise InputError(cause, "Draw only the half at x ≥ 0.", "geometry.axisymmetric")
