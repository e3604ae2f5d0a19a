"""The terms of nodes and links."""

import numpy as np

from simmerx.model.quantities.values import Constant
from simmerx.model.sections.network import Link, Node
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.constraints import Hold, Reaction
from simmerx.solvers.equations.terms import Storage
from simmerx.solvers.physics import surface_laws
from simmerx.solvers.physics.property_curves import curve
from simmerx.solvers.problem import Boiler, Problem, node_start


def add_network(problem: Problem) -> None:
    for name, node in problem.case.nodes.items():
        _add_node(problem, name, node)
    for name, link in problem.case.links.items():
        _add_link(problem, name, link)


def _add_node(problem: Problem, name: str, node: Node) -> None:
    case, system, lump, body = problem.case, problem.system, problem.lump(name), ("node", name)
    if node.temperature is not None:
        system.holds.append(Hold(f"nodes.{name}.temperature", lump.rows, node.temperature))
    if case.time and node.capacity not in (None, Constant(0.0)):
        system.storages.append(Storage(body, lump, curve(node.capacity)))
    if node.material is None:
        return
    material, start = case.material(node.material), node_start(case, name)
    mass = problem.masses[name] = node.mass or float(curve(material.density)(start)) * (node.volume or 0.0)
    if case.time is None:
        return
    storage = Storage(body, lump, curve(material.specific_heat), mass)
    system.storages.append(storage)
    if (point := material.boiling_point) and material.latent_heat:
        if start > point + 1e-9:
            raise InputError(
                f"starts at {start:g} K, above the boiling point of {node.material}, {point:g} K",
                "Start it lower, or give it a material of your own with the boiling_point at its pressure.",
                f"nodes.{name}",
            )
        storage.zero = float(storage.capacity.integral(point))
        hold = Hold(f"nodes.{name}.boiling", lump.rows, Constant(point), on=False)
        system.holds.append(hold)
        account = problem.open(hold.key, body, Reaction(hold, lump.rows, np.ones(1)), body, optional=True)
        problem.boilers[name] = Boiler(storage, account, mass, point, material.latent_heat)


def _add_link(problem: Problem, name: str, link: Link) -> None:
    case = problem.case

    def add(path: str, law: surface_laws.Law, scale: float = 1.0, into: int = 0, one_sided: bool = False) -> None:
        key, near, far = f"links.{name}.{path}", link.between[into], link.between[1 - into]
        term = problem.exchange(
            key,
            problem.lump(near),
            law,
            getattr(link, path),
            scale=scale,
            partner=problem.node_rows[far],
            one_sided=one_sided,
        )
        problem.open(key, ("link", name), term, ("node", near), None if one_sided else ("node", far))

    if link.conductance is not None:
        add("conductance", surface_laws.conductance(link.conductance))
    if wall := link.conduction:
        conductivity = wall.conductivity or (case.material(wall.material or "").conductivity or ())[0]
        add("conduction", surface_laws.potential_drop(curve(conductivity), Constant(wall.shape_factor)))
    if link.convection:
        add("convection", surface_laws.convection(link.convection), link.convection.area)
    if link.radiation:
        add("radiation", surface_laws.radiation(Constant(1.0)), link.radiation.black_area)
    if link.evaporation:
        # The latent heat leaves with the vapour, and does not warm the air.
        add("evaporation", surface_laws.evaporation(link.evaporation), link.evaporation.area, one_sided=True)
    if flow := link.flow:
        specific_heat = flow.specific_heat or case.material(flow.material).specific_heat
        if flow.rate is not None:
            law = surface_laws.potential_drop(curve(specific_heat), flow.rate)
        else:
            assert flow.volume_rate is not None
            law = surface_laws.volume_flow(
                curve(specific_heat), curve(case.material(flow.material).density), flow.volume_rate
            )
        add("flow", law, into=1, one_sided=True)
