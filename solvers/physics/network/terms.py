"""The terms of nodes and links."""

from dataclasses import replace

from numpy.typing import NDArray

from simmerx.model.quantities.values import Constant
from simmerx.model.sections.network import Link, LinkEvaporation, Node
from simmerx.runtime.errors import InputError
from simmerx.solvers.equations.constraints import Dirichlet
from simmerx.solvers.equations.exchange import Law
from simmerx.solvers.physics import basic_laws
from simmerx.solvers.physics.initial import node_start
from simmerx.solvers.physics.loads import apply_law
from simmerx.solvers.physics.network.boiling import Boiling
from simmerx.solvers.physics.network.inventory import Inventory, inventories
from simmerx.solvers.physics.network.transfers import add_transfers, throttled
from simmerx.solvers.physics.network.vectorised import PlainNetwork
from simmerx.solvers.physics.property_curves import curve
from simmerx.solvers.physics.storage import Enthalpy
from simmerx.solvers.physics.surface_laws import surface_law
from simmerx.solvers.physics.surface_laws.evaporation import mass_flux
from simmerx.solvers.physics.surface_laws.radiation import grey_body
from simmerx.solvers.problem import Problem

_WATERY = 2500.0  # J/(kg K): a material with a lower specific heat, and no boiling point, is a solid that is merely wet


def add_network(problem: Problem) -> None:
    for name, node in problem.case.nodes.items():
        _add_node(problem, name, node)
    held = inventories(problem)
    add_transfers(problem, held)
    for name, link in problem.case.links.items():
        _add_link(problem, name, link, held.get(link.between[0]))
    if problem.case.nodes:
        problem.system.batchers.append(PlainNetwork)


def _add_node(problem: Problem, name: str, node: Node) -> None:
    case, system, lump, body = problem.case, problem.system, problem.lump(name), ("node", name)
    if node.temperature is not None:
        system.constraints.append(Dirichlet(f"nodes.{name}.temperature", lump.rows, node.temperature, instant=True))
    if case.time and node.capacity not in (None, Constant(0.0)):
        system.storages.append(Enthalpy(body, lump, curve(node.capacity)))
    elif node.temperature is None and node.material is None:
        system.massless_rows.append(problem.node_rows[name])
    if node.material is None:
        return
    material, start = case.material(node.material), node_start(case, name)
    density = material.across_phases("density", material.melting)
    mass = node.mass or float(curve(*density)(start)) * (node.volume or 0.0)
    problem.masses[name] = lambda _: mass
    if case.time is None:
        return
    storage = Enthalpy(body, lump, curve(*material.across_phases("specific_heat", material.melting, latent=True)), mass)
    system.storages.append(storage)
    inventory = Inventory(problem, name, storage, start)
    problem.masses[name] = inventory.mass
    if (point := material.boiling_point) and material.latent_heat:
        if start > point + 1e-9:
            raise InputError(
                f"starts at {start:g} K, above the boiling point of {node.material}, {point:g} K",
                "Start it lower, or give it a material of your own with the boiling_point at its pressure.",
                f"nodes.{name}",
            )
        Boiling(problem, inventory, point, material.latent_heat)


def _add_link(problem: Problem, name: str, link: Link, source: Inventory | None) -> None:
    """`source` is the mass of its first node, if that has one."""
    case = problem.case

    def add(path: str, law: Law, scale: float = 1.0, into: int = 0) -> None:
        near, far = ("node", link.between[into]), ("node", link.between[1 - into])
        key, written, partner = f"links.{name}.{path}", getattr(link, path), problem.node_rows[far[1]]
        apply_law(problem, key, ("link", name), near, law, written, far, scale, partner=partner)

    if link.conductance is not None:
        add("conductance", basic_laws.conductance(link.conductance))
    if wall := link.conduction:
        conductivity = wall.conductivity or (case.material(wall.material or "").conductivity or ())[0]
        add("conduction", basic_laws.potential_drop(curve(conductivity), Constant(wall.shape_factor)))
    if link.convection:
        add("convection", surface_law("convection", link.convection), link.convection.area)
    if link.radiation:
        add("radiation", grey_body(Constant(1.0)), link.radiation.black_area)
    if link.evaporation:
        add("evaporation", surface_law("evaporation", link.evaporation), link.evaporation.area)
        if source is not None:
            _evaporate_from(problem, source, link.evaporation, problem.node_rows[link.between[1]])
    for path in link.given("boiling", "condensation"):
        add(path, surface_law(path, getattr(link, path)), getattr(link, path).area)
    if flow := link.flow:
        specific_heat = flow.specific_heat or case.material(flow.material).specific_heat
        if flow.rate is not None:
            law = basic_laws.potential_drop(curve(specific_heat), flow.rate)
        else:
            assert flow.volume_rate is not None
            law = basic_laws.volume_flow(
                curve(specific_heat), curve(case.material(flow.material).density), flow.volume_rate
            )
        add("flow", throttled(replace(law, one_sided=True), source, problem.system.temperatures.stop), into=1)


def _evaporate_from(problem: Problem, water: Inventory, surface: LinkEvaporation, air_row: int) -> None:
    """Take the vapour's mass from the node."""
    material = problem.case.material(problem.case.nodes[water.name].material or "")
    if not material.boiling_point and water.storage.capacity(node_start(problem.case, water.name)) < _WATERY:
        return

    def rate(T: NDArray, time: float) -> float:
        return surface.area * float(mass_flux(surface, {"T": T[water.row], "t": time}, T[air_row]))

    water.add_loss(rate, [air_row])
