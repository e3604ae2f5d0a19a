"""Finite-element thermal design of appliances.

>>> import simmerx
>>> result = simmerx.solve(simmerx.load("pan.toml"))  # doctest: +SKIP
>>> result.outputs["spread"]  # doctest: +SKIP
"""

import importlib
from typing import TYPE_CHECKING, Any

from simmerx import _launch
from simmerx.model import SHAPE_PACKAGES as _SHAPE_PACKAGES

if TYPE_CHECKING:
    from simmerx.meshes.shapes.bathtub import Bathtub
    from simmerx.meshes.shapes.blocks import Blocks
    from simmerx.meshes.shapes.flask import Flask
    from simmerx.meshes.shapes.from_dolfinx import from_dolfinx
    from simmerx.meshes.shapes.from_file import FileGeometry
    from simmerx.meshes.shapes.from_python import from_gmsh, register_shape
    from simmerx.meshes.shapes.kettle import Kettle
    from simmerx.meshes.shapes.oven import Oven
    from simmerx.meshes.shapes.pan import Pan
    from simmerx.meshes.shapes.tank import Tank
    from simmerx.meshes.shapes.thermoblock import Thermoblock
    from simmerx.meshes.shapes.washer import Washer
    from simmerx.model.case import Case
    from simmerx.model.files.toml import load
    from simmerx.model.materials.material import Material
    from simmerx.model.sections.boundaries import Boundary, Convection, Evaporation, Inflow, Radiation
    from simmerx.model.sections.controllers import Pid, Thermostat
    from simmerx.model.sections.enclosures import Enclosure
    from simmerx.model.sections.geometry import MeshOptions
    from simmerx.model.sections.heaters import Heater
    from simmerx.model.sections.layers import Layer
    from simmerx.model.sections.limits import Limits
    from simmerx.model.sections.network import Link, Node
    from simmerx.model.sections.outputs import Output
    from simmerx.model.sections.phases import Phase
    from simmerx.model.sections.regions import Contact, Region
    from simmerx.model.sections.time import StopWhen, Time
    from simmerx.results.result import Result, load_result
    from simmerx.run import solve
    from simmerx.runtime.errors import InputError, SimmerxError, SolveError
    from simmerx.simulation import Simulation
    from simmerx.solver import Solver
    from simmerx.studies.calibrate import Calibration, calibrate
    from simmerx.studies.compare import compare
    from simmerx.studies.export import LinearModel, export
    from simmerx.studies.optimise import Optimum, optimise
    from simmerx.studies.reduce import reduce
    from simmerx.studies.sensitivity import sensitivity
    from simmerx.studies.sweep import Sweep, sweep
    from simmerx.studies.uncertainty import uncertainty

    __version__: str

# Each name is imported from its module on first use, so that `simmerx --help` loads neither NumPy nor pydantic.
_MODULES = {
    "meshes.shapes.bathtub": ("Bathtub",),
    "meshes.shapes.blocks": ("Blocks",),
    "meshes.shapes.from_file": ("FileGeometry",),
    "meshes.shapes.flask": ("Flask",),
    "meshes.shapes.oven": ("Oven",),
    "model.sections.enclosures": ("Enclosure",),
    "model.sections.layers": ("Layer",),
    "meshes.shapes.kettle": ("Kettle",),
    "meshes.shapes.pan": ("Pan",),
    "meshes.shapes.tank": ("Tank",),
    "meshes.shapes.thermoblock": ("Thermoblock",),
    "meshes.shapes.washer": ("Washer",),
    "meshes.shapes.from_python": ("from_gmsh", "register_shape"),
    "model.sections.regions": ("Contact", "Region"),
    "model.case": ("Case",),
    "runtime.errors": ("InputError", "SimmerxError", "SolveError"),
    "model.sections.geometry": ("MeshOptions",),
    "model.files.toml": ("load",),
    "model.materials.material": ("Material",),
    "model.sections.controllers": ("Pid", "Thermostat"),
    "model.sections.phases": ("Phase",),
    "studies.export": ("export", "LinearModel"),
    "model.sections.heaters": ("Heater",),
    "model.sections.network": ("Link", "Node"),
    "model.sections.outputs": ("Output",),
    "model.sections.limits": ("Limits",),
    "model.sections.time": ("StopWhen", "Time"),
    "model.sections.boundaries": ("Boundary", "Convection", "Evaporation", "Inflow", "Radiation"),
    "results.result": ("Result", "load_result"),
    "run": ("solve",),
    "simulation": ("Simulation",),
    "solver": ("Solver",),
    "meshes.shapes.from_dolfinx": ("from_dolfinx",),
    "studies.reduce": ("reduce",),
    "studies.sweep": ("sweep", "Sweep"),
    "studies.calibrate": ("calibrate", "Calibration"),
    "studies.compare": ("compare",),
    "studies.uncertainty": ("uncertainty",),
    "studies.optimise": ("optimise", "Optimum"),
    "studies.sensitivity": ("sensitivity",),
}

__all__ = [
    "Bathtub",
    "Blocks",
    "Boundary",
    "Calibration",
    "Case",
    "Contact",
    "Convection",
    "Enclosure",
    "Evaporation",
    "FileGeometry",
    "Flask",
    "Heater",
    "Inflow",
    "InputError",
    "Kettle",
    "Layer",
    "Limits",
    "LinearModel",
    "Link",
    "Material",
    "MeshOptions",
    "Node",
    "Optimum",
    "Output",
    "Oven",
    "Pan",
    "Phase",
    "Pid",
    "Radiation",
    "Region",
    "Result",
    "SimmerxError",
    "Simulation",
    "SolveError",
    "Solver",
    "StopWhen",
    "Sweep",
    "Tank",
    "Thermoblock",
    "Thermostat",
    "Time",
    "Washer",
    "__version__",
    "calibrate",
    "compare",
    "export",
    "from_dolfinx",
    "from_gmsh",
    "load",
    "load_result",
    "optimise",
    "reduce",
    "register_shape",
    "sensitivity",
    "solve",
    "sweep",
    "uncertainty",
]

_SHAPE_PACKAGES.append("simmerx.meshes.shapes.built_in")
if _launch.under_mpi():
    _launch.use_one_thread()
    _launch.share_cores()

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("simmerx")
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"simmerx.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'simmerx' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
