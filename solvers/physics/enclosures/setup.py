"""An enclosure's terms, accounts, outputs and table."""

import functools
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from simmerx.meshes.domain import Domain
from simmerx.model.errors import unknown
from simmerx.model.quantities.values import Value
from simmerx.model.sections.enclosures import Enclosure
from simmerx.model.sections.outputs import Output
from simmerx.runtime.errors import InputError
from simmerx.runtime.memory import available_memory
from simmerx.solvers.equations.exchange import Law
from simmerx.solvers.equations.stateful import Reading
from simmerx.solvers.fem.gradients import GaussPoints
from simmerx.solvers.fem.quadrature import Patch
from simmerx.solvers.physics.enclosures.faces import clear_regions, planes_of, scene_of, surface_of_facets
from simmerx.solvers.physics.enclosures.radiosity import Escaping, Face, Irradiated, Radiosity
from simmerx.solvers.physics.enclosures.scene import gathered_into
from simmerx.solvers.physics.enclosures.view_factors import Counts, exchange_areas, trace
from simmerx.solvers.physics.surface_laws.radiation import STEFAN_BOLTZMANN
from simmerx.solvers.problem import Crossing, Gauge, Problem

_PATCHES = {1: 100, 2: 400, 3: 1200}  # by default; each refinement of the mesh doubles them, up to
_MOST_DOUBLINGS = 2
_GROUPS = 48  # of patches, in the Jacobian
_BYTES_PER_PAIR = 64  # eight matrices may be alive at once
_LEAK = 0.005  # of a surface's view: less than this is a crack or a sliver, and does not make an enclosure open
_AMBIENT = "ambient"
_SECONDS_PER_RAY = 7e-7
# By mesh, so that linear and quadratic elements share one tracing.
_TRACED: WeakKeyDictionary[Domain, dict[Hashable, Counts]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Views:
    """An enclosure's geometry, which no emissivity and no temperature changes."""

    surfaces: NDArray  # per local facet: the index of its name, or −1
    patches: NDArray  # per local facet
    groups: NDArray  # per patch
    surface_of: NDArray  # per patch
    counts: Counts


def add_enclosures(problem: Problem) -> None:
    space, tables = problem.meshed, dict[str, dict[str, dict[str, float]]]()
    taken: dict[str, NDArray] = {}
    for name, enclosure in problem.case.enclosures.items():
        key = f"enclosures.{name}"
        surfaces = surface_of_facets(space, enclosure, key)
        _refuse_twice(problem, name, surfaces, taken)
        taken[name] = surfaces >= 0
        shape = _shape_of(enclosure, key)
        views = space.keep(("views", shape), functools.partial(_views, problem, enclosure, surfaces, key))
        tables[name] = _add_enclosure(problem, name, enclosure, views)
        problem.seconds_per_mesh += _SECONDS_PER_RAY * float(views.counts.hits.sum())
    problem.gauges["view_factor"] = functools.partial(_view_factor, tables)


def _refuse_twice(problem: Problem, name: str, surfaces: NDArray, taken: dict[str, NDArray]) -> None:
    space, case = problem.meshed, problem.case
    others = {f"enclosures.{other}": mask for other, mask in taken.items()}
    for other, boundary in case.boundaries.items():
        if boundary.radiation and other in space.domain.boundaries and not case.enclosures[name].through:
            others[f"boundaries.{other}.radiation"] = space.faces.mask(space.domain.boundaries[other])
    for index, surface in enumerate(case.enclosures[name].emissivity):
        for other in (other for other, mask in others.items() if space.any(mask & (surfaces == index))):
            remedy = "A face radiates in one enclosure only: join the two, or give each its own faces with `where`."
            raise InputError(f"these faces are in {other} too", remedy, f"enclosures.{name}.emissivity.{surface}")
        for sections in problem.sections.values():
            if space.any(sections.exposed & (surfaces == index)):
                cause = "these are bare faces of a mixed fluid"
                raise InputError(cause, "Give it a wall.", f"enclosures.{name}.emissivity.{surface}")


def _shape_of(enclosure: Enclosure, key: str) -> Hashable:
    """All that decides its view factors on one mesh."""
    return key, tuple(enclosure.emissivity), enclosure.through, enclosure.symmetry, enclosure.patches


def _views(problem: Problem, enclosure: Enclosure, surfaces: NDArray, key: str) -> Views:
    space = problem.meshed
    most = enclosure.patches or _PATCHES[space.dimension] * 2 ** min(space.domain.refinements, _MOST_DOUBLINGS)
    count = min(most, int(space.layout.sum(np.count_nonzero(surfaces[: space.faces.layout.owned_size] >= 0))))
    if (needed := _BYTES_PER_PAIR * count**2) > (free := -space.layout.max(-available_memory())):
        cause = (
            f"{count} patches need about {needed / 1e9:.3g} GB of memory on each rank, and {free / 1e9:.3g} GB is free"
        )
        raise InputError(
            cause, f"Lower it to {int((free / _BYTES_PER_PAIR) ** 0.5)} or less, or leave it out.", f"{key}.patches"
        )
    scene, facets = scene_of(space, enclosure, surfaces, key)
    groups, half, patches = gathered_into(scene, sorted([min(_GROUPS, count // 2), count // 2, count]))
    traced = _TRACED.setdefault(space.domain, {})
    if (shape := _shape_of(enclosure, key)) not in traced:
        traced[shape] = trace(scene, patches, planes_of(space, enclosure, key), space.layout, f"View factors of {key}")
    counts = traced[shape]
    if space.order == 1:  # so that a comparison of the orders sees the patches' error too
        named = patches[scene.facet_of] >= 0
        areas = np.bincount(patches[scene.facet_of][named], scene.areas[named])
        counts, patches = counts.merged(_per_patch(patches, half), areas), half
    local = np.full(len(surfaces), -1)
    local[facets] = patches[scene.local]
    return Views(surfaces, local, _per_patch(patches, groups), _per_patch(patches, scene.surfaces), counts)


def _per_patch(patches: NDArray, values: NDArray) -> NDArray:
    found = np.zeros(patches.max() + 1, int)
    found[patches[patches >= 0]] = values[patches >= 0]
    return found


def _faces(
    problem: Problem, name: str, views: Views, key: Hashable, facets: NDArray, emissivity: Value
) -> Iterator[Face]:
    """What radiates on these facets: the outside of the body or of its layers, or the solids' side of a gas."""
    space, faces = problem.meshed, problem.meshed.faces
    inner = faces.interior[facets]
    parts: list[tuple[Patch, NDArray]] = []
    if space.any(~inner):
        parts += [(patch, faces.sides(part)) for patch, part in problem.outsides((name, key), facets[~inner])]
    clear = clear_regions(space, problem.case.enclosures[name], "")
    solid = np.where(clear[faces.low[facets]], faces.high[facets], faces.low[facets])
    for region in sorted(set().union(*space.layout.gather(set(solid[inner].tolist())))):
        own = facets[inner & (solid == region)]
        parts.append((space.surface((name, key, region), own, region), faces.sides(own, region)))
    for patch, sides in parts:
        # A face on the axis has no area, and no patch.
        patches = np.maximum(views.patches[faces.of_cells[sides[:, 0], sides[:, 1]]], 0)
        if not patch.dimension:
            order = np.argsort(patch.elements[:, 0])
            yield Face(patch, emissivity, patch.rows[:, None], np.ones((1, 1)), patch.weights[:, None], patches[order])
            continue
        points = space.keep(("gauss points", patch), functools.partial(GaussPoints, patch))
        yield Face(points, emissivity, patch.rows[patch.elements], points.shapes, points.weighted(1.0), patches)


def _add_enclosure(problem: Problem, name: str, enclosure: Enclosure, views: Views) -> dict[str, dict[str, float]]:
    """Gives the view factors between its surfaces."""
    space, key, owner = problem.meshed, f"enclosures.{name}", ("enclosure", name)
    facets = {surface: np.flatnonzero(views.surfaces == index) for index, surface in enumerate(enclosure.emissivity)}
    faces = {
        surface: list(_faces(problem, name, views, ("radiating", surface, views), facets[surface], emissivity))
        for surface, emissivity in enclosure.emissivity.items()
    }
    every = [face for each in faces.values() for face in each]
    count = len(views.groups)
    areas = space.layout.sum(sum(np.bincount(face.patches, face.weights.sum(axis=1), count) for face in every))
    _check_openings(problem, key, enclosure, views, areas)
    closed = enclosure.ambient is None
    shared, defect = space.keep(
        ("exchange areas", views, closed, *(face.quadrature for face in every)),
        lambda: exchange_areas(views.counts, areas, closed),
    )
    node = enclosure.ambient if isinstance(enclosure.ambient, str) else None
    if node is not None and node not in problem.node_rows:
        raise unknown("node", node, [*problem.node_rows, *problem.case.parameters], f"{key}.ambient")
    ambient = problem.node_rows[enclosure.ambient] if isinstance(enclosure.ambient, str) else enclosure.ambient
    radiosity = Radiosity(problem.system, name, every, shared, views.groups, ambient)
    problem.system.inner.append(radiosity)

    def open_face(surface: str, face: Face, counted: bool = True) -> int:
        patches = np.repeat(face.patches, face.weights.shape[1])
        law = Law(
            lambda at, _: face.emissivity(at) * (radiosity.irradiation[patches] - STEFAN_BOLTZMANN * at["T"] ** 4)
        )
        term = Irradiated(face.quadrature, law, inputs={f"{key}.{surface}.emissivity": face.emissivity})
        body = "boundary" if surface in space.domain.boundaries else "region", surface
        return problem.open(f"{key}.{surface}", owner, term, body, owner, counted=counted)

    def part(surface: str, other: str, within: NDArray) -> int:
        (face, *_) = _faces(
            problem, name, views, ("part", surface, other, views), within, enclosure.emissivity[surface]
        )
        return open_face(surface, face, counted=False)

    accounts = {surface: [open_face(surface, face) for face in each] for surface, each in faces.items()}
    for surface, opened in accounts.items():
        # A held face's heat flow is what it takes to hold it, which already pays for what it radiates.
        if not (surface in problem.case.boundaries and problem.case.boundaries[surface].temperature):
            problem.crossings += [Crossing(each, facets[surface], functools.partial(part, surface)) for each in opened]
    if not closed:
        escaping = Escaping(radiosity, problem.system.layout.owns_replicated)
        problem.open(f"{key}.{_AMBIENT}", owner, escaping, owner, ("node", node) if node else None, optional=True)
    members = np.r_[views.surface_of, len(faces)] == np.arange(len(faces) + 1)[:, None]
    between = members @ shared @ members.T
    seen = [*faces] if closed else [*faces, _AMBIENT]
    table = {
        surface: dict(zip(seen, (row / max(row.sum(), 1e-300)).tolist(), strict=False))
        for surface, row in zip(faces, between, strict=False)
    }

    def describe(reading: Reading) -> dict[str, Any]:
        rows = {
            surface: {"area": float(row.sum()), "heat": float(reading.rates[accounts[surface]].sum())}
            for surface, row in zip(faces, between, strict=False)
        }
        return {"faces": rows, "view_factors": table, "patches": count, "defect": defect, "per": problem.per}

    problem.details[key] = describe
    return table


def _check_openings(problem: Problem, key: str, enclosure: Enclosure, views: Views, areas: NDArray) -> None:
    hits, names = views.counts.hits, list(enclosure.emissivity)
    weights = areas / np.maximum(hits.sum(axis=1), 1e-300)
    totals = np.maximum(np.bincount(views.surface_of, areas, len(names)), 1e-300)
    escaping, unnamed = (np.bincount(views.surface_of, weights * each, len(names)) / totals for each in hits[:, -2:].T)
    worst = int(np.argmax(escaping + unnamed))
    if enclosure.ambient is None and escaping[worst] + unnamed[worst] > _LEAK:
        where = "leaves it" if escaping[worst] > unnamed[worst] else "falls on faces that it does not name"
        raise InputError(
            f"the enclosure is open, and has no ambient: {100 * (escaping + unnamed)[worst]:.3g} % of what "
            f"'{names[worst]}' radiates {where}",
            'Add ambient = "20 degC", or the faces that close it, or its planes of `symmetry`.',
            key,
        )
    if enclosure.ambient is not None and unnamed[worst := int(np.argmax(unnamed))] > 10 * _LEAK:
        problem.warnings.append(
            f"{key}: {100 * unnamed[worst]:.2g} % of what '{names[worst]}' radiates falls on faces that the enclosure "
            "does not name. They cast a shadow, but count as black at the ambient. Give them an emissivity."
        )


def _view_factor(tables: dict[str, dict[str, dict[str, float]]], output: Output, key: str) -> Gauge:
    source, target = output.subject
    for table in (table for table in tables.values() if source in table):
        if target not in table[source]:
            raise unknown(f"face in the enclosure of '{source}' named", target, table[source], key)
        value = table[source][target]
        return lambda _: value
    raise unknown("face of an enclosure named", source, [name for table in tables.values() for name in table], key)
