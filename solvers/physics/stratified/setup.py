"""The terms of a stratified fluid."""

import functools

from simmerx.solvers.physics.buoyancy import Buoyancy, upward
from simmerx.solvers.physics.flow.bulk import Passage
from simmerx.solvers.physics.flow.circuits import Circuit, check_drive
from simmerx.solvers.physics.sections.film import add_film
from simmerx.solvers.physics.sections.fluid import add_fluid, heat_capacity
from simmerx.solvers.physics.sections.plug_flow import add_plug_flow
from simmerx.solvers.physics.sections.ports import Ports
from simmerx.solvers.physics.stratified.inlets import LevelFinding
from simmerx.solvers.physics.stratified.natural_film import NaturalFilm
from simmerx.solvers.physics.stratified.overturning import Overturning
from simmerx.solvers.problem import Problem


def add_stratified(problem: Problem, circuit: Circuit) -> Passage | None:
    case, system, region = problem.case, problem.system, circuit.regions[0]
    sections, material = problem.sections[region], case.regions[region].material
    buoyancy, up = Buoyancy(case, material), upward(problem, f"{circuit.key}.flow")
    if not buoyancy.known:
        problem.warnings.append(
            f"{circuit.key}: '{material}' has a constant density and no expansion, so warm fluid is taken to rise. "
            f"Add expansion = ... to [materials.{material}]."
        )
    add_fluid(problem, sections)
    add_film(problem, sections, functools.partial(NaturalFilm, problem, region, buoyancy, up))
    overturning = Overturning(sections, buoyancy, heat_capacity(problem, sections))
    system.inner.append(overturning)
    system.active_sets.append(overturning)
    system.stateful[f"{circuit.key}.overturning"] = overturning
    if not any(each.kind in ("inflow", "outflow") for each in circuit.openings):
        return None
    check_drive(problem, circuit)
    ports = Ports(problem, circuit, sections)
    return add_plug_flow(problem, circuit, sections, ports, LevelFinding(sections, ports, buoyancy))
