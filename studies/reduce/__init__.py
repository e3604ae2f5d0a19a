"""Deriving a lumped network from a field, and measuring how well it stands for it."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path

from simmerx.model.case import Case
from simmerx.model.errors import blaming
from simmerx.model.files.toml import load
from simmerx.model.materials.anisotropy import Cylindrical
from simmerx.model.melting import has_front
from simmerx.model.parsing.section import values_in
from simmerx.model.quantities.signals import Driven
from simmerx.model.sections.outputs import read_tolerance
from simmerx.model.sections.time import EarlierRun, SteadyStart
from simmerx.runtime.errors import InputError
from simmerx.runtime.mpi import Comm, on_root, world
from simmerx.studies.reduce.reduction import Reduction

MOST_NODES = 200


def reduce(
    case: Case | str | os.PathLike[str],
    nodes: int | None = None,
    comm: Comm = None,
    *,
    tolerance: str = "5 %",
    out: str | os.PathLike[str] | None = None,
    report: bool = True,
    progress: Callable[[float], None] | None = None,
) -> Reduction:
    """Derive a lumped network from a field case, solve both, and compare them.

    The result's `case` is the network, and its `verdict` says whether that is within the tolerance.

    Args:
        case: The case, or its file.
        nodes: How many the network has; by default, one for each region.
        comm: The MPI communicator; by default, the world. Every rank of it must make the call. Rank 0 does the work.
        tolerance: The error allowed, as a percentage of each output's change.
        out: A folder for the files and the report. Without it, nothing is written.
        report: Whether that folder gets report.html.
        progress: Called with the fraction of the work that is done.
    """
    field_case = load(Path(case)) if isinstance(case, str | os.PathLike) else case
    folder = None if out is None else Path(out).expanduser()

    def work() -> Reduction:
        from simmerx.studies.reduce.derive import derive
        from simmerx.studies.reduce.report import claim_folder, write_reduction

        if folder is not None:
            claim_folder(folder, field_case, report)
        result, picture = derive(field_case, nodes, limit, progress or (lambda fraction: None))
        if folder is not None:
            write_reduction(result, field_case, picture, folder, report)
        return result

    limit = _check_arguments(field_case, nodes, tolerance)
    with blaming(field_case.file):
        _check_lumpable(field_case)
        return on_root(world() if comm is None else comm, work)


def _check_arguments(case: object, nodes: object, tolerance: str) -> float:
    if not isinstance(case, Case):
        raise InputError(f"expected a case, not a {type(case).__name__}", "Pass simmerx.load(path).")
    if nodes is not None and (isinstance(nodes, bool) or nodes not in range(1, MOST_NODES + 1)):
        raise InputError(f"{nodes!r} is not a number of nodes", f"Give a whole number from 1 to {MOST_NODES}.", "nodes")
    if not (found := read_tolerance(tolerance)).relative:
        raise InputError(
            f"{tolerance!r} is not a share of the change, in percent", 'Write it as in "2 %".', "tolerance"
        )
    return found.amount


def _beyond_a_network(case: Case) -> Iterator[str]:
    yield from (f"enclosures.{name}" for name in case.enclosures)
    for section in ("boundaries", "contacts"):
        yield from (f"{section}.{name}.layers" for name, each in getattr(case, section).items() if each.layers)
    for name, region in case.regions.items():
        material = case.material(region.material)
        turned = material.axes or isinstance(material.conductivity, Cylindrical)
        local = any(value.variables - {"T"} for _, value in values_in(material))
        if region.thickness or turned or local or has_front(case, name):
            yield f"regions.{name}.{'thickness' if region.thickness else 'material'}"
    if getattr(case.geometry, "sheets", False):
        yield "geometry.sheets"


def _check_lumpable(case: Case) -> None:
    if case.geometry is None:
        raise InputError("the case has no field to lump", "It is a network already: use simmerx run.", "geometry")
    steered = [key for key, value in case.varying.items() if isinstance(value, Driven)]
    steered += [key for key in ("controllers", "phases") if getattr(case, key)]
    steered += ["time.initial"] if case.time and isinstance(case.time.initial, SteadyStart | EarlierRun) else []
    if steered:
        raise InputError(
            "a case with feedback, phases or a start from another state cannot be lumped",
            "Reduce it with plain loads, and add these to the network; or use simmerx export for a linear model.",
            steered[0],
        )
    for key in _beyond_a_network(case):
        remedy = "Reduce it without this, or use simmerx export for a linear model."
        raise InputError("this cannot be lumped: a network of plain links has nothing like it", remedy, key)
    flowing = [f"regions.{name}" for name, region in case.regions.items() if region.given("velocity", "flow")]
    if case.has_flow:
        raise InputError(
            "a field with a flow cannot be lumped: where the fluid goes decides its temperatures",
            "For a well-mixed fluid, write a node and a link with flow = ...; otherwise keep the field model.",
            next(iter(flowing), "boundaries"),
        )
