"""The terms of a duct."""

import functools
from typing import Any

from simmerx.model.sections.boundaries import LAWS
from simmerx.solvers.equations.stateful import Reading
from simmerx.solvers.physics.duct.stream import DuctStream
from simmerx.solvers.physics.flow.bulk import Passage
from simmerx.solvers.physics.flow.circuits import Circuit
from simmerx.solvers.physics.sections.film import add_film
from simmerx.solvers.physics.sections.fluid import add_fluid
from simmerx.solvers.physics.sections.plug_flow import add_plug_flow
from simmerx.solvers.physics.sections.ports import Ports
from simmerx.solvers.problem import Problem


def add_duct(problem: Problem, circuit: Circuit) -> Passage:
    sections = problem.sections[circuit.regions[0]]
    ports = Ports(problem, circuit, sections, at_ends=True)
    stream = problem.system.stateful[f"{circuit.key}.duct"] = DuctStream(problem, circuit, sections, ports)
    add_fluid(problem, sections)
    stream.films = add_film(problem, sections, stream.correlation)
    for name in circuit.regions:
        problem.fields.setdefault("velocity", {})[name] = functools.partial(stream.velocity, name)
    others = problem.details.get("ducts", lambda _: {})

    def details(reading: Reading) -> dict[str, Any]:
        return others(reading) | {circuit.regions[0]: stream.figures}

    problem.details["ducts"] = details
    for name, boundary in problem.case.boundaries.items():
        if problem.is_flat(name) and boundary.given(*LAWS):
            problem.warnings.append(
                f"boundaries.{name} acts on the stream of {circuit.key} directly, with no film, and is not counted "
                "in its hydraulic diameter. For a channel with a floor and a lid, use 3D."
            )
    return add_plug_flow(problem, circuit, sections, ports)
