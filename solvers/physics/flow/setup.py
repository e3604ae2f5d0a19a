"""From each moving fluid of a case to the model of its flow."""

import importlib

from simmerx.runtime.errors import InputError
from simmerx.solvers.physics.flow.bulk import offer_bulk
from simmerx.solvers.physics.flow.circuits import Circuit, find_circuits
from simmerx.solvers.problem import Problem

# By kind of flow: the module in physics/ and its function of the problem and the circuit, which gives a `Passage`
# if fluid can cross the border.
_MODELS = {
    "cavity": "cavity.setup:add_cavity",
    "duct": "duct.setup:add_duct",
    "stratified": "stratified.setup:add_stratified",
    "given": "flow.transport:add_transport",
    "potential": "flow.transport:add_transport",
    "stokes": "flow.transport:add_transport",
    "laminar": "laminar.setup:add_laminar",
}


def add_flow(problem: Problem) -> None:
    passages = []
    for circuit in find_circuits(problem):
        if circuit.kind not in _MODELS:
            raise InputError("there is no model of this flow", "Use another.", f"{circuit.key}.flow")
        _check_inlets(circuit)
        problem.moving.update(circuit.regions)
        module, function = _MODELS[circuit.kind].split(":")
        add = getattr(importlib.import_module(f"simmerx.solvers.physics.{module}"), function)
        if passage := add(problem, circuit):
            passages.append((circuit, passage))
    offer_bulk(problem, passages)


def _check_inlets(circuit: Circuit) -> None:
    for opening in circuit.openings if circuit.kind != "stratified" else ():
        for key in opening.inflow.given("mixing", "leaves_by") if opening.inflow else ():
            mend = 'Remove it, or give the region flow = "stratified".'
            raise InputError("is for a stratified tank", mend, f"boundaries.{opening.body[1]}.inflow.{key}")
